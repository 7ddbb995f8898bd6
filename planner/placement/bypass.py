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
from planner.placement.search.candidates import Pool, Unserved, legal_spots
from planner.placement.search.discs import spots
from planner.placement.search.discs.spots import Space

_TRIES = 6  # the second half with denser spare spots
_COMPARED = 3  # results to choose from; a site of `_LARGE` nodes takes the first
_LARGE = 300
_MOST_ROUNDS = 60  # each bypass may overfill another table


def bypass_full_tables(
    problem: Problem, space: Space, relays_m: Floats, links: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints] | None:
    """Relays and their needed links, which fit; the best of a few tries, or None."""
    results = []
    for attempt in range(_TRIES):
        spots_m = legal_spots(
            problem, relays_m, _spares(problem, space, relays_m, links, 2 * attempt // _TRIES, rng)
        )
        try:
            results.append(_bypass(problem, spots_m, len(relays_m), links, rng))
        except Unserved:
            continue
        if len(results) >= (_COMPARED if len(problem.link_model) < _LARGE else 1):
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


def _bypass(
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
        prune(pool.subgraph, rng.permutation(pool.used), SPARE)
        on = pool.rank == PLAIN
        numbered = ints(np.cumsum(on) - 1)[arcs[on[arcs].all(axis=1)]]
        preferred = by_preference(problem, problem.with_relays(pool.relays_m), numbered, pairs([]))
        links = where(on)[needed_links(problem, int(on.sum()), preferred)]
    raise Unserved(ints([]))
