"""Placement on terrain and between walls."""

import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import planner
from planner import Ground, InputError, Mount, Node, NoPlanError, Shape, Site
from planner.graph.arrays import floats
from planner.model.planfile import format_plan
from planner.model.surroundings import Floors, Footprint, Wall
from planner.motes.medium import Medium, world_for
from planner.placement.problem import Problem
from planner.placement.spots import search
from tests import hills, oracle
from tests.support import relayplan

SITE = hills.site_on([(500, 900), (700, 1500), (500, 2000), (2400, 1000), (2300, 1600), (2500, 2100)])
RADIO = {"range_m": 4000, "channel": 1, "height_m": 3}


@pytest.fixture(autouse=True, scope="module")
def little_effort():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "FEWEST_SPOTS": 1500,
            "MOST_SPOTS": 1500,
            "POOL_IN_REACH": 150,
            "MOST_WORK": 2e5,
        }.items():
            patch.setattr(search, f"_{name}", value)
        yield


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return hills.write_dem(tmp_path_factory.mktemp("terrain") / "ridge.tif", hills.ridge_m())


@pytest.fixture(scope="module")
def ridge(dem):
    return planner.read_surroundings(SITE, dem=dem)


@pytest.fixture(scope="module")
def over_the_ridge(ridge):
    return planner.plan(SITE, ground=ridge, **RADIO)


def check(plan, dem):
    stored = json.loads(format_plan(plan))
    oracle.check(stored)
    assert min(hills.margins_db(stored, dem, 915, step_m=15).values()) > 0


def east_m(plan):
    return [relay.position[0] - hills.WEST for relay in plan.added_relays]


def test_two_relays_on_the_ridge_join_its_sides(over_the_ridge, dem):
    assert planner.plan(SITE, range_m=4000).added_relays == ()
    assert east_m(over_the_ridge) == pytest.approx([1500, 1500], abs=70)
    assert over_the_ridge.lower_bound == 2
    assert over_the_ridge.bound_spots is None  # each side needs two, wherever they stand
    assert {node.height_m for node in over_the_ridge.nodes} == {3}
    assert over_the_ridge.environment.name == "terrain"
    check(over_the_ridge, dem)


def test_one_seed_gives_one_plan(over_the_ridge, ridge):
    assert planner.plan(SITE, ground=ridge, **RADIO) == over_the_ridge


def test_verify_sees_a_relay_that_left_the_ridge(over_the_ridge):
    *rest, relay = over_the_ridge.nodes
    moved = replace(relay, position=(relay.position[0] + 400, relay.position[1]))
    assert "dB more on its way" in " ".join(
        planner.verify(replace(over_the_ridge, nodes=(*rest, moved))).problems
    )


@pytest.mark.parametrize(
    "needs",
    [{"k": 3}, {"links": "one-way", "tolerance": "partial"}, {"max_hops": 2}, {"odds": 0.99}],
    ids=str,
)
def test_terrain_combines_with_the_requirement(ridge, dem, needs):
    plan = planner.plan(SITE, ground=ridge, **RADIO, **needs)
    assert 2 <= plan.lower_bound <= len(plan.added_relays) <= 6
    assert plan.odds >= needs.get("odds", 0)
    check(plan, dem)


def test_zones_and_slopes_keep_relays_off(dem):
    crest = shapely.box(hills.WEST + 1400, hills.NORTH - 1900, hills.WEST + 1600, hills.NORTH)
    zones = Ground(keep_out=(Shape("polygon", (tuple(crest.exterior.coords),)),))
    plan = planner.plan(
        SITE, ground=planner.read_surroundings(SITE, zones, dem=dem, max_slope_deg=8), **RADIO
    )
    check(plan, dem)
    assert not any(70 < abs(x_m - 1500) < 330 for x_m in east_m(plan))  # the flanks
    steep = replace(plan.ground, terrain=replace(plan.ground.terrain, max_slope_deg=0.01))
    assert "too steep" in " ".join(planner.verify(replace(plan, ground=steep)).problems)


def test_mounts_have_their_own_heights_and_a_true_bound(ridge, dem):
    spots = [
        (1500, 1200, 2),
        (1400, 1500, 30),
        (900, 1500, None),
        (1800, 1800, 3),
        (1600, 600, 1),
        (2000, 900, 4),
    ]
    mounts = tuple(Mount(f"m{x}", (hills.WEST + x, hills.NORTH - y), h) for x, y, h in spots)
    plan = planner.plan(SITE, ground=replace(ridge, mounts=mounts), **RADIO)
    check(plan, dem)
    assert {relay.mount: relay.height_m for relay in plan.added_relays}["m1400"] == 30
    problem = Problem.of(
        replace(plan, nodes=tuple(replace(n, sends_to=(), hears=(), spare=()) for n in plan.nodes[:6]))
    )
    sets = (each for size in range(7) for each in itertools.combinations([m.position for m in mounts], size))
    fewest = next(len(each) for each in sets if problem.holds(floats(each).reshape(-1, 2)))
    assert plan.lower_bound <= fewest == len(plan.added_relays)
    assert plan.bound_spots is None
    with pytest.raises(NoPlanError, match="--relay-height"):
        planner.plan(SITE, ground=replace(ridge, mounts=mounts[2:4]), **RADIO)


