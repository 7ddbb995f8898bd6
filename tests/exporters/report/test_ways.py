"""Terrain and walls on the map page and the installation sheet."""

import csv
from dataclasses import replace

import planner
from planner import Ground
from planner.model.surroundings import Wall
from tests import hills
from tests.map_page import PHONE
from tests.support import ring_plan


def tap_link(view, *ends):
    (x0, y0), (x1, y1) = map(view.where, ends)
    view.page.mouse.click((x0 + x1) / 2, (y0 + y1) / 2)
    view.settle()


def test_the_relief_a_profile_and_the_masts(open_map, tmp_path):
    plan = ring_plan()
    dem = hills.write_dem(tmp_path / "hill.tif", hills.ridge_m() / 20, west=-1500, north=1500)
    ground = planner.read_surroundings(planner.Site(plan.nodes), dem=dem)
    nodes = tuple(replace(node, height_m=4.5 if node.added else 2) for node in plan.nodes)
    plan = replace(plan, nodes=nodes, ground=ground, relay=replace(plan.relay, height_m=3), bound_spots=900)
    view = open_map(plan)
    assert view.texts("#headline") == ["1 relay to add (lower bound 1 over the candidate spots)"]
    west, east = (view.color_at(view.pixel(x_m, 10)) for x_m in (-35, 35))
    assert 255 * 3 > sum(west) > sum(east)  # lit from the north-west
    tap_link(view, "s1", "s2")
    found = planner.link(plan, "s1", "s2")
    assert view.texts("#node-panel h2") == ["s1 ⇄ s2"]
    assert view.texts("#node-panel tbody td")[-1] == f"{found.margin_db:.1f} dB"
    assert view.page.locator("#profile .fresnel").is_visible()
    assert view.texts("#sheet [data-label=Mast]") == ["4.5 m"]
    planner.export(plan, tmp_path / "out", "csv")
    with (tmp_path / "out" / "csv" / "relays.csv").open(encoding="utf-8-sig") as file:
        assert [row["antenna_height_m"] for row in csv.DictReader(file)] == ["4.5"]


def test_walls_and_those_that_a_link_crosses(open_map):
    wall = Wall(((10, 0), (10, 60)), "<b>oak", 0.5)
    view = open_map(ring_plan(ground=Ground(walls=(wall,))), PHONE)
    assert view.drawn("wall walls") == 1
    view.tap("s1")
    view.page.locator("#node-panel tr", has_text="s2").get_by_role("button").click()
    assert view.texts("#node-panel .wall") == ["<b>oak, at 15.0 m0.5 dB"]
    assert "walls−0.5 dB" in view.texts("#node-panel tr")
