"""Runs cases on several processes."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed

from planner.placement.control import Progress

_Case = TypeVar("_Case")
_Result = TypeVar("_Result")


def run_all(
    run: Callable[[_Case], _Result],
    cases: Sequence[_Case],
    jobs: int | None,
    progress: Callable[[Progress], None],
) -> list[_Result]:
    """In order. The first case runs here, so that the workers find most kernels compiled."""
    progress(Progress("planning", 0.0))
    results = [run(cases[0])]
    for result in Parallel(jobs or -1, return_as="generator")(delayed(run)(case) for case in cases[1:]):
        results.append(result)
        progress(Progress(f"planned {len(results):,} of {len(cases):,}", len(results) / len(cases)))
    return results
