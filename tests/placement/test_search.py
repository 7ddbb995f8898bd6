import json
import math
from dataclasses import replace

import numpy as np
import pytest

import planner
from planner import InputError
from planner.placement import solve
from planner.placement.search import improve
from tests.planning import added, check, checked_plan, each_problem, scattered, site_of
from tests.support import ROOT

EXACT = {"margin": 0, "min_separation_m": 0}


@each_problem
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_plans_survive_every_set_of_failures(links, tolerance, dimensions):
    for k, count in [(1, 9), (2, 12), (3, 8), (4, 5)]:
        site = scattered([k, dimensions], count, (3000, 1100, 800, 700)[dimensions - 1], dimensions)
        assert added(checked_plan(site, k, links=links, tolerance=tolerance, relay_range_m=350))


@each_problem
def test_never_more_relays_than_the_paper_even_with_no_time(links, tolerance):
    for seed in range(6):
        site, options = (
            scattered(seed, 8, 1300),
            {"links": links, "tolerance": tolerance, "relay_range_m": 350, **EXACT},
        )
        assert added(checked_plan(site, time_limit_s=0, **options)) <= added(
            planner.plan(site, algorithm="paper", **options)
        )


def test_the_papers_plan_wins_when_it_is_smaller(monkeypatch):
    wasteful_m = np.array([[x, 1.0] for x in range(10, 300, 10)])
    monkeypatch.setattr(solve, "improve", lambda *_: wasteful_m)
    assert added(checked_plan(site_of((0, 0), (300, 0)), 1, **EXACT)) == 2


@each_problem
@pytest.mark.parametrize(
    ("rows", "k", "relays"),
    [
        ([(0, 0)], 3, 0),
        ([(0, 0), (50, 0)], 1, 0),
        ([(0, 0), (50, 0)], 3, 2),  # the direct link counts as one path
        ([(0, 0), (150, 0)], 3, 3),
        ([(7, 7)] * 3, 4, 2),
        ([(7, 7)] * 40, 2, 0),
        ([(0, 0)] * 3 + [(170, 0)] * 3, 2, 2),
    ],
)
def test_few_sensors_and_sensors_on_one_spot(links, tolerance, rows, k, relays):
    plan = checked_plan(site_of(*rows), k, links=links, tolerance=tolerance)
    assert (added(plan), plan.lower_bound) == (relays, relays)


def test_hops_exactly_as_long_as_the_range():
    plan = checked_plan(site_of((0.1, 0.2), (600.1, 800.2)), 1, margin=0)
    assert (added(plan), plan.lower_bound, plan.slack_m) == (9, 9, 0)


def test_three_far_sensors_meet_at_a_junction():
    corners = [
        (580 * math.cos(turn * math.tau / 3), 580 * math.sin(turn * math.tau / 3)) for turn in range(3)
    ]
    assert added(checked_plan(site_of(*corners), 1, margin=0)) == 16  # two sides of the triangle take 20


def test_far_from_the_origin():
    site = scattered(3, 12)
    far = replace(
        site, nodes=tuple(replace(n, position=(n.position[0] + 5e5, n.position[1] + 6e6)) for n in site.nodes)
    )
    assert added(checked_plan(far, 3)) == added(checked_plan(site, 3))


def test_relays_stay_within_the_heights_of_the_site():
    plan = checked_plan(site_of((0, 0, 2), (300, 0, 2), (0, 250, 3)), 3)
    assert all(2 <= relay.position[2] <= 3 for relay in plan.added_relays)


@pytest.mark.parametrize("links", ["two-way", "one-way"])
def test_the_best_known_counts_on_the_papers_sites(links, full_effort):
    for entry in json.loads((ROOT / "benchmarks" / "relay-counts.json").read_text()):
        site = site_of(*(((x, y), "sensor", range_m) for x, y, range_m in entry["targets"]))
        for case in entry["cases"]:
            if (case["links"], case["tolerance"], case["floor"]) == (links, "full", case["best_known"]):
                plan = planner.plan(site, case["k"], links=links, relay_range_m=entry["relay_range"], **EXACT)
                assert added(plan) == plan.lower_bound == case["best_known"]


@each_problem
def test_windows_improve_a_site_larger_than_one_of_them(links, tolerance):
    site, options = scattered(1, 220, 5200), {"links": links, "tolerance": tolerance, "relay_range_m": 350}
    assert added(checked_plan(site, **options)) < 0.85 * added(planner.plan(site, time_limit_s=0, **options))


