"""Relay counts, lower bounds and speed of the planner: `python -m benchmarks.placement [PART]...`.

Every plan is verified as it is made. Times mean something only beside each other, within one run.
"""

import compileall
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import planner
from planner import Node, Site
from planner.workflows.sweep.experiments import random_site

_EXACT: dict[str, Any] = {"margin": 0, "min_separation_m": 0}  # as the reference counts were made
_ROOT, _RELEASE = Path(__file__).resolve().parents[1], "2c16dde"
_SITES = {  # with their usual ranges, in metres
    "melbourne-pedestrian.geojson": 250,
    "chicago-aot.csv": 1200,
    "soilscape.csv": 120,
    "st-helens.csv": 700,
}


class _Run(NamedTuple):
    took_s: float
    processor_s: float
    peak_mib: float
    summary: dict[str, Any]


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


def _run(site: Path, options: Iterable[object], source: Path = _ROOT, cache: str = "") -> _Run:
    """One whole `relayplan plan`, by the package in `source`."""
    environment = os.environ | {"PYTHONPATH": str(source)} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-P", "-m", "planner", "plan", site, "-o", f"{folder}/plan.json", "--json"]
        began_s = time.perf_counter()
        with subprocess.Popen(
            [*map(str, (*words, *options))],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        ) as child:
            assert child.stdout
            summary = json.load(child.stdout)
            usage = os.wait4(child.pid, 0)[2]
    took_s = time.perf_counter() - began_s
    return _Run(took_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, summary)


def _command(site: Site, *options: object, source: Path = _ROOT) -> _Run:
    with tempfile.TemporaryDirectory() as folder:
        rows = [f"{node.id},{node.position[0]},{node.position[1]},{node.range_m}\n" for node in site.nodes]
        Path(folder, "site.csv").write_text("id,x,y,range\n" + "".join(rows))
        return _run(Path(folder, "site.csv"), options, source)


def _release() -> Path:
    """The first release, from the history. It stays in build/, with its compiled kernels."""
    folder = _ROOT / "build" / _RELEASE
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=_ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def _compared(title: str, old: list[_Run], new: list[_Run]) -> None:
    measures: dict[str, Callable[[_Run], float]] = {
        "relays": lambda run: run.summary["relays"],
        "bound": lambda run: run.summary["lower_bound"],
        "processor seconds": lambda run: run.processor_s,
        "seconds": lambda run: run.took_s,
    }
    totals = {name: [sum(map(measure, runs)) for runs in (old, new)] for name, measure in measures.items()}
    parts = [
        f"{name} {a:.4g} -> {b:.4g}" + (f" ({b / a:.2f})" if name.endswith("seconds") else "")
        for name, (a, b) in totals.items()
    ]
    print(f"{title}: {', '.join(parts)}", flush=True)


def sites() -> None:
    """The whole command on four real sites, in the release and now."""
    if not (data := os.environ.get("RELAYPLAN_REFERENCE_DATA")):
        print("skipped: set RELAYPLAN_REFERENCE_DATA to the folder that holds sites/")
        return
    sources = (_release(), _ROOT)
    for source in sources:
        compileall.compile_dir(source / "planner", quiet=1)  # as an installation does
        _run(Path(data, "sites", next(iter(_SITES))), ("--range", 250), source)  # compiles the kernels
    for factor, k in product((1, 0.75, 1.5), (2, 3)):
        pairs = []
        for name, range_m in _SITES.items():
            options = ("--range", factor * range_m, "-k", k)
            pairs.append([_run(Path(data, "sites", name), options, source) for source in sources])
            _compared(f"  {name}, {factor * range_m:g} m", *([run] for run in pairs[-1]))
        _compared(f"k = {k}, {factor:g} times the usual ranges", *map(list, zip(*pairs, strict=True)))


def crowd() -> None:
    """5,000 sensors on one spot, alone and with one more 5 ranges away, in the release and now."""
    nodes = tuple(Node(f"s{i}", (0, 0), 100) for i in range(5000))
    for title, site in (("alone", Site(nodes)), ("one more", Site((*nodes, Node("far", (500, 0), 100))))):
        _compared(title, *([_command(site, source=each)] for each in (_release(), _ROOT)))


def first() -> None:
    """The demo farm with no kernel compiled yet, in the release and now."""
    farm, runs = _ROOT / "planner" / "demo", []
    for source in (_release(), _ROOT):
        with tempfile.TemporaryDirectory() as cache:
            runs.append([_run(farm / "farm.csv", ("--keep-out", farm / "pond.geojson"), source, cache)])
    _compared("first plan", *runs)


def depth() -> None:
    """100 sensors in a square of 13 ranges round a gateway: by default, and with 32 hops after a failure."""
    for seed in range(8):
        spots_m = np.random.default_rng(seed).uniform(0, 1300, (100, 2)).tolist()
        sensors = (Node(f"s{i}", tuple(spot_m), 100) for i, spot_m in enumerate(spots_m))
        site, parts = Site((Node("gateway", (650, 650), 100, "gateway"), *sensors)), []
        for limit in (None, 32):
            plan = planner.plan(site, max_hops_after_failure=limit)
            verdict = planner.verify(plan)
            parts.append(
                f"{len(plan.added_relays)} relays, {verdict.hops} and {verdict.hops_after_failure} hops, "
                f"odds {plan.odds}"
            )
        print(f"site {seed}: {'; limited: '.join(parts)}", flush=True)


def command() -> None:
    """The whole command on every fifth case of the paper family, in the release and now."""
    cases = [(site, range_m, case) for family, site, range_m, case in _reference_cases() if family == "paper"]
    pairs = []
    for site, range_m, case in cases[::5]:
        options = ("-k", case["k"], "--links", case["links"], "--tolerance", case["tolerance"])
        exact = ("--relay-range", range_m, "--margin", 0, "--min-separation", 0)
        pairs.append([_command(site, *options, *exact, source=each).took_s for each in (_release(), _ROOT)])
    old_s, new_s = np.median(pairs, axis=0)
    print(f"{len(pairs)} cases: median {old_s:.2f} -> {new_s:.2f} s ({new_s / old_s:.2f})")


def scale() -> None:
    """k = 2 on 1,000 and 10,000 sensors of equal density."""
    times_s = []
    for count in (1000, 10_000):
        took_s, _, peak_mib, summary = _command(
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


PARTS = {part.__name__: part for part in (counts, tree, command, scale, verify, depth, sites, crowd, first)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        raise SystemExit(f"no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    planner.plan(random_site(30, 3000, (0,)), 3, tolerance="partial", **_EXACT)  # compiles the kernels
    for name in sys.argv[1:] or PARTS:
        print(f"== {name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()
