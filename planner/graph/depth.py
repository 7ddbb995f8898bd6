"""How deep a network is: the most hops to a gateway, intact and after the worst single failure."""

from typing import NamedTuple

import numpy as np

from planner.graph.adjacency import IN, OUT, Graph
from planner.graph.arrays import Ints, Mask, ints
from planner.graph.bfs import FAR
from planner.graph.flow import NONE
from planner.graph.hops import Hops, first_late, new_hops, spread_inward
from planner.graph.jit import inner, kernel


class Depth(NamedTuple):
    """Each count is FAR if a covered node has no route. After the loss of `failed`, `farthest` is deepest."""

    hops: int
    after_failure: int
    failed: int
    farthest: int


def depth_of(graph: Graph, gateway: Mask, covered: Mask, on: Mask | None = None) -> Depth:
    """Over the nodes that are `on`. Any of them may fail, but for an only gateway."""
    on = np.ones(len(gateway), bool) if on is None else on
    hops = new_hops(ints(np.where(gateway & on, 0, FAR)), ints(np.full(len(on), FAR)))
    scratch = np.empty((3, len(on)), np.int32)
    return Depth(*worst_failure(graph, ints(np.where(on, 0, NONE)), covered & on, hops, scratch, FAR))


@kernel
def worst_failure(
    graph: Graph, rank: Ints, covered: Mask, hops: Hops, scratch: Ints, limit: int
) -> tuple[int, int, int, int]:
    """The fields of Depth, over the nodes whose rank is 0 or more. It stops at the first count over `limit`.

    A failure is followed only as far as the nodes whose every shortest path it cuts. `scratch` is 3 by n.
    """
    first_late(graph, rank, hops)
    intact, parents, cut = scratch[0], scratch[1], scratch[2]
    found, gateways, most, farthest = hops.found, 0, 0, NONE
    for node in range(len(found)):
        intact[node] = found[node]
        if rank[node] >= 0:
            gateways += found[node] == 0
            if covered[node] and found[node] > most:
                most, farthest = found[node], node
    for node in range(len(found)):
        parents[node] = _count_parents(graph, rank, hops, intact, node)
    worst, culprit = most, NONE
    for failed in range(len(found)):
        if worst > limit or worst == FAR:
            break
        if rank[failed] < 0 or intact[failed] == FAR or (intact[failed] == 0 and gateways == 1):
            continue
        count = _cut_shortest_paths(graph, rank, intact, parents, cut, failed)
        own_rank, rank[failed] = rank[failed], NONE
        _count_again(graph, rank, hops, cut, count)
        rank[failed] = own_rank
        for place in range(count):
            node = cut[place]
            if place and covered[node] and found[node] > worst:
                worst, culprit, farthest = found[node], failed, node
            found[node] = intact[node]
    return most, worst, culprit, farthest


@inner
def _count_parents(graph: Graph, rank: Ints, hops: Hops, intact: Ints, node: int) -> int:
    """The ways in which a shortest path leaves the node; one that the graph does not show cannot fail."""
    count = int(hops.known[node] == intact[node])
    for place in range(graph.start[OUT, node], graph.start[OUT, node] + graph.size[OUT, node]):
        count += rank[graph.nodes[place]] >= 0 and intact[graph.nodes[place]] + 1 == intact[node]
    return count


@inner
def _cut_shortest_paths(graph: Graph, rank: Ints, intact: Ints, parents: Ints, cut: Ints, failed: int) -> int:
    """List in `cut` the failed node and those left with no parent, and give their number."""
    cut[0], count = failed, 1
    for step in (-1, 1):  # the second pass puts `parents` back
        done = 0
        while done < count:
            here = cut[done]
            done += 1
            for place in range(graph.start[IN, here], graph.start[IN, here] + graph.size[IN, here]):
                child = graph.nodes[place]
                if rank[child] >= 0 and intact[child] == intact[here] + 1:
                    parents[child] += step
                    if parents[child] == 0:
                        cut[count] = child
                        count += 1
    return count


@inner
def _count_again(graph: Graph, rank: Ints, hops: Hops, cut: Ints, count: int) -> None:
    found, waiting = hops.found, 0
    for i in range(count):
        found[cut[i]] = FAR
    for i in range(1, count):
        node = cut[i]
        found[node] = hops.known[node]
        for place in range(graph.start[OUT, node], graph.start[OUT, node] + graph.size[OUT, node]):
            if rank[graph.nodes[place]] >= 0:
                found[node] = min(found[node], found[graph.nodes[place]] + 1)
        if found[node] < FAR:
            hops.queue[waiting], hops.queued[node] = node, True
            waiting += 1
    spread_inward(graph, rank, hops, waiting)
