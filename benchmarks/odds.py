"""Stated odds against an independent simulation, and the relays that `--odds 0.95` takes.

`python -m benchmarks.odds [--fresh N] [--large]`. odds.json holds sites and the counts of simple methods.
"""

import argparse
import json
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import planner
from planner import Node, Plan, Site
from planner.checks.odds import odds_of

TARGET = 0.95
DRAWS = 3000
POWER_DBM, SENSITIVITY_DBM = 3, -101  # of the iotlab-m3


def simulated(plan: Plan) -> float:
    """For k = 2 and two-way links, from the radio's figures and not from the planner's link model."""
    law, rng, count = plan.environment, np.random.default_rng(1), len(plan.nodes)
    assert law is not None
    src, dst = np.array(
        [(a, b) for a, n in enumerate(plan.nodes) for b in map(plan.index.__getitem__, n.neighbors) if a < b]
    ).T
    positions_m = np.array([node.position for node in plan.nodes])
    decades = np.log10(np.linalg.norm(positions_m[src] - positions_m[dst], axis=1))
    margins_db = POWER_DBM - SENSITIVITY_DBM - law.loss_1m_db - 10 * law.exponent * decades
    held = 0
    for _ in range(DRAWS):
        ends = rng.normal(0, math.sqrt(0.15), count)
        works = margins_db > law.sigma_db * (rng.normal(0, math.sqrt(0.7), len(src)) + ends[src] + ends[dst])
        held += _is_biconnected(count, src[works].tolist(), dst[works].tolist())
    return held / DRAWS


def _is_biconnected(count: int, src: list[int], dst: list[int]) -> bool:
    graph: nx.Graph[int] = nx.Graph(list(zip(src, dst, strict=True)))
    return len(graph) == count and nx.is_biconnected(graph)


def cases(fresh: int) -> Iterator[dict[str, Any]]:
    listed = json.loads(Path(__file__).with_name("odds.json").read_text())
    yield from listed
    for seed in range(fresh):
        yield drawn_like(listed[1 + 2 * (seed % 3)], 100, seed)


def drawn_like(case: dict[str, Any], count: int, seed: int) -> dict[str, Any]:
    side_m = np.max(case["sensors"]) * math.sqrt(count / len(case["sensors"]))
    return {**case, "relays": {}, "sensors": np.random.default_rng(seed).uniform(0, side_m, (count, 2))}


def timed_plan(case: dict[str, Any], **options: Any) -> tuple[Plan, float]:
    site = Site(tuple(Node(f"s{i}", tuple(spot_m)) for i, spot_m in enumerate(case["sensors"])))
    began_s = time.process_time()
    plan = planner.plan(site, device="iotlab-m3", environment=case["environment"], **options)
    return plan, time.process_time() - began_s


def odds_share(plan: Plan, whole_s: float) -> float:
    """What stating the odds adds to the time of the rest."""
    began_s = time.process_time()
    odds_of(plan)
    spent_s = time.process_time() - began_s
    return spent_s / (whole_s - spent_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", type=int, default=3, help="further sites of 100 sensors")
    parser.add_argument("--large", action="store_true", help="only time the odds at 10,000 sensors")
    options = parser.parse_args()
    first = next(cases(0))
    timed_plan(drawn_like(first, 12, 0), odds=TARGET)  # compiles the kernels
    if options.large:
        print(f"10,000 sensors: the odds add {odds_share(*timed_plan(drawn_like(first, 10_000, 0))):.1%}")
        return
    print("| sensors | law | relays | stated | simulated | time added | simple | aimed | simulated | s |")
    for case in cases(options.fresh):
        (plain, plain_s), (aimed, aimed_s) = timed_plan(case), timed_plan(case, odds=TARGET)
        simple = min((n for name, n in case["relays"].items() if name != "default"), default="")
        print(
            f"| {len(case['sensors'])} | {case['environment']} | {len(plain.added_relays)} | {plain.odds} "
            f"| {simulated(plain):.3f} | {odds_share(plain, plain_s):.0%} | {simple} "
            f"| {len(aimed.added_relays)} | {simulated(aimed):.3f} | {aimed_s:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
