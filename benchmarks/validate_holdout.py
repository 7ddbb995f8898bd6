"""Fits on half of the Grenoble nodes, and counts how the links predicted among the rest really do.

`python -m benchmarks.validate_holdout TRACES`, where that folder holds grenoble.k7 and
grenoble-positions-derived.csv.
"""

import argparse
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from benchmarks.surveys import disc_plan
from planner.checks.measured import validate
from planner.inputs.links.measurements import Measurements
from planner.inputs.links.reading import read_links
from planner.inputs.sites import read_site
from planner.model import Node, Plan
from planner.radio.budget import budget_range_m
from planner.radio.devices import load_device

SPLITS = 50
FIRST_RANGE_M = 10.0  # the guess that the first half is planned with


def ranges_m(plan: Plan, trace: Measurements) -> Iterator[tuple[str, float]]:
    """Each way of getting from the first half's measurements to a range."""
    result = validate(plan, trace)
    assert result.laws is not None and result.laws.floor_dbm is not None
    levels_dbm = {
        "profile's sensitivity": load_device("iotlab-m3").sensitivity_dbm,
        "measured floor": result.laws.floor_dbm,
    }
    for name, fit in (("plain", result.laws.per_row), ("corrected", result.laws.corrected)):
        assert fit is not None
        law = fit.environment(name, tx_power_dbm=0)
        for level, level_dbm in levels_dbm.items():
            yield f"{name} fit, {level}", budget_range_m(0, level_dbm, law)
    yield "supported range", result.relay_range.supported_range_m or FIRST_RANGE_M


def splits(nodes: Sequence[Node], count: int) -> Iterator[tuple[list[Node], list[Node]]]:
    for seed in range(count):
        shuffled = random.Random(seed).sample(nodes, len(nodes))
        yield shuffled[: len(nodes) // 2], shuffled[len(nodes) // 2 :]


def holdout(traces: Path, count: int = SPLITS) -> dict[str, list[tuple[float, int, int]]]:
    """For each way and each split: the range, the links predicted, and how many of those passed."""
    nodes = read_site(traces / "grenoble-positions-derived.csv").nodes
    trace = read_links(traces / "grenoble.k7")
    outcomes = defaultdict(list)
    for first, rest in splits(nodes, count):
        truth = validate(disc_plan(rest, 1e6), trace).links  # every pair
        good = {(link.src, link.dst) for link in truth if link.status == "pass"}
        for name, range_m in ranges_m(disc_plan(first, FIRST_RANGE_M), trace):
            predicted = disc_plan(rest, range_m).table_links()
            outcomes[name].append((range_m, len(predicted), len(good.intersection(predicted))))
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", type=Path)
    print("| range from | median range | links predicted, all splits | pass | worst split |")
    print("| --- | --- | --- | --- | --- |")
    for name, rows in holdout(parser.parse_args().traces).items():
        predicted, passed = sum(row[1] for row in rows), sum(row[2] for row in rows)
        worst = min(row[2] / row[1] for row in rows if row[1])
        range_m = median(row[0] for row in rows)
        print(f"| {name} | {range_m:.1f} m | {predicted:,} | {passed / predicted:.1%} | {worst:.0%} |")


if __name__ == "__main__":
    main()
