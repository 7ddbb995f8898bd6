"""Neighbour tables: the needed links, then the strongest others that fit."""

import numpy as np

from planner.graph.arrays import Ints, Mask, among, pairs
from planner.placement.problem import Problem
from planner.radio.links import LinkModel

Table = tuple[list[int], list[int]]  # sends to, hears


def fill_tables(
    problem: Problem, link_model: LinkModel, needed: Ints, kept: Ints | None = None
) -> list[Table]:
    """With `kept`, a repair's old arcs, those come first, and only tables that changed anyway gain others."""
    arcs = link_model.arcs(problem.k)
    if kept is not None:
        arcs = np.concatenate([link_model.usable(kept), arcs[~among(arcs, kept)]])
    links = _strongest_first(link_model, arcs[arcs[:, 0] < arcs[:, 1]] if link_model.two_way else arcs)
    tables = _Tables(problem.table_sizes(len(link_model)), link_model.two_way)
    tables.add(_strongest_first(link_model, needed))
    if kept is not None:
        tables.add(links[among(links, kept)])
        links = links[tables.changed_from(kept)[links].all(axis=1)]
    tables.add(links)
    return [(list(out), list(into)) for out, into in zip(tables.sends_to, tables.hears, strict=True)]


def _strongest_first(link_model: LinkModel, links: Ints) -> Ints:
    """Measured links first; then by link margin."""
    return links[np.lexsort((-link_model.weaker_margin_db(links), ~among(links, link_model.good)))]


class _Tables:
    def __init__(self, sizes: Ints, two_way: bool) -> None:
        self._room, self._two_way = sizes.tolist(), two_way
        self.sends_to: list[dict[int, None]] = [{} for _ in sizes]
        self.hears: list[dict[int, None]] = [{} for _ in sizes]

    def add(self, links: Ints) -> None:
        """Each link that has room at both ends; the way back of a one-way link takes none."""
        room, sends_to, hears = self._room, self.sends_to, self.hears
        for src, dst in zip(links[:, 0].tolist(), links[:, 1].tolist(), strict=True):
            if dst not in sends_to[src] and dst not in hears[src]:
                if room[src] <= 0 or room[dst] <= 0:
                    continue
                room[src] -= 1
                room[dst] -= 1
            sends_to[src][dst] = hears[dst][src] = None
            if self._two_way:
                sends_to[dst][src] = hears[src][dst] = None

    def changed_from(self, old: Ints) -> Mask:
        now = pairs([(src, dst) for src, table in enumerate(self.sends_to) for dst in table])
        changed = np.zeros(len(self._room), bool)
        changed[now[~among(now, old)]] = changed[old[~among(old, now)]] = True
        return changed
