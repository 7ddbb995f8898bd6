import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import planner
from planner.graph.arrays import pairs
from planner.model import Environment, Ground, Network, Plan, PlanNode, RelayKind, Requirement
from planner.model.surroundings import Floors, Footprint, Wall
from planner.radio.links import link_model_of
from planner.radio.paths.diffraction import diffraction_db, wave_at
from tests import hills
from tests.support import reference

CASES = json.loads(Path(__file__).with_name("diffraction-cases.json").read_text())


def plan_of(points_m, height_m=None, channel=1, range_m=5000.0, **ground):
    nodes = tuple(
        PlanNode(str(i), tuple(point), range_m=range_m, address=i + 1, height_m=height_m)
        for i, point in enumerate(points_m)
    )
    relay, law = RelayKind(range_m, height_m=height_m), Environment("clear", 30, 2, 4)
    return Plan(Requirement(), nodes, Network(1, 1, channel), relay, environment=law, ground=Ground(**ground))


def losses_db(*points_m, **settings):
    plan = plan_of(points_m, **settings)
    there, back = planner.link(plan, "0", "1"), planner.link(plan, "1", "0")
    assert there.losses_db == back.losses_db
    assert sum(there.losses_db.values()) == pytest.approx(there.loss_db, abs=0.02)
    return there.losses_db


def box(west, south, east, north):
    return tuple(shapely.box(west, south, east, north).exterior.coords)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_diffraction_is_that_of_two_other_programs(case):
    along_m, ground_m, heights_m = np.array(case["distance_m"]), np.array(case["ground_m"]), case["heights_m"]
    found_db = diffraction_db(along_m, ground_m, heights_m, wave_at(case["mhz"]))
    plain_db = hills.delta_bullington(
        along_m / 1000, ground_m, *(ground_m[[0, -1]] + heights_m), case["mhz"] / 1000
    )
    assert [found_db, plain_db] == pytest.approx([case["py1812_db"], case["pycraf_db"]], abs=0.01)


@pytest.mark.parametrize("length", ["1km", "10km"])
def test_diffraction_on_the_itu_profiles(length):
    stem = reference(f"terrain/p1812-b2iseac_rural_land_{length}_eqdist")
    table = Path(f"{stem}.csv").read_text().split("{Begin of Profile}")[1].split("{End of Profile}")[0]
    km, ground_m, _, clutter_m, _ = np.loadtxt(table.strip().splitlines()[1:], delimiter=",").T
    log = {
        row[0]: row[3] for row in csv.reader(Path(f"{stem}_0_log.csv").read_text().splitlines()) if row[3:]
    }
    wave = wave_at(1000 * float(log["f (GHz)"]), 1000 * float(log["ae (km)"]), vertical=log["pol"] == "2")
    heights_m = float(log["htg (m)"]), float(log["hrg (m)"])
    found_db = diffraction_db(1000 * km, ground_m, heights_m, wave, clutter_m)
    assert found_db == pytest.approx(float(log["Ld50 (dB)"]), abs=0.01)


def test_flat_earth_follows_band_and_height():
    assert losses_db((0, 0), (300, 0), height_m=0.3, channel=0)["diffraction"] == pytest.approx(37.4, abs=0.1)
    assert losses_db((0, 0), (300, 0), height_m=1, channel=26)["diffraction"] == pytest.approx(8.5, abs=0.1)
    assert "diffraction" not in losses_db((0, 0), (300, 0), height_m=10, channel=26)


def test_a_building_is_an_edge_as_high_as_its_roof():
    house = Footprint((box(140, -5, 160, 5),), 20)
    along_m = np.arange(301.0)
    roof_db = diffraction_db(along_m, 0 * along_m, (8, 8), wave_at(915), 20 * (abs(along_m - 150) <= 10))
    assert roof_db > 25
    assert losses_db((0, 0), (300, 0), height_m=8, buildings=(house,))["diffraction"] == pytest.approx(
        roof_db, abs=0.02
    )
    assert "diffraction" not in losses_db((0, 0), (300, 0), height_m=30, buildings=(house,))
    assert "diffraction" not in losses_db((0, 9), (300, 9), height_m=8, buildings=(house,))


