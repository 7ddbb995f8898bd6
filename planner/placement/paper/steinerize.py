"""Steinerization: the straight chain of relays that makes an edge a path (the paper's section II-B)."""

import numpy as np

from planner.graph.arrays import Floats, Ints, floats
from planner.model import ALLOWANCE_M, InputError
from planner.model.limits import MAX_NODES
from planner.radio.links import LinkModel


def end_hops_m(link_model: LinkModel, edges: Ints, relay_reach_m: float) -> tuple[Floats, Floats]:
    """The longest first and last hops: λ and ω for two-way edges, T(u) and T(relay) for one-way ones."""
    if link_model.two_way:
        ends_m = np.minimum(link_model.reach_m[edges], relay_reach_m)
        return ends_m[:, 0], ends_m[:, 1]
    return link_model.reach_m[edges[:, 0]], np.full(len(edges), relay_reach_m)


def weights(link_model: LinkModel, edges: Ints, relay_reach_m: float) -> Floats:
    """The relays that each edge takes: Equation 1 or 2. An edge that is not a link takes at least one."""
    first_m, last_m = end_hops_m(link_model, edges, relay_reach_m)
    between_m = link_model.lengths_m(edges) - first_m - last_m - ALLOWANCE_M / 2
    weight = np.maximum(np.ceil(between_m / relay_reach_m), 0) + 1
    linked = link_model.carries(edges) & (not link_model.two_way or link_model.carries(edges[:, ::-1]))
    return floats(np.where(linked, 0, weight))


def check_room(link_model: LinkModel, relay_count: float, relay_reach_m: float) -> None:
    """Refuse, before they are allocated, more relays than a plan can address."""
    if len(link_model) + relay_count > MAX_NODES:
        extent_m = float(np.linalg.norm(np.ptp(link_model.positions_m, axis=0)))
        raise InputError(
            f"this would take about {relay_count:,.0f} relays, and a plan holds at most {MAX_NODES:,} "
            f"nodes: the site spans {extent_m:,.0f} m and relays reach {relay_reach_m:g} m. Ranges and "
            "positions must be in metres; check --range and --relay-range"
        )


def steinerize(link_model: LinkModel, edges: Ints, counts: Floats, relay_reach_m: float) -> list[Floats]:
    """Each edge's relays, where the paper puts them."""
    check_room(link_model, counts.sum(), relay_reach_m)
    chains = []
    first_m, last_m = end_hops_m(link_model, edges, relay_reach_m)
    for (u, v), count, length_m, near_m, far_m in zip(
        edges, counts.astype(int), link_model.lengths_m(edges), first_m, last_m, strict=True
    ):
        near_m = min(near_m, length_m)  # the paper's λ can lie beyond v, and out of v's range
        if link_model.two_way:
            along_m = np.linspace(near_m, max(near_m, length_m - far_m), count)
        else:
            along_m = np.linspace(near_m, length_m, count, endpoint=False)
        shares = along_m[:, None] / (length_m or 1.0)
        chains.append(
            link_model.positions_m[u] + shares * (link_model.positions_m[v] - link_model.positions_m[u])
        )
    return chains
