"""Lays spots, proves a bound over them, finds a first plan among the best, and refines round its relays."""

import logging
import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, floats, ints, where
from planner.placement.bound import lower_bound
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.search.candidates import (
    Pool,
    Unserved,
    first_pool,
    improve_pool,
    kept_apart,
    may_stand,
)
from planner.placement.spots import generate
from planner.placement.spots.bound import Proof, prove
from planner.placement.spots.exchange import Exchange
from planner.placement.spots.sight import Sight

_log = logging.getLogger(__name__)

# Effort is counted in links asked about, so that one seed gives one plan.
_SIGHT_LINKS = 12_000_000  # between the fixed nodes and all spots
_FEWEST_SPOTS, _MOST_SPOTS = 8000, 60_000
_SPOTS_A_HOP = 2500  # in a square one hop wide; a small site needs no more
_FEWEST_A_HOP = 24  # with fewer, chains would waste much of each hop
_MOST_SIGHT_BITS = 2**30
_POOL_IN_REACH = 900  # spots that one spot of the pool may reach; all pairs of those are asked about
_LIST_IN_REACH = 3000  # the same for the shortlist, of which only the relays' own pairs are
_MOST_POOL_LINKS = 1_500_000
_WORK_A_RELAY, _MOST_WORK = 1_200_000, 14_000_000
_ROUNDS = 4  # each with new spots around the relays
_REFINED = 40  # of the spots that serve the most
_NEW_SPOTS = 1500
_TRIES = 3  # at a first plan, each with more spots


def search_spots(
    problem: Problem, control: Control, rng: np.random.Generator
) -> tuple[Floats, int, int | None]:
    """The relays, a lower bound, and the number of spots that it is over: None if it holds anywhere.

    Raises Unserved.
    """
    control.report("finding a first plan")
    if problem.holds(problem.no_relays):
        return problem.no_relays, 0, None
    sight, proof, pool = first_plan(problem, control, rng)
    anywhere = lower_bound(problem, len(pool.used), control)
    bound = max(anywhere, proof.bound)
    _log.info("%d spots need %d relays; the first plan has %d", len(sight), bound, len(pool.used))
    # The pool's own moves cost more as its spots have more links, and gain less than an exchange.
    share = min(1.0, (24 * len(pool.link_model) / len(pool.arcs)) ** 2)
    early = replace(
        control, time_limit_s=None, stop=lambda: control.interrupted() or control.time_share() > 0.5
    )
    relays_m = improve_pool(pool, bound, early, rng, share)
    _log.info("moves within the pool leave %d relays", len(relays_m))
    relays_m = _exchanged(
        sight, proof, relays_m, bound if problem.mounts_m is not None else anywhere, control, rng
    )
    bound = min(bound, len(relays_m))
    return relays_m, bound, len(sight) if bound > anywhere and problem.mounts_m is None else None


