"""Chooses the links that the guarantee rests on, so that they fit the tables."""

import heapq
from collections import defaultdict
from dataclasses import replace

import numpy as np

from planner.graph.adjacency import OUT, neighbors
from planner.graph.arrays import Floats, Ints, Mask, among, both_ways, ints, pairs, where
from planner.graph.bfs import FAR
from planner.graph.hops import late_nodes
from planner.graph.separations import is_connected
from planner.graph.shallow import shortcuts
from planner.graph.sparsify import link_graph, shortlist, sparsify, sparsify_among
from planner.placement.problem import Problem
from planner.radio.links import LinkModel

_EXACT_UP_TO = 2000  # nodes for which partial tolerance drops every link that only relays need
_EFFORT_LINKS = 400_000  # summed over the tries at fitting the tables


def by_preference(problem: Problem, link_model: LinkModel, arcs: Ints, kept: Ints) -> Ints:
    """Measured links, then those in `kept`, then those between fixed nodes; the most slack first in each.

    After a survey, links at nodes whose tables change anyway go ahead, and then the likeliest.
    A two-way link is listed once.
    """
    links = arcs[arcs[:, 0] < arcs[:, 1]] if link_model.two_way else arcs
    apart = abs(links[:, 0] - links[:, 1])  # ties in plain number order would make hubs
    measured = among(links, link_model.good) & (
        not link_model.two_way or among(links[:, ::-1], link_model.good)
    )
    at_relay = links.max(axis=1, initial=0) >= len(problem.link_model)
    keys: list[Floats | Ints | Mask] = [apart, -link_model.slack_m(links)]
    if len(link_model.good) and link_model.budget is not None:
        disturbed = np.isin(links, kept[~among(kept, arcs)]).sum(axis=1)
        keys += [np.where(at_relay, 0, -link_model.weaker_margin_db(links)), -disturbed]
    return links[np.lexsort((*keys, at_relay, ~among(links, kept), ~measured))]


def overfull(problem: Problem, node_count: int, links: Ints) -> Ints:
    """The entries that these links take past each table's size; below zero where there is room."""
    return ints(np.bincount(both_ways(links)[:, 0], minlength=node_count) - problem.table_sizes(node_count))


