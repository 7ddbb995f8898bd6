"""`relayplan push`"""

import threading
from collections import defaultdict
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import FullOption, JsonOption, PlanArgument, note, say, say_json, say_table, typed
from planner.model.text import counted, listed

if TYPE_CHECKING:
    from planner.motes.push import Result
    from planner.workflows.push import Pushed

_printing = threading.Lock()


@with_groups
def command(
    plan_path: PlanArgument,
    ports: serial.Ports,
    reach: serial.Reach,
    node_id: Annotated[
        str | None, typer.Option("--node", metavar="ID", help="The node that the one mote is to be.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Serve motes as they are plugged in.")] = False,
    any_node: Annotated[
        bool, typer.Option("--any-node", help="Once the relays are taken, make blank motes sensors too.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done; write nothing.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Write even to a mote of another node or network; never ask.")
    ] = False,
    inventory: serial.InventoryOption = None,
    full: FullOption = False,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """Give motes their configs, and read each back after a restart. Running it again is always safe.

    Motes are recognised by EUI-64; a blank one becomes the next free relay.

    Example: `relayplan push plan.json --port /dev/ttyUSB0 --node well-3`
    """
    import planner
    from planner.workflows.connecting import Interrupted, ignore

    serial.interrupt_on_signals()
    if watch:
        note("Plug the motes in, one after another. Ctrl-C stops.")
    try:
        pushed = planner.push(
            plan_path,
            ports.named(),
            inventory,
            node=node_id,
            any_node=any_node,
            force=force,
            dry_run=dry_run,
            watch=watch,
            progress=_tell if watch else ignore,
            confirm=serial.ask if serial.on_terminal() else None,
            note=note,
            **vars(reach),
            **vars(serial_line),
        )
    except Interrupted as stop:
        pushed = stop.result
        if reach.air:
            note("interrupted; a mote that was on trial goes back by itself, and the same command carries on")
    if as_json:
        motes = [vars(mote) for mote in pushed.motes]
        say_json(
            {"motes": motes, "to_do": pushed.to_do, **({"to_visit": pushed.to_visit} if reach.air else {})}
        )
    else:
        _say_verdict(pushed, dry_run, full)
        if pushed.motes and (full or dry_run):
            rows = [(m.node or "-", m.outcome, m.port, m.eui64 or "-", _remark(m)) for m in pushed.motes]
            say_table(["node", "result", "port", "eui64", ""], rows)
        else:
            _say_remarks(pushed)
    if not watch:  # which has told of each already
        serial.note_errors({_who(mote): mote.detail for mote in pushed.failed}, full or as_json)
    for line in pushed.notes:
        note(line)
    if not as_json:
        if pushed.to_visit:
            say(f"to visit: {listed(pushed.to_visit, len(pushed.to_visit) if full else 30)}")
        from_one = ["--port", "PORT", "--air", "--key", str(reach.key)]
        words = from_one if reach.key and not reach.air else reach.words(ports)
        say(f"next: {_next_step(pushed, dry_run, reach.air, [str(plan_path), *words])}")
    if not pushed:
        raise typer.Exit(1)


def _say_verdict(pushed: "Pushed", dry_run: bool, full: bool) -> None:
    written, current, pending = (
        [mote.node or "" for mote in pushed.motes if mote.outcome == outcome]
        for outcome in ("written", "up-to-date", "would-write")
    )
    failed = len(pushed.failed)
    if dry_run:
        say(f"dry run: {len(pending)} to write, {len(current)} up-to-date, {failed} failed")
        return
    names = listed(pushed.to_do, len(pushed.to_do) if full else 10)
    to_do = f"{len(pushed.to_do)} still to do{': ' if names else ''}{names}"
    say(f"{len(written) + len(current)} done, {failed} failed, {to_do}")
    parts = [f"written: {listed(written, 6)}"] if written else []
    parts += [f"{counted(len(current), 'mote')} already up-to-date"] if current else []
    if parts:
        say("; ".join(parts))


def _say_remarks(pushed: "Pushed") -> None:
    """Every label, since the next push will not ask for it again; the rest by kind."""
    alike = defaultdict(list)
    for mote in pushed.motes:
        if mote.needs_label:
            say(f"{mote.port} ({mote.eui64}): label it {mote.node}")
        if mote.detail and mote.outcome != "failed" and (mote.node or not pushed):
            alike[mote.detail].append(mote.node or mote.port)
    for detail, names in alike.items():
        say(f"{listed(names, 6)}: {detail}")


def _next_step(pushed: "Pushed", dry_run: bool, air: bool, words: list[str]) -> str:
    if not pushed:
        return "mend what went wrong and run this again; it skips the motes that are done"
    if dry_run:
        return "run this again without --dry-run"
    if air:
        return "push to the rest" if pushed.to_do else f"relayplan survey {typed(*words)} -o links.csv"
    if pushed.to_do:
        return "plug in the motes that are still to do, and push again"
    return f"once the motes are mounted, relayplan survey {typed(*words)} -o links.csv"


def _tell(mote: "Result") -> None:
    with _printing:
        if mote.outcome == "failed":
            note(f"error: {_who(mote)}: {mote.detail}")
        else:
            note("; ".join(filter(None, (f"{_who(mote)}: {mote.outcome}", _remark(mote)))))


def _who(mote: "Result") -> str:
    return f"{mote.port} ({mote.node})" if mote.node else mote.port


def _remark(mote: "Result") -> str:
    return "; ".join(filter(None, (f"label it {mote.node}" if mote.needs_label else "", mote.detail)))
