"""Where each node of a finished plan sends its packets: its ranked next hops, and its shorter route."""

import heapq
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from planner.graph.bfs import FAR, hop_counts
from planner.model import Plan


class NextHops(NamedTuple):
    """Best first. The first `closer` of them are nearer to a gateway than the node itself."""

    addresses: tuple[int, ...]
    closer: int


def senders_of(plan: Plan) -> list[list[int]]:
    """For each node, the places of those whose packets it takes on. A gateway passes none on."""
    senders: list[list[int]] = [[] for _ in plan.nodes]
    for src, dst in plan.table_links():
        if plan.nodes[place := plan.index[src]].role != "gateway":
            senders[plan.index[dst]].append(place)
    return senders


def _gateways(plan: Plan) -> list[int]:
    return [place for place, node in enumerate(plan.nodes) if node.role == "gateway"]


def _ranks(plan: Plan, senders: list[list[int]]) -> list[int]:
    """Each node's hops to a gateway, but at least its `least_hops`. Some next hop always ranks lower."""
    if not any(node.least_hops for node in plan.nodes):
        return hop_counts(senders, _gateways(plan))
    ranks, heap = [FAR] * len(senders), [(0, gateway) for gateway in _gateways(plan)]
    while heap:
        rank, dst = heapq.heappop(heap)
        if ranks[dst] == FAR:
            ranks[dst] = rank
            for src in senders[dst]:
                heapq.heappush(heap, (max(rank + 1, plan.nodes[src].least_hops or 0), src))
    return ranks


def without_short_cuts(old: Plan, new: Plan) -> Plan:
    """A node that gains a shorter way keeps its rank, or the next hops of all behind it would change."""
    if _gateways(new) != [new.index.get(old.nodes[gateway].id) for gateway in _gateways(old)]:
        return replace(new, nodes=tuple(replace(node, least_hops=None) for node in new.nodes))
    before = {
        n.id: rank for n, rank in zip(old.nodes, _ranks(old, senders_of(old)), strict=True) if rank < FAR
    }
    held = replace(new, nodes=tuple(replace(node, least_hops=before.get(node.id)) for node in new.nodes))
    ranks = dict(zip(new.index, _ranks(held, senders_of(new)), strict=True))
    nodes = (
        node
        if ranks[node.id] > 1 + min((ranks[i] for i in node.sends_to), default=FAR)
        else replace(node, least_hops=None)
        for node in held.nodes
    )
    return replace(new, nodes=tuple(nodes))


def next_hops(plan: Plan) -> dict[str, NextHops]:
    senders = senders_of(plan)
    hops = _ranks(plan, senders)
    onward: list[list[tuple[int, int]]] = [[] for _ in plan.nodes]
    for dst, node in enumerate(plan.nodes):
        for src in senders[dst] if hops[dst] < FAR else ():
            onward[src].append((hops[dst], int(node.address)))
    # Ties go by address, which a repair keeps, so that the ranking changes only with the hop counts.
    return {
        node.id: NextHops(tuple(address for _, address in sorted(ranked)), sum(n < own for n, _ in ranked))
        for node, own, ranked in zip(plan.nodes, hops, onward, strict=True)
    }


def usable_routes(plan: Plan) -> dict[str, tuple[str, ...]]:
    """A table edited by hand may have lost a route's link. `verify` says so; a mote would refuse the blob."""
    return {
        n.id: n.routes if n.role != "gateway" and len(n.routes) == 2 and {*n.routes} <= {*n.sends_to} else ()
        for n in plan.nodes
    }


def first_trees(plan: Plan, routes: dict[str, tuple[str, ...]]) -> dict[str, int]:
    """For each node, the tree in which its path has fewer hops."""
    hops = [_tree_hops(plan, {src: hop[tree] for src, hop in routes.items() if hop}) for tree in range(2)]
    return {node.id: int(second < first) for node, first, second in zip(plan.nodes, *hops, strict=True)}


def loads(plan: Plan) -> Counter[str]:
    """How many other nodes send through each while none has failed: by routes, or else by best next hops."""
    routes = usable_routes(plan)
    first = first_trees(plan, routes)
    trees = [{src: hop[tree] for src, hop in routes.items() if hop} for tree in range(2)]
    if not trees[0]:
        ids = {node.address: node.id for node in plan.nodes}
        trees = [{src: ids[hop.addresses[0]] for src, hop in next_hops(plan).items() if hop.addresses}]
    total: Counter[str] = Counter()
    for number, tree in enumerate(trees):
        hops, load = _tree_hops(plan, tree), Counter[str]()
        for src in sorted(tree, key=lambda node_id: -hops[plan.index[node_id]]):
            if hops[plan.index[src]] < FAR:
                load[tree[src]] += load[src] + (first[src] == number)
        total += load
    return total


def _tree_hops(plan: Plan, tree: dict[str, str]) -> list[int]:
    children: list[list[int]] = [[] for _ in plan.nodes]
    for src, dst in tree.items():
        children[plan.index[dst]].append(plan.index[src])
    return hop_counts(children, _gateways(plan))
