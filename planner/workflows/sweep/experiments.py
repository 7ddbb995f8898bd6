"""The two experiments of the paper's section VIII, with its algorithms and with the search."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from planner.model import Node, RelayKind, RelayplanError, Requirement, Site
from planner.model.plan import Links, Tolerance
from planner.placement.control import Control, Progress
from planner.placement.paper.algorithms import paper_relays
from planner.placement.problem import Problem
from planner.placement.search.discs.spots import Space
from planner.placement.solve import search_relays
from planner.workflows.sweep.parallel import run_all

SIZES = (5, 10, 15, 20, 30, 40, 50, 60, 80, 100)
RELAY_RANGES_M = (200, 275, 350, 425, 500)
USUAL_RELAY_RANGE_M = 350
LINKS: tuple[Links, ...] = ("one-way", "two-way")
TOLERANCES: tuple[Tolerance, ...] = ("partial", "full")

# What the paper's text states. Full over partial, by links and k, over 5 to 50 sensors:
_STATED_RATIOS: dict[tuple[Links, int], float] = {
    ("one-way", 2): 5.9,
    ("one-way", 4): 10.2,
    ("two-way", 2): 4.6,
    ("two-way", 4): 7.7,
}
# The percentage saved by relays of 500 m in place of 200 m, at k = 4, by sensors, links and tolerance:
_STATED_SAVINGS: dict[tuple[int, Links, Tolerance], float] = {
    (20, "one-way", "partial"): 36,
    (20, "two-way", "partial"): 42,
    (20, "one-way", "full"): 74,
    (20, "two-way", "full"): 64,
    (60, "one-way", "full"): 82,
    (60, "two-way", "full"): 67,
}


class Setting(NamedTuple):
    sensors: int
    relay_range_m: int
    k: int
    links: Links
    tolerance: Tolerance


class Means(NamedTuple):
    paper: float
    search: float
    lower_bound: float


@dataclass(frozen=True)
class Comparison:
    """One figure three ways. None where no relay was needed, so that there is nothing to divide by."""

    label: str
    stated: float
    paper: float | None
    search: float | None


def random_site(
    sensors: int, side_m: float, seed: Sequence[int], ranges_m: tuple[float, float] = (200, 500)
) -> Site:
    rng = np.random.default_rng(seed)
    rows = zip(
        rng.uniform(0, side_m, (sensors, 2)).tolist(), rng.uniform(*ranges_m, sensors).tolist(), strict=True
    )
    return Site(tuple(Node(f"s{i}", position_m, range_m) for i, (position_m, range_m) in enumerate(rows, 1)))


def run_experiments(
    runs: int, seed: int, jobs: int | None, progress: Callable[[Progress], None]
) -> dict[Setting, Means]:
    by_size = product(SIZES, [USUAL_RELAY_RANGE_M], (2, 4), LINKS, TOLERANCES)
    by_range = product((20, 60), RELAY_RANGES_M, [4], LINKS, TOLERANCES)
    settings = dict.fromkeys(Setting(*values) for values in (*by_size, *by_range))
    cases = list(product(range(runs), settings))
    results: defaultdict[Setting, list[Means]] = defaultdict(list)
    for (_, setting), counts in zip(cases, run_all(partial(_run, seed), cases, jobs, progress), strict=True):
        results[setting].append(counts)
    return {setting: Means(*map(fmean, zip(*counts, strict=True))) for setting, counts in results.items()}


def _run(seed: int, case: tuple[int, Setting]) -> Means:
    run, setting = case
    site = random_site(setting.sensors, 1000, (seed, setting.sensors, run))
    requirement = Requirement(setting.k, setting.links, setting.tolerance, margin=0)
    # The paper knows no neighbour tables, so only the relays are placed and checked.
    problem = Problem.build(site.nodes, requirement, RelayKind(setting.relay_range_m))
    paper_m = paper_relays(problem)
    search_m, bound = search_relays(problem, Space.of(problem), Control(), np.random.default_rng(seed))
    if not (problem.holds(paper_m) and problem.holds(search_m)):
        raise RelayplanError(
            f"a placement failed its check in run {run} of {setting}; please report this fault"
        )
    return Means(len(paper_m), len(search_m), bound)


def full_over_partial(means: dict[Setting, Means]) -> list[Comparison]:
    def total(links: Links, k: int, tolerance: Tolerance, column: int) -> float:
        sizes = (size for size in SIZES if size <= 50)
        return sum(means[Setting(size, USUAL_RELAY_RANGE_M, k, links, tolerance)][column] for size in sizes)

    return [
        Comparison(
            f"{links}, k = {k}",
            stated,
            *(_over(total(links, k, "full", c), total(links, k, "partial", c)) for c in (0, 1)),
        )
        for (links, k), stated in _STATED_RATIOS.items()
    ]


def savings_percent(means: dict[Setting, Means]) -> list[Comparison]:
    comparisons = []
    for (sensors, links, tolerance), stated in _STATED_SAVINGS.items():
        short, long = (means[Setting(sensors, RELAY_RANGES_M[end], 4, links, tolerance)] for end in (0, -1))
        saved = (_over(100 * (short[column] - long[column]), short[column]) for column in (0, 1))
        comparisons.append(Comparison(f"{sensors} sensors, {links}, {tolerance}", stated, *saved))
    return comparisons


def _over(part: float, whole: float) -> float | None:
    return part / whole if whole else None
