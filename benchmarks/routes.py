"""How short and how stable routes are, and what they cost: `python -m benchmarks.routes`."""

import time
from dataclasses import replace
from functools import partial
from statistics import mean

import networkx as nx
import numpy as np
from scipy import optimize, sparse

import planner
from planner import Node, Plan, Site
from planner.config.routes import with_routes

RANGE_M = 100.0
REPAIRS = 12


def square(count: int, side_m: float) -> Site:
    points = np.random.default_rng(count).uniform(0, side_m, (count, 2)).tolist()
    sensors = (Node(f"s{i}", tuple(point), RANGE_M) for i, point in enumerate(points))
    return Site((Node("gw", (side_m / 2, side_m / 2), RANGE_M, "gateway"), *sensors))


def path_hops(plan: Plan, src: str, tree: int) -> int:
    hops = 0
    while routes := plan.node(src).routes:
        src, hops = routes[tree], hops + 1
    return hops


def least_pair_hops(plan: Plan, src: str) -> int:
    """The two disjoint paths that this node would have if no other mattered."""
    graph: nx.DiGraph[tuple[str, int]] = nx.DiGraph()
    graph.add_edges_from((((node.id, 0), (node.id, 1)) for node in plan.nodes), capacity=1)
    graph.add_edges_from((((a, 1), (b, 0)) for a, b in plan.table_links()), capacity=1, weight=1)
    graph.nodes[src, 1]["demand"], graph.nodes["gw", 0]["demand"] = -2, 2
    return int(nx.min_cost_flow_cost(graph))


def fewest_changes(old: Plan, new: Plan) -> int:
    """A proven floor, for any low-high order, on the old nodes whose routes a repair must change."""
    count, index = len(new.nodes), new.index
    links = [(a, b) for a, b in new.table_links() if a != "gw"]
    # Columns: each node's place in the order; whether it changes; whether each link is in each tree.
    column = {(tree, link): 2 * count + 2 * i + tree for i, link in enumerate(links) for tree in (0, 1)}
    rows: list[tuple[dict[int, float], float]] = []  # each sum is at least its number
    for (tree, (a, b)), chosen in column.items():
        if b != "gw":
            rows.append(({index[a]: 1 - 2 * tree, index[b]: 2 * tree - 1, chosen: -count - 1}, -count))
        elif tree:
            rows.append(({chosen: -1, chosen - 1: -1}, -1))
    for node in new.nodes[1:]:
        for tree in (0, 1):
            rows.append(({column[tree, (node.id, dst)]: 1 for dst in node.sends_to}, 1))
            if node.id in old.index:
                kept = column.get((tree, (node.id, old.node(node.id).routes[tree])))
                rows.append(({count + index[node.id]: 1} | ({kept: 1} if kept else {}), 1))
    matrix = sparse.lil_array((len(rows), 2 * count + len(column)))
    for row, (terms, _) in enumerate(rows):
        matrix[row, list(terms)] = list(terms.values())
    kind = np.repeat([0, 1, 2], [count, count, len(column)])
    solve = partial(
        optimize.milp,
        kind == 1,
        constraints=optimize.LinearConstraint(matrix, [least for _, least in rows]),
        bounds=optimize.Bounds(0, np.where(kind, 1, count)),
        options={"time_limit": 3},
    )
    floor = solve(integrality=kind > 0).mip_dual_bound
    return int(np.ceil((solve().fun if floor is None else floor) - 1e-6))  # out of time: the relaxation's


def lengths_and_times() -> None:
    print("| nodes | first path / shortest | both / shortest pair | routes, s | plan, s | verify, s |")
    for count in (100, 1000, 7000):
        began_s = time.process_time()
        plan = planner.plan(square(count, 1.3 * RANGE_M * count**0.5), time_limit_s=20)
        planned_s = time.process_time()
        with_routes(plan)
        routed_s = time.process_time()
        assert planner.verify(plan)
        verified_s = time.process_time()
        sample = [node.id for node in plan.nodes[1 : count : count // (20 if count < 5000 else 3)]]
        hops = [[path_hops(plan, src, tree) for tree in (0, 1)] for src in sample]
        shortest = dict(nx.single_target_shortest_path_length(plan.to_networkx(), "gw"))
        first = mean(map(min, hops)) / mean(shortest[src] for src in sample)
        both = mean(map(sum, hops)) / mean(least_pair_hops(plan, src) for src in sample)
        times = f"{routed_s - planned_s:.2f} | {planned_s - began_s:.1f} | {verified_s - routed_s:.2f}"
        print(f"| {len(plan.nodes):,} | {first:.2f} | {both:.2f} | {times} |", flush=True)


def repairs() -> None:
    """The plans have paths to spare, so a repair must reroute and cannot just replace the dead node."""
    print("| links | nodes | old nodes whose routes change, in all repairs | floor | if made afresh |")
    for links in ("two-way", "one-way"):
        old = planner.plan(square(30, 7 * RANGE_M), 3, links=links, time_limit_s=2)
        old = replace(old, requirement=replace(old.requirement, k=2))
        totals = np.zeros(3, int)
        for dead in old.nodes[1 :: len(old.nodes) // REPAIRS][:REPAIRS]:
            new = planner.repair(old, dead=[dead.id], time_limit_s=0.3)
            ours, afresh = (
                sum(node.id in old.index and node.routes != old.node(node.id).routes for node in each.nodes)
                for each in (new, with_routes(new))
            )
            totals += (ours, fewest_changes(old, new), afresh)
        print(f"| {links} | {len(old.nodes)} | {' | '.join(map(str, totals))} |", flush=True)


if __name__ == "__main__":
    repairs()
    lengths_and_times()
