"""Surveys and updates 100 simulated motes through one port, with one frame in ten lost and one relay dead.

Run it as `python -m benchmarks.air`. Times are the motes' own. They leave out the serial line and the flash.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import planner
from benchmarks.surveys import disc_plan
from planner.config.blob import encode_blobs
from planner.graph.bfs import deepest, hop_counts
from planner.model import Node, Plan
from planner.model.site import Role
from planner.motes.air import Air
from planner.motes.channel import Reception, Traffic
from planner.motes.simulate import MoteSpec, Simulation

COLUMNS, ROWS, SPACING_M = 25, 4, 50
PDR = 0.9
DEAD = "n12-1"
TIMEOUT_S = 120


def strip() -> Plan:
    """Each node hears the eight around it. The gateway is at one end, and every other column has relays."""
    nodes = [Node(f"n{x}-{y}", (x * SPACING_M, y * SPACING_M)) for x in range(COLUMNS) for y in range(ROWS)]
    plan = disc_plan(nodes, 1.7 * SPACING_M)
    roles: dict[str, Role] = {n.id: "sensor" if i // ROWS % 2 else "relay" for i, n in enumerate(nodes)}
    roles["n0-1"] = "gateway"
    return replace(plan, nodes=tuple(replace(node, role=roles[node.id]) for node in plan.nodes))


@contextmanager
def measuring(name: str, air: Air) -> Iterator[None]:
    traffic = air.channel.traffic = Traffic()
    began_ms = air.now_ms
    yield
    took_ms, on_air_ms = air.now_ms - began_ms, traffic.on_air_ms.values()
    print(
        f"| `{name}` | {took_ms / 1000:,.0f} s | {traffic.frames:,} | {sum(on_air_ms) / 1000:.1f} s "
        f"| {max(on_air_ms) / took_ms:.1%} | {traffic.collisions:,} |",
        flush=True,
    )


def main() -> None:
    plan = strip()
    new = replace(plan, network=replace(plan.network, filter_frames=True))
    alive = [node.id for node in plan.nodes if node.id != DEAD]

    def listeners(sender: str) -> list[Reception]:
        others = plan.node(sender).sends_to if sender != DEAD else ()
        return [Reception(other, PDR, -80) for other in others if other != DEAD]

    heard = {node.id: listeners(node.id) for node in plan.nodes}
    reached = [[plan.index[link.receiver] for link in links] for links in heard.values()]
    print(f"{len(plan.nodes)} motes, {deepest(hop_counts(reached, [plan.index['n0-1']]))} hops deep")
    specs = [MoteSpec.for_node(node) for node in plan.nodes]
    with (
        tempfile.TemporaryDirectory() as folder,
        Simulation(specs, Path(folder), listeners=heard.__getitem__) as motes,
    ):
        key, port = Path(folder, "network.key"), motes.urls["n0-1"]
        assert planner.push(plan, motes.urls, key=key, timeout_s=TIMEOUT_S)
        print("| command | takes | frames | time on air | busiest mote's share | collisions |")
        with measuring("status", motes.air):
            found = planner.status(plan, port, air=True, key=key, timeout_s=TIMEOUT_S)
        assert [node.id for node in found.nodes if node.state == "current"] == alive
        assert found.holds
        with measuring("survey", motes.air):
            survey = planner.survey(plan, port, air=True, key=key, timeout_s=TIMEOUT_S)
        assert list(survey.collected) == alive
        with measuring("push", motes.air):
            pushed = planner.push(new, port, air=True, key=key, timeout_s=TIMEOUT_S)
        assert pushed.to_visit == (DEAD,)
        blobs = encode_blobs(new)
        assert all(planner.pull(motes.urls[i], timeout_s=TIMEOUT_S) == blobs[i] for i in alive)
    print(f"all {len(alive)} living motes were surveyed, and gave their new config back by cable")


if __name__ == "__main__":
    main()
