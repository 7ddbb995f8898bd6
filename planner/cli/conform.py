"""`relayplan conform`"""

from typing import Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import FullOption, JsonOption, say, say_json


@with_groups
def command(
    url: serial.PortOption,
    read_only: Annotated[bool, typer.Option("--read-only", help="Skip the checks that write flash.")] = False,
    full: FullOption = False,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """Check that a mote follows the serial protocol and keeps configs. Its own config is put back.

    Example: `relayplan conform --port /dev/ttyUSB0`
    """
    from planner.workflows.examine import conform

    serial.interrupt_on_signals()
    found = conform(url, read_only, **vars(serial_line))
    if as_json:
        say_json({"conforms": bool(found), "checks": [vars(check) for check in found.checks]})
    else:
        verdict = "conforms" if found else "does not conform"
        say(f"The {found.status.system} mote {found.status.eui64} {verdict}.")
        for check in found.checks:
            if full or check.outcome != "pass":
                say(f"{check.outcome}  {check.name}{': ' if check.detail else ''}{check.detail}")
    if not found:
        raise typer.Exit(1)
