"""Neighbour tables: the needed links, then the strongest others that fit, then spares."""

from dataclasses import dataclass, field

import numpy as np

from planner.graph.arrays import Floats, Ints, Mask, among, both_ways, ints, pairs
from planner.graph.sparsify import among_the_first
from planner.model import Plan
from planner.placement.problem import Problem
from planner.radio.links import LinkModel

_EXTRA_FIRST = 3  # beyond k: so many of each node's best links go in before any node gets more
_MOST_NEAREST = 64  # nodes that are looked at for one node's spares


@dataclass(frozen=True)
class Tables:
    """`arcs` count toward the guarantee and come best first. A spare link is listed once, low end first.

    `shortened` are the nodes whose tables have lost a neighbour that left the plan. The `routed` arcs are the
    last to make way.
    """

    arcs: Ints
    spares: Ints
    shortened: Ints = field(default_factory=lambda: ints([]))
    routed: Ints = field(default_factory=lambda: pairs([]))

    @property
    def all_arcs(self) -> Ints:
        return np.concatenate([self.arcs, self.spares, self.spares[:, ::-1]])


def tables_of(plan: Plan, base: Plan) -> Tables:
    """What `plan` lists between the nodes that `base` still has, by their numbers there."""
    routes = [(node.id, hop) for node in plan.nodes for hop in node.routes]
    arcs, spares, routed = (
        pairs([(base.index[a], base.index[b]) for a, b in links if a in base.index and b in base.index])
        for links in (plan.table_links(), plan.spare_links(), routes)
    )
    stayed = (node for node in plan.nodes if node.id in base.index)
    shortened = [base.index[node.id] for node in stayed if not base.index.keys() >= set(node.neighbors)]
    return Tables(arcs, spares[spares[:, 0] < spares[:, 1]], ints(shortened), both_ways(routed))


def fill_tables(problem: Problem, link_model: LinkModel, needed: Ints, old: Tables | None = None) -> Tables:
    """The entries of `old` tables come first, and then only tables that changed anyway gain others."""
    sizes, arcs = problem.table_sizes(len(link_model)), link_model.arcs(problem.k)
    filling = _Filling(sizes, link_model.two_way)
    filling.add(_strongest_first(link_model, needed))
    links = _strongest_first(link_model, filling.once(arcs))
    spares = _likeliest_spares(link_model, int(sizes.max())) if problem.spares else pairs([])
    if old is not None:
        kept = _strongest_first(link_model, filling.once(link_model.usable(old.arcs)))
        filling.add(kept[np.argsort(~among(kept, old.routed), kind="stable")])
        filling.add_spares(_strongest_first(link_model, old.spares))
        changed = filling.changed_from(old)
        filling.drop_spares(old.spares[changed[old.spares].all(axis=1)])
        links, spares = (each[changed[each].all(axis=1)] for each in (links, spares))
    # Or a crowd would fill its tables with its own members, and leave none for the relay at its edge.
    early = among_the_first(np.concatenate([links, spares]), problem.k + _EXTRA_FIRST)
    filling.add(links[early[: len(links)]])
    filling.add_spares(spares[early[len(links) :]])
    filling.add(links)
    filling.add_spares(spares)
    return filling.tables()


def _strongest_first(link_model: LinkModel, links: Ints) -> Ints:
    """Measured links first; then by link margin."""
    return links[np.lexsort((-link_model.weaker_margin_db(links), ~among(links, link_model.good)))]


def _likeliest_spares(link_model: LinkModel, table_size: int) -> Ints:
    links = link_model.likely_pairs(min(2 * table_size, _MOST_NEAREST))
    there, back = link_model.carries(links), link_model.carries(links[:, ::-1])
    links = links[~(there & back if link_model.two_way else there | back)]
    margin_db: Floats = np.maximum(*(link_model.weaker_margin_db(each) for each in (links, links[:, ::-1])))
    return links[np.argsort(-margin_db, kind="stable")]


class _Filling:
    """A pair takes one entry at each end, whatever its directions."""

    def __init__(self, sizes: Ints, two_way: bool) -> None:
        self._room, self._two_way = sizes.tolist(), two_way
        self._links: dict[tuple[int, int], None] = {}
        self._spares: dict[tuple[int, int], None] = {}

    def once(self, arcs: Ints) -> Ints:
        return arcs[arcs[:, 0] < arcs[:, 1]] if self._two_way else arcs

    def add(self, links: Ints) -> None:
        for src, dst in (np.sort(links, axis=1) if self._two_way else links).tolist():
            if (dst, src) in self._links or self._enters(src, dst):
                self._links[src, dst] = None

    def add_spares(self, links: Ints) -> None:
        for some in np.array_split(links, 1 + len(links) // len(self._room)):
            has_room = np.array(self._room) > 0  # most tables fill early
            for src, dst in some[has_room[some[:, 0]] & has_room[some[:, 1]]].tolist():
                if (dst, src) not in self._links and self._enters(src, dst):
                    self._spares[src, dst] = None

    def drop_spares(self, links: Ints) -> None:
        for src, dst in self._spares.keys() & map(tuple, links.tolist()):
            del self._spares[src, dst]
            self._room[src] += 1
            self._room[dst] += 1

    def _enters(self, src: int, dst: int) -> bool:
        room = self._room
        if room[src] <= 0 or room[dst] <= 0:
            return False
        if (src, dst) in self._links or (src, dst) in self._spares or (dst, src) in self._spares:
            return False
        room[src] -= 1
        room[dst] -= 1
        return True

    def changed_from(self, old: Tables) -> Mask:
        links, spares = pairs(list(self._links)), pairs(list(self._spares))
        changed = np.zeros(len(self._room), bool)
        changed[old.shortened] = True
        for now, before in ((both_ways(links) if self._two_way else links, old.arcs), (spares, old.spares)):
            changed[now[~among(now, before)]] = changed[before[~among(before, now)]] = True
        return changed

    def tables(self) -> Tables:
        links = pairs(list(self._links))
        arcs = pairs(np.stack([links, links[:, ::-1]], axis=1)) if self._two_way else links
        return Tables(arcs, pairs(list(self._spares)))
