"""Plans with everything that an export has to cope with, made without the planner."""

import random
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from planner.checks.measured import validate
from planner.inputs.links.reading import read_links
from planner.inputs.projection import plane_about, to_lat_lon
from planner.model import Ground, Mount, Network, Plan, PlanNode, RelayKind, Requirement, Shape
from tests.support import ring_plan

HOSTILE_IDS = [
    "gw",
    "</script><script>window.broken=1</script>",
    "<img src=x onerror=window.broken=1>",
    "<!--<script>",
    "a & b ]]> \"c\" 'd'",
    "=1+1",
    "'=already",
    "-7",
    "@cell",
    '="007"',
    "007",
    "1e5",
    "NA",
    "#1",
    "//x",
    "../../up",
    "C:\\temp",
    "CON",
    "nul.txt",
    "pump",
    "PUMP",
    "caf\u00e9",
    "cafe\u0301",
    "井戸 3",
    "🌲",
    "one,two;three",
    "two\nlines\r",
    " padded ",
    "\ttab",
    "esc\x1b[31m",
    "esc\\x1b[31m",
    "zero\x00\uffff",
    "\u202egnp",
    "$$\\frac{a$$ $x_$",
    "{{ 7*7 }} %41",
    "x" * 300,
    "R1",
]


def on_earth(plan, lat=46.2, lon=-122.19):
    projection = plane_about([(lat, lon)])
    places = to_lat_lon(projection, [node.position for node in plan.nodes])
    nodes = [replace(n, lat=at[0], lon=at[1]) for n, at in zip(plan.nodes, places, strict=True)]
    return replace(plan, nodes=tuple(nodes), projection=projection)


def changed(plan, node_id, **changes):
    return replace(plan, nodes=tuple(replace(n, **changes) if n.id == node_id else n for n in plan.nodes))


def furnished_plan():
    """A ring of radius 50 m with zones, a wall, mounts and a described gateway."""
    plan = ring_plan(name="farm", slack_m=4.0)

    def square(half):
        return ((-half, -half), (-half, half), (half, half), (half, -half))

    ground = Ground(
        keep_out=(Shape("polygon", (square(20), square(8)), "pond"),),
        allowed=(Shape("polygon", (square(58),), "field"),),
        obstacles=(Shape("line", (((-25, -25), (25, -25)),), "wall"),),
        mounts=(Mount("pole 1", plan.node("R1").position), Mount("pole 2", (0.0, 30.0))),
    )
    plan = changed(plan, "R1", stray_m=2.08, mount="pole 1")
    plan = changed(plan, "gw", device="firefly", eui64="00:12:4b:00:06:0d:b2:17", range_m=123.456)
    return replace(plan, ground=ground)


def one_way_ring(count=6):
    """Each node sends to the next alone."""
    plan = ring_plan(count, requirement=Requirement(k=1, links="one-way"))
    return replace(
        plan, nodes=tuple(replace(n, sends_to=n.sends_to[1:], hears=n.hears[:1]) for n in plan.nodes)
    )


def lone_plan():
    node = PlanNode("only", (3.0, 4.0), range_m=10.0, address=1)
    return Plan(Requirement(), (node,), Network(1, 1), RelayKind(10.0))


def lifted(plan):
    return replace(
        plan, nodes=tuple(replace(n, position=(*n.position, 0.5 * i)) for i, n in enumerate(plan.nodes))
    )


def scattered_plan(count, nearest, seed=0, **requirement):
    """Each node sends to its nearest, and in a two-way plan they answer. It need not hold."""
    requirement = Requirement(**requirement)
    points = np.random.default_rng(seed).uniform(0, 30 * count**0.5, (count, 2))
    lengths_m, others = cKDTree(points).query(points, nearest + 1)
    sends, hears = [{} for _ in points], [{} for _ in points]
    for src, row in enumerate(others[:, 1:].tolist()):
        for dst in row:
            for a, b in [(src, dst), (dst, src)][: 1 + (requirement.links == "two-way")]:
                sends[a][f"n{b}"] = hears[b][f"n{a}"] = None
    range_m = float(lengths_m.max()) / 0.89
    nodes = [
        PlanNode(
            f"n{i}",
            tuple(point),
            role="gateway" if i == 0 else "relay" if i >= 0.9 * count else "sensor",
            range_m=range_m,
            address=i + 1,
            sends_to=tuple(sends[i]),
            hears=tuple(hears[i]),
            table_size=64,
            added=i >= 0.9 * count,
        )
        for i, point in enumerate(points)
    ]
    return Plan(requirement, tuple(nodes), Network(7, 7), RelayKind(range_m))


def surveyed(plan, path, failing=(), missing=()):
    """Write a links file in which all else delivers 97 of 100 packets, and judge the plan by it."""
    noise = random.Random(0)
    rows = ["src,dst,sent,received,rssi_dbm"]
    for src, dst in plan.table_links():
        length_m = np.linalg.norm(np.subtract(plan.node(src).position, plan.node(dst).position))
        rssi_dbm = -40 - 27 * np.log10(length_m) + noise.gauss(0, 3)
        if (src, dst) not in missing:
            rows.append(f"{src},{dst},100,{40 if (src, dst) in failing else 97},{rssi_dbm:.1f}")
    path.write_text("\n".join(rows) + "\n")
    return validate(plan, read_links(path))
