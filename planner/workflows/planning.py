"""`plan`: from a site to a verified plan."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

from planner.checks.depth import depth_cautions
from planner.config.routes import with_routes
from planner.model import Environment, Ground, InputError, Plan, RelayKind, Requirement, Site, limits
from planner.model.files import StrPath
from planner.model.plan import Links, Tolerance
from planner.model.radio import DEFAULT_CONFIDENCE
from planner.model.text import caution
from planner.placement.assemble import assemble, with_address
from planner.placement.control import Control, Progress
from planner.placement.paper.spanning import METHODS, SpanningMethod
from planner.placement.place import place
from planner.placement.problem import Problem
from planner.placement.solve import solve_by_paper
from planner.radio.equipment import Radios, equip
from planner.workflows.replacing import in_place_of, network_for

DEFAULT_SEPARATION = 0.05  # of the relay range
_INDOOR_SEPARATION_M, _OUTDOOR_SEPARATION_M = 1.0, 50.0  # at most, where a range is that of a clear path
_SUSPECT_RANGE_M = 5.0


def plan(
    site: Site,
    k: int = 2,
    *,
    links: Links = "two-way",
    tolerance: Tolerance = "full",
    margin: float = 0.1,
    min_separation_m: float | None = None,
    max_hops: int | None = None,
    max_hops_after_failure: int | None = None,
    odds: float | None = None,
    spares: bool = True,
    ground: Ground | None = None,
    range_m: float | None = None,
    relay_range_m: float | None = None,
    device: StrPath | None = None,
    relay_device: StrPath | None = None,
    table_size: int | None = None,
    environment: StrPath | Environment | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    channel: int | None = None,
    tx_power_dbm: int | None = None,
    height_m: float | None = None,
    relay_height_m: float | None = None,
    gain_dbi: float | None = None,
    network: str | None = None,
    replaces: Plan | StrPath | None = None,
    pan_id: int | None = None,
    filter_frames: bool = False,
    algorithm: Literal["search", "paper"] = "search",
    spanning: str | SpanningMethod = "auto",
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    note: Callable[[str], None] | None = None,
) -> Plan:
    """Place few relays, so that the network survives any k − 1 node failures.

    The arguments are the options of `relayplan plan`; docs/api.md lists them. Once `stop` returns true, the
    search ends with its best plan so far. `note` is told where the ranges came from. A site that is mostly
    that of the plan which this one `replaces` stays its network, and becomes its next revision.
    Raises InputError for bad arguments, and NoPlanError where no plan meets the constraints.

    >>> from planner import Node, Site
    >>> site = Site((Node("a", (0, 0)), Node("b", (150, 0))))
    >>> len(plan(site, k=2, range_m=100).added_relays)
    2
    """
    ground = ground or Ground()
    requirement = Requirement(
        k, links, tolerance, margin, min_separation_m or 0.0, max_hops, odds, max_hops_after_failure
    )
    check_effort(seed, time_limit_s)
    _check_algorithm(algorithm, spanning, requirement, ground)
    radios = Radios(
        range_m,
        relay_range_m,
        device,
        relay_device,
        table_size,
        environment,
        confidence,
        channel,
        tx_power_dbm,
        height_m,
        relay_height_m,
        gain_dbi,
    )
    equipment = equip(site, radios, ground)
    if algorithm == "paper" and equipment.relay.height_m:
        raise InputError("the paper's algorithms know no antenna heights; use --algorithm search")
    tell = note or (lambda _: None)
    for line in (*equipment.notes, *_doubts(site, equipment.relay.range_m, range_m)):
        tell(line)
    if min_separation_m is None and algorithm == "search":
        requirement = replace(requirement, min_separation_m=_separation_m(equipment.relay, ground))
    shared = network_for(site, network, replaces, tell)
    shared = replace(shared, channel=equipment.channel, filter_frames=filter_frames)
    base = Plan(
        requirement,
        tuple(with_address(node, address) for address, node in enumerate(equipment.site.nodes, 1)),
        shared if pan_id is None else replace(shared, pan_id=pan_id),
        equipment.relay,
        name=site.name,
        algorithm=algorithm,
        projection=site.projection,
        crs=site.crs,
        environment=equipment.environment,
        ground=ground,
        confidence=confidence,
        spares=spares,
        gain_dbi=gain_dbi,
        sensor=equipment.sensor,
    )
    control = Control(time_limit_s, progress, stop)
    if algorithm == "paper":
        problem = Problem.of(base)
        found = assemble(base, problem, solve_by_paper(problem, spanning, control))
        if len({relay.position for relay in found.added_relays}) < len(found.added_relays):
            tell(caution("the paper stacks relays on one spot, where one accident takes them all"))
    else:
        found = place(base, seed, control)
    for line in depth_cautions(found):
        tell(line)
    return in_place_of(replaces, with_routes(found))


def _separation_m(relay: RelayKind, ground: Ground) -> float:
    most_m = _OUTDOOR_SEPARATION_M if relay.height_m else math.inf
    return min(
        DEFAULT_SEPARATION * relay.range_m, _INDOOR_SEPARATION_M if ground.walls or ground.floors else most_m
    )


def _doubts(site: Site, relay_range_m: float, range_m: float | None) -> Iterator[str]:
    if range_m is not None and all(node.range_m for node in site.nodes):
        yield caution("--range changes nothing: it serves the rows that give no range, and all give one")
    extent_m = max(
        max(axis_m) - min(axis_m) for axis_m in zip(*(n.position for n in site.nodes), strict=True)
    )
    if relay_range_m < _SUSPECT_RANGE_M and extent_m > 100 * relay_range_m:
        yield (
            caution(
                f"relays reach {relay_range_m:g} m on a site {extent_m:,.0f} m wide; "
                "ranges are in metres, not km"
            )
        )


def check_effort(seed: int, time_limit_s: float | None) -> None:
    limits.check_whole("the seed", seed, 0, 2**64 - 1)
    if time_limit_s is not None and not (math.isfinite(time_limit_s) and time_limit_s >= 0):
        raise InputError(f"the time limit must be 0 or more seconds, not {time_limit_s!r}")


def _check_algorithm(
    algorithm: str, spanning: str | SpanningMethod, requirement: Requirement, ground: Ground
) -> None:
    limits.check_choice("the algorithm", algorithm, ("search", "paper"))
    if not callable(spanning):
        limits.check_choice("the spanning method", spanning, METHODS)
    if algorithm == "search" and spanning != "auto":
        raise InputError("--spanning is a step of the paper's algorithms; add --algorithm paper")
    if algorithm == "paper" and requirement.min_odds:
        raise InputError(
            "the paper's algorithms cannot aim for odds; leave out --odds, or use --algorithm search"
        )
    if algorithm == "paper" and (
        ground != Ground() or requirement.limits_hops or requirement.min_separation_m
    ):
        raise InputError(
            "the paper's algorithms know no zones, obstacles, mounts, hop limit or separation; "
            "leave those options out, or use --algorithm search"
        )
