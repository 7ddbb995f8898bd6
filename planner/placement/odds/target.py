"""How many relays it takes to reach given odds, and the best odds for a given count."""

import logging
import math

import numpy as np

from planner.checks.odds import error_for, estimate
from planner.model import NoPlanError
from planner.placement.control import Control, Progress
from planner.placement.odds.moves import Placement, added, moved, removed

_log = logging.getLogger(__name__)

_STEPS = (0.12, 0.08, 0.05, 0.04)  # of the relay's reach, for one round of moves each
_DRAWS = 1000  # for one round; a large site has as many failures to learn from in fewer
_LEAST_DRAWS = 150
_DRAWN_NODES = 300_000  # summed over the draws of one round
_LEAST_SLACK = 0.02  # of the relay's reach: moves leave an installer this much room
_DOUBT = 1.5  # standard errors by which the odds must pass the target
_SWAP_NODES = 3000  # summed over the swaps: 20 of them in a network of 150 nodes
_MOST_SWAPS = 24
_PATIENCE = 12  # relays added in a row without a gain


def polished(placed: Placement, control: Control, rng: np.random.Generator) -> Placement:
    """The same relays and needed links, with better odds."""
    if len(placed.relays_m) == 0 or control.interrupted():
        return placed
    return _polished(placed, rng)


def reaching(placed: Placement, target: float, control: Control, rng: np.random.Generator) -> Placement:
    """Few relays whose odds pass the target. Raises NoPlanError."""
    fewest = len(placed.relays_m)
    best = _grown(placed, target, rng)
    _log.info("adding relays reaches odds of %g with %d", target, len(best.relays_m))
    return _shrunk(best, target, fewest, control, rng)


def strengthened(placed: Placement, target: float, rng: np.random.Generator) -> Placement:
    """With one more relay. Raises NoPlanError."""
    if (more := added(placed, 1, _draws(placed, target), rng)) is None:
        raise _out_of_reach(placed, target)
    return _polished(more, rng, target)


def _goes_on(control: Control) -> bool:
    return not control.interrupted() and control.time_share() < 1


def _draws(placed: Placement, target: float = 0) -> int:
    """Higher odds take more draws to show their failures."""
    draws = min(_DRAWS, max(_LEAST_DRAWS, _DRAWN_NODES // len(placed.link_model)))
    return round(draws * math.sqrt(max(1, 0.05 / (1 - target))))


def _polished(placed: Placement, rng: np.random.Generator, target: float = 0) -> Placement:
    """Without a target, the weakest link keeps its slack."""
    floor_m = max(_LEAST_SLACK * placed.problem.relay_reach_m, 0 if target else placed.least_slack_m)
    for step in _STEPS if len(placed.relays_m) else ():
        placed = moved(placed, step, floor_m, _draws(placed, target), rng)
    return placed


def _shortfall(placed: Placement, target: float, rng: np.random.Generator) -> float:
    """How far fresh draws leave the odds below the target; rough where that is far."""
    error = error_for(target)
    for rough in (4 * error, error):
        shortfall = target + _DOUBT * error - estimate(placed.mesh, int(rng.integers(1, 2**29)), rough)[0]
        if abs(shortfall) > 3 * rough:
            break
    return shortfall


def _grown(placed: Placement, target: float, rng: np.random.Generator) -> Placement:
    least, idle = np.inf, 0
    while _shortfall(placed, target, rng) > 0:
        # Counted in cuts, since on a large site the odds stay near nothing for long.
        weak = placed.mesh.failures(_draws(placed, target), 0, every_cut=True)
        cuts = len(weak.sending) / weak.draws
        least, idle = (cuts, 0) if cuts < least else (least, idle + 1)
        more = added(placed, 1 + len(placed.link_model) // 150, _draws(placed, target), rng)
        if more is None or idle > _PATIENCE:
            raise _out_of_reach(placed, target)
        placed = _polished(more, rng, target)
    return placed


def _shrunk(
    best: Placement, target: float, fewest: int, control: Control, rng: np.random.Generator
) -> Placement:
    """Take a relay away, then swap others for better ones until the odds pass again."""
    trial = best
    for swap in range(swaps := min(_MOST_SWAPS, _SWAP_NODES // len(best.link_model))):
        if len(best.relays_m) <= fewest or not _goes_on(control):
            break
        if control.progress:
            control.progress(Progress("raising the odds", swap / swaps, len(best.relays_m)))
        draws = _draws(trial, target)
        fewer = removed(trial, 8, draws, rng) if len(trial.relays_m) >= len(best.relays_m) else []
        if not fewer:
            trial = _polished(added(trial, 1, draws, rng) or best, rng, target)
            if not (fewer := removed(trial, 8, draws, rng)):
                trial = best
                continue
        trial = _polished(_polished(fewer[0], rng, target), rng, target)
        if _shortfall(trial, target, rng) <= 0:
            best = trial
    return best


def _out_of_reach(placed: Placement, target: float) -> NoPlanError:
    odds, failures = estimate(placed.mesh)
    cures = ["lower --odds", "raise --table-size"]
    cures += ["list more --mounts"] * bool(placed.problem.ground.mounts)
    cures += ["leave out --no-spares"] * (not placed.problem.spares)
    cures += ["raise --max-hops"] * (failures.late > 0)
    return NoPlanError(
        f"found no plan with odds of {target:g}: {len(placed.relays_m):,} relays give {odds:.3f}, and "
        f"more do not help; {', or '.join(cures)}"
    )
