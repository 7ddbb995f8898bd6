"""Trees and depth on random graphs, against networkx."""

import random

import networkx as nx
import numpy as np
import pytest

from planner.graph.adjacency import build_graph
from planner.graph.bfs import FAR
from planner.graph.depth import depth_of
from planner.graph.trees import NO_HOP, independent_trees


def random_graph(rng, two_way):
    """Sparse enough for cut nodes and islands. The first nodes are the sinks."""
    count = rng.randint(4, 24)
    graph = nx.gnm_random_graph(count, int(count * rng.uniform(1, 3)), rng.randrange(10**9), not two_way)
    return nx.DiGraph(graph), list(range(rng.randint(1, 3)))


def costs_of(graph, sinks, rng):
    return [{dst: rng.uniform(1, 2) for dst in graph[src] if src not in sinks} for src in range(len(graph))]


def check_trees(arcs, sinks, trees):
    """Both paths arrive, and they share no node unless every path must pass one."""
    back = nx.DiGraph(
        [(dst, src) for src, to in enumerate(arcs) for dst in to] + [("root", s) for s in sinks]
    )
    dominator = nx.immediate_dominators(back, "root")
    for src in range(len(arcs)):
        if src not in dominator or src in sinks:
            assert (trees[0][src], trees[1][src]) == (NO_HOP, NO_HOP)
            continue
        paths = [[src], [src]]
        for path, tree in zip(paths, trees, strict=True):
            while path[-1] not in sinks:
                assert tree[path[-1]] in arcs[path[-1]].keys() - path
                path.append(tree[path[-1]])
        assert dominator[src] != "root" or set(paths[0]) & set(paths[1]) == {src}


@pytest.mark.parametrize("two_way", [True, False])
@pytest.mark.parametrize("loosened", [1, 64], ids=["as in a large graph", "as in a small one"])
def test_paths_are_disjoint_where_they_can_be_and_survive_changes(monkeypatch, two_way, loosened):
    monkeypatch.setattr("planner.graph.trees._FIRST_LOOSENED", loosened)
    rng = random.Random(1)
    for _ in range(80):
        graph, sinks = random_graph(rng, two_way)
        arcs = costs_of(graph, sinks, rng)
        trees = independent_trees(arcs, sinks)
        check_trees(arcs, sinks, trees)
        assert independent_trees(costs_of(graph, sinks, rng), sinks, trees) == trees
        graph.remove_edges_from(rng.sample(list(graph.edges), 2))
        graph.add_edges_from(rng.sample(range(len(graph)), 2) for _ in range(2))
        arcs = costs_of(graph, sinks, rng)
        check_trees(arcs, sinks, independent_trees(arcs, sinks, trees))


def test_a_detour_changes_only_the_nodes_at_its_ends():
    ring = nx.DiGraph(nx.path_graph([0, *range(2, 30), 1]))
    old = independent_trees(costs_of(ring, [0, 1], random.Random(1)), [0, 1])
    ring.remove_edges_from([(9, 10), (10, 9)])
    nx.add_path(ring, [9, 30, 10, 30, 9])
    new = independent_trees(costs_of(ring, [0, 1], random.Random(2)), [0, 1], [[*t, NO_HOP] for t in old])
    assert [v for v in range(30) if any(a[v] != b[v] for a, b in zip(old, new, strict=True))] == [9, 10]


@pytest.mark.parametrize("two_way", [True, False])
def test_depth_is_that_of_a_search_after_each_failure(two_way):
    rng, finite = random.Random(2), 0
    for _ in range(150):
        graph, gateways = random_graph(rng, two_way)
        covered = np.array([rng.random() < 0.4 for _ in graph])
        off = rng.sample(range(len(graph)), rng.randint(0, 1))

        def deepest(*failed, graph=graph, gateways=gateways, covered=covered, off=off):
            left = graph.subgraph(set(graph) - {*off, *failed}).reverse()
            layers = nx.bfs_layers(left, [gateway for gateway in gateways if gateway in left])
            hops = {node: count for count, layer in enumerate(layers) for node in layer}
            return max((hops.get(node, FAR) for node in left if covered[node]), default=0)

        live = set(gateways) - set(off)
        worst = max(deepest(), *map(deepest, set(graph) - (live if len(live) == 1 else set())))
        gateway, on = np.isin(range(len(graph)), gateways), ~np.isin(range(len(graph)), off)
        depth = depth_of(build_graph(len(graph), list(graph.edges)), gateway, covered, on)
        assert (depth.hops, depth.after_failure) == (deepest(), worst)
        assert deepest(depth.failed) == worst
        finite += depth.hops < worst < FAR
    assert finite > 5