def needed_links(problem: Problem, node_count: int, links: Ints) -> Ints:
    """A minimal subset of `links`, which are best first. It may overfill a table, if no try avoids that."""
    best = chosen = _choose(problem, node_count, links)
    excess = overfull(problem, node_count, chosen)
    least, toll, rng = excess.clip(0).sum(), np.zeros(node_count), np.random.default_rng(0)
    if least == 0:
        return chosen
    own_cost = _pair_ranks(links) + ~among(links, links[:, ::-1]) * (not problem.two_way)
    for _ in range(min(200, 4 + _EFFORT_LINKS // (len(links) + 1))):
        if least == 0:
            break
        # Links at a node that overflowed go last, more so each time; a link's two directions stay together.
        toll = (toll + np.sign(excess) * np.where(excess > 0, 0.5, 0.05) * rng.random(node_count)).clip(0)
        cost = toll[links].sum(axis=1) + own_cost
        chosen = _choose(problem, node_count, links[np.argsort(cost, kind="stable")])
        excess = overfull(problem, node_count, chosen)
        if excess.clip(0).sum() < least:
            best, least = chosen, excess.clip(0).sum()
    return best


def _pair_ranks(links: Ints) -> Floats:
    """From 0 to 1 in the order given, with both directions at the place of the first."""
    _, first, pair = np.unique(np.sort(links, axis=1), axis=0, return_index=True, return_inverse=True)
    return np.asarray(first[pair.ravel()] / len(links))


def _choose(problem: Problem, node_count: int, links: Ints) -> Ints:
    chosen, depth = _connecting(problem, node_count, links), problem.depth_limit(node_count)
    if not depth.limited:
        return chosen
    return np.concatenate([chosen, shortcuts(chosen, links[~among(links, chosen)], problem.two_way, depth)])


def _connecting(problem: Problem, node_count: int, links: Ints) -> Ints:
    problem = replace(problem, max_depth=None)
    k, two_way = problem.k, problem.two_way
    terminals = where(problem.covered(node_count))
    few = shortlist(node_count, links, terminals, k, two_way)
    chosen, routes = few[sparsify(node_count, few, k, two_way)], pairs([])
    if problem.requirement.max_hops and _late(problem, node_count, chosen).any():
        routes = _routes(problem, node_count, links, chosen)
        links = np.concatenate([routes, few[~among(few, routes)]])
        chosen = links[sparsify(node_count, links, k, two_way, forced=len(routes))]
    if problem.full or is_connected(
        link_graph(node_count, chosen, two_way), ints(range(node_count)), k, two_way
    ):
        return chosen
    tried = np.arange(len(chosen)) >= len(routes)
    if problem.requirement.max_hops and len(routes) == 0:
        tried &= ~among(chosen, _routes(problem, node_count, chosen, chosen))
    if node_count > _EXACT_UP_TO:
        tried &= (overfull(problem, node_count, chosen)[chosen] > 0).any(axis=1)
    return chosen[sparsify_among(node_count, chosen, terminals, k, two_way, tried)]


def _late(problem: Problem, node_count: int, links: Ints) -> Mask:
    return late_nodes(link_graph(node_count, links, problem.two_way), problem.hops(node_count))


def _routes(problem: Problem, node_count: int, links: Ints, favoured: Ints) -> Ints:
    """Links that bring every sensor to a gateway in time: few, favoured, strong, and where there is room."""
    graph, hops = link_graph(node_count, links, problem.two_way), problem.hops(node_count)
    late_nodes(graph, hops)
    fewest, limit = hops.found.tolist(), problem.requirement.max_hops or FAR
    price = dict(
        zip(map(tuple, links.tolist()), 2 - among(links, favoured) + 2 * _pair_ranks(links), strict=True)
    )
    if problem.two_way:
        price |= {(dst, src): cost for (src, dst), cost in price.items()}
    room = problem.table_sizes(node_count).tolist()
    known = hops.known.tolist()
    behind: defaultdict[int, set[int]] = defaultdict(set)
    sensors = where(hops.deadline < FAR)
    for sensor in sensors[np.argsort(-hops.found[sensors], kind="stable")].tolist():
        frontier: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, (sensor,))]
        reached_in: dict[int, int] = {}
        while True:
            cost, used, path = heapq.heappop(frontier)
            here = path[-1]
            if known[here] + used <= limit:
                break
            if reached_in.get(here, FAR) <= used:
                continue
            reached_in[here] = used
            for there in neighbors(graph, OUT, here).tolist():
                if used + 1 + fewest[there] <= limit and used + 1 < reached_in.get(there, FAR):
                    crowding = 1000 if min(room[here], room[there]) <= 0 else 4 / room[there]
                    step = 0 if here in behind[there] else price[here, there] + crowding
                    heapq.heappush(frontier, (cost + step, used + 1, (*path, there)))
        for src, dst in zip(path[-2::-1], path[:0:-1], strict=True):
            room[src] -= src not in behind[dst]
            room[dst] -= src not in behind[dst]
            behind[dst].add(src)
            _lower(known, behind, dst)
    routes = pairs([(src, dst) for dst, sources in behind.items() for src in sources])
    return links[among(links, both_ways(routes) if problem.two_way else routes)]


def _lower(hops: list[int], behind: dict[int, set[int]], node: int) -> None:
    stack = [node]
    while stack:
        here = stack.pop()
        for src in behind.get(here, ()):
            if hops[here] + 1 < hops[src]:
                hops[src] = hops[here] + 1
                stack.append(src)
