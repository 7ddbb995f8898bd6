"""Walks a plan's routes, to find any single failure that would stop a packet on both."""

from collections.abc import Iterator

import numpy as np

from planner.checks.cuts import terminals_of
from planner.graph.arrays import Ints, Mask, among, ints, pairs, where
from planner.graph.flow import NONE
from planner.graph.jit import kernel
from planner.model import Plan

_LOOPS = -2


def route_problems(plan: Plan, arcs: Ints) -> Iterator[str]:
    """`arcs` are the links that count. A plan without any routes has no problem with them."""
    if not any(node.routes for node in plan.nodes):
        return
    ids = [node.id for node in plan.nodes]
    gateway = np.array([node.role == "gateway" for node in plan.nodes])
    covered = np.isin(np.arange(len(ids)), terminals_of(plan))
    trees = np.full((2, len(ids)), NONE, np.int32)
    faults = []
    for place, node in enumerate(plan.nodes):
        if gateway[place] and node.routes:
            faults.append(f"{node.id!r} is a gateway, but has routes")
        elif not gateway[place] and (node.routes or covered[place]) and len(node.routes) != 2:
            faults.append(f"{node.id!r} needs a route in each of two trees, but has {len(node.routes)}")
        elif node.routes:
            trees[:, place] = [plan.index.get(hop, place) for hop in node.routes]
    for number, tree in enumerate(trees):
        routed = where(tree != NONE)
        for src in routed[~among(pairs(np.column_stack([routed, tree[routed]])), arcs)]:
            hop = plan.nodes[src].routes[number]
            faults.append(f"{ids[src]!r} routes through {hop!r}, but has no sound link to it")
    if faults:  # walks would only repeat these, for every node behind them
        yield from dict.fromkeys(faults)
        return
    shared, marks = ints(np.full(len(ids), NONE)), ints(np.full((2, len(ids)), NONE))
    # Over two-way links a packet changes trees where it meets the failure, so relays on its way count too.
    if plan.requirement.links == "two-way":
        front = where(covered)
        while len(front):
            hops = trees[:, front].ravel()
            front = np.unique(hops[(hops != NONE) & ~covered[hops]])
            covered[front] = True
    _walk(trees, where(covered & ~gateway), gateway, marks, shared)
    for src in where(shared != NONE):
        if shared[src] == _LOOPS:
            yield f"a route of {ids[src]!r} never reaches a gateway"
        else:
            yield f"both routes of {ids[src]!r} fail with the loss of {ids[shared[src]]!r}"


@kernel
def _walk(trees: Ints, sources: Ints, gateway: Mask, marks: Ints, shared: Ints) -> None:
    """For each source, a node that both of its paths need. An only gateway does not count."""
    gateways = 0
    for node in range(len(gateway)):
        gateways += gateway[node]
    for src in sources:
        for tree in range(2):
            node = src
            while not gateway[node] and shared[src] == NONE:
                marks[tree, node] = src
                node = trees[tree, node]
                if node == NONE or marks[tree, node] == src:
                    shared[src] = _LOOPS
                elif tree and marks[0, node] == src and not (gateway[node] and gateways == 1):
                    shared[src] = node
            if shared[src] == NONE:
                marks[tree, node] = src
