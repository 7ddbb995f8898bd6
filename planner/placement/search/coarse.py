"""A start for sites whose gaps are many hops wide, where moving one relay changes nothing.

The search runs with ranges so much longer that a gap takes a few relays. Its chains then become edges,
and its junctions move to where the edges are shortest in total.
"""

from dataclasses import replace

import numpy as np

from planner.graph.arrays import Floats, Ints, distances, floats, ints, pairs
from planner.model import Ground, RelayKind, Requirement
from planner.placement.problem import Problem
from planner.radio.links import LinkModel

LONG_CHAIN = 8  # relays on the edge that a typical relay is on
_COARSE_CHAIN = 4
_WEISZFELD_STEPS = 300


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
