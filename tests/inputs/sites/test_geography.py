import itertools
import math
import random
import subprocess
import sys

import pyproj
import pytest

from planner.inputs.projection import to_lat_lon
from planner.inputs.sites import read_site
from planner.inputs.sites.angles import read_angle
from planner.inputs.sites.spread import extent_m
from planner.model import InputError
from tests.support import reference

GEOD = pyproj.Geod(ellps="WGS84")
PLACES = [(46.205, -122.19), (46.21, -122.175)]


def table(points, header="id,lat,lon"):
    return header + "\n" + "".join(f"n{i},{a!r},{b!r}\n" for i, (a, b) in enumerate(points))


def places(site):
    return [(round(node.lat, 7), round(node.lon, 7)) for node in site.nodes]


@pytest.mark.parametrize(
    ("name", "count", "extent", "first_id"),
    [
        ("intel-lab.txt", 54, 47.2, "1"),
        ("iotlab-grenoble.csv", 250, 18.1, "14-15-92-00-12-91-b2-ce"),
        ("soilscape.csv", 35, 7145, "401"),
        ("chicago-aot.csv", 126, 38281, "001e0610ba46"),
        ("st-helens.csv", 866, 27226, "4001"),
        ("st-helens.kml", 12, 846, "4302"),
        ("melbourne-pedestrian.geojson", 136, 5830, "5"),
        ("antennas.gpx", 3, 4552, "Antenna_A"),
    ],
)
def test_real_sites(name, count, extent, first_id):
    site = read_site(reference(f"sites/{name}"))
    assert (len(site.nodes), site.nodes[0].id, len(site.notes)) == (count, first_id, 1)
    assert extent_m([n.position for n in site.nodes]) == pytest.approx(
        extent, abs=0.6 if extent > 100 else 0.05
    )
    assert {node.range_m for node in site.nodes} == {None}


@pytest.mark.parametrize("radius_m", [300, 440_000])
@pytest.mark.parametrize(
    "centre", [(0, 0), (51.5, 0), (-17, 180), (0.001, 36), (60, 6), (89.9, 10), (-90, 0)]
)
def test_the_plane_is_true_to_a_thousandth_anywhere(read, centre, radius_m):
    bearings = [0, 1, 45, 90, 91, 135, 180, 225, 270, 315]
    points = [GEOD.fwd(centre[1], centre[0], bearing, radius_m)[1::-1] for bearing in bearings]
    site = read(table(points))
    for a, b in itertools.combinations(site.nodes, 2):
        assert math.dist(a.position, b.position) == pytest.approx(
            GEOD.inv(a.lon, a.lat, b.lon, b.lat)[2], rel=1e-3
        )
    for (lat, lon), node in zip(
        to_lat_lon(site.projection, [n.position for n in site.nodes]), site.nodes, strict=True
    ):
        assert GEOD.inv(lon, lat, node.lon, node.lat)[2] < 1e-4


def test_the_plane_ignores_the_order_of_rows_and_the_relays(read):
    plain = read(table(PLACES))
    more = read("id,lat,lon,role\nr,46.3,-122.3,relay\nn1,46.21,-122.175,\nn0,46.205,-122.19,\n")
    assert more.nodes[:0:-1] == plain.nodes


@pytest.mark.parametrize(
    "cell",
    [
        "-46.205",
        "−46,205",
        "46.205 S",
        "S46.205°",
        "46.205° South",
        "46°12'18\"S",
        "46º 12′ 18″ s",
        "46° 12’ 18,0” S",
        "-46°12'18''",
        "S 46 12.3",
        "46:12:18S",
        "46-12-18S",
        "46d12m18sS",
        "-46d 12m 18s",
    ],
)
def test_angles(cell):
    assert read_angle(cell, "it") == pytest.approx(-46.205, abs=1e-12)


def test_a_sign_covers_the_minutes_of_zero_degrees():
    assert read_angle("-0°30'", "it") == -0.5


