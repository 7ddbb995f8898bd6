"""The fewest relays that fill every moat, by a linear program whose dual packs the moats."""

import logging
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, csgraph, csr_array
from scipy.spatial.distance import cdist

from planner.graph.adjacency import IN, OUT
from planner.graph.arrays import Floats, Ints, Mask, ints, where
from planner.placement.bound.cuts import SLACK, thin_cuts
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
_EFFORT_CIRCLES = 8000  # summed over the rounds
_PATIENCE = 5  # rounds that gain nothing
_LARGEST_SHARE = 0.6  # of the nodes, inside a new moat
_ANY_GROUP = 200  # nodes, up to which a moat may hold any share
_IDLE_ROUNDS = 2  # without weight, after which a moat is dropped
_LOOSE_HOP = 2  # reaches; a corner stands for its whole cell, so its links are judged loosely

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
        points_m = points_m[np.argsort(points_m[:, 0], kind="stable")]
        bound, weights, shares = _pack(csc_array(levels.holding(moats, points_m)), moats)
        log.debug("%d moats with %d corners need %.2f relays", len(moats), len(points_m), bound)
        stalled = 0 if bound > best + SLACK else stalled + 1
        best, effort = max(best, bound), effort + len(circles_m) + 200
        if best > enough - 1 + 1e-6 or stalled == _PATIENCE or effort > _EFFORT_CIRCLES:
            break
        if control.interrupted() or control.time_share() > 0.2:
            break
        new = list(_violated(levels, points_m[shares > 1e-3], shares[shares > 1e-3], rng))
        if not new:
            break
        for moat, weight in zip(moats, weights, strict=True):
            idle[moat.key] = 0 if weight > 1e-9 else idle.get(moat.key, 0) + 1
        moats = [moat for moat in moats if idle[moat.key] < _IDLE_ROUNDS] + new
    return math.ceil(best - 1e-6)


def _pack(holds: csc_array, moats: list[Moat]) -> tuple[float, Floats, Floats]:
    """The bound, each moat's weight and each point's share of a relay. All points check the bound."""
    demands, shares = np.array([moat.relays for moat in moats]), np.zeros(holds.shape[1])
    fingerprints = np.random.default_rng(0).integers(2**62, size=len(moats)) @ holds
    columns = np.unique(fingerprints, return_index=True)[1]
    if holds.nnz:
        result = linprog(np.ones(len(columns)), -holds[:, columns], -demands, options={"presolve": False})
        if result.status == 0:
            weights, shares[columns] = (-result.ineqlin.marginals).clip(0), result.x
            return float(weights @ demands / max(1, (weights @ holds).max())), weights, shares
    return 0.0, np.zeros(len(moats)), shares


def _grown(levels: Levels) -> Iterator[Moat]:
    """Moats round all groups at once, a level at a time. Groups whose moats meet go on as one."""
    for side in levels.sides:
        apart = np.minimum(levels.between[side], levels.between[side].T) + 1
        apart[tuple(levels.arcs.T)] = 0
        tree = csgraph.minimum_spanning_tree(csr_array(apart + 1)).tocoo()
        for relays in range(1, min(int(tree.data.max(initial=0)), 2 * _MOST_LEVELS)):
            joined = tree.data <= relays
            links = csr_array((tree.data[joined], (tree.row[joined], tree.col[joined])), shape=tree.shape)
            count, labels = csgraph.connected_components(links, directed=False)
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
    seen = set()
    for side in levels.sides:
        back = OUT if len(levels.sides) == 1 else 1 - side
        for near, far in thin_cuts(
            arcs[:, ::-1] if side == IN else arcs, levels.covered, shares, levels.k, rng
        ):
            for way, inside, outside in ((side, near, far), (back, far, near)):
                # Moats round most of the site cost the most, and say little that the other side's do not.
                if (
                    inside[:fixed].sum() <= max(_LARGEST_SHARE * fixed, _ANY_GROUP)
                    and (way, inside.tobytes()) not in seen
                ):
                    seen.add((way, inside.tobytes()))
                    yield from _along(levels, way, inside, outside, at[way], shares)


def _along(
    levels: Levels, side: int, inside: Mask, outside: Mask, at: Ints, shares: Floats
) -> Iterator[Moat]:
    """Moats that follow a cut, and hold too few relays."""
    fixed = len(levels)
    nodes = where(inside[:fixed])
    if len(nodes) == 0 or not outside[:fixed].any():
        return
    at, room = at[nodes], levels.between[side][nodes][:, outside[:fixed]].min(axis=1)
    highest = np.minimum(room, at[:, outside[fixed:]].min(axis=1, initial=_MOST_LEVELS) - 1).clip(0)
    enclosed = (at < highest[:, None]) & (at == at.min(axis=0))
    lowest = np.where(enclosed, at + 1, 0).max(axis=1, initial=0)
    for own in (lowest, np.minimum(highest, lowest.max())):
        held = shares[(at - own[:, None]).min(axis=0) == 0].sum() + SLACK
        if held < levels.k and (moat := levels.moat(side, nodes, ints(own))) and held < moat.relays:
            yield moat
