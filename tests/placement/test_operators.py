"""Each operator of the search alone, on cases small enough to work out by hand. Ranges are 100 m."""

import importlib
import math
import pkgutil
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import planner
from planner import Ground, Shape
from planner.graph.adjacency import build_graph
from planner.graph.arrays import floats, ints, pairs
from planner.graph.flow import OFF, PLAIN
from planner.model import RelayKind, Requirement
from planner.placement import compile_ahead
from planner.placement.bypass import bypass_full_tables
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.prune import border_of, new_subgraph, prune
from planner.placement.search import candidates, effort, improve, start
from planner.placement.search.discs import anneal, spots, springs, topology
from planner.placement.search.discs.window import Layout, cut_window
from planner.placement.slack import maximize_slack
from tests.planning import box, site_of


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def uncompiled(monkeypatch):
    """Python cannot call the kernels' inner functions once they are compiled, so take their source."""
    # Import them all first: a module imported later would keep the plain functions for good.
    modules = [
        importlib.import_module(found.name)
        for package in (planner.graph, planner.radio, planner.placement)
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    for module in modules:
        for key, value in list(vars(module).items()):
            if hasattr(value, "py_func"):
                monkeypatch.setattr(module, key, value.py_func)
    with np.errstate(over="ignore"):
        yield


def problem_of(*rows, k=1, ground=None, table_size=16, **requirement):
    requirement = Requirement(k, **{"margin": 0, "min_separation_m": 0} | requirement)
    relay = RelayKind(100.0, table_size=table_size)
    return Problem.build(site_of(*rows).nodes, requirement, relay, ground or Ground())


def on_line(*xs_m):
    return floats([(x_m, 0) for x_m in xs_m])


def window_of(problem, relays_m, rng):
    layout = Layout.of(problem, floats(relays_m))
    return cut_window(layout, spots.Space.of(problem), layout.fixed + layout.tags, 12, rng)


def chosen_links(task):
    t = task.window.topology
    count = t.fixed + len(task.tags)
    size = topology.choose_links(t, task.window.trial, count, task.window.demands_with[count], 0.0, True)
    return np.sort(task.frame.metres(task.window.trial)[t.links[:size], 0], axis=1).round().tolist()


def springs_of(ends, limits, outlines=None):
    """Two fixed nodes and one relay."""
    made = springs.new_springs(
        2, 3, len(ends), 1e-8, floats([[-9, -9], [9, 9]]), outlines or springs.open_ground()
    )
    made.ends[:], made.limit[:] = ends, limits
    return made


@pytest.mark.parametrize(("gap", "excess"), [(1.9, 0), (2.5, 0.5)])
def test_springs_leave_only_the_length_that_cannot_fit(uncompiled, gap, excess):
    at = floats([(0, 0), (gap, 0), (0.2, 0.9)])
    found = springs.minimize_excess(springs_of([(0, 2), (1, 2)], 1), at, 3, 2, 2, 0.0, 20)
    assert found == pytest.approx(excess, abs=1e-3)
    assert at[:2].tolist() == [[0, 0], [gap, 0]]
    assert max(math.dist(at[2], end) for end in at[:2]) <= 1 + excess / 2 + 1e-3


def test_springs_part_nodes_on_one_spot(uncompiled):
    at = floats([(0, 0), (1, 0), (0, 0)])
    assert springs.minimize_excess(springs_of([(1, 2), (0, 2)], [1, 0.3]), at, 3, 1, 2, 0.0, 20) == 0
    assert math.dist(at[0], at[2]) >= 0.3 - 1e-6


def test_springs_pull_links_clear_of_a_wall(uncompiled):
    outlines = springs.Outlines(False, np.empty((0, 4)), floats([(0.5, -3, 0.5, 0.2)]))
    at = floats([(0, 0), (1.2, 0), (0.7, 0.2)])
    assert springs.minimize_excess(springs_of([(0, 2), (1, 2)], 1, outlines), at, 3, 2, 2, 0.01, 20) == 0
    assert at[2, 1] * 0.5 / at[2, 0] > 0.2  # the height at which the first link passes the wall


@pytest.mark.parametrize(("point", "move"), [((1, 1), (0, 0)), ((3, 1), (-1, 0)), ((-1, -2), (1, 2))])
def test_the_shortest_way_into_a_zone(uncompiled, point, move):
    square = floats([(0, 0, 2, 0), (2, 0, 2, 2), (2, 2, 0, 2), (0, 2, 0, 0)])
    assert springs.way_inside(square, *point) == pytest.approx(move)


def test_the_generator_is_uniform(uncompiled):
    state = np.ones(1, np.int64)
    counts = np.bincount([topology.below(state, 4) for _ in range(2000)])
    assert counts.tolist() == pytest.approx([500] * 4, abs=70)


def test_links_cross_each_cut_where_it_is_narrowest(uncompiled, rng):
    task = window_of(problem_of((0, 0), (290, 0)), on_line(95, 195), rng)
    task.window.trial[2:4] = task.frame.local(on_line(60, 210))
    assert sorted(chosen_links(task)) == [[0, 60], [60, 210], [210, 290]]


def test_needless_links_are_dropped_longest_first(uncompiled, rng):
    task = window_of(problem_of((0, 0), (140, 0)), on_line(50, 90), rng)
    assert sorted(chosen_links(task)) == [[0, 50], [50, 90], [90, 140]]


@pytest.mark.parametrize(("relays", "excess"), [(2, 0), (1, 0.9)])
def test_a_trial_costs_the_length_that_is_missing(uncompiled, rng, relays, excess):
    window = window_of(problem_of((0, 0), (290, 0)), on_line(95, 195), rng).window
    window.trial[2:4] += 0.3
    assert anneal.evaluate(window, 2 + relays, math.inf) == pytest.approx(excess, abs=0.02)


@pytest.mark.parametrize("wanted", [4, 5])
def test_moves_change_relays_alone_and_give_no_more_than_wanted(uncompiled, rng, wanted):
    window = window_of(problem_of((0, 0), (290, 0)), on_line(70, 140, 210), rng).window
    counts = []
    for _ in range(40):
        window.trial[:] = window.best
        counts.append(anneal.move(window, 5, wanted, True))
        assert (window.trial[:2] == window.best[:2]).all()
        assert np.isfinite(window.trial).all()
        assert (window.trial != window.best).any() or wanted < 5
    assert max(counts) == wanted


def test_the_search_goes_on_while_it_gains():
    budget = effort.Budget(100, 0, 2, 1.0)
    budget.spent = idle = round(0.2 * effort.search_steps(100))
    assert budget.used > 1
    budget.gained(99)
    assert budget.used < 1
    budget.spent = 5 * idle
    budget.gained(98)
    assert budget.used >= 1


def test_the_search_is_shorter_where_the_bound_leaves_little_room():
    wide, narrow = effort.Budget(100, 80, 2, 1.0), effort.Budget(100, 99, 2, 1.0)
    wide.spent = narrow.spent = 1000
    assert narrow.used > wide.used


@pytest.mark.parametrize(("cores", "compiles", "others"), [(2, 0, 0), (1, 1, 0), (2, 2, 1)])
def test_another_process_compiles_only_when_this_one_must(monkeypatch, tmp_path, cores, compiles, others):
    ran, at_exit = tmp_path / "ran", []
    ran.touch()
    monkeypatch.setattr(compile_ahead, "_SMALL_PLAN", f"import planner; open({str(ran)!r}, 'a').write('x')")
    monkeypatch.setattr(
        compile_ahead, "_run_one_window", lambda: [numba.njit(lambda: 1)() for _ in range(compiles)]
    )
    monkeypatch.setattr(compile_ahead.os, "cpu_count", lambda: cores)
    monkeypatch.setattr(compile_ahead, "atexit", SimpleNamespace(register=at_exit.append))
    compile_ahead.compile_ahead.__wrapped__()
    for end in at_exit:  # it waits first
        end()
    assert ran.read_text() == "x" * others


def test_the_window_that_is_compiled_ahead_is_of_the_kind_that_searches_use(rng):
    compile_ahead._run_one_window()
    window_of(problem_of((0, 0), (290, 0)), [(95, 0), (190, 0)], rng).run(0, 100)
    assert len(anneal.anneal.signatures) == 1


def test_annealing_straightens_a_detour(rng):
    problem = problem_of((0, 0), (290, 0))
    relays_m = window_of(problem, [(20, 90), (100, 130), (190, 130), (270, 90)], rng).run(0, 20_000)
    assert len(relays_m) == 2
    assert problem.holds(relays_m)


def test_a_layout_takes_only_a_valid_replacement():
    problem = problem_of((0, 0), (250, 0), min_separation_m=5, ground=Ground(keep_out=(box(88, -2, 92, 2),)))
    layout = Layout.of(problem, on_line(80, 170))
    assert layout.replaced(ints([0]), on_line(75)).relays_m.tolist() == [[170, 0], [75, 0]]
    assert layout.replaced(ints([0]), on_line(60)) is None  # out of range
    assert layout.replaced(ints([0]), on_line(90)) is None  # in the zone
    assert layout.replaced(ints([0]), on_line(75, 77)) is None  # too close
    assert layout.replaced(ints([0]), on_line(75), slack_m=10) is None


def test_pruning_keeps_what_the_paths_need():
    problem = problem_of((0, 0), (250, 0), tolerance="partial")
    link_model = problem.with_relays(on_line(40, 80, 170, 210))
    subgraph = new_subgraph(problem, build_graph(6, link_model.arcs(1)))
    assert sorted(border_of(subgraph, ints([3]))) == [0, 1]
    prune(subgraph, ints([2, 3, 4, 5]), OFF)
    assert subgraph.flow.rank[2:].tolist() == [OFF, PLAIN, PLAIN, OFF]


def test_a_pool_switches_on_the_fewest_spots_or_names_the_unserved():
    problem = problem_of((0, 0), (-50, 0), (290, 0))
    pool = candidates.Pool(problem, problem.with_relays(on_line(50, 95, 140, 195, 240)))
    pool.begin(np.zeros(5, bool))
    assert pool.relays_m.tolist() == [[95, 0], [195, 0]]
    with pytest.raises(candidates.Unserved) as unserved:
        candidates.Pool(problem, problem.with_relays(on_line(95))).begin(np.zeros(1, bool))
    assert unserved.value.nodes.tolist() == [2]


def test_rebuilding_a_pool_finds_what_pruning_cannot(rng):
    problem = problem_of((0, 0), (290, 0))
    pool = candidates.Pool(problem, problem.with_relays(on_line(70, 145, 220, 95, 195)))
    pool.begin(np.arange(5) < 3)
    assert len(pool.pruned(rng).used) == 3
    assert candidates.improve_pool(pool, 2, Control(), rng).tolist() == [[95, 0], [195, 0]]


def test_lanes_of_a_chain_keep_apart_and_carry_a_path_each(rng):
    problem = problem_of((0, 0), (270, 0), k=2, min_separation_m=3)
    relays_m = spots.chains(problem, pairs([(0, 1)]), floats([2]), 2, rng)
    assert len(relays_m) == 4
    assert len(candidates.too_close(relays_m, 3)) == 0
    assert problem.holds(relays_m)


def test_the_first_plan_goes_around_a_wall(rng):
    problem = problem_of(
        (0, 0), (150, 0), ground=Ground(obstacles=(Shape("line", (((75, -90), (75, 90)),)),))
    )
    assert problem.holds(start.first_relays(problem, spots.Space.of(problem), Control(), rng))


def test_a_skeleton_drops_chains_and_moves_its_junction_to_the_steiner_point():
    positions_m = floats([(-100, 0), (100, 0), (0, 300), (20, 20), (10, 160)])
    junctions_m, edges = start.skeleton(3, positions_m, pairs([(0, 3), (1, 3), (3, 4), (4, 2)]))
    assert junctions_m.tolist() == [pytest.approx([0, 100 / math.sqrt(3)], abs=0.1)]
    assert sorted(np.sort(edges).tolist()) == [[0, 3], [1, 3], [2, 3]]


def test_slack_goes_to_the_weakest_links_and_then_to_the_others():
    problem = problem_of((0, 0), (190, 0), (310, 0))
    links = pairs([(0, 3), (3, 1), (1, 4), (4, 2)])
    moved_m = maximize_slack(problem, spots.Space.of(problem), on_line(91, 215), links)
    assert problem.with_relays(moved_m).slack_m(links).tolist() == pytest.approx([5, 5, 40, 40], abs=0.2)


def test_rearranging_gives_a_tight_chain_the_relay_that_another_can_spare(rng):
    problem = problem_of((0, 0), (199, 0), (309, 0))
    links = pairs([(0, 3), (3, 1), (1, 4), (4, 5), (5, 2)])
    found_m = improve.rearrange(
        problem, spots.Space.of(problem), on_line(99.5, 235, 270), links, Control(), rng
    )
    assert problem.holds(found_m)
    assert len(found_m) <= 3
    assert Layout.of(problem, found_m).replaced(ints([0, 1, 2]), found_m, slack_m=5) is not None


def test_a_bypass_takes_links_off_a_full_table(rng):
    problem = problem_of((-90, 0), (90, 0), (0, 90), (0, -90), table_size=3)
    star = pairs([(sensor, 4) for sensor in range(4)])
    relays_m, links = bypass_full_tables(problem, spots.Space.of(problem), on_line(0), star, rng)
    assert np.bincount(links.ravel())[4:].max() <= 3
    assert problem.holds_on(build_graph(4 + len(relays_m), np.concatenate([links, links[:, ::-1]])))
