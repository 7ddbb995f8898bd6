from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import planner
from benchmarks.surveys import Radio, disc_plan, scattered_nodes
from planner import Environment, Ground, Node, Site
from planner.graph.arrays import pairs
from planner.model.planfile import format_plan, parse_plan
from planner.model.surroundings import Wall
from planner.radio.environments import load_environment, write_environment
from planner.radio.links import link_model_of
from planner.workflows.evidence import informed
from tests.support import ring_plan

RADIO = Radio()
PASSING_DBM = RADIO.half_dbm + 2.2
FIELD = disc_plan(scattered_nodes(40, 90, 0), 1.5 * RADIO.range_m)


@pytest.fixture
def surveyed(read):
    def survey(plan, gain_db=lambda src, dst: 0, rssi=True):
        """`gain_db` changes a link; None leaves it untried."""
        rows = ["src,dst,sent,received,rssi_dbm"]
        for src, dst, dbm, _ in RADIO.links(plan, 0):
            if (gain := gain_db(src, dst)) is not None:
                received = round(100 / (1 + np.exp(RADIO.half_dbm - dbm - gain)))
                rows.append(f"{src},{dst},100,{received},{dbm + gain if rssi and received else ''}")
        return planner.validate(plan, read(*rows))

    return survey


def test_the_floor_is_saved_only_where_links_were_seen_to_end(surveyed, tmp_path):
    saved = surveyed(FIELD).laws.environment("site")
    assert saved.floor_dbm == approx(PASSING_DBM, abs=0.3)
    write_environment(saved, tmp_path / "site.json")
    assert load_environment(tmp_path / "site.json") == saved
    near = disc_plan(scattered_nodes(12, 12, 0), 30)
    blocked = surveyed(near, lambda *pair: -99 * (set(pair) in ({"n0", "n1"}, {"n2", "n3"}, {"n4", "n5"})))
    assert blocked.laws.environment("site").floor_dbm is None


@pytest.mark.parametrize("radio", [{"device": "iotlab-m3", "tx_power_dbm": 0}, {}, {"range_m": 200}])
def test_a_floor_sets_the_ranges_and_the_probabilities(radio):
    site = Site((Node("a", (0, 0)), Node("b", (10, 0))))
    law = "loss=50,exponent=3,sigma=5,floor=-90"
    plan = planner.plan(site, k=1, environment=law, **radio)
    assert plan.environment == Environment("custom", 50, 3, 5, -90)
    assert plan.node("a").range_m == approx(radio.get("range_m", 10 ** ((40 - 1.2816 * 5) / 30)), abs=0.01)
    found = planner.link(plan, "a", "b")
    assert (found.margin_db, found.probability, plan.odds) == approx((10, 0.977, 0.977), abs=0.015)


def test_a_floor_below_a_receivers_sensitivity_is_not_believed():
    site = Site((Node("a", (0, 0)), Node("b", (10, 0))))
    assert planner.plan(site, k=1, device="telosb", environment="n=3,floor=-110").environment.floor_dbm == -95


@pytest.mark.parametrize("rssi", [True, False])
def test_links_that_were_not_measured_get_true_probabilities(surveyed, rssi):
    offsets_db = dict(zip(FIELD.index, np.random.default_rng(1).normal(0, 2, 40), strict=True))

    def hidden(src, dst):
        return (FIELD.index[src] + FIELD.index[dst]) % 3 == 0

    def gain_db(src, dst):
        return offsets_db[src] + offsets_db[dst]

    known = informed(FIELD, surveyed(FIELD, lambda *p: None if hidden(*p) else gain_db(*p), rssi))
    truth = {
        (a, b): dbm + gain_db(a, b) >= PASSING_DBM for a, b, dbm, _ in RADIO.links(FIELD, 0) if hidden(a, b)
    }
    arcs, passed = pairs([[FIELD.index[end] for end in pair] for pair in truth]), np.array([*truth.values()])
    before, after = (link_model_of(plan).probability(arcs) for plan in (FIELD, known))
    assert after.mean() == approx(passed.mean(), abs=0.04)
    assert passed[after > 0.9].mean() > 0.93
    assert ((after - passed) ** 2).mean() < 0.6 * ((before - passed) ** 2).mean()
    learned = known.evidence.calibration
    assert np.corrcoef([node.offset_db for node in learned.nodes], [*offsets_db.values()])[0, 1] > 0.6
    if rssi:
        assert (learned.law.exponent, learned.law.sigma_db) == (approx(3, abs=0.3), approx(4.8, abs=0.6))
    assert parse_plan(format_plan(known).encode()).evidence == known.evidence


