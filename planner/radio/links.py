"""The link model, which answers every question about a link.

Its parts stack: the radios' ranges and link budget, then terrain and walls, then obstacles, then
measurements, which overrule the rest. Loading it needs neither numba nor shapely, so the serial commands
stay quick.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from planner.graph.arrays import (
    Floats,
    Ints,
    Mask,
    among,
    both_ways,
    distances,
    floats,
    pairs,
    unique_pairs,
    where,
)
from planner.model import ALLOWANCE_M, Evidence, Ground, MeasuredLink, Node, Plan, PlanNode, Requirement
from planner.radio.margins import NEAREST_M, Budget, budget_of
from planner.radio.paths import PARTS, Antennas, Paths, paths_of

if TYPE_CHECKING:
    from planner.radio.zones import Zones

CROWD = 128  # a node that reaches more than this keeps a sample of its links
_SHADED_CROWD = 3000  # behind hills and walls few of those in range link, and a sample would miss them
LEAST_CHANCE = 0.001


@dataclass(frozen=True)
class LinkModel:
    """Nodes by number. `reach_m` is after the margin; `good` and `failed` are measured arcs.

    The `weak` among the good ones work, but too near the floor to count. The `stretched` arcs may use
    their margin, and so be `stretch` times as long as the reach.
    Without a `budget` it says only which links count toward the guarantee.
    """

    positions_m: Floats
    reach_m: Floats
    two_way: bool
    zones: "Zones | None" = None
    good: Ints = field(default_factory=lambda: pairs([]))
    failed: Ints = field(default_factory=lambda: pairs([]))
    budget: Budget | None = None
    weak: Ints = field(default_factory=lambda: pairs([]))
    paths: Paths | None = None
    stretched: Ints = field(default_factory=lambda: pairs([]))
    stretch: float = 1.0

    def __len__(self) -> int:
        return len(self.positions_m)

    @property
    def beyond_reach(self) -> Ints:
        """The arcs that may count although they are longer than their sender's reach."""
        return np.concatenate([self.good, self.stretched])

    def with_relays(self, relays_m: Floats, reach_m: float) -> "LinkModel":
        return replace(
            self,
            positions_m=np.concatenate([self.positions_m, relays_m]),
            reach_m=np.concatenate([self.reach_m, np.full(len(relays_m), reach_m)]),
        )

    def lengths_m(self, arcs: Ints) -> Floats:
        return distances(self.positions_m[arcs[:, 0]], self.positions_m[arcs[:, 1]])

    @cached_property
    def antennas(self) -> Antennas:
        assert self.paths is not None
        return self.paths.antennas(self.positions_m)

    def path_db(self, arcs: Ints) -> Floats:
        """What terrain and walls add to the law's loss. It is infinite where it cannot be known."""
        if self.paths is None:
            return np.zeros(len(arcs))
        return floats(self.paths.losses_db(self.antennas, arcs).sum(axis=1))

    def equivalent_m(self, arcs: Ints, most_m: Floats | None = None) -> Floats:
        """The length of a clear path with the same loss. Beyond `most_m` it is only known to be beyond."""
        lengths_m = self.lengths_m(arcs)
        if self.paths is None:
            return lengths_m
        lengths_m, db_a_decade = np.maximum(lengths_m, NEAREST_M), 10 * self.paths.exponent
        most_db = np.full(len(arcs), np.inf)
        if most_m is not None:
            most_db = db_a_decade * np.log10((most_m + ALLOWANCE_M) / lengths_m)
        near = most_db >= 0
        path_db = self.paths.losses_db(self.antennas, arcs[near], most_db[near]).sum(axis=1)
        lengths_m[near] *= 10 ** np.minimum(path_db / db_a_decade, 30)
        return lengths_m

    def limits_m(self, arcs: Ints) -> Floats:
        """The longest that each link may be."""
        return floats(self.reach_m[arcs].min(axis=1) if self.two_way else self.reach_m[arcs[:, 0]])

    def slack_m(self, arcs: Ints) -> Floats:
        return self.limits_m(arcs) - self.equivalent_m(arcs)

    def in_reach(self, arcs: Ints) -> Mask:
        reach_m = self.reach_m[arcs[:, 0]] * np.where(among(arcs, self.stretched), self.stretch, 1)
        return np.asarray(self.equivalent_m(arcs, reach_m) <= reach_m + ALLOWANCE_M)

    def blocked(self, arcs: Ints) -> Mask:
        if self.zones is None:
            return np.zeros(len(arcs), bool)
        ends = np.sort(arcs, axis=1)  # both directions get one answer
        return self.zones.blocked(self.positions_m[ends[:, 0]], self.positions_m[ends[:, 1]])

    def carries(self, arcs: Ints) -> Mask:
        """Whether each arc counts toward the guarantee, whatever the way back does."""
        works = self.in_reach(arcs)
        if self.zones is not None:
            works[works] = ~self.blocked(arcs[works])
        if len(self.good) or len(self.failed):
            return (works | among(arcs, self.good)) & ~among(arcs, self.failed) & ~among(arcs, self.weak)
        return works

    def usable(self, arcs: Ints) -> Ints:
        arcs = arcs[self.carries(arcs)]
        if not self.two_way:
            return arcs
        # A path is the same both ways, so only a shorter reach or a measurement can fail the way back.
        sure = (self.reach_m[arcs[:, 1]] >= self.reach_m[arcs[:, 0]]) & (
            len(self.beyond_reach) + len(self.failed) == 0
        )
        sure[~sure] = self.carries(arcs[~sure, ::-1])
        return arcs[sure]

    def faults(self, arcs: Ints) -> list[str]:
        """Why each of these arcs does not count, as the end of a sentence about the link."""
        return [
            "failed its survey"
            if failed
            else "passed its survey with less than the fade margin"
            if weak
            else "crosses an obstacle"
            if near
            else f"is {length_m:.6g} m long{_losing(path_db)}, "
            f"but its sender reaches {reach_m:.6g} m after the margin"
            for failed, weak, near, length_m, path_db, reach_m in zip(
                among(arcs, self.failed),
                among(arcs, self.weak),
                self.in_reach(arcs),
                self.lengths_m(arcs),
                self.path_db(arcs),
                self.reach_m[arcs[:, 0]],
                strict=True,
            )
        ]

    def loss_db(self, arcs: Ints) -> Floats:
        """The path loss that the law expects, with that of terrain and walls."""
        assert self.budget is not None
        return self.budget.loss_db(self.lengths_m(arcs)) + self.path_db(arcs)

    def losses_db(self, arcs: Ints) -> dict[str, Floats]:
        """The same, by its causes."""
        assert self.budget is not None
        distance_db = self.budget.loss_db(self.lengths_m(arcs))
        if self.paths is None:
            return {"distance": distance_db}
        slant_db, *parts_db = self.paths.losses_db(self.antennas, arcs).T
        return {"distance": distance_db + slant_db, **dict(zip(PARTS[1:], parts_db, strict=True))}

    def predicted_margin_db(self, arcs: Ints) -> Floats:
        """How far above the receiver's floor each arc should arrive, if no obstacle is in its way."""
        assert self.budget is not None
        return self.budget.allowed_loss_db(arcs) - self.loss_db(arcs)

    def margin_db(self, arcs: Ints) -> Floats:
        """The link margin of each arc, by all that is known. It is minus infinity behind an obstacle."""
        assert self.budget is not None
        margin_db = np.where(self.blocked(arcs), -np.inf, self.predicted_margin_db(arcs))
        good = among(arcs, self.good)
        heard_db = self.budget.heard_margin_db(arcs[good])
        margin_db[good] = np.where(np.isnan(heard_db), margin_db[good].clip(self.budget.fade_db), heard_db)
        return floats(np.where(among(arcs, self.failed), -np.inf, margin_db))

    def weaker_margin_db(self, links: Ints) -> Floats:
        """The same, but of the weaker direction where links must work both ways."""
        margin_db = self.margin_db(links)
        return np.minimum(margin_db, self.margin_db(links[:, ::-1])) if self.two_way else margin_db

    def probability(self, arcs: Ints) -> Floats:
        """The chance that each arc works once mounted."""
        assert self.budget is not None
        return floats(
            np.where(among(arcs, self.good), 1, self.budget.probability(self.margin_db(arcs), arcs))
        )

    def likely_pairs(self, most: int) -> Ints:
        """Of each node and its `most` nearest, the pairs that have any chance of a link, each listed once."""
        from scipy.spatial import cKDTree

        assert self.budget is not None
        most = most if self.paths is None else max(most, CROWD)  # the nearest may be behind a hill
        nearest = cKDTree(self.positions_m).query(self.positions_m, range(1, min(most + 1, len(self)) + 1))[1]
        found = pairs(np.column_stack([np.arange(len(self)).repeat(nearest.shape[1]), nearest.ravel()]))
        found = unique_pairs(np.sort(found[found[:, 0] != found[:, 1]], axis=1))
        either = np.minimum if self.two_way else np.maximum
        for margin_db in (self.predicted_margin_db, self.margin_db):  # the first is quick, and rules out most
            chance = self.budget.probability(either(margin_db(found), margin_db(found[:, ::-1])), found)
            found = found[chance >= LEAST_CHANCE]
        return found

    def arcs(self, k: int, crowd: int = CROWD) -> Ints:
        """The usable arcs, both directions of a two-way link among them.

        In a crowd, an arc is left out only if its ends have k disjoint paths without it. So every cut of
        fewer than k nodes is a true one, and memory stays about linear in the nodes.
        """
        from planner.graph.adjacency import build_graph
        from planner.graph.groups import connected_groups
        from planner.radio.discs import pairs_between, sampled_pairs

        crowd = crowd if self.paths is None else max(crowd, _SHADED_CROWD)
        sample, thinned = sampled_pairs(self.positions_m, self.reach_m, self.two_way, k, crowd)
        arcs = self._usable_once(np.concatenate([sample, self.beyond_reach]))
        if not thinned.any():
            return arcs
        nodes = where(thinned)
        groups = connected_groups(build_graph(len(self), arcs), thinned, k, self.two_way)[nodes]
        if (groups == groups[0]).all():
            return arcs
        between = pairs_between(self.positions_m[nodes], self.reach_m[nodes], self.two_way, groups)
        listed_once = (chunk[chunk[:, 0] < chunk[:, 1]] if self.two_way else chunk for chunk in between)
        return unique_pairs(np.concatenate([arcs, *(self._usable_once(nodes[each]) for each in listed_once)]))

    def _usable_once(self, arcs: Ints) -> Ints:
        if not self.two_way:
            return self.usable(unique_pairs(arcs))
        return both_ways(self.usable(unique_pairs(np.sort(arcs, axis=1))))


