from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor

from planner.exporters import export
from planner.exporters.report.floor_plan import MAX_SIDE_PX, read_floor_plan
from planner.exporters.report.style import AREAS, MARKERS, STROKES
from tests.sample_plans import furnished_plan, lone_plan, on_earth
from tests.support import ring_plan


def centre_of(pixels, color):
    rows, columns = np.nonzero((np.abs(pixels - ImageColor.getrgb(color)) <= 2).all(axis=2))
    return np.median(columns), np.median(rows)


@pytest.mark.parametrize("plan", [furnished_plan(), on_earth(furnished_plan(), lon=180)], ids=["xy", "180°"])
def test_the_relay_is_drawn_in_the_south_east(tmp_path, plan):
    pixels = np.asarray(Image.open(export(plan, tmp_path, "png")[0]).convert("RGB"), int)[:-200]  # no legend
    relay_x, relay_y = centre_of(pixels, MARKERS["added"].fill)
    assert 0.6 < relay_x / pixels.shape[1] < 0.8
    assert 0.8 < relay_y / pixels.shape[0] < 0.95


@pytest.mark.parametrize("dimensions", [1, 4])
def test_any_number_of_dimensions_exports(tmp_path, dimensions):
    plan = lone_plan()
    plan = replace(plan, nodes=(replace(plan.nodes[0], position=(1.0,) * dimensions),))
    assert tmp_path / "map.png" in export(plan, tmp_path)


def test_no_two_things_differ_in_colour_alone():
    views = (["tight", "link", "proven", "broken"], ["not-measured", "pass", "fail"])
    assert all(len({STROKES[kind].dash_px for kind in view}) == len(view) for view in views)
    assert len({marker.shape for marker in MARKERS.values()}) == len(MARKERS)
    assert len({(area.hatch, area.dash_px) for area in AREAS.values()}) == len(AREAS)


def test_a_floor_plan_without_an_extent_is_flagged(tmp_path):
    Image.new("1", (30, 20)).save(tmp_path / "floor.gif")
    warnings = []
    export(ring_plan(), tmp_path, "html", floor_plan=tmp_path / "floor.gif", warn=warnings.append)
    assert "not to scale" in warnings[0]
    assert "not to scale" in (tmp_path / "map.html").read_text()


def test_a_photo_is_turned_upright_and_scaled_down(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # the camera was held on its side
    Image.new("L", (2 * MAX_SIDE_PX, 200)).save(tmp_path / "floor.jpg", exif=exif)
    assert read_floor_plan(tmp_path / "floor.jpg", None, False).image.size == (100, MAX_SIDE_PX)


@pytest.mark.parametrize(("mode", "level", "shown"), [("RGBA", 0, 255), ("I;16", 0x8000, 128)])
@pytest.mark.parametrize("width_px", [4, 5 * MAX_SIDE_PX])
def test_transparent_and_deep_pictures_keep_their_look(tmp_path, mode, level, shown, width_px):
    Image.new(mode, (width_px, 40), level).save(tmp_path / "floor.png")
    assert read_floor_plan(tmp_path / "floor.png", None, False).image.getpixel((0, 0)) == (shown,) * 3
