import json
import math
from dataclasses import replace
from itertools import combinations, product

import pytest

import planner
from planner import Ground, InputError, Mount, Node, NoPlanError, Site
from planner.checks.odds import odds_of
from planner.graph import sampling
from planner.model import Evidence, MeasuredLink
from planner.model.planfile import format_plan, parse_plan
from tests.odds_oracle import simulated_odds
from tests.planning import added, box, checked_plan, each_problem, scattered, site_of
from tests.support import relayplan, ring_plan

STEEP = "loss=55,exponent=4.7,sigma=3.2"
SITE = scattered(3, 6, side_m=480, ranges_m=(90, 130))


def simulated(plan, draws=700):
    return simulated_odds(json.loads(format_plan(plan)), draws)


def test_a_bare_ring_needs_every_link():
    ring = ring_plan()
    at_full_range = replace(ring, nodes=tuple(replace(node, range_m=50.0) for node in ring.nodes))
    odds, risks = odds_of(replace(at_full_range, requirement=replace(ring.requirement, margin=0)))
    assert 0.9**6 < odds < 0.9**6 + 0.06  # links that share an end tend to fail together
    assert [len(risk.ids) for risk in risks] == [2] * 5 + [1] * 5


def test_draws_give_the_same_odds_however_many_threads_share_them(monkeypatch):
    plan = planner.plan(SITE, 1, max_hops=6, environment=STEEP)
    monkeypatch.setattr(sampling, "_BATCH_LINKS", 10**9)
    alone = odds_of(plan)
    monkeypatch.setattr(sampling, "_BATCH_LINKS", 1)
    assert odds_of(plan) == alone
    assert 0 < alone[0] < 1


def test_the_weak_link_is_named_and_a_survey_settles_it():
    ring = ring_plan()
    nodes = tuple(replace(node, range_m=56.0 if node.id == "s2" else 500.0) for node in ring.nodes)
    odds, risks = odds_of(replace(ring, nodes=nodes))
    assert {risk.ids for risk in risks[:3]} == {("s1", "s2"), ("s2", "s3"), ("s2",)}
    assert risks[2].share == pytest.approx(1 - odds, abs=0.002)
    measured = Evidence(tuple(MeasuredLink(*link, True, 1.0) for link in ring.table_links()))
    assert odds_of(replace(ring, nodes=nodes, evidence=measured)) == (1, ())


@each_problem
@pytest.mark.parametrize(("k", "options"), [(1, {"max_hops": 6}), (2, {"spares": False}), (2, {})])
def test_stated_odds_agree_with_an_independent_simulation(links, tolerance, k, options):
    plan = checked_plan(SITE, k, links=links, tolerance=tolerance, environment=STEEP, **options)
    doubt = 3.5 * math.sqrt(plan.odds * (1 - plan.odds) / 700) + 0.015
    assert plan.odds == pytest.approx(simulated(plan), abs=doubt)


@each_problem
def test_spares_fill_the_tables_and_lift_the_odds_but_carry_no_guarantee(links, tolerance):
    options = {"links": links, "tolerance": tolerance, "table_size": 6}
    plan, bare = checked_plan(SITE, **options), checked_plan(SITE, spares=False, **options)
    assert added(plan) == added(bare)
    assert not any(node.spare for node in bare.nodes)
    assert 1 - plan.odds < (1 - bare.odds) / 2
    assert max(len(node.neighbors) for node in plan.nodes) == 6
    assert not any(planner.link(plan, *link).counts for link in plan.spare_links())
    assert parse_plan(format_plan(plan).encode()) == plan
    relay = plan.added_relays[0].id
    demoted = tuple(
        replace(n, sends_to=(), hears=(), spare=n.neighbors, routes=())
        if n.id == relay
        else replace(
            n,
            sends_to=tuple(i for i in n.sends_to if i != relay),
            hears=tuple(i for i in n.hears if i != relay),
            spare=tuple({*n.spare, *{relay}.intersection(n.neighbors)}),
            routes=(),
        )
        for n in plan.nodes
    )
    assert planner.verify(replace(plan, nodes=demoted)).paths < 2


