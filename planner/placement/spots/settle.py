"""With the count final, moves each relay to where its needed links are strong, there and a step away."""

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, among, floats, pairs
from planner.placement.problem import Problem
from planner.placement.spots import generate

_TRIED = 8000  # spots in one sweep, among all relays
_SWEEPS = 2
_FINALISTS = 40
_STEP_OUTDOORS_M, _STEP_INDOORS_M = 8.0, 0.4  # by which an installer may miss a spot
_STRAYS = (0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 5)  # of that step


def settled(problem: Problem, relays_m: Floats, links: Ints, rng: np.random.Generator) -> Floats:
    """The strongest spot alone would be one whose link just clears a crest, or the corner of a wall."""
    relays_m, area = relays_m.copy(), generate.area_of(problem)
    tried = int(np.clip(_TRIED // len(relays_m), 40, 600))
    offsets_m = _rings_m(problem, floats([0.3, 1]))
    for relay in np.tile(np.arange(len(relays_m)), _SWEEPS).tolist():
        spots_m = generate.within(area, generate.around(problem, relays_m[[relay]], tried, rng))
        apart_m = cKDTree(np.delete(relays_m, relay, axis=0)).query(spots_m)[0]
        spots_m = np.concatenate([relays_m[[relay]], spots_m[apart_m >= max(problem.separation_m, 1e-3)]])
        slack_m = _slack_m(problem, relays_m, links, relay, spots_m)
        best = np.union1d(np.argsort(-slack_m)[: min(_FINALISTS, tried // 4)], [0])
        best = best[(slack_m[best] > -np.inf) | (best == 0)]
        beside_m = (spots_m[best, None] + offsets_m).reshape(-1, spots_m.shape[1])
        missed_m = _slack_m(problem, relays_m, links, relay, beside_m).reshape(len(best), 2, -1).min(axis=2)
        merit_m = slack_m[best] + missed_m.clip(-problem.relay_reach_m).sum(axis=1)
        relays_m[relay] = spots_m[best[merit_m.argmax()]]
    return relays_m


def strays_m(problem: Problem, relays_m: Floats, links: Ints) -> Floats:
    """How far each relay alone may stand from its position, as far as eight directions show."""
    if problem.mounts_m is not None:  # an antenna is as high as its mount only there
        return np.zeros(len(relays_m))
    offsets_m, found = _rings_m(problem, floats(_STRAYS)), []
    for relay, relay_m in enumerate(relays_m):
        slack_m = _slack_m(problem, relays_m, links, relay, relay_m + offsets_m).reshape(len(_STRAYS), -1)
        holds = np.logical_and.accumulate((slack_m > -np.inf).all(axis=1))
        found.append(floats(_STRAYS)[holds].max(initial=0) * _step_m(problem))
    return floats(found)


def _step_m(problem: Problem) -> float:
    paths = problem.link_model.paths
    return _STEP_INDOORS_M if paths and paths.indoors else _STEP_OUTDOORS_M


def _rings_m(problem: Problem, steps: Floats) -> Floats:
    """Eight offsets at each of so many steps."""
    turns, size = np.arange(8) * np.pi / 4, problem.no_relays.shape[1]
    offsets_m = np.kron(_step_m(problem) * steps[:, None], np.column_stack([np.cos(turns), np.sin(turns)]))
    return floats(np.pad(offsets_m, ((0, 0), (0, size)))[:, :size])


def _slack_m(problem: Problem, relays_m: Floats, links: Ints, relay: int, spots_m: Floats) -> Floats:
    """Of the relay's weakest link, were it on each of the spots; minus infinity if one breaks."""
    model = problem.with_relays(np.concatenate([relays_m, spots_m]))
    node = len(problem.link_model) + relay
    own = links[(links == node).any(axis=1)]
    moved = pairs(np.where(own == node, np.arange(len(model) - len(spots_m), len(model))[:, None, None], own))
    slack_m = np.where(among(moved, model.usable(moved)), model.slack_m(moved), -np.inf)
    return floats(slack_m.reshape(len(spots_m), len(own)).min(axis=1, initial=problem.relay_reach_m))
