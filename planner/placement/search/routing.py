"""Weighs the routes to the gateways, and switches on spare spots until they are short enough."""

import numpy as np

from planner.graph.adjacency import OUT, neighbors
from planner.graph.arrays import Ints, Mask, ints, where
from planner.graph.bfs import FAR
from planner.graph.flow import NONE, OFF, PLAIN, SPARE
from planner.graph.hops import Hops, first_late, late_nodes
from planner.graph.shallow import fatal_failure
from planner.placement.problem import Problem
from planner.placement.prune import Subgraph


def depth_cost(problem: Problem, subgraph: Subgraph) -> float:
    """The squares of the hops past a modest depth: the deepest nodes count most, and every hop a little."""
    if problem.modest_depth == FAR:
        return 0.0
    rank, hops = subgraph.flow.rank, subgraph.depth.hops
    first_late(subgraph.graph, rank, hops)
    beyond = hops.found[subgraph.covered & (rank >= 0)] - problem.modest_depth
    return float(np.square(beyond.clip(0), dtype=float).sum())


def buy_routes(subgraph: Subgraph, hops: Hops) -> Ints | None:
    """Give each late node, furthest first, a route in time; the spots that this switched on, or None."""
    graph, rank = subgraph.graph, subgraph.flow.rank
    if not hops.limited or first_late(graph, rank, hops) == NONE:
        return ints([])
    first_late(graph, ints(np.where(rank == OFF, OFF, PLAIN)), hops)
    fewest = hops.found.copy()
    late = where(late_nodes(graph, hops, rank))
    if (fewest[late] > hops.deadline[late]).any():
        return None
    bought: list[int] = []
    for node in late[np.argsort(-fewest[late], kind="stable")]:
        here, left, before = node, hops.deadline[node], len(bought)
        while hops.found[here] > left:
            left -= 1
            onward = neighbors(graph, OUT, here)
            in_time = hops.found[onward] <= left
            closer = np.where(fewest[onward] < fewest[here], hops.found[onward], FAR + 1)
            here = onward[in_time.argmax() if in_time.any() else closer.argmin()]
            if rank[here] == SPARE:
                rank[here] = PLAIN
                bought.append(here)
        if len(bought) > before:
            first_late(graph, rank, hops)
    return ints(bought)


def buy_detours(subgraph: Subgraph) -> Ints | None:
    """The same for the routes after any single failure."""
    rank, bought = subgraph.flow.rank, [ints([])]
    while (failed := fatal_failure(subgraph.graph, rank, subgraph.depth)) is not None:
        lost = [] if failed == NONE else [failed]
        rank[lost] = OFF
        spots = buy_routes(subgraph, subgraph.depth.hops)
        rank[lost] = PLAIN
        if spots is None:
            return None
        bought.append(spots)
    return np.concatenate(bought)


def late_after_failure(subgraph: Subgraph) -> Mask:
    """The covered nodes that some one failure leaves too deep; none only if no failure does."""
    rank = subgraph.flow.rank.copy()
    failed = fatal_failure(subgraph.graph, rank, subgraph.depth)
    if failed is None:
        return np.zeros(len(rank), bool)
    rank[[] if failed == NONE else [failed]] = OFF
    return late_nodes(subgraph.graph, subgraph.depth.hops, rank)
