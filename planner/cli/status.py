"""`relayplan status`"""

from collections import Counter
from typing import TYPE_CHECKING

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import FullOption, JsonOption, PlanArgument, note, say, say_json, say_table, typed
from planner.model.text import listed

if TYPE_CHECKING:
    from planner.workflows.status import NetworkStatus


@with_groups
def command(
    plan_path: PlanArgument,
    ports: serial.Ports,
    reach: serial.Reach,
    inventory: serial.InventoryOption = None,
    full: FullOption = False,
    as_json: JsonOption = False,
    *,
    serial_line: serial.Line,
) -> None:
    """List each node as current, stale or unreachable, and judge the configs that answer. Changes nothing.

    Exits with 0 only if every node is current and the requirement holds.

    Example: `relayplan status plan.json --port /dev/ttyUSB0 --air --key network.key`
    """
    import planner

    found = planner.status(plan_path, ports.named(), inventory, note=note, **vars(reach), **vars(serial_line))
    if as_json:
        nodes = [{"id": n.id, "state": n.state} for n in found.nodes]
        say_json({"nodes": nodes, "holds": found.holds, "critical": found.critical})
        for problem in found.problems:
            note(problem)
    else:
        _report(found)
    serial.note_errors(found.failed_ports, full or as_json)
    for line in found.notes:
        note(line)
    states = {node.state for node in found.nodes}
    if not as_json and "stale" in states:
        say(f"next: {typed('relayplan', 'push', str(plan_path), *reach.words(ports))}")
    if not as_json and "unreachable" in states and reach.air:
        say(f"to visit: {listed([n.id for n in found.nodes if n.state == 'unreachable'])}")
    elif not as_json and "unreachable" in states and "stale" not in states:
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
    if found.critical:
        say(f"The loss of any one of these would now cut the network: {listed(found.critical)}")
    say_table(["node", "state", "port", ""], [(n.id, n.state, n.port or "-", n.detail) for n in found.nodes])
