"""With the count final, moves each relay to where its weakest needed link is strongest."""

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, among, floats, pairs
from planner.placement.problem import Problem
from planner.placement.spots import generate
from planner.radio.links import LinkModel

_TRIED = 10_000  # spots in one sweep, among all relays
_SWEEPS = 2
_STRAYS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)  # of a hop


def settled(problem: Problem, relays_m: Floats, links: Ints, rng: np.random.Generator) -> Floats:
    fixed, relays_m = len(problem.link_model), relays_m.copy()
    tried = int(np.clip(_TRIED // len(relays_m), 30, 600))
    area = generate.area_of(problem)
    for relay in np.tile(np.arange(len(relays_m)), _SWEEPS):
        spots_m = generate.within(area, generate.around(problem, relays_m[[relay]], tried, rng))
        apart_m = cKDTree(np.delete(relays_m, relay, axis=0)).query(spots_m)[0]
        spots_m = np.concatenate([relays_m[[relay]], spots_m[apart_m >= max(problem.separation_m, 1e-3)]])
        model = problem.with_relays(np.concatenate([relays_m, spots_m]))
        relays_m[relay] = spots_m[_slack_m(model, links, fixed + relay, len(spots_m)).argmax()]
    return relays_m


def strays_m(problem: Problem, relays_m: Floats, links: Ints) -> Floats:
    """How far each relay alone may stand from its position, as far as eight directions show."""
    fixed, found = len(problem.link_model), []
    radii_m = floats([float(f"{share * problem.hop_m:.1g}") for share in _STRAYS])
    turns = np.arange(8) * np.pi / 4
    offsets_m = np.zeros((len(radii_m) * 8, max(2, relays_m.shape[1])))
    offsets_m[:, :2] = np.kron(radii_m[:, None], np.column_stack([np.cos(turns), np.sin(turns)]))
    for relay, relay_m in enumerate(relays_m):
        if problem.mounts_m is not None:  # its antenna is where the mount holds it
            found.append(0.0)
            continue
        model = problem.with_relays(np.concatenate([relays_m, relay_m + offsets_m[:, : len(relay_m)]]))
        holds = (_slack_m(model, links, fixed + relay, len(offsets_m)) > -np.inf).reshape(-1, 8).all(axis=1)
        found.append(radii_m[np.logical_and.accumulate(holds)].max(initial=0))
    return floats(found)


def _slack_m(model: LinkModel, links: Ints, relay: int, spots: int) -> Floats:
    """Of the relay's weakest link, were it on each of the last `spots`; minus infinity if one breaks."""
    own = links[(links == relay).any(axis=1)]
    moved = pairs(np.where(own == relay, np.arange(len(model) - spots, len(model))[:, None, None], own))
    slack_m = np.where(among(moved, model.usable(moved)), model.slack_m(moved), -np.inf)
    return floats(slack_m.reshape(spots, len(own)).min(axis=1, initial=np.inf))
