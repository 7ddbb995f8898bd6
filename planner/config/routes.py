"""Gives each node a next hop in each of two trees, whose paths to a gateway share no node."""

from dataclasses import replace

import numpy as np

from planner.checks.routes import route_problems
from planner.graph.arrays import Ints, pairs
from planner.graph.trees import NO_HOP, Trees, independent_trees
from planner.model import Plan, RelayplanError
from planner.radio.links import link_model_of

_LEAST_CHANCE = 0.01
_RISK_HOPS = 2.0  # a link that is e times less likely to work costs as much as this many more hops
_SOUND_MARGIN_DB = 30.0
_WEAKNESS_HOPS = 0.25  # what a link with no margin costs more than a sound one, so that strength breaks ties


def with_routes(plan: Plan, earlier: Plan | None = None) -> Plan:
    """A plan that holds, with routes if it has a gateway and k is 2 or more.

    As many as possible are those of `earlier`. If that plan did without routes, so does this one, since
    adding them would mean a push to every mote.
    """
    gateways = [place for place, node in enumerate(plan.nodes) if node.role == "gateway"]
    did_without = earlier is not None and _needs_routes(earlier) and not any(n.routes for n in earlier.nodes)
    if did_without or not _needs_routes(plan):
        return replace(plan, nodes=tuple(replace(node, routes=()) for node in plan.nodes))
    links = pairs([(plan.index[src], plan.index[dst]) for src, dst in plan.table_links()])
    arcs = _costs(plan, links[~np.isin(links[:, 0], gateways)])  # a gateway passes nothing on
    ids = [node.id for node in plan.nodes]
    sinks = gateways
    if len(gateways) == 1:
        # Both paths must end at an only gateway, so it is their last links that they may not share.
        for src in [src for src, costs in enumerate(arcs) if gateways[0] in costs]:
            arcs[src][len(arcs)] = arcs[src].pop(gateways[0])
            arcs.append({})
            ids.append(ids[gateways[0]])
        sinks = list(range(len(plan.nodes), len(arcs)))
    old: Trees | None = None
    if earlier is not None and any(node.routes for node in earlier.nodes):
        old = [NO_HOP] * len(arcs), [NO_HOP] * len(arcs)
        for node in earlier.nodes:
            if node.id in plan.index:
                src = plan.index[node.id]
                places = {ids[dst]: dst for dst in arcs[src]}
                for tree, hop in zip(old, node.routes, strict=False):
                    tree[src] = places.get(hop, NO_HOP)
    trees = independent_trees(arcs, sinks, old)
    routes = [tuple(ids[hop] for hop in hops if hop != NO_HOP) for hops in zip(*trees, strict=True)]
    plan = replace(plan, nodes=tuple(replace(n, routes=r) for n, r in zip(plan.nodes, routes, strict=False)))
    if problem := next(route_problems(plan, links), None):
        raise RelayplanError(f"the routes failed their own check ({problem}); please report this fault")
    return plan


def _needs_routes(plan: Plan) -> bool:
    return plan.requirement.k >= 2 and any(node.role == "gateway" for node in plan.nodes)


def _costs(plan: Plan, links: Ints) -> list[dict[int, float]]:
    """Each link costs one hop, and more the weaker it is."""
    link_model = link_model_of(plan)
    chance = link_model.probability(links)
    if link_model.two_way:
        chance = np.minimum(chance, link_model.probability(links[:, ::-1]))
    weakness = 1 - np.clip(link_model.weaker_margin_db(links) / _SOUND_MARGIN_DB, 0, 1)
    costs = 1 - _RISK_HOPS * np.log(np.maximum(chance, _LEAST_CHANCE)) + _WEAKNESS_HOPS * weakness
    arcs: list[dict[int, float]] = [{} for _ in plan.nodes]
    for (src, dst), cost in zip(links.tolist(), costs.tolist(), strict=True):
        arcs[src][dst] = cost
    return arcs
