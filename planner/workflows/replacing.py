"""What a new plan takes from the one that it replaces, and what happens to that file."""

import json
from collections.abc import Callable
from pathlib import Path

from planner.config.holding import Expected
from planner.config.revisions import later_than, replacing
from planner.model import InputError, Network, Plan, Site, read_plan, write_plan
from planner.model.files import StrPath, keep_copy, read_bytes
from planner.model.plan import Evidence, default_network
from planner.model.text import caution
from planner.motes.inventory import inventory_path, read_inventory

Note = Callable[[str], None]


def earlier_plan(given: Plan | StrPath | None) -> Plan | None:
    if given is None or isinstance(given, Plan):
        return given
    try:
        return read_plan(given) if Path(given).is_file() else None
    except InputError:
        return None


def network_for(site: Site, name: str | None, replaces: Plan | StrPath | None, note: Note) -> Network:
    """A site with a few sensors added or moved is still the network of the plan that this one replaces."""
    own = default_network(site.nodes, name, site.projection)
    earlier = earlier_plan(replaces)
    if name is not None or earlier is None or earlier.network.id == own.id:
        return own
    before, now = (
        {(n.id, n.position if n.lat is None else (n.lat, n.lon)) for n in nodes if n.role != "relay"}
        for nodes in (earlier.nodes, site.nodes)
    )
    if 2 * len(before & now) <= max(len(before), len(now)):
        return own
    note(caution("most sensors are those of the plan that this replaces, so it is the same network"))
    return earlier.network


def in_place_of(replaces: Plan | StrPath | None, plan: Plan) -> Plan:
    """The plan as the successor of the one that it replaces, if that is of its network."""
    earlier = earlier_plan(replaces)
    return replacing(earlier, plan) if earlier and earlier.network.id == plan.network.id else plan


def write_over(path: Path, plan: Plan, note: Note) -> Plan:
    """Returns the plan as written, which is later than the one that it replaces and than any that was pushed.

    A copy stays of what cannot be made again: a plan that is in the field, or a file of another kind.
    """
    earlier = earlier_plan(path)
    if earlier and earlier.network.id == plan.network.id and earlier.revision >= plan.revision:
        plan = replacing(earlier, plan) if earlier.id == plan.id else later_than(plan, earlier.revision)
    plan = _later_than_pushed(path, plan)

    def warn(text: str) -> None:
        note(caution(text))

    if earlier is None:
        if path.is_file() and _is_another_kind(path):
            warn(f"{path} held something other than a plan, which is now in {keep_copy(path)}")
    elif earlier != plan and (earlier.evidence != Evidence() or inventory_path(path, earlier).exists()):
        warn(f"the earlier plan was pushed or repaired, so it is kept as {keep_copy(path)}")
        if not plan.is_mounted:
            warn("a new plan ignores what is mounted and measured; `relayplan update PLAN SITE` keeps both")
    write_plan(plan, path)
    return plan


def _later_than_pushed(path: Path, plan: Plan) -> Plan:
    """Whatever the plans' files are called, the inventory beside them knows the latest in the field."""
    try:
        entries = read_inventory(inventory_path(path, plan), plan.network.id).motes
    except (InputError, OSError):  # `push` will tell
        return plan
    latest = max((entry.revision for entry in entries), default=-1)
    if latest < plan.revision:
        return plan
    expected = Expected(plan)
    is_that_plan = all(
        entry.node in plan.index and expected.is_current(entry.node, entry.crc)
        for entry in entries
        if entry.revision == latest and entry.crc is not None
    )
    return plan if is_that_plan else later_than(plan, latest)


def _is_another_kind(path: Path) -> bool:
    """A .json file that is no JSON at all is taken for a damaged plan."""
    if path.stat().st_size == 0:
        return False
    try:
        return path.suffix.lower() != ".json" or json.loads(read_bytes(path)) is not None
    except (ValueError, RecursionError):
        return False
