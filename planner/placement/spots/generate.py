"""Candidate spots: a grid and the ridges outdoors, rooms and corridors indoors, and rings around a point."""

import math
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from planner.graph.arrays import Floats, flat, floats, pairs
from planner.placement.paper.spanning import lightest_first
from planner.placement.problem import Problem
from planner.placement.search.candidates import may_stand

if TYPE_CHECKING:
    from planner.inputs.surroundings.raster import Raster
    from planner.radio.paths.indoors import Indoors

_BORDER = 0.25  # of the site's width
_DOOR_M = 3.0  # a gap in the outer wall that still leaves a building closed
_OFF_WALL_M = 0.15
_RELIEF_CELLS = 9  # a ridge stands above the mean of so many cells across
_MOST_GRID = 2_000_000  # points tried, where the allowed area is a small part of its bounds


def area_of(problem: Problem, outside: bool = False) -> BaseGeometry:
    """Where spots are laid. Relays stay in a building that holds every node, unless `outside`."""
    model, paths = problem.link_model, problem.link_model.paths
    assert paths is not None
    nodes_m = flat(model.positions_m)
    border_m = min(problem.relay_reach_m, max(_BORDER * np.ptp(nodes_m, axis=0).max(), problem.hop_m))
    area: BaseGeometry = shapely.box(*(nodes_m.min(axis=0) - border_m), *(nodes_m.max(axis=0) + border_m))
    if paths.indoors and not outside:
        inside = _inside(paths.indoors)
        area = (
            area.intersection(inside) if shapely.dwithin(inside, shapely.points(nodes_m), 1).all() else area
        )
    if paths.outdoors and (raster := paths.outdoors.raster):
        rows, columns = raster.heights_m.shape
        corners = floats([(0, 0), (columns - 1, 0), (columns - 1, rows - 1), (0, rows - 1)])
        area = area.intersection(shapely.Polygon(raster.positions_m(corners)))
    if model.zones is not None:
        area = area.difference(model.zones.keep_out)
        area = area if model.zones.allowed is None else area.intersection(model.zones.allowed)
    return area


def corridors(problem: Problem, area_m2: float) -> BaseGeometry:
    """About so much ground along the straight ways between the nodes, for a site too wide to cover."""
    model = problem.link_model
    nodes_m, edges = flat(model.positions_m), lightest_first(model, problem.k, problem.hop_m)
    if len(model) <= problem.k:
        edges = pairs(np.transpose(np.triu_indices(len(model), 1)))
    ways_m = nodes_m[edges]
    if problem.requirement.limits_hops:
        gateways_m = nodes_m[problem.roles == "gateway"]
        ways_m = np.r_[ways_m, np.stack([nodes_m, gateways_m[cKDTree(gateways_m).query(nodes_m)[1]]], axis=1)]
    ways = shapely.linestrings(ways_m)
    half_width_m = max(area_m2 / 2 / (shapely.length(ways).sum() + problem.hop_m), problem.hop_m)
    return shapely.union_all(shapely.buffer(ways, half_width_m, quad_segs=2))


def _inside(indoors: "Indoors") -> BaseGeometry:
    lines = [shapely.LineString(wall.points) for wall in indoors.walls]
    closed = shapely.union_all(shapely.buffer(lines, _DOOR_M, cap_style="square", join_style="mitre"))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(closed))))
    return filled.buffer(-_DOOR_M, join_style="mitre")


def spread_over(problem: Problem, area: BaseGeometry, count: int, rng: np.random.Generator) -> Floats:
    """About `count` spots, on which relays may stand."""
    paths = problem.link_model.paths
    assert paths is not None
    if area.area == 0:
        return problem.no_relays
    raster, levels_m = paths.outdoors.raster if paths.outdoors else None, _levels_m(problem)
    west, south, east, north = area.bounds
    step_m = math.sqrt(area.area * len(levels_m) * (2 if raster else 1) / count)
    step_m = max(step_m, math.sqrt((east - west) * (north - south) / _MOST_GRID))
    grid_m = np.mgrid[west:east:step_m, south:north:step_m].reshape(2, -1).T + step_m * rng.random(2)
    parts = [grid_m, _ridges(raster, step_m * math.sqrt(2))] if raster else [grid_m]
    if problem.link_model.zones is not None:  # the grid may miss a strip, such as a verge
        edge = area.buffer(-0.002 * problem.hop_m, join_style="mitre")
        parts.append(shapely.get_coordinates(edge.segmentize(max(step_m, area.length / count)))[:count])
    spots_m = within(area, np.concatenate(parts))
    lifted = [np.column_stack([spots_m, np.tile(level_m, (len(spots_m), 1))]) for level_m in levels_m]
    return legal(problem, np.concatenate(lifted)[:, : problem.no_relays.shape[1]])


