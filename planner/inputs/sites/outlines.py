"""A feature's points as a checked polygon or line, still in its file's coordinates."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import shapely
from numpy.typing import NDArray

from planner.inputs.sites.listing import Feature, Point
from planner.inputs.tables import Numbers, is_missing, parse_heading
from planner.inputs.tables.headings import METRES_PER, metres_per_unit, unit_named
from planner.inputs.tables.json_records import as_cell
from planner.inputs.tables.text import quoted
from planner.model import limits
from planner.model.errors import InputError
from planner.model.text import caution

Geometry = shapely.Polygon | shapely.LineString | shapely.Point
Points = NDArray[np.float64]

_NUMBERS = Numbers(decimal=".")
_MOST_CROSSING_POINTS = 1000  # a receiver at rest draws a tangle, whose crossings grow as the square
_TRACK_GAP = 0.1  # of its length: a walk round a zone ends near its start, but never on it


def radius_m(feature: Feature) -> float | None:
    """Map editors save a circle as its centre, with a radius among the properties."""
    cells = {parse_heading(key): cell for key, cell in feature.properties.items() if not is_missing(cell)}
    units = [cell for heading, cell in cells.items() if re.fullmatch("(radius)?units?", heading.key)]
    for heading, cell in cells.items():
        if re.fullmatch(
            "(circle|buffer|properties)?(radius|rayon|raggio|raio|straal|promien|yaricap)|buffer", heading.key
        ):
            unit_m = metres_per_unit(heading, None) or (
                METRES_PER.get(unit_named(units[0])) if units else 1.0
            )
            if unit_m is None:
                raise InputError(
                    f"the radius is in {quoted(units[0])}, which is no known unit; give it in metres"
                )
            length_m = _NUMBERS.length_m(cell, "the radius", unit_m)
            limits.check_range_m("the radius", length_m)
            return length_m
    return None


def geometries(
    feature: Feature, name: str, areas_only: bool, in_degrees: bool, notes: list[str], mend: bool = False
) -> Iterator[Geometry]:
    rings = [_points(ring, name) for ring in feature.rings]
    if in_degrees and all(len(ring) and in_degree_range(ring) for ring in rings):
        rings = [unwrapped(ring, rings[0][0, 0]) for ring in rings]
    if feature.kind == "point":
        yield shapely.Point(rings[0][0])
        return
    if feature.kind == "track" and rings and not (areas_only and all(map(_closes, rings))):
        rings = [np.concatenate(rings)]  # a receiver starts a new segment whenever it loses its fix
    least = 3 if feature.kind == "polygon" else 2
    if not rings or not all(_has_different(ring, least) for ring in rings):
        raise InputError(f"{quoted(name)} needs at least {least} different points in each outline")
    if feature.kind == "polygon" and mend and not shapely.Polygon(rings[0], rings[1:]).is_valid:
        yield from _enclosed(shapely.LinearRing(rings[0]))
    elif feature.kind == "polygon":
        yield from _valid(shapely.Polygon(rings[0], rings[1:]), name)
    elif not areas_only:
        yield shapely.LineString(rings[0])
    elif feature.kind == "line" and (rings[0][0] == rings[0][-1]).all() and _has_different(rings[0], 3):
        yield from _valid(shapely.Polygon(rings[0]), name)
    elif all(map(_closes, rings)):
        if any((ring[0] != ring[-1]).any() for ring in rings):
            notes.append(caution(f"{quoted(name)} was closed by a straight line from its end to its start"))
        for ring in rings:
            yield from _enclosed(shapely.LinearRing(ring))
    else:
        raise InputError(
            f"{quoted(name)} is a line, which encloses nothing; draw a polygon, or use --obstacles"
        )


def _points(ring: Sequence[Point], name: str) -> Points:
    points = np.array(np.nan)
    with suppress(ValueError, TypeError):
        points = np.array(ring, dtype=float).reshape(len(ring), -1)[:, :2]
    if points.shape[1:] != (2,) or not np.isfinite(points).all():  # slowly, to name the fault
        pairs = [
            [_NUMBERS.read(as_cell(each), "a coordinate") for each in (*point, "", "")[:2]] for point in ring
        ]
        points = np.array(pairs, dtype=float).reshape(-1, 2)
    if (abs(points) > limits.MAX_LENGTH_M).any():
        raise InputError(f"{quoted(name)} has a coordinate beyond {limits.MAX_LENGTH_M:g}; mend it")
    return points


def _has_different(ring: Points, least: int) -> bool:
    return any(len(set(map(tuple, points.tolist()))) >= least for points in (ring[:9], ring))


def _closes(ring: Points) -> bool:
    if not _has_different(ring, 3):
        return False
    gap, length = np.hypot(*(ring[0] - ring[-1])), np.hypot(*np.diff(ring, axis=0).T).sum()
    return bool(
        gap <= _TRACK_GAP * length and shapely.MultiPoint(ring[:: 1 + len(ring) // 999]).convex_hull.area
    )


def _enclosed(walk: shapely.LinearRing) -> list[Geometry]:
    """A walk crosses itself, and all that it goes round belongs to the zone."""
    tolerance = np.ptp(shapely.get_coordinates(walk), axis=0).max() / 2000
    while shapely.get_num_points(walk) > _MOST_CROSSING_POINTS and not walk.is_simple:
        walk, tolerance = shapely.simplify(walk, tolerance, preserve_topology=False), 2 * tolerance
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.node(walk))))
    return list(shapely.get_parts(shapely.union_all(faces)))


def _valid(polygon: shapely.Polygon, name: str) -> list[Geometry]:
    """An outline may touch itself, which is how Esri's tools draw a hole, but not cross itself."""
    if (reason := str(shapely.is_valid_reason(polygon))).startswith("Valid"):
        return [polygon]
    if reason.startswith(("Ring Self-intersection", "Interior is disconnected")):
        mended = shapely.make_valid(polygon)
        if abs(mended.area - polygon.area) < 1e-6 * mended.area:
            parts = shapely.get_parts(shapely.get_parts(mended))
            return [part for part in parts if isinstance(part, shapely.Polygon)]
    fault = re.sub(r"\[(\S+) (\S+)\]", r" at \1, \2", reason).lower()
    raise InputError(f"{quoted(name)} is no valid polygon ({fault}); redraw it so that no outlines cross")


def in_degree_range(points: Points) -> bool:
    return bool((abs(points) <= 360).all())


def unwrapped(ring: Points, start_lon: float) -> Points:
    """An edge from 179° to −179° crosses 180°. One from −180° to 180° goes round the world."""
    steps = np.diff(ring[:, 0], prepend=start_lon)
    crossing = (abs(steps) > 340) & (abs(steps) < 360)
    crossing[0] = abs(steps[0]) > 340
    return np.column_stack([ring[:, 0] - 360 * np.cumsum(np.sign(steps) * crossing), ring[:, 1]])
