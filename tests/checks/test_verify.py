from dataclasses import replace

import numpy as np
import pytest

import planner
from planner import Ground, InputError, Mount, Requirement, Shape
from planner.checks.cuts import single_points_of_failure
from planner.model import Evidence, MeasuredLink
from tests import oracle
from tests.planning import box
from tests.sample_plans import changed
from tests.support import FIXTURES, ring_plan

RELAY_M = ring_plan().node("R1").position


def test_a_ring_holds_for_two_and_names_a_cut_for_three():
    assert planner.verify(ring_plan()) == planner.Verdict(True, 2)
    verdict = planner.verify(ring_plan(requirement=Requirement(k=3)))
    assert not verdict
    assert verdict.paths == len(verdict.cut.nodes) == 2
    arcs = {node.id: node.sends_to for node in ring_plan().nodes}
    assert verdict.cut.dst not in oracle.reachable(arcs, verdict.cut.src, verdict.cut.nodes)


@pytest.mark.parametrize(
    ("plan", "problem"),
    [
        (changed(ring_plan(), "s2", position=(-60, 60)), "m long, but its sender reaches 54 m"),
        (changed(ring_plan(), "s2", range_m=55.0), "reaches 49.5 m"),
        (changed(ring_plan(), "s2", hears=("s1",)), "'s3' sends to 's2', whose table does not hear it"),
        (changed(ring_plan(), "s2", sends_to=("s1",)), "has no way back"),
        (changed(ring_plan(), "s2", table_size=1), "'s2' has 2 neighbours, but its table holds 1"),
        (ring_plan(requirement=Requirement(min_separation_m=51)), "'R1' is 50 m from"),
        (ring_plan(requirement=Requirement(max_hops=2)), "'s3' is more than 2 hops"),
        (ring_plan(ground=Ground(keep_out=(box(20, -50, 30, -40),))), "'R1' is in a keep-out zone"),
        (ring_plan(ground=Ground(allowed=(box(0, 0, 9, 9),))), "'R1' is outside the allowed area"),
        (ring_plan(ground=Ground(mounts=(Mount("pole", (0, 0)),))), "'R1' is not on a mount"),
        (ring_plan(ground=Ground(obstacles=(Shape("line", (((0, 0), (0, 99)),)),))), "crosses an obstacle"),
        (
            ring_plan(ground=Ground(obstacles=(Shape("line", (((0, 0), RELAY_M),)),))),
            "'R1' stands on an obstacle",
        ),
        (ring_plan(evidence=Evidence((MeasuredLink("s1", "s2", False, 0.1),))), "failed its survey"),
    ],
)
def test_each_broken_rule_is_named(plan, problem):
    verdict = planner.verify(plan)
    assert not verdict.holds
    assert problem in "\n".join(verdict.problems)


def test_only_the_tables_count_not_the_links_that_could_exist():
    plan = replace(ring_plan(), nodes=tuple(replace(node, range_m=500.0) for node in ring_plan().nodes))
    plan = changed(
        changed(plan, "s1", sends_to=("gw",), hears=("gw",)), "s2", sends_to=("s3",), hears=("s3",)
    )
    assert planner.verify(plan).paths == 1


def test_a_measured_link_counts_beyond_the_range():
    plan = changed(ring_plan(), "s2", range_m=10.0)
    assert not planner.verify(plan)
    good = tuple(MeasuredLink("s2", other, True, 1.0) for other in ("s1", "s3"))
    assert planner.verify(replace(plan, evidence=Evidence(good)))


def test_a_relay_on_its_mount_holds():
    assert planner.verify(ring_plan(ground=Ground(mounts=(Mount("pole", RELAY_M),))))


def test_without_says_who_is_cut_off():
    assert planner.verify(ring_plan(8), ["s1"]).holds
    assert planner.verify(ring_plan(8), ["s1"]).paths == 1
    verdict = planner.verify(ring_plan(8), ["s1", "s4"])
    assert (verdict.holds, verdict.cut_off) == (False, ("s2", "s3"))
    with pytest.raises(InputError, match="did you mean 's1'"):
        planner.verify(ring_plan(), ["s11"])


def test_paths_go_both_ways_round_a_ring():
    assert planner.disjoint_paths(ring_plan(), "gw", "s2") == [
        ["gw", "s1", "s2"],
        ["gw", "R1", "s4", "s3", "s2"],
    ]


@pytest.mark.parametrize("tolerance", ["full", "partial"])
def test_single_points_of_failure_match_removing_each_node(tolerance):
    plan, rng = (
        ring_plan(7, requirement=Requirement(links="one-way", tolerance=tolerance)),
        np.random.default_rng(1),
    )
    ids = list(plan.index)
    covered = ids if tolerance == "full" else ids[:-1]
    for _ in range(60):
        arcs = {a: [b for b in ids if a != b and rng.random() < 0.35] for a in ids}

        def joined(removed, arcs=arcs):
            reach = {a: oracle.reachable(arcs, a, removed) for a in covered if a not in removed}
            return {(a, b) for a in reach for b in reach if b in reach[a] and a in reach[b]}

        expected = [n for n in ids if {pair for pair in joined(()) if n not in pair} - joined((n,))]
        assert single_points_of_failure(plan, [(a, b) for a in ids for b in arcs[a]]) == expected


def test_lat_and_lon_must_agree_with_the_position():
    plan = planner.read_plan(FIXTURES / "plan-v1.json")
    moved = changed(plan, "silo", lat=plan.node("silo").lat + 0.001)
    assert planner.verify(moved).problems == ("the lat and lon of 'silo' lie 111.177 m from its position",)
