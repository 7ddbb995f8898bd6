"""The files of GIS, spreadsheet and mesh tools, for sites, mounts and zones. Nothing is dropped unsaid."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from planner.inputs.sites import read_ground, read_site
from planner.model import InputError
from tests.inputs.sites.writers import ods_file, zipped

SITE = "id,lat,lon\na,47,8\nb,47,8.02\n"
TO_SWISS = pyproj.Transformer.from_crs(4326, 2056, always_xy=True).transform
X, Y = TO_SWISS(8.01, 47)
POND = shapely.box(X, Y, X + 100, Y + 100).difference(shapely.box(X + 10, Y + 10, X + 20, Y + 20))


def write_layer(path, geometries, layer=None, crs="EPSG:2056", **columns):
    pyogrio.raw.write(
        path,
        shapely.to_wkb(geometries),
        [
            np.array(values, dtype=object if isinstance(values[0], str) else float)
            for values in columns.values()
        ],
        list(columns),
        layer=layer,
        geometry_type=geometries[0].geom_type,
        crs=crs,
    )
    return path


def area_m2(shapes):
    return sum(shapely.Polygon(shape.rings[0], shape.rings[1:]).area for shape in shapes)


@pytest.fixture
def zones(read, write):
    def zones(content, site=SITE):
        notes = []
        path = content if isinstance(content, Path) else write(content, "zones")
        return read_ground(read(site), keep_out=path, note=notes.append).keep_out, " ".join(notes)

    return zones


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_layers_keep_their_own_system_and_columns(tmp_path, read, zones, suffix):
    points = [shapely.Point(TO_SWISS(lon, 47)) for lon in (8, 8.02)]
    path = write_layer(tmp_path / f"my motes.{suffix}", points, name=["Süd", "b"], range=[250, math.nan])
    found = [(n.id, round(n.lat, 6), round(n.lon, 6), n.range_m) for n in read_site(path).nodes]
    assert found == [("Süd", 47, 8, 250), ("b", 47, 8.02, None)]
    mount = read_ground(read(SITE), mounts=path).mounts[1]
    assert mount.position == pytest.approx(read(SITE).nodes[1].position, abs=0.01)
    (pond,), _ = zones(write_layer(tmp_path / f"pond.{suffix}", [POND], name=["pond"]))
    assert (pond.name, area_m2([pond])) == ("pond", pytest.approx(9900, rel=1e-3))


def test_layers_are_chosen_by_their_kind_or_by_name(tmp_path, zones):
    path = write_layer(tmp_path / "farm.gpkg", [shapely.Point(X, Y)], "motes")
    write_layer(path, [POND], "ponds")
    assert "other layers were left out: 'ponds'" in read_site(path).notes
    assert len(zones(path)[0]) == 1
    write_layer(path, [POND.envelope], "fields")
    write_layer(path, [shapely.Point(X, Y)] * 2, "poles")
    with pytest.raises(InputError, match=r"several layers .*--sheet"):
        read_site(path)
    with pytest.raises(InputError, match=r"several layers .*FILE:"):
        zones(path)
    assert len(read_site(path, sheet="poles").nodes) == 2
    assert area_m2(zones(Path(f"{path}:fields"))[0]) == pytest.approx(10_000, rel=1e-3)


def test_a_shapefile_that_lacks_something(tmp_path, monkeypatch):
    path = write_layer(tmp_path / "a.shp", [shapely.Point(0, 0), shapely.Point(3, 4)], name=["a", "b"])
    with pytest.raises(InputError, match=r"dBASE table.*name the \.shp"):
        read_site(path.with_suffix(".dbf"))
    path.with_suffix(".prj").unlink()
    site = read_site(path)
    assert (site.nodes[1].position, "no .prj" in site.notes[1]) == ((3, 4), True)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"damaged|no position"):
        read_site(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"\.shx is missing"):
        read_site(path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"a\.shp: .*relayplan\[gis\]"):
        read_site(path)


def test_xls_and_ods_with_a_far_cell(read):
    far = (
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        "<table:table-cell><text:p>far</text:p></table:table-cell></table:table-row>"
    )
    rows = [["id", "x", "y (ft)", "range"], ["007", 1200.5, -100, 60], ["Süd", 1250, 1000, 75.5]]
    site = read_site(Path(__file__).parents[1] / "faults" / "nodes.xls")
    assert [(n.id, n.position[1], n.range_m) for n in site.nodes] == [
        ("007", -30.48, 60),
        ("Süd", 304.8, 75.5),
    ]
    assert "other sheets were left out: 'Notes'" in site.notes
    assert read(ods_file(rows, far)).nodes == site.nodes


def test_esri_rings_are_sorted_into_outlines_and_holes(zones):
    rings = [
        shapely.get_coordinates(each).tolist()
        for each in (*POND.interiors, POND.exterior, shapely.box(X - 30, Y, X - 20, Y + 10))
    ]
    found, _ = zones(
        json.dumps(
            {
                "spatialReference": {"wkid": 2056},
                "features": [{"attributes": {}, "geometry": {"rings": rings}}],
            }
        )
    )
    assert (len(found), area_m2(found)) == (2, pytest.approx(10_000, rel=1e-3))


def point(**properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Point", "coordinates": [8.01, 47]},
    }


@pytest.mark.parametrize(
    "circle",
    [
        point(radius="0.3 km"),
        point(radius_km=0.3),
        {"features": [{"features": [point() | {"radius": 300}]}]},
        point(subType="Circle", radius=984.252, radiusUnits="feet"),
        {"type": "Circle", "coordinates": [8.01, 47], "radius": 300},
    ],
)
def test_circles(zones, circle):
    assert 1 < area_m2(zones(json.dumps(circle))[0]) / (math.pi * 300**2) < 1.001


def test_what_a_zone_file_leaves_out_is_named(zones):
    found, notes = zones(
        'WKT,name\n"POLYGON ((8 47,8.01 47,8 47.01,8 47))",pond\nPOINT (8 47),gate\n,lost\n"POLYGON '
        '((80 7,81 7,80 8,80 7))",far\n'
    )
    assert [shape.name for shape in found] == ["pond"]
    assert "2 skipped ('gate', 'lost')" in notes
    assert "over 500 km from the site: 1 skipped ('far')" in notes


def test_a_walk_that_crosses_itself_and_ends_near_its_start(zones):
    walk = [(2, 0), (100, 0), (100, 100), (105, 95), (0, 100), (0, 5)]
    segments = ("".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in part) for part in (walk[:3], walk[3:]))
    gpx = f"<gpx><trk><trkseg>{'</trkseg><trkseg>'.join(segments)}</trkseg></trk></gpx>"
    coords = "".join(f"<gx:coord>{x} {y} 0</gx:coord>" for x, y in walk)
    kml = f"<kml><Placemark><gx:Track>{coords}</gx:Track></Placemark></kml>"
    for track in (gpx, kml, shapely.LineString(walk).wkt):
        found, notes = zones(track, "x,y\n0,0\n200,200\n")
        assert (area_m2(found), "closed by a straight line" in notes) == (pytest.approx(9770, abs=15), True)
    with pytest.raises(InputError, match="encloses nothing"):
        zones(gpx.replace('lon="0" lat="5"', 'lon="0" lat="150"'), "x,y\n0,0\n200,200\n")


def test_links_inside_a_kmz_are_followed_once_and_the_rest_is_named(read):
    def kml(name, *links):
        hrefs = "".join(f"<NetworkLink><Link><href>{link}</href></Link></NetworkLink>" for link in links)
        place = "<Point><coordinates>8,47</coordinates></Point>"
        return f"<kml>{hrefs}<Placemark><name>{name}</name>{place}</Placemark></kml>"

    members = {
        "main.kml": kml("a", "files/My%20Places.kml"),
        "files/my places.kml": kml("b", "c.kml", "../main.kml", "elsewhere.kml"),
        "files/c.kml": kml("c"),
        "files/d.kml": kml("d"),
    }
    site = read(zipped(members))
    assert [node.id for node in site.nodes] == ["a", "b", "c"]
    assert ["elsewhere.kml" in site.notes[1], "files/d.kml" in site.notes[2]] == [True, True]


@pytest.mark.parametrize(
    "text",
    [
        "Connected to radio\n╒═══╤═══╕\n│ N │ User │ ID │ Latitude │ Longitude │ Role │\n╞═══╪═══╡\n"
        "│ 1 │ Barn 1 │ a │ 47.0000° │ 8.0000° │ CLIENT_MUTE │\n├───┼───┤\n│ 2 │ Hill │ b │ 47.0000° │ "
        "8.0200° │ TRACKER │\n╘═══╧═══╛\n",
        'Connected to radio\nMy info: { "x": 1 }\nNodes in mesh: {\n "a": {"position": {"latitudeI": '
        '470000000, "longitudeI": 80000000}},\n'
        ' "b": {"position": {"latitudeI": 470000000, "longitudeI": 80200000}}\n}\nPreferences: {\n}\n',
        '{"fields": [{"name": "N", "motes": [{"id": "a", "lat": 47, "lon": 8}]}, {"name": "S", "motes": '
        '[{"id": "b", "lat": 47, "lon": 8.02}]}]}',
        '[{"_id": "a", "loc": {"type": "Point", "coordinates": [8, 47]}}, {"_id": "b", "loc": {"type": '
        '"Point", "coordinates": [8.02, 47]}}]',
        zipped({"export/site.csv": SITE, "__MACOSX/export/._site.csv": "x"}),
    ],
    ids=range(5),
)
def test_node_lists(read, text):
    assert [(n.id, round(n.lat, 7), round(n.lon, 7)) for n in read(text).nodes] == [
        ("a", 47, 8),
        ("b", 47, 8.02),
    ]


def test_json_with_more_than_one_position(read, refusal):
    assert read('[{"speed": {"x": 0, "y": 0}, "position": {"x": 50, "y": 9}}]').nodes[0].position == (50, 9)
    assert "could both be" in refusal('[{"gw": {"lat": 47, "lon": 8}, "dev": {"lat": 46, "lon": 7}}]')
    assert (
        "outside the list: 'hub'" in read('{"hub": {"x": 5, "y": 5}, "nodes": [{"x": 0, "y": 0}]}').notes[1]
    )


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.4\n\0", "a PDF"),
        ("  0\nSECTION\n  2\nHEADER\n", "a DXF drawing"),
        ("$GPGGA,123519,4807.038,N,01131.000,E\n", "an NMEA log"),
        ("<html><table><tr><td>a<br></table>", "a web page"),
        ("<osm><node/></osm>", "OpenStreetMap data"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON"),
        ("nodes:\n  - id: a\n    x: 1\n", "YAML"),
        (b"PAR1\x15\0", "a Parquet file"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "a text document"),
        (zipped({"a.gdb/a1.gdbtable": "", "a.gdb/gdb": ""}), "an Esri geodatabase"),
    ],
    ids=range(10),
)
def test_other_formats_are_named(refusal, content, name):
    assert f"this is {name}" in refusal(content)