def link_model_of(plan: Plan) -> LinkModel:
    model = build_link_model(plan.nodes, plan.requirement, plan.ground, plan.evidence)
    ends = [link for link in plan.evidence.stretched if all(end in plan.index for end in link)]
    stretched = pairs([(plan.index[src], plan.index[dst]) for src, dst in ends])
    model = replace(model, stretched=stretched, stretch=1 / plan.requirement.reach_m(1))
    return replace(model, budget=budget_of(plan), paths=paths_of(plan))


def _losing(path_db: float) -> str:
    if math.isinf(path_db):
        return " over ground whose height is not known"
    return f" and loses {path_db:.1f} dB more on its way" if path_db else ""


def in_range(sender: PlanNode, receiver: Node, ranges: float = 1.0) -> bool:
    """Whether the receiver stands within so many of the sender's ranges, before the margin."""
    return math.dist(sender.position, receiver.position) <= ranges * sender.range_m + ALLOWANCE_M


def largest_crowd(nodes: Sequence[Node]) -> int:
    """The most nodes that stand in the range of one, itself included."""
    from scipy.spatial import cKDTree

    positions_m = floats([node.position for node in nodes])
    ranges_m = [node.range_m for node in nodes]
    return int(cKDTree(positions_m).query_ball_point(positions_m, ranges_m, return_length=True).max())


def build_link_model(
    nodes: Sequence[Node], requirement: Requirement, ground: Ground, evidence: Evidence
) -> LinkModel:
    index = {node.id: place for place, node in enumerate(nodes)}
    return LinkModel(
        floats([node.position for node in nodes]),
        floats([requirement.reach_m(node.range_m or 0.0) for node in nodes]),
        requirement.links == "two-way",
        zones_of(ground),
        _arcs((link for link in evidence.links if link.good), index),
        _arcs((link for link in evidence.links if not link.good), index),
        weak=_arcs((link for link in evidence.links if link.weak), index),
    )


def zones_of(ground: Ground) -> "Zones | None":
    if not (ground.keep_out or ground.allowed or ground.obstacles):
        return None
    from planner.radio.zones import Zones  # open ground does without shapely

    return Zones(ground)


def _arcs(links: Iterable[MeasuredLink], index: Mapping[str, int]) -> Ints:
    ends = ((link.src, link.dst) for link in links if link.src != link.dst)
    return pairs([(index[src], index[dst]) for src, dst in ends if src in index and dst in index])
