"""Relay counts, lower bounds and speed of the planner: `python -m benchmarks.placement [PART]...`.

Every plan is verified as it is made. Times mean something only beside each other, within one run.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import planner
from planner import Node, Site
from planner.workflows.sweep.experiments import random_site

_EXACT: dict[str, Any] = {"margin": 0, "min_separation_m": 0}  # as the reference counts were made


def _reference_cases() -> Iterator[tuple[str, Site, float, dict[str, Any]]]:
    for entry in json.loads(Path(__file__).with_name("relay-counts.json").read_text()):
        site = Site(
            tuple(Node(f"s{i}", (x, y), range_m) for i, (x, y, range_m) in enumerate(entry["targets"]))
        )
        for case in entry["cases"]:
            yield entry["family"], site, entry["relay_range"], case


def counts() -> None:
    """Totals on the reference sites."""
    totals: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for family, site, relay_range_m, case in _reference_cases():
        options = {
            "links": case["links"],
            "tolerance": case["tolerance"],
            "relay_range_m": relay_range_m,
            **_EXACT,
        }
        plan = planner.plan(site, case["k"], **options)
        relays = len(plan.added_relays)
        totals[family, case["tolerance"]].update(
            {
                "cases": 1,
                "reference paper": case["paper"] or 0,
                "our paper": len(planner.plan(site, case["k"], algorithm="paper", **options).added_relays),
                "best known": case["best_known"],
                "search": relays,
                "floor": case["floor"] or 0,
                "our bound": plan.lower_bound,
                "proven optimal": int(relays == plan.lower_bound),
                "bound above a plan": int(plan.lower_bound > min(relays, case["best_known"])),
            }
        )
    for (family, tolerance), total in totals.items():
        print(f"{family}, {tolerance}: " + ", ".join(f"{name} {value}" for name, value in total.items()))


def tree() -> None:
    """k = 1 on 100 points in a 10 km square, against the Steinerized minimum spanning tree."""
    ours, theirs = [], []
    for seed in range(10):
        site = random_site(100, 10_000, (1, seed), ranges_m=(300, 300))
        positions_m = [node.position for node in site.nodes]
        theirs.append(
            int(
                (
                    np.ceil(minimum_spanning_tree(distance_matrix(positions_m, positions_m)).data / 300) - 1
                ).sum()
            )
        )
        ours.append(len(planner.plan(site, 1, **_EXACT).added_relays))
    least = min(1 - a / b for a, b in zip(ours, theirs, strict=True))
    saved = 1 - sum(ours) / sum(theirs)
    print(f"10 sites: {sum(ours)} relays against {sum(theirs)}, {saved:.1%} fewer (least {least:.1%})")


def _command(site: Site, *options: object) -> tuple[float, float, dict[str, Any]]:
    """Seconds, peak MiB and summary of one whole `relayplan plan`."""
    with tempfile.TemporaryDirectory() as folder:
        rows = [f"{node.id},{node.position[0]},{node.position[1]},{node.range_m}\n" for node in site.nodes]
        Path(folder, "site.csv").write_text("id,x,y,range\n" + "".join(rows))
        words = [
            sys.executable,
            "-m",
            "planner",
            "plan",
            f"{folder}/site.csv",
            "-o",
            f"{folder}/plan.json",
            "--json",
        ]
        began_s = time.perf_counter()
        with subprocess.Popen(
            [*words, *map(str, options)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as child:
            assert child.stdout
            summary = json.load(child.stdout)
            peak_kib = os.wait4(child.pid, 0)[2].ru_maxrss
        return time.perf_counter() - began_s, peak_kib / 1024, summary


def command() -> None:
    """The whole command on each case of the paper family."""
    times_s = [
        _command(
            site,
            "-k",
            case["k"],
            "--links",
            case["links"],
            "--tolerance",
            case["tolerance"],
            "--relay-range",
            range_m,
            "--margin",
            0,
            "--min-separation",
            0,
        )[0]
        for family, site, range_m, case in _reference_cases()
        if family == "paper"
    ]
    print(f"{len(times_s)} runs: median {median(times_s):.2f} s, longest {max(times_s):.2f} s")


def scale() -> None:
    """k = 2 on 1,000 and 10,000 sensors of equal density."""
    times_s = []
    for count in (1000, 10_000):
        took_s, peak_mib, summary = _command(
            random_site(count, 330 * math.sqrt(count), (2, count)), "--relay-range", 350
        )
        times_s.append(took_s)
        print(
            f"{count:,} sensors: {took_s:.1f} s, {peak_mib:.0f} MiB, "
            f"{summary['relays']} relays, bound {summary['lower_bound']}"
        )
    print(f"ratio of times: {times_s[1] / times_s[0]:.1f}")


def verify() -> None:
    """`planner.verify` against networkx, on one plan of about 1,000 nodes with k = 3."""
    plan = planner.plan(random_site(800, 260 * math.sqrt(800), (3,)), 3, relay_range_m=350, time_limit_s=5)
    graph = plan.to_networkx().to_undirected()
    ours_s = median(_timed(lambda: planner.verify(plan).holds) for _ in range(5))
    theirs_s = _timed(lambda: nx.node_connectivity(graph) >= 3)
    print(
        f"{len(graph):,} nodes: {1000 * ours_s:.1f} ms against {theirs_s:.1f} s, "
        f"{theirs_s / ours_s:.0f} times as fast"
    )


def _timed(check: Callable[[], bool]) -> float:
    began_s = time.perf_counter()
    if not check():
        raise SystemExit("the plan does not hold")
    return time.perf_counter() - began_s


PARTS = {part.__name__: part for part in (counts, tree, command, scale, verify)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        raise SystemExit(f"no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    planner.plan(random_site(30, 3000, (0,)), 3, tolerance="partial", **_EXACT)  # compiles the kernels
    for name in sys.argv[1:] or PARTS:
        print(f"== {name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()
