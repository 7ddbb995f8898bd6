"""Where relays can go, and spots to try there: chains along edges, and spares to mend them with."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, distances, flat, floats, ints, pairs
from planner.model import ALLOWANCE_M
from planner.placement.paper.steinerize import end_hops_m
from planner.placement.problem import Problem
from planner.placement.search.candidates import may_stand
from planner.placement.search.discs.springs import Springs, new_springs, open_ground

if TYPE_CHECKING:
    from planner.placement.search.discs.ground import FreeGround

_MOST_SPOTS = 150_000  # of each kind; this bounds the memory of their links
_TRIES = 16  # at placing a chain clear of other nodes; the second half take one more relay
_ALLOWANCE_SHARE = 0.6  # of ALLOWANCE_M that the kernels use, leaving the rest to rounding
_ALONG_PITCH = 0.45  # of the reach, between spares along an edge: each links to the next but one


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
            from planner.placement.search.discs.ground import FreeGround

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
            fixed,
            most_nodes,
            most_springs,
            _ALLOWANCE_SHARE * ALLOWANCE_M / self.space.reach_m,
            box,
            outlines,
        )


def chains(problem: Problem, edges: Ints, counts: Floats, lanes: int, rng: np.random.Generator) -> Floats:
    """Steinerize each edge `lanes` times, evenly, and shift a chain sideways where it would crowd a node."""
    link_model, reach_m, apart_m = problem.link_model, problem.relay_reach_m, problem.separation_m
    taken = _Taken(apart_m, link_model.positions_m)
    placed = [problem.no_relays]
    for (u, v), count, first_m, last_m in zip(
        edges, counts, *end_hops_m(link_model, edges, reach_m), strict=True
    ):
        u_m, v_m = link_model.positions_m[u], link_model.positions_m[v]
        sideways = _sideways((v_m - u_m)[None])[0]
        # Relays in neighbouring lanes must reach each other too.
        hop_m = math.sqrt(max(reach_m**2 - (2 * (lanes - 1) * apart_m) ** 2, reach_m**2 / 4))
        count = max(count, math.ceil((math.dist(u_m, v_m) - first_m - last_m - ALLOWANCE_M) / hop_m) + 1)
        for _ in range(lanes):
            for attempt in range(_TRIES):
                limits_m = np.array([first_m, *[reach_m] * int(count - 1 + 2 * attempt // _TRIES), last_m])
                shares = np.cumsum(limits_m)[:-1, None] / limits_m.sum()
                # None at first, then up to a few separations, a little more with each try.
                shift_m = apart_m * rng.uniform(-1, 1) * (attempt and 1.5 + attempt % (_TRIES // 2) / 3)
                chain_m = u_m + shares * (v_m - u_m) + shift_m * sideways
                hops_m = distances(np.vstack([u_m, chain_m]), np.vstack([chain_m, v_m]))
                if (hops_m <= limits_m + ALLOWANCE_M / 2).all() and taken.take(chain_m):
                    placed.append(chain_m)
                    break
    return np.concatenate(placed)


class _Taken:
    """The places in use, in a grid of cells as wide as the separation."""

    def __init__(self, apart_m: float, positions_m: Floats) -> None:
        self._apart_m = apart_m
        self._cells: defaultdict[tuple[int, int], list[list[float]]] = defaultdict(list)
        if apart_m > 0:
            self._add(positions_m)

    def take(self, positions_m: Floats) -> bool:
        if self._apart_m == 0:
            return True
        for (x, y), position_m in zip(self._cell_of(positions_m), positions_m.tolist(), strict=True):
            for cell in itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1)):
                if any(
                    math.dist(position_m, other_m) < self._apart_m for other_m in self._cells.get(cell, ())
                ):
                    return False
        self._add(positions_m)
        return True

    def _add(self, positions_m: Floats) -> None:
        for (x, y), position_m in zip(self._cell_of(positions_m), positions_m.tolist(), strict=True):
            self._cells[x, y].append(position_m)

    def _cell_of(self, positions_m: Floats) -> list[list[int]]:
        return list(np.floor(flat(positions_m) / max(self._apart_m, 1e-3)).astype(np.int64).tolist())


def spares(
    problem: Problem, space: Space, edges: Ints, around: Ints, level: int, rng: np.random.Generator
) -> Floats:
    """Spots along edges, around nodes and along the outlines of the ground; a higher level gives more."""
    parts = [_along(problem, edges, rng), *_around(problem, around, level, rng)]
    if space.ground is not None:
        parts[:0] = [_lifted(problem, spots_m) for spots_m in space.ground.outline_spots(level, _MOST_SPOTS)]
    if level or space.ground is not None or problem.requirement.limits_hops or problem.max_depth:
        parts.append(_lifted(problem, _lattice(problem, level, rng)))
    spots_m = np.concatenate([problem.no_relays, *parts])
    return floats(np.clip(spots_m, space.low_m, space.high_m))


def toward_gateways(problem: Problem, late: Ints, lanes: int, rng: np.random.Generator) -> Floats:
    """Straight chains from each late node to its nearest gateway, which have the fewest hops."""
    link_model, reach_m = problem.link_model, problem.relay_reach_m
    gateways = ints(np.flatnonzero(problem.roles == "gateway"))
    nearest = cKDTree(link_model.positions_m[gateways]).query(link_model.positions_m[late])[1]
    edges = pairs(np.column_stack([late, gateways[nearest]]))
    edges = edges[np.argsort(-link_model.lengths_m(edges), kind="stable")]
    between_m = link_model.lengths_m(edges) - np.add(*end_hops_m(link_model, edges, reach_m))
    counts = np.maximum(np.ceil(between_m / reach_m), 0) + 1
    within = np.cumsum(counts) <= _MOST_SPOTS // 10
    return chains(problem, edges[within], counts[within], lanes, rng)


def thinned(problem: Problem, spots_m: Floats) -> Floats:
    """One spot in each cell of a grid, so that their links stay few."""
    spots_m = spots_m[may_stand(problem, spots_m)]
    cells = np.floor(spots_m * (2 + math.sqrt(problem.k)) / problem.relay_reach_m)
    return spots_m[np.sort(np.unique(cells, axis=0, return_index=True)[1])]


def _sideways(directions_m: Floats) -> Floats:
    """Level unit vectors at right angles to the given ones; zero in one dimension."""
    sideways = np.zeros_like(directions_m)
    if directions_m.shape[1] > 1:
        angle = np.arctan2(directions_m[:, 1], directions_m[:, 0])
        sideways[:, 0], sideways[:, 1] = -np.sin(angle), np.cos(angle)
    return sideways


def _along(problem: Problem, edges: Ints, rng: np.random.Generator) -> Floats:
    """k + 1 lanes beside each edge, just over the separation apart and about a tenth of the reach in all."""
    link_model, reach_m, k = problem.link_model, problem.relay_reach_m, problem.k
    pitch_m = max(1.1 * problem.separation_m, reach_m / (10 * k))
    steps = np.ceil(link_model.lengths_m(edges) / (_ALONG_PITCH * reach_m)).astype(int) + 1
    edge = np.arange(len(edges)).repeat(steps)
    step = np.arange(len(edge)) - (np.cumsum(steps) - steps)[edge]
    shares = (step + rng.random(len(edges))[edge]) / steps[edge]
    from_m, to_m = link_model.positions_m[edges[edge, 0]], link_model.positions_m[edges[edge, 1]]
    middles_m, sideways = from_m + shares[:, None] * (to_m - from_m), _sideways(to_m - from_m)
    return np.concatenate([middles_m + (lane - k / 2) * pitch_m * sideways for lane in range(k + 1)])


def _around(problem: Problem, nodes: Ints, level: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Rings at some shares of each node's reach, the outermost just within it."""
    centres_m = problem.link_model.positions_m[nodes]
    reach_m = np.minimum(problem.link_model.reach_m[nodes], problem.relay_reach_m)
    count = (problem.k + 2) * (1 + 2 * level)
    for share in rng.permutation([0.4, 0.999] if level == 0 else [0.2, 0.5, 0.75, 0.999]):
        radius_m = np.maximum(share * reach_m, problem.separation_m * 1.001)
        angle = rng.uniform(0, 2 * np.pi, (len(nodes), 1)) + np.arange(count) * 2 * np.pi / count
        ring = np.zeros((len(nodes), count, max(2, centres_m.shape[1])))
        ring[..., 0], ring[..., 1] = np.cos(angle), np.sin(angle)
        ring_m = ring[..., : centres_m.shape[1]] * radius_m[:, None, None]
        yield (centres_m[:, None] + ring_m).reshape(-1, centres_m.shape[1])