def first_plan(problem: Problem, control: Control, rng: np.random.Generator) -> tuple[Sight, Proof, Pool]:
    """Raises Unserved."""
    if problem.mounts_m is not None:
        pool = first_pool(problem, rng)
        sight = Sight(problem, problem.mounts_m[may_stand(problem, problem.mounts_m)])
        return sight, prove(sight, control), pool
    close_m, area = problem.no_relays, generate.area_of(problem)
    longest_m = problem.relay_reach_m if problem.ground.terrain else problem.hop_m  # as from a ridge
    if area.area > (covered_m2 := _MOST_SPOTS / _FEWEST_A_HOP * longest_m**2):
        area = area.intersection(generate.corridors(problem, covered_m2))
    sight = Sight(problem, generate.spread_over(problem, area, _spot_count(problem, area.area), rng))
    proof = prove(sight, control)
    if len(proof.cover):  # a crest may be narrower than the grid
        centres_m = sight.spots_m[np.union1d(proof.cover, proof.leaders[:_REFINED])]
        more_m = generate.around(problem, centres_m, max(4, len(sight) // 8 // len(centres_m)), rng)
        sight = sight.among(ints(np.arange(len(sight))), generate.within(area, more_m))
        proof = prove(sight, control)
    for attempt in range(_TRIES):
        best_m = sight.spots_m[_best_spots(sight, proof, _POOL_IN_REACH * 2**attempt, rng)]
        spots_m = np.concatenate([best_m, close_m])
        try:
            apart = kept_apart(spots_m, problem.separation_m, np.ones(len(spots_m), bool))
            return sight, proof, first_pool(problem, rng, spots_m[apart])
        except Unserved as unserved:
            if attempt == _TRIES - 1:
                raise
            _log.info("%d spots leave %d nodes unserved", len(spots_m), len(unserved.nodes))
            lonely_m = problem.link_model.positions_m[unserved.nodes]
            near_m = generate.around(problem, lonely_m, max(8, 600 // len(lonely_m)), rng)
            wider_m = generate.spread_over(problem, generate.area_of(problem, outside=True), 300, rng)
            close_m = np.concatenate([close_m, rng.permutation(near_m), wider_m])
    raise AssertionError


def _spot_count(problem: Problem, area_m2: float) -> int:
    fixed, in_reach = len(problem.link_model), min(1, math.pi * problem.relay_reach_m**2 / max(area_m2, 1e-9))
    affordable = min(_SIGHT_LINKS / (fixed * in_reach), _MOST_SPOTS, _MOST_SIGHT_BITS / fixed)
    return round(max(_FEWEST_SPOTS, min(affordable, _SPOTS_A_HOP * area_m2 / problem.hop_m**2)))


def _best_spots(sight: Sight, proof: Proof, in_reach: int, rng: np.random.Generator) -> Ints:
    """So many that each has about `in_reach` others in range: the best of each patch, and the leaders."""
    problem, spots_m = sight.problem, sight.spots_m
    if len(sight) == 0:
        return ints([])
    sample_m = spots_m[rng.integers(len(sight), size=32)]
    reached = cKDTree(spots_m).query_ball_point(sample_m, problem.relay_reach_m, return_length=True).mean()
    most_links = _MOST_POOL_LINKS * (in_reach / _POOL_IN_REACH) ** 2
    share = min(in_reach / reached, math.sqrt(most_links / (reached * len(sight))))
    if share >= 1:
        return ints(rng.permutation(len(sight)))
    count = round(share * len(sight))
    leaders = proof.leaders[np.argsort(-proof.merit[proof.leaders], kind="stable")][: count // 4]
    found = [proof.cover, leaders]
    for merit in (generate.prominence(problem, spots_m), proof.merit):
        patch = cKDTree(spots_m[rng.choice(len(sight), max(1, count // 2), replace=False)]).query(spots_m)[1]
        order = np.lexsort((rng.random(len(sight)), -merit))
        found.append(ints(order[np.unique(patch[order], return_index=True)[1]]))
    return ints(list(dict.fromkeys(np.concatenate(found).tolist())))


def _exchanged(
    every: Sight, proof: Proof, relays_m: Floats, fewest: int, control: Control, rng: np.random.Generator
) -> Floats:
    problem, round_work = every.problem, min(_WORK_A_RELAY * len(relays_m), _MOST_WORK) / _ROUNDS
    turn, before = 0, math.inf
    while len(relays_m) > fewest and control.goes_on(turn / _ROUNDS, len(relays_m), fewest):
        if before == len(relays_m) <= proof.bound:  # only a new spot could do better, and the last did not
            break
        before = len(relays_m)
        if problem.mounts_m is None:
            listed = _best_spots(every, proof, _LIST_IN_REACH, rng)
            near_m = generate.around(problem, relays_m, max(20, _NEW_SPOTS // len(relays_m)), rng)
            near_m = generate.within(generate.area_of(problem), near_m)
            sight = every.among(listed, np.concatenate([near_m, relays_m]))
            used = list(range(len(sight) - len(relays_m), len(sight)))
        else:
            listed, sight = ints(np.arange(len(every))), every
            used = _mounts_of(every, relays_m)
        exchange = Exchange(sight, _appeal(sight), rng)
        begun = exchange.work
        if turn == 0:  # what proves the bound is often most of a good plan
            cover = where(np.isin(listed, proof.cover))
            apart = kept_apart(sight.spots_m[cover], problem.separation_m, np.ones(len(cover), bool))
            used = exchange.completed(cover[apart].tolist(), len(used)) or used
        while len(used) > fewest and (spent := (exchange.work - begun) / round_work) < 1:
            if not control.goes_on((turn + spent) / _ROUNDS, len(used), fewest):
                break
            used = exchange.move(used) or used
        relays_m, turn = floats(sight.spots_m[used]), turn + 1
        _log.info("exchanges among %d spots leave %d relays", len(sight), len(used))
    return relays_m


def _mounts_of(sight: Sight, relays_m: Floats) -> list[int]:
    """Several mounts may share a position."""
    free: dict[tuple[float, ...], list[int]] = {}
    for spot, spot_m in enumerate(sight.spots_m.tolist()):
        free.setdefault(tuple(spot_m), []).append(spot)
    return [free[tuple(relay_m)].pop() for relay_m in relays_m.tolist()]


def _appeal(sight: Sight) -> Floats:
    """High spots that link with many nodes are the likeliest to make another relay needless."""
    from scipy.stats import rankdata  # slow to load, and plain sites do without

    seen = sum(sight.unpacked(row[0]).astype(np.int32) for row in sight.of_fixed)
    return floats(rankdata(seen) + rankdata(generate.prominence(sight.problem, sight.spots_m))) / (
        2 * len(sight)
    )
