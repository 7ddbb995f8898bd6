"""The cuts that a fractional plan leaves too thin, by maximum flows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Floats, Ints, Mask, ints, where
from planner.graph.flow import NONE
from planner.graph.jit import inner, kernel, unsigned

SLACK = 0.02  # of a relay; a cut that lacks less is not worth a row
_UNIT = 1000  # flows are in whole numbers


class _Network(NamedTuple):
    """Each node has an entry, and then an exit. The arcs from one begin at its `first`."""

    first: Ints
    head: Ints
    twin: Ints  # the arc back
    room: Ints
    left: Ints  # of the room, with the flow so far
    drain: Ints  # the arc to the sink from each fixed node
    via: Ints  # the arc by which each end's search came
    queue: Ints
    links_back: Ints  # to nodes that have had their turn


def thin_cuts(
    arcs: Ints, covered: Mask, shares: Floats, k: int, rng: np.random.Generator
) -> Iterator[tuple[Mask, Mask]]:
    """Sets of nodes, the first of which reaches the second only through fewer than k others.

    A fixed node counts 1. The relays follow them, and count their `shares`. Each covered node in turn sends
    to those before it, and gives the cuts nearest to each end.
    """
    fixed, count = len(covered), len(covered) + len(shares)
    nodes, sink = np.arange(count), 2 * count
    tails = np.concatenate([nodes[:fixed] + count, nodes, arcs[:, 0] + count])
    heads = np.concatenate([np.full(fixed, sink), nodes + count, arcs[:, 1]])
    units = np.concatenate(
        [np.repeat([0, 1], fixed), shares, np.full(len(arcs), k + 1), np.zeros(len(tails))]
    )
    tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    order = np.argsort(tails, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    room = ints(units[order] * _UNIT + 0.5)
    network = _Network(
        ints(np.searchsorted(tails[order], np.arange(sink + 2))),
        ints(heads[order]),
        ints(np.roll(place, len(place) // 2)[order]),
        room,
        room.copy(),
        ints(place[:fixed]),
        np.zeros((2, sink + 1), np.int32),
        np.zeros(sink + 1, np.int32),
        np.zeros(fixed, np.int32),
    )
    waiting, turn = rng.permutation(where(covered)), 0
    while (turn := _next_thin(network, waiting, turn, k)) != NONE:
        for near in (network.via[0] != NONE, network.via[1] == NONE):
            yield near[count:sink], ~near[:count] & ~near[count:sink]


@kernel
def _next_thin(network: _Network, waiting: Ints, turn: int, k: int) -> int:
    """The turn after the next one that finds a thin cut, which stays in `via`; or NONE."""
    count, links_back = len(network.queue) // 2, network.links_back
    while turn < len(waiting):
        best = turn  # the best linked goes first, since k links to earlier nodes spare it a flow
        for place in range(turn, len(waiting)):
            best = place if links_back[waiting[place]] > links_back[waiting[best]] else best
        node = waiting[best]
        waiting[best] = waiting[turn]
        thin = turn > 0 and links_back[node] < k and _is_thin(network, node + count, int((k - SLACK) * _UNIT))
        network.room[network.drain[node]] = (k + 1) * _UNIT
        for arc in range(network.first[node], network.first[node + 1]):
            other = network.head[arc] - count
            if other == node and turn == 0:
                network.room[arc] += k * _UNIT
            elif other < len(links_back):
                links_back[other] += 1
        turn += 1
        if thin:
            return turn
    return NONE


@inner
def _is_thin(network: _Network, source: int, wanted: int) -> bool:
    left, twin, via, sink = network.left, network.twin, network.via[0], len(network.queue) - 1
    for arc in range(len(left)):
        left[arc] = network.room[arc]
    while wanted > 0 and _search(network, source, sink, 0):
        more, node = wanted, sink
        while node != source:
            more, node = min(more, left[via[node]]), network.head[twin[via[node]]]
        wanted, node = wanted - more, sink
        while node != source:
            left[via[node]] -= more
            left[twin[via[node]]] += more
            node = network.head[twin[via[node]]]
    return wanted > 0 and not _search(network, sink, source, 1)


@inner
def _search(network: _Network, start: int, goal: int, backwards: int) -> bool:
    via, queue = network.via[backwards], network.queue
    for node in range(len(via)):
        via[node] = NONE
    via[start], queue[0], done, size = 0, start, 0, 1
    while done < size and via[goal] == NONE:
        here = unsigned(queue[done])
        done += 1
        for arc in range(unsigned(network.first[here]), network.first[here + 1]):
            there = unsigned(network.head[arc])
            if via[there] == NONE and network.left[unsigned(network.twin[arc]) if backwards else arc] > 0:
                via[there], queue[size] = arc, there
                size += 1
    return bool(via[goal] != NONE)
