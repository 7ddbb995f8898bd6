"""An exported site reads back as the same site, with the added relays as relays in place."""

from dataclasses import replace

import pytest

from planner.exporters import export
from planner.inputs.sites import read_site
from tests.sample_plans import HOSTILE_IDS, changed, furnished_plan, lifted, lone_plan, on_earth
from tests.support import ring_plan

FILES = {
    "csv": "csv/nodes.csv",
    "cooja": "plan.csc",
    "geojson": "plan.geojson",
    "kml": "plan.kml",
    "gpx": "plan.gpx",
}
PLANS = {
    "furnished": furnished_plan(),
    "hostile": ring_plan(ids=HOSTILE_IDS),
    "hostile first": ring_plan(ids=["# a", "id", "x", "// b"]),
    "3D": lifted(ring_plan()),
    "lone": lone_plan(),
    "like thousands": changed(lone_plan(), "only", position=(1.234, 12.345), range_m=1.125),
}


def described(node):
    return node.id, node.role, node.range_m, node.device, node.eui64, node.table_size, node.tx_power_dbm


@pytest.mark.parametrize("name", ["csv", "cooja"])
@pytest.mark.parametrize("kind", PLANS)
def test_a_site_in_metres(tmp_path, kind, name):
    plan = PLANS[kind]
    export(plan, tmp_path, name)
    site = read_site(tmp_path / FILES[name])
    assert [(*described(n), n.position) for n in site.nodes] == [
        (*described(n), n.position) for n in plan.nodes
    ]


@pytest.mark.parametrize("name", ["csv", "geojson", "kml", "gpx"])
@pytest.mark.parametrize("kind", PLANS)
def test_a_geographic_site(tmp_path, kind, name):
    plan = on_earth(PLANS[kind])
    export(plan, tmp_path, name)
    site = read_site(tmp_path / FILES[name], use_altitude=kind == "3D")
    for found, node in zip(site.nodes, plan.nodes, strict=True):
        assert described(found) == described(node)
        assert (found.lat, found.lon, found.position[2:]) == (node.lat, node.lon, node.position[2:])


@pytest.mark.parametrize("name", ["csv", "geojson", "kml", "gpx"])
def test_the_plane_and_the_altitudes_come_back(tmp_path, name):
    plan = on_earth(ring_plan())
    rows = [f"{n.id},{n.lat},{n.lon},{n.role},{100 * i or ''}" for i, n in enumerate(plan.nodes)]
    (tmp_path / "site.csv").write_text("\n".join(["id,lat,lon,role,altitude", *rows]))
    site = read_site(tmp_path / "site.csv")
    nodes = [
        replace(n, position=s.position, altitude_m=s.altitude_m)
        for n, s in zip(plan.nodes, site.nodes, strict=True)
    ]
    export(replace(plan, nodes=tuple(nodes), projection=site.projection), tmp_path / "out", name)
    again = read_site(tmp_path / "out" / FILES[name])
    assert again.projection == site.projection
    assert [(n.position, n.altitude_m) for n in again.nodes] == [
        (n.position, n.altitude_m) for n in site.nodes
    ]
