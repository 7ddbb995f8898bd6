"""The fewest relays that fill every moat, by a linear program whose dual packs the moats."""

import logging
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, csgraph, csr_array
from scipy.spatial.distance import cdist

from planner.graph.adjacency import IN, OUT, components
from planner.graph.arrays import Floats, Ints, Mask, ints, where
from planner.graph.flow import PLAIN
from planner.graph.jit import inline, kernel, unsigned
from planner.graph.thin_cuts import SLACK, thin_cuts
from planner.placement.bound.moats import Levels, Moat
from planner.placement.bound.needs import Needs
from planner.placement.bound.outlines import corners, on_open_ground
from planner.placement.control import Control
from planner.placement.problem import Problem

_MOST_NODES = 1500  # the program holds a table of pairs
_MOST_ARCS = 60_000
_FEW_NODES = 60  # with no wide gap between so few, the discs say as much
_MOST_CIRCLES = 3000
_MOST_LEVELS = 200
_EFFORT_CORNERS = 70_000  # summed over the rounds
_ROUND_CORNERS = 1000  # a round costs as much as so many
_NODES_A_CORNER = 8  # and so many nodes in moats as much as one
_PATIENCE = 8  # rounds that gain nothing
_LARGEST_SHARE = 0.9  # of the nodes, inside a new moat
_LARGE_GROUP = 200  # nodes; a larger one may hold only half of them
_IDLE_ROUNDS = 6  # without weight, after which a moat is dropped
_LOOSE_HOP = 1.5  # reaches; a corner stands for its whole cell, so its links are judged loosely

log = logging.getLogger(__name__)


def moat_bound(problem: Problem, enough: int, control: Control) -> int:
    """It stops early on reaching `enough`, and gives 0 where discs say as much or the site is too large."""
    if len(problem.link_model) > _MOST_NODES or len(problem.fixed_arcs) > _MOST_ARCS:
        return 0
    needs, zones = Needs(problem), problem.link_model.zones
    levels, rng = Levels(needs), np.random.default_rng(0)
    moats = list(_grown(levels))
    if zones is None and len(levels) <= _FEW_NODES and not any(moat.levels.any() for moat in moats):
        return 0
    needs.add_violated(levels.centres_m, levels.centres_m[:0], 1)
    moats += map(Moat.of, needs.found)
    best, effort, stalled = 0.0, 0, 0
    idle: dict[object, int] = {}
    while moats := list({moat.key: moat for moat in moats}.values()):
        circles_m, shown = levels.circles(moats)
        if len(circles_m) > _MOST_CIRCLES:
            break
        points_m = corners(circles_m, shown)
        if zones is not None:
            points_m = on_open_ground(points_m, circles_m, zones, levels.bank_m / 4)
        effort += len(points_m) + _ROUND_CORNERS + sum(len(moat.nodes) for moat in moats) // _NODES_A_CORNER
        deepest, holds = levels.holding(moats, points_m)
        bound, weights, shares = _pack(csr_array(holds, dtype=float).T, moats)
        log.debug("%d moats with %d corners need %.2f relays", len(moats), len(points_m), bound)
        best, stalled = max(best, bound), 0 if bound > best + SLACK else stalled + 1
        if best > enough - 1 + 1e-6 or stalled == _PATIENCE or effort > _EFFORT_CORNERS:
            break
        if control.interrupted() or control.time_share() > 0.2:
            break
        new = list(_violated(levels, points_m[deepest][shares > 1e-3], shares[shares > 1e-3], rng))
        if not new:
            break
        for moat, weight in zip(moats, weights, strict=True):
            idle[moat.key] = 0 if weight > 1e-9 else idle.get(moat.key, 0) + 1
        moats = [moat for moat in moats if idle[moat.key] < _IDLE_ROUNDS] + new
    return math.ceil(best - 1e-6)


def _pack(holds: csc_array, moats: list[Moat]) -> tuple[float, Floats, Floats]:
    """The bound, each moat's weight and each point's share of a relay. All points check the bound."""
    demands = np.array([moat.relays for moat in moats])
    if holds.nnz:
        result = linprog(np.ones(holds.shape[1]), -holds, -demands, options={"presolve": False})
        if result.status == 0:
            weights = (-result.ineqlin.marginals).clip(0)
            return float(weights @ demands / max(1, (weights @ holds).max())), weights, result.x
    return 0.0, np.zeros(len(moats)), np.zeros(holds.shape[1])


