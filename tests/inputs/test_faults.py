"""Files like those in public bug reports of other tools. Each stands for a kind of misreading."""

import math
import zipfile
from pathlib import Path

import openpyxl
import pyogrio.raw
import pytest
import shapely

import planner
from planner.checks.measured import fit_log
from planner.inputs.links.measurements import total
from planner.inputs.projection import to_plane
from planner.inputs.sites.spread import extent_m
from planner.model import InputError
from planner.model.text import Caution
from tests.support import ring_plan

FAULTS = Path(__file__).parent / "faults"


def across_m(site):
    return extent_m([node.position for node in site.nodes])


def warnings(site):
    return " ".join(note for note in site.notes if isinstance(note, Caution))


@pytest.mark.parametrize(
    ("name", "options", "ids", "metres"),
    [
        ("s01-wkt-geom.tsv", {}, "a b c", 587),
        ("s02-point-id.csv", {}, "100 2000 3000", 102),
        ("s03-xy-degrees.csv", {"crs": "EPSG:4326"}, "a b c", 188_465),
        ("s05-linked-nodes.kmz", {}, "a b c", 761),
        ("s08-utm-zones.csv", {"crs": "UTM31N"}, "a b", 788),
        ("s08-utm-zones.csv", {}, "a b", 788),
        ("s09-unit-column.csv", {}, "a b", 304.8),
        ("s10-sft.csv", {}, "1 2", 304.8),
        ("r01-point-z.csv", {}, "a b", 119),
        ("r04-no-fix.json", {"skip_unplaced": True}, "!a1 !a2", 111),
        ("r04-client-role.csv", {}, "!a1 !a2", 111),
        ("r05-tts-gateways.json", {}, "gw0 gw1", 111),
        ("r06-mymaps.csv", {}, "a b", 111),
        ("r07-geopoint.csv", {}, "a b", 111),
        ("r10-points.shp", {}, "a b", 111),
        ("t01-far-cell.xlsx", {}, "a b", None),
    ],
)
def test_sites(name, options, ids, metres):
    site = planner.read_site(FAULTS / name, **options)
    assert [node.id for node in site.nodes] == ids.split()
    assert {len(node.position) for node in site.nodes} == {2}
    assert metres is None or across_m(site) == pytest.approx(metres, abs=0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("s03-xy-degrees.csv", "look like degrees.*--crs EPSG:4326"),
        ("s03-one-spot.csv", "look like degrees"),
        ("r03-pnezd.csv", "--column y=2 --column x=3 for a surveyor's"),
        ("r04-no-fix.json", "no position for '!a3'.*--skip-unplaced"),
        ("r07-mgrs.csv", "MGRS"),
        ("r07-e7.csv", r"10\^7 \(E7\)"),
    ],
)
def test_questions(name, message):
    with pytest.raises(InputError, match=message):
        planner.read_site(FAULTS / name)


def test_the_first_row_of_wkt_is_no_header_in_any_table(tmp_path):
    text = (FAULTS / "s01-wkt-geom.tsv").read_text()
    (tmp_path / "a.csv").write_text(text.replace("\t", ","))
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split("\t"))
    book.save(tmp_path / "a.xlsx")
    for name in ("a.csv", "a.xlsx"):
        assert (
            planner.read_site(tmp_path / name).nodes == planner.read_site(FAULTS / "s01-wkt-geom.tsv").nodes
        )


def test_values_beside_the_position():
    def nodes(name, **options):
        return planner.read_site(FAULTS / name, **options).nodes

    assert [(n.lat, n.lon) for n in nodes("s04-hemisphere-words.csv")] == [(-33.9, -70.6), (-33.902, -70.603)]
    assert [n.tx_power_dbm for n in nodes("s07-milliwatts.csv")] == [14, 10]
    assert [n.role for n in nodes("r04-client-role.csv")] == ["sensor", "relay"]
    surveyed = nodes("r03-pnezd.csv", crs="EPSG:2232")
    assert [(n.id, round(n.lat, 4), round(n.lon, 4)) for n in surveyed] == [
        ("101", 39.74, -105),
        ("102", 39.742, -104.997),
    ]
    assert surveyed[0].altitude_m == pytest.approx(1609.35, abs=0.01)


def test_what_is_left_out_is_named():
    assert "no position: 1 skipped ('c')" in warnings(planner.read_site(FAULTS / "s05-address-only.kml"))
    assert "'!a3'" in warnings(planner.read_site(FAULTS / "r04-no-fix.json", skip_unplaced=True))
    assert "1 skipped ('pond')" in planner.read_site(FAULTS / "r06-mymaps.csv").notes[1]


def test_a_shapefile_zipped_and_as_a_geopackage(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in FAULTS.glob("r10-*"):
            archive.write(part, f"export/{part.name.upper()}")
    about, _, geometries, columns = pyogrio.raw.read(FAULTS / "r10-points.shp")
    pyogrio.raw.write(
        tmp_path / "a.gpkg", geometries, columns, about["fields"], geometry_type="Point", crs=about["crs"]
    )
    for name in ("a.zip", "a.gpkg"):
        assert planner.read_site(tmp_path / name).nodes == planner.read_site(FAULTS / "r10-points.shp").nodes


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("s05-circle.geojson", [(47.0, 8.013), (47.00269, 8.013), (46.9995, 8.0075)], [(47.00271, 8.013)]),
        ("r09-walked-edge.gpx", [(46.997, 8.014)], [(47.004, 8.005)]),
        ("r09-touching-ring.geojson", [(47.0, 8.01), (47.004, 8.005)], [(47.003, 8.01)]),
    ],
)
def test_zones(name, inside, outside):
    site = planner.read_site(FAULTS / "site.csv")
    zones = planner.read_ground(site, keep_out=FAULTS / name).keep_out
    area = shapely.union_all([shapely.Polygon(zone.rings[0], zone.rings[1:]) for zone in zones])
    covered = [area.covers(shapely.Point(point)) for point in to_plane(site.projection, inside + outside)]
    assert covered == [True] * len(inside) + [False] * len(outside)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("r08-sent-lost.csv", [(97, 100), (100, 100)]),
        ("r08-links.json", [(97, 100), (100, 100)]),
        ("r11-grouped-count.xlsx", [(1170, 1200), (99, 100)]),
    ],
)
def test_links(name, counts):
    tallies = [total(each.values()) for each in planner.read_links(FAULTS / name).links.values()]
    assert [(round(tally.received), tally.sent) for tally in tallies] == counts


@pytest.mark.parametrize(("missing_rows", "sent"), [(None, 60), ("unmeasured", 60), ("lost", 240)])
def test_a_missing_neighbour_report_is_no_loss(missing_rows, sent):
    measured = planner.read_links(FAULTS / "s06-health.k7", missing_rows=missing_rows)
    links = {(x.src, x.dst): x for x in planner.validate(ring_plan(ids="123"), measured).links}
    assert {(links[pair].received, links[pair].sent) for pair in map(tuple, ("13", "23", "32"))} == {
        (60, sent)
    }


def test_a_range_test():
    fit = fit_log(planner.read_links(FAULTS / "r02-range-test.csv"), 0).per_row
    assert math.isclose(fit.exponent, 2.5)
    assert math.isclose(fit.rssi_1m_dbm, -35)
