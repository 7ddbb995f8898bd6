"""Judges the depth of the whole site with a window's relays in it: a shortcut may help far away."""

from typing import NamedTuple

import numpy as np

from planner.graph.adjacency import IN, OUT, Graph, add_link, build_graph
from planner.graph.arrays import Floats, Ints, ints, pairs
from planner.graph.flow import NONE, VISITS
from planner.graph.jit import inner
from planner.graph.shallow import DepthLimit, overshoot
from planner.placement.search.discs.topology import Topology, is_mutual, take_fitting


class Whole(NamedTuple):
    """The site's links, with room for those of the window's relays. Unless it is `watched`, it is empty."""

    watched: bool
    modest: int  # hops that cost nothing
    graph: Graph
    fixed_size: Ints
    number: Ints  # of each of the window's nodes in the site
    rank: Ints
    limit: DepthLimit


def new_whole(arcs: Ints, nodes: Ints, relays: Ints, limit: DepthLimit, modest: int, watched: bool) -> Whole:
    """`nodes` are the window's fixed ones."""
    count, number = len(limit.covered), ints(np.concatenate([nodes, relays]))
    moves = np.zeros(count, bool)
    moves[relays] = True
    outside = arcs[~moves[arcs[:, 0]] & ~moves[arcs[:, 1]]] if watched else pairs([])
    room = pairs(np.column_stack([relays.repeat(len(number)), np.tile(number, len(relays))]))
    graph = build_graph(count, np.concatenate([outside, room, room[:, ::-1]]) if watched else outside)
    size = ints([np.bincount(outside[:, side], minlength=count) for side in (OUT, IN)])
    return Whole(watched, modest, graph, size, number, np.zeros(count, np.int32), limit)


@inner
def judge_depth(whole: Whole, t: Topology, at: Floats, count: int) -> tuple[int, float]:
    """The hops past the limit, and `routing.depth_cost`, over the links that fit."""
    if not whole.watched:
        return 0, 0.0
    graph, found = whole.graph, whole.limit.hops.found
    for node in range(len(found)):
        graph.size[OUT, node], graph.size[IN, node] = whole.fixed_size[OUT, node], whole.fixed_size[IN, node]
    for relay in range(t.fixed, len(whole.number)):
        whole.rank[whole.number[relay]] = 0 if relay < count else NONE
    for link in range(take_fitting(t, at, count, 0.0)):
        src, dst = t.links[link, 0], t.links[link, 1]
        add_link(graph, whole.number[src], whole.number[dst], is_mutual(t, src, dst))
    over, cost = overshoot(graph, whole.rank, whole.limit), 0.0
    for node in range(len(found)):
        if whole.limit.covered[node] and whole.rank[node] >= 0 and found[node] > whole.modest:
            cost += float(found[node] - whole.modest) ** 2
    t.flow.state[VISITS] += len(found)
    return over, cost
