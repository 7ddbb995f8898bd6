import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.connectivity import local_node_connectivity

import planner
from planner import Ground, InputError
from planner.graph.arrays import floats, pairs
from planner.placement.paper.algorithms import cell_centres
from planner.placement.paper.spanning import all_pairs, spanning_edges
from planner.placement.paper.steinerize import steinerize, weights
from planner.radio.links import LinkModel
from tests import oracle
from tests.planning import added, box, checked_plan, each_problem, scattered, site_of
from tests.support import ROOT


@pytest.mark.parametrize(
    ("two_way", "ranges_m", "length_m", "expected_m"),
    [
        (False, (200, 50), 200, []),
        (False, (200, 50), 800, [200, 500]),  # the first at T(u), the rest evenly up to v
        (False, (200, 50), 900, [200, 550]),  # hops exactly as long as the range
        (True, (200, 500), 200, []),
        (True, (200, 500), 500, [200]),
        (True, (200, 500), 1000, [200, 425, 650]),
        (True, (500, 100), 110, [110]),  # λ lies beyond v
    ],
)
def test_steinerization(two_way, ranges_m, length_m, expected_m):
    link_model, edge = LinkModel(floats([[0, 0], [length_m, 0]]), floats(ranges_m), two_way), pairs([(0, 1)])
    (chain_m,) = steinerize(link_model, edge, weights(link_model, edge, 350), 350)
    assert chain_m[:, 0].tolist() == pytest.approx(expected_m)


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_every_point_of_the_ball_is_within_half_a_diagonal_of_a_cell_centre(dimensions):
    centres_m = cell_centres(np.zeros(dimensions), 300, 350)
    assert len(centres_m) == math.ceil(600 * math.sqrt(dimensions) / 350) ** dimensions
    points_m = np.random.default_rng(0).uniform(-300, 300, (300, dimensions))
    assert np.linalg.norm(points_m[:, None] - centres_m, axis=2).min(axis=1).max() <= 175


@each_problem
@pytest.mark.parametrize("spanning", ["contribution", "lightest-first", "exact"])
def test_plans_survive_every_set_of_failures(links, tolerance, spanning):
    for seed, (k, count, dimensions) in enumerate(
        [(1, 7, 2), (2, 8, 2), (3, 7, 2), (2, 6, 3), (2, 4, 4), (3, 2, 2), (3, 3, 1)]
    ):
        site = scattered(seed, count, 2000 / max(dimensions, 2), dimensions)
        assert added(
            checked_plan(
                site,
                k,
                links=links,
                tolerance=tolerance,
                algorithm="paper",
                spanning=spanning,
                relay_range_m=400,
                margin=0,
            )
        )


def random_field(seed, count, two_way):
    rng = np.random.default_rng(seed)
    return LinkModel(rng.uniform(0, 1500, (count, 2)), rng.uniform(200, 500, count), two_way)


def onward(count, edges, two_way):
    arcs = [*edges, *(edge[::-1] for edge in edges if two_way)]
    return {node: [dst for src, dst in arcs if src == node] for node in range(count)}


@pytest.mark.parametrize(("count", "two_way"), [(5, True), (4, False)])
def test_the_integer_program_finds_the_lightest_subgraph(count, two_way):
    for seed in range(3):
        link_model, edges = random_field(seed, count, two_way), all_pairs(count, two_way)
        weight = dict(zip(map(tuple, edges.tolist()), weights(link_model, edges, 350), strict=True))
        subsets = (s for size in range(count, len(weight) + 1) for s in itertools.combinations(weight, size))
        lightest = min(
            sum(map(weight.get, s))
            for s in subsets
            if oracle.survives(onward(count, s, two_way), range(count), 2)
        )
        assert weights(link_model, spanning_edges(link_model, 2, 350, "exact"), 350).sum() == lightest


@pytest.mark.parametrize("two_way", [True, False])
def test_algorithm_4_matches_a_literal_reading(two_way):
    count, k, link_model = 5, 2, random_field(7, 5, two_way)
    edges = all_pairs(count, two_way)
    ends_m = (
        np.minimum(link_model.reach_m[edges], 350).sum(axis=1) if two_way else link_model.reach_m[edges[:, 0]]
    )
    weight = weights(link_model, edges, 350)
    ranked = [
        tuple(edge) for edge in edges[np.lexsort((link_model.lengths_m(edges) - ends_m, weight))].tolist()
    ]

    def paths(chosen):
        graph = nx.DiGraph(onward(count, chosen, two_way))
        return np.array([min(k, local_node_connectivity(graph, *pair)) for pair in ranked])

    chosen = ranked[: (weight == 0).sum()]
    while (now := paths(chosen)).min() < k:
        chosen.append(
            max((e for e in ranked if e not in chosen), key=lambda e: (paths([*chosen, e]) > now).sum())
        )
    for edge in sorted(chosen, key=ranked.index, reverse=True):
        if paths([other for other in chosen if other != edge]).min() == k:
            chosen.remove(edge)
    assert sorted(map(tuple, spanning_edges(link_model, k, 350, "contribution").tolist())) == sorted(chosen)


def test_a_spanning_method_of_ones_own():
    site = site_of((0, 0), (150, 0), (300, 0))
    options = {"algorithm": "paper", "margin": 0}

    def star(weight, k, directed):
        assert (weight.tolist(), k, directed) == ([[0, 1, 2], [1, 0, 1], [2, 1, 0]], 1, False)
        return [(0, 1), (2, 0)]

    assert added(checked_plan(site, 1, spanning=star, **options)) == 3
    with pytest.raises(InputError, match="not 1-connected"):
        planner.plan(site, 1, spanning=lambda *_: [(0, 1)], **options)
    with pytest.raises(InputError, match="numbers from 0 to 2"):
        planner.plan(site, 1, spanning=lambda *_: [(0, 3)], **options)


def test_lightest_first_joins_far_clusters_of_a_large_site():
    rng = np.random.default_rng(0)
    site = site_of(*(tuple(rng.uniform(0, 200, 2) + np.array([2000 * (i % 3), 0])) for i in range(240)))
    assert added(checked_plan(site, 2, algorithm="paper", tolerance="partial", margin=0)) == 4 * 18


@pytest.mark.parametrize(("tolerance", "allowed"), [("partial", 0.15), ("full", 0.35)])
def test_totals_are_near_those_of_the_replica(tolerance, allowed):
    ours = replica = 0
    for entry in json.loads((ROOT / "benchmarks" / "relay-counts.json").read_text()):
        site = site_of(*(((x, y), "sensor", range_m) for x, y, range_m in entry["targets"]))
        for case in entry["cases"]:
            if entry["family"] == "paper" and case["tolerance"] == tolerance:
                options = {
                    "links": case["links"],
                    "tolerance": tolerance,
                    "relay_range_m": entry["relay_range"],
                }
                ours += added(planner.plan(site, case["k"], algorithm="paper", margin=0, **options))
                replica += case["paper"]
    assert ours == pytest.approx(replica, rel=allowed)


@pytest.mark.parametrize(
    "options", [{"min_separation_m": 5}, {"ground": Ground(keep_out=(box(0, 0, 1, 1),))}, {"max_hops": 3}]
)
def test_constraints_that_the_paper_lacks_are_refused(options):
    with pytest.raises(InputError, match="--algorithm search"):
        planner.plan(scattered(0, 5), algorithm="paper", **options)
