"""A first valid plan: Steinerized edges, mended where the ground or the requirement asks for more.

Where gaps are many hops wide, moving one relay changes nothing. So a *coarse* search runs first, with ranges
so much longer that a gap takes a few relays. Its chains become edges, and its junctions move to where those
edges are shortest in total.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.graph.adjacency import build_graph
from planner.graph.arrays import Floats, Ints, distances, floats, ints, pairs, where
from planner.graph.hops import late_nodes
from planner.model import Ground, InputError, RelayKind, Requirement
from planner.placement.bound.gaps import gap_bound
from planner.placement.control import Control
from planner.placement.needed import by_preference, needed_links
from planner.placement.paper.algorithms import duplicated_edges
from planner.placement.paper.spanning import lightest_first
from planner.placement.paper.steinerize import check_room, weights
from planner.placement.problem import Problem
from planner.placement.search.backbone import backbone, has_backbone
from planner.placement.search.candidates import Pool, Unserved, kept_apart, legal_spots, may_stand
from planner.placement.search.discs import spots
from planner.placement.search.discs.spots import Space
from planner.placement.search.discs.window import Layout
from planner.placement.search.improve import improve
from planner.radio.links import LinkModel

_LEVELS = (0, 0, 1, 2)  # how dense the spare spots are at each try; the first takes a thinned set
_ALWAYS_LANES_UP_TO = 100  # nodes; larger sites try several lanes only where chains are long
_LONG_CHAIN = 8  # relays in a typical chain, from which the coarse search runs
_COARSE_CHAIN = 4  # relays in that chain at the coarse range
_COARSE_SHARE = 0.5  # of the default effort
_COARSE_BEGINS_BY, _COARSE_ENDS_BY = 0.2, 0.4  # shares of a time limit
_TIGHT = 0.6  # of a hop limit: a node that is further off in a straight line may need straight chains
_WEISZFELD_STEPS = 300  # junctions need be only roughly right: the search moves them again


@dataclass(frozen=True)
class _Sketch:
    """Edges between the fixed nodes and some junctions, each to take `lanes` chains of `counts` relays."""

    junctions_m: Floats
    edges: Ints
    counts: Floats
    lanes: int
    two_way: bool = False  # whether its chains work both ways even where links need not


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
    chain = typical_chain(counts)
    if lanes == 1 or chain > 2 or len(problem.link_model) <= _ALWAYS_LANES_UP_TO:
        yield _Sketch(problem.no_relays, edges, counts, lanes)
        if has_backbone(problem, connectivity):
            rings = backbone(problem, connectivity, edges, control, rng)
            mutual = replace(problem.link_model, two_way=True)
            yield _Sketch(
                problem.no_relays, rings, weights(mutual, rings, problem.relay_reach_m), lanes, True
            )
    late = control.time_share() > _COARSE_BEGINS_BY
    if chain < _LONG_CHAIN or connectivity > 2 or len(problem.link_model) < 3 or late:
        return
    simple = coarsened(problem, connectivity, chain)
    space, quiet = (
        Space.of(simple),
        Control(stop=lambda: control.interrupted() or control.time_share() > _COARSE_ENDS_BY),
    )
    start = Layout.of(
        simple, _built(simple, space, _Sketch(simple.no_relays, *_edges(simple, connectivity, 1), 1), rng)
    )
    found = Layout.of(simple, improve(start, space, gap_bound(simple, 0), quiet, rng, _COARSE_SHARE))
    links = needed_links(
        simple, len(found.link_model), by_preference(simple, found.link_model, found.arcs, pairs([]))
    )
    junctions_m, edges = skeleton(found.fixed, found.link_model.positions_m, links)
    yield _Sketch(
        junctions_m, edges, weights(problem.with_relays(junctions_m), edges, problem.relay_reach_m), lanes
    )


def _built(problem: Problem, space: Space, sketch: _Sketch, rng: np.random.Generator) -> Floats:
    edges, counts = sketch.edges, sketch.counts
    link_model = problem.with_relays(sketch.junctions_m)
    drawn = replace(problem, link_model=replace(link_model, two_way=link_model.two_way or sketch.two_way))
    chains_m = spots.chains(drawn, edges[counts > 0], counts[counts > 0], sketch.lanes, rng)
    chains_m = np.concatenate([sketch.junctions_m, chains_m])
    chains_m = chains_m[kept_apart(chains_m, problem.separation_m, may_stand(problem, chains_m))]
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
        spots_m = legal_spots(problem, used_m, np.concatenate([_routes(problem, used_m, rng), spares_m]))
        pool = Pool(problem, problem.with_relays(spots_m))
        try:
            pool.begin(np.arange(len(spots_m)) < len(used_m))
            return pool.pruned(rng).relays_m
        except Unserved:
            if last:
                raise
    raise AssertionError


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
    if not (problem.requirement.limits_hops or problem.max_depth):
        return problem.no_relays
    link_model = problem.with_relays(relays_m)
    late = late_nodes(build_graph(len(link_model), link_model.arcs(problem.k)), problem.hops(len(link_model)))
    after_failure = problem.requirement.max_hops_after_failure
    if after_failure:
        tight = problem.covered(len(problem.link_model)) & (problem.straight_hops > _TIGHT * after_failure)
        late[where(tight)] = True
    return spots.toward_gateways(problem, where(late), 2 if after_failure else 1, rng)


def typical_chain(counts: Floats) -> float:
    """The length of the chain that the median relay is in."""
    counts = np.sort(counts)
    return float(counts[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]) if len(counts) else 0.0


def coarsened(problem: Problem, connectivity: int, chain: float) -> Problem:
    reach_m = problem.relay_reach_m * (chain + 1) / (_COARSE_CHAIN + 1)
    link_model = LinkModel(
        problem.link_model.positions_m, np.full(len(problem.link_model), reach_m), two_way=True
    )
    return replace(
        problem,
        requirement=Requirement(connectivity, margin=0),
        relay=RelayKind(reach_m),
        link_model=link_model,
        ground=Ground(),
        max_depth=None,
    )


def skeleton(fixed: int, positions_m: Floats, links: Ints) -> tuple[Floats, Ints]:
    """The junctions, and the edges between them and the fixed nodes; two chains may give the same edge."""
    import networkx as nx  # few sites come here, and the import is slow

    graph: nx.MultiGraph[int] = nx.MultiGraph(links.tolist())
    for relay in range(fixed, len(positions_m)):
        if relay in graph and graph.degree(relay) <= 2:
            ends = [other for _, other in graph.edges(relay)]
            graph.remove_node(relay)
            if len(set(ends)) == 2:
                graph.add_edge(*ends)
    nodes = ints([*range(fixed), *sorted(node for node in graph if node >= fixed)])
    edges = pairs(np.searchsorted(nodes, list(graph.edges())))
    return _shortest(fixed, positions_m[nodes], edges)[fixed:], edges


def _shortest(fixed: int, positions_m: Floats, edges: Ints) -> Floats:
    """Weiszfeld's iteration, for all the junctions at once."""
    here, there = np.concatenate([edges, edges[:, ::-1]]).T
    least_m = 1e-6 * np.ptp(positions_m, axis=0).max()
    for _ in range(_WEISZFELD_STEPS):
        weight = 1 / np.maximum(distances(positions_m[here], positions_m[there]), least_m)
        pulled_m = np.column_stack([np.bincount(here, weight * axis_m[there]) for axis_m in positions_m.T])
        positions_m[fixed:] = (
            pulled_m[fixed:] / np.bincount(here, weight)[fixed:, None] + positions_m[fixed:]
        ) / 2
    return floats(positions_m)
