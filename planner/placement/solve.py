"""Runs the steps of a placement in order: start, bound, search, needed links, slack."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from planner.graph.arrays import Floats, Ints, pairs, where
from planner.graph.bfs import FAR
from planner.graph.sparsify import link_graph
from planner.model import InputError
from planner.placement.bound import lower_bound
from planner.placement.bypass import bypass_full_tables
from planner.placement.control import Control
from planner.placement.exact import solve_on_mounts
from planner.placement.explain import check_possible, tables_too_small, unserved_error
from planner.placement.needed import by_preference, needed_links, overfull
from planner.placement.paper.algorithms import paper_relays
from planner.placement.paper.spanning import SpanningMethod
from planner.placement.problem import Problem
from planner.placement.search.candidates import Unserved, first_pool, improve_pool
from planner.placement.search.discs.spots import Space
from planner.placement.search.discs.window import Layout
from planner.placement.search.improve import improve, rearrange
from planner.placement.search.second_start import made_shallow
from planner.placement.search.start import first_relays
from planner.placement.slack import least_slack_m, maximize_slack
from planner.placement.spots.flat import as_discs
from planner.placement.spots.search import search_spots
from planner.placement.spots.settle import settled

_SLACK_ROUNDS = 3  # of moving the relays and choosing their links again
_MORE_HOPS = (0, 2, 6)  # to try, where the shortest routes overfill a table


@dataclass(frozen=True)
class Solution:
    """`links` are the needed ones, a two-way link listed once."""

    relays_m: Floats
    links: Ints
    lower_bound: int
    bound_spots: int | None = None


def solve_by_paper(problem: Problem, spanning: str | SpanningMethod, control: Control) -> Solution:
    check_possible(problem)
    control.report("running the paper's algorithm")
    relays_m = paper_relays(problem, spanning)
    control.report("proving a lower bound")
    bound = lower_bound(problem, len(relays_m), control)
    return Solution(
        *_fit_tables(problem, Space.of(problem), relays_m, pairs([]), np.random.default_rng(0)), bound
    )


def solve_by_search(problem: Problem, seed: int, control: Control, kept: Ints | None = None) -> Solution:
    """Arcs in `kept` are preferred for the tables, so that a repair changes few of them."""
    check_possible(problem)
    rng, space, kept = np.random.default_rng(seed), Space.of(problem), pairs([]) if kept is None else kept
    try:
        if problem.link_model.paths:
            return _solve_with_paths(problem, space, seed, control, kept)
        relays_m, bound = search_relays(problem, space, control, rng)
    except Unserved as unserved:
        raise unserved_error(problem, unserved.nodes) from None
    control.report("choosing the links")
    relays_m, links = _fit_tables(problem, space, relays_m, kept, rng)
    if len(kept) == 0:  # a repair would rather leave tables alone
        problem, links = _keeping_depth(problem, relays_m, links)
    if len(relays_m) and problem.mounts_m is None:
        control.report("spreading the slack")
        relays_m, links = _spread_slack(problem, space, relays_m, links, kept)
        others_m = rearrange(problem, space, relays_m, links, control, rng)
        others, crowded = _needed(problem, others_m, kept)
        if len(crowded) == 0:
            rearranged = _spread_slack(problem, space, others_m, others, kept)
            relays_m, links = min((relays_m, links), rearranged, key=partial(_merit, problem))
    return Solution(relays_m, links, bound)


def search_relays(
    problem: Problem, space: Space, control: Control, rng: np.random.Generator
) -> tuple[Floats, int]:
    """The relays and the lower bound, before tables and slack. Raises Unserved."""
    control.report("finding a first plan")
    if problem.holds(problem.no_relays):
        return problem.no_relays, 0
    pool = first_pool(problem, rng) if problem.mounts_m is not None else None
    relays_m = pool.relays_m if pool else first_relays(problem, space, control, rng)
    control.report("proving a lower bound")
    bound = lower_bound(problem, len(relays_m), control)
    if pool:
        if bound < len(relays_m):
            proven, fewest = solve_on_mounts(problem, len(relays_m), control)
            bound = max(bound, proven)
            if fewest is not None:
                pool.begin(fewest)
        return improve_pool(pool, bound, control, rng), bound
    relays_m = improve(Layout.of(problem, relays_m), space, bound, control, rng)
    relays_m = made_shallow(problem, space, relays_m, control, rng)
    if len(relays_m) > bound and not control.interrupted():
        relays_m = _no_worse_than_paper(problem, relays_m)
    return relays_m, bound


def _solve_with_paths(problem: Problem, space: Space, seed: int, control: Control, kept: Ints) -> Solution:
    """Where the ground or walls count. Raises Unserved."""
    paths, rng = problem.link_model.paths, np.random.default_rng(seed)
    assert paths is not None
    paths.require_ground(problem.nodes)
    if paths.is_flat_earth and problem.mounts_m is None:
        found = solve_by_search(as_discs(problem, generous=False), seed, control, kept)
        bound = lower_bound(as_discs(problem, generous=True), len(found.relays_m), control)
        return replace(found, lower_bound=bound)
    relays_m, bound, spots = search_spots(problem, control, rng)
    control.report("choosing the links")
    relays_m, links = _fit_tables(problem, space, relays_m, kept, rng)
    if len(kept) == 0:  # a repair would rather leave tables alone
        problem, links = _keeping_depth(problem, relays_m, links)
    for _ in range(_SLACK_ROUNDS if len(relays_m) and problem.mounts_m is None else 0):
        relays_m = settled(problem, relays_m, links, rng)
        others, crowded = _needed(problem, relays_m, kept)
        links = links if len(crowded) else others
    return Solution(relays_m, links, bound, spots)


def _no_worse_than_paper(problem: Problem, relays_m: Floats) -> Floats:
    """Where the paper's plan is allowed and smaller it wins, so that the paper's ratios always hold."""
    measured = len(problem.link_model.failed) + len(problem.link_model.beyond_reach)
    if problem.separation_m or problem.requirement.limits_hops or problem.link_model.zones or measured:
        return relays_m
    with suppress(InputError):  # past its limits the paper has no plan to compare with
        easier = replace(problem, requirement=replace(problem.requirement, tolerance="partial"))
        if len(paper_relays(easier)) * (problem.k if problem.full else 1) < len(relays_m):
            return min(relays_m, paper_relays(problem), key=len)
    return relays_m


def _needed(problem: Problem, relays_m: Floats, kept: Ints) -> tuple[Ints, Ints]:
    """The needed links, and the nodes whose tables they overfill."""
    link_model = problem.with_relays(relays_m)
    links = needed_links(
        problem, len(link_model), by_preference(problem, link_model, problem.arcs_with(relays_m), kept)
    )
    return links, where(overfull(problem, len(link_model), links) > 0)


def _fit_tables(
    problem: Problem, space: Space, relays_m: Floats, kept: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    links, crowded = _needed(problem, relays_m, kept)
    if len(crowded) == 0:
        return relays_m, links
    bypassed = bypass_full_tables(problem, space, relays_m, links, rng)
    if bypassed is None:
        raise tables_too_small(problem, crowded, links)
    return bypassed


def _keeping_depth(problem: Problem, relays_m: Floats, links: Ints) -> tuple[Problem, Ints]:
    """The problem held to the depth that these relays allow, or to a modest one, and its needed links."""
    if problem.modest_depth == FAR:
        return problem, links
    depth = max(problem.depth_with(relays_m), problem.modest_depth)
    for more in _MORE_HOPS:
        held = replace(problem, max_depth=depth + more)
        if held.holds_on(link_graph(len(problem.link_model) + len(relays_m), links, problem.two_way)):
            return held, links
        shallow, crowded = _needed(held, relays_m, pairs([]))
        if len(crowded) == 0:
            return held, shallow
    return problem, links


def _merit(problem: Problem, placed: tuple[Floats, Ints]) -> tuple[int, float]:
    relays_m, links = placed
    return len(relays_m), -least_slack_m(problem.with_relays(relays_m), len(problem.link_model), links)


def _spread_slack(
    problem: Problem, space: Space, relays_m: Floats, links: Ints, kept: Ints
) -> tuple[Floats, Ints]:
    """Move the relays and choose the links again, in turn: each can open room for the other."""
    for _ in range(_SLACK_ROUNDS):
        relays_m = maximize_slack(problem, space, relays_m, links)
        link_model, fixed = problem.with_relays(relays_m), len(problem.link_model)
        others, crowded = _needed(problem, relays_m, kept)
        if len(crowded) or least_slack_m(link_model, fixed, others) < least_slack_m(link_model, fixed, links):
            break
        if set(map(tuple, others.tolist())) == set(map(tuple, links.tolist())):
            break
        links = others
    return relays_m, links
