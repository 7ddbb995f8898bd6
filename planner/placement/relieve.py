"""Adds relays where the needed links overfill a table, so that others can go around that node."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, among, both_ways, floats, ints, pairs, where
from planner.graph.flow import PLAIN, SPARE
from planner.model import ALLOWANCE_M
from planner.placement.needed import by_preference, needed_links, overfull
from planner.placement.problem import Problem
from planner.placement.prune import prune
from planner.placement.search import spots
from planner.placement.search.frame import Space
from planner.placement.search.pool import Pool, Unserved
from planner.placement.search.start import legal_spots

_TRIES = 6
_MOST_ROUNDS = 60


def relieve(
    problem: Problem, space: Space, relays_m: Floats, links: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints] | None:
    """Relays and their needed links, which fit; the best of a few tries, or None."""
    results = []
    for attempt in range(_TRIES):
        spots_m = legal_spots(problem, relays_m, _spares(problem, space, relays_m, links, attempt // 3, rng))
        try:
            results.append(_relieve(problem, spots_m, len(relays_m), links, rng))
        except Unserved:
            continue
        if len(results) >= (3 if len(problem.link_model) < 300 else 1):
            break
    return min(results, key=lambda result: len(result[0]), default=None)


def _spares(
    problem: Problem, space: Space, relays_m: Floats, links: Ints, level: int, rng: np.random.Generator
) -> Floats:
    if problem.mounts_m is not None:
        return floats(problem.mounts_m[cKDTree(relays_m).query(problem.mounts_m)[0] > ALLOWANCE_M])
    link_model = problem.with_relays(relays_m)
    near = overfull(problem, len(link_model), links) > 0
    for _ in range(2):
        near[links[near[links].any(axis=1)]] = True
    edges = links[near[links].all(axis=1)]
    return spots.spares(replace(problem, link_model=link_model), space, edges, where(near), level, rng)


def _relieve(
    problem: Problem, spots_m: Floats, used: int, links: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """An overfull node is frozen: it keeps as many of its links as fit, and may never have others."""
    link_model = problem.with_relays(spots_m)
    arcs, sizes = link_model.arcs(problem.k), problem.table_sizes(len(link_model))
    on, frozen = np.arange(len(link_model)) < len(problem.link_model) + used, np.zeros(len(link_model), bool)
    for _ in range(_MOST_ROUNDS):
        full = where(overfull(problem, len(link_model), links) > 0)
        if len(full) == 0:
            return link_model.positions_m[on][len(problem.link_model) :], ints(np.cumsum(on) - 1)[links]
        entries = both_ways(links)
        for node in rng.permutation(full):
            others = rng.permutation(entries[entries[:, 0] == node, 1])
            others = others[np.argsort(~frozen[others], kind="stable")][: sizes[node]]
            kept = both_ways(pairs([(node, other) for other in others]))
            arcs, entries = (each[(each != node).all(axis=1) | among(each, kept)] for each in (arcs, entries))
            frozen[node] = True
        pool = Pool(problem, link_model, arcs)
        pool.begin(on[pool.fixed :])
        prune(pool.board, rng.permutation(pool.used), SPARE)
        on = pool.rank == PLAIN
        numbered = ints(np.cumsum(on) - 1)[arcs[on[arcs].all(axis=1)]]
        preferred = by_preference(problem, problem.with_relays(pool.relays_m), numbered, pairs([]))
        links = where(on)[needed_links(problem, int(on.sum()), preferred)]
    raise Unserved(ints([]))
