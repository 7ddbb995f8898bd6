"""Moats: bands of ground round a group of nodes, which no hop can jump. docs/bounds.md has the proof."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from planner.graph.adjacency import IN, OUT
from planner.graph.arrays import Floats, Ints, floats, ints, where
from planner.model import ALLOWANCE_M
from planner.placement.bound.needs import Need, Needs
from planner.placement.bound.outlines import Sectors, outline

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
        self._outlines: dict[object, list[tuple[Floats, Sectors]]] = {}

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

    def circles(self, moats: list[Moat]) -> tuple[Floats, Sectors]:
        """The circles that bound some moat, and the sectors in which they may."""
        for moat in moats:
            if moat.key not in self._outlines:
                centres_m = self.centres_m[moat.nodes]
                radii_m = self.radii_m[moat.side, moat.nodes] + moat.levels * self.step_m
                raised = moat.levels > 0
                inner_m = radii_m[raised] - self.step_m + self.bank_m
                self._outlines[moat.key] = [outline(centres_m, radii_m), outline(centres_m[raised], inner_m)]
        circles, shown = zip(*(each for moat in moats for each in self._outlines[moat.key]), strict=True)
        distinct, circle = np.unique(np.concatenate(circles), axis=0, return_inverse=True)
        sectors = np.zeros(len(distinct), np.uint64)
        np.bitwise_or.at(sectors, circle.ravel(), np.concatenate(shown))
        return distinct, sectors

    def holding(self, moats: list[Moat], points_m: Floats) -> csr_array:
        """[moat, point]: whether the point is in the moat or on its bank. The points are sorted by x."""
        count = len(self)
        keys = [(2 * moat.levels.astype(np.int64) + moat.side) * count + moat.nodes for moat in moats]
        inner = [each[moat.levels > 0] - 2 * count for each, moat in zip(keys, moats, strict=True)]
        discs = np.unique(np.concatenate(keys + inner))
        kind, nodes = np.divmod(discs, count)
        radii_m = self.radii_m[kind % 2, nodes] + kind // 2 * self.step_m + self.bank_m / 2
        xs_m, ys_m = points_m.T.copy()
        firsts = np.searchsorted(xs_m, self.centres_m[nodes, 0] - radii_m) // 8
        lasts = -(-np.searchsorted(xs_m, self.centres_m[nodes, 0] + radii_m) // 8)
        bits = np.zeros((len(discs), -(-len(points_m) // 64) * 8), np.uint8)
        for row, (x_m, y_m), radius_m, first, last in zip(
            bits, self.centres_m[nodes].tolist(), radii_m.tolist(), firsts, lasts, strict=True
        ):
            near = slice(8 * first, 8 * last)
            row[first:last] = np.packbits((xs_m[near] - x_m) ** 2 + (ys_m[near] - y_m) ** 2 <= radius_m**2)
        words, rows = bits.view(np.uint64), []
        for outside, inside in zip(keys, inner, strict=True):
            held = np.bitwise_or.reduce(words[np.searchsorted(discs, outside)])
            held &= ~np.bitwise_or.reduce(words[np.searchsorted(discs, inside)])
            rows.append(where(np.unpackbits(held.view(np.uint8)).view(bool)))
        starts = np.cumsum([0, *map(len, rows)])
        return csr_array(
            (np.ones(starts[-1], np.int32), np.concatenate(rows), starts), shape=(len(moats), len(points_m))
        )
