"""Draws of a graph whose links work by chance, and the small cuts that each draw leaves.

The whole graph has a sparse subgraph, the certificate, that meets the requirement. A draw still does if the
ends of each certificate link that failed have k paths without it, so most draws cost a few local searches.
"""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from planner.graph.adjacency import IN, OUT, Graph, add_link
from planner.graph.arrays import Counters, Floats, Ints, Mask, floats, ints, where
from planner.graph.flow import (
    BUDGET,
    NONE,
    PLAIN,
    REACHED,
    STAMP,
    TOUCHED,
    Flow,
    first_failure,
    new_flow,
    short_side,
    shuffled,
)
from planner.graph.hops import Hops, first_late, late_nodes
from planner.graph.jit import inline, inner, kernel
from planner.graph.sparsify import link_graph

_NEARBY = 16  # nodes that a search visits before it tries from the other end
_BATCH_LINKS = 200_000  # summed over the draws: less is not worth a thread
_MOST_BATCHES = 4
_LEVELS = 2**16  # of a normal draw


class Chances(NamedTuple):
    """Link i works if `margins[i] + own + ends > 0`: one standard normal draw of its own, and one for each
    end times that node's `spreads`. Links with the same `pair` share their own draw.
    """

    links: Ints  # a two-way link is listed once
    pair: Ints
    margins: Floats
    spreads: Floats
    certificate: Ints  # places in `links`
    two_way: bool


@dataclass(frozen=True)
class Failures:
    """One row a cut: without the nodes in `cuts`, those in `sides` cannot send to the rest, or hear it.

    A draw that breaks only the hop limit has a row too, for the place where its route grew longer.
    """

    draws: int
    failed: int
    late: int  # of the failed draws, those that break only the hop limit
    sides: csr_array
    cuts: csr_array
    sending: Mask


class _Work(NamedTuple):
    graph: Graph
    flow: Flow
    normal: Floats  # the quantiles that draws are taken from
    ends: Floats
    works: Mask
    planned: Ints  # each node's hops over the certificate, and its next hop
    found: Ints  # for each cut: the side, two counts, and then the nodes of the side and of the cut
    counts: Counters  # draws, failed, late, entries of `found`


def sample_failures(
    chances: Chances, covered: Mask, k: int, hops: Hops, draws: int, seed: int, every_cut: bool = False
) -> Failures:
    """Each failed draw gives one cut, or with `every_cut` one for each place where it is short of paths."""
    count, links = len(covered), chances.links
    late_nodes(link_graph(count, links[chances.certificate], chances.two_way), hops)
    order = shuffled(where(covered))

    def sample(first: int, last: int) -> tuple[Counters, list[tuple[int, Ints, Ints]]]:
        work, own_hops, rows = _new_work(chances, count, k, hops), deepcopy(hops), []
        work.counts[0] = first
        while work.counts[0] < last:
            work.counts[3] = 0
            _sample(chances, work, covered, order, k, own_hops, last, seed % 2**31, every_cut)
            rows += _rows(work.found[: work.counts[3]].copy())
        return work.counts, rows

    batches = min(_MOST_BATCHES, 1 + draws * len(links) // _BATCH_LINKS)
    ends = [draws * batch // batches for batch in range(batches + 1)]
    with ThreadPoolExecutor(batches) as workers:
        counts, found = zip(*(workers.map if batches > 1 else map)(sample, ends, ends[1:]), strict=True)
    rows, (_, failed, late, _) = list(chain(*found)), np.sum(counts, axis=0).tolist()
    sides, cuts = _matrix([row[1] for row in rows], count), _matrix([row[2] for row in rows], count)
    return Failures(draws, failed, late, sides, cuts, np.array([row[0] == OUT for row in rows], bool))


def _new_work(chances: Chances, count: int, k: int, hops: Hops) -> _Work:
    return _Work(
        link_graph(count, chances.links, chances.two_way),
        new_flow(count, k),
        _quantiles(),
        np.zeros(count),
        np.zeros(len(chances.links), bool),
        ints([hops.found, hops.toward]),
        np.empty(4 * count + 2**18, np.int32),
        np.zeros(4, np.int64),
    )


@cache
def _quantiles() -> Floats:
    return floats(ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS))


def _rows(found: Ints) -> list[tuple[int, Ints, Ints]]:
    rows, place = [], 0
    while place < len(found):
        side, inside, cut = found[place : place + 3].tolist()
        place += 3 + inside + cut
        rows.append((side, found[place - cut - inside : place - cut], found[place - cut : place]))
    return rows


def _matrix(rows: list[Ints], columns: int) -> csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(starts[-1]), np.concatenate([ints([]), *rows]), starts), (len(rows), columns))


