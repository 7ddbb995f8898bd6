"""Deploys networks in the Grenoble testbed, and follows each until a survey finds that it holds.

`python -m benchmarks.deployments TRACES [--count N]`. Ten nodes are the sensors and the others are mounts.
The law comes from a survey of 40 of those others.
"""

import argparse
import random
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import planner
from benchmarks.grenoble import Testbed, mercator, unplanned
from planner import Ground, Mount, NoPlanError, Plan, Site

SENSORS, LEARNERS, SURVEYS = 10, 40, 3


@dataclass(frozen=True)
class Surveyed:
    """One plan of a deployment: what it said, and what its survey found."""

    odds: float
    relays: int
    added: int
    holds: bool


def first_plan(testbed: Testbed, seed: int, links: Path) -> Plan:
    drawn = random.Random(seed).sample(testbed.nodes, len(testbed.nodes))
    sensors, others = drawn[:SENSORS], drawn[SENSORS:]
    laws = testbed.survey(unplanned(others[:LEARNERS]), links).laws
    assert laws is not None
    ground = Ground(mounts=tuple(Mount(node.id, node.position) for node in others))
    return planner.plan(Site(tuple(sensors)), environment=laws.environment("grenoble"), ground=ground)


def deploy(testbed: Testbed, seed: int, links: Path, fade_margin_db: float | None = None) -> list[Surveyed]:
    """Mount, survey, trim, survey; then mend and survey once more if that is needed."""
    plan, history = first_plan(testbed, seed, links), []
    while True:
        found = testbed.survey(plan, links)
        relays = sum(node.role == "relay" for node in plan.nodes)
        history.append(Surveyed(plan.odds or 0, relays, len(plan.added_relays), found.holds))
        if len(history) == SURVEYS or (found.holds and len(history) > 1):
            return history
        if len(history) == 1:
            plan = planner.repair(plan, found, trim=True, fade_margin_db=fade_margin_db)
        else:
            plan = planner.repair(plan, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", type=Path)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--fade-margin", type=float)
    options = parser.parse_args()
    testbed, done = mercator(options.traces), []
    with TemporaryDirectory() as folder:
        for seed in range(options.count):
            try:
                done.append(deploy(testbed, seed, Path(folder) / "links.csv", options.fade_margin))
            except NoPlanError as error:
                print(f"{seed}: {error}", flush=True)
                continue
            steps = (f"{x.relays} relays ({x.added} new), odds {x.odds:.2f}, {x.holds}" for x in done[-1])
            print(f"{seed}: {'; '.join(steps)}", flush=True)
    print(
        "\n| plan | deployments | mean stated odds | share that hold | mean relays |\n" + "| --- " * 5 + "|"
    )
    stages = {f"at survey {n + 1}": [each[n] for each in done if len(each) > n] for n in range(SURVEYS)}
    for name, plans in (stages | {"the last": [each[-1] for each in done]}).items():
        if plans:
            odds, holds = mean(x.odds for x in plans), mean(x.holds for x in plans)
            print(
                f"| {name} | {len(plans)} | {odds:.2f} | {holds:.2f} | {mean(x.relays for x in plans):.1f} |"
            )


if __name__ == "__main__":
    main()
