import math
import random
import re
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest
from PIL import Image
from playwright.sync_api import expect

from planner.checks import cuts
from planner.checks.verify import verify
from planner.model import Evidence, MeasuredLink, Risk, Visit
from planner.model.text import printable
from tests.map_page import DESKTOP, PHONE
from tests.sample_plans import (
    HOSTILE_IDS,
    changed,
    furnished_plan,
    lifted,
    lone_plan,
    on_earth,
    one_way_ring,
    scattered_plan,
    surveyed,
)
from tests.support import ring_plan, routed_ring_plan

expect.set_options(timeout=60_000)


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_node_its_paths_and_a_cut(open_map, device):
    plan = furnished_plan()
    view = open_map(plan, device)
    assert view.texts("#headline") == ["1 relay to add (optimal)"]
    assert view.color_at(view.where("gw")) == (0x17, 0x21, 0x2B)
    assert view.page.evaluate("document.documentElement.scrollWidth") == device["viewport"]["width"]

    view.tap("s1")
    expect(view.page.locator("#node-panel")).to_contain_text("60.0 m; 54.0 m after the margin")
    assert sorted(view.texts("#node-panel tbody th")) == ["gw", "s2"]

    view.open("Paths")
    view.tap("gw", "s2")
    assert view.texts("#paths-panel .path") == ["gws1s2", "gwR1s4s3s2"]

    view.open("Failures")
    view.tap("s1")
    assert view.texts("#failures-panel .verdict") == ["No node is cut off"]
    view.tap("s3")
    assert view.texts(".cut-off .chip") == list(verify(plan, ["s1", "s3"]).cut_off) == ["s2"]
    assert (view.drawn("off"), view.drawn("cutOff"), view.drawn("tight")) == (2, 1, 2)
    view.tap("s3")
    assert view.texts(".cut-off .chip") == []
    view.open("Paths")
    assert view.texts("#paths-panel .cut .chip") == ["R1"]


def test_a_relay_shows_how_many_nodes_route_through_it(open_map):
    view = open_map(changed(changed(routed_ring_plan(), "s1", role="relay"), "s3", role="relay"))
    expect(view.page.locator("#plan-panel")).to_contain_text("s1 carries 2 nodes, R1 carries 1 node")
    labels, sizes = view.page.evaluate(
        "[app.map.layers.labels.data_source.data.text, app.map.layers.load.data_source.data.size]"
    )
    assert {"s1 (2)", "R1 (1)", "s2", "s3"} <= set(labels)
    assert len(sizes) == 2
    assert sizes[0] > sizes[1]
    view.tap("s2")
    expect(view.page.locator("#node-panel")).to_contain_text("s1 or s3")
    expect(view.page.locator("#node-panel")).to_contain_text("the packets of 1 other node")


@pytest.mark.parametrize(("links", "tolerance"), [("two-way", "full"), ("one-way", "partial")])
def test_paths_and_cuts_agree_with_python(open_map, links, tolerance):
    plan = scattered_plan(120, 4, seed=3, k=4, links=links, tolerance=tolerance)
    page = open_map(plan, force=True).page
    ids, graph, choose = list(plan.index), plan.to_networkx(), random.Random(1)
    trials = [(order[:2], order[2:]) for order in (choose.sample(range(120), 2 + n % 25) for n in range(100))]
    answers = page.evaluate(
        """(trials) => trials.map(([ends, off]) => ({
             ...app.graph.disjointPaths(...ends, planData.k, new Set(off)),
             cutOff: app.graph.cutOff(planData.covered, new Set(off)),
           }))""",
        trials,
    )
    for (ends, off), answer in zip(trials, answers, strict=True):
        (src, dst), dead, cut = ([ids[i] for i in places] for places in (ends, off, answer["cut"]))
        alive = graph.subgraph(set(ids) - set(dead)).copy()
        paths = [[ids[i] for i in path] for path in answer["paths"]]
        deaf = tuple(replace(node, hears=()) if node.id in dead else node for node in plan.nodes)
        assert len(paths) == len(cuts.disjoint_paths(replace(plan, nodes=deaf), src, dst))
        assert all(alive.has_edge(*hop) for path in paths for hop in pairwise(path))
        assert all((path[0], path[-1]) == (src, dst) for path in paths)
        inner = [node for path in paths for node in path[1:-1]]
        assert len(inner) == len(set(inner))
        covered = {ids[i] for i in cuts.terminals_of(plan, dead)}
        sizes = sorted(len(group & covered) for group in nx.strongly_connected_components(alive))
        assert len(answer["cutOff"]) == sum(sizes[:-1])
        if sizes.count(sizes[-1]) == 1:
            assert tuple(ids[i] for i in answer["cutOff"]) == verify(plan, dead).cut_off
        if len(paths) < 4:
            assert len(cut) + alive.has_edge(src, dst) == len(paths)
            assert not nx.has_path(nx.restricted_view(alive, cut, [(src, dst)]), src, dst)
    assert len({len(answer["paths"]) for answer in answers}) >= 4


