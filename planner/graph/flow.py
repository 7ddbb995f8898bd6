"""Vertex-disjoint paths by augmentation, stopped at k, and Even's test on top of them.

A *demand* (source, target, limit, side) asks for k paths from `source` that share no other node. They
end at `target`; or, where that is NONE, at k distinct nodes whose rank is below `limit` (a fan).
Terminals are pairwise k-connected exactly when the first k are, and each later one has a fan to earlier
ones. A search touches only what it visits, so a check that stays local costs the same on any site.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.adjacency import Graph
from planner.graph.arrays import Counters, Ints, Mask
from planner.graph.jit import inline, inner, kernel, unsigned

NONE = -1

# Ranks other than a terminal's place in the order.
PLAIN = 2**30  # carries paths, and ends none
OFF = -1  # absent
SPARE = -2  # absent, but a search with `Flow.state[BUY]` set switches on the fewest that complete a path

# Entries of Flow.state.
STAMP, TOUCHED, PATHS, REACHED, VISITS, BUDGET, BUY, BOUGHT = range(8)


class Flow(NamedTuple):
    """One flow, and the scratch space of its searches. Each node has an entry and an exit."""

    rank: Ints
    pred: Ints  # the node before this one on its path, or NONE
    ends: Ints  # each path's last node before the target, or its end in a fan
    entered: Ints  # the stamp of the last search to reach the entry
    left: Ints  # the same for the exit
    entry_from: Ints  # whose exit led to this entry
    exit_from: Ints  # whose entry led to this exit
    queue: Ints  # the exits that the last search reached: state[REACHED] of them
    later: Ints
    touched: Ints
    bought: Ints
    state: Counters


def new_flow(node_count: int, k: int) -> Flow:
    state = np.zeros(8, np.int64)
    state[BUDGET] = PLAIN
    entered, left, entry_from, exit_from, queue, later, bought = np.zeros((7, node_count), np.int32)
    rank, pred = np.full(node_count, PLAIN, np.int32), np.full(node_count, NONE, np.int32)
    ends, touched = np.zeros(k, np.int32), np.zeros(node_count * k, np.int32)
    return Flow(rank, pred, ends, entered, left, entry_from, exit_from, queue, later, touched, bought, state)


@inline
def clear(flow: Flow) -> None:
    for place in range(flow.state[TOUCHED]):
        flow.pred[flow.touched[place]] = NONE
    flow.state[TOUCHED] = 0
    flow.state[PATHS] = 0


@inner
def augment(graph: Graph, flow: Flow, source: int, target: int, limit: int, side: int) -> bool:
    """Add one path to the flow. After a failure, the nodes entered but not left are a minimum cut."""
    state, rank, pred, queue = flow.state, flow.rank, flow.pred, flow.queue
    state[STAMP] += 1
    stamp = state[STAMP]
    direct_taken = False
    for path in range(state[PATHS]):
        direct_taken |= flow.ends[path] == source
    flow.entered[source] = flow.left[source] = stamp
    queue[0] = source
    head, tail, deferred, end = 0, 1, 0, NONE
    start, size, budget = graph.start[side], graph.size[side], state[BUDGET]
    while end == NONE and head < tail and head < budget:
        here = unsigned(queue[unsigned(head)])
        head += 1
        first = unsigned(start[here])
        last = first + unsigned(size[here])
        # A node on a path may also be left backwards, through its own entry.
        for place in range(first, last + (pred[here] != NONE)):
            node = unsigned(graph.nodes[unsigned(place)]) if place < last else here
            if flow.entered[node] == stamp or (node == target and here == source and direct_taken):
                continue
            if rank[node] < 0 and (rank[node] == OFF or state[BUY] == 0):
                continue
            flow.entered[node] = stamp
            flow.entry_from[node] = here
            onward = pred[node]
            if onward == NONE:
                if node == target or 0 <= rank[node] < limit:
                    end = node
                    break
                onward = node
            onward = unsigned(onward)
            if flow.left[onward] != stamp:
                flow.left[onward] = stamp
                flow.exit_from[onward] = node
                if rank[onward] == SPARE:
                    flow.later[deferred] = onward
                    deferred += 1
                else:
                    queue[unsigned(tail)] = onward
                    tail += 1
        if head == tail:
            for place in range(deferred):
                queue[tail + place] = flow.later[place]
            tail += deferred
            deferred = 0
    state[REACHED] = tail
    state[VISITS] += head
    if end != NONE:
        _push(flow, source, target, end)
    return end != NONE


@inline
def _push(flow: Flow, source: int, target: int, end: int) -> None:
    state = flow.state
    flow.ends[state[PATHS]] = flow.entry_from[end] if end == target else end
    state[PATHS] += 1
    node = end
    while True:
        before = flow.entry_from[node]
        if node != target:
            flow.pred[node] = before if before != node else NONE
            flow.touched[state[TOUCHED]] = node
            state[TOUCHED] += 1
            if flow.rank[node] == SPARE:
                flow.rank[node] = PLAIN
                flow.bought[state[BOUGHT]] = node
                state[BOUGHT] += 1
        if before == source:
            return
        node = flow.exit_from[before]


@kernel
def meet(graph: Graph, flow: Flow, source: int, target: int, limit: int, side: int, k: int) -> bool:
    """Start a new flow, and say whether it reaches k paths."""
    clear(flow)
    paths = 0
    while paths < k and augment(graph, flow, source, target, limit, side):
        paths += 1
    return paths == k


@inner
def short_side(graph: Graph, flow: Flow, src: int, dst: int, k: int, budget: int) -> int:
    """NONE if there are k paths; else the side of the search that failed, whose cut stays in `flow`.

    It searches from each end in turn, ever further, so that a failure costs only the cut's smaller side.
    """
    while True:
        flow.state[BUDGET] = budget
        for side in range(2):
            if meet(graph, flow, src, dst, 0, side, k):
                return NONE
            if flow.state[REACHED] < budget:
                return side
            src, dst = dst, src
        budget = min(4 * budget, PLAIN)


@kernel
def first_failure(
    graph: Graph, flow: Flow, order: Ints, k: int, sides: int, begin: int
) -> tuple[int, int, int]:
    """Even's test of the terminals `order[begin:]`, with every other node that is on ranked PLAIN.

    Gives the place, target and side of the first demand that fails, whose cut stays in `flow`; or NONE.
    `sides` is 1 for two-way links, and 2 for one-way links.
    """
    for place in range(len(order)):
        flow.rank[order[place]] = place
    failure = (NONE, NONE, NONE)
    place = begin
    while place < len(order) and failure[0] == NONE:
        for demand in range(sides * (place if place < k else 1)):
            target = int(order[demand // sides]) if place < k else NONE
            if not meet(
                graph, flow, int(order[place]), target, place if place >= k else 0, demand % sides, k
            ):
                failure = (place, target, demand % sides)
                break
        place += 1
    for place in range(len(order)):
        flow.rank[order[place]] = PLAIN
    return failure


def shuffled(terminals: Ints) -> Ints:
    """A fixed random order: the j-th terminal finds earlier ones within about n / j nodes, on any shape."""
    return np.random.default_rng(0).permutation(terminals)


def reached(flow: Flow) -> Ints:
    """The source's side of the cut of a failed search."""
    return flow.queue[: flow.state[REACHED]].copy()


def cut_mask(flow: Flow) -> Mask:
    stamp = flow.state[STAMP]
    return np.asarray((flow.entered == stamp) & (flow.left != stamp))


def paths_of(flow: Flow, source: int) -> list[list[int]]:
    """Each path from the source to its entry in `ends`."""
    paths = []
    for end in flow.ends[: flow.state[PATHS]].tolist():
        path = [end]
        while path[-1] != source:
            path.append(int(flow.pred[path[-1]]))
        paths.append(path[::-1])
    return paths
