import json

import ezdxf
import numpy as np
import pytest

import planner
from planner import InputError, Node, Site
from planner.model.surroundings import Wall
from tests.support import reference

SITE = Site((Node("a", (1, 1)), Node("b", (11, 7))))
LINE = {"type": "LineString", "coordinates": [[5, 0], [5, 8]]}
SQUARE = {"type": "Polygon", "coordinates": [[[3, 3], [6, 3], [6, 6], [3, 6], [3, 3]]]}


@pytest.fixture
def features(tmp_path):
    def write(*properties, geometry=LINE):
        listed = [{"type": "Feature", "properties": each, "geometry": geometry} for each in properties]
        (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
        return tmp_path / "map.geojson"

    return write


def walls_of(path, site=SITE, **options):
    return planner.read_surroundings(site, walls=path, **options).walls


def test_a_wall_has_a_loss_or_a_material(features):
    notes = []
    path = features({"loss_db": 9.5}, {"Material": "Drywall"}, {"material": "oak", "loss_db": "2,5"}, {})
    found = [(wall.material, wall.loss_db) for wall in walls_of(path, note=notes.append)]
    assert found == [("unknown", 9.5), ("plasterboard", None), ("oak", 2.5), ("unknown", None)]
    assert "1 wall line of no known material" in notes[0]
    assert walls_of(path, wall_losses_db={"Oak": 4})[2].loss_db == 4


def test_layers_and_levels_are_chosen(features):
    path = features(
        {"kind": "room", "level": "1"}, {"kind": "room", "level": 2}, {"kind": "door", "level": 2}
    )
    assert walls_of(path, wall_layers={"ROOM": "brick"}, wall_level=2) == (Wall(((5, 0), (5, 8)), "brick"),)
    tall = Site((Node("a", (1, 1, 1)), Node("b", (11, 7, 4))))
    assert [wall.level for wall in walls_of(path, tall)] == [0, 1, 1]
    with pytest.raises(InputError, match=r"levels 1, 2.*--wall-level"):
        walls_of(path)


@pytest.mark.parametrize(
    ("properties", "options", "words"),
    [
        ({"material": "cheese"}, {}, "no material 'cheese'; choose from concrete"),
        ({"loss_db": -3}, {}, "loss in dB"),
        ({"loss_db": "much"}, {}, "`loss_db` is 'much'"),
        ({"layer": "A"}, {"wall_layers": {"B": None}}, "no layer 'B'.*has A"),
        ({}, {"wall_losses_db": {"brick": 3}}, "no wall is of 'brick'"),
        ({}, {"floor_height_m": 3}, "3D"),
    ],
)
def test_bad_walls_are_refused(features, properties, options, words):
    with pytest.raises(InputError, match=words):
        walls_of(features(properties), **options)


def test_a_drawing_with_blocks_and_curves(tmp_path):
    drawing = ezdxf.new(units=4)
    drawing.blocks.new("room").add_lwpolyline([(0, 0), (4000, 0), (4000, 8000), (0, 8000)], close=True)
    space = drawing.modelspace()
    space.add_blockref("room", (8000, 0), dxfattribs={"layer": "Walls"})
    space.add_arc((4000, 4000), 4000, 90, 270, dxfattribs={"layer": "Walls"})
    space.add_line((0, 0), (9e5, 0), dxfattribs={"layer": "Notes"})
    drawing.saveas(tmp_path / "a.dxf")
    room, arc = walls_of(tmp_path / "a.dxf", wall_layers={"walls": 7.0})
    assert room == Wall(((8, 0), (12, 0), (12, 8), (8, 8), (8, 0)), "walls", 7)
    assert np.hypot(*(np.array(arc.points) - 4).T) == pytest.approx(4, abs=0.01)
    (tmp_path / "cut.dxf").write_bytes((tmp_path / "a.dxf").read_bytes()[:2000])
    for name, options, words in [
        ("a.dxf", {}, "which layers.*Walls, Notes"),
        ("a.dxf", {"wall_layers": {"Walls": None}, "wall_unit": "m"}, "--wall-unit mm makes them 12 × 8 m"),
        ("cut.dxf", {}, "export"),
    ]:
        with pytest.raises(InputError, match=words):
            walls_of(tmp_path / name, **options)


def test_heights_of_buildings(features):
    path = features({"height": 12}, {"HEIGHT": "30 ft"}, {"building:levels": 2}, {}, geometry=SQUARE)
    notes = []
    found = planner.read_surroundings(SITE, buildings=path, note=notes.append).buildings
    assert [each.height_m for each in found] == pytest.approx([12, 9.144, 6, 10])
    assert "1 of the polygons" in notes[0]
    with pytest.raises(InputError, match="`height`"):
        planner.read_surroundings(SITE, buildings=features({"height": "tall"}, geometry=SQUARE))


def test_real_footprints_are_read_although_some_cross_themselves(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon\n35.54,139.70\n35.55,139.72\n")
    site, town = planner.read_site(tmp_path / "a.csv"), reference("buildings/buildings-heights.geojson")
    buildings = planner.read_surroundings(site, buildings=town).buildings
    assert (len(buildings) >= 1374, buildings[0].height_m) == (True, 42)


def test_the_real_house_is_in_inches_whatever_its_header_says():
    house = reference("buildings/floorplan.dxf")
    site = Site((Node("den", (-15, 7)), Node("bed", (-14, 1)), Node("garage", (-1, -4))))
    with pytest.raises(
        InputError, match=r"in mm, as its header says.*--wall-unit in makes them 20\.2 × 14\.3 m"
    ):
        walls_of(house, site, wall_layers={"A-WALL": "brick"})
    ground = planner.read_surroundings(site, walls=house, wall_layers={"A-WALL": "heavy"}, wall_unit="in")
    plan = planner.plan(site, ground=ground, range_m=200)
    assert [wall.loss_db for wall in planner.link(plan, "den", "bed").walls] == [6.9, 6.9]


@pytest.mark.parametrize(
    ("heading", "cells", "expected_m"),
    [
        ("antenna_height", ("2.5", ""), [2.5, None]),
        ("Mast height (ft)", ("10", "20"), [3.048, 6.096]),
        ("height", ("2", "12"), [2, 12]),
        ("height", ("2", "650"), [None, None]),  # altitudes
    ],
)
def test_antenna_heights_of_sensors_and_mounts(tmp_path, heading, cells, expected_m):
    (tmp_path / "a.csv").write_text(f"id,x,y,{heading}\na,0,0,{cells[0]}\nb,90,0,{cells[1]}\n")
    site = planner.read_site(tmp_path / "a.csv")
    for things in (site.nodes, planner.read_ground(site, mounts=tmp_path / "a.csv").mounts):
        assert [each.height_m for each in things] == pytest.approx(expected_m)
