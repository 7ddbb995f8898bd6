"""Plans on real terrain, against a plain greedy search over a fine grid, with every link checked apart.

python -m benchmarks.terrain REFERENCE_DATA [CASE]...
"""

import csv
import json
import math
import resource
import sys
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pyproj

import planner
from planner.graph.adjacency import build_graph
from planner.graph.arrays import floats, ints, pairs
from planner.graph.flow import meet, new_flow, reached
from planner.inputs.projection import plane_about, to_plane
from planner.model.planfile import format_plan
from planner.placement.problem import Problem
from planner.placement.spots.sight import Sight

WEST, SOUTH, SIDE_M, CELL_M = 555_956.65, 5_109_868.78, 12_323.84, 23.7  # of the summit raster, in UTM 10N
RADIOS: dict[str, dict[str, Any]] = {
    "clear": {"device": "firefly", "environment": "free-space", "height_m": 2, "relay_height_m": 2},
    "masts": {"device": "firefly", "gain_dbi": 5, "height_m": 2, "relay_height_m": 6},
    "default": {"device": "firefly"},
}
CASES = [f"{site}/{radio}" for radio in ("clear", "masts") for site in ("20a", "20b", "20c", "345")]
CASES += ["20a/default", "345/default"]
_GRID_CELLS = 2  # between the greedy search's spots
_GREEDY_UP_TO = 40  # relays; it is slow


def site_of(name: str, data: Path) -> planner.Site:
    """Twenty random sensors in a square of 10 km, or the real nodes that the raster holds."""
    utm = pyproj.Transformer.from_crs(4326, 32610)
    if name == "345":
        with (data / "sites" / "st-helens.csv").open() as file:
            points = [(float(row["lat"]), float(row["lon"])) for row in csv.DictReader(file)]
        points = [
            p
            for p in points
            if np.ptp([*(np.subtract(utm.transform(*p), (WEST, SOUTH))), 0, SIDE_M]) <= SIDE_M
        ]
    else:
        grid_m = np.random.default_rng("abc".index(name[-1])).random((20, 2)) * 10_000 + (
            WEST + 1160,
            SOUTH + 1160,
        )
        points = [utm.transform(x, y, direction="INVERSE") for x, y in grid_m]
    plane = plane_about(points)
    places = enumerate(zip(to_plane(plane, points), points, strict=True))
    return planner.Site(
        tuple(planner.Node(f"s{i}", xy, lat=a, lon=b) for i, (xy, (a, b)) in places), name, plane
    )


def greedy_relays(plan: planner.Plan) -> int | None:
    """Add the spot that gives the pairs of sensors most of their missing paths; at the end, prune."""
    sensors = tuple(replace(n, sends_to=(), hears=(), spare=(), routes=()) for n in plan.nodes if not n.added)
    problem, fixed = Problem.of(replace(plan, nodes=sensors)), len(sensors)
    steps_m = np.arange(-SIDE_M / 2, SIDE_M / 2, _GRID_CELLS * CELL_M)
    spots_m = floats(np.dstack(np.meshgrid(steps_m, steps_m)).reshape(-1, 2))
    sight = Sight(problem, spots_m[problem.on_open_ground(spots_m)])
    parts: nx.Graph[int] = nx.Graph(problem.fixed_arcs.tolist())
    parts.add_nodes_from(range(fixed))
    # Within a block of three or more, one sensor stands for the rest.
    inner = {n for block in nx.biconnected_components(parts) if len(block) > 3 for n in sorted(block)[2:]}
    ends = sorted((set(range(fixed)) - inner) | set(nx.articulation_points(parts)))
    demands = [(a, b) for a in ends for b in ends if a < b]

    def lacking(rows: Any, used: list[int], among: list[tuple[int, int]]) -> list[Any]:
        """For each pair that lacks a path, the nodes on each side of its cut."""
        graph = build_graph(len(rows), pairs(np.r_[problem.fixed_arcs, sight.arcs(rows, used)]))
        flow, found = new_flow(len(rows), 2), []
        for pair in among:
            sides = []
            for source, target in (pair, pair[::-1]):
                if not meet(graph, flow, source, target, 0, 0, 2):
                    sides.append(tuple(sorted(reached(flow).tolist())))
            found += [sides] if sides else []
        return found

    used: list[int] = []
    while cuts := lacking(rows := sight.rows(used), used, demands):
        if len(used) > _GREEDY_UP_TO:
            return None
        near = {
            side: sight.unpacked(np.bitwise_or.reduce(rows[list(side), 0])) for cut in cuts for side in cut
        }
        gains = sum((near[a] & near[b] for a, b in cuts), np.zeros(len(sight)))
        gains[used] = 0
        if not gains.any():  # no one spot helps, so take the best placed of those that one side reaches
            side, other = sorted(cuts[0], key=len)
            goal_m = problem.with_relays(sight.spots_m[used]).positions_m[ints(other)].mean(axis=0)
            gains = near[side] / (1 + np.linalg.norm(sight.spots_m - goal_m, axis=1))
            gains[used] = 0
        used.append(int(gains.argmax()))
    for spot in used[:]:
        fewer = [each for each in used if each != spot]
        used = used if lacking(sight.rows(fewer), fewer, demands) else fewer
    return len(used)


def main(data: Path, cases: list[str]) -> None:
    hills, oracle = import_module("tests.hills"), import_module("tests.oracle")
    dem = data / "terrain" / "st-helens-summit.tif"
    print("case, relays, bound, greedy, processor s, peak MB, links, least margin checked apart, odds")
    for case in cases:
        name, radio = case.split("/")
        site, began_s = site_of(name, data), time.process_time()
        plan = planner.plan(
            site, 2, ground=planner.read_surroundings(site, dem=dem), channel=1, **RADIOS[radio]
        )
        spent_s, peak_mb = (
            time.process_time() - began_s,
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        )
        stored = json.loads(format_plan(plan))
        if len(plan.nodes) < 60:  # brute force
            oracle.check(stored)
        margins_db = hills.margins_db(stored, dem, 915, step_m=CELL_M / 2)
        wanted_db = -20 * math.log10(1 - plan.requirement.margin)
        greedy = greedy_relays(plan) if len(plan.added_relays) < _GREEDY_UP_TO else None
        print(
            f"{case}, {len(plan.added_relays)}, {plan.lower_bound}, {greedy}, {spent_s:.1f}, {peak_mb:.0f}, "
            f"{len(margins_db) // 2}, {min(margins_db.values()) - wanted_db:+.2f} dB, {plan.odds}",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or CASES)
