"""`relayplan restore`"""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import say, warn


@with_groups
def command(
    blob: Annotated[Path, typer.Argument(metavar="BLOB", help="A blob, as `pull` or `export` wrote it.")],
    url: serial.PortOption,
    inventory: serial.InventoryHereOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Write even to another node's mote, or in place of this node's.")
    ] = False,
    *,
    serial_line: serial.Line,
) -> None:
    """Give a mote a saved config blob, and read it back after a restart.

    Example: `relayplan restore R1.msgpack --port /dev/ttyUSB0`
    """
    from planner.workflows.reuse import restore

    done = restore(blob, url, inventory or Path(), force=force, **vars(serial_line))
    say(f"{url} ({done.status.eui64}) runs {blob}: label it {done.config and done.config.id}")
    if done.detail:
        say(done.detail)
    if not done.inventory:
        warn("its inventory is not in this folder, so make sure that no other mote is this node")
