import json
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import planner
from benchmarks import updates
from planner import Ground, InputError, Mount, Node, Site
from planner.config.blob import encode_blob, mote_configs
from planner.model import Evidence, MeasuredLink
from planner.model.planfile import format_plan, parse_plan
from tests import oracle
from tests.planning import added, check, each_problem, site_of
from tests.support import FIXTURES, relayplan

SITE = updates.site_of(14, 4.5, 1)


@pytest.fixture(scope="module")
def plan():
    return planner.plan(SITE, range_m=100)


def blobs(plan):
    return {node_id: encode_blob(config) for node_id, config in mote_configs(plan).items()}


def changed(old, new):
    before = blobs(old)
    return {node_id for node_id, blob in blobs(new).items() if before.get(node_id) != blob}


def with_rows(site, *rows, without=()):
    gone = {*without, *(row.id for row in rows)}
    return replace(site, nodes=(*(node for node in site.nodes if node.id not in gone), *rows))


def test_the_same_site_in_another_order_changes_nothing(plan):
    same = planner.update(plan, replace(SITE, nodes=SITE.nodes[::-1]))
    assert (blobs(same), same.visits, same.network) == (blobs(plan), (), plan.network)


@each_problem
def test_a_new_sensor_changes_few_motes_and_a_relay_off_its_spot_none(links, tolerance):
    plan, rng = planner.plan(SITE, range_m=100, links=links, tolerance=tolerance), np.random.default_rng(0)
    for _ in range(3):
        grown = check(planner.update(plan, updates.joined(plan, SITE, rng)))
        assert changed(plan, grown) == {visit.id for visit in grown.visits}
        assert len(grown.visits) <= 6 + 5 * added(grown)
        assert not changed(plan, check(planner.update(plan, updates.nudged(plan, SITE, rng))))


def test_a_sensor_that_is_a_short_cut_leaves_the_next_hops_behind_it_alone():
    south = [(80.0 * i, 0.0) for i in range(8)]
    site = site_of(
        *south[:4],
        (south[4], "gateway"),
        *south[5:],
        (600, 70),
        *((x, 140) for x, _ in south[::-1]),
        (-40, 70),
    )
    plan = planner.plan(site, spares=False)
    new = check(planner.update(plan, with_rows(site, Node("x", (320, 70)))))
    assert changed(plan, new) == {"x", "e", "m"}
    configs = {config.address: config for config in mote_configs(new).values()}
    closer = nx.DiGraph((at, hop) for at, c in configs.items() for hop in c.next_hops[: c.closer])
    assert nx.is_directed_acyclic_graph(closer)
    assert [at for at in configs if not closer.out_degree(at)] == [new.node("e").address]


def test_a_relay_off_its_spot_uses_the_margin_but_no_more():
    site = site_of((0, 0), (179.8, 0))
    plan = planner.plan(site, 1)
    x_m = plan.node("R1").position[0]
    off = check(planner.update(plan, Site((Node("R1", (x_m + 5, 0)),))))  # waypoints of the relays alone
    assert (changed(plan, off), off.node("R1").role, off.node("R1").position) == (
        set(),
        "relay",
        (x_m + 5, 0),
    )
    assert planner.verify(parse_plan(format_plan(off).encode()))
    assert off.odds < plan.odds + 0.01
    assert added(check(planner.repair(off))) == added(planner.update(off, site)) == 0
    assert added(check(planner.update(off, Site((Node("R1", (x_m + 11, 0)),))))) == 1


def test_a_relay_beside_its_mount_keeps_it():
    ground = Ground(mounts=(Mount("m1", (80, 0)), Mount("m2", (80, 20)), Mount("m3", (80, -20))))
    plan = planner.plan(site_of((0, 0), (160, 0)), ground=ground, min_separation_m=0)
    relay = plan.node("R1")
    off = planner.update(plan, Site((Node("R1", (81, relay.position[1])),)))
    assert check(planner.repair(off, dead="R2")).added_relays[0].mount != relay.mount


def test_no_address_is_given_out_twice(plan):
    smaller = with_rows(SITE, without=["s3"])
    retired = check(planner.update(plan, smaller))
    notes = []
    back = check(
        planner.update(retired, with_rows(SITE, Node("x", SITE.nodes[5].position)), note=notes.append)
    )
    for later in (retired, back):
        assert all(
            n.address == plan.node(n.id).address for n in later.nodes if n.id in plan.index.keys() - {"s3"}
        )
    assert min(back.node("x").address, back.node("s3").address) > len(plan.nodes)
    assert any("s3 left the network earlier" in line for line in notes)
    assert back.evidence.dead == ()


def test_measurements_outlive_an_update_unless_their_node_moved_away():
    site = site_of((0, 0), (150, 0))
    measured = Evidence((MeasuredLink("a", "b", True, 1), MeasuredLink("b", "a", True, 1)))
    plan = planner.repair(replace(planner.plan(site, 1), evidence=measured), dead="R1")
    assert added(check(planner.update(plan, with_rows(site, Node("b", (152, 0)), Node("c", (0, 50)))))) == 0
    assert added(check(planner.update(plan, with_rows(site, Node("b", (150, 40)))))) == 1


