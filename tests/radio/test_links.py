import numpy as np
import pytest

from planner import Ground, Shape
from planner.graph.adjacency import build_graph
from planner.graph.arrays import floats, ints
from planner.graph.separations import is_connected
from planner.radio.links import LinkModel, zones_of
from tests.planning import box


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