def _lattice(problem: Problem, level: int, rng: np.random.Generator) -> Floats:
    """A hexagonal lattice over the site, as fine as the budget allows; none if that is too coarse to link."""
    reach_m, positions_m = problem.relay_reach_m, flat(problem.link_model.positions_m)
    room_m = (1 + level) * reach_m
    low_m, high_m = positions_m.min(axis=0) - room_m, positions_m.max(axis=0) + room_m
    budget = _MOST_SPOTS if level else _MOST_SPOTS // 8
    finest_m = max(reach_m / (3 + 1.5 * level), problem.separation_m * 1.001)
    pitch_m = max(finest_m, math.sqrt(np.prod(high_m - low_m) / budget))
    if pitch_m > reach_m:
        return np.empty((0, 2))
    rise_m = pitch_m * math.sqrt(3) / 2
    column, row = np.indices(np.ceil((high_m - low_m) / (pitch_m, rise_m)).astype(int)).reshape(2, -1)
    return floats(
        low_m - rng.random(2) * pitch_m + np.column_stack([(column + row % 2 / 2) * pitch_m, row * rise_m])
    )


def _lifted(problem: Problem, level_m: Floats) -> Floats:
    """Give spots on the plane the height of the nodes around them."""
    positions_m = problem.link_model.positions_m
    if positions_m.shape[1] <= 2:
        return level_m[:, : positions_m.shape[1]]
    nearest = list(range(1, min(4, len(positions_m)) + 1))
    gaps_m, nodes = cKDTree(positions_m[:, :2]).query(level_m, k=nearest)
    weight = 1 / (gaps_m[..., None] + ALLOWANCE_M)
    return np.hstack([level_m, (positions_m[nodes, 2:] * weight).sum(axis=1) / weight.sum(axis=1)])