@kernel
def _sample(
    chances: Chances,
    work: _Work,
    covered: Mask,
    order: Ints,
    k: int,
    hops: Hops,
    draws: int,
    seed: int,
    every_cut: bool,
) -> None:
    """Stops early once half of `found` is full."""
    counts, flow, certificate = work.counts, work.flow, chances.certificate
    while counts[0] < draws and 2 * counts[3] < len(work.found):
        _draw(chances, work, (seed << 31) + counts[0])
        counts[0] += 1
        failed = doubt = False
        for step in range(len(certificate)):
            link = certificate[(step + counts[0] * 7919) % len(certificate)]  # so that no place comes first
            if work.works[link]:
                continue
            src, dst = chances.links[link, 0], chances.links[link, 1]
            side = short_side(work.graph, flow, src, dst, k, _NEARBY)
            if side == NONE:
                continue
            if _parts_covered(flow, covered, len(order)):
                failed = True
                _record(work, side)
                if not every_cut:
                    break
            else:
                doubt = True
        if doubt and not failed:
            flow.state[BUDGET] = PLAIN
            side = first_failure(work.graph, flow, order, k, 1 if chances.two_way else 2, 1)[2]
            if side != NONE:
                failed = True
                _record(work, side)
        late = first_late(work.graph, flow.rank, hops) if hops.limited and not failed else NONE
        if late != NONE:
            failed = True
            counts[2] += 1
            _record_detour(work, hops, late)
        counts[1] += failed


@inner
def _draw(chances: Chances, work: _Work, draw: int) -> None:
    graph, key = work.graph, _mixed(draw)
    for node in range(len(work.ends)):
        graph.size[OUT, node] = graph.size[IN, node] = 0
        work.ends[node] = chances.spreads[node] * work.normal[_mixed(key - 1 - node) & (_LEVELS - 1)]
    for link in range(len(chances.links)):
        src, dst = chances.links[link, 0], chances.links[link, 1]
        own = work.normal[_mixed(key + int(chances.pair[link])) & (_LEVELS - 1)]
        work.works[link] = chances.margins[link] + own + work.ends[src] + work.ends[dst] > 0
        if work.works[link]:
            add_link(graph, src, dst, chances.two_way)


@inline
def _mixed(key: int) -> int:
    """A hash, so that a link's draw does not depend on which other links there are."""
    bits = np.uint64(key & 0x7FFFFFFFFFFFFFFF) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits >> np.uint64(2)) >> 8)


@inner
def _parts_covered(flow: Flow, covered: Mask, covered_count: int) -> bool:
    """Whether the cut of the search that failed has covered nodes on both of its sides."""
    inside = in_cut = 0
    for node in flow.queue[: flow.state[REACHED]]:
        inside += covered[node]
    for node in flow.touched[: flow.state[TOUCHED]]:
        in_cut += covered[node] and _in_cut(flow, node)  # may count one twice, which only leaves a doubt
    return inside > 0 and inside + in_cut < covered_count


@inline
def _in_cut(flow: Flow, node: int) -> bool:
    return bool(flow.entered[node] == flow.state[STAMP] and flow.left[node] != flow.state[STAMP])


@inner
def _record(work: _Work, side: int) -> None:
    flow, found, first = work.flow, work.found, work.counts[3]
    if first + 3 + len(work.ends) > len(found):
        return
    end = first + 3
    for node in flow.queue[: flow.state[REACHED]]:
        found[end] = node
        end += 1
    for node in flow.touched[: flow.state[TOUCHED]]:
        if _in_cut(flow, node):
            flow.entered[node] = 0  # it may be listed again
            found[end] = node
            end += 1
    found[first], found[first + 1] = side, flow.state[REACHED]
    found[first + 2] = end - first - 3 - flow.state[REACHED]
    work.counts[3] = end


@inner
def _record_detour(work: _Work, hops: Hops, late: int) -> None:
    """The side is the node that lost its planned route. A relay helps it only by a link three hops nearer."""
    found, first = work.found, work.counts[3]
    if first + 3 + len(work.ends) > len(found):
        return
    node = late
    while work.planned[1, node] != NONE and hops.found[work.planned[1, node]] >= work.planned[0, node]:
        node = work.planned[1, node]
    found[first], found[first + 1], found[first + 3] = OUT, 1, node
    end = first + 4
    for other in range(len(work.ends)):
        if other != node and hops.found[other] > hops.found[node] - 3:
            found[end] = other
            end += 1
    found[first + 2] = end - first - 4
    work.counts[3] = end
