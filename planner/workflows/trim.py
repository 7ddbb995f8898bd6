"""`repair --trim`: takes down the relays that measured links make needless."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

from planner.checks.measured import Validation
from planner.graph.arrays import floats, pairs
from planner.model import MeasuredLink, Plan
from planner.model.radio import DEFAULT_FADE_MARGIN_DB
from planner.model.text import caution, counted, listed
from planner.placement.assemble import assemble
from planner.placement.control import Control
from planner.placement.odds.moves import Placement
from planner.placement.place import place
from planner.placement.problem import Problem
from planner.placement.solve import Solution
from planner.placement.tables import tables_of
from planner.placement.trim import Trim, trim_of
from planner.workflows.evidence import informed, without


def trim_would_free(plan: Plan, validation: Validation) -> int:
    """About how many relays a default trim would take down, where it needs to add none."""
    if not (validation.others or validation.holds) or all(node.role != "relay" for node in plan.nodes):
        return 0
    found = trim_of(informed(plan, validation), (), DEFAULT_FADE_MARGIN_DB)
    return len(found.needless) if found else 0


def trimmed(
    old: Plan,
    base: Plan,
    pinned: Collection[str],
    fade_margin_db: float,
    seed: int,
    control: Control,
    note: Callable[[str], None],
) -> Plan:
    """`base` has the mounted nodes and the evidence, and `old` their tables."""
    base = replace(base, evidence=replace(base.evidence, fade_margin_db=fade_margin_db))
    # The choice among mounted relays is quick, so a time limit is left to the search for new ones.
    counted_effort, mended = replace(control, time_limit_s=None), base
    if (trim := trim_of(base, pinned, fade_margin_db, seed, counted_effort)) is None:
        base = without(base, removed=_cut_off(base, pinned))
        mended = place(base, seed, control, tables_of(old, base))
        trim = trim_of(mended, pinned, fade_margin_db, seed, counted_effort) or Trim()
    base = without(
        _marked(base, trim), removed=[node_id for node_id in trim.needless if node_id in base.index]
    )
    found = _with_new_relays(old, base, mended, trim) or place(base, seed, control, tables_of(old, base))
    _doubts(found, note)
    return found


def _cut_off(base: Plan, pinned: Collection[str]) -> list[str]:
    """The relays that were tried and have too few links to be of use, so that none is added to serve them."""
    least = base.requirement.k if base.requirement.tolerance == "full" else 1
    tried = Counter(link.src for link in base.evidence.links)
    linked = Counter(link.src for link in base.evidence.links if link.good)
    relays = (node.id for node in base.nodes if node.role == "relay" and node.id not in pinned)
    return [node_id for node_id in relays if linked[node_id] < least < tried[node_id]]


def _lacks_margin(plan: Plan, link: MeasuredLink) -> bool:
    margin_db = plan.evidence.margin_db(link)
    return margin_db is not None and margin_db < plan.evidence.fade_margin_db


def _marked(base: Plan, trim: Trim) -> Plan:
    links = tuple(
        replace(link, weak=_lacks_margin(base, link) and (link.src, link.dst) not in trim.doubtful)
        for link in base.evidence.links
    )
    return replace(base, evidence=replace(base.evidence, links=links))


def _with_new_relays(old: Plan, base: Plan, mended: Plan, trim: Trim) -> Plan | None:
    """With those that `mended` added and the trim kept. None if tables overflow or the odds fall short."""
    problem, tables = Problem.of(base), tables_of(old, base)
    relays_m = floats([relay.position for relay in mended.added_relays if relay.id not in trim.needless])
    none = Placement(problem, problem.no_relays, pairs([]), tables)
    if not (placed := none.with_relays(relays_m.reshape(-1, problem.no_relays.shape[1]))):
        return None
    bound = mended.lower_bound if 0 < len(relays_m) == len(mended.added_relays) else 0
    found = assemble(
        base,
        problem,
        Solution(placed.relays_m, placed.links, bound, mended.bound_spots if bound else None),
        tables,
    )
    return found if (found.odds or 0) >= (base.requirement.min_odds or 0) else None


def _doubts(plan: Plan, note: Callable[[str], None]) -> None:
    in_tables = set(plan.table_links())
    links = [link for link in plan.evidence.links if (link.src, link.dst) in in_tables]
    if blind := sum(link.rssi_dbm is None for link in links):
        note(caution(f"the fade margin of {counted(blind, 'link')} with no RSSI is unchecked"))
    if weak := dict.fromkeys("/".join(sorted((x.src, x.dst))) for x in links if _lacks_margin(plan, x)):
        note(
            caution(
                f"no mounted relay can stand in for {counted(len(weak), 'link')} with less than the fade "
                f"margin: {listed(list(weak), 6)}"
            )
        )
