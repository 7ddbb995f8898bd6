"""Which fixed nodes to join by straight chains, by a linear program over the cuts.

Windows see only a part of a site, so they seldom change which rings it has. This chooses the rings at once.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from planner.graph.arrays import Floats, Ints, Mask, both_ways, floats, pairs, unique_pairs, where
from planner.graph.sparsify import sparsify
from planner.graph.thin_cuts import thin_cuts
from planner.model import ALLOWANCE_M
from planner.placement.control import Control
from planner.placement.problem import Problem

_MOST_NODES = 1500  # the program holds a table of pairs
_MOST_ARCS = 60_000
_LENGTH_SHARE = 0.3  # of a chain's cost; a chain with length to spare may later share a relay with another
_MOST_ROUNDS = 30
_EFFORT_ENTRIES = 30_000_000  # cuts times nodes, summed over the rounds
_ENDS_BY = 0.15  # of a time limit
_ROUNDED_SHARE = 0.25  # of the chains that are taken in part: so many are taken whole in the next round
_TINY = 1e-3
_PRICE_UNITS = 2**20  # to a relay


def has_backbone(problem: Problem, k: int) -> bool:
    """For k = 1 the lightest edges are the best already."""
    return 1 < k < len(problem.link_model) <= _MOST_NODES and len(problem.fixed_arcs) <= _MOST_ARCS


def backbone(problem: Problem, k: int, enough: Ints, control: Control, rng: np.random.Generator) -> Ints:
    """Edges that give every two fixed nodes k paths, if their chains work both ways. `enough` are such."""
    count, cost = len(problem.link_model), _costs(problem)
    links, enough = problem.fixed_arcs, unique_pairs(np.sort(enough, axis=1))
    edges = enough[np.isfinite(cost[tuple(enough.T)])]
    shares, least = np.zeros((2, len(edges)))
    near, far = np.zeros((2, 0, count), bool)
    offered, effort = pairs([]), 0
    for _ in range(_MOST_ROUNDS):
        more_near, more_far = _violated(problem, k, edges[shares > _TINY], shares[shares > _TINY], rng)
        if len(more_near) + len(offered) == 0:
            partly = where((shares > _TINY) & (shares < 1 - _TINY))
            if len(partly) == 0:
                break
            partly = partly[np.lexsort((-cost[tuple(edges[partly].T)], -shares[partly].round(2)))]
            least[partly[: 1 + int(_ROUNDED_SHARE * len(partly))]] = 1
        near, far = np.concatenate([near, more_near]), np.concatenate([far, more_far])
        effort += near.size
        if effort > _EFFORT_ENTRIES or control.interrupted() or control.time_share() > _ENDS_BY:
            break
        edges = np.concatenate([edges, offered])
        shares, least = (np.pad(each, (0, len(offered))) for each in (shares, least))
        src, dst = edges.T
        across = csr_array(near[:, src] & far[:, dst] | near[:, dst] & far[:, src], dtype=float)
        lacking = k - (~near & ~far).sum(axis=1)
        bounds = np.column_stack([least, np.ones(len(edges))])
        result = linprog(cost[src, dst], -across, -lacking, bounds=bounds, options={"presolve": False})
        if result.status != 0:
            break
        shares, offered = result.x, _worth_adding(cost, edges, near, far, -result.ineqlin.marginals)
    order = np.lexsort((cost[tuple(edges.T)], -shares.round(3)))
    if problem.two_way:
        listed = np.concatenate([links[links[:, 0] < links[:, 1]], edges[order]])
    else:
        listed = np.concatenate([links, pairs(np.stack([edges[order], edges[order, ::-1]], axis=1))])
    return unique_pairs(np.sort(listed[sparsify(count, listed, k, problem.two_way)], axis=1))


def _costs(problem: Problem) -> Floats:
    """[node, later node]: about the relays that a chain between them takes; infinite where they link."""
    link_model, reach_m = problem.link_model, problem.relay_reach_m
    ends_m = np.minimum(link_model.reach_m, reach_m)
    between_m = cdist(link_model.positions_m, link_model.positions_m) - ends_m - ends_m[:, None]
    relays = (between_m - ALLOWANCE_M / 2) / reach_m + 1
    cost = _LENGTH_SHARE * relays.clip(0) + (1 - _LENGTH_SHARE) * np.ceil(relays).clip(1)
    linked = np.zeros(cost.shape, bool)
    linked[tuple(problem.fixed_arcs.T)] = True
    cost[linked & linked.T | np.tri(len(cost), dtype=bool)] = np.inf
    return floats(cost)


def _violated(
    problem: Problem, k: int, edges: Ints, shares: Floats, rng: np.random.Generator
) -> tuple[Mask, Mask]:
    """[cut, node]: the two sides of each cut that has too few paths across it."""
    count = len(problem.link_model)
    chains = both_ways(pairs(np.column_stack([edges.ravel(), count + np.arange(len(edges)).repeat(2)])))
    arcs, found = np.concatenate([problem.fixed_arcs, chains]), {}
    for each in (arcs,) if problem.two_way else (arcs, arcs[:, ::-1]):
        for near, far in thin_cuts(each, np.ones(count, bool), shares, k, rng):
            if far[:count].any():
                found[frozenset((near[:count].tobytes(), far[:count].tobytes()))] = near[:count], far[:count]
    sides = np.array(list(found.values()), bool).reshape(-1, 2, count)
    return sides[:, 0], sides[:, 1]


def _worth_adding(cost: Floats, edges: Ints, near: Mask, far: Mask, prices: Floats) -> Ints:
    """For each node, the other edge whose cuts are worth the most above its cost, if any is."""
    priced = prices > _TINY
    whole = np.round(prices[priced] * _PRICE_UNITS)  # so that sums are exact, however threads share them
    worth = (near[priced].T * whole) @ far[priced].astype(float) / _PRICE_UNITS
    gain = worth + worth.T - cost
    gain[tuple(edges.T)] = 0
    nodes = np.arange(len(cost))
    best = pairs(np.column_stack([nodes, gain.argmax(axis=1), gain.argmax(axis=0), nodes]))
    return unique_pairs(best[gain[tuple(best.T)] > _TINY])
