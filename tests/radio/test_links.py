from dataclasses import replace

import numpy as np
import pytest

import planner
from planner import Ground, Shape
from planner.graph.adjacency import OUT, build_graph
from planner.graph.arrays import among, floats, ints, pairs
from planner.graph.flow import meet, new_flow
from planner.graph.separations import is_connected
from planner.radio.links import LinkModel, link_model_of, zones_of
from tests.planning import box, site_of
from tests.support import ring_plan


@pytest.mark.parametrize("two_way", [True, False])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
def test_arcs_are_exactly_the_pairs_in_range(two_way, dimensions):
    rng = np.random.default_rng(dimensions)
    positions_m, reach_m = rng.uniform(0, 100, (80, dimensions)), rng.uniform(10, 70, 80)
    reaches = (np.linalg.norm(positions_m[:, None] - positions_m, axis=2) <= reach_m[:, None]) & ~np.eye(
        80, dtype=bool
    )
    expected = np.argwhere(reaches & reaches.T if two_way else reaches)
    assert LinkModel(positions_m, reach_m, two_way).arcs(2).tolist() == expected.tolist()


@pytest.mark.parametrize(("extra_m", "arcs"), [(0.9e-6, 2), (1.1e-6, 0)])
def test_a_link_may_be_a_micrometre_too_long(extra_m, arcs):
    assert len(LinkModel(floats([[0, 0], [100 + extra_m, 0]]), floats([100, 100]), True).arcs(1)) == arcs


@pytest.mark.parametrize("two_way", [True, False])
def test_two_crowds_keep_few_links_but_the_ones_that_join_them(two_way):
    rng = np.random.default_rng(0)
    crowds_m = np.concatenate(
        [rng.uniform(0, 5, (1500, 2)), rng.uniform(0, 5, (1500, 2)) + np.array([190, 0])]
    )
    positions_m = np.concatenate([crowds_m, [[97, 0], [97, 2], [97, 4]]])
    arcs = LinkModel(positions_m, np.full(3003, 100.0), two_way).arcs(3)
    assert len(arcs) < 200 * 3003
    assert is_connected(build_graph(3003, arcs), ints(range(3003)), 3, two_way)


@pytest.mark.parametrize(
    ("start", "end", "blocked"),
    [
        ((-5, 5), (15, 5), True),
        ((2, 2), (8, 8), True),  # wholly inside
        ((-5, 5), (5, 15), True),  # grazes a corner
        ((0, 5), (-9, 5), False),  # from the wall, outward
        ((0, 5), (20, 5), True),  # from the wall, through the building
        ((40, 0), (60, 0), True),
        ((40, 11), (60, 11), False),
    ],
)
def test_what_an_obstacle_blocks(start, end, blocked):
    zones = zones_of(Ground(obstacles=(box(0, 0, 10, 10), Shape("line", (((50, -10), (50, 10)),)))))
    assert len(LinkModel(floats([start, end]), floats([99, 99]), True, zones).arcs(1)) == (
        0 if blocked else 2
    )


def crowds_behind_a_slit(seed, count=200):
    rng = np.random.default_rng(seed)
    west_m = rng.uniform((-30, 5), (-10, 40), (count, 2))
    through_m = np.array([(-20, -0.01), (-25, 0.01), (20, -0.01), (25, 0.01)])
    wall = Shape("line", (((0, -500), (0, -0.1)), ((0, 0.1), (0, 500))))
    return np.concatenate([west_m, west_m * (-1, 1), through_m]), Ground(obstacles=(wall,))


@pytest.mark.parametrize("links", ["two-way", "one-way"])
def test_crowds_that_see_each_other_through_a_slit_need_no_relay(links):
    positions_m, ground = crowds_behind_a_slit(0)
    plan = planner.plan(site_of(*map(tuple, positions_m)), links=links, ground=ground)
    assert (len(plan.added_relays), plan.lower_bound) == (0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_an_arc_is_left_out_of_a_crowd_only_if_its_ends_have_k_paths_without_it(seed):
    rng = np.random.default_rng(seed)
    count, k, two_way = 120, 1 + seed % 3, seed % 2 == 0
    walls = tuple(Shape("line", (tuple(map(tuple, rng.uniform(-5, 35, (2, 2)))),)) for _ in range(seed))
    every = pairs(np.argwhere(~np.eye(count, dtype=bool)))
    model = LinkModel(
        rng.uniform(0, 30, (count, 2)),
        rng.choice([2.0, 10, 200, 200], count),
        two_way,
        zones_of(Ground(obstacles=walls)),
        failed=every[rng.random(len(every)) < 0.3 * (seed % 4)],
    )
    arcs, usable = model.arcs(k, crowd=8), model.usable(every)
    assert among(arcs, usable).all()
    left_out = usable[~among(usable, arcs)].tolist()
    graph, flow = build_graph(count, arcs), new_flow(count, k)
    assert all(meet(graph, flow, src, dst, 0, OUT, k) for src, dst in left_out)
    assert left_out or seed % 4 > 1  # with most links failed, every one may be needed


def test_a_range_is_where_nine_links_in_ten_work():
    plan = ring_plan()
    model = link_model_of(replace(plan, nodes=tuple(replace(node, range_m=50.0) for node in plan.nodes)))
    arcs = pairs([(0, 1), (0, 3)])  # 50 m and 100 m
    assert model.loss_db(arcs) == pytest.approx([95.78, 103.0], abs=0.01)
    assert model.margin_db(arcs) == pytest.approx([5.13, 5.13 - 7.22], abs=0.02)
    assert model.probability(arcs) == pytest.approx([0.9, 0.3], abs=0.001)
