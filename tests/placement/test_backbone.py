"""The linear program that chooses a site's rings."""

from dataclasses import replace

import numpy as np
import pytest

import planner
from planner.graph.arrays import both_ways, ints
from planner.graph.separations import is_connected
from planner.graph.sparsify import link_graph
from planner.model import RelayKind, Requirement
from planner.placement.control import Control
from planner.placement.paper.spanning import lightest_first, spanning_edges
from planner.placement.paper.steinerize import weights
from planner.placement.problem import Problem
from planner.placement.search.backbone import backbone
from tests.planning import scattered
from tests.support import reference


def problem_of(seed, k, links="two-way"):
    nodes = scattered(seed, 25, 1200, 2, (60, 160)).nodes
    return Problem.build(nodes, Requirement(k, links, margin=0), RelayKind(100))


def rings_of(problem, control=None):
    greedy = lightest_first(problem.link_model, problem.k, 100)
    return greedy, backbone(problem, problem.k, greedy, control or Control(), np.random.default_rng(0))


@pytest.mark.parametrize("links", ["two-way", "one-way"])
@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("interrupted", [False, True])
def test_its_edges_give_every_pair_k_paths(k, links, interrupted):
    for seed in range(4):
        problem = problem_of(seed, k, links)
        edges = rings_of(problem, Control(stop=lambda: interrupted))[1]
        assert is_connected(link_graph(25, both_ways(edges), False), ints(range(25)), k, True)


def test_it_comes_close_to_the_lightest_rings_where_greed_does_not():
    totals = np.zeros(3)
    for seed in range(5):
        problem = problem_of(seed, 2)
        model = replace(problem.link_model, two_way=True)
        found = (*rings_of(problem), spanning_edges(model, 2, 100, "exact"))
        totals += [weights(model, edges, 100).sum() for edges in found]
    greedy, ours, lightest = totals
    assert lightest <= ours <= 1.02 * lightest < greedy


@pytest.mark.parametrize(
    ("name", "range_m", "most"), [("chicago-aot.csv", 1200, 108), ("st-helens.csv", 700, 39)]
)
def test_clustered_sites_take_few_relays_and_prove_most_of_them(name, range_m, most):
    plan = planner.plan(planner.read_site(reference(f"sites/{name}")), range_m=range_m)
    assert most - 8 <= plan.lower_bound <= len(plan.added_relays) <= most
