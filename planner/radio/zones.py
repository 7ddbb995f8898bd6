"""Zones and obstacles as geometry: where a relay may stand, and which links are blocked."""

from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.graph.arrays import Floats, Mask, distances, flat
from planner.model import ALLOWANCE_M, Ground, Shape


class Zones:
    """Shapes stand for vertical columns, so only the first two coordinates of a position count."""

    def __init__(self, ground: Ground) -> None:
        self.keep_out = _union(ground.keep_out)
        self.allowed = _union(ground.allowed) if ground.allowed else None
        self.obstacles = _union(ground.obstacles)
        self._walls = shapely.STRtree([_geometry(shape) for shape in ground.obstacles])

    def kept_out(self, positions_m: Floats) -> Mask:
        return np.asarray(shapely.contains_xy(self.keep_out, flat(positions_m)))

    def not_allowed(self, positions_m: Floats) -> Mask:
        if self.allowed is None:
            return np.zeros(len(positions_m), bool)
        return ~np.asarray(shapely.intersects_xy(self.allowed, flat(positions_m)))

    def walled_in(self, positions_m: Floats) -> Mask:
        return np.asarray(shapely.contains_xy(self.obstacles, flat(positions_m)))

    def on_obstacle(self, positions_m: Floats) -> Mask:
        """A relay on a wall would link to both of its sides, and so carry a path across it."""
        points = shapely.points(flat(positions_m))
        return np.asarray(shapely.dwithin(self.obstacles, points, 10 * ALLOWANCE_M))

    def is_open(self, positions_m: Floats) -> Mask:
        return ~(self.kept_out(positions_m) | self.not_allowed(positions_m) | self.on_obstacle(positions_m))

    def blocked(self, from_m: Floats, to_m: Floats) -> Mask:
        """A link may start on an obstacle's edge, as a mote on a wall does, and touch it nowhere else."""
        blocked = np.zeros(len(from_m), bool)
        if self.obstacles.is_empty:
            return blocked
        from_m, to_m = flat(from_m), flat(to_m)
        length_m = distances(from_m, to_m)
        trim_m = (to_m - from_m) * (ALLOWANCE_M / np.maximum(length_m, 4 * ALLOWANCE_M))[:, None]
        ends_m = np.stack([from_m + trim_m, to_m - trim_m], axis=1)
        for first in range(0, len(ends_m), 100_000):  # bounds the geometries alive at once
            lines = np.asarray(shapely.linestrings(ends_m[first : first + 100_000]))
            blocked[first + self._walls.query(lines, predicate="intersects")[0]] = True
        return blocked & (length_m > 0)

    def clearance_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """How far each link is from every obstacle."""
        if self.obstacles.is_empty:
            return np.full(len(from_m), np.inf)
        ends_m = np.stack([flat(from_m), flat(to_m)], axis=1)
        return np.asarray(shapely.distance(shapely.linestrings(ends_m), self.obstacles))


def _geometry(shape: Shape) -> BaseGeometry:
    if shape.kind == "line":
        return shapely.MultiLineString(list(shape.rings))
    return shapely.make_valid(shapely.Polygon(shape.rings[0], shape.rings[1:]))


def _union(shapes: Iterable[Shape]) -> BaseGeometry:
    union = shapely.union_all([_geometry(shape) for shape in shapes])
    shapely.prepare(union)
    return union
