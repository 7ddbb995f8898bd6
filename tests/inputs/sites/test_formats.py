"""JSON, GeoJSON, KML, GPX and Cooja files, and the limits on every format."""

import gzip
import io
import json
import random
import zipfile

import pytest

from planner.model import InputError, limits
from planner.model.planfile import format_plan
from tests.support import ring_plan

TABLE = (
    "id,lat,lon,role,range_m,device,eui64,altitude_m\n"
    "007,46.2,7.1,gateway,300,telosb,00:12:4b:00:06:0d:b2:17,512.5\nSüd,46.21,7.11,,,,,\n"
)
EXTRAS = {"range_m": 300, "device": "telosb", "eui64": "00:12:4b:00:06:0d:b2:17"}


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


GEOJSON = collection(
    feature("Point", [7.1, 46.2, 512.5], id="007", role="gateway", x=3, y=4, **EXTRAS),
    feature("LineString", [[7.1, 46.2], [7.11, 46.21]], id="007"),
    feature("MultiPoint", [[7.11, 46.21]], id="Süd", range_m=None),
)
KML = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xsi:undeclared="prefix"><Document><name>farm</name><Folder>
<Placemark id="p1"><name>007</name><ExtendedData><Data name="role"><value>gateway</value></Data>
<SchemaData>{"".join(f'<SimpleData name="{key}">{value}</SimpleData>' for key, value in EXTRAS.items())}
</SchemaData></ExtendedData><Point><coordinates> 7.1, 46.2, 512.5 </coordinates></Point></Placemark></Folder>
<Placemark><name>link</name><MultiGeometry><Point><coordinates>7,46</coordinates></Point>
<LineString><coordinates>7.1,46.2 7.11,46.21</coordinates></LineString></MultiGeometry></Placemark>
<Placemark><name><![CDATA[Süd]]></name><Point><coordinates>7.11,46.21,0</coordinates></Point></Placemark>
</Document></kml>"""
GPX = f"""<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:r="urn:r">
<metadata><name>farm</name><bounds minlat="1" minlon="1" maxlat="2" maxlon="2"/></metadata>
<wpt lat="46.2" lon="7.1"><ele>512.5</ele><name>007</name><type>gateway</type>
<extensions>{"".join(f"<r:{key}>{value}</r:{key}>" for key, value in EXTRAS.items())}</extensions></wpt>
<wpt lon="7.11" lat="46.21"><name>Süd</name><type>Flag</type></wpt>
<trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk></gpx>"""
FILES = {
    "site.geojson": GEOJSON,
    "commented.json": "// saved by hand\n" + GEOJSON.replace("\n ]", ",\n ]"),
    "wide.json": GEOJSON.encode("utf-16"),
    "site.geojson.gz": gzip.compress(GEOJSON.encode()),
    "site.kml": KML,
    "misnamed.txt": "\n  " + KML,
    "latin.kml": KML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "wide.kml": KML.encode("utf-16"),
    "site.kmz": zipped("doc.kml", KML),
    "site.gpx": GPX,
}


@pytest.mark.parametrize("name", FILES)
def test_every_map_format_gives_the_same_nodes_as_a_table(read, name):
    assert read(FILES[name], name).nodes == read(TABLE).nodes


@pytest.mark.parametrize(
    "text",
    [
        '[{"id": "a", "x": 1, "y": 2.125}, {"ID": "b", "y": "4", "X": 3}]',
        '{"title": "farm", "tags": ["x"], "data": {"nodes": [{"name": "a", "position": [1, 2.125]},'
        ' {"name": "b", "position": [3, 4]}]}}',
        '[{"id": "a", "pos": {"x": 1, "y": 2.125}}, {"id": "b", "pos": {"x": 3, "y": 4}}]',
        '[["id", "x", "y"], ["a", 1, 2.125], ["b", 3, 4]]',
        '[["a", 1, 2.125], ["b", 3, 4]]',
        '{"a": [1, 2.125], "b": [3, 4]}',
        '{"a": {"x": 1, "y": 2.125}, "b": {"x": 3, "y": 4}}',
        '{"nodes": {"a": {"x": 1, "y": 2.125}, "b": {"x": 3, "y": 4}}}',
        '{"id": ["a", "b"], "x": [1, 3], "y": [2.125, 4]}',
        '{"id": {"0": "a", "1": "b"}, "x": {"0": 1, "1": 3}, "y": {"0": 2.125, "1": 4}}',
        '{"columns": ["id", "x", "y"], "index": [0, 1], "data": [["a", 1, 2.125], ["b", 3, 4]]}',
        '{"id": "a", "x": 1, "y": 2.125}\n{"id": "b", "x": 3, "y": 4}\n',
        '{"sensors": [{"id": "a", "x": 1, "y": 2.125}], "gateways": [{"id": "b", "x": 3, "y": 4}]}',
    ],
)
def test_json_lists(read, text):
    assert [(n.id, n.position) for n in read(text, "site.json").nodes] == [("a", (1, 2.125)), ("b", (3, 4))]


def test_a_plan_reads_as_a_site(read):
    plan = ring_plan()
    site = read(format_plan(plan), "plan.json")
    assert [(n.id, n.role, n.position) for n in site.nodes] == [
        (n.id, n.role, n.position) for n in plan.nodes
    ]


def test_two_json_lists_need_the_option(read, refusal):
    text = '{"old": [{"x": 1, "y": 2}], "new": [{"x": 3, "y": 4}]}'
    assert "name one with --sheet" in refusal(text, "site.json")
    assert read(text, "site.json", sheet="new").nodes[0].position == (3, 4)


def test_geojson_may_be_projected(read):
    point = feature("Point", [500000, 0])
    stated = collection(point, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}})
    for site in (read(stated, "a.geojson"), read(collection(point), "a.geojson", crs="UTM33N")):
        assert (site.nodes[0].lat, site.nodes[0].lon) == pytest.approx((0, 15))
    assert read(collection(point), "a.geojson", crs="local").nodes[0].position == (500000, 0)


def test_a_feature_s_own_id_serves_unless_it_only_counts(read):
    named, counted = ({**feature("Point", [7, 46], name="Well"), "id": each} for each in ("w3", 1))
    assert [read(collection(each), "a.geojson").nodes[0].id for each in (named, counted)] == ["w3", "Well"]


def cooja(*positions):
    motes = "".join(
        f"<mote><interface_config>org.contikios.cooja.interfaces.Position {position}</interface_config>"
        f"<interface_config>org.contikios.cooja.mspmote.interfaces.MspMoteID <id>{at + 4}</id>"
        "</interface_config></mote>"
        for at, position in enumerate(positions)
    )
    timeline = "<plugin><plugin_config><mote>0</mote></plugin_config></plugin>"
    return f"<simconf><simulation><motetype>{motes}</motetype></simulation>{timeline}</simconf>"


def test_cooja_in_both_layouts(read):
    flat = read(cooja("<x>1.5</x><y>2</y><z>0.0</z>", '<pos x="3" y="4"/>'), "site.csc")
    assert [(n.id, n.position) for n in flat.nodes] == [("4", (1.5, 2)), ("5", (3, 4))]
    tall = read(cooja('<pos x="1" y="2"/>', '<pos x="3" y="4" z="5"/>'), "site.csc")
    assert [n.position for n in tall.nodes] == [(1, 2, 0), (3, 4, 5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[\n{"x": 1, "y": 2},\n{"x": NaN, "y": 2}]', "line 3: x is 'NaN'"),
        ('[\n{"x": 1, "y": 2}\n{"x": 3, "y": 2}]', "line 3: this is not valid JSON"),
        ('{"a": [1, 2], "a": [3, 4]}', "the key 'a' appears twice"),
        ('[{"pos": [7.1234, 46.2051]}, {"pos": [7.1301, 46.2088]}]', "--column latlon=pos or"),
        ("[]", "no list of nodes"),
        (collection(), "holds nothing"),
        (collection(feature("LineString", [[7, 46], [8, 46]])), "only lines or polygons"),
        (collection(feature("Point", [46.2, -122.1])), "put the longitude first"),
        (collection(feature("Point", [[7, 46]])), "check the depth"),
        (
            collection(feature("Point", [7, 46]), {"type": "Feature", "geometry": None}),
            "line 15: the latitude is empty",
        ),
        (KML.replace("7.11,46.21,0", "7,11,46,21"), "line 8: '7,11,46,21' is no longitude,latitude"),
        (KML.replace("farm", "A & B"), "line 2: this is not valid XML"),
        ("<kml><NetworkLink><Link><href>more.kml</href></Link></NetworkLink></kml>", "not fetched"),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk></gpx>', "only tracks"),
        ("<html><body>Sign in</body></html>", "this XML holds 'html'"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities, which are never expanded"),
        ("[" * 100_000, "nesting is deeper"),
        ("<a>" * 100_000, "nesting is deeper"),
        ("x,y\n" + "1,2\n" * 65_001, "more than 65,000 nodes"),
        ("x,y\n" + "\n" * 2_000_001, "limit of 2,000,000 lines"),
        ("[" + "{}," * 65_001 + "unread", "more than 65,000 nodes"),
        ("x" * 2**21, "a line is longer"),
    ],
    ids=lambda value: value[:24],
)
def test_faults_and_limits(refusal, content, message):
    assert message in refusal(content, "site.dat" if content != "[]" else "site.json")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped("doc.kml", data)])
def test_the_unpacked_size_is_limited(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    assert "unpacks to more than" in refusal(pack(b" " * 2**21), "site.kmz")


@pytest.mark.parametrize(
    "text", [TABLE, GEOJSON, KML, GPX, cooja('<pos x="1" y="2"/>')], ids=lambda text: text[:6]
)
def test_damage_gives_a_site_or_a_message_and_never_a_crash(read, text):
    rng = random.Random(0)
    pieces = ["", '"', ",", "\n", "[]", "{}", "null", "-", "1e999", "9" * 30, "<", "°", "\\ud800", " "]
    refused = 0
    for _ in range(150):
        at = rng.randrange(len(text))
        try:
            read(text[:at] + rng.choice(pieces) + text[at + rng.randrange(6) :])
        except InputError:
            refused += 1
    assert refused > 10
