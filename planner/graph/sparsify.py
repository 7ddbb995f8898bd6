"""Reverse deletion: the fewest links, by a given preference, that keep every pair's paths up to k."""

import numpy as np

from planner.graph.adjacency import IN, OUT, Graph, add_link, build_graph, remove_link
from planner.graph.arrays import Ints, Mask, ints, pairs, where
from planner.graph.flow import (
    BUDGET,
    NONE,
    Flow,
    first_failure,
    meet,
    new_flow,
    short_side,
    shuffled,
)
from planner.graph.jit import kernel
from planner.graph.separations import is_connected, separations

_FEW_LINKS = 5000
_MANY_LINKS = 150_000
_NEARBY = 256  # nodes that a search visits before it counts as global


def link_graph(node_count: int, links: Ints, two_way: bool) -> Graph:
    """A two-way link is listed once in `links`."""
    return build_graph(node_count, np.stack([links, links[:, ::-1]], axis=1) if two_way else links)


def sparsify(
    node_count: int, links: Ints, k: int, two_way: bool, forced: int = 0, minimal: bool = True
) -> Mask:
    """Which of `links`, listed best first, to keep. The first `forced` stay whatever they add.

    A link goes when its ends have k paths without it, since no cut of fewer than k nodes can then need it.
    Unless the result must be `minimal`, a link stays if only far or later ones could replace it.
    """
    kept = np.zeros(len(links), bool)
    links = _enough(node_count, pairs(links), k, two_way, forced + 2 * k * node_count)
    graph = link_graph(node_count, links, two_way)
    graph.size[:] = 0
    _sparsify(graph, new_flow(node_count, k), links, kept, k, two_way, forced, minimal)
    return kept


def _enough(node_count: int, links: Ints, k: int, two_way: bool, least: int) -> Ints:
    """Once the first links give every pair its paths, as they soon do in a crowd, the rest add nothing."""
    while max(2 * least, _FEW_LINKS) < len(links):
        if is_connected(link_graph(node_count, links[:least], two_way), ints(range(node_count)), k, two_way):
            return links[:least]
        least *= 2
    return links


def among_the_first(links: Ints, count: int) -> Mask:
    """Whether each link is one of the first `count` at one of its ends."""
    ends = links.ravel()
    order = np.argsort(ends, kind="stable")
    place = np.empty(len(ends), int)
    place[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    return np.asarray(place.reshape(-1, 2).min(axis=1) < count)


def shortlist(node_count: int, links: Ints, terminals: Ints, k: int, two_way: bool) -> Ints:
    """Of very many links, each node's best few, and the best across each cut that those leave."""
    if len(links) <= _MANY_LINKS:
        return links
    listed, before = among_the_first(links, (4 * k + 8) * (2 - two_way)), 0
    while listed.sum() > before:
        before, others = listed.sum(), where(~listed)
        src, dst = links[others].T
        for found in separations(link_graph(node_count, links[listed], two_way), terminals, k, two_way):
            side = np.zeros(node_count, np.int8)
            side[found.side], side[found.cut] = 1, -9
            outward = side[src] - side[dst]
            across = abs(outward) == 1 if two_way else outward == (1 if found.direction == OUT else -1)
            listed[others[across][: 20 * k]] = True
    return pairs(links[listed])


def sparsify_among(node_count: int, links: Ints, terminals: Ints, k: int, two_way: bool, tried: Mask) -> Mask:
    """The same for paths between terminals only, over the `tried` links. Each costs a whole Even's test."""
    links = pairs(links)
    kept = ~tried
    graph = link_graph(node_count, links, two_way)
    _sparsify_among(graph, new_flow(node_count, k), links, kept, shuffled(terminals), k, two_way)
    return kept


@kernel
def _sparsify(
    graph: Graph, flow: Flow, links: Ints, kept: Mask, k: int, two_way: bool, forced: int, minimal: bool
) -> None:
    # Adding first, with nearby searches only, keeps the graph that the exact pass works on sparse.
    flow.state[BUDGET] = _NEARBY
    for link in range(len(links)):
        src, dst = links[link, 0], links[link, 1]
        short = min(graph.size[OUT, src], graph.size[IN, dst]) < k
        if link < forced or short or not meet(graph, flow, src, dst, 0, OUT, k):
            kept[link] = True
            add_link(graph, src, dst, two_way)
    for link in range(len(links) - 1 if minimal else -1, forced - 1, -1):
        src, dst = links[link, 0], links[link, 1]
        if kept[link] and min(graph.size[OUT, src], graph.size[IN, dst]) > k:
            remove_link(graph, src, dst, two_way)
            kept[link] = short_side(graph, flow, src, dst, k, _NEARBY) != NONE
            if kept[link]:
                add_link(graph, src, dst, two_way)


@kernel
def _sparsify_among(
    graph: Graph, flow: Flow, links: Ints, kept: Mask, order: Ints, k: int, two_way: bool
) -> None:
    for link in range(len(links) - 1, -1, -1):
        if not kept[link]:
            remove_link(graph, links[link, 0], links[link, 1], two_way)
            kept[link] = first_failure(graph, flow, order, k, 1 if two_way else 2, 1)[0] != NONE
            if kept[link]:
                add_link(graph, links[link, 0], links[link, 1], two_way)