@pytest.mark.parametrize(
    ("start_m", "height_m", "depth_m"), [(0, 2, 80), (100, 2, 80), (150, 2, 50), (200, 2, 0), (0, 25, 0)]
)
def test_woodland_costs_by_the_depth_below_its_canopy(start_m, height_m, depth_m):
    woods = (
        Footprint((box(100, -9, 170, 9), box(110, -1, 130, 1)), 20),
        Footprint((box(160, -9, 200, 9),), 20),
    )
    found = losses_db((start_m, 0), (300, 0), height_m=height_m, woodland=woods)
    assert found.get("woodland", 0) == pytest.approx(26.5 * (1 - math.exp(-0.17 * depth_m / 26.5)), abs=0.01)


@pytest.mark.parametrize(
    ("lines", "end_m", "expected_db"),
    [
        ([((5, -9), (5, 9))], (10, 0), 6),
        ([((5, -99), (5, 99)), ((5.3, -99), (5.3, 99))], (10, 60), 6),  # two faces, at a grazing angle
        ([((5, -9), (5, 9)), ((6, -9), (6, 9))], (10, 0), 12),
        ([box(5, -9, 5.2, 9)], (10, 1), 6),
        ([((5, -9), (5, 0)), ((5, 0), (6, 9))], (10, 0), 6),  # through a corner
        ([((5, -9), (5, -1)), ((5, 1), (5, 9))], (10, 0), 0),  # through a door
        ([((10, -9), (10, 9))], (10, 0), 0),  # a mote on a wall
    ],
)
def test_each_wall_counts_once(lines, end_m, expected_db):
    walls = tuple(Wall(line, loss_db=6) for line in lines)
    assert losses_db((0, 0), end_m, walls=walls).get("walls", 0) == expected_db


def test_materials_follow_the_band_and_floors_cost_their_loss():
    walls = (Wall(((2, -9), (2, 9)), "concrete", level=0), Wall(((8, -9), (8, 9)), "brick", level=2))
    assert losses_db((0, 0, 1), (10, 0, 1), walls=walls, floors=Floors(), channel=26)["walls"] == 14.8
    found = losses_db((0, 0, 1), (10, 0, 8), walls=walls, floors=Floors(3, 15))
    assert (found["walls"], found["floors"]) == (11.3, 30)


def test_the_grid_of_segments_misses_no_wall():
    rng = np.random.default_rng(1)
    # Parallel walls a metre apart, so that none are the faces of one; then all are turned.
    lines = np.array([[(x, y), (x, y + rng.uniform(1, 30))] for x, y in enumerate(rng.uniform(0, 70, 100))])
    points_m = np.r_[rng.uniform(-20, 120, (100, 2)), [(3.5, 0), (3.5, 99), (-5, 40), (105, 40)]]
    arcs = pairs(np.transpose(np.triu_indices(len(points_m), 1)))
    for turn in (np.eye(2), np.array([(0.6, 0.8), (-0.8, 0.6)])):
        walls = tuple(Wall(tuple(map(tuple, line)), loss_db=1) for line in lines @ turn)
        crossed = shapely.STRtree(shapely.linestrings(lines)).query(
            shapely.linestrings(points_m[arcs]), "crosses"
        )
        found = link_model_of(plan_of(points_m @ turn, walls=walls)).path_db(arcs)
        assert found.tolist() == np.bincount(crossed[0], minlength=len(arcs)).tolist()


def test_the_quick_look_changes_no_answer(tmp_path):
    rng = np.random.default_rng(2)
    bumps_m = hills.ridge_m() + rng.uniform(0, 3, (100, 100)).astype("float32")
    site = hills.site_on(rng.uniform(100, 2900, (110, 2)))
    ground = planner.read_surroundings(site, dem=hills.write_dem(tmp_path / "dem.tif", bumps_m))
    model = link_model_of(replace(plan_of([n.position for n in site.nodes], 3, range_m=2e4), ground=ground))
    arcs = pairs(np.argwhere(~np.eye(len(model), dtype=bool)))
    assert 0.1 < model.carries(arcs).mean() < 0.9
    assert model.carries(arcs).tolist() == (model.slack_m(arcs) >= 0).tolist()
    assert model.path_db(arcs).tolist() == model.path_db(arcs[:, ::-1]).tolist()
