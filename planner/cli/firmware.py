"""`relayplan firmware`"""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The module goes in DIR/relayplan.")],
    system: Annotated[str, typer.Option("--os", metavar="riot|contiki-ng", help="The operating system.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ from ours.")] = False,
) -> None:
    """Write the module that makes a RIOT or Contiki-NG application take configs.

    Example: `relayplan firmware modules --os riot`
    """
    from planner.workflows.firmware import write_firmware

    module, makefile_lines = write_firmware(folder, system, force)
    say(f"Wrote {module}. Add to the application's Makefile, above its last include:")
    for line in makefile_lines:
        say(f"  {line}")
