"""The fewest relays that meet every need, wherever they stand: an integer program over an arrangement."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, floats, ints
from planner.placement.bound.arrangement import coverage, deep_points
from planner.placement.bound.needs import Need, Needs
from planner.placement.control import Control
from planner.placement.covering import Cover, solve_covering
from planner.placement.problem import Problem

_MOST_ENTRIES = 15_000_000  # pairs of a point and a ball near it
_MOST_INTEGER_ROWS = 120  # a larger part is bounded by its linear relaxation
_EFFORT_ROWS = 4000  # summed over the rounds


def disc_bound(problem: Problem, enough: int, control: Control, rival: int = 0) -> int:
    """A bound on the relays within reach of the fixed nodes.

    It stops early on reaching `enough`, or while it is well short of another bound, the `rival`.
    """
    needs = Needs(problem)
    centres_m, mounts_m = _simplest_view(problem)
    tries = 3 if len(centres_m) <= 200 else 1
    needs.add_violated(centres_m, centres_m[:0], tries)
    best, effort = 0, 0
    solved: dict[tuple[Need, ...], tuple[int, Floats]] = {}
    while needs.found:
        parts = _independent_parts(needs, centres_m)
        for part in parts:
            if part not in solved:
                solved[part] = _solve(part, needs, centres_m, mounts_m)
                effort += len(part) + 20
        best = max(best, sum(solved[part][0] for part in parts))
        if best >= enough or effort > _EFFORT_ROWS or control.interrupted() or control.time_share() > 0.3:
            break
        if best < rival - 1:
            break
        if not needs.add_violated(centres_m, np.concatenate([solved[part][1] for part in parts]), tries):
            break
    return best


def _simplest_view(problem: Problem) -> tuple[Floats, Floats | None]:
    """Project onto the two or three widest axes. That only shortens distances, so the bound stays sound."""
    positions_m, mounts_m = problem.link_model.positions_m, problem.mounts_m
    if mounts_m is not None:
        return positions_m, mounts_m
    positions_m = np.pad(positions_m - positions_m.mean(axis=0), ((0, 0), (0, 2)))
    spans_m = np.ptp(positions_m, axis=0)
    widest = np.argsort(-spans_m, kind="stable")
    return floats(positions_m[:, widest[: 3 if spans_m[widest[2]] > 0 else 2]]), None


def _balls(part: Sequence[Need], needs: Needs, centres_m: Floats) -> tuple[csr_array, Floats, Floats]:
    """[need, ball], and the balls' centres and radii."""
    count = len(centres_m)
    keys = np.concatenate([np.array(need.nodes) + need.side * count for need in part])
    balls, ball = np.unique(keys, return_inverse=True)
    starts = np.cumsum([0, *(len(need.nodes) for need in part)])
    radii_m = np.concatenate([needs.radii_m(side) for side in needs.sides])[balls]
    return csr_array((np.ones(len(ball), np.int32), ball, starts)), centres_m[balls % count], radii_m


def _independent_parts(needs: Needs, centres_m: Floats) -> list[tuple[Need, ...]]:
    """Groups of needs such that no relay can serve two groups. Too many for the budget are thinned."""
    chosen = needs.found
    while True:
        members, balls_m, radii_m = _balls(chosen, needs, centres_m)
        tree = cKDTree(balls_m)
        crowding = tree.query_ball_point(balls_m, radii_m + radii_m.max(), return_length=True).astype(float)
        if (crowding**2).sum() / 4 <= _MOST_ENTRIES or len(chosen) == 1:
            break
        chosen = chosen[::2]
    near = tree.sparse_distance_matrix(tree, 2.001 * radii_m.max(), output_type="ndarray")
    near = near[near["v"] <= (radii_m[near["i"]] + radii_m[near["j"]]) * 1.0001]
    touching = csr_array((np.ones(len(near), np.int32), (near["i"], near["j"])), shape=(len(balls_m),) * 2)
    parts: dict[int, list[Need]] = {}
    group = csgraph.connected_components(members @ touching @ members.T, directed=False)[1]
    for need, label in zip(chosen, group.tolist(), strict=True):
        parts.setdefault(label, []).append(need)
    return [tuple(part) for part in parts.values()]


def _solve(
    part: Sequence[Need], needs: Needs, centres_m: Floats, mounts_m: Floats | None
) -> tuple[int, Floats]:
    """The bound for one part, and relays that meet its needs."""
    members, balls_m, radii_m = _balls(part, needs, centres_m)
    demands = [need.relays for need in part]
    if mounts_m is not None:
        points_m = mounts_m
    elif len(part) == 1:
        return demands[0], balls_m[:1].repeat(demands[0], axis=0)
    else:
        crowding = cKDTree(balls_m).query_ball_point(balls_m, 2 * radii_m.max(), return_length=True)
        if balls_m.shape[1] == 3 and (crowding.astype(float) ** 3).sum() / 20 > _MOST_ENTRIES:
            balls_m = balls_m * (1, 1, 0)
            points_m = np.pad(deep_points(balls_m[:, :2], radii_m), ((0, 0), (0, 1)))
        else:
            points_m = deep_points(balls_m, radii_m)
    serves = csc_array((members @ coverage(balls_m, radii_m, points_m)).astype(bool).astype(np.int32))
    columns = ints(np.flatnonzero(np.diff(serves.indptr))) if mounts_m is not None else _undominated(serves)
    cover = _cover(csr_array(serves[:, columns]), demands, np.inf if mounts_m is None else 1)
    counts = np.ceil(cover.counts - 0.4).astype(int)
    bound = math.ceil(cover.bound - 1e-4) if math.isfinite(cover.bound) else 0
    return bound, points_m[columns].repeat(counts, axis=0)


def _cover(serves: csr_array, demands: list[int], most: float) -> Cover:
    rows = np.split(serves.indices, serves.indptr[1:-1])
    costs = np.ones(serves.shape[1])
    if len(costs) == 0:
        return Cover(costs, math.inf)
    return solve_covering(rows, demands, costs, most, integer=len(rows) <= _MOST_INTEGER_ROWS, node_limit=200)


def _undominated(serves: csc_array) -> Ints:
    """The points that serve some set of needs which no other point serves and more."""
    fingerprints = np.random.default_rng(0).integers(2**62, size=serves.shape[0]) @ serves
    columns = np.unique(fingerprints, return_index=True)[1]
    distinct = serves[:, columns]
    sizes = np.diff(distinct.indptr)
    if np.square(np.bincount(distinct.indices).astype(float)).sum() > 4 * _MOST_ENTRIES:
        return ints(columns)
    shared = (distinct.T @ distinct).tocoo()
    dominated = shared.row[(shared.data == sizes[shared.row]) & (sizes[shared.col] > sizes[shared.row])]
    return ints(np.delete(columns, dominated))
