"""What says how a number is meant is used or asked about, and so is a header that is not understood."""

import pytest

import planner
from planner.model import InputError

SANTIAGO = "a,33.9,70.6\nb,33.91,70.61\n"
WIDE = "a,0,0\nb,1000,0\n"


def places(site, digits=4):
    return [(round(node.lat, digits), round(node.lon, digits)) for node in site.nodes]


@pytest.mark.parametrize(
    "text",
    [
        "id,lat_s,lon_w\n" + SANTIAGO,
        "id,South Latitude,West Longitude\n" + SANTIAGO,
        "id,Latitud Sur,Longitud Oeste\n" + SANTIAGO,
        "id,lat,lon\n,degrees_south,°W\n" + SANTIAGO,
        "id,lat,lon,hemisphere\n" + SANTIAGO.replace("\n", ",SW\n"),
        "LatHem,LonHem,id,lat,lon\nSüd,West,a,33.9,70.6\nS,W,b,-33.91,70.61\n",
        "id,lat (south negative),lon (west positive)\na,-33.9,70.6\nb,-33.91,70.61\n",
        "id,lat,lon,aspect\na,-33.9,-70.6,E\nb,-33.91,-70.61,E\n",
        "a,33.9,S,70.6,W\nb,33.91,S,70.61,W\n",
        "id,latitude_i,longitude_i\na,-339000000,-706000000\nb,-339100000,-706100000\n",
        "id,lat (rad),lon (rad)\na,-0.5916666,-1.2322025\nb,-0.5918411,-1.2323770\n",
        "id,Lattitude,Longtitude\na,-33.9,-70.6\nb,-33.91,-70.61\n",
        "İSİM;ENLEM;BOYLAM\na;-33,9;-70,6\nb;-33,91;-70,61\n",
        "id,lat,lon\na;-33,9;-70,6\nb;-33,91;-70,61\n",
        "X,Y,Easting,Northing\n-70.6,-33.9,352062,6247782\n-70.61,-33.91,351155,6246659\n",
        "x,y,WGS84 Lat,WGS84 Lon\n5,6,-33.9,-70.6\n90,7,-33.91,-70.61\n",
    ],
)
def test_one_place_in_chile(read, text):
    assert places(read(text)) == [(-33.9, -70.6), (-33.91, -70.61)]


@pytest.mark.parametrize(
    "text",
    [
        "id,x_usft,y_usft\n" + WIDE,
        "id,X [Fuß],Y\n" + WIDE,
        "id,x,y\n-,sft,sft\n" + WIDE,
        "Node,Position (ft),\nid,x,y\n" + WIDE,
        "# units: US survey feet\nid,x,y\n" + WIDE,
        "id,x,y\n" + WIDE + "All coordinates in feet\n",
        "id,x,y,x_unit\n" + WIDE.replace("\n", ",ft\n"),
        WIDE.replace("\n", ",ft\n"),
        '{"units": "ft", "nodes": [{"x": 0, "y": 0}, {"x": 1000, "y": 0}]}',
        '[{"at": {"x": 0, "y": 0, "unit": "ft"}}, {"at": {"x": 1000, "y": 0, "unit": "ft"}}]',
    ],
)
def test_a_thousand_feet(read, text):
    assert read(text).nodes[1].position == pytest.approx((304.8, 0), abs=0.001)


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,unit\n" + WIDE.replace("\n", ",°C\n"),
        "id,x,y,state\n" + WIDE.replace("\n", ",MI\n"),
        "id,x,y,zone\n" + WIDE.replace("\n", ",3\n"),
        "id,x,y,depth,depth_unit\n" + WIDE.replace("\n", ",30,cm\n"),
        "Elevations in feet\nid,x,y\n" + WIDE,
        "Sensors in yard 4, dates (mm/dd/yyyy)\nid,x,y\n" + WIDE,
    ],
)
def test_what_qualifies_something_else_changes_nothing(read, text):
    assert read(text).nodes[1].position == (1000, 0)


def test_units_of_ranges_and_powers(read):
    site = read("x,y,range,range_unit,tx_power,power unit\n0,0,1.5,km,0.5,W\n9,0,300,m,100 mW,\n")
    assert [(n.range_m, n.tx_power_dbm) for n in site.nodes] == [(1500, 27), (300, 20)]
    assert read('[{"x": 0, "y": 0, "range": {"value": 2, "unit": "km"}}]').nodes[0].range_m == 2000


@pytest.mark.parametrize(
    "text",
    [
        "utm_zone,hemisphere,easting,northing\n19,S,350000,6250000\n",
        "easting,northing,zone,band\n350000,6250000,19,H\n",
        "a,19H,350000,6250000\n",
        "name,UTM\na,19H 350000 6250000\n",
        "x (UTM 19S),y (UTM 19S)\n350000,6250000\n",
        "x,y,datum\n350000,6250000,WGS 84 / UTM zone 19S\n",
        "x,y,srid\n350000,6250000,32719\n",
        "id,geom\na,SRID=32719;POINT(350000 6250000)\n",
        "id,geom\na,0101000020CF7F000000000000C05C15410000000084D75741\n",
        '{"crs": "EPSG:32719", "nodes": [{"x": 350000, "y": 6250000}]}',
        '{"spatialReference": {"wkid": 32719}, "features": [{"geometry": {"x": 350000, "y": 6250000}}]}',
    ],
)
def test_a_coordinate_system_wherever_it_stands(read, text):
    assert places(read(text)) == [(-33.8797, -70.6219)]