def test_a_bad_mount_and_a_stronger_kind_of_radio_are_told_apart(surveyed):
    strong = {node.id for node in FIELD.nodes[20:]}
    plan = replace(FIELD, nodes=(*FIELD.nodes[:20], *(replace(n, range_m=70) for n in FIELD.nodes[20:])))
    found = surveyed(plan, lambda src, dst: 10 * (src in strong) - 12 * ("n3" in (src, dst)))
    nodes = {node.id: node for node in informed(plan, found).evidence.calibration.nodes}
    assert -12 < nodes.pop("n3").offset_db < -5
    assert max(abs(node.offset_db) for node in nodes.values()) < 3
    assert nodes["n30"].gain_db - nodes["n10"].gain_db == approx(10, abs=1.5)


def test_the_loss_of_a_wall_is_not_learned_into_the_law_as_well(surveyed):
    plan = replace(FIELD, ground=Ground(walls=(Wall(((45, -9), (45, 99)), loss_db=12),)))
    west = {node.id for node in plan.nodes if node.position[0] < 45}
    found = surveyed(plan, lambda src, dst: -12 * ((src in west) != (dst in west)))
    for law in (found.laws.environment("site"), informed(plan, found).evidence.calibration.law):
        assert (law.exponent, law.sigma_db) == (approx(3, abs=0.3), approx(4, abs=0.6))


def test_a_few_passes_with_no_rssi_do_not_make_long_links_look_sure(read):
    plan = ring_plan()
    found = planner.validate(plan, read("src,dst,pdr", *(f"{a},{b},1" for a, b in plan.table_links())))
    before, after = (
        planner.link(each, "s1", "s4").probability for each in (plan, planner.repair(plan, found))
    )
    assert before < after < before + 0.2


def test_spares_count_where_they_pass_and_their_failures_stay_on_record(read):
    site = Site(tuple(Node(name, (50.0 * (n % 2), 50.0 * (n // 2))) for n, name in enumerate("abcd")))
    plan = planner.plan(site, range_m=60)
    assert set(plan.spare_links()) == {("a", "d"), ("d", "a"), ("b", "c"), ("c", "b")}

    def survey(*failed):
        rows = (
            f"{a},{b},{int(a + b not in failed and b + a not in failed)}" for a, b in permutations("abcd", 2)
        )
        return planner.validate(plan, read("src,dst,pdr", *rows))

    assert [bool(survey(*failed)) for failed in (["ab"], ["ad", "bc"], ["ab", "ad"])] == [True, True, False]
    assert survey().unused == []
    same = planner.repair(plan, survey("ad"))
    assert (same.id, planner.link(same, "a", "d").probability, same.odds) == (plan.id, 0, 1)
    assert not planner.repair(plan, survey("ab")).added_relays


def test_the_channel_that_serves_the_plan_best_comes_first(read):
    plan = ring_plan()
    failed = {26: {"s1", "s2"}, 15: set(), 11: {"s1", "s2", "s3"}}
    rows = [
        f"{a},{b},{c},{int(not {a, b} <= bad)}" for c, bad in failed.items() for a, b in plan.table_links()
    ]
    ranking = planner.validate(plan, read("src,dst,channel,pdr", *rows)).channel_ranking
    assert [(x.channel, x.holds, x.passing) for x in ranking] == [
        (15, True, 12),
        (26, False, 10),
        (11, False, 8),
    ]
