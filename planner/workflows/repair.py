"""`repair`: a new plan that keeps what is mounted and trusts what was measured."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from planner.checks.depth import depth_cautions
from planner.checks.measured import Validation
from planner.config.revisions import succeeding
from planner.config.routes import with_routes
from planner.config.visits import with_visits
from planner.model import InputError, NoPlanError, Plan
from planner.model.files import StrPath
from planner.model.radio import DEFAULT_FADE_MARGIN_DB
from planner.model.text import caution, listed
from planner.placement.control import Control, Progress
from planner.placement.place import place
from planner.placement.tables import tables_of
from planner.workflows.evidence import informed, without
from planner.workflows.planning import check_effort
from planner.workflows.trim import trimmed


def repair(
    plan: Plan,
    validation: Validation | None = None,
    *,
    dead: Iterable[str] = (),
    trim: bool = False,
    fade_margin_db: float | None = None,
    pinned: Iterable[str] = (),
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    note: Callable[[str], None] | None = None,
) -> Plan:
    """Drop the links that failed and the `dead` nodes, and add relays to restore the guarantee.

    Every other node keeps its place and address, and as far as possible its table. `validation` is what
    `validate` found for this plan. In the result, `added_relays` are the new ones alone.
    With `trim`, the relays that measured links make needless go as well, but for the `pinned`; the result's
    `evidence.removed` ends with them. The links that it rests on keep `fade_margin_db` (2) above the floor.
    """
    check_effort(seed, time_limit_s)
    gone, pins = _ids(plan, dead), _ids(plan, pinned)
    if not trim and (pins or fade_margin_db is not None):
        raise InputError("--pin and --fade-margin serve a trim; add --trim")
    if both := sorted(gone & pins):
        raise InputError(f"{both[0]!r} is both dead and pinned")
    if len(gone) == len(plan.nodes):
        raise InputError("every node is listed as dead, so nothing is left to repair")
    if validation is not None:
        _check_same_site(plan, validation)
        if note and (silent := [node_id for node_id in validation.silent_nodes if node_id not in gone]):
            note(
                caution(
                    f"{listed(silent)} heard nobody or went unheard; name any that are broken with --dead"
                )
            )
    if plan.requirement.limits_hops and all(node.id in gone for node in plan.nodes if node.role == "gateway"):
        raise NoPlanError("every gateway is dead, and the plan limits the hops to one; replace a gateway")
    base, control = mounted(plan, validation, gone), Control(time_limit_s, progress, stop)
    tell = note or (lambda _: None)
    if not trim:
        found = place(base, seed, control, tables_of(plan, base))
    elif any(link.good for link in base.evidence.links):
        margin_db = DEFAULT_FADE_MARGIN_DB if fade_margin_db is None else fade_margin_db
        found = trimmed(plan, base, pins, margin_db, seed, control, tell)
    else:
        raise InputError("a trim rests on measured links, and none has passed; give a survey's links file")
    for line in depth_cautions(found):
        tell(line)
    return following(plan, found)


def following(old: Plan, new: Plan) -> Plan:
    """`new` as the next plan of a mounted network: with its routes, its revision and the motes to visit."""
    return with_visits(old, succeeding(old, with_routes(new, old)))


def mounted(plan: Plan, validation: Validation | None, dead: Collection[str] = ()) -> Plan:
    """The survivors as fixed nodes without tables, with the ranges and the evidence that now stand.

    A trim's fade margin is there to be used up, so it binds no later repair.
    """
    links = tuple(replace(link, weak=False) if link.weak else link for link in plan.evidence.links)
    plan = replace(plan, evidence=replace(plan.evidence, links=links, fade_margin_db=0.0), algorithm="repair")
    return without(plan if validation is None else informed(plan, validation, dead), dead)


def _ids(plan: Plan, given: Iterable[str]) -> set[str]:
    return {plan.node(node_id).id for node_id in ([given] if isinstance(given, str) else given)}


def check_tells_something(validation: Validation, dead: Collection[str], path: StrPath) -> None:
    """A file that judges no link is a mistake, though `repair` would only give the plan back."""
    if not dead and not validation.others and all(link.status == "not-measured" for link in validation.links):
        raise InputError(
            "no link of the plan was measured well enough to judge; see `relayplan validate`", path
        )


def _check_same_site(plan: Plan, validation: Validation) -> None:
    """Relays have the same names on every site, and a false failure would stay on record."""
    own = {node.id for node in plan.nodes if node.role != "relay"}
    unknown = [node_id for node_id in validation.unknown_nodes if node_id not in plan.evidence.retired_ids]
    if unknown and own <= set(validation.unmeasured_nodes):
        raise InputError(
            f"the measurements name {unknown[0]!r}, which is not in the plan, and none of its "
            "sensors; they seem to be of another site"
        )
