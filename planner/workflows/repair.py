"""`repair`: a new plan that keeps what is mounted and trusts what was measured."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

from planner.checks.measured import SupportedRange, Validation
from planner.config.revisions import succeeding
from planner.config.routes import with_routes
from planner.model import Evidence, InputError, MeasuredLink, NoPlanError, Plan
from planner.model.files import StrPath
from planner.model.text import caution, listed
from planner.placement.control import Control, Progress
from planner.placement.place import place
from planner.placement.tables import tables_of
from planner.radio.links import in_range
from planner.workflows.planning import check_effort

_NO_TABLE: dict[str, Any] = dict.fromkeys(["sends_to", "hears", "spare", "routes"], ())


def repair(
    plan: Plan,
    validation: Validation | None = None,
    *,
    dead: Iterable[str] = (),
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    note: Callable[[str], None] | None = None,
) -> Plan:
    """Drop the links that failed and the `dead` nodes, and add relays to restore the guarantee.

    Every other node keeps its place and address, and as far as possible its table. `validation` is what
    `validate` found for this plan. In the result, `added_relays` are the new ones alone.
    """
    check_effort(seed, time_limit_s)
    gone = {plan.node(node_id).id for node_id in ([dead] if isinstance(dead, str) else dead)}
    if validation is not None:
        _check_same_site(plan, validation)
        if note and (silent := [node_id for node_id in validation.silent_nodes if node_id not in gone]):
            note(
                caution(
                    f"{listed(silent)} heard nobody or went unheard; name any that are broken with --dead"
                )
            )
    if plan.requirement.max_hops and all(node.id in gone for node in plan.nodes if node.role == "gateway"):
        raise NoPlanError("every gateway is dead, and the plan limits the hops to one; replace a gateway")
    base = _mounted(plan, validation, gone)
    found = place(base, seed, Control(time_limit_s, progress, stop), tables_of(plan, base))
    return succeeding(plan, with_routes(found, plan))


def check_tells_something(validation: Validation, dead: Collection[str], path: StrPath) -> None:
    """A file that judges no link is a mistake, though `repair` would only give the plan back."""
    if not dead and not validation.others and all(link.status == "not-measured" for link in validation.links):
        raise InputError(
            "no link of the plan was measured well enough to judge; see `relayplan validate`", path
        )


def _check_same_site(plan: Plan, validation: Validation) -> None:
    """Relays have the same names on every site, and a false failure would stay on record."""
    own = {node.id for node in plan.nodes if node.role != "relay"}
    unknown = [node_id for node_id in validation.unknown_nodes if node_id not in plan.evidence.dead]
    if unknown and own <= set(validation.unmeasured_nodes):
        raise InputError(
            f"the measurements name {unknown[0]!r}, which is not in the plan, and none of its "
            "sensors; they seem to be of another site"
        )


def _mounted(plan: Plan, validation: Validation | None, gone: set[str]) -> Plan:
    """The survivors as fixed nodes without tables, with the ranges and the evidence that now stand."""
    if len(gone) == len(plan.nodes):
        raise InputError("every node is listed as dead, so nothing is left to repair")
    ranges = validation.ranges if validation is not None else {}
    nodes = tuple(
        replace(node, range_m=_trusted_m(node.range_m, ranges.get(node.id)), added=False, **_NO_TABLE)
        for node in plan.nodes
        if node.id not in gone
    )
    links = {(link.src, link.dst): link for link in plan.evidence.links}
    for link in (*validation.links, *validation.others) if validation is not None else ():
        if link.status != "not-measured" and link.pdr is not None:
            rssi_dbm = None if link.rssi_dbm is None else round(link.rssi_dbm, 1)
            links[link.src, link.dst] = MeasuredLink(
                link.src, link.dst, link.status == "pass", round(link.pdr, 4), rssi_dbm
            )
    evidence = Evidence(
        tuple(link for pair, link in links.items() if gone.isdisjoint(pair) and _tells(plan, link)),
        (*plan.evidence.dead, *sorted(gone)),
        (*plan.evidence.retired_addresses, *sorted(plan.node(node_id).address for node_id in gone)),
    )
    relay_m = _trusted_m(plan.relay.range_m, validation.relay_range if validation is not None else None)
    # A separation chosen for the planned range could be out of reach of the shorter one.
    apart_m = plan.requirement.min_separation_m
    if apart_m > relay_m / 4:
        apart_m *= relay_m / plan.relay.range_m
    return replace(
        plan,
        requirement=replace(plan.requirement, min_separation_m=apart_m),
        nodes=nodes,
        relay=replace(plan.relay, range_m=relay_m),
        evidence=evidence,
        algorithm="repair",
    )


def _trusted_m(range_m: float, measured: SupportedRange | None) -> float:
    if measured is None or not measured.well_supported or measured.supported_range_m is None:
        return range_m
    return min(range_m, measured.supported_range_m)


def _tells(plan: Plan, link: MeasuredLink) -> bool:
    """A failure beyond the range says nothing new, and a trace holds one for nearly every pair."""
    if not {link.src, link.dst} <= plan.index.keys():
        return False
    return link.good or in_range(plan.node(link.src), plan.node(link.dst))
