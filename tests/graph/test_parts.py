"""Components and thin cuts, against networkx."""

import networkx as nx
import numpy as np

from planner.graph.adjacency import components
from planner.graph.arrays import both_ways, pairs
from planner.graph.thin_cuts import thin_cuts


def test_components_are_numbered_by_their_first_nodes():
    for seed in range(30):
        graph = nx.gnm_random_graph(20, seed, seed)
        links = np.random.default_rng(seed).permuted(pairs(list(graph.edges)), axis=1)
        part = components(20, links)
        expected = sorted(map(sorted, nx.connected_components(graph)))
        assert [np.flatnonzero(part == label).tolist() for label in range(part.max() + 1)] == expected


def least_flow(arcs, room, fixed):
    network = nx.DiGraph([((src, "out"), (dst, "in")) for src, dst in arcs.tolist()])
    network.add_edges_from(
        ((node, "in"), (node, "out"), {"capacity": each}) for node, each in enumerate(room)
    )
    apart = [(a, b) for a in range(fixed) for b in range(a) if not network.has_edge((a, "out"), (b, "in"))]
    return min(nx.maximum_flow_value(network, (a, "out"), (b, "in")) for a, b in apart)


def test_thin_cuts_are_thin_and_none_is_found_where_every_pair_has_its_flow():
    found = set()
    for seed in range(40):
        rng, fixed = np.random.default_rng(seed), 5
        arcs = pairs(list(nx.gnm_random_graph(13, 20 + seed, seed).edges))
        arcs, shares = both_ways(arcs[arcs.max(axis=1) >= fixed]), rng.choice([0.25, 0.5, 1], 8)
        room = np.concatenate([np.ones(fixed), shares])
        cuts = list(thin_cuts(arcs, np.ones(fixed, bool), shares, 2, rng))
        for near, far in cuts:
            assert near[:fixed].any()
            assert far[:fixed].any()
            assert not (near[arcs[:, 0]] & far[arcs[:, 1]]).any()
            assert room[~near & ~far].sum() < 2
        assert bool(cuts) == (least_flow(arcs, room, fixed) < 2)
        found.add(bool(cuts))
    assert found == {False, True}
