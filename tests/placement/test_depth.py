"""Shallow networks by preference, and a limit on the hops after a failure."""

from dataclasses import replace

import numpy as np
import pytest

import planner
from planner import Ground, InputError, Mount, NoPlanError
from planner.graph.arrays import pairs
from planner.graph.shallow import depth_limit, shortcuts
from tests.planning import added, box, check, checked_plan, each_problem, scattered, site_of


def circle(count, gateways=(0,)):
    """Nodes 80 m apart, each in reach of its two neighbours alone."""
    radius_m = 40 / np.sin(np.pi / count)
    angles = np.arange(count) * 2 * np.pi / count
    spots_m = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    return site_of(*((tuple(p), "gateway" if i in gateways else "sensor") for i, p in enumerate(spots_m)))


def depth(plan):
    verdict = planner.verify(plan)
    return verdict.hops, verdict.hops_after_failure


@each_problem
def test_a_limit_after_a_failure_is_kept(links, tolerance):
    options = {"links": links, "tolerance": tolerance}
    assert depth(checked_plan(circle(14), **options)) == (7, 12)
    assert added(checked_plan(circle(14), max_hops_after_failure=12, **options)) == 0
    plan = checked_plan(circle(14), max_hops_after_failure=9, **options)
    assert 1 <= plan.lower_bound <= added(plan) <= 6
    site = scattered(3, 14, 1700)
    loose = depth(checked_plan(site, relay_range_m=400, **options))[1]
    checked_plan(site, relay_range_m=400, max_hops_after_failure=loose - 1, **options)


@each_problem
def test_on_mounts_and_among_zones(links, tolerance):
    options = {"links": links, "tolerance": tolerance, "max_hops_after_failure": 9}
    spots_m = np.random.default_rng(0).uniform(-260, 260, (160, 2)).tolist()
    mounts = tuple(Mount(f"m{i}", tuple(spot_m)) for i, spot_m in enumerate(spots_m))
    assert added(checked_plan(circle(14), ground=Ground(mounts=mounts), **options))
    ground = Ground(keep_out=(box(-50, -50, 50, 50),), obstacles=(box(60, 60, 90, 90),))
    assert added(checked_plan(circle(14), ground=ground, **options))


def test_either_of_two_gateways_may_fail():
    site = circle(14, gateways=(0, 7))
    assert depth(checked_plan(site, max_hops_after_failure=6)) == (3, 6)
    assert added(checked_plan(site, max_hops_after_failure=5, k=3))


def test_a_limit_as_tight_as_the_straight_line():
    site = site_of(((0, 0), "gateway"), (430, 0))
    assert added(checked_plan(site, tolerance="partial", max_hops_after_failure=5)) == 8


@pytest.mark.parametrize(
    ("site", "options", "error", "words"),
    [
        (circle(6), {"k": 1}, InputError, "use -k 2 or more, or --max-hops"),
        (circle(6, ()), {}, InputError, "--max-hops-after-failure counts hops to a gateway"),
        (circle(6), {"algorithm": "paper"}, InputError, "know no zones"),
        (circle(6), {"max_hops_after_failure": 0}, InputError, "the hop limit after a failure"),
        (circle(14), {"min_separation_m": 0}, NoPlanError, r"in the way: .*\(--max-hops-after-failure 3\)"),
    ],
)
def test_limits_that_cannot_be_met_are_explained(site, options, error, words):
    with pytest.raises(error, match=words):
        planner.plan(site, **{"max_hops_after_failure": 3} | options)


def test_verify_validate_and_repair_hold_a_plan_to_its_limit(read):
    ring = planner.plan(circle(14))
    tight = replace(ring, requirement=replace(ring.requirement, max_hops_after_failure=11))
    (problem,) = planner.verify(tight).problems
    assert problem == "'c' is 12 hops from a gateway after the loss of 'b', and the limit is 11 hops"
    measured = read("src,dst,sent,received", *(f"{a},{b},100,100" for a, b in ring.table_links()))
    assert planner.validate(ring, measured)
    found = planner.validate(tight, measured)
    assert (found.holds, found.too_deep_after_failure) == (False, problem)
    mended = check(planner.repair(tight, found))
    assert added(check(planner.repair(mended, dead=[mended.added_relays[0].id]))) >= 1


def test_shortcuts_are_few_and_the_best():
    gateway, covered = np.arange(7) == 0, np.ones(7, bool)
    chain = pairs([(i, i + 1) for i in range(6)])
    others = pairs([(0, 2), (1, 3), (2, 4), (4, 6), (0, 6)])
    assert shortcuts(chain, others, True, depth_limit(gateway, covered, 4, None)).tolist() == [[0, 2], [2, 4]]
    assert len(shortcuts(chain, others, True, depth_limit(gateway, covered, 6, None))) == 0


def test_small_tables_keep_the_short_routes():
    rows = [((10.0 * i, 0), "sensor" if i else "gateway") for i in range(120)]
    assert depth(checked_plan(site_of(*rows), table_size=4))[0] <= 21  # the strongest links alone give 60


def test_at_equal_counts_the_shallower_network_wins(monkeypatch, full_effort):
    rng = np.random.default_rng(2)
    site = site_of(((650, 650), "gateway"), *map(tuple, rng.uniform(0, 1300, (100, 2))))
    shallow = depth(planner.plan(site))[0]
    monkeypatch.setattr("planner.placement.problem._MODEST_HOPS", 1000)
    assert shallow <= 22 < depth(planner.plan(site))[0]


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (34, None),
        (35, "after one failure, a node can be 33 hops from a gateway, too many for TSCH (32); add"),
        (70, "hop limit (64); add a gateway, or plan with --max-hops-after-failure 32"),
    ],
)
def test_a_deep_network_is_warned_of(count, words):
    notes = []
    planner.plan(circle(count), note=notes.append)
    warnings = [note for note in notes if "hops from a gateway" in note]
    assert len(warnings) == bool(words)
    assert all(words in warning for warning in warnings)
