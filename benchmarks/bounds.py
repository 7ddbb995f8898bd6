"""How close the lower bounds come, and their processor time: `python -m benchmarks.bounds SITES`.

SITES is the folder of the real sites. Their relay counts are those of default plans.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import planner
from benchmarks.placement import _reference_cases
from planner.model import Ground, Mount, RelayKind, Requirement
from planner.placement.bound import lower_bound
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.workflows.sweep.experiments import random_site

_REAL = {
    "melbourne-pedestrian.geojson": (250, 60),
    "chicago-aot.csv": (1200, 106),
    "soilscape.csv": (120, 126),
    "st-helens.csv": (700, 38),
}


def _show(name: str, problem: Problem, relays: int) -> None:
    began_s = time.process_time()
    bound = lower_bound(problem, relays, Control())
    print(f"{name}: {relays} relays, bound {bound}, {time.process_time() - began_s:.1f} s", flush=True)


def anywhere(folder: Path) -> None:
    for family, site, range_m, case in _reference_cases():
        if family == "sparse" and case["tolerance"] == "partial":
            problem = Problem.build(
                site.nodes, Requirement(case["k"], case["links"], "partial", margin=0), RelayKind(range_m)
            )
            _show(f"sparse, k = {case['k']}, {case['links']}", problem, case["best_known"])
    for name, (range_m, relays) in _REAL.items():
        nodes = [replace(node, range_m=range_m) for node in planner.read_site(folder / name).nodes]
        _show(name, Problem.build(nodes, Requirement(2), RelayKind(range_m)), relays)


def on_mounts() -> None:
    for seed in range(10):
        sensors, mounts, k = (10, 20, 30)[seed % 3], (300, 150)[seed % 2], (2, 2, 3, 1)[seed % 4]
        spots_m = np.random.default_rng(seed).uniform(0, 1500, (mounts, 2)).tolist()
        poles = tuple(Mount(f"m{i}", tuple(spot)) for i, spot in enumerate(spots_m))
        site = random_site(sensors, 1500, (4, seed), ranges_m=(200, 300))
        began_s = time.process_time()
        plan = planner.plan(
            site,
            k,
            relay_range_m=300,
            ground=Ground(mounts=poles),
        )
        print(
            f"{sensors} sensors, {mounts} mounts, k = {k}: {len(plan.added_relays)} relays, "
            f"bound {plan.lower_bound}, {time.process_time() - began_s:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    anywhere(Path(sys.argv[1]))
    on_mounts()
