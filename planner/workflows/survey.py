"""`survey`: measure every link of a mounted network."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

from planner.checks.measured.status import DEFAULT_MIN_PDR, packets_needed
from planner.inputs.links.measurements import Measurements
from planner.inputs.links.reading import read_links
from planner.model import InputError, Plan
from planner.model.files import StrPath, refuse_overwrite
from planner.model.text import caution, listed
from planner.motes.inventory import Inventory, inventory_path, read_inventory
from planner.motes.port_names import Ports
from planner.motes.remote.keys import read_key
from planner.motes.survey.appending import LINKS_COLUMNS, growing
from planner.motes.survey.collect import Collector
from planner.motes.survey.ledger import Ledger
from planner.motes.survey.schedule import Beacons
from planner.workflows.connecting import (
    Interrupted,
    LineOptions,
    Note,
    as_plan,
    ignore,
    line_settings,
    some_ports,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Survey(Measurements):
    """The measurements that the links file now holds, and how far the survey has been collected.

    True when something is collected and no port failed; nodes `to_collect` are no failure. `missed` gives
    the nodes that answered without usable counters, and `unheard` those that may be dead. `reached` is
    whether any node was found on a port, and `started` whether this run began a new survey. `stale` nodes
    ran another config than the plan's, and `unreachable` ones were asked with `air` in vain.
    """

    path: Path | None
    id: int | None
    reached: bool
    started: bool
    rows_added: int
    collected: tuple[str, ...]
    to_collect: tuple[str, ...]
    missed: dict[str, str]
    unheard: tuple[str, ...]
    failed_ports: dict[str, str]
    stale: tuple[str, ...]
    unreachable: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.reached and bool(self.collected) and not self.failed_ports

    def __fspath__(self) -> str:
        if self.path is None:
            raise InputError("this survey was written to no file; give it to `validate` as it is")
        return str(self.path)

    def __repr__(self) -> str:
        return (
            f"<Survey: {len(self.collected)} nodes collected, to_collect={self.to_collect}, "
            f"failed_ports={self.failed_ports}>"
        )


def survey(
    plan: Plan | StrPath,
    ports: Ports | None = None,
    output: StrPath | None = None,
    *,
    beacons: int = 100,
    interval_s: float | None = None,
    new: bool = False,
    collect: bool = False,
    pool: bool = False,
    key: StrPath | None = None,
    air: bool = False,
    note: Note = ignore,
    **line: Unpack[LineOptions],
) -> Survey:
    """Run a survey, and collect it from the motes on `ports` and from those in their radio range.

    The rows are added to the links file `output`. Called again with that file, it carries on until every
    node is collected. `new` starts another survey regardless, and `collect` never starts one. Its rows
    replace those of earlier surveys for the same link, unless it is to `pool` them. `note` hears of progress
    and cautions. With `air`, every node is collected through a mote on a port, under the `key` in that file.
    """
    if new and collect:
        raise InputError("give --new or --collect, not both")
    sending = Beacons(beacons, interval_s)
    if beacons < (needed := packets_needed(DEFAULT_MIN_PDR)):
        note(caution(f"no link passes validation on fewer than {needed} beacons"))
    if output is not None:
        refuse_overwrite(output, None if isinstance(plan, Plan) else plan, key)
    plan_path, plan = None if isinstance(plan, Plan) else plan, as_plan(plan)
    settings = line_settings(line, plan)
    network_key = None if key is None else read_key(key, note)
    found = some_ports(ports, settings)
    kept = None if output is None else Path(output)
    with ExitStack() as stack:
        path = kept or Path(stack.enter_context(TemporaryDirectory()), "links.csv")
        ledger = Ledger(plan, stack.enter_context(growing(path, LINKS_COLUMNS)), pool)
        collector = Collector(ledger, settings, note, sending, _inventory(plan_path, plan), network_key, air)
        try:
            collector.run(found, "new" if new else "collect" if collect else "auto")
        except KeyboardInterrupt:
            raise Interrupted(_result(collector, kept, note)) from None
        return _result(collector, kept, note)


def _inventory(plan_path: StrPath | None, plan: Plan) -> Inventory | None:
    """A survey can do without the inventory, so one that cannot be read is passed over."""
    if plan_path is not None:
        with suppress(InputError):
            return read_inventory(inventory_path(plan_path, plan), plan.network.id)
    return None


def _result(collector: Collector, path: Path | None, note: Note) -> Survey:
    ledger = collector.ledger
    unheard = [node_id for node_id in ledger.unheard() if node_id not in collector.missed]
    to_collect = set(ledger.to_collect)
    doubts = _doubts(ledger, unheard)
    for doubt in doubts:
        note(doubt)
    measured = read_links(ledger.file.path) if ledger.file.rows or ledger.added else Measurements("links")
    inherited = {field.name: getattr(measured, field.name) for field in fields(measured)}
    inherited["notes"] = (*measured.notes, *doubts)
    return Survey(
        **inherited,
        path=path,
        id=ledger.current.survey if ledger.current else None,
        reached=collector.reached,
        started=collector.started,
        rows_added=len(ledger.added),
        collected=tuple(node.id for node in ledger.plan.nodes if node.id not in to_collect),
        to_collect=tuple(ledger.to_collect),
        missed={node_id: why for node_id, why in collector.missed.items() if node_id in to_collect},
        unheard=tuple(unheard),
        failed_ports=collector.failures,
        stale=tuple(ledger.stale),
        unreachable=tuple(node_id for node_id in collector.unreachable if node_id in to_collect),
    )


def _doubts(ledger: Ledger, unheard: list[str]) -> list[str]:
    """Where the motes are not the plan's, or the rows of earlier surveys would mislead."""
    doubts = []
    if behind := ledger.stale:
        doubts.append(
            f"stale configs on {listed(behind, 12)}: a link counts only if both motes list it, so push this "
            "plan to them and survey again"
        )
    if ledger.pools and (changed := [f"{src} -> {dst}" for src, dst in ledger.contradicted()]):
        doubts.append(f"{listed(changed, 6)} changed since the earlier rows, and rows add up; use a new file")
    if ledger.pools and (stale := sorted({row["src"] for row in ledger.file.rows} & set(unheard))):
        doubts.append(
            f"earlier rows of {listed(stale)} are still in the file, and `validate` will believe them"
        )
    return [caution(doubt) for doubt in doubts]
