import json

import pyproj
import pytest
import shapely

from planner.inputs.projection import to_plane
from planner.inputs.sites import read_ground
from planner.model import InputError

METRES = "id,x,y\na,0,0\nb,100,100\n"
DEGREES = "id,lat,lon\na,46.2,7.1\nb,46.21,7.12\n"
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(kind, coordinates, name="pond"):
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "properties": {"name": name}, "geometry": geometry})


def kml(outer, inner=None):
    def side(tag, ring):
        text = "\n".join(f"{x},{y},0" for x, y in ring)
        return f"<{tag}><LinearRing><coordinates>{text}</coordinates></LinearRing></{tag}>"

    rings = (side("innerBoundaryIs", inner) if inner else "") + side("outerBoundaryIs", outer)
    return f"<kml><Placemark><name>pond</name><Polygon>{rings}</Polygon></Placemark></kml>"


def covers(site, shapes, lat, lon):
    point = shapely.Point(to_plane(site.projection, [(lat, lon)])[0])
    return any(shapely.Polygon(shape.rings[0], shape.rings[1:]).covers(point) for shape in shapes)


def test_shapes_of_a_site_in_metres_stay_as_drawn(read, write):
    rings = [box(0, 0, 50, 50), box(10, 10, 20, 20)]
    files = [
        write(geojson("MultiPolygon", [rings, [box(60, 0, 70, 5)]]), "a.json"),
        write(kml(*rings), "b.kml"),
    ]
    wall = write(geojson("LineString", [[0, 1], [5, 1]], "wall"), "wall.json")
    ground = read_ground(read(METRES), keep_out=files, allowed=str(files[1]), obstacles=wall)
    as_drawn = tuple(tuple(map(tuple, ring)) for ring in rings)
    assert [shape.rings for shape in ground.keep_out[::2]] == [as_drawn, as_drawn]
    assert (len(ground.keep_out), ground.allowed[0].name) == (3, "pond")
    assert [(s.kind, s.rings) for s in ground.obstacles] == [("line", (((0, 1), (5, 1)),))]


def test_a_closed_line_is_a_zone_but_as_an_obstacle_it_is_a_fence(read, write):
    path = write(geojson("LineString", box(0, 0, 9, 9)), "a.json")
    ground = read_ground(read(METRES), keep_out=path, obstacles=path)
    assert (ground.keep_out[0].kind, ground.obstacles[0].kind) == ("polygon", "line")


def test_geographic_shapes_keep_their_holes(read, write):
    site = read(DEGREES)
    zones = read_ground(
        site, keep_out=write(kml(box(7.1, 46.2, 7.12, 46.21), box(7.105, 46.202, 7.11, 46.204)))
    ).keep_out
    assert [covers(site, zones, *p) for p in [(46.208, 7.11), (46.203, 7.107), (46.22, 7.11)]] == [
        True,
        False,
        False,
    ]


def test_a_long_edge_follows_its_parallel(read, write):
    site = read(DEGREES)
    zones = read_ground(site, allowed=write(geojson("Polygon", [box(-180, -90, 180, 46.205)]))).allowed
    assert [covers(site, zones, lat, 7.11) for lat in (46.20499, 46.20501)] == [True, False]


def test_a_zone_across_180_degrees(read, write):
    site = read("lat,lon\n-17,179.99\n-17,-179.99\n")
    zones = read_ground(
        site, keep_out=write(geojson("Polygon", [box(179.995, -17.1, -179.995, -16.9)]))
    ).keep_out
    inside = [covers(site, zones, -17, lon) for lon in (179.99, 179.999, -179.999, -179.99)]
    assert inside == [False, True, True, False]


def test_a_projected_site_takes_its_own_system_or_degrees(read, write):
    site = read("x,y\n{},{}\n".format(*TO_UTM(7.1, 46.2)), crs="EPSG:32632")
    ring = box(7.1, 46.2, 7.102, 46.202)
    for corners in (ring, [TO_UTM(*corner) for corner in ring]):
        x, y = corners[2]
        files = {
            "keep_out": write(geojson("Polygon", [corners]), "a.json"),
            "mounts": write(geojson("Point", [x, y])),
        }
        ground = read_ground(site, **files)
        assert [covers(site, ground.keep_out, lat, 7.101) for lat in (46.201, 46.203)] == [True, False]
        assert ground.mounts[0].position == pytest.approx(
            to_plane(site.projection, [(46.202, 7.102)])[0], abs=1e-3
        )


@pytest.mark.parametrize(
    ("site", "content", "message"),
    [
        (
            METRES,
            geojson("Polygon", [[[0, 0], [9, 9], [9, 0], [0, 9]]]),
            r"'pond' is no valid .*at 4\.5, 4\.5",
        ),
        (METRES, geojson("Polygon", [[[0, 0], [9, 9], [0, 0]]]), "at least 3 different points"),
        (METRES, geojson("Polygon", [box(0, 0, 9, "NaN")]), "not a finite number"),
        (METRES, geojson("LineString", [[0, 0], [9, 9]]), "is a line, which encloses nothing"),
        (METRES, geojson("Point", [0, 0]), "holds no polygon"),
        (METRES, METRES, "no GeoJSON, KML or KMZ"),
        (METRES, kml(box(7.1, 46.2, 7.11, 46.21)), "look like longitude and latitude"),
        (DEGREES, geojson("Polygon", [box(46.2, 7.1, 46.21, 7.11)]), "put the longitude first"),
        (DEGREES, geojson("Polygon", [box(0, 0, 900, 900)]), "not in longitude and latitude"),
        (DEGREES, geojson("Polygon", [box(100, 0, 101, 1)]), "over 500 km from the site"),
    ],
    ids=lambda value: value[-20:],
)
def test_faulty_zones_are_named(read, write, site, content, message):
    with pytest.raises(InputError, match=f"zones.*{message}"):
        read_ground(read(site), keep_out=write(content, "zones"))


def test_mounts_lie_on_the_site_s_plane(read, write):
    site = read(DEGREES)
    (mount,) = read_ground(site, mounts=write("Pole;Lat;Lon;role\nP1;46,21;7,12;any\n", "poles.csv")).mounts
    assert (mount.id, mount.position) == ("P1", site.nodes[1].position)


def test_mounts_take_the_site_s_dimensions(read, write):
    poles = write("id,x,y,z\np,1,2,3\n", "poles.csv")
    assert read_ground(read(METRES), mounts=poles).mounts[0].position == (1, 2)
    assert read_ground(read("x,y,z\n0,0,0\n"), mounts=poles).mounts[0].position == (1, 2, 3)
    assert read_ground(read(METRES), mounts=write(geojson("Point", [5, 6]), "p.json")).mounts[0].position == (
        5,
        6,
    )


@pytest.mark.parametrize(
    ("site", "content", "message"),
    [
        (METRES, DEGREES, "the site is in metres"),
        (METRES, '<gpx><wpt lat="46.2" lon="7.1"/></gpx>', "the site is in metres"),
        (DEGREES, METRES, "the site is in latitude and longitude"),
        (DEGREES, "id,lat,lon\np,46.2,7.1\nq,0,0\n", "line 3: mount 'q' is 5,1"),
        ("x,y,z\n0,0,0\n", METRES, "each mount needs a height"),
        (METRES, "id,a,b\np,1,2\n", "--mount-column x=2"),
    ],
)
def test_faulty_mounts_are_named(read, write, site, content, message):
    with pytest.raises(InputError, match=f"poles.*{message}"):
        read_ground(read(site), mounts=write(content, "poles"))