def around(problem: Problem, centres_m: Floats, each: int, rng: np.random.Generator) -> Floats:
    """Spots at every scale up to a hop from each centre, at its own height."""
    radii_m = problem.hop_m * 0.005 ** rng.random(len(centres_m) * each)
    angles = rng.uniform(0, 2 * math.pi, len(radii_m))
    spots_m = centres_m.repeat(each, axis=0)
    spots_m[:, :2] += (radii_m * [np.cos(angles), np.sin(angles)]).T[:, : spots_m.shape[1]]
    return legal(problem, spots_m)


def within(area: BaseGeometry, spots_m: Floats) -> Floats:
    shapely.prepare(area)
    return floats(spots_m[shapely.intersects_xy(area, flat(spots_m))])


def legal(problem: Problem, spots_m: Floats) -> Floats:
    """Rounded as plans store them, each once, from west to east."""
    paths = problem.link_model.paths
    spots_m = np.unique(spots_m.round(3) + 0.0, axis=0)
    if paths is not None and paths.indoors:
        spots_m = spots_m[~paths.indoors.in_wall(spots_m, _OFF_WALL_M)]
    return floats(spots_m[may_stand(problem, spots_m)])


def prominence(problem: Problem, spots_m: Floats) -> Floats:
    """How far each spot stands above the ground around it; nothing on flat ground."""
    paths = problem.link_model.paths
    if paths is None or paths.outdoors is None or (raster := paths.outdoors.raster) is None:
        return np.zeros(len(spots_m))
    here_m, away_m = raster.ground_m(spots_m), problem.hop_m / 4
    drops_m = [
        here_m - raster.ground_m(spots_m + away_m * floats(way)) for way in np.r_[np.eye(2), -np.eye(2)]
    ]
    return floats(np.nan_to_num(drops_m).mean(axis=0))


def _levels_m(problem: Problem) -> Floats:
    """The coordinates past x and y: on each floor the nodes' usual height, or else a few of their heights."""
    paths, heights_m = problem.link_model.paths, problem.link_model.positions_m[:, 2:]
    if heights_m.shape[1] == 0 or paths is None or paths.indoors is None or paths.indoors.floors is None:
        return floats(np.median(heights_m, axis=0)[None] if heights_m.size else np.empty((1, 0)))
    levels, floor_m = paths.indoors.levels(problem.link_model.positions_m), paths.indoors.floors.height_m
    levels_m = np.tile(np.median(heights_m, axis=0), (int(levels.max() // 1 - levels.min() // 1) + 1, 1))
    levels_m[:, 0] = floor_m * (levels.min() // 1 + np.arange(len(levels_m)) + np.median(levels % 1))
    return floats(levels_m)


def _ridges(raster: "Raster", block_m: float) -> Floats:
    """In each block of cells the highest, and the one that stands out most from its surroundings."""
    from scipy.ndimage import uniform_filter  # slow to load, and plain sites do without

    heights_m = np.nan_to_num(raster.heights_m, nan=float(np.nanmin(raster.heights_m)))
    size = max(1, min(round(block_m / math.sqrt(math.prod(raster.cell_m))), *heights_m.shape))
    rows, columns = (each // size for each in heights_m.shape)
    found = []
    for merit in (heights_m, heights_m - uniform_filter(heights_m, max(_RELIEF_CELLS, size))):
        blocks = merit[: rows * size, : columns * size].reshape(rows, size, columns, size).swapaxes(1, 2)
        down, across = np.divmod(blocks.reshape(rows, columns, -1).argmax(axis=2), size)
        row, column = size * np.indices((rows, columns))
        found.append(np.column_stack([(column + across).ravel(), (row + down).ravel()]))
    return raster.positions_m(floats(np.concatenate(found)))
