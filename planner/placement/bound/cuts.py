"""The cuts that a fractional plan leaves too thin, by maximum flows."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from planner.graph.arrays import Floats, Ints, Mask, where

SLACK = 0.02  # of a relay; a cut that lacks less is not worth a row
_UNIT = 1000  # flows are in whole numbers


def thin_cuts(
    arcs: Ints, covered: Mask, shares: Floats, k: int, rng: np.random.Generator
) -> Iterator[tuple[Mask, Mask]]:
    """Sets of nodes, the first of which reaches the second only through fewer than k others.

    A fixed node counts 1. The relays follow them, and count their `shares`. Each covered node in turn sends
    to those before it, and gives the cuts nearest to each end.
    """
    fixed, count, plenty = len(covered), len(covered) + len(shares), (k + 1) * _UNIT
    nodes, sink = np.arange(count), 2 * count
    tails = np.concatenate([nodes, arcs[:, 0] + count, nodes[:fixed] + count])
    heads = np.concatenate([nodes + count, arcs[:, 1], np.full(fixed, sink)])
    room = np.concatenate(
        [np.full(fixed, _UNIT), shares * _UNIT + 0.5, np.full(len(arcs), plenty), [0] * fixed]
    )
    network = csr_array(
        (room.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1,) * 2
    )
    network.sort_indices()
    direct = arcs[(arcs < fixed).all(axis=1)]
    senders = csr_array((np.ones(len(direct), bool), direct.T[::-1]), shape=(fixed, fixed))
    order, links_back = rng.permutation(where(covered)), np.zeros(fixed, int)
    for turn in range(len(order)):
        node = int(order[links_back[order].argmax()])
        if turn == 0:
            network.data[network.indptr[node]] = plenty
        elif links_back[node] < k:
            flow = csgraph.maximum_flow(network, node + count, sink)
            if flow.flow_value < (k - SLACK) * _UNIT:
                left = network - flow.flow
                left.eliminate_zeros()
                for near in (_reached(left, node + count), ~_reached(csr_array(left.T), sink)):
                    yield near[count:sink], ~near[:count] & ~near[count:sink]
        network.data[network.indptr[count + node + 1] - 1] = plenty
        links_back[senders.indices[senders.indptr[node] : senders.indptr[node + 1]]] += 1
        links_back[node] = -2 * fixed


def _reached(graph: csr_array, start: int) -> Mask:
    seen = np.zeros(graph.shape[0], bool)
    seen[csgraph.breadth_first_order(graph, start, return_predecessors=False)] = True
    return seen
