"""The ground as the search sees it: a little smaller than it is, so that rounding breaks nothing."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.graph.arrays import Floats, flat, floats
from planner.placement.search.discs.springs import Outlines
from planner.radio.zones import Zones

# In units of the relay's reach.
_INSET = 1e-3  # well above what the springs may leave over
_DETOUR_ROOM = 8  # around the site and its zones, where no allowed area is given
_DEPTHS = (0, 0.12, 0.3)  # of the rows of spots inside an outline


class FreeGround:
    """Where a relay may stand, within a generous box around the nodes."""

    def __init__(self, zones: Zones, positions_m: Floats, reach_m: float) -> None:
        self.reach_m = reach_m
        solid = [part for part in shapely.get_parts(zones.obstacles) if part.area > 0]
        forbidden = shapely.union_all([zones.keep_out, *solid])
        self.zoned = zones.allowed is not None or not forbidden.is_empty
        everything = shapely.GeometryCollection(
            [shapely.MultiPoint(flat(positions_m)), zones.keep_out, zones.obstacles]
        )
        land = zones.allowed or everything.envelope.buffer(_DETOUR_ROOM * reach_m, join_style="mitre")
        inset_m = _INSET * reach_m
        self.area = land.difference(forbidden).buffer(-inset_m, join_style="mitre").simplify(inset_m / 4)
        self._rim = self.area.buffer(inset_m / 4)
        self.obstacles = zones.obstacles
        self._walls = _segments(zones.obstacles)
        shapely.prepare([self.area, self._rim])

    def outline_spots(self, level: int, most: int) -> Iterator[Floats]:
        """Spots along the outlines and just inside them, which lead around zones and through narrow ways."""
        beside_walls = self.area.difference(self.obstacles.buffer(self.reach_m / 50, join_style="mitre"))
        pitch_m = max(self.reach_m / (3 + 2 * level), 3 * beside_walls.length / most)
        for depth in _DEPTHS:
            band = beside_walls.buffer(-depth * self.reach_m, join_style="mitre").simplify(pitch_m / 10)
            spots_m = floats(shapely.get_coordinates(band.segmentize(pitch_m)))
            yield spots_m[shapely.intersects_xy(self._rim, spots_m)]
        yield floats(shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(self.area))))

    def outlines(self, low_m: Floats, high_m: Floats, origin_m: Floats) -> Outlines:
        """The part within a box, in units of the relay's reach from an origin."""
        low_m, high_m, origin_m = flat(np.array([low_m, high_m, origin_m]))
        box = shapely.box(*(low_m - self.reach_m), *(high_m + self.reach_m))
        zoned = self.zoned and not self.area.contains(box)
        boundary_m = _segments(self.area.intersection(box), lines=False) if zoned else np.empty((0, 4))
        corners_m = self._walls.reshape(-1, 2, 2)
        near = ((corners_m.max(axis=1) >= box.bounds[:2]) & (corners_m.min(axis=1) <= box.bounds[2:])).all(
            axis=1
        )
        shift_m = np.tile(origin_m, 2)
        return Outlines(
            zoned, (boundary_m - shift_m) / self.reach_m, (self._walls[near] - shift_m) / self.reach_m
        )


def _segments(geometry: BaseGeometry, lines: bool = True) -> Floats:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    strings = [*shapely.get_rings(parts), *(part for part in parts if lines and part.area == 0)]
    points_m, owner = shapely.get_coordinates(np.array(strings, dtype=object), return_index=True)
    return floats(np.hstack([points_m[:-1], points_m[1:]])[owner[:-1] == owner[1:]])