def _grown(levels: Levels) -> Iterator[Moat]:
    """Moats round all groups at once, a level at a time. Groups whose moats meet go on as one."""
    for side in levels.sides:
        apart = np.minimum(levels.between[side], levels.between[side].T) + 1
        apart[tuple(levels.arcs.T)] = 0
        tree = csgraph.minimum_spanning_tree(csr_array(apart + 1)).tocoo()
        for relays in range(1, min(int(tree.data.max(initial=0)), 2 * _MOST_LEVELS)):
            labels = components(len(levels), np.column_stack([tree.row, tree.col])[tree.data <= relays])
            count = int(labels.max()) + 1
            if count * relays > _MOST_CIRCLES:
                break
            for nodes in (where(labels == label) for label in range(count)):
                for level in {(relays - 1) // 2, relays // 2}:
                    if moat := levels.moat(side, nodes, ints(np.full(len(nodes), level))):
                        yield moat


def _violated(levels: Levels, points_m: Floats, shares: Floats, rng: np.random.Generator) -> Iterator[Moat]:
    fixed, at = len(levels), [levels.of_points(side, points_m) for side in (OUT, IN)]
    hops = np.argwhere(cdist(points_m, points_m) <= _LOOSE_HOP * levels.step_m) + fixed
    sent, heard = (np.argwhere(each == 0) + np.array([0, fixed]) for each in at)
    arcs = np.concatenate([levels.arcs, hops, sent, heard[:, ::-1]])
    seen, most = set(), min(_LARGEST_SHARE * fixed, max(_LARGE_GROUP, fixed / 2))
    for side in levels.sides:
        back = OUT if len(levels.sides) == 1 else 1 - side
        for near, far in thin_cuts(
            arcs[:, ::-1] if side == IN else arcs, levels.covered, shares, levels.k, rng
        ):
            for way, inside, outside in ((side, near, far), (back, far, near)):
                # Moats round most of the site cost the most, and say little that the other side's do not.
                if inside[:fixed].sum() <= most and (way, inside.tobytes()) not in seen:
                    seen.add((way, inside.tobytes()))
                    yield from _along(levels, way, inside, outside, at[way], shares)


def _along(
    levels: Levels, side: int, inside: Mask, outside: Mask, at: Ints, shares: Floats
) -> Iterator[Moat]:
    """Moats that follow a cut, and hold too few relays."""
    fixed = len(levels)
    nodes, others = where(inside[:fixed]), where(outside[:fixed])
    if len(nodes) and len(others):
        own, held = np.zeros((2, len(nodes)), np.int32), np.full(2, SLACK)
        _fit_levels(levels.between[side], at, nodes, others, outside[fixed:].copy(), shares, own, held)
        for each in range(2):
            moat = levels.moat(side, nodes, own[each]) if held[each] < levels.k else None
            if moat and held[each] < moat.relays:
                yield moat


@kernel
def _fit_levels(
    between: Ints, at: Ints, nodes: Ints, others: Ints, beyond: Mask, shares: Floats, own: Ints, held: Floats
) -> None:
    """Two sets of levels that stop short of the `others` and the points `beyond`, and the shares in each.

    The first just encloses the points that are nearest to each node. The second is as even as it can be.
    """
    lowest, highest, top = own[0], own[1], 0
    for place in range(len(nodes)):
        node, level = unsigned(nodes[place]), _MOST_LEVELS
        for point in range(len(shares)):
            level = min(level, at[node, point] - 1) if beyond[point] else level
        for other in range(len(others) if level > 0 else 0):
            level = min(level, between[node, unsigned(others[other])])
        highest[place] = max(level, 0)
    for point in range(len(shares)):
        level = _level(at, nodes, lowest, point, 0)
        for place in range(len(nodes)):
            if at[unsigned(nodes[place]), point] == level < highest[place]:
                lowest[place], top = max(lowest[place], level + 1), max(top, level + 1)
    for place in range(len(nodes)):
        highest[place] = min(highest[place], top)
    for each in range(2):
        for point in range(len(shares)):
            held[each] += shares[point] * (_level(at, nodes, own[each], point, 1) == 0)


@inline
def _level(at: Ints, nodes: Ints, own: Ints, point: int, weight: int) -> int:
    least = PLAIN
    for place in range(len(nodes)):
        least = min(least, at[unsigned(nodes[place]), point] - weight * own[place])
    return least