def test_names_stay_text(open_map):
    ids = [*HOSTILE_IDS, "<b onclick=x>"]
    view = open_map(ring_plan(ids=ids, name=HOSTILE_IDS[1]))
    assert view.page.title().startswith(HOSTILE_IDS[1])
    assert view.texts("#sheet tbody th") == ids[-1:]
    view.open("Paths")
    view.tap(ids[0], ids[20])
    assert set(view.texts(".path .chip")) == set(map(printable, ids))
    view.open("Node")
    view.page.get_by_role("searchbox").fill("<IMG")
    view.page.keyboard.press("Enter")
    assert view.texts("#node-panel h2 bdi") == [ids[2]]
    assert view.page.evaluate("[window.broken, document.querySelector('b, img[src=x]')]") == [None, None]


def test_a_survey_colours_the_links_and_plots_the_fit(open_map, tmp_path):
    plan = scattered_plan(40, 6)
    links = plan.table_links()
    failing, missing = [link for link in links if link[0] == "n1"], [("n2", plan.node("n2").sends_to[0])]
    survey = surveyed(plan, tmp_path / "links.csv", failing, missing)
    view = open_map(plan, validation=survey)
    assert view.texts("#guarantee") == ["The survey does not confirm this plan"]
    assert [view.drawn(kind) for kind in ("fail", "not-measured", "link")] == [len(failing), 1, 0]
    view.open("Survey")
    assert f"exponent {survey.fit.exponent:.2f}" in view.texts("#fit")[0]
    expect(view.page.locator("#rssi canvas").first).to_be_visible()
    assert len(view.texts("#failed-links tbody tr")) == len(failing)
    view.page.check("#passed-only")
    view.open("Failures")
    assert view.texts(".cut-off .chip") == ["n1"]
    view.open("Plan")
    view.page.select_option("#link-view", "kind")
    assert view.drawn("fail") == 0 < view.drawn("link")


def test_tiles_are_asked_for_only_once_a_background_is_chosen(open_map):
    view = open_map(on_earth(ring_plan(), lat=60, lon=10))
    (x, y), (other_x, other_y) = view.where("s1"), view.where("s2")
    scale_m = float(view.texts("#scale-text")[0].removesuffix(" m"))
    bar_px = view.page.locator("#scale-bar").bounding_box()["width"]
    assert math.hypot(x - other_x, y - other_y) * scale_m / bar_px == pytest.approx(50, rel=0.01)
    assert view.requests == []

    with view.page.expect_response(lambda response: "World_Imagery" in response.url):
        view.page.select_option("#background", "Satellite")
    assert any(view.color_at((x, y + 100))[1] < 100 for _ in range(100))
    for url in view.requests:
        zoom, row, column = map(int, url.split("/")[-3:])
        assert (column + 0.5) / 2**zoom * 360 - 180 == pytest.approx(10, abs=0.02)
        assert math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / 2**zoom)))) == pytest.approx(
            60, abs=0.02
        )
    view.page.select_option("#background", "")
    assert view.color_at((x, y + 100)) == (255, 255, 255)
    view.requests.clear()


def test_a_floor_plan_lies_where_its_extent_says(open_map, tmp_path):
    picture = Image.new("RGB", (100, 100), "white")
    picture.paste("blue", (0, 0, 50, 50))
    picture.save(tmp_path / "floor.png")
    view = open_map(ring_plan(), floor_plan=tmp_path / "floor.png", floor_plan_extent=(-60, -50, 60, 50))
    assert any(view.color_at(view.pixel(-11, 11))[0] < 150 for _ in range(100))
    assert [view.color_at(view.pixel(*point))[0] for point in [(11, 11), (-11, -11)]] == [255, 255]


@pytest.mark.parametrize("scripts", [True, False], ids=["printed", "without scripts"])
def test_the_installation_sheet(open_map, scripts):
    view = open_map(on_earth(furnished_plan()), DESKTOP | {"java_script_enabled": scripts})
    if scripts:
        view.open("Paths")
        view.page.emulate_media(media="print")
    relay = view.plan.node("R1")
    row = view.page.locator("#sheet tbody tr")
    assert row.is_visible() and view.page.is_visible("#figure") and not view.page.is_visible("nav")
    assert f"R1\t{relay.lat:.6f}, {relay.lon:.6f}\tpole 1\t2 m\t" in row.inner_text()
    assert re.search(r"50\.0 m at (210° from gw|090° from s4)", row.inner_text())


