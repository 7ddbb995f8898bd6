"""The local coordinates that kernels move relays in."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from planner.graph.arrays import Floats, floats
from planner.model import ALLOWANCE_M
from planner.placement.problem import Problem
from planner.placement.search.outlines import open_ground
from planner.placement.search.relax import Springs, new_springs

if TYPE_CHECKING:
    from planner.placement.search.ground import FreeGround


@dataclass(frozen=True)
class Space:
    """Where relays can go. Above the second axis they stay within the span of the site's nodes."""

    reach_m: float
    low_m: Floats
    high_m: Floats
    ground: "FreeGround | None"

    @classmethod
    def of(cls, problem: Problem) -> "Space":
        positions_m, ground = problem.link_model.positions_m, None
        if problem.link_model.zones is not None:
            from planner.placement.search.ground import FreeGround

            ground = FreeGround(problem.link_model.zones, positions_m, problem.relay_reach_m)
        low_m, high_m = positions_m.min(axis=0), positions_m.max(axis=0)
        low_m[:2], high_m[:2] = -np.inf, np.inf
        return cls(problem.relay_reach_m, low_m, high_m, ground)


@dataclass(frozen=True)
class Frame:
    """A box around some relays, in units of the relay's reach from its corner."""

    space: Space
    low_m: Floats
    high_m: Floats

    @classmethod
    def around(cls, space: Space, positions_m: Floats, room_m: float) -> "Frame":
        low_m = np.maximum(positions_m.min(axis=0) - room_m, space.low_m)
        return cls(space, low_m, np.minimum(positions_m.max(axis=0) + room_m, space.high_m))

    def local(self, positions_m: Floats) -> Floats:
        return floats((positions_m - self.low_m) / self.space.reach_m)

    def metres(self, positions: Floats) -> Floats:
        return floats(positions * self.space.reach_m + self.low_m)

    def springs(self, fixed: int, most_nodes: int, most_springs: int) -> Springs:
        ground = self.space.ground
        outlines = ground.outlines(self.low_m, self.high_m, self.low_m) if ground else open_ground()
        box = self.local(np.array([self.low_m, self.high_m]))
        return new_springs(
            fixed, most_nodes, most_springs, 0.6 * ALLOWANCE_M / self.space.reach_m, box, outlines
        )
