"""Moats: bands of ground round a group of nodes, which no hop can jump. docs/bounds.md has the proof."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from planner.graph.adjacency import IN, OUT
from planner.graph.arrays import Counters, Floats, Ints, Mask, floats, ints
from planner.graph.jit import kernel, unsigned
from planner.model import ALLOWANCE_M
from planner.placement.bound.needs import Need, Needs
from planner.placement.bound.outlines import outline

_BANK = 1e-4  # of a relay's reach, left between one level and the next so that rounding cannot matter


@dataclass(frozen=True, eq=False)
class Moat:
    """`relays` stand at some node's own level from it, and at a lower level from none."""

    nodes: Ints
    levels: Ints
    side: int
    relays: int

    @classmethod
    def of(cls, need: Need) -> "Moat":
        return cls(ints(need.nodes), ints([0] * len(need.nodes)), need.side, need.relays)

    @cached_property
    def key(self) -> tuple[bytes, bytes, int]:
        return self.nodes.tobytes(), self.levels.tobytes(), self.side


class Levels:
    """The site from above. A point's level is the number of relays that it takes between a node and it."""

    def __init__(self, needs: Needs) -> None:
        problem = needs.problem
        positions_m = problem.link_model.positions_m
        self.k, self.covered, self.sides = problem.k, needs.covered, needs.sides
        self.centres_m = floats(np.pad(positions_m, ((0, 0), (0, 1)))[:, :2])
        self.radii_m = np.stack([needs.radii_m(OUT), needs.radii_m(IN)]) + ALLOWANCE_M
        self.bank_m = _BANK * problem.relay_reach_m + 4 * ALLOWANCE_M
        self.step_m = problem.relay_reach_m + 3 * ALLOWANCE_M + self.bank_m
        count, arcs = len(positions_m), problem.fixed_arcs
        sends = csr_array((np.ones(len(arcs), bool), arcs.T), shape=(count, count))
        self._linked_from = (csr_array(sends.T), sends)
        self.arcs, self.between = arcs, [self._between(side) for side in self.sides]
        self._first_circles_m = floats([np.column_stack([self.centres_m, each]) for each in self.radii_m])
        self._outlines: dict[object, list[tuple[Ints, Counters]]] = {}

    def __len__(self) -> int:
        return len(self.centres_m)

    def of_points(self, side: int, points_m: Floats) -> Ints:
        """[node, point]."""
        beyond_m = cdist(self.centres_m, points_m) - (self.radii_m[side, :, None] + self.bank_m / 2)
        return ints(np.ceil(beyond_m / self.step_m).clip(0))

    def _between(self, side: int) -> Ints:
        """[node, other]: the lowest level from the node at which a relay can link with the other."""
        beyond_m = cdist(self.centres_m, self.centres_m) - self.radii_m[1 - side]
        beyond_m -= self.radii_m[side, :, None] + self.bank_m
        return ints(np.ceil(beyond_m / self.step_m).clip(0))

    def moat(self, side: int, nodes: Ints, levels: Ints) -> Moat | None:
        """None where the paths out of the group need no relay there."""
        passed = np.zeros(len(self), bool)
        passed[nodes] = True
        passed |= self._linked_from[side] @ passed
        passed |= (self.between[side][nodes[levels > 0]] < levels[levels > 0, None]).any(axis=0)
        relays = self.k - (int(passed.sum()) - len(nodes))
        parts = self.covered[nodes].any() and (self.covered & ~passed).any()
        return Moat(nodes, levels, side, relays) if relays > 0 and parts else None

    def circles(self, moats: list[Moat]) -> tuple[Floats, Counters]:
        """The circles that bound some moat, and the sectors in which they may."""
        for moat in moats:
            if moat.key not in self._outlines:
                self._outlines[moat.key] = [self._outline(moat, inner) for inner in (0, 1)]
        names, shown = zip(*(each for moat in moats for each in self._outlines[moat.key]), strict=True)
        distinct, circle = np.unique(np.concatenate(names), return_inverse=True)
        sectors = np.zeros(len(distinct), np.int64)
        np.bitwise_or.at(sectors, circle, np.concatenate(shown))
        return self._circles_m(distinct), sectors

    def _outline(self, moat: Moat, inner: int) -> tuple[Ints, Counters]:
        """A circle's name holds its level, whether it is an inner bank, its side and its node."""
        names = ((2 * moat.levels + inner) * 2 + moat.side) * len(self) + moat.nodes
        names = names[moat.levels >= inner]
        shown = outline(self._circles_m(names))
        return names[shown != 0], shown[shown != 0]

    def _circles_m(self, names: Ints) -> Floats:
        kind, nodes = np.divmod(names, len(self))
        circles_m = self._first_circles_m[kind & 1, nodes]
        circles_m[:, 2] += (kind >> 2) * self.step_m - (kind >> 1 & 1) * (self.step_m - self.bank_m)
        return floats(circles_m)

    def holding(self, moats: list[Moat], points_m: Floats) -> tuple[Ints, Mask]:
        """The points that no other outdoes, and [point, moat]: whether it is in the moat or on its bank."""
        words, highest = -(-len(moats) // 64), max(int(moat.levels.max()) for moat in moats)
        within = np.zeros((len(self.sides), len(self), highest + 2, 8 * words), np.uint8)
        for row, moat in enumerate(moats):
            within[moat.side, moat.nodes, moat.levels, row // 8] |= 1 << row % 8
        within = np.bitwise_or.accumulate(within.view(np.int64)[:, :, ::-1], axis=2)[:, :, ::-1].copy()
        held = np.zeros((len(points_m), 2, words), np.int64)
        for side in self.sides:
            circles_m = self._first_circles_m[side] + (0, 0, self.bank_m / 2)
            levels = within[side].any(axis=2).sum(axis=1)
            _hold(circles_m, self.step_m, ints(levels), within[side], points_m, held)
        bits = held[:, 0] & ~held[:, 1]
        order = ints(
            np.argsort(-np.bitwise_count(bits.view(np.uint64)).sum(axis=1, dtype=int), kind="stable")
        )
        best = order[: _drop_outdone(bits, order)]
        return best, np.unpackbits(bits[best].view(np.uint8), axis=1, count=len(moats), bitorder="little") > 0


@kernel
def _hold(
    circles_m: Floats, step_m: float, levels: Ints, within: Counters, points_m: Floats, held: Counters
) -> None:
    """For each point, the moats whose outer banks it is within, and then those whose inner banks it is.

    `within[node, level]` has a bit for each moat that gives the node that level or more, up to its `levels`.
    """
    for node in range(len(circles_m)):
        radius_m = circles_m[node, 2]
        furthest_m2 = (radius_m + (levels[node] - 1) * step_m) ** 2
        for point in range(len(points_m) if levels[node] else 0):
            dx_m, dy_m = points_m[point, 0] - circles_m[node, 0], points_m[point, 1] - circles_m[node, 1]
            if dx_m * dx_m + dy_m * dy_m <= furthest_m2:
                level = math.ceil((math.sqrt(dx_m * dx_m + dy_m * dy_m) - radius_m) / step_m)
                level = unsigned(min(max(level, 0), levels[node] - 1))
                for word in range(held.shape[2]):
                    held[point, 0, word] |= within[node, level, word]
                    held[point, 1, word] |= within[node, level + 1, word]


@kernel
def _drop_outdone(bits: Counters, order: Ints) -> int:
    """Move to the front of `order` the rows that have a bit which each earlier one lacks, and count them."""
    kept = 0
    for row in order:
        place = word = 0
        while place < kept and word < bits.shape[1]:
            lacks = bits[unsigned(row), word] & ~bits[unsigned(order[place]), word]
            place, word = (place + 1, 0) if lacks else (place, word + 1)
        if place == kept:
            order[kept] = row
            kept += 1
        else:  # one that outdoes many comes forward
            order[place // 4], order[place] = order[place], order[place // 4]
    return kept