@pytest.mark.parametrize("cell", ["46°75'", "46.5°10'", "-46.2 N", "N46.2E", "46.123.456", "north", "nan"])
def test_what_is_no_angle(cell):
    with pytest.raises(InputError):
        read_angle(cell, "it")


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffLongitude;LATITUDE\n-122,19;46,205\n-122,175;46,21\n",
        "GPS Lat (°N),GPS Long (°W)\n46.205,122.19\n46.21,122.175\n",
        "lat,N/S,lon,E/W\n46.205,N,122.19,W\n46.21,N,122.175,W\n",
        "Y (latitude),X (longitude)\n46.205,-122.19\n46.21,-122.175\n",
        "x (lat),y (lon)\n46.205,-122.19\n46.21,-122.175\n",
        "Tree Latitude,x_lon\n46.205,-122.19\n46.21,-122.175\n",
        "lat deg,lat min,lat sec,lon deg,lon min,side\n46,12,18,122,11.4,W\n46,12,36,122,10.5,W\n",
        "lat,lon\n46.205,237.81\n46.21,237.825\n",
        "lat,lon\n46°12'18\"N,122°11'24\"W\n46°12'36\"N,122°10'30\"W\n",
        'name,Coordinates\na,"46.205, -122.19"\nb,"46.21,-122.175"\n',
        "name;Location\na;46°12'18\"N 122°11'24\"W\nb;46° 12' 36\" N, 122° 10' 30\" W\n",
        "name;GPS\na;N46 12.3 W122 11.4\nb;N 46° 12.6' W 122° 10.5'\n",
        "name\tLat/Long\na\t46,205; -122,19\nb\t46,21 -122,175\n",
        "name,WKT\na,POINT (-122.19 46.205)\nb,POINT(-122.175 46.21)\n",
        "a -122.19 46.205\nb -122.175 46.21\n",
        "a\t46.205, -122.19\nb\t46.21, -122.175\n",
        "id,x,y,lat,lon\na,0,0,46.205,-122.19\nb,9,9,46.21,-122.175\n",
    ],
)
def test_ways_to_write_a_place(read, text):
    assert places(read(text)) == PLACES


def test_with_both_kinds_of_coordinates_the_choice_is_said_and_can_be_changed(read):
    text = "id,x,y,lat,lon\na,3,4,46.205,-122.19\n"
    assert "x/y were left" in read(text).notes[1]
    assert read(text, columns={"x": "x", "y": "y"}).nodes[0].position == (3, 4)
    assert read("x,y,origin_lat,origin_lon\n3,4,46.2,7.1\n").nodes[0].position == (3, 4)
    assert read("id,x,y,lat,lon\na,3,4,,\n").nodes[0].position == (3, 4)


def test_degrees_are_never_taken_for_metres(read, refusal):
    text = table([(7.1234, 46.2051), (7.1301, 46.2088), (7.1277, 46.2011), (0.0, 0.0)], "id,X,Y")
    assert "--crs EPSG:4326" in refusal(text)
    assert read(text, crs="local").nodes[0].position == (7.1234, 46.2051)
    assert places(read(text.rsplit("n3")[0], crs="EPSG:4326"))[0] == (46.2051, 7.1234)
    assert "--column lat=2 --column lon=3" in refusal(text.partition("\n")[2])
    assert read(table([(0.1234, 0.5678), (0.9012, 0.3456)], "id,x,y")).projection is None
    assert "--crs EPSG:4326" in refusal("x,y\n-122.1,46.2\n-122.15,46.25\n")
    assert "under a metre wide" in read("x,y\n0.1,0.2\n0.15,0.25\n").notes[1]


def test_an_unknown_order_in_one_cell_is_pointed_out(read):
    text = "id;position\na;46.2051, 7.1234\nb;46.2088, 7.1301\n"
    assert "--column lonlat=position" in read(text).notes[1]
    assert places(read(text, columns={"lonlat": "position"}))[0] == (7.1234, 46.2051)