def test_new_rows_get_the_radio_that_the_plan_gave_to_such_rows():
    site = Site((Node("a", (0, 0), 300), Node("b", (50, 0), 300), Node("c", (0, 50))))
    plan, grown = planner.plan(site, 1, range_m=80, table_size=9), with_rows(site, Node("d", (9, 9)))
    assert (
        planner.update(plan, grown).node("d").range_m,
        planner.update(plan, grown).node("d").table_size,
    ) == (80, 9)
    assert planner.update(plan, grown, range_m=70).node("d").range_m == 70
    assert planner.update(plan, grown, device="telosb").node("d").device == "telosb"


def plot(tmp_path, name, lat, extra=""):
    rows = (f"n{i},{lat + 0.0006 * (i // 2):.7f},{8 + 0.001 * (i % 2)}" for i in range(6))
    (tmp_path / name).write_text("id,lat,lon\n" + "\n".join(rows) + extra)
    return planner.read_site(tmp_path / name)


def test_twin_plots_are_two_networks_and_a_new_row_moves_no_other(tmp_path):
    site, twin = plot(tmp_path, "a.csv", 47), plot(tmp_path, "b.csv", 47.0081)
    plan = planner.plan(site, range_m=100)
    assert planner.plan(twin, range_m=100, replaces=plan).network.id != plan.network.id
    with pytest.raises(InputError, match="another site"):
        planner.update(plan, twin)
    grown = check(planner.update(plan, plot(tmp_path, "a.csv", 47, "\nfar,47.0017,8.0005")))
    assert all(grown.node(node.id).position == node.position for node in plan.nodes)
    assert math.dist(grown.node("far").position, grown.node("n4").position) == pytest.approx(67.4, abs=0.3)


def test_a_released_plan_keeps_its_network_and_its_blobs():
    plan = planner.read_plan(FIXTURES / "plan-v1.json")
    rows = tuple(Node(n.id, n.position, role=n.role, lat=n.lat, lon=n.lon) for n in plan.nodes if not n.added)
    site = Site(rows, projection=plan.projection)
    assert blobs(planner.update(plan, site)) == blobs(plan)
    assert planner.plan(site, 1, range_m=500, replaces=plan).network.id == plan.network.id


@pytest.mark.parametrize(
    ("site", "message"),
    [
        (site_of((0, 0), (9, 9)), "none of the plan's sensors"),
        (replace(SITE, projection="+proj=aeqd"), "plain metres"),
        (Site((Node("s1", (0, 0, 0)),)), "3 coordinates"),
    ],
)
def test_the_wrong_file_is_refused(plan, site, message):
    with pytest.raises(InputError, match=message):
        planner.update(plan, site)


def survives(old, new, pushed, k):
    """Over the links in reach that both motes list, while only `pushed` have their new config."""
    nodes = {n.id: n if n.id in pushed else old.node(n.id) for n in new.nodes}
    arcs = {
        a: [
            b
            for b in node.neighbors
            if b in nodes
            and a in nodes[b].neighbors
            and math.dist(node.position, nodes[b].position) <= 90.001
        ]
        for a, node in nodes.items()
    }
    return oracle.survives(arcs, list(nodes), k)


@pytest.mark.parametrize("relay", ["R1", "R2", "R4"])
def test_the_first_visits_restore_the_guarantee_and_the_later_keep_it(plan, relay):
    new = planner.repair(plan, dead=relay)
    order = [visit.id for visit in new.visits]
    needed = sum(visit.needed for visit in new.visits)
    assert set(order) == changed(plan, new)
    assert all(visit.needed for visit in new.visits[:needed])
    assert added(new) <= needed < len(order)
    assert all(survives(plan, new, order[:count], 2) for count in range(needed, len(order) + 1))
    for skipped in order[added(new) : needed]:
        assert not survives(plan, new, set(order[:needed]) - {skipped}, 2)


def test_the_command_says_what_changed_and_the_waypoints_give_the_order(tmp_path):
    planner.write_plan(planner.plan(plot(tmp_path, "a.csv", 47), range_m=100), tmp_path / "plan.json")
    plot(tmp_path, "a.csv", 47, "\nfar,47.0017,8.0005")
    said = json.loads(
        relayplan("update", "plan.json", "a.csv", "-o", "plan.json", "--json", cwd=tmp_path).stdout
    )
    assert (said["joined"], said["retired"], said["moved"]) == (["far"], [], [])
    assert said["visits"][0] == {"id": "far", "needed": True, "safe": True}
    (gpx,) = (
        path
        for path in planner.export(planner.read_plan(tmp_path / "plan.json"), tmp_path / "out", "gpx")
        if path.suffix == ".gpx"
    )
    assert f"<desc>Visit 1 of {len(said['visits'])}: push it to restore the guarantee" in gpx.read_text()


def test_a_new_sensor_on_a_plan_with_heights_gets_the_usual_one():
    site = site_of((0, 0), (40, 0))
    plan = planner.plan(site, 1, height_m=1.5, relay_height_m=4)
    grown = planner.update(plan, with_rows(site, Node("c", (0, 40))))
    assert (grown.node("c").height_m, bool(planner.verify(grown))) == (1.5, True)


def test_an_id_in_another_unicode_form_is_the_same_node():
    plan = planner.plan(Site((Node("caf\u00e9", (0, 0), 100), Node("b", (50, 0), 100))), 1)
    assert planner.update(plan, Site((Node("cafe\u0301", (0, 0)), Node("b", (50, 0))))).visits == ()
