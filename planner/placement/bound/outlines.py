"""The outlines of unions of discs, and their corners: every deepest cell between outlines has one."""

import math
from typing import TYPE_CHECKING

import numpy as np

from planner.graph.arrays import Counters, Floats, floats
from planner.graph.jit import inline, kernel

if TYPE_CHECKING:
    from planner.radio.zones import Zones

_SECTORS = 60  # of a circle, with a bit for each
_ALL = 2**_SECTORS - 1


def outline(circles_m: Floats) -> Counters:
    """For each row of x, y and radius: the sectors of that circle which no other disc is known to hide."""
    shown = np.full(len(circles_m), _ALL, np.int64)
    order = np.argsort(circles_m[:, 0], kind="stable")
    _hide(circles_m[order], circles_m[:, 2].max(initial=0), order, shown)
    return shown


@kernel
def _hide(circles_m: Floats, widest_m: float, order: Counters, shown: Counters) -> None:
    """The circles are sorted by x, so each looks only so far to either side."""
    for a in range(len(circles_m)):
        left, own_m = _ALL, circles_m[a, 2]
        for step in range(-1, 2, 2):
            b = a + step
            while (
                left and 0 <= b < len(circles_m) and abs(circles_m[b, 0] - circles_m[a, 0]) < own_m + widest_m
            ):
                dx_m, dy_m = circles_m[b, 0] - circles_m[a, 0], circles_m[b, 1] - circles_m[a, 1]
                square_m2, other_m = dx_m * dx_m + dy_m * dy_m, circles_m[b, 2]
                if square_m2 == 0:
                    left = 0 if other_m > own_m or (other_m == own_m and b < a) else left
                elif square_m2 < (own_m + other_m) ** 2:
                    left &= ~_hidden(dx_m, dy_m, own_m, other_m * (1 - 1e-9))
                b += step
        shown[order[a]] = left


@inline
def _hidden(dx_m: float, dy_m: float, own_m: float, other_m: float) -> int:
    """The sectors that lie wholly in another disc, which is this far off."""
    along, across = _crossing(dx_m * dx_m + dy_m * dy_m, own_m, other_m)
    if across < 0:
        return _ALL if along < 0 else 0
    first = _sector(along * dx_m + across * dy_m, along * dy_m - across * dx_m)
    last = _sector(along * dx_m - across * dy_m, along * dy_m + across * dx_m)
    after, before = _ALL & ~((2 << first) - 1), (1 << last) - 1
    return int(after & before if first < last or (first == last and along > 0) else after | before)


@inline
def _crossing(square_m2: float, own_m: float, other_m: float) -> tuple[float, float]:
    """Where two circles cross, in shares of the line between their centres; across is -1 if they do not."""
    along = (square_m2 + own_m * own_m - other_m * other_m) / (2 * square_m2)
    spare = own_m * own_m / square_m2 - along * along
    return along, math.sqrt(spare) if spare >= 0 else -1.0


@inline
def _sector(dx_m: float, dy_m: float) -> int:
    """It rises with the angle, and needs no trigonometry."""
    rise = dy_m / (abs(dx_m) + abs(dy_m) + 1e-300)
    return min(int((3 - rise if dx_m < 0 else 1 + rise) * (_SECTORS / 4)), _SECTORS - 1)


def corners(circles_m: Floats, shown: Counters) -> Floats:
    """Where shown sectors cross, and one point of each circle."""
    points_m = np.empty((32 * len(circles_m), 2))
    while (count := _cross(circles_m, shown, points_m)) > len(points_m):
        points_m = np.empty((count, 2))
    return np.concatenate([points_m[:count], circles_m[:, :2] + circles_m[:, 2:] * (1, 0)])


@kernel
def _cross(circles_m: Floats, shown: Counters, points_m: Floats) -> int:
    """Counts them all, and lists as many as there is room for."""
    count = 0
    for a in range(len(circles_m)):
        for b in range(a):
            dx_m, dy_m = circles_m[b, 0] - circles_m[a, 0], circles_m[b, 1] - circles_m[a, 1]
            square_m2 = dx_m * dx_m + dy_m * dy_m
            if square_m2 > (circles_m[a, 2] + circles_m[b, 2]) ** 2 or square_m2 == 0:
                continue
            along, across = _crossing(square_m2, circles_m[a, 2], circles_m[b, 2])
            for _ in range(2 if across >= 0 else 0):
                x_m, y_m, across = along * dx_m + across * dy_m, along * dy_m - across * dx_m, -across
                if shown[a] >> _sector(x_m, y_m) & shown[b] >> _sector(x_m - dx_m, y_m - dy_m) & 1:
                    if count < len(points_m):
                        points_m[count, 0], points_m[count, 1] = circles_m[a, 0] + x_m, circles_m[a, 1] + y_m
                    count += 1
    return count


def on_open_ground(points_m: Floats, circles_m: Floats, zones: "Zones", doubt_m: float) -> Floats:
    """The corners that zones leave, with those that their borders add."""
    import shapely

    areas = shapely.get_parts([zones.keep_out, zones.obstacles, zones.allowed])
    areas = shapely.get_parts(areas)  # a collection may hold multipolygons
    ends_m, ring = shapely.get_coordinates(shapely.get_rings(areas), return_index=True)
    if len(ends_m) * len(circles_m) > 2_000_000:
        return points_m
    edges = np.flatnonzero((ring[1:] == ring[:-1]) & np.diff(ends_m, axis=0).any(axis=1))
    from_m, along_m = ends_m[edges], ends_m[edges + 1] - ends_m[edges]
    offsets_m, square_m2 = circles_m[:, None, :2] - from_m, np.square(along_m).sum(axis=1)
    foot = (offsets_m * along_m).sum(axis=2) / square_m2
    spare_m2 = circles_m[:, 2:] ** 2 - np.square(offsets_m - foot[..., None] * along_m).sum(axis=2)
    found = [points_m, ends_m]
    for sign in (1, -1):
        share = foot + sign * np.sqrt(spare_m2.clip(0) / square_m2)
        circle, edge = np.nonzero((spare_m2 >= 0) & (share >= 0) & (share <= 1))
        found.append(from_m[edge] + share[circle, edge, None] * along_m[edge])
    borders = shapely.multilinestrings(shapely.get_rings(areas))
    found.append(shapely.get_coordinates(shapely.node(borders)))
    points_m = np.concatenate(found)
    free = ~(zones.kept_out(points_m) | zones.not_allowed(points_m) | zones.walled_in(points_m))
    shapely.prepare(borders)
    free[~free] = shapely.dwithin(borders, shapely.points(points_m[~free]), doubt_m)
    return floats(points_m[free])
