"""What another k, another relay radio or better odds would cost on one site."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import product
from typing import Any

from planner.model import InputError, NoPlanError, Requirement, Site
from planner.placement.control import Progress
from planner.radio.equipment import Radios, equip
from planner.workflows.planning import check_effort, plan
from planner.workflows.sweep.parallel import run_all

_USUAL_FACTORS = (1, 1.5, 2)  # of the default relay range, when no other relay is named
_SWEPT = ("relay_range_m", "relay_device", "relay_height_m")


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
    wanted_odds: float | None = None
    odds: float | None = None
    relay_height_m: float | None = None
    bound_spots: int | None = None


def sweep(
    site: Site,
    ks: Sequence[int] = (1, 2, 3),
    *,
    relay_ranges_m: Sequence[float] = (),
    relay_devices: Sequence[str] = (),
    relay_heights_m: Sequence[float] = (),
    odds: Sequence[float | None] | float | None = None,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> list[Outcome]:
    """One plan for each k, each relay (named by range or by device), each mast and each of the `odds`.

    The other keywords go to `plan`.
    """
    check_effort(options.get("seed", 0), options.get("time_limit_s"))
    radios = Radios(**{each.name: options[each.name] for each in fields(Radios) if each.name in options})
    masts_m = [replace(radios, relay_height_m=each_m).relay_height_m for each_m in relay_heights_m]
    masts_m = masts_m or [radios.relay_height_m]
    options = {name: value for name, value in options.items() if name not in _SWEPT}

    def range_m(**relay: Any) -> float:
        return equip(
            site, replace(radios, relay_height_m=masts_m[0], **relay), options.get("ground")
        ).relay.range_m

    if not relay_ranges_m and not relay_devices:
        relay_ranges_m = [range_m() * factor for factor in _USUAL_FACTORS[: 1 if relay_heights_m else None]]
    relays = [
        *((None, range_m(relay_range_m=each_m)) for each_m in relay_ranges_m),
        *((name, range_m(relay_device=name)) for name in relay_devices),
    ]
    targets = odds if isinstance(odds, Sequence) else [odds]
    needs = [Requirement(k, min_odds=target) for k, target in product(ks, targets)]
    cases = [
        Outcome(need.k, *relay, wanted_odds=need.min_odds, relay_height_m=mast_m)
        for need, relay, mast_m in product(needs, relays, masts_m)
    ]
    if not cases:
        raise InputError("name at least one k to try")
    return run_all(partial(_plan_case, site, options), cases, jobs, progress or (lambda _: None))


def _plan_case(site: Site, options: Mapping[str, Any], case: Outcome) -> Outcome:
    relay_range_m = None if case.relay_device else case.relay_range_m
    try:
        found = plan(
            site,
            case.k,
            relay_device=case.relay_device,
            relay_range_m=relay_range_m,
            relay_height_m=case.relay_height_m,
            odds=case.wanted_odds,
            **options,
        )
    except NoPlanError as error:
        return replace(case, problem=str(error))
    return replace(
        case,
        relays=len(found.added_relays),
        lower_bound=found.lower_bound,
        slack_m=found.slack_m,
        odds=found.odds,
        bound_spots=found.bound_spots,
    )
