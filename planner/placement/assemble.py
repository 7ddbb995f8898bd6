"""Turns a solution into the nodes of a plan: names, addresses, tables and coordinates."""

import math
from collections.abc import Collection, Iterable
from dataclasses import fields, replace
from itertools import count, islice

import numpy as np

from planner.checks.odds import odds_of
from planner.checks.verify import verify
from planner.graph.arrays import Floats, Ints, ints, pairs
from planner.model import Node, Plan, PlanNode, RelayplanError
from planner.model.radio import DEFAULT_TABLE_SIZE, DEFAULT_TX_POWER_DBM
from planner.placement.problem import Problem
from planner.placement.slack import least_slack_m, strays_m
from planner.placement.solve import Solution
from planner.placement.spots import settle
from planner.placement.tables import Tables, fill_tables
from planner.radio.links import LinkModel
from planner.radio.paths import ground_losses


def with_address(node: Node, address: int) -> PlanNode:
    own = {each.name: getattr(node, each.name) for each in fields(Node)}
    own["table_size"] = node.table_size or DEFAULT_TABLE_SIZE
    own["tx_power_dbm"] = DEFAULT_TX_POWER_DBM if node.tx_power_dbm is None else node.tx_power_dbm
    return PlanNode(**own, address=address)


def assemble(base: Plan, problem: Problem, solution: Solution, old: Tables | None = None) -> Plan:
    """`base`, whose nodes are the problem's, with the solution's relays, tables and odds; verified."""
    fixed = len(base.nodes)
    # Numbered from west to east, relays are easy to find on a map.
    order = np.lexsort(solution.relays_m.T[::-1])
    links = ints(np.concatenate([np.arange(fixed), fixed + np.argsort(order)]))[solution.links]
    link_model = problem.with_relays(solution.relays_m[order])
    nodes = [
        *base.nodes,
        *_relay_nodes(base, problem, link_model.positions_m[fixed:], _strays_m(problem, link_model, links)),
    ]
    tables = fill_tables(problem, link_model, links, old)
    ids = [node.id for node in nodes]
    spares = pairs(np.stack([tables.spares, tables.spares[:, ::-1]], axis=1))
    lists = (_neighbors(ids, arcs) for arcs in (tables.arcs, tables.arcs[:, ::-1], spares))
    tabled = tuple(
        replace(node, sends_to=sends_to, hears=hears, spare=spare)
        for node, sends_to, hears, spare in zip(nodes, *lists, strict=True)
    )
    least_db = link_model.weaker_margin_db(links[links.max(axis=1) >= fixed]).min(initial=np.inf)
    plan = replace(
        base,
        nodes=tabled,
        lower_bound=solution.lower_bound,
        bound_spots=solution.bound_spots,
        slack_m=None if link_model.paths else _rounded_down_m(least_slack_m(link_model, fixed, links)),
        slack_db=round(float(least_db), 2) if math.isfinite(least_db) else None,
    )
    if link_model.paths and plan.ground.terrain:
        plan = replace(plan, ground_losses=ground_losses(plan, link_model.paths, link_model.antennas))
    if not (verdict := verify(plan)):
        raise RelayplanError(
            f"the plan failed its own check ({verdict.problems[0]}); please report this fault"
        )
    odds, risks = odds_of(plan)
    return replace(plan, odds=odds, risks=risks)


def _strays_m(problem: Problem, link_model: LinkModel, links: Ints) -> Floats:
    fixed = len(problem.link_model)
    if link_model.paths is None:
        return strays_m(link_model, fixed, links)
    return settle.strays_m(problem, link_model.positions_m[fixed:], links)


def _neighbors(ids: list[str], arcs: Ints) -> list[tuple[str, ...]]:
    found: list[list[str]] = [[] for _ in ids]
    for src, dst in arcs.tolist():
        found[src].append(ids[dst])
    return list(map(tuple, found))


def _relay_nodes(base: Plan, problem: Problem, relays_m: Floats, stray_m: Floats) -> list[PlanNode]:
    kind, taken = base.relay, {*(node.address for node in base.nodes), *base.evidence.retired_addresses}
    addresses = (address for address in count(1) if address not in taken)
    names = _free_names([*base.index, *base.evidence.retired_ids], len(relays_m))
    places: Iterable[tuple[float | None, float | None]] = [(None, None)] * len(relays_m)
    if base.projection and len(relays_m):
        from planner.inputs.projection import to_lat_lon

        places = to_lat_lon(base.projection, relays_m.tolist())
    paths = problem.link_model.paths
    mounts: dict[tuple[float, ...], list[str]] = {}
    for mount in reversed(problem.mounts):
        mounts.setdefault(tuple(mount.position), []).append(mount.id)
    return [
        PlanNode(
            name,
            tuple(position_m),
            role="relay",
            range_m=kind.range_m,
            lat=lat,
            lon=lon,
            device=kind.device,
            table_size=kind.table_size,
            tx_power_dbm=kind.tx_power_dbm,
            height_m=paths.height_at_m(position_m) if paths and kind.height_m else None,
            address=next(addresses),
            added=True,
            mount=mounts[tuple(position_m)].pop() if mounts else None,
            stray_m=_rounded_down_m(room_m),
        )
        for name, position_m, (lat, lon), room_m in zip(
            names, relays_m.tolist(), places, stray_m, strict=True
        )
    ]


def _free_names(taken: Collection[str], wanted: int) -> list[str]:
    folded = {name.casefold() for name in taken}
    return list(islice((f"R{number}" for number in count(1) if f"r{number}" not in folded), wanted))


def _rounded_down_m(length_m: float) -> float | None:
    return max(0, math.floor(length_m * 1000)) / 1000 if math.isfinite(length_m) else None