def test_direction_height_and_a_link_beyond_range(open_map):
    plan = changed(lifted(one_way_ring()), "s1", range_m=40.0)
    view = open_map(replace(plan, evidence=Evidence((MeasuredLink("s1", "s2", True, 0.98),))))
    assert (view.drawn("arrows"), view.drawn("proven")) == (6, 1)
    view.tap("s1")
    text = view.texts("#node-panel")[0]
    assert all(part in text for part in ("z 0.50 m", "← hears", "passed, 98%→ sends", "-14.0 mmeasured good"))


def test_nodes_on_one_spot_can_each_be_picked(open_map):
    plan = ring_plan(ids=["a", "b", "c", "d"])
    nodes = tuple(replace(node, position=(5.0, 5.0), added=False) for node in plan.nodes)
    view = open_map(replace(plan, nodes=nodes))
    view.tap("a")
    assert view.texts("#node-panel .also-here .chip") == ["b", "c", "d"]
    view.page.click("#node-panel .also-here .chip >> text=c")
    assert view.texts("#node-panel h2 bdi") == ["c"]
    view.open("Failures")
    view.tap("a")
    view.page.click("#failures-panel .also-here .chip >> text=c")
    assert view.texts(".off .chip") == ["c"]


@pytest.mark.parametrize(
    "plan",
    [lone_plan(), on_earth(ring_plan(), lon=180), on_earth(ring_plan(), lat=-90)],
    ids=["one node", "antimeridian", "pole"],
)
def test_odd_sites_are_in_view(open_map, plan):
    view = open_map(plan)
    for node in plan.nodes:
        view.tap(node.id)
        assert view.texts("#node-panel h2 bdi") == [node.id]


def test_a_crowded_view_draws_some_links_and_a_close_one_all(open_map):
    plan = scattered_plan(1200, 20)
    view = open_map(plan)
    assert view.page.is_visible("#crowded")
    assert view.drawn("link") + view.drawn("tight") == 12_000 < len(plan.table_links()) / 2
    view.page.get_by_role("searchbox").fill("n7")
    view.page.keyboard.press("Enter")
    view.settle()
    assert not view.page.is_visible("#crowded")
    assert view.drawn("table") == len(plan.node("n7").neighbors)


def test_the_map_zooms_pans_and_keeps_its_shape_when_resized(open_map):
    view = open_map(ring_plan())

    def sides():
        view.settle()
        return [math.dist(view.where("s1"), view.where(other)) for other in ("s2", "gw")]

    first = sides()
    view.page.get_by_label("Zoom in").click()
    assert sides() == pytest.approx([2 * side for side in first], rel=0.01)
    before = view.where("s1")
    view.page.mouse.move(400, 400)
    view.page.mouse.down()
    view.page.mouse.move(500, 450, steps=5)
    view.page.mouse.up()
    assert view.where("s1") == pytest.approx([before[0] + 100, before[1] + 50], abs=25)
    view.page.set_viewport_size({"width": 500, "height": 900})
    view.settle()
    assert sides() == pytest.approx([2 * side for side in first], rel=0.01)


def test_two_fingers_zoom_the_map_and_not_the_page(open_map):
    view = open_map(ring_plan(), PHONE)
    before = math.dist(view.where("s1"), view.where("s2"))
    screen = view.page.context.new_cdp_session(view.page)
    for kind, spread in [("touchStart", 30), *(("touchMove", px) for px in range(35, 91, 5))]:
        fingers = [{"x": 190 + side * spread, "y": 200} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    view.settle()
    sides = [math.dist(view.where("s1"), view.where(other)) for other in ("s2", "gw")]
    assert sides[0] == pytest.approx(sides[1], rel=0.01)
    assert sides[0] > 1.5 * before
    assert view.page.evaluate("visualViewport.scale") == 1


def test_the_odds_the_spares_and_the_visits(open_map):
    ring = ring_plan(
        odds=0.874, risks=(Risk(("s1", "s2"), 0.05),), visits=(Visit("s2", True), Visit("gw", False))
    )
    view = open_map(changed(changed(ring, "s2", spare=("s4",)), "s4", spare=("s2",)))
    assert view.texts("#guarantee")[0].endswith("on paper. Odds once mounted: 87%")
    expect(view.page.locator("#plan-panel")).to_contain_text("s1 – s2 (5.0%)")
    view.tap("s2")
    expect(view.page.locator("#node-panel")).to_contain_text("1 of 2: push it to restore the guarantee")
    expect(view.page.locator("#node-panel")).to_contain_text("Spare neighbourss4")
    view.open("Relays")
    assert view.texts("#visits th") == ["s2", "gw"]
