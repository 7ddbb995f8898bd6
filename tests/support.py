"""Helpers that tests of every package share."""

import math
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from planner.model import Network, Plan, PlanNode, RelayKind, Requirement

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"


def skip_outside_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}; CI may skip nothing")
    pytest.skip(reason)


def need_tool(name):
    return shutil.which(name) or skip_outside_ci(f"{name} is not installed")


def reference(relative):
    """A file of other people's data, read in place."""
    folder = os.environ.get("RELAYPLAN_REFERENCE_DATA")
    if not folder:
        skip_outside_ci("RELAYPLAN_REFERENCE_DATA does not name the reference data")
    return Path(folder) / relative


def relayplan(*args, status=0, **options):
    """Run the real command, and check its exit status (unless None) and that it shows no traceback."""
    command = [sys.executable, "-m", "planner", *map(str, args)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def ring_plan(count=6, ids=None, **changes):
    """A valid k = 2 plan made without the planner: a ring, 50 m a hop, a gateway first and a relay last."""
    ids = list(ids or ["gw", *(f"s{i}" for i in range(1, count - 1)), "R1"])
    count = len(ids)
    radius_m = 25 / math.sin(math.pi / count)
    nodes = []
    for i, node_id in enumerate(ids):
        angle = 2 * math.pi * i / count
        table = (ids[i - 1], ids[(i + 1) % count])
        nodes.append(
            PlanNode(
                node_id,
                (radius_m * math.cos(angle), radius_m * math.sin(angle)),
                role="gateway" if i == 0 else "relay" if i == count - 1 else "sensor",
                range_m=60.0,
                address=i + 1,
                sends_to=table,
                hears=table,
                added=i == count - 1,
            )
        )
    plan = Plan(Requirement(), tuple(nodes), Network(0x12345678, 0x2345), RelayKind(60.0), lower_bound=1)
    return replace(plan, **changes)


def routed_ring_plan():
    """The ring with its two ways round as routes, and a spare link across it."""
    plan = ring_plan()
    spare = {"s1": ("s4",), "s4": ("s1",)}
    nodes = [
        replace(n, spare=spare.get(n.id, ()), routes=() if n.role == "gateway" else n.sends_to)
        for n in plan.nodes
    ]
    return replace(plan, nodes=tuple(nodes))