def test_one_seed_gives_one_plan_on_any_number_of_threads(monkeypatch):
    site = scattered(2, 40, 3500)
    first = planner.plan(site, seed=5)
    pool = improve.ThreadPoolExecutor
    monkeypatch.setattr(improve, "ThreadPoolExecutor", lambda _: pool(1))
    assert planner.plan(site, seed=5) == first
    assert planner.plan(site, seed=6) != first


def test_the_search_stops_at_the_lower_bound_and_when_asked():
    seen = []
    plan = planner.plan(scattered(0, 12), time_limit_s=1e6, progress=seen.append)
    assert added(plan) == plan.lower_bound > 0
    seen.clear()
    check(
        planner.plan(
            scattered(2, 40, 3500), time_limit_s=1e6, progress=seen.append, stop=lambda: len(seen) > 9
        )
    )
    assert any(progress.relays for progress in seen)


def test_slack_is_shared_evenly_along_a_chain():
    plan = checked_plan(site_of((0, 0), (240, 0)), 1, margin=0)
    assert plan.slack_m == pytest.approx(20, abs=0.2)
    assert [relay.position for relay in plan.added_relays] == [
        pytest.approx((x_m, 0), abs=3) for x_m in (80, 160)
    ]


def test_a_lone_relay_stands_at_the_centre_of_the_smallest_circle():
    plan = checked_plan(site_of((-60, 0), (60, 0), (0, 90)), 1, margin=0)
    assert plan.added_relays[0].position == pytest.approx((0, 25), abs=0.5)
    assert plan.slack_m == pytest.approx(35, abs=0.2)


@each_problem
def test_relays_may_all_stray_as_far_as_the_plan_says(links, tolerance):
    plan, rng = (
        checked_plan(scattered(4, 15, 1800), links=links, tolerance=tolerance, relay_range_m=350),
        np.random.default_rng(0),
    )
    assert min(relay.stray_m for relay in plan.added_relays) >= plan.slack_m / 2 - 0.001 > 0
    for _ in range(20):
        spot = {
            n.id: n.position + (n.stray_m or 0) * np.array([np.cos(a := rng.uniform(0, 7)), np.sin(a)])
            for n in plan.nodes
        }
        lost = {
            (a, b)
            for a, b in plan.table_links()
            if math.dist(spot[a], spot[b]) > 0.9 * plan.node(a).range_m + 1e-6
        }
        lost |= {(b, a) for a, b in lost if links == "two-way"}
        nodes = tuple(
            replace(
                n,
                position=tuple(spot[n.id]),
                added=False,
                routes=(),
                sends_to=tuple(b for b in n.sends_to if (n.id, b) not in lost),
                hears=tuple(a for a in n.hears if (a, n.id) not in lost),
            )
            for n in plan.nodes
        )
        check(replace(plan, nodes=nodes, lower_bound=0))


@pytest.mark.parametrize("algorithm", ["search", "paper"])
def test_a_range_in_kilometres_is_refused(algorithm):
    with pytest.raises(InputError, match=r"about [\d,]+ relays.*in metres"):
        planner.plan(scattered(0, 30, 50_000, ranges_m=(0.3, 0.3)), algorithm=algorithm)


@pytest.mark.parametrize(
    "options",
    [
        {"k": 0},
        {"k": 17},
        {"k": 1.5},
        {"margin": 1},
        {"margin": math.nan},
        {"links": "both"},
        {"seed": -1},
        {"min_separation_m": -1},
        {"time_limit_s": math.inf},
        {"relay_range_m": 0},
        {"algorithm": "best"},
        {"spanning": "exact"},
        {"max_hops": 0},
        {"pan_id": 0xFFFF},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(InputError):
        planner.plan(scattered(0, 4), **options)


def test_a_site_with_a_sensor_moved_stays_the_network_of_the_plan_that_it_replaces(tmp_path):
    before = planner.plan(site_of((0, 0), (50, 0), (0, 50)), pan_id=7)
    planner.write_plan(before, tmp_path / "plan.json")
    moved, other = site_of((0, 0), (50, 0), (0, 50.2)), site_of((1, 0), (51, 0), (0, 50))
    for replaces in (before, tmp_path / "plan.json"):
        assert planner.plan(moved, replaces=replaces).network == before.network
    assert planner.plan(other, replaces=before).network.id != before.network.id
    assert planner.plan(moved, replaces=before, network="north").network.id != before.network.id
