"""`relayplan survey`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import FullOption, JsonOption, PlanArgument, note, say, say_json, typed
from planner.model.text import counted, listed

if TYPE_CHECKING:
    from planner.workflows.survey import Survey

_MOST_NAMES = 12


@with_groups
def command(
    plan_path: PlanArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="LINKS", help="The file to add to.")],
    ports: serial.Ports,
    reach: serial.Reach,
    beacons: serial.BeaconsOption = 100,
    interval_s: Annotated[
        float | None,
        typer.Option("--interval", metavar="S", help="Between beacons. Default: longer for a denser site."),
    ] = None,
    new: Annotated[
        bool, typer.Option("--new", help="Start a survey, even if the last is half collected.")
    ] = False,
    collect: Annotated[bool, typer.Option("--collect", help="Only collect what the motes hold.")] = False,
    pool: Annotated[
        bool, typer.Option("--pool", help="Add to a link's earlier rows, and do not replace them.")
    ] = False,
    full: FullOption = False,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """Measure every link. One mote on a port starts them all, and collects from those in its range.

    Run it again at other motes, with the same file, until no node is left to collect, or give --air.

    Example: `relayplan survey plan.json --port /dev/ttyUSB0 -o links.csv`
    """
    import planner
    from planner.workflows.connecting import Interrupted

    serial.interrupt_on_signals()
    finished = True
    try:
        survey = planner.survey(
            plan_path,
            ports.named(),
            output,
            beacons=beacons,
            interval_s=interval_s,
            new=new,
            collect=collect,
            pool=pool,
            note=note,
            **vars(reach),
            **vars(serial_line),
        )
    except Interrupted as stop:
        survey, finished = stop.result, False
        note("interrupted; run the same command again to carry on")
    if as_json:
        keys = (
            "started",
            "rows_added",
            "collected",
            "to_collect",
            "missed",
            "unheard",
            "failed_ports",
            "stale",
            "unreachable",
        )
        say_json({"survey": survey.id, **{key: getattr(survey, key) for key in keys}})
    elif survey.reached:
        done, total = len(survey.collected), counted(len(survey.collected + survey.to_collect), "node")
        say(f"{done:,} of {total} collected; added {counted(survey.rows_added, 'row')} to {output}")
    serial.note_errors(survey.failed_ports, full or as_json)
    if survey.reached and not as_json:
        _say_what_is_left(survey, [str(plan_path), str(output)], full, reach.air)
    if finished and not survey.reached and not survey.failed_ports:
        note("error: no mote answered; see `relayplan scan`")
    if not (finished and survey):
        raise typer.Exit(1)


def _say_what_is_left(survey: "Survey", files: list[str], full: bool, air: bool) -> None:
    if survey.stale and not survey.to_collect:
        say(f"next: relayplan push {typed(files[0])} to the stale motes, then survey again")
        return
    if not survey.to_collect:
        say(f"next: relayplan validate {typed(*files)}")
        return
    most = len(survey.to_collect) if full else _MOST_NAMES
    say(f"still to collect: {listed(survey.to_collect, most)}")
    for reason in dict.fromkeys(survey.missed.values()):
        alike = [node_id for node_id, why in survey.missed.items() if why == reason]
        say(f"no counters from {listed(alike, most)}: {reason}")
    if survey.unheard:
        say(f"no mote has heard {listed(survey.unheard, most)} so far; if they are dead:")
        dead = [word for node_id in survey.unheard for word in ("--dead", node_id)]
        say(f"  relayplan repair {typed(*files, *dead)} -o repaired.json")
    if survey.unreachable:
        say(f"to visit, since no path reaches them: {listed(survey.unreachable, most)}")
    step = "" if air else "plug into one of them or a neighbour, and "
    say(f"next: {step}run this again; --new starts another survey")
