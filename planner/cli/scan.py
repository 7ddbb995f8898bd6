"""`relayplan scan`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import JsonOption, note, say, say_json, say_table, typed
from planner.model.text import counted

if TYPE_CHECKING:
    from planner.workflows.examine import Scanned


@with_groups
def command(
    ports: serial.Ports,
    plan_path: Annotated[
        Path | None, typer.Argument(metavar="PLAN", help="Also say which motes hold this plan.")
    ] = None,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """List the motes on serial ports, with what each is and holds. Changes nothing.

    Example: `relayplan scan --port /dev/ttyUSB0`
    """
    import planner
    from planner.workflows.connecting import NO_PORTS
    from planner.workflows.examine import rival_claims

    found = planner.scan(ports.named(), plan_path, **vars(serial_line))
    records = [_record(port) for port in found]
    if as_json:
        say_json({"motes": records})
    elif records:
        sources = [port.status.source for port in found if port.status]
        blank = sources.count("blank")
        motes = f"{counted(len(sources), 'mote')} on {counted(len(found), 'port')}"
        say(f"{motes}: {len(sources) - blank:,} configured, {blank:,} blank" if sources else motes)
        headings = ["port", "system", "eui64", "table", "node", "network", "plan", "state"]
        say_table(headings, map(_row, records))
        if blank or any(port.state == "stale" for port in found):
            say(f"next: {typed('relayplan', 'push', str(plan_path or 'PLAN'), *ports.file_words())}")
    for line in rival_claims(found):
        note(line)
    if not records:
        note(NO_PORTS)
    if failed := {port.port: str(port.error) for port in found if port.failed}:
        serial.note_errors(failed, full=True)
        raise typer.Exit(1)


def _record(port: "Scanned") -> dict[str, Any]:
    status, config = port.status, port.config
    if not status:
        return {"port": port.port, "error": port.error}
    return {
        "port": port.port,
        "system": status.system,
        "eui64": status.eui64,
        "table_size": status.table_size,
        "has_storage": status.has_storage,
        "source": status.source,
        "running": status.running,
        "not_applied": (status.refused | status.unsupported).names(),
        "framing": port.framing,
        "node": port.node,
        "config": vars(config) if config else None,
        "state": port.state,
    }


def _row(record: dict[str, Any]) -> list[object]:
    if "error" in record:
        return [record["port"], *"-" * 6, record["error"]]
    config = record["config"]
    state = list(dict.fromkeys(filter(None, (record["state"], record["source"]))))
    if not config and record["source"] != "blank":
        state.append("unreadable")
    if not record["running"]:
        state.append("not in use yet")
    if not record["has_storage"]:
        state.append("no storage")
    if record["not_applied"]:
        state.append(f"not applied: {' '.join(record['not_applied'])}")
    if record["framing"]:
        state.append(f"through {record['framing']}")
    holds = [config["id"], f"{config['network']:08x}", f"{config['plan']:08x}"] if config else ["-"] * 3
    return [*(record[key] for key in ("port", "system", "eui64", "table_size")), *holds, ", ".join(state)]
