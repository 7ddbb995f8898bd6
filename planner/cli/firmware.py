"""`relayplan firmware`"""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import note, say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The module goes in DIR/relayplan.")],
    system: Annotated[str, typer.Option("--os", metavar="riot|contiki-ng", help="The operating system.")],
    plan_path: Annotated[
        Path | None,
        typer.Option(
            "--plan", metavar="PLAN", help="Size the module for this plan, and make its gateways RPL roots."
        ),
    ] = None,
    prefix: Annotated[
        str | None,
        typer.Option(
            metavar="IPV6/64", help="The network's prefix. By default it follows from the network's id."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ from ours.")] = False,
) -> None:
    """Write the module that makes a RIOT or Contiki-NG application take configs.

    Example: `relayplan firmware modules --os riot --plan plan.json`
    """
    from planner.model.planfile import read_plan
    from planner.workflows.firmware import write_firmware

    plan = read_plan(plan_path) if plan_path else None
    firmware = write_firmware(folder, system, force, plan, prefix)
    say(f"Wrote {firmware.module}.")
    if sizing := firmware.sizing:
        say(
            f"It holds {sizing.neighbors} neighbours and routes to {sizing.routes:,} nodes, over up to "
            f"{sizing.hop_limit} hops, which leaves room for repairs."
        )
        say(f"A gateway becomes the RPL root of {sizing.prefix}.")
    for remark in firmware.remarks:
        note(remark)
    say(f"Add to the application's Makefile, above `{firmware.makefile_anchor}`:")
    for line in firmware.makefile_lines:
        say(f"  {line}")
