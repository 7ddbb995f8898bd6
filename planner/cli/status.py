"""`relayplan status`"""

from collections import Counter
from typing import TYPE_CHECKING

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import FullOption, JsonOption, PlanArgument, note, say, say_json, say_table, typed

if TYPE_CHECKING:
    from planner.workflows.status import NetworkStatus


@with_groups
def command(
    plan_path: PlanArgument,
    ports: serial.Ports,
    inventory: serial.InventoryOption = None,
    full: FullOption = False,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """List each node as current, stale or unreachable, and judge the configs that answer. Changes nothing.

    Exits with 0 only if every node is current and the requirement holds.

    Example: `relayplan status plan.json --ports ports.txt`
    """
    import planner

    found = planner.status(plan_path, ports.named(), inventory, **vars(serial_line))
    if as_json:
        say_json({"nodes": [{"id": n.id, "state": n.state} for n in found.nodes], "holds": found.holds})
        for problem in found.problems:
            note(problem)
    else:
        _report(found)
    serial.note_errors(found.failed_ports, full or as_json)
    for line in found.notes:
        note(line)
    states = {node.state for node in found.nodes}
    if not as_json and "stale" in states:
        say(f"next: {typed('relayplan', 'push', str(plan_path), *ports.file_words())}")
    elif not as_json and "unreachable" in states:
        say("next: plug in the nodes that are unreachable, or check them with `relayplan survey`")
    if not found:
        raise typer.Exit(1)


def _report(found: "NetworkStatus") -> None:
    counts = Counter(node.state for node in found.nodes)
    tally = ", ".join(f"{count:,} {state}" for state, count in sorted(counts.items()))
    if found.holds:
        say(f"{tally}. The configs that answer meet the requirement.")
    else:
        say(f"{tally}. The configs that answer do not meet the requirement:")
    for problem in found.problems:
        say(f"  {problem}")
    say_table(["node", "state", "port", ""], [(n.id, n.state, n.port or "-", n.detail) for n in found.nodes])
