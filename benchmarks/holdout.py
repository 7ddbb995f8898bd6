"""Surveys half of the Grenoble nodes, and counts how the links given 95% to the other half really do.

`python -m benchmarks.holdout TRACES`. A link is held out if at least one of its ends was not surveyed.
"""

import argparse
import random
from collections import defaultdict
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import planner
from benchmarks.grenoble import Testbed, k7, mercator, unplanned
from planner import Plan
from planner.graph.arrays import pairs
from planner.radio.devices import load_device
from planner.radio.links import link_model_of

SURE = 0.95


def predictions(testbed: Testbed, surveyed: set[str], links: Path) -> dict[str, Plan]:
    """A plan of all the nodes for each way of carrying the survey over to them."""
    whole = unplanned(testbed.nodes)
    found = testbed.survey(whole, links, surveyed)
    assert found.laws is not None
    law = found.laws.environment("site")
    datasheet = replace(law, floor_dbm=load_device("iotlab-m3").sensitivity_dbm)
    return {
        "environment, with the datasheet's floor": replace(whole, environment=datasheet),
        "environment": replace(whole, environment=law),
        "repaired plan": planner.repair(whole, found, time_limit_s=0),  # its relays do not matter here
    }


def holdout(testbed: Testbed, splits: int) -> dict[str, tuple[float, float]]:
    """For each way: the share of the links given 95% that pass, and their share of all the good links."""
    ids = [node.id for node in testbed.nodes]
    counts: defaultdict[str, list[tuple[int, int, int]]] = defaultdict(list)
    with TemporaryDirectory() as folder:
        for seed in range(splits):
            surveyed = set(random.Random(seed).sample(ids, len(ids) // 2))
            arcs = [(a, b) for a, b in permutations(range(len(ids)), 2) if not {ids[a], ids[b]} <= surveyed]
            good = np.array([testbed.passes(ids[a], ids[b]) for a, b in arcs])
            for name, plan in predictions(testbed, surveyed, Path(folder) / "links.csv").items():
                # The figure that `link` gives, for all the links at once.
                sure = link_model_of(plan).probability(pairs(arcs)) >= SURE
                counts[name].append((int((sure & good).sum()), int(sure.sum()), int(good.sum())))
    totals = {name: np.sum(rows, axis=0).tolist() for name, rows in counts.items()}
    return {name: (both / sure, both / good) for name, (both, sure, good) in totals.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", type=Path)
    parser.add_argument("--splits", type=int, nargs=2, default=(30, 4), metavar=("K7", "MERCATOR"))
    options = parser.parse_args()
    print("| trace | probabilities from | given 95% and pass | good links kept |\n" + "| --- " * 4 + "|")
    for testbed, splits in zip((k7(options.traces), mercator(options.traces)), options.splits, strict=True):
        for name, (passed, kept) in holdout(testbed, splits).items():
            print(f"| {testbed.name} | {name} | {passed:.1%} | {kept:.1%} |", flush=True)


if __name__ == "__main__":
    main()
