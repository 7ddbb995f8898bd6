"""Algorithms 1 and 2 (partial tolerance) and Algorithm 3 (full tolerance)."""

import itertools
import math

import numpy as np

from planner.graph.adjacency import build_graph
from planner.graph.arrays import Floats, Ints, floats, ints
from planner.graph.flow import OFF
from planner.model import InputError
from planner.model.limits import MAX_NODES
from planner.placement.paper.spanning import SpanningMethod, all_pairs, spanning_edges
from planner.placement.paper.steinerize import steinerize, weights
from planner.placement.problem import Problem
from planner.placement.prune import new_subgraph, prune
from planner.radio.links import CROWD, LinkModel

_MOST_UNPRUNED = 4 * MAX_NODES
_EVERY_LINK_UP_TO = 3000  # nodes; a larger graph samples the links of its crowds


def paper_relays(problem: Problem, spanning: str | SpanningMethod = "auto") -> Floats:
    link_model, k, reach_m = problem.link_model, problem.k, problem.relay_reach_m
    if len(link_model) > k:
        edges = spanning_edges(link_model, k, reach_m, spanning)
        counts = weights(link_model, edges, reach_m)
    else:
        edges, counts = duplicated_edges(link_model, k, reach_m)
    edges, counts = edges[counts > 0], counts[counts > 0]
    relays_m = np.concatenate([problem.no_relays, *steinerize(link_model, edges, counts, reach_m)])
    if not problem.full or len(edges) == 0:
        return relays_m
    return _full_connection(problem, relays_m.repeat(k, axis=0), ints(np.unique(edges)))


def duplicated_edges(link_model: LinkModel, k: int, relay_reach_m: float) -> tuple[Ints, Floats]:
    """For k or fewer targets: the complete graph with duplicate edges, as in Transformation Rule 2."""
    edges = all_pairs(len(link_model), link_model.two_way)
    counts = weights(link_model, edges, relay_reach_m)
    copies = k - len(link_model) + 1
    return np.tile(edges, (copies + 1, 1)), np.concatenate([counts, *[np.maximum(counts, 1)] * copies])


def cell_centres(centre_m: Floats, radius_m: float, diagonal_m: float) -> Floats:
    """Segmentation (sections II-C and VI): the cube around a ball, in cells of at most this diagonal."""
    side_m = diagonal_m / math.sqrt(len(centre_m))
    cuts_m = np.append(np.arange(_cells_across(radius_m, side_m)) * side_m, 2 * radius_m)
    middles_m = (cuts_m[:-1] + cuts_m[1:]) / 2 - radius_m
    return floats(centre_m + np.array(list(itertools.product(middles_m, repeat=len(centre_m)))))


def _cells_across(radius_m: float, side_m: float) -> int:
    return max(1, math.ceil(2 * radius_m / side_m - 1e-9))


def _full_connection(problem: Problem, chains_m: Floats, ends: Ints) -> Floats:
    """Steps 6 and 7: clusters on and around each end of a chain, then those that are not needed go."""
    link_model, k, reach_m = problem.link_model, problem.k, problem.relay_reach_m
    dimensions = link_model.positions_m.shape[1]
    cells = sum(
        _cells_across(link_model.reach_m[u], reach_m / math.sqrt(dimensions)) ** dimensions for u in ends
    )
    if len(chains_m) + k * cells > _MOST_UNPRUNED:
        raise InputError(
            f"Algorithm 3 would place {len(chains_m) + k * cells:,} relays before it prunes, past the "
            f"limit of {_MOST_UNPRUNED:,}; check that ranges are in metres, or use --algorithm search"
        )
    clusters: list[tuple[Floats, int]] = []
    for u in ends:
        clusters.append((link_model.positions_m[u], k - 1))
        clusters += [
            (centre_m, k)
            for centre_m in cell_centres(link_model.positions_m[u], link_model.reach_m[u], reach_m)
        ]
    sizes = ints([size for _, size in clusters])
    relays_m = np.concatenate([chains_m, np.repeat([centre_m for centre_m, _ in clusters], sizes, axis=0)])
    everything = problem.with_relays(relays_m)
    crowd = len(everything) if len(everything) <= _EVERY_LINK_UP_TO else CROWD
    subgraph = new_subgraph(problem, build_graph(len(everything), everything.arcs(k, crowd)))
    prune(subgraph, ints(np.arange(len(link_model) + len(chains_m), len(everything))), OFF, sizes[sizes > 0])
    return floats(relays_m[subgraph.flow.rank[len(link_model) :] != OFF])