def test_other_zones_keep_the_datum_of_the_given_one(read):
    rows = read("zone,x,y\n31,736052,4987315\n32,263948,4987315\n", crs="EPSG:23031")
    assert places(rows, 5)[1] == pytest.approx(
        places(read("x,y\n263948,4987315\n", crs="EPSG:23032"), 5)[0], abs=1e-4
    )


@pytest.mark.parametrize("order", ["{0},{1}", "{1},{0}"])
def test_a_surveyor_s_file_in_either_order(read, order):
    text = f"7,{order.format(6250000.5, 350000.5)},512.25,POLE\n"
    assert places(read(text, crs="UTM19S")) == [(-33.8797, -70.6219)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Pt,Foo,Bar\n1,5000,2000,oak\n2,5020,2100,ash\n", "this row has 4 cells"),
        ("Pt,Foo,Bar,Remark\n1,5000,2000\n2,5020,2100\n", "found no x and y"),
        ("id,v (m),u (m)\na 5000 2000\nb 5020 2100\n", "found no x and y"),
        ("id;N;E\na\t99.4 chains\t248.5 chains\n", "this header does not fit"),
        ("Pkt Foo Bar\n1,5000,2000\n2,5020,2100\n", "found no x and y"),
        ("Punkt Nummer Foo Bar\n1 5000.5 2000.5\n2 5020.5 2100.5\n", "found no x and y"),
        ("Point Code Easting Northing Elev\n1 100 200 5\n", "the header has 5 words"),
        ("id,x,y\na,1,100\nb,2,250\nc,3,400\n", "x counts 1, 2, 3"),
        ("x,y,z\n1,5000,2000\n2,5001,2003\n3,5003,2004\n", "x counts 1, 2, 3"),
        ("id,x,y\na,8,47\nb,8.5,47.5\nc,9,48\n", "look like degrees"),
        ("id,x,y\na,-122.4194,37.7749\nb,-118.2437,34.0522\n", "look like degrees"),
        ("id,x (cubits),y (cubits)\n" + WIDE, "known unit"),
        ("id,x,y,units\n" + WIDE.replace("\n", ",links\n"), "no known length"),
        ("id,x,y,value,unit\n" + WIDE.replace("\n", ",3,mm\n"), "--column unit=5"),
        ("id,x,y,measure\n" + WIDE.replace("\n", ",ft\n"), "--column unit=4"),
        ("id,x,y,units\n" + WIDE.replace("\n", ",Ruten\n"), "--column unit=4"),
        ("x,y,tx_power (µW)\n0,0,25\n", "write dBm, or milliwatts"),
        ("# southern hemisphere\nid,lat,lon\n" + SANTIAGO, "--column ns=none"),
        ("id,lat (S),lon (O)\n" + SANTIAGO, "O is east in German"),
        ("lat,N/S,lon\n-33.9,N,70.6\n", "but its hemisphere is N"),
        ("zone,easting,northing\n33,500000,4987315\n", "--crs UTM33N or --crs UTM33S"),
        ("zone,easting,northing\n13S,500000,4399033\n", "--crs UTM13N or --crs UTM13S"),
        ("id,lat,lon\na,4712.345,812.345\n", "NMEA"),
        ("name,grid ref\na,TQ 30080 80020\n", "British National Grid"),
        ("name,code\na,8FVC9G8F+6X\n", "a plus code"),
    ],
)
def test_questions(refusal, text, message):
    assert message in refusal(text)


def test_an_option_may_not_contradict_the_file(refusal):
    assert "states its own" in refusal("zone,x,y\n32T,500000,4987315\n", crs="UTM33N")


def test_degrees_too_wide_to_be_a_speck_are_caught_by_the_range(read):
    text = "id,x,y\na,3.3792,6.5244\nb,3.947,7.3775\nc,5.6001,6.3301\n"
    with pytest.raises(InputError, match=r"2\.2 m wide and its radios reach 600 m; give --crs"):
        planner.plan(read(text), 1, range_m=600)
    for site in (read(text, crs="local"), read(text.replace("x,y", "x (m),y (m)"))):
        assert not site.may_be_degrees


def test_a_last_row_is_a_footer_only_if_it_sums_up(read):
    rows = "id,x,y\na,0,0\nb,100,50\n"
    assert [len(read(rows + last).nodes) for last in ("Sum,100,50", "Mean,50,25", "Sum,300,20")] == [2, 2, 3]


def test_rows_without_a_position_are_all_named(read, refusal):
    text = "id,lat,lon\na,47,8\nb,,\nc,0,0\nd,N/A,8\ne,47.01,8\n"
    assert "line 3: the latitude is empty; there is no position for 'b', 'd'" in refusal(text)
    site = read(text, skip_unplaced=True)
    assert [node.id for node in site.nodes] == ["a", "e"]
    assert site.notes[1] == "warning: left out 3 rows with no position: 'b', 'c', 'd'"
    assert len(read("x,y\n0,0\n,1\n5,5\n", skip_unplaced=True).nodes) == 2
