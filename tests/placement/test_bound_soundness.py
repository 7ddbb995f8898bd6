"""No bound passes the best plan that brute force finds, nor a network that is known to hold."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from planner.graph.arrays import pairs
from planner.model import Ground, Mount, RelayKind, Requirement
from planner.placement.bound import lower_bound
from planner.placement.bound.moats import Levels
from planner.placement.bound.needs import Needs
from planner.placement.bound.outlines import corners
from planner.placement.bound.packing import moat_bound
from planner.placement.control import Control
from planner.placement.exact import solve_on_mounts
from planner.placement.problem import Problem
from tests import oracle
from tests.planning import box, each_problem, scattered, site_of


def holds(problem, relays_m):
    model = problem.with_relays(relays_m)
    arcs = {node: [] for node in range(len(model))}
    for src, dst in model.arcs(problem.k).tolist():
        arcs[src].append(dst)
    return oracle.survives(arcs, np.flatnonzero(problem.covered(len(model))).tolist(), problem.k)


@each_problem
def test_never_above_the_brute_force_optimum(links, tolerance):
    tried = exact = 0
    for seed in range(16):
        rng, dimensions = np.random.default_rng(seed), 2 + seed % 2
        nodes = list(scattered(seed, 4, 100, dimensions, (20, 50)).nodes)
        nodes[3] = replace(nodes[3], role="relay" if seed % 3 else "sensor")
        spots_m = rng.uniform(10, 90, (7, dimensions))
        ground = Ground(keep_out=(box(40, 40, 50, 60),)) if seed % 4 == 0 else Ground()
        need = Requirement(1 + seed // 2 % 2, links, tolerance, margin=0, min_separation_m=0)
        free = Problem.build(nodes, need, RelayKind(55), ground)
        odd = {("good", "failed", "stretched")[seed % 3]: pairs([(0, 1), (1, 0)]), "stretch": 1.5}
        free = replace(free, link_model=replace(free.link_model, **odd))
        spots_m = spots_m[free.on_open_ground(spots_m)]
        sets = (list(each) for size in range(6) for each in combinations(range(len(spots_m)), size))
        fewest = next((len(each) for each in sets if holds(free, spots_m[each])), None)
        if fewest is not None:
            mounts = tuple(Mount(f"m{i}", tuple(spot)) for i, spot in enumerate(spots_m.tolist()))
            mounted = replace(free, ground=replace(ground, mounts=mounts))
            proven, used = solve_on_mounts(mounted, 99, Control())
            assert max(proven, *(lower_bound(each, 99, Control()) for each in (free, mounted))) <= fewest
            assert used is None or holds(free, spots_m[used])
            tried, exact = tried + 1, exact + (proven == fewest)
    assert tried >= 4
    assert exact >= tried / 2


def test_no_point_lies_in_a_set_of_moats_that_no_corner_does():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        nodes = scattered(seed, 12, 1500, 2, (40, 150)).nodes
        if seed % 2:  # on a grid, many circles meet in one point
            nodes = site_of(*((300.0 * (i % 4), 400.0 * (i // 4)) for i in range(12))).nodes
        levels = Levels(Needs(Problem.build(nodes, Requirement(12, margin=0), RelayKind(100))))
        groups = [np.sort(rng.permutation(12)[: rng.integers(1, 6)]) for _ in range(25)]
        moats = list(filter(None, (levels.moat(0, each, rng.integers(4, size=len(each))) for each in groups)))
        points_m = corners(*levels.circles(moats))
        found = levels.holding(moats, points_m)[1]
        gaps_m = np.linalg.norm(rng.uniform(-300, 1800, (3000, 1, 2)) - levels.centres_m, axis=2)
        beyond_m = [(gaps_m - levels.radii_m[0])[:, m.nodes] - m.levels * levels.step_m for m in moats]
        inside = [
            (each <= 0).any(axis=1) & (each[:, moat.levels > 0] > -100).all(axis=1)
            for each, moat in zip(beyond_m, moats, strict=True)
        ]
        assert (np.unique(np.transpose(inside), axis=0)[:, None] <= found).all(axis=2).any(axis=1).all()


def test_a_zone_where_one_relay_would_serve_all_raises_the_bound():
    nodes, need = site_of((0, 0), (160, 0), (80, 139)).nodes, Requirement(1, margin=0)
    assert lower_bound(Problem.build(nodes, need, RelayKind(100)), 99, Control()) == 1
    zoned = Problem.build(nodes, need, RelayKind(100), Ground(keep_out=(box(55, 25, 105, 70),)))
    assert moat_bound(zoned, 99, Control()) == 2
