"""Adjacency lists in flat arrays, which kernels can read and edit."""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Ints, pairs
from planner.graph.jit import inline, kernel

OUT, IN = 0, 1


class Graph(NamedTuple):
    """Node v's neighbours on `side` are the `size[side, v]` entries of `nodes` from `start[side, v]`."""

    start: Ints
    size: Ints
    nodes: Ints


def build_graph(node_count: int, arcs: Ints) -> Graph:
    """Lists keep the order of `arcs`, and have room for no others."""
    arcs = pairs(arcs)
    shape = (2, node_count)
    graph = Graph(np.zeros(shape, np.int32), np.zeros(shape, np.int32), np.empty(2 * len(arcs), np.int32))
    _fill(graph, arcs)
    return graph


def empty_graph(node_count: int) -> Graph:
    """Room for every possible arc; for small graphs only."""
    start = np.arange(2 * node_count, dtype=np.int32).reshape(2, node_count) * np.int32(node_count)
    return Graph(start, np.zeros((2, node_count), np.int32), np.empty(2 * node_count**2, np.int32))


def neighbors(graph: Graph, side: int, node: int) -> Ints:
    return graph.nodes[graph.start[side, node] :][: graph.size[side, node]]


def components(node_count: int, links: Ints) -> Ints:
    """Each node's part, numbered by their first nodes. On a small graph scipy's checks take far longer."""
    part = np.arange(node_count, dtype=np.int32)
    _join(part, pairs(links))
    return part


@kernel
def _join(part: Ints, links: Ints) -> None:
    for link in range(len(links)):
        a, b = links[link, 0], links[link, 1]
        while part[a] != part[b]:  # Rem's union: each node points to an earlier one of its part
            a, b = (a, b) if part[a] > part[b] else (b, a)
            onward, part[a] = part[a], part[b]
            a = onward
    count = 0
    for node in range(len(part)):
        if part[node] == node:
            part[node], count = count, count + 1
        else:
            part[node] = part[part[node]]


@kernel
def _fill(graph: Graph, arcs: Ints) -> None:
    offset = 0
    for side in range(2):
        for arc in range(len(arcs)):
            graph.size[side, arcs[arc, side]] += 1
        for node in range(graph.size.shape[1]):
            graph.start[side, node] = offset
            offset += graph.size[side, node]
            graph.size[side, node] = 0
    for arc in range(len(arcs)):
        add_link(graph, int(arcs[arc, 0]), int(arcs[arc, 1]), False)


@inline
def add_link(graph: Graph, src: int, dst: int, both: bool) -> None:
    for _ in range(2 if both else 1):
        graph.nodes[graph.start[OUT, src] + graph.size[OUT, src]] = dst
        graph.size[OUT, src] += 1
        graph.nodes[graph.start[IN, dst] + graph.size[IN, dst]] = src
        graph.size[IN, dst] += 1
        src, dst = dst, src


@inline
def remove_link(graph: Graph, src: int, dst: int, both: bool) -> None:
    for _ in range(2 if both else 1):
        for side in range(2):
            owner, other = (src, dst) if side == OUT else (dst, src)
            graph.size[side, owner] -= 1
            last = graph.start[side, owner] + graph.size[side, owner]
            place = last
            while graph.nodes[place] != other:
                place -= 1
            graph.nodes[place] = graph.nodes[last]
        src, dst = dst, src
