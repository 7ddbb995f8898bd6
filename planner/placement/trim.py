"""Chooses the fewest of a plan's relays that keep its requirement, by the search over candidate spots."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from planner.graph.arrays import Ints, among, both_ways, pairs
from planner.graph.flow import OFF, SPARE
from planner.model import Plan
from planner.placement.control import Control
from planner.placement.needed import by_preference, needed_links
from planner.placement.problem import Problem
from planner.placement.prune import prune
from planner.placement.search.candidates import Pool, Unserved, improve_pool

_TRIED_NODES = 3000  # summed over the tries at doing without one doubtful link: 30 tries among 100 nodes


@dataclass(frozen=True)
class Trim:
    """`doubtful` are the links, weak or not measured, that even all the relays cannot do without."""

    needless: tuple[str, ...] = ()
    doubtful: frozenset[tuple[str, str]] = frozenset()


def trim_of(
    plan: Plan, pinned: Collection[str], fade_margin_db: float, seed: int = 0, control: Control | None = None
) -> Trim | None:
    """Over the links that passed with this margin, whatever the tables. None if relays must be added.

    Without a `control` it makes one quick pass, which may find fewer.
    """
    fixed = tuple(node for node in plan.nodes if node.role != "relay" or node.id in pinned)
    relays = tuple(node for node in plan.nodes if node.role == "relay" and node.id not in pinned)
    if not fixed:
        return Trim()
    whole = Problem.of(replace(plan, nodes=fixed + relays))
    model, sound = whole.link_model, _sound(whole, fade_margin_db)
    bare = tuple(replace(node, sends_to=(), hears=(), spare=(), routes=()) for node in fixed)
    standing = replace(plan.requirement, min_separation_m=0)  # they are where they are
    problem = Problem.of(replace(plan, nodes=bare, requirement=standing))

    def served(doubtful: Ints) -> Pool | None:
        pool = Pool(
            problem, model, np.concatenate([sound, both_ways(doubtful) if model.two_way else doubtful])
        )
        try:
            pool.begin(np.zeros(len(relays), bool))
        except Unserved:
            return None
        return pool

    doubtful = pairs([])
    if (pool := served(doubtful)) is None:
        ranked = by_preference(whole, model, whole.fixed_arcs, sound)
        # Relays that could never have their paths would hide which links the others need.
        if (everything := served(ranked[~among(ranked, sound)])) is None:
            return None
        ranked = ranked[(everything.rank[ranked] != OFF).all(axis=1)]
        doubtful = ranked[among(ranked, needed_links(whole, len(model), ranked)) & ~among(ranked, sound)]
        if (pool := served(doubtful)) is None:
            pool, doubtful = everything, ranked[~among(ranked, sound)]
        for place in range(len(doubtful))[::-1][: _TRIED_NODES // len(model)]:
            if fewer := served(others := np.delete(doubtful, place, axis=0)):
                pool, doubtful = fewer, others
    degrees = np.bincount(pool.arcs[:, 0], minlength=len(model))
    prune(pool.subgraph, pool.used[np.argsort(degrees[pool.used], kind="stable")], SPARE)
    if control and len(pool.used):
        improve_pool(pool, 0, control, np.random.default_rng(seed))
    ids, used = [node.id for node in whole.nodes], set(pool.used.tolist())
    return Trim(
        tuple(ids[place] for place in range(len(fixed), len(ids)) if place not in used),
        frozenset((ids[a], ids[b]) for a, b in (both_ways(doubtful) if model.two_way else doubtful).tolist()),
    )


def _sound(problem: Problem, fade_margin_db: float) -> Ints:
    """The arcs that passed with the margin, or with no RSSI to tell; both ways where they must."""
    model = problem.link_model
    assert model.budget is not None
    arcs = model.good[~(model.budget.heard_margin_db(model.good) < fade_margin_db)]
    return arcs[among(arcs, arcs[:, ::-1])] if model.two_way else arcs
