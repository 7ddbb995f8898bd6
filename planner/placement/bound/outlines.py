"""The outlines of unions of discs, and their corners: every deepest cell between outlines has one."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from planner.graph.arrays import Floats, Mask, floats

if TYPE_CHECKING:
    from planner.radio.zones import Zones

Sectors = NDArray[np.uint64]  # a bit for each 64th of a circle
_ONE = np.uint64(1)
_PER_RADIAN = 32 / np.pi


def outline(centres_m: Floats, radii_m: Floats) -> tuple[Floats, Sectors]:
    """The circles, as x, y and radius, with the sectors of each that no other disc is known to hide."""
    shown, left = np.full(len(radii_m), 2**64 - 1, np.uint64), np.arange(len(radii_m))
    if len(left) > 1:
        a, b = np.nonzero(cdist(centres_m, centres_m) < radii_m[:, None] + radii_m)
        offsets_m = (centres_m[b] - centres_m[a]) @ np.array([1, 1j])
        a, b, offsets_m = a[offsets_m != 0], b[offsets_m != 0], offsets_m[offsets_m != 0]
        gaps_m, own_m, other_m = abs(offsets_m), radii_m[a], radii_m[b] * (1 - 1e-9)
        cosine = (gaps_m**2 + own_m**2 - other_m**2) / (2 * gaps_m * own_m)
        half, middle = np.arccos(cosine.clip(-1, 1)) * _PER_RADIAN, np.angle(offsets_m) * _PER_RADIAN
        first = np.ceil(middle - half)
        sectors = np.where(cosine < -1, 64, (np.floor(middle + half) - first).clip(0, 63)).astype(np.uint64)
        hidden, turn = (_ONE << sectors) - _ONE, (first % 64).astype(np.uint64)
        np.bitwise_and.at(shown, a, ~(hidden << turn | hidden >> (np.uint64(64) - turn)))
        left = np.flatnonzero(shown)
    return np.column_stack([centres_m, radii_m])[left], shown[left]


def corners(circles_m: Floats, shown: Sectors) -> Floats:
    """Where shown sectors cross, and one point of each circle."""
    centres_m, radii_m = circles_m[:, :2], circles_m[:, 2]
    a, b = np.nonzero(np.triu(cdist(centres_m, centres_m) <= radii_m[:, None] + radii_m, 1))
    at_m = centres_m @ np.array([1, 1j])
    meet = abs(at_m[b] - at_m[a]) > abs(radii_m[a] - radii_m[b])
    a, b = a[meet], b[meet]
    gaps_m = abs(at_m[b] - at_m[a])
    along_m = (gaps_m**2 + radii_m[a] ** 2 - radii_m[b] ** 2) / (2 * gaps_m)
    across_m = np.sqrt((radii_m[a] ** 2 - along_m**2).clip(0))
    found = [at_m + radii_m]
    for sideways in (1j, -1j):
        points_m = at_m[a] + (at_m[b] - at_m[a]) / gaps_m * (along_m + sideways * across_m)
        first = _shows(shown[a], points_m - at_m[a])
        found.append(points_m[first][_shows(shown[b[first]], points_m[first] - at_m[b[first]])])
    return floats(np.concatenate(found).view(float).reshape(-1, 2))


def _shows(shown: Sectors, rays_m: NDArray[np.complex128]) -> Mask:
    return np.asarray(shown >> (np.floor(np.angle(rays_m) * _PER_RADIAN) % 64).astype(np.uint64) & _ONE, bool)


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
