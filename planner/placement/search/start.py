"""A first valid plan: Steinerized edges, mended where the ground or the requirement asks for more."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.graph.adjacency import build_graph
from planner.graph.arrays import Floats, Ints, ints, pairs, where
from planner.graph.hops import late_nodes
from planner.model import InputError
from planner.placement.control import Control
from planner.placement.needed import by_preference, needed_links
from planner.placement.paper.algorithms import duplicated_edges
from planner.placement.paper.spanning import lightest_first
from planner.placement.paper.steinerize import check_room, weights
from planner.placement.problem import Problem
from planner.placement.search import coarse, spots
from planner.placement.search.frame import Space
from planner.placement.search.improve import improve
from planner.placement.search.layout import Layout
from planner.placement.search.pool import Pool, Unserved

_LEVELS = (0, 0, 1, 2)  # of spare spots; the first try takes a thinned set
_ALWAYS_LANES_UP_TO = 100
_COARSE_SHARE = 0.5


@dataclass(frozen=True)
class _Sketch:
    """Edges between the fixed nodes and some junctions, each to take `lanes` chains of `counts` relays."""

    junctions_m: Floats
    edges: Ints
    counts: Floats
    lanes: int


def first_relays(problem: Problem, space: Space, control: Control, rng: np.random.Generator) -> Floats:
    """The best of a few starts: a k-connected subgraph, a ring with several lanes, or a tree with k."""
    k = problem.k
    shapes = dict.fromkeys([(k, 1), (2, (k + 1) // 2), (1, k)] if k > 2 else [(k, 1)])
    starts: list[Floats] = []
    refusals: list[Exception] = []
    for connectivity, lanes in shapes:
        try:
            for sketch in _sketches(problem, connectivity, lanes, control, rng):
                starts.append(_built(problem, space, sketch, rng))
        except InputError as too_many:
            refusals.append(too_many)
        except Unserved:
            if not starts:
                raise
    if not starts:
        raise refusals[-1]
    best_m = min(starts, key=len)
    check_room(problem.link_model, len(best_m), problem.relay_reach_m)
    return best_m


def _sketches(
    problem: Problem, connectivity: int, lanes: int, control: Control, rng: np.random.Generator
) -> Iterator[_Sketch]:
    edges, counts = _edges(problem, connectivity, lanes)
    chain = coarse.typical_chain(counts)
    if lanes == 1 or chain > 2 or len(problem.link_model) <= _ALWAYS_LANES_UP_TO:
        yield _Sketch(problem.no_relays, edges, counts, lanes)
    if (
        chain < coarse.LONG_CHAIN
        or connectivity > 2
        or len(problem.link_model) < 3
        or control.time_share() > 0.2
    ):
        return
    simple = coarse.coarsened(problem, connectivity, chain)
    space, quiet = Space.of(simple), Control(stop=lambda: control.interrupted() or control.time_share() > 0.4)
    start = Layout.of(
        simple, _built(simple, space, _Sketch(simple.no_relays, *_edges(simple, connectivity, 1), 1), rng)
    )
    found = Layout.of(simple, improve(start, space, 0, quiet, rng, _COARSE_SHARE))
    links = needed_links(
        simple, len(found.link_model), by_preference(simple, found.link_model, found.arcs, pairs([]))
    )
    junctions_m, edges = coarse.skeleton(found.fixed, found.link_model.positions_m, links)
    yield _Sketch(
        junctions_m, edges, weights(problem.with_relays(junctions_m), edges, problem.relay_reach_m), lanes
    )


def _built(problem: Problem, space: Space, sketch: _Sketch, rng: np.random.Generator) -> Floats:
    edges, counts = sketch.edges, sketch.counts
    drawn = replace(problem, link_model=problem.with_relays(sketch.junctions_m))
    chains_m = spots.chains(drawn, edges[counts > 0], counts[counts > 0], sketch.lanes, rng)
    chains_m = np.concatenate([sketch.junctions_m, chains_m])
    chains_m = chains_m[spots.kept_apart(chains_m, problem.separation_m, spots.may_stand(problem, chains_m))]
    if problem.holds(chains_m):
        return Pool(problem, problem.with_relays(chains_m)).pruned(rng).relays_m
    short = where(np.bincount(problem.fixed_arcs[:, 0], minlength=len(problem.link_model)) < problem.k)
    for attempt, level in enumerate(_LEVELS):
        last = attempt == len(_LEVELS) - 1
        used_m = problem.no_relays if last else chains_m  # in case the chains took the only room
        mended = edges if level or len(problem.link_model) <= problem.k else edges[counts > 0]
        spares_m = spots.spares(drawn, space, mended, ints(np.union1d(mended, short)), level, rng)
        if attempt == 0:
            spares_m = spots.thinned(problem, spares_m)
        try:
            pool = filled_pool(problem, used_m, np.concatenate([_routes(problem, used_m, rng), spares_m]))
            return pool.pruned(rng).relays_m
        except Unserved:
            if last:
                raise
    raise AssertionError


def filled_pool(problem: Problem, used_m: Floats, spares_m: Floats) -> Pool:
    spots_m = legal_spots(problem, used_m, spares_m)
    pool = Pool(problem, problem.with_relays(spots_m))
    pool.begin(np.arange(len(spots_m)) < len(used_m))
    return pool


def legal_spots(problem: Problem, used_m: Floats, spares_m: Floats) -> Floats:
    """The spots in use, then the spares that may all hold relays at once."""
    spots_m = np.concatenate([used_m, spares_m[spots.may_stand(problem, spares_m)]])
    kept = spots.kept_apart(spots_m, problem.separation_m, np.ones(len(spots_m), bool))
    kept[: len(used_m)] = True
    return spots_m[kept]


def _edges(problem: Problem, connectivity: int, lanes: int) -> tuple[Ints, Floats]:
    link_model, reach_m = problem.link_model, problem.relay_reach_m
    if len(link_model) <= connectivity:
        edges, counts = duplicated_edges(link_model, connectivity, reach_m)
    else:
        edges = lightest_first(link_model, connectivity, reach_m)
        counts = weights(link_model, edges, reach_m)
    # One-way chains often come in opposite pairs, of which pruning keeps one.
    check_room(link_model, lanes * counts.sum() / (1 if link_model.two_way else 2), reach_m)
    return edges, counts


def _routes(problem: Problem, relays_m: Floats, rng: np.random.Generator) -> Floats:
    if problem.requirement.max_hops is None:
        return problem.no_relays
    link_model = problem.with_relays(relays_m)
    late = late_nodes(build_graph(len(link_model), link_model.arcs(problem.k)), problem.hops(len(link_model)))
    return spots.toward_gateways(problem, where(late), rng)
