"""Each node's neighbours, ranked by their hops to a gateway."""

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


def next_hops(plan: Plan) -> dict[str, NextHops]:
    senders = senders_of(plan)
    hops = hop_counts(senders, (place for place, node in enumerate(plan.nodes) if node.role == "gateway"))
    onward: list[list[tuple[int, int]]] = [[] for _ in plan.nodes]
    for dst, node in enumerate(plan.nodes):
        for src in senders[dst] if hops[dst] < FAR else ():
            onward[src].append((hops[dst], int(node.address)))
    # Ties go by address, which a repair keeps, so that the ranking changes only with the hop counts.
    return {
        node.id: NextHops(tuple(address for _, address in sorted(ranked)), sum(n < own for n, _ in ranked))
        for node, own, ranked in zip(plan.nodes, hops, onward, strict=True)
    }
