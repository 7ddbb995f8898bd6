"""Hop counts toward the gateways."""

from typing import NamedTuple

import numpy as np

from planner.graph.adjacency import IN, Graph
from planner.graph.arrays import Ints, Mask
from planner.graph.bfs import FAR, spread
from planner.graph.flow import NONE
from planner.graph.jit import inline, inner, kernel

_spread = inline(spread)


class Hops(NamedTuple):
    """A hop limit. Without one, `limited` is False and the kernels skip it."""

    limited: bool
    known: Ints  # hops to a gateway without the links of the graph: 0 at a gateway
    deadline: Ints  # the most hops allowed
    found: Ints
    toward: Ints  # the next hop, or NONE
    queue: Ints
    queued: Mask


def new_hops(known: Ints, deadline: Ints) -> Hops:
    found, toward, queue = np.empty((3, len(known)), np.int32)
    return Hops(
        bool((deadline < FAR).any()), known, deadline, found, toward, queue, np.zeros(len(known), bool)
    )


def hop_limit(node_count: int, gateway: Mask, sensor: Mask, max_hops: int | None) -> Hops:
    """The masks may be shorter than the graph: the nodes past them are relays."""
    known, deadline = np.full((2, node_count), FAR, np.int32)
    known[: len(gateway)][gateway] = 0
    deadline[: len(sensor)][sensor] = max_hops or FAR
    return new_hops(known, deadline)


@inner
def spread_inward(graph: Graph, rank: Ints, hops: Hops, waiting: int) -> None:
    """Lower the counts of all that send, however indirectly, to the nodes that wait in the queue."""
    start, size = graph.start[IN], graph.size[IN]
    _spread(start, size, graph.nodes, rank, hops.found, hops.toward, hops.queue, hops.queued, waiting)


@kernel
def first_late(graph: Graph, rank: Ints, hops: Hops) -> int:
    """Count hops over the nodes that are on, and give a node that misses its deadline, or NONE."""
    count = len(hops.known)
    waiting = 0
    for node in range(count):
        hops.found[node] = hops.known[node] if rank[node] >= 0 else FAR
        hops.toward[node] = NONE
        if hops.found[node] < FAR:
            hops.queue[waiting] = node
            hops.queued[node] = True
            waiting += 1
    spread_inward(graph, rank, hops, waiting)
    for node in range(count):
        if hops.found[node] > hops.deadline[node] and rank[node] >= 0:
            return node
    return NONE


def late_nodes(graph: Graph, hops: Hops, rank: Ints | None = None) -> Mask:
    rank = np.zeros(len(hops.known), np.int32) if rank is None else rank
    first_late(graph, rank, hops)
    return (hops.found > hops.deadline) & (rank >= 0)