def test_swapped_headings(read, refusal):
    text = table(PLACES, "id,lon,lat")
    assert "line 2: the latitude is '-122.19', beyond 90°" in refusal(text)
    assert "--column lat=2 --column lon=3" in refusal(text)
    assert places(read(text, columns={"lat": 2, "lon": 3})) == PLACES
    assert "centre 46.20750 N, 122.18250 W" in read(table(PLACES)).notes[0]


@pytest.mark.parametrize(
    ("stray", "cause"),
    [((0, 0), "a lost GPS fix"), ((7.1, 46.2), "swapped columns"), ((-46.2, 7.1), "a lost sign")],
)
def test_far_rows_are_named(refusal, stray, cause):
    message = refusal(table([(46.2, 7.1), stray, (46.21, 7.11), (46.22, 7.1)]))
    assert "Far from the rest: 'n1' (line 3" in message
    assert cause in message
    assert "'n0'" not in message


def test_of_two_rows_the_one_without_a_fix_is_named(refusal):
    assert "'n0' (line 2" in refusal(table([(0, 0), (46.2, 7.1)]))


def test_a_stray_row_within_the_limit_is_a_warning(read):
    assert (
        "'n3' (line 5, 110 km"
        in read(table([(46.2, 7.1), (46.21, 7.11), (46.22, 7.1), (47.21, 7.1)])).notes[1]
    )


@pytest.mark.parametrize(
    ("crs", "code"), [("EPSG:32610", 32610), ("utm 10N", 32610), ("3857", 3857), ("EPSG:2927", 2927)]
)
def test_projected_input_becomes_ground_metres(read, crs, code):
    project = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform
    site = read(table([project(lon, lat) for lat, lon in PLACES], "id,Easting,Northing"), crs=crs)
    ground_m = GEOD.inv(*PLACES[0][::-1], *PLACES[1][::-1])[2]
    assert (places(site), site.crs, len(site.notes)) == (PLACES, crs, 1)
    assert math.dist(*(node.position for node in site.nodes)) == pytest.approx(ground_m, rel=1e-6)


def test_projected_input_without_its_system_is_pointed_out(read, refusal):
    points = [(-13602128.6, 5813262.1), (-13600458.8, 5814066.3)]
    assert "Web Mercator" in read(table(points, "id,x,y")).notes[1]
    assert "--crs CODE" in refusal(table(points))
    assert "outside the area" in read(table([(5117000, 562000)], "id,x,y"), crs="EPSG:32610").notes[1]
    assert "is for x and y" in refusal(table(PLACES), crs="EPSG:32610")


@pytest.mark.parametrize("crs", ["EPSG:99999", "foo", "EPSG:4978", "UTM61N", ""])
def test_unknown_systems(read, crs):
    with pytest.raises(InputError, match="EPSG:32633"):
        read("x,y\n1,2\n", crs=crs)


def test_altitude_is_carried_and_planned_on_only_when_asked(read, refusal):
    text = "id,lat,lon,Elevation (ft)\na,46.2,7.1,1000\nb,46.21,7.1,\n"
    assert [(len(n.position), n.altitude_m) for n in read(text).nodes] == [(2, 304.8), (2, None)]
    assert "line 3: altitude is empty" in refusal(text, use_altitude=True)
    assert read("lat,lon,z\n46.2,7.1,5\n").nodes[0].position == (0, 0)
    assert read("lat,lon,z\n46.2,7.1,5\n", use_altitude=True).nodes[0].position == (0, 0, 5)
    assert "gives no altitudes" in refusal(table(PLACES), use_altitude=True)


def test_the_extent_of_a_large_site():
    rng = random.Random(1)
    points = [(rng.random(), rng.random()) for _ in range(5000)]
    assert extent_m([*points, (-1, -1), (2, 3)]) == 5


def test_a_plain_table_loads_no_heavy_library(write):
    script = (
        "import sys; from planner.inputs.sites import read_ground, read_site;"
        "from planner.radio.equipment import Radios, equip;"
        "site = read_site(sys.argv[1]); equip(site, Radios(range_m=5)); read_ground(site);"
        "print({'pyproj', 'openpyxl', 'shapely', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, write("x,y\n1,2\n")], text=True) == "set()\n"
    )
