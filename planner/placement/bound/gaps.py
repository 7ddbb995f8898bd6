"""Bounds from the lengths of the gaps between fixed nodes; docs/bounds.md gives their proofs."""

import math

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from planner.graph.adjacency import components
from planner.graph.arrays import Floats, Ints, floats, pairs
from planner.graph.jit import kernel
from planner.model import ALLOWANCE_M
from planner.placement.problem import Problem

# The shortest network on some points is at least this share of their minimum spanning tree.
_STEINER_RATIO_2D = 0.824  # Chung and Graham, 1985
_STEINER_RATIO = 0.5


def gap_bound(problem: Problem, near_nodes: int) -> int:
    """`near_nodes` relays are known to be needed within reach of the fixed nodes."""
    link_model, k = problem.link_model, problem.k
    gaps_m = _gaps_m(problem)
    if len(gaps_m) == 0:
        return near_nodes
    relay_m = problem.relay_reach_m + ALLOWANCE_M
    furthest_m = float(link_model.reach_m.max()) + ALLOWANCE_M
    near_m = min(furthest_m, relay_m) if link_model.two_way else max(furthest_m, relay_m)

    # Rings one relay's reach wide, around all the nodes: each group's own part of each holds k relays.
    inner_m = np.arange(near_m, gaps_m[-1] / 2, relay_m)
    inner_m = inner_m[2 * inner_m + relay_m < gaps_m[-1]]
    groups = 1 + len(gaps_m) - np.searchsorted(gaps_m, 2 * (inner_m + relay_m), side="right")
    rings = near_nodes + k * int(groups.sum())

    ends_m = 2 * near_m if link_model.two_way else furthest_m + relay_m
    widest = k * (math.ceil((gaps_m[-1] - ends_m) / relay_m) + 1) if gaps_m[-1] > ends_m else 0
    return max(rings, widest, _tree_bound(problem))


def _tree_bound(problem: Problem) -> int:
    """Routes to one node form a tree, in which each other node owns one link no longer than its reach."""
    link_model = problem.link_model
    covered_m = link_model.positions_m[problem.covered(len(link_model))]
    planar = (np.ptp(covered_m, axis=0) > 0).sum() <= 2
    length_m = (_STEINER_RATIO_2D if planar else _STEINER_RATIO) * float(_spanning_tree(covered_m)[1].sum())
    reach_m = link_model.reach_m + ALLOWANCE_M
    np.maximum.at(reach_m, link_model.beyond_reach[:, 0], link_model.lengths_m(link_model.beyond_reach))
    owned_m = float(reach_m.sum() - reach_m[problem.covered(len(link_model))].max())
    return math.ceil((length_m - owned_m) / (problem.relay_reach_m + ALLOWANCE_M) - 1e-9)


def _gaps_m(problem: Problem) -> Floats:
    """Sorted: the distances at which two groups that both hold covered nodes join. Links join for free."""
    edges, lengths_m = _spanning_tree(problem.link_model.positions_m)
    order, part = np.argsort(lengths_m), components(len(problem.link_model), problem.fixed_arcs)
    covered = (np.bincount(part, problem.covered(len(part))) > 0).tolist()
    groups, gaps_m = DisjointSet(range(len(covered))), []
    for (a, b), length_m in zip(part[edges[order]].tolist(), lengths_m[order].tolist(), strict=True):
        first, second = covered[groups[a]], covered[groups[b]]
        if groups.merge(a, b):
            covered[groups[a]] = first or second
            if first and second and length_m > 0:
                gaps_m.append(length_m)
    return floats(gaps_m)


def _spanning_tree(positions_m: Floats) -> tuple[Ints, Floats]:
    count = len(positions_m)
    edges, lengths_m2 = pairs(np.column_stack([np.arange(count), np.zeros(count)])), np.full(count, np.inf)
    _prim(positions_m.copy(), edges, lengths_m2)
    return edges[1:], np.sqrt(lengths_m2[1:])


@kernel
def _prim(positions_m: Floats, edges: Ints, lengths_m2: Floats) -> None:
    """Prim's algorithm in linear memory; rows are swapped so that the tree so far comes first."""
    for done in range(1, len(edges)):
        nearest = done
        for row in range(done, len(edges)):
            length_m2 = 0.0
            for x in range(positions_m.shape[1]):
                length_m2 += (positions_m[row, x] - positions_m[done - 1, x]) ** 2
            if length_m2 < lengths_m2[row]:
                lengths_m2[row], edges[row, 1] = length_m2, edges[done - 1, 0]
            if lengths_m2[row] < lengths_m2[nearest]:
                nearest = row
        lengths_m2[done], lengths_m2[nearest] = lengths_m2[nearest], lengths_m2[done]
        for x in range(2):
            edges[done, x], edges[nearest, x] = edges[nearest, x], edges[done, x]
        for x in range(positions_m.shape[1]):
            positions_m[done, x], positions_m[nearest, x] = positions_m[nearest, x], positions_m[done, x]
