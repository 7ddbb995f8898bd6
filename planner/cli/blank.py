"""`relayplan blank`"""

from pathlib import Path

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import say, warn


@with_groups
def command(
    url: serial.PortOption, inventory: serial.InventoryHereOption = None, *, serial_line: serial.Line
) -> None:
    """Erase a mote's config, so that it leaves its network and can become any node.

    Example: `relayplan blank --port /dev/ttyUSB0`
    """
    from planner.workflows.reuse import blank

    done = blank(url, inventory or Path(), **vars(serial_line))
    was = f"; it was node {done.config.id} of network {done.config.network:08x}" if done.config else ""
    say(f"{url} ({done.status.eui64}) is blank{was}")
    if done.config and not done.inventory:
        warn("its inventory is not in this folder, so a push with that would give it the node back")
