import json
import random
from dataclasses import replace

import pytest

import planner
from planner.config.blob import changed_nodes, mote_configs
from planner.config.next_hops import loads
from planner.config.routes import with_routes
from planner.model.planfile import format_plan
from tests import oracle
from tests.planning import check, each_problem, scattered
from tests.sample_plans import changed
from tests.support import FIXTURES, ring_plan, routed_ring_plan


def survives(plan):
    try:
        oracle.check_routes(json.loads(format_plan(plan)))
    except (AssertionError, IndexError):
        return False
    return True


@each_problem
@pytest.mark.parametrize("gateways", [1, 3])
def test_packets_arrive_after_any_failure_and_verify_knows_when_not(links, tolerance, gateways):
    site = scattered(gateways, 12, side_m=1500)
    nodes = [replace(node, role="gateway") if i < gateways else node for i, node in enumerate(site.nodes)]
    plan = planner.plan(
        replace(site, nodes=tuple(nodes)), 2, links=links, tolerance=tolerance, time_limit_s=0
    )
    assert survives(plan)
    assert planner.verify(plan)
    rng, verdicts = random.Random(1), set()
    for _ in range(20):
        node = rng.choice([node for node in plan.nodes if node.routes])
        edited = changed(plan, node.id, routes=tuple(rng.choices(node.sends_to, k=2)))
        # Over two-way links `verify` also asks two sound routes of each relay that a packet may pass.
        stricter = (links, tolerance) == ("two-way", "partial") and survives(edited)
        assert planner.verify(edited).holds == survives(edited) or stricter
        verdicts.add(survives(edited))
    assert verdicts == {True, False}

    assert changed_nodes(plan, planner.repair(plan, time_limit_s=0)) == []
    for dead in (plan.added_relays[0].id, plan.nodes[1].id):
        assert survives(check(planner.repair(plan, dead=[dead], time_limit_s=0)))


@pytest.mark.parametrize(
    ("node_id", "routes", "problem"),
    [
        ("s2", ("s1", "s1"), "a route of 's1' never reaches a gateway"),
        ("s2", ("s1",), "'s2' needs a route in each of two trees, but has 1"),
        ("s1", ("gw", "s4"), "'s1' routes through 's4', but has no sound link to it"),
        ("s1", ("gw", "ghost"), "'s1' routes through 'ghost', but has no sound link to it"),
        ("gw", ("s1", "R1"), "'gw' is a gateway, but has routes"),
        ("R1", ("gw", "gw"), None),
    ],
)
def test_verify_names_a_wrong_route(node_id, routes, problem):
    plan = changed(routed_ring_plan(), node_id, routes=routes)
    assert planner.verify(plan).problems[:1] == ((problem,) if problem else ())
    assert all({*config.routes} <= {*config.next_hops} for config in mote_configs(plan).values())


def test_both_routes_may_not_end_at_one_of_several_gateways():
    plan = changed(changed(routed_ring_plan(), "s3", role="gateway", routes=()), "s1", routes=("gw", "gw"))
    assert planner.verify(plan).problems == ("both routes of 's1' fail with the loss of 'gw'",)


def test_each_node_starts_the_shorter_way_round():
    plan = with_routes(ring_plan(7))
    starts = [config.routes[config.first_tree] for config in mote_configs(plan).values() if config.routes]
    assert starts == [1, 2, 3, 6, 7, 1]
    assert loads(plan) == loads(ring_plan(7)) == {"gw": 6, "s1": 2, "s2": 1, "s5": 1, "R1": 2}


@pytest.mark.parametrize(("near", "far"), [("b", "c"), ("c", "b")])
def test_the_stronger_of_two_links_is_taken(near, far):
    places = {"gw": (0, 0), "a": (0, 50), near: (0, -50), far: (50, -50), "s": (-40, 0)}
    tables = {"gw": "abc", "a": ["gw", "s"], "b": ["gw", "s"], "c": ["gw", "s"], "s": "abc"}
    plan = ring_plan(ids=tables)
    for name, table in tables.items():
        plan = changed(plan, name, position=places[name], range_m=120, sends_to=(*table,), hears=(*table,))
    assert set(with_routes(plan).node("s").routes) == {"a", near}


def test_plans_that_need_no_routes_or_did_without_get_none():
    ring, stored = ring_plan(), planner.read_plan(FIXTURES / "plan-v1.json")
    single = replace(ring, requirement=replace(ring.requirement, k=1))
    for plan in (
        with_routes(single),
        with_routes(changed(ring, "gw", role="sensor")),
        planner.repair(stored),
    ):
        assert not any(node.routes for node in plan.nodes)
        assert planner.verify(plan)


def test_verify_gives_the_depth():
    def depth(plan, *without):
        verdict = planner.verify(plan, without)
        return verdict.hops, verdict.hops_after_failure

    ring = ring_plan(8)
    assert depth(ring) == (4, 6)
    assert depth(ring, "s1") == (6, None)
    assert depth(changed(ring, "s4", role="gateway")) == (2, 3)
    assert depth(changed(ring, "gw", role="sensor")) == (None, None)
