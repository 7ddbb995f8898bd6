"""What a survey adds to a plan: measured links, shorter ranges, and the site's own law."""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress

from planner.checks.measured import SupportedRange, Validation
from planner.checks.measured.laws import outcomes_of
from planner.graph.arrays import pairs
from planner.model import MeasuredLink, Plan
from planner.radio.bands import band_of
from planner.radio.calibration import calibrate
from planner.radio.devices import find_device
from planner.radio.floors import measured_floor_dbm
from planner.radio.links import LEAST_CHANCE, in_range, link_model_of

# Where nothing was measured, the floor is assumed from what 802.15.4 motes showed in the Grenoble traces.
_USUAL_FLOOR_DBM = -90.0
_DATASHEET_HOPE_DB = 10.0


def informed(plan: Plan, validation: Validation, dead: Collection[str] = ()) -> Plan:
    """The plan with all that the survey tells of its nodes but the `dead`. Its tables may no longer hold."""
    links = {(link.src, link.dst): link for link in plan.evidence.links}
    for link in (*validation.links, *validation.others):
        if link.status != "not-measured" and link.pdr is not None:
            rssi_dbm = None if link.rssi_dbm is None else round(link.rssi_dbm, 1)
            links[link.src, link.dst] = MeasuredLink(
                link.src, link.dst, link.status == "pass", round(link.pdr, 4), rssi_dbm
            )
    alive = plan.index.keys() - dead
    known = tuple(link for (src, dst), link in links.items() if src in alive and dst in alive)
    plan = replace(plan, evidence=replace(plan.evidence, links=known))
    calibration = calibrate(plan, *_floor(plan, validation))
    plan = replace(plan, evidence=replace(plan.evidence, calibration=calibration))
    return _with_ranges(replace(plan, evidence=replace(plan.evidence, links=_telling(plan))), validation)


def without(plan: Plan, dead: Collection[str] = (), removed: Collection[str] = ()) -> Plan:
    """The other nodes as mounted ones with no tables. Those that leave retire their names and addresses."""
    gone, old = {*dead, *removed}, plan.evidence
    learned = old.calibration
    evidence = replace(
        old,
        links=tuple(link for link in old.links if link.src not in gone and link.dst not in gone),
        dead=(*old.dead, *sorted(dead)),
        removed=(*old.removed, *removed),
        retired_addresses=(*old.retired_addresses, *sorted(plan.node(each).address for each in gone)),
        calibration=learned and replace(learned, nodes=tuple(n for n in learned.nodes if n.id not in gone)),
    )
    nodes = tuple(
        replace(node, added=False, sends_to=(), hears=(), spare=(), routes=())
        for node in plan.nodes
        if node.id not in gone
    )
    return replace(plan, nodes=nodes, evidence=evidence)


def _floor(plan: Plan, validation: Validation) -> tuple[float, bool]:
    """The level that margins count from, and whether it was measured."""
    earlier = plan.evidence.calibration
    outcomes = outcomes_of((link, 0) for link in (*validation.links, *validation.others))
    for floor_dbm in (
        validation.laws.passing_dbm if validation.laws else measured_floor_dbm(outcomes, None),
        earlier.floor_dbm if earlier and earlier.floor_measured else None,
        plan.environment.floor_dbm if plan.environment else None,
    ):
        if floor_dbm is not None:
            return floor_dbm, True
    band = band_of(plan.network.channel)
    devices = (find_device(name) for name in {node.device for node in plan.nodes} if name)
    hoped_dbm = [each.radio_in(band).sensitivity_dbm for each in devices if each and band in each.bands]
    assumed_dbm = max(hoped_dbm) + _DATASHEET_HOPE_DB if hoped_dbm else _USUAL_FLOOR_DBM
    passed_dbm = [link.rssi_dbm for link in plan.evidence.links if link.good and link.rssi_dbm is not None]
    return min([assumed_dbm, *passed_dbm]), False


def _telling(plan: Plan) -> tuple[MeasuredLink, ...]:
    """A trace holds a failure for nearly every pair. One that never had a chance says nothing new."""
    model, links = link_model_of(plan), plan.evidence.links
    assert model.budget is not None
    arcs = pairs([(plan.index[link.src], plan.index[link.dst]) for link in links])
    likely = model.budget.probability(model.predicted_margin_db(arcs), arcs) >= LEAST_CHANCE / 10
    listed = {*plan.table_links(), *plan.spare_links()}
    sure = [
        link.good or (link.src, link.dst) in listed or in_range(plan.node(link.src), plan.node(link.dst))
        for link in links
    ]
    return tuple(compress(links, likely | sure if links else ()))


def _with_ranges(plan: Plan, validation: Validation) -> Plan:
    nodes = tuple(
        replace(node, range_m=_trusted_m(node.range_m, validation.ranges.get(node.id))) for node in plan.nodes
    )
    relay_m = _trusted_m(plan.relay.range_m, validation.relay_range)
    # A separation chosen for the planned range could be out of reach of the shorter one.
    apart_m = plan.requirement.min_separation_m
    if apart_m > relay_m / 4:
        apart_m *= relay_m / plan.relay.range_m
    requirement = replace(plan.requirement, min_separation_m=apart_m)
    return replace(plan, requirement=requirement, nodes=nodes, relay=replace(plan.relay, range_m=relay_m))


def _trusted_m(range_m: float, measured: SupportedRange | None) -> float:
    if measured is None or not measured.well_supported or measured.supported_range_m is None:
        return range_m
    return min(range_m, measured.supported_range_m)
