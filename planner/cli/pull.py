"""`relayplan pull`"""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import JsonOption, note, say, say_json


@with_groups
def command(
    url: serial.PortOption,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="BLOB", help="The file to write.")],
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """Fetch the config blob that a mote holds.

    Example: `relayplan pull --port /dev/ttyUSB0 -o R1.msgpack`
    """
    from planner.motes.mote import readable_config
    from planner.workflows.examine import pull_to_file

    status, blob = pull_to_file(url, output, note, **vars(serial_line))
    config = readable_config(blob)
    if as_json:
        say_json({"eui64": status.eui64, "bytes": len(blob), "config": vars(config) if config else None})
        return
    holds = f"node {config.id} of plan {config.plan:08x}" if config else "a config of another version"
    # With -o /dev/stdout the blob is the result, and nothing may follow it there.
    (say if output.is_file() and not output.is_symlink() else note)(f"{output}: {holds}, {len(blob)} bytes")
