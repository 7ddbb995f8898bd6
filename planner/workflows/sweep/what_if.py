"""What another k, or another relay radio, would cost on one site."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from planner.model import NoPlanError, Requirement, Site
from planner.placement.control import Progress
from planner.radio import equip
from planner.workflows.planning import plan
from planner.workflows.sweep.parallel import run_all

_USUAL_FACTORS = (1, 1.5, 2)  # of the default relay range, when no other relay is named


@dataclass(frozen=True)
class Outcome:
    """Where no plan meets the constraints, `relays` is None and `problem` says why."""

    k: int
    relay_device: str | None
    relay_range_m: float
    relays: int | None = None
    lower_bound: int | None = None
    slack_m: float | None = None
    problem: str | None = None


def what_if(
    site: Site,
    ks: Sequence[int],
    relay_ranges_m: Sequence[float],
    relay_devices: Sequence[str],
    radios: Mapping[str, Any],
    options: Mapping[str, Any],
    jobs: int | None,
    progress: Callable[[Progress], None],
) -> list[Outcome]:
    """One plan for each k and each relay, named by range or by device; the mappings go to `plan`."""
    if not relay_ranges_m and not relay_devices:
        relay_ranges_m = [equip(site, **radios).relay.range_m * factor for factor in _USUAL_FACTORS]
    relays = [
        *((None, equip(site, relay_range_m=range_m, **radios).relay.range_m) for range_m in relay_ranges_m),
        *((name, equip(site, relay_device=name, **radios).relay.range_m) for name in relay_devices),
    ]
    cases = [Outcome(Requirement(k).k, *relay) for k, relay in product(ks, relays)]
    return run_all(partial(_plan_case, site, {**radios, **options}), cases, jobs, progress)


def _plan_case(site: Site, options: Mapping[str, Any], case: Outcome) -> Outcome:
    named = (case.k, case.relay_device, case.relay_range_m)
    relay_range_m = None if case.relay_device else case.relay_range_m
    try:
        found = plan(site, case.k, relay_device=case.relay_device, relay_range_m=relay_range_m, **options)
    except NoPlanError as error:
        return Outcome(*named, problem=str(error))
    return Outcome(*named, len(found.added_relays), found.lower_bound, found.slack_m)
