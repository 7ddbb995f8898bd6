"""Limits on a network's depth, intact and after any single failure, and the links that keep them."""

from typing import NamedTuple

import numpy as np

from planner.graph.adjacency import Graph, add_link, remove_link
from planner.graph.arrays import Ints, Mask, ints, pairs
from planner.graph.bfs import FAR
from planner.graph.depth import worst_failure
from planner.graph.flow import NONE
from planner.graph.hops import Hops, new_hops
from planner.graph.jit import kernel
from planner.graph.sparsify import link_graph


class DepthLimit(NamedTuple):
    """The most hops from a covered node to a gateway; FAR is no limit."""

    limited: bool
    intact: int
    after_failure: int
    covered: Mask
    hops: Hops  # its deadlines are those after a failure
    scratch: Ints


def depth_limit(gateway: Mask, covered: Mask, intact: int | None, after_failure: int | None) -> DepthLimit:
    after = int(after_failure or FAR)
    hops = new_hops(ints(np.where(gateway, 0, FAR)), ints(np.where(covered, after, FAR)))
    scratch = np.empty((3, len(covered)), np.int32)
    return DepthLimit(bool(intact or after_failure), int(intact or FAR), after, covered, hops, scratch)


@kernel
def overshoot(graph: Graph, rank: Ints, limit: DepthLimit) -> int:
    """Zero within the limit, and more beyond it. Leaves the intact counts in `limit.hops`."""
    stop = limit.after_failure if limit.after_failure < FAR else NONE
    intact, worst, _, _ = worst_failure(graph, rank, limit.covered, limit.hops, limit.scratch, stop)
    return max(0, intact - limit.intact) + max(0, worst - limit.after_failure)


def fatal_failure(graph: Graph, rank: Ints, limit: DepthLimit) -> int | None:
    """A node whose loss leaves another too deep; NONE if it takes no loss, and None within the limit."""
    if limit.after_failure == FAR:
        return None
    _, worst, failed, _ = worst_failure(
        graph, rank, limit.covered, limit.hops, limit.scratch, limit.after_failure
    )
    return failed if worst > limit.after_failure else None


def shortcuts(links: Ints, others: Ints, two_way: bool, limit: DepthLimit) -> Ints:
    """A minimal subset of `others`, which are best first, that brings `links` within the limit.

    Its worst link is as good as can be. All of them are given if even that is not enough.
    """
    others, count = pairs(others), len(limit.covered)
    graph = link_graph(count, np.concatenate([links, others]), two_way)
    kept = np.ones(len(others), bool)
    _drop_worst_first(graph, np.zeros(count, np.int32), limit, others, two_way, kept)
    return others[kept]


@kernel
def _drop_worst_first(
    graph: Graph, rank: Ints, limit: DepthLimit, links: Ints, two_way: bool, kept: Mask
) -> None:
    """Most links can go, so they are tried in runs, which grow while that works."""
    end, run = len(links), len(links)
    while end > 0:
        begin = max(0, end - run)
        for link in range(begin, end):
            remove_link(graph, links[link, 0], links[link, 1], two_way)
        needed = overshoot(graph, rank, limit) > 0
        for link in range(begin, end):
            kept[link] = needed
            if needed:
                add_link(graph, links[link, 0], links[link, 1], two_way)
        run = (end - begin + 1) // 2 if needed else 2 * (end - begin)
        if not needed or end - begin == 1:
            end = begin
