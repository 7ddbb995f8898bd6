"""`relayplan simulate`"""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import PlanArgument, note, printable
from planner.cli.serial_options import interrupt_on_signals
from planner.model.limits import MAX_TABLE_SIZE

_FAULTS = (
    "Misbehave: lose=SHARE, repeat=SHARE, corrupt=SHARE, log=SHARE, echo, reset-on-open, no-storage, "
    "worn-flash, power-cut=N, brownout=N, unplug=N. Repeat it."
)


def command(
    plan_path: PlanArgument,
    state: Annotated[Path, typer.Option(metavar="DIR", help="Where the motes keep their flash.")],
    nodes: Annotated[
        list[str] | None, typer.Option("--node", metavar="ID", help="Run only this node. Repeat it.")
    ] = None,
    spares: Annotated[
        int, typer.Option(min=0, max=1000, metavar="N", help="Add blank motes that are no node yet.")
    ] = 0,
    table_size: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_TABLE_SIZE,
            metavar="N",
            help="Neighbours a mote. Default: 16, or what the plan needs.",
        ),
    ] = None,
    pty: Annotated[bool, typer.Option("--pty", help="Use pseudo-terminals, not loopback sockets.")] = False,
    faults: Annotated[list[str] | None, typer.Option("--fault", metavar="FAULT", help=_FAULTS)] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="The same seed gives the same faults, shadowing and losses."),
    ] = None,
    dead_links: Annotated[
        list[str] | None,
        typer.Option("--kill-link", metavar="A,B", help="Nothing passes; with 'A>B', one way. Repeat it."),
    ] = None,
    dead_nodes: Annotated[
        list[str] | None, typer.Option("--kill-node", metavar="ID", help="Do not run this node. Repeat it.")
    ] = None,
    shadowing_db: Annotated[
        float | None,
        typer.Option("--shadowing", metavar="DB", help="Sigma. Default: 0, or the environment's."),
    ] = None,
    environment: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A path-loss law, in place of the plan's ranges.")
    ] = None,
) -> None:
    """Run a mote for each node, from the C code that real motes run.

    Prints `ID URL` for each, then `ready`, and runs until Ctrl-C or SIGTERM. Saved to a file,
    those lines are what `--ports` takes.

    Example: `relayplan simulate plan.json --state motes > ports.txt &`
    """
    import planner
    from planner.motes.port_names import READY

    interrupt_on_signals()
    motes = planner.simulate(
        plan_path,
        state,
        nodes=nodes or (),
        spares=spares,
        table_size=table_size,
        pty=pty,
        faults=faults or (),
        seed=seed,
        kill_links=dead_links or (),
        kill_nodes=dead_nodes or (),
        shadowing_db=shadowing_db,
        environment=environment,
        note=note,
    )
    with suppress(KeyboardInterrupt), motes as urls:
        # In one write, so that a command that reads the file meanwhile finds all of the ports or none.
        lines = [*(printable(f"{node_id} {url}") for node_id, url in urls.items()), READY]
        print("\n".join(lines), flush=True)
        while True:
            time.sleep(0.5)
