"""The pluggable step of Algorithms 1 and 2: a light k-connected spanning subgraph of the complete graph."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.spatial import cKDTree

from planner.graph import flow as flows
from planner.graph.adjacency import IN, OUT, Graph, add_link, empty_graph
from planner.graph.arrays import Floats, Ints, Mask, among, both_ways, ints, pairs, unique_pairs
from planner.graph.flow import REACHED, Flow, meet
from planner.graph.jit import kernel
from planner.graph.separations import Separation, is_connected, separations
from planner.graph.sparsify import link_graph, shortlist, sparsify
from planner.model import InputError
from planner.placement.covering import solve_covering
from planner.placement.paper.steinerize import end_hops_m, weights
from planner.radio.links import LinkModel

# (weights, k, directed) -> edges. weights[u, v] is the relays that the edge from u to v takes.
SpanningMethod = Callable[[Floats, int, bool], Iterable[tuple[int, int]]]

METHODS = ("auto", "contribution", "lightest-first", "exact")
MOST_FOR_CONTRIBUTION = 150  # the size up to which Algorithm 4 is the default
MOST_NODES = {"contribution": 500, "exact": 60, "own": 3000}  # each holds all n² edges
_ALL_PAIRS_UP_TO = 200


def spanning_edges(link_model: LinkModel, k: int, relay_reach_m: float, method: str | SpanningMethod) -> Ints:
    """The edges of the subgraph; a two-way edge is listed once. There are more than k nodes."""
    if method == "auto":
        method = "contribution" if len(link_model) <= MOST_FOR_CONTRIBUTION else "lightest-first"
    if method == "lightest-first":
        return lightest_first(link_model, k, relay_reach_m)
    most = MOST_NODES[method if isinstance(method, str) else "own"]
    if len(link_model) > most:
        raise InputError(
            f"this spanning method takes at most {most} nodes, and the site has {len(link_model):,}; "
            "use --spanning lightest-first"
        )
    edges, weight = _by_weight(link_model, all_pairs(len(link_model), link_model.two_way), relay_reach_m)
    if method == "contribution":
        return _by_contribution(len(link_model), edges, weight, k, link_model.two_way)
    if method == "exact":
        return _exact(len(link_model), edges, weight, k, link_model.two_way)
    assert callable(method)
    return _by_own_method(link_model, edges, weight, k, method)


def all_pairs(count: int, two_way: bool) -> Ints:
    edges = pairs(np.column_stack(np.triu_indices(count, 1)))
    return edges if two_way else both_ways(edges)


def _by_weight(link_model: LinkModel, edges: Ints, relay_reach_m: float) -> tuple[Ints, Floats]:
    """Lightest first; among equals, the one with the most length to spare."""
    weight = weights(link_model, edges, relay_reach_m)
    beyond_m = link_model.lengths_m(edges) - np.add(*end_hops_m(link_model, edges, relay_reach_m))
    order = np.lexsort((abs(edges[:, 0] - edges[:, 1]), beyond_m, weight))
    return edges[order], weight[order]


def lightest_first(link_model: LinkModel, k: int, relay_reach_m: float) -> Ints:
    """Add edges lightest first, skipping pairs with k paths, then drop the spare ones heaviest first.

    A large site offers only its links, each node's nearest others, and the shortest edges across cuts.
    """
    count = len(link_model)
    edges = (
        all_pairs(count, link_model.two_way) if count <= _ALL_PAIRS_UP_TO else _nearby_edges(link_model, k)
    )
    edges, _ = _by_weight(link_model, edges, relay_reach_m)
    return _without_spares(
        count, shortlist(count, edges, ints(range(count)), k, link_model.two_way), k, link_model.two_way
    )


def _without_spares(count: int, edges: Ints, k: int, two_way: bool) -> Ints:
    return edges[sparsify(count, edges, k, two_way)]


def _nearby_edges(link_model: LinkModel, k: int) -> Ints:
    count, nodes = len(link_model), ints(np.arange(len(link_model)))
    nearest = cKDTree(link_model.positions_m).query(link_model.positions_m, k=min(count, 13 + 3 * k))[1]
    more = [link_model.arcs(k), pairs(np.column_stack([nodes.repeat(nearest.shape[1]), nearest.ravel()]))]
    edges = pairs([])
    while more:
        edges = both_ways(np.concatenate([edges, *more]))
        edges = edges[edges[:, 0] != edges[:, 1]]
        graph = link_graph(count, edges, False)
        more = [_shortest_across(link_model, found, k) for found in separations(graph, nodes, k, True)]
    return edges[edges[:, 0] < edges[:, 1]] if link_model.two_way else edges


def _shortest_across(link_model: LinkModel, found: Separation, k: int) -> Ints:
    """A few short edges across a cut, with different ends."""
    beyond = np.setdiff1d(np.arange(len(link_model)), np.concatenate([found.side, found.cut]))
    small, large = sorted([found.side, beyond], key=len)
    tree = cKDTree(link_model.positions_m[large])
    gaps_m, nearest = tree.query(link_model.positions_m[small], k=list(range(1, min(k + 1, len(large)) + 1)))
    best = np.argsort(gaps_m[:, 0], kind="stable")[: k + 1]
    return pairs(np.column_stack([small[best].repeat(nearest.shape[1]), large[nearest[best]].ravel()]))


def _by_contribution(count: int, edges: Ints, weight: Floats, k: int, two_way: bool) -> Ints:
    """Algorithm 4."""
    chosen = weight == 0
    graph, flow = empty_graph(count), flows.new_flow(count, k)
    _add_links(graph, edges[chosen], two_way)
    saturated = np.tri(count, dtype=bool) if two_way else np.eye(count, dtype=bool)
    while True:
        helped = np.zeros((count, count), np.int32)
        _count_contributions(graph, flow, k, saturated, helped, np.empty(count, np.int32))
        if saturated.all():
            return _without_spares(count, edges[chosen], k, two_way)
        contribution = (helped + helped.T if two_way else helped)[edges[:, 0], edges[:, 1]]
        best = int(np.where(chosen, -1, contribution).argmax())  # the first of equals is the lightest
        chosen[best] = True
        _add_links(graph, edges[best : best + 1], two_way)


@kernel
def _add_links(graph: Graph, edges: Ints, two_way: bool) -> None:
    for edge in range(len(edges)):
        add_link(graph, edges[edge, 0], edges[edge, 1], two_way)


@kernel
def _count_contributions(
    graph: Graph, flow: Flow, k: int, saturated: Mask, helped: Ints, tails: Ints
) -> None:
    """An edge adds a path to a pair exactly when it joins what the residual graph leaves at each end."""
    for src in range(len(saturated)):
        for dst in range(len(saturated)):
            if not saturated[src, dst]:
                saturated[src, dst] = meet(graph, flow, src, dst, 0, OUT, k)
            if saturated[src, dst]:
                continue
            tail_count = flow.state[REACHED]
            for tail in range(tail_count):
                tails[tail] = flow.queue[tail]
            meet(graph, flow, dst, src, 0, IN, k)
            for tail in range(tail_count):
                for head in range(flow.state[REACHED]):
                    helped[tails[tail], flow.queue[head]] += 1


def _exact(count: int, edges: Ints, weight: Floats, k: int, two_way: bool) -> Ints:
    """The lightest subgraph (σ = 1): an integer program that gains the cuts its solutions violate."""
    nodes = ints(np.arange(count))
    rows: list[Ints] = []
    demands: list[int] = []

    def require(side: Ints, cut: Ints, direction: int) -> None:
        inside, beyond = np.isin(nodes, side), ~np.isin(nodes, np.concatenate([side, cut]))
        across = inside[edges[:, direction]] & beyond[edges[:, 1 - direction]]
        if two_way:
            across |= inside[edges[:, 1 - direction]] & beyond[edges[:, direction]]
        rows.append(ints(np.flatnonzero(across)))
        demands.append(k - len(cut))

    for node in range(count):
        for direction in (OUT,) if two_way else (OUT, IN):
            require(nodes[node : node + 1], nodes[:0], direction)
    rng = np.random.default_rng(0)
    while True:
        chosen = (solve_covering(rows, demands, weight, most=1).counts > 0) | (weight == 0)
        graph = link_graph(count, edges[chosen], two_way)
        violated = [
            found for _ in range(4) for found in separations(graph, rng.permutation(nodes), k, two_way)
        ]
        if not violated:
            return _without_spares(count, edges[chosen], k, two_way)
        for found in violated:
            require(found.side, found.cut, found.direction)


def _by_own_method(
    link_model: LinkModel, edges: Ints, weight: Floats, k: int, method: SpanningMethod
) -> Ints:
    count = len(link_model)
    matrix = np.zeros((count, count))
    matrix[edges[:, 0], edges[:, 1]] = weight
    chosen = pairs(
        list(method(matrix + matrix.T if link_model.two_way else matrix, k, not link_model.two_way))
    )
    chosen = unique_pairs(np.sort(chosen, axis=1) if link_model.two_way else chosen)
    if not among(chosen, edges).all():
        raise InputError(f"the spanning method must return pairs of different numbers from 0 to {count - 1}")
    if not is_connected(
        link_graph(count, chosen, link_model.two_way), ints(np.arange(count)), k, link_model.two_way
    ):
        raise InputError(f"the spanning method returned a subgraph that is not {k}-connected")
    return chosen