def test_repair_replaces_a_relay_on_the_ridge(over_the_ridge, dem):
    repaired = planner.repair(over_the_ridge, dead=["R1"])
    assert east_m(repaired) == pytest.approx([1500], abs=70)
    check(repaired, dem)


def test_update_serves_a_new_sensor_and_refuses_one_off_the_raster(over_the_ridge, dem):
    def joined(east_m):
        return replace(SITE, nodes=(*SITE.nodes, Node("new", (hills.WEST + east_m, hills.NORTH - 2950))))

    updated = planner.update(over_the_ridge, joined(50))
    assert updated.node("new").height_m == 3
    check(updated, dem)
    with pytest.raises(InputError, match="off the elevation model: 'new'"):
        planner.update(over_the_ridge, joined(-900))


def test_a_plan_moves_with_its_files_and_does_without_them(tmp_path, dem):
    (tmp_path / "a" / "gis").mkdir(parents=True)
    ground = planner.read_surroundings(SITE, dem=shutil.copy(dem, tmp_path / "a" / "gis"))
    plan = planner.plan(SITE, ground=ground, spares=False, **RADIO)
    planner.write_plan(plan, tmp_path / "a" / "plan.json")
    folder = (tmp_path / "a").rename(tmp_path / "b")
    assert planner.verify(planner.read_plan(folder / "plan.json")).unchecked == ()
    hills.write_dem(folder / "gis" / "ridge.tif", hills.ridge_m() + 1)
    assert "ridge.tif has changed" in planner.verify(planner.read_plan(folder / "plan.json")).unchecked[0]
    shutil.rmtree(folder / "gis")
    said = relayplan("verify", folder / "plan.json").stdout
    assert said.startswith("holds")
    assert "could not recheck the terrain" in said
    alone, far = planner.read_plan(folder / "plan.json"), plan.added_relays[0].sends_to[0]
    assert planner.link(alone, "R1", far).loss_db == pytest.approx(
        planner.link(replace(plan, ground=planner.read_surroundings(SITE, dem=dem)), "R1", far).loss_db,
        abs=0.02,
    )
    planner.export(alone, folder / "out")
    assert (folder / "out" / "blob" / "R1.msgpack").is_file()
    for needs_the_file in (
        lambda: planner.repair(alone, dead=["R1"]),
        lambda: planner.link(alone, "s0", "s5"),
    ):
        with pytest.raises(InputError, match="needs the plan's elevation model"):
            needs_the_file()


def test_a_taller_mast_saves_relays_over_flat_earth():
    site = Site((Node("a", (0, 0)), Node("b", (1500, 0))))
    low, high = planner.sweep(
        site, [1], relay_heights_m=[1, 6], device="firefly", channel=1, height_m=1, jobs=1
    )
    assert (low.relays, low.lower_bound, high.relays, high.relay_height_m) == (3, 3, 1, 6)


def test_relays_stay_in_the_building_and_out_of_its_walls():
    outer = Wall(((0, 0), (40, 0), (40, 8), (0, 8), (0, 0)), "concrete")
    faces = [Wall(((x + face, 0), (x + face, 8)), loss_db=12) for x in (10, 20, 30) for face in (0, 0.3)]
    site = Site((Node("a", (2, 4, 1)), Node("b", (38, 4, 4))))
    plan = planner.plan(site, ground=Ground(walls=(outer, *faces), floors=Floors(3, 10)), range_m=60)
    oracle.check(json.loads(format_plan(plan)))
    x_m, y_m, _ = np.transpose([relay.position for relay in plan.added_relays])
    assert 4 <= len(x_m) <= 6
    assert ((x_m > 0) & (x_m < 40) & (x_m % 10 > 0.3) & (y_m > 0) & (y_m < 8)).all()
    walled_in = replace(plan.nodes[-1], position=(20.15, 4, 1))
    problems = planner.verify(replace(plan, nodes=(*plan.nodes[:-1], walled_in))).problems
    assert f"{walled_in.id!r} stands in a wall" in problems


def test_a_site_too_wide_for_its_spots_is_searched_along_corridors(ridge, dem):
    ends = replace(SITE, nodes=(SITE.nodes[0], SITE.nodes[-1]))
    plan = planner.plan(ends, 1, ground=ridge, **RADIO | {"range_m": 150})
    assert plan.lower_bound == 17 <= len(plan.added_relays) <= 22
    check(plan, dem)


def test_the_simulated_medium_feels_the_ridge(over_the_ridge):
    heard = {
        each.receiver for each in Medium(over_the_ridge, world_for(over_the_ridge, Path())).listeners("s1")
    }
    assert set(over_the_ridge.node("s1").sends_to) <= heard
    assert heard.isdisjoint({"s3", "s4", "s5"})


def test_relays_go_round_a_building():
    block = Footprint((tuple(shapely.box(80, -40, 120, 40).exterior.coords),), 30)
    site = Site((Node("a", (0, 0)), Node("b", (200, 0))))
    plan = planner.plan(site, 1, ground=Ground(buildings=(block,)), range_m=400, height_m=3)
    assert [abs(relay.position[1]) > 40 for relay in plan.added_relays] == [True]
