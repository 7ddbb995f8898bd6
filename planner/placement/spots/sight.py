"""Which candidate spots each node links with, as rows of bits that are worked out when first needed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from planner.graph.adjacency import IN, OUT
from planner.graph.arrays import Floats, Ints, Mask, ints, pairs
from planner.model import ALLOWANCE_M
from planner.placement.problem import Problem

Bits = NDArray[np.uint8]

_MOST_KEPT_BYTES = 64 * 2**20


class Sight:
    """A row is [side, spot]: the spots that the node reaches (OUT), and those that reach it (IN).

    With two-way links there is one side. `work` counts the links asked about.
    """

    def __init__(self, problem: Problem, spots_m: Floats, of_fixed: Bits | None = None) -> None:
        self.problem, self.spots_m, self.fixed = problem, spots_m, len(problem.link_model)
        self.sides, self.work = 1 if problem.two_way else 2, 0
        self._model, self._tree = problem.with_relays(spots_m), cKDTree(spots_m)
        self._reach_m = float(self._model.reach_m.max())
        self._of_spots: dict[int, Bits] = {}
        self.of_fixed = np.stack([self._row(n) for n in range(self.fixed)]) if of_fixed is None else of_fixed

    def __len__(self) -> int:
        return len(self.spots_m)

    def among(self, spots: Ints, more_m: Floats) -> "Sight":
        """Of some of the spots, and then of new ones."""
        more = Sight(self.problem, more_m)
        rows = [
            np.packbits(np.concatenate([self.unpacked(old)[:, spots], more.unpacked(new)], axis=1), axis=1)
            for old, new in zip(self.of_fixed, more.of_fixed, strict=True)
        ]
        return Sight(self.problem, np.concatenate([self.spots_m[spots], more_m]), np.stack(rows))

    def unpacked(self, bits: Bits) -> Mask:
        return np.unpackbits(bits, axis=-1, count=len(self)).view(bool)

    def of_spot(self, spot: int) -> Bits:
        if spot not in self._of_spots:
            if len(self._of_spots) * self.of_fixed[0].size > _MOST_KEPT_BYTES:
                self._of_spots.clear()
            self._of_spots[spot] = self._row(self.fixed + spot)
        return self._of_spots[spot]

    def rows(self, used: Sequence[int]) -> Bits:
        """Of the fixed nodes, and then of relays on these spots."""
        return np.concatenate([self.of_fixed, *(self.of_spot(spot)[None] for spot in used)])

    def arcs(self, rows: Bits, used: Sequence[int]) -> Ints:
        """Between the nodes of `rows` and relays on the spots, which are numbered after the fixed nodes."""
        spots = ints(used)
        linked = (rows[:, :, spots >> 3] & (128 >> (spots & 7)).astype(np.uint8)) != 0
        sender, relay = linked[:, OUT].nonzero()
        hearer, heard = linked[: self.fixed, -1].nonzero()
        ends = np.concatenate([sender, self.fixed + heard]), np.concatenate([self.fixed + relay, hearer])
        return pairs(np.column_stack(ends))

    def side(self, direction: int) -> int:
        return direction % self.sides

    def _row(self, node: int) -> Bits:
        model = self._model
        radius_m = (model.reach_m[node] if model.two_way else self._reach_m) + 2 * ALLOWANCE_M
        near = ints(self._tree.query_ball_point(model.positions_m[node], radius_m, return_sorted=False))
        near = self.fixed + near[self.fixed + near != node]
        arcs, linked = (
            pairs(np.column_stack([np.full(len(near), node), near])),
            np.zeros((2, len(self)), bool),
        )
        linked[OUT, model.usable(arcs)[:, 1] - self.fixed] = True
        if not model.two_way:
            linked[IN, model.usable(arcs[:, ::-1])[:, 0] - self.fixed] = True
        self.work += self.sides * len(arcs)
        return np.packbits(linked[: self.sides], axis=1)
