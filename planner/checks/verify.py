"""Rechecks a plan from its positions and tables."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from planner.checks import cuts
from planner.checks.depth import too_deep_after_failure
from planner.checks.mounts import free_mounts, seat
from planner.checks.routes import route_problems
from planner.graph.adjacency import Graph, build_graph
from planner.graph.arrays import Ints, among, ints, pairs, where
from planner.graph.bfs import FAR
from planner.graph.depth import depth_of
from planner.inputs.surroundings.sources import source_notes
from planner.model import ALLOWANCE_M, Plan
from planner.radio.links import LinkModel, link_model_of

_COORDINATES_WITHIN_M = 0.5


@dataclass(frozen=True)
class Verdict:
    """What `verify` found; true when the plan holds.

    `paths` is the number of disjoint paths that every covered pair has, counted up to k, and `cut` shows
    why it is not higher. `cut_off` are the nodes that have lost the rest of the network.

    `hops` is the most hops from a covered node to a gateway, and `hops_after_failure` the most after the
    worst single failure, of any node but an only gateway. Each is None if a covered node then has no route.
    `unchecked` says what could not be checked against the files that the plan rests on.
    """

    holds: bool
    paths: int
    problems: tuple[str, ...] = ()
    cut: cuts.Cut | None = None
    cut_off: tuple[str, ...] = ()
    hops: int | None = field(default=None, compare=False)
    hops_after_failure: int | None = field(default=None, compare=False)
    unchecked: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.holds


def verify(plan: Plan, without: Iterable[str] = ()) -> Verdict:
    """Check that the tables fit, that their links can exist, and that those alone meet the requirement.

    With `without`, those nodes have died, and the plan holds if the covered survivors all reach each other.
    """
    dead = {plan.node(node_id).id for node_id in ([without] if isinstance(without, str) else without)}
    link_model = link_model_of(plan)
    arcs, problems = sound_links(plan, link_model)
    problems += _table_problems(plan)
    problems += _misplaced_relays(plan, link_model)
    problems += _stale_coordinates(plan)
    arcs = arcs[~np.isin(arcs, [plan.index[node_id] for node_id in dead]).any(axis=1)]
    graph = build_graph(len(plan.nodes), arcs)
    terminals = cuts.terminals_of(plan, dead)

    paths, cut = plan.requirement.k, None
    while paths and (smaller := next(cuts.cuts_of(plan, graph, terminals, paths), None)):
        paths, cut = len(smaller.nodes) + smaller.direct, smaller
    if paths < (1 if dead else plan.requirement.k):
        problems.insert(0, str(cut))
    if not dead:
        limit = plan.requirement.max_hops
        problems += [
            f"{i!r} is more than {limit} hops from a gateway" for i in cuts.late_sensors(plan, graph)
        ]
        problems += filter(None, [too_deep_after_failure(plan, graph)])
        problems += route_problems(plan, arcs)
    cut_off = cuts.cut_off(plan, arcs, terminals) if paths == 0 else []
    hops, after_failure = _depth(plan, graph, terminals, dead)
    return Verdict(
        not problems,
        paths,
        tuple(problems),
        cut,
        tuple(cut_off),
        hops,
        after_failure,
        tuple(source_notes(plan)),
    )


def _depth(plan: Plan, graph: Graph, terminals: Ints, dead: set[str]) -> list[int | None]:
    gateway = np.array([node.role == "gateway" for node in plan.nodes])
    covered = np.isin(np.arange(len(gateway)), terminals)
    on = np.array([node.id not in dead for node in plan.nodes])
    depth = depth_of(graph, gateway, covered, on)
    return [count if count < FAR else None for count in (depth.hops, depth.after_failure)]


def sound_links(plan: Plan, link_model: LinkModel) -> tuple[Ints, list[str]]:
    """The table links that both ends list and that can exist, and what is wrong with the others."""
    index, ids = plan.index, [node.id for node in plan.nodes]
    sent = pairs([(src, index[dst]) for src, node in enumerate(plan.nodes) for dst in node.sends_to])
    heard = pairs([(index[src], dst) for dst, node in enumerate(plan.nodes) for src in node.hears])
    listed = among(sent, heard)
    problems = [f"{ids[a]!r} sends to {ids[b]!r}, whose table does not hear it" for a, b in sent[~listed]]
    problems += [
        f"{ids[b]!r} hears {ids[a]!r}, whose table does not send to it" for a, b in heard[~among(heard, sent)]
    ]
    arcs = sent[listed]
    if link_model.two_way:
        mutual = among(arcs, arcs[:, ::-1])
        problems += [f"the link from {ids[a]!r} to {ids[b]!r} has no way back" for a, b in arcs[~mutual]]
    works = link_model.carries(arcs)
    broken = arcs[~works]
    problems += [
        f"the link from {ids[a]!r} to {ids[b]!r} {fault}"
        for (a, b), fault in zip(broken, link_model.faults(broken), strict=True)
    ]
    arcs = arcs[works]
    return (arcs[among(arcs, arcs[:, ::-1])] if link_model.two_way else arcs), problems


def _table_problems(plan: Plan) -> Iterator[str]:
    for node in plan.nodes:
        if (size := len(node.neighbors)) > node.table_size:
            yield f"{node.id!r} has {size} neighbours, but its table holds {node.table_size}"
        for other in node.spare:
            if node.id not in plan.node(other).spare:
                yield f"{node.id!r} has {other!r} as a spare, whose table does not have it as one"


def _misplaced_relays(plan: Plan, link_model: LinkModel) -> Iterator[str]:
    added = ints([place for place, node in enumerate(plan.nodes) if node.added])
    if len(added) == 0:
        return
    ids, relays_m = [node.id for node in plan.nodes], link_model.positions_m[added]
    if link_model.zones is not None:
        yield from (f"{ids[i]!r} is in a keep-out zone" for i in added[link_model.zones.kept_out(relays_m)])
        yield from (
            f"{ids[i]!r} is outside the allowed area" for i in added[link_model.zones.not_allowed(relays_m)]
        )
        yield from (
            f"{ids[i]!r} stands on an obstacle" for i in added[link_model.zones.on_obstacle(relays_m)]
        )
    for fault, misplaced in link_model.paths.misplaced(relays_m).items() if link_model.paths else ():
        yield from (f"{ids[i]!r} {fault}" for i in added[misplaced])
    if (least_m := plan.requirement.min_separation_m) > 0 and len(link_model) > 1:
        gaps_m, nearest = cKDTree(link_model.positions_m).query(relays_m, k=2)
        for i in where(gaps_m[:, 1] < least_m - ALLOWANCE_M):
            other = nearest[i, int(nearest[i, 0] == added[i])]
            yield f"{ids[added[i]]!r} is {gaps_m[i, 1]:.6g} m from {ids[other]!r}, under {least_m:.6g} m"
    if plan.ground.mounts:
        free = free_mounts([node for node in plan.nodes if not node.added], plan.ground.mounts)
        for relay, mount in zip(plan.added_relays, seat(plan.added_relays, free), strict=True):
            if mount is None:
                yield f"{relay.id!r} is not on a mount of its own"


def _stale_coordinates(plan: Plan) -> Iterator[str]:
    """Links are checked on `position`, but an installer walks to `lat` and `lon`."""
    if plan.projection is None:
        return
    from planner.inputs.projection import to_plane

    placed = [
        (node, (node.lat, node.lon)) for node in plan.nodes if node.lat is not None and node.lon is not None
    ]
    for (node, _), spot_m in zip(
        placed, to_plane(plan.projection, [pair for _, pair in placed]), strict=True
    ):
        if not (off_m := math.dist(spot_m, (*node.position, 0.0)[:2])) <= _COORDINATES_WITHIN_M:
            yield f"the lat and lon of {node.id!r} lie {off_m:.6g} m from its position"
