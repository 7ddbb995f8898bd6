"""`relayplan survey`"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import JsonOption, PlanArgument, note, say, say_json, warn
from planner.model import InputError, RelayplanError, read_plan
from planner.model.files import refuse_overwrite
from planner.model.limits import check_between
from planner.model.text import counted, listed

if TYPE_CHECKING:
    from planner.motes.survey.collect import Collector


@with_groups
def command(
    plan_path: PlanArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="LINKS", help="The file to add to.")],
    urls: serial.PortsOption = None,
    beacons: serial.BeaconsOption = 100,
    interval_s: Annotated[
        float | None,
        typer.Option("--interval", metavar="S", help="Between beacons. Default: longer for a denser site."),
    ] = None,
    new: Annotated[
        bool, typer.Option("--new", help="Start a survey, even if the last is half collected.")
    ] = False,
    collect: Annotated[bool, typer.Option("--collect", help="Only collect what the motes hold.")] = False,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """Measure every link. One mote on a port starts them all, and collects from those in its range.

    Run it again at other motes, with the same file, until no node is left to collect.

    Example: `relayplan survey plan.json --port /dev/ttyUSB0 -o links.csv`
    """
    from planner.checks.measured.status import DEFAULT_MIN_PDR, packets_needed
    from planner.motes.ports import find_ports
    from planner.motes.survey.appending import LINKS_COLUMNS, growing
    from planner.motes.survey.collect import Collector
    from planner.motes.survey.ledger import Ledger

    if new and collect:
        raise InputError("give --new or --collect, not both")
    if interval_s is not None:
        check_between("--interval", interval_s, 0.05, 60)
    if beacons < (needed := packets_needed(DEFAULT_MIN_PDR)):
        warn(f"no link passes validation on fewer than {needed} beacons")
    refuse_overwrite(output, plan_path)
    plan = read_plan(plan_path)
    settings = serial_line.settings(plan)
    if not (ports := find_ports(urls or [], settings)):
        raise RelayplanError(serial.NO_PORTS)
    serial.interrupt_on_signals()
    finished = True
    with growing(output, LINKS_COLUMNS) as file:
        interval_ms = None if interval_s is None else round(interval_s * 1000)
        collector = Collector(Ledger(plan, file), settings, note, beacons, interval_ms)
        try:
            collector.run(ports, "new" if new else "collect" if collect else "auto")
        except KeyboardInterrupt:
            finished = False
            note("interrupted; run the same command again to carry on")
    for url, reason in collector.failures.items():
        note(f"error: {url}: {reason}")
    if finished and not collector.reached and not collector.failures:
        note("error: no mote answered; see `relayplan scan`")
    _report(collector, plan_path, as_json)
    if not finished or collector.failures or not (collector.reached and collector.ledger.reports):
        raise typer.Exit(1)


def _report(collector: "Collector", plan_path: Path, as_json: bool) -> None:
    ledger, missed = collector.ledger, collector.missed
    unheard = [node_id for node_id in ledger.unheard() if node_id not in missed]
    if changed := [f"{src} -> {dst}" for src, dst in ledger.contradicted()]:
        warn(f"{listed(changed, 6)} changed since the earlier rows, and rows add up; better use a new file")
    if stale := sorted({row["src"] for row in ledger.file.rows} & set(unheard)):
        warn(f"earlier rows of {listed(stale)} are still in the file, and `validate` will believe them")
    if as_json:
        say_json(
            {
                "survey": ledger.current.survey if ledger.current else None,
                "started": collector.started,
                "rows_added": len(ledger.added),
                "collected": [node.id for node in ledger.plan.nodes if node.id in ledger.reports],
                "to_collect": ledger.to_collect,
                "missed": missed,
                "unheard": unheard,
                "failed_ports": collector.failures,
            }
        )
    elif collector.reached:
        _say_progress(collector, plan_path, unheard)


def _say_progress(collector: "Collector", plan_path: Path, unheard: list[str]) -> None:
    ledger, missed = collector.ledger, collector.missed
    path, to_collect = ledger.file.path, ledger.to_collect
    total = counted(len(ledger.plan.nodes), "node")
    say(f"added {counted(len(ledger.added), 'row')} to {path}; {len(ledger.reports):,} of {total} collected")
    if not to_collect:
        say(f"next: relayplan validate {shlex.join([str(plan_path), str(path)])}")
        return
    say(f"still to collect: {listed(to_collect, 100)}")
    for reason in dict.fromkeys(missed.values()):
        alike = [node_id for node_id in missed if missed[node_id] == reason]
        say(f"no counters from {listed(alike)}: {reason}")
    if unheard:
        say(f"{listed(unheard)} could not be collected, and no mote has heard them so far; if they are dead:")
        dead = [word for node_id in unheard for word in ("--dead", node_id)]
        say(f"  relayplan repair {shlex.join([str(plan_path), str(path), *dead])} -o repaired.json")
    say("next: plug into one of them or a neighbour, and run this again; --new starts another survey")
