"""How many hops a plan's tables put between its nodes and a gateway, and where networks stop working."""

from collections.abc import Iterator

import numpy as np

from planner.graph.adjacency import Graph, build_graph
from planner.graph.arrays import Mask, pairs
from planner.graph.bfs import FAR
from planner.graph.depth import depth_of
from planner.graph.flow import NONE
from planner.model import Plan
from planner.model.text import caution, listed

# The most hops at which each still delivers; docs/placement.md says why.
_CEILINGS = {32: "TSCH", 37: "Contiki-NG's source routes", 64: "IPv6's default hop limit"}


def _roles(plan: Plan) -> tuple[Mask, Mask]:
    """The gateways, and the covered nodes."""
    roles = np.array([node.role for node in plan.nodes])
    return roles == "gateway", (roles != "relay") | (plan.requirement.tolerance == "full")


def table_depth(plan: Plan) -> tuple[int | None, int | None]:
    """`hops` and `hops_after_failure`, as `verify` gives them for a plan that holds."""
    arcs = pairs([(plan.index[src], plan.index[dst]) for src, dst in plan.table_links()])
    depth = depth_of(build_graph(len(plan.nodes), arcs), *_roles(plan))
    return (
        depth.hops if depth.hops < FAR else None,
        depth.after_failure if depth.after_failure < FAR else None,
    )


def too_deep_after_failure(plan: Plan, graph: Graph) -> str | None:
    """The worst way in which the graph misses the plan's limit on hops after a failure."""
    limit = plan.requirement.max_hops_after_failure
    if limit and all(node.role != "gateway" for node in plan.nodes):
        return "the plan limits the hops to a gateway, and has none"
    if limit is None or (depth := depth_of(graph, *_roles(plan))).after_failure <= limit:
        return None
    loss = "" if depth.failed == NONE else f" after the loss of {plan.nodes[depth.failed].id!r}"
    hops = "has no route to" if depth.after_failure == FAR else f"is {depth.after_failure} hops from"
    return f"{plan.nodes[depth.farthest].id!r} {hops} a gateway{loss}, and the limit is {limit} hops"


def depth_cautions(plan: Plan) -> Iterator[str]:
    hops, after_failure = table_depth(plan)
    worst = after_failure or hops or 0
    if passed := [most for most in _CEILINGS if worst > most]:
        when = "after one failure, " if worst != hops else ""
        option = "--max-hops-after-failure" if after_failure else "--max-hops"
        names = listed([f"{_CEILINGS[most]} ({most})" for most in passed])
        yield caution(
            f"{when}a node can be {worst} hops from a gateway, too many for {names}; "
            f"add a gateway, or plan with {option} {passed[0]}"
        )
