"""Groups of nodes within which every pair has k disjoint paths, so that no further link there is needed."""

import numpy as np

from planner.graph.adjacency import OUT, Graph
from planner.graph.arrays import Ints, Mask, ints
from planner.graph.flow import NONE, PLAIN, Flow, meet, new_flow
from planner.graph.jit import inner, kernel


def connected_groups(graph: Graph, wanted: Mask, k: int, two_way: bool) -> Ints:
    """A label for each `wanted` node, and NONE for the others. The groups are large, but not maximal."""
    labels, members, tried = np.full((3, len(wanted)), NONE, np.int32)
    _grow(graph, new_flow(len(wanted), k), wanted, k, 1 if two_way else 2, labels, members, tried)
    return ints(labels)


@kernel
def _grow(
    graph: Graph, flow: Flow, wanted: Mask, k: int, sides: int, labels: Ints, members: Ints, tried: Ints
) -> None:
    for seed in range(len(wanted)):
        if not wanted[seed] or labels[seed] != NONE:
            continue
        members[0], labels[seed], flow.rank[seed] = seed, seed, 0
        head, size = 0, 1
        while head < size:
            first = graph.start[OUT, members[head]]
            for node in graph.nodes[first : first + graph.size[OUT, members[head]]]:
                if wanted[node] and labels[node] == NONE and tried[node] != seed:
                    tried[node] = seed
                    if _joins(graph, flow, node, members[:size], k, sides):
                        members[size], labels[node], flow.rank[node] = node, seed, 0
                        size += 1
            head += 1
        for node in members[:size]:
            flow.rank[node] = PLAIN


@inner
def _joins(graph: Graph, flow: Flow, node: int, members: Ints, k: int, sides: int) -> bool:
    """Even's rule: paths to each of the first k members, and after those a fan to any k of them."""
    fan = len(members) >= k
    for side in range(sides):
        for place in range(1 if fan else len(members)):
            if not meet(graph, flow, node, NONE if fan else int(members[place]), 1 if fan else 0, side, k):
                return False
    return True
