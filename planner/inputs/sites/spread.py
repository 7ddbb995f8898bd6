"""How wide a site is, and which of its rows lie far from the rest."""

from collections.abc import Sequence

import numpy as np

from planner.inputs.projection import Pair, unit_vector

_EARTH_RADIUS_M = 6_371_000.0
_STRAY_FACTOR = 25  # times farther out than the rest reach
_STRAY_LEAST_M = 2000.0
_EXACT_UP_TO = 1500


def extent_m(positions: Sequence[Sequence[float]]) -> float:
    """The largest distance between two points. On large sites, only outermost points are compared."""
    points = np.array(positions, dtype=float)
    if len(points) > _EXACT_UP_TO:
        directions = np.random.default_rng(0).normal(size=(_EXACT_UP_TO // 2, points.shape[1]))
        alongs = (points @ direction for direction in directions)
        points = points[sorted({int(end) for along in alongs for end in (along.argmin(), along.argmax())})]
    return max(float(np.linalg.norm(points - point, axis=1).max()) for point in points)


def from_middle_m(points: Sequence[Sequence[float]]) -> list[float]:
    """Each point's distance from the most central one, which stray points cannot drag away."""
    array = np.array(points, dtype=float)
    middle = array[np.linalg.norm(array - np.median(array, axis=0), axis=1).argmin()]
    return [float(distance) for distance in np.linalg.norm(array - middle, axis=1)]


def from_middle_on_earth_m(lat_lons: Sequence[Pair]) -> list[float]:
    """Points at 0°, 0° have no say in where the middle is, however many they are."""
    fixed = [point for point in lat_lons if not is_null_island(point)] or lat_lons
    offsets = from_middle_m([unit_vector(*point) for point in fixed])
    return distances_on_earth_m(fixed[offsets.index(0)], lat_lons)


def is_null_island(point: Pair) -> bool:
    """Where receivers without a fix say they are."""
    return max(map(abs, point)) < 0.01


def distances_on_earth_m(origin: Pair, lat_lons: Sequence[Pair]) -> list[float]:
    """On a sphere, so good to half a percent."""
    vectors = np.array([unit_vector(*point) for point in lat_lons])
    chords = np.linalg.norm(vectors - unit_vector(*origin), axis=1)
    return [float(arc) for arc in 2 * _EARTH_RADIUS_M * np.arcsin(np.minimum(chords / 2, 1))]


def strays(distances_m: Sequence[float]) -> list[int]:
    """The places of the few points, a third at most, that lie beyond a wide gap."""
    order = sorted(range(len(distances_m)), key=distances_m.__getitem__)
    for rank in range(max(3, len(order) - len(order) // 3), len(order)):
        inner_m, outer_m = distances_m[order[rank - 1]], distances_m[order[rank]]
        if outer_m > max(_STRAY_FACTOR * inner_m, _STRAY_LEAST_M):
            return sorted(order[rank:])
    return []
