"""Switches relays off while the requirement holds, checking only around each."""

from typing import NamedTuple

import numpy as np

from planner.graph.adjacency import OUT, Graph
from planner.graph.arrays import Ints, Mask, ints
from planner.graph.flow import NONE, PLAIN, Flow, first_failure, new_flow
from planner.graph.hops import Hops, first_late
from planner.graph.jit import inner, kernel
from planner.graph.shallow import DepthLimit, overshoot
from planner.placement.problem import Problem

_MOST_EXPLORED = 3000  # past this many relays between covered nodes, a relay is kept unchecked
_FEW_LINKS = 64  # up to this many, counting a node's links is a quick way to fail it


class Subgraph(NamedTuple):
    """The nodes of a graph that their rank in `flow` switches on, and what they must meet."""

    graph: Graph
    flow: Flow
    hops: Hops
    depth: DepthLimit
    covered: Mask
    k: int
    sides: int
    seen: Mask
    explored: Ints
    border: Ints


def new_subgraph(problem: Problem, graph: Graph) -> Subgraph:
    count = graph.size.shape[1]
    explored, border = np.empty((2, count), np.int32)
    flow, hops, covered = new_flow(count, problem.k), problem.hops(count), problem.covered(count)
    sides = 1 if problem.two_way else 2
    depth, seen = problem.depth_limit(count), np.zeros(count, bool)
    return Subgraph(graph, flow, hops, depth, covered, problem.k, sides, seen, explored, border)


def border_of(subgraph: Subgraph, group: Ints) -> Ints:
    """The covered nodes that paths through `group` come from and go to.

    A valid network stays valid, whatever replaces the group, exactly when these keep their k paths.
    """
    return subgraph.border[: _find_border(subgraph, ints(group), PLAIN)].copy()


def prune(subgraph: Subgraph, relays: Ints, to_rank: int, sizes: Ints | None = None) -> None:
    """Try the relays in order, one by one or in groups of the given sizes."""
    ends = np.arange(1, len(relays) + 1) if sizes is None else np.cumsum(sizes)
    _prune(subgraph, ints(relays), ints(ends), to_rank)


@kernel
def _prune(subgraph: Subgraph, relays: Ints, ends: Ints, to_rank: int) -> None:
    rank = subgraph.flow.rank
    begin = 0
    for end in ends:
        group = relays[begin:end]
        begin = end
        for relay in group:
            rank[relay] = to_rank
        size = _find_border(subgraph, group, _MOST_EXPLORED)
        if size == NONE or not _holds(subgraph, subgraph.border[:size]):
            for relay in group:
                rank[relay] = PLAIN


@inner
def _holds(subgraph: Subgraph, border: Ints) -> bool:
    graph = subgraph.graph
    for node in border[: len(border) if len(border) > 1 else 0]:  # on a long ring, far quicker than a flow
        first, links = graph.start[OUT, node], 0
        for other in graph.nodes[first : first + min(graph.size[OUT, node], _FEW_LINKS)]:
            links += subgraph.flow.rank[other] >= 0
        if links < subgraph.k and graph.size[OUT, node] <= _FEW_LINKS:
            return False
    if first_failure(subgraph.graph, subgraph.flow, border, subgraph.k, subgraph.sides, 1)[0] != NONE:
        return False
    return in_time(subgraph)


@kernel
def in_time(subgraph: Subgraph) -> bool:
    graph, rank = subgraph.graph, subgraph.flow.rank
    if subgraph.hops.limited and first_late(graph, rank, subgraph.hops) != NONE:
        return False
    return not subgraph.depth.limited or overshoot(graph, rank, subgraph.depth) == 0


@kernel
def _find_border(subgraph: Subgraph, group: Ints, most_explored: int) -> int:
    graph, seen, explored = subgraph.graph, subgraph.seen, subgraph.explored
    for place in range(len(group)):
        explored[place] = group[place]
        seen[group[place]] = True
    head, tail, size = 0, len(group), 0
    while head < tail and head < most_explored:
        for side in range(subgraph.sides):
            first = graph.start[side, explored[head]]
            for node in graph.nodes[first : first + graph.size[side, explored[head]]]:
                if not seen[node] and subgraph.flow.rank[node] >= 0:
                    seen[node] = True
                    if subgraph.covered[node]:
                        subgraph.border[size] = node
                        size += 1
                    else:
                        explored[tail] = node
                        tail += 1
        head += 1
    for place in range(tail):
        seen[explored[place]] = False
    for place in range(size):
        seen[subgraph.border[place]] = False
    return size if head == tail else NONE