def test_no_spare_crosses_an_obstacle():
    plan = checked_plan(site_of((0, 0), (100, 0), (50, 70)), ground=Ground(obstacles=(box(45, -9, 55, 9),)))
    assert "b" not in plan.node("a").neighbors
    assert (planner.link(plan, "a", "b").probability, planner.link(plan, "a", "b").margin_db) == (0, None)


def test_a_crowd_leaves_room_in_its_tables_for_the_relay_at_its_edge():
    crowd = [(x, y) for x, y in product(range(0, 15, 3), repeat=2)]
    plan = checked_plan(site_of(*crowd, *((x + 160, y) for x, y in crowd)), table_size=8)
    assert min(len(relay.neighbors) for relay in plan.added_relays) >= 5


GRID = Ground(mounts=tuple(Mount(f"m{x}-{y}", (x, y)) for x, y in product(range(0, 481, 30), repeat=2)))


@pytest.mark.parametrize(
    ("k", "options"),
    [
        (2, {"links": "one-way", "tolerance": "partial", "spares": False}),
        (2, {"tolerance": "partial", "ground": GRID}),
        (1, {"links": "one-way", "max_hops": 6}),
        (3, {"ground": Ground(keep_out=(box(100, 100, 160, 200),), obstacles=(box(200, 60, 210, 150),))}),
    ],
)
def test_odds_are_reached_on_draws_that_the_search_never_saw(k, options, monkeypatch):
    monkeypatch.setattr("planner.placement.odds.target._MOST_SWAPS", 2)
    plan = checked_plan(SITE, k, odds=0.98, environment=STEEP, **options)
    assert plan.odds >= 0.98
    assert simulated(plan, 100 if k == 3 else 600) >= 0.95
    assert plan.requirement.min_odds == 0.98


def test_sensors_in_range_of_each_other_get_relays_only_for_the_odds():
    site = site_of((0, 0), (88, 0), (44, 76))
    assert added(checked_plan(site)) == 0
    assert 1 <= added(checked_plan(site, odds=0.97)) <= 2


def test_odds_out_of_reach_are_refused_with_the_cure():
    ground = Ground(mounts=(Mount("m1", (85, 5)), Mount("m2", (85, -5))))
    with pytest.raises(NoPlanError, match=r"odds of 0\.99: 2 relays give 0\.\d+.*more --mounts"):
        planner.plan(site_of((0, 0), (170, 0)), odds=0.99, ground=ground)
    for options in ({"odds": 95}, {"odds": 0}, {"odds": math.nan}, {"odds": 0.9, "algorithm": "paper"}):
        with pytest.raises(InputError, match="odds"):
            planner.plan(SITE, **options)


def test_two_relays_do_not_stand_side_by_side():
    relays = checked_plan(site_of((0, 0), (130, 0))).added_relays
    assert min(math.dist(a.position, b.position) for a, b in combinations(relays, 2)) > 18


def test_link_gives_the_budget_of_a_device(tmp_path):
    site = site_of((0, 0), (100, 0), range_m=None)
    plan = planner.plan(
        site, 1, device="iotlab-m3", environment="loss=55,exponent=2.4,sigma=4", confidence=0.95
    )
    planner.write_plan(plan, tmp_path / "plan.json")
    found = json.loads(relayplan("link", tmp_path / "plan.json", "a", "b", "--json").stdout)
    # 3 dBm - (55 + 48) dB is 1 dB above -101 dBm, which is a quarter of sigma.
    assert [found[key] for key in ("distance_m", "loss_db", "margin_db")] == [100, 103, 1]
    assert found["probability"] == pytest.approx(0.5987, abs=0.001)
    assert (found["table"], found["counts"]) == ("spare", False)


def test_two_spellings_of_one_id_are_one_node():
    plan = planner.plan(Site((Node("caf\u00e9", (0, 0), 100), Node("b", (50, 0), 100))), 1)
    assert planner.disjoint_paths(plan, "b", "cafe\u0301") == [["b", "caf\u00e9"]]
    with pytest.raises(InputError, match="both ends are"):
        planner.link(plan, "caf\u00e9", "cafe\u0301")


def test_a_sweep_sets_relays_against_odds():
    plain, better = planner.sweep(
        SITE, [2], relay_ranges_m=[90], odds=[None, 0.99], jobs=1, environment=STEEP
    )
    assert plain.odds < 0.99 <= better.odds
    assert plain.relays < better.relays
