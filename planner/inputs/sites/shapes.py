"""Polygons and lines from a map file, checked and laid on a site's plane."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import shapely
from shapely.affinity import translate

from planner.inputs.projection import Pair, from_crs, load_crs, to_lat_lon, to_plane
from planner.inputs.sites.formats import read_map
from planner.inputs.sites.listing import WGS84, Feature
from planner.inputs.tables import Numbers, located
from planner.inputs.tables.text import quoted
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.site import Ring, Shape, Site

MAX_VERTICES = 1_000_000
_WINDOW_DEG = 5.0  # shapes are cut to this far from the site's centre, which is beyond any of its nodes
_STEP_DEG = 0.005  # an edge that is straight in degrees bends on the plane, by about a centimetre a step
_NUMBERS = Numbers(decimal=".")

Geometry = shapely.Polygon | shapely.LineString


def read_shapes(site: Site, path: StrPath, areas_only: bool) -> list[Shape]:
    with located(path):
        drawn = read_map(path)
        features = [feature for feature in drawn.features if feature.kind in ("line", "polygon")]
        if not features:
            raise InputError(f"the file holds no {'polygon' if areas_only else 'line or polygon'}; draw one")
        if sum(len(ring) for feature in features for ring in feature.rings) > MAX_VERTICES:
            raise InputError(f"the shapes have more than the limit of {MAX_VERTICES:,} points; simplify them")
        named = []
        for number, feature in enumerate(features, 1):
            with located(None, feature.line):
                name = _name(feature) or f"{feature.kind} {number}"
                named.append((name, _geometry(feature, name, areas_only, in_degrees=bool(site.projection))))
        if site.projection is None:
            _refuse_degrees(site, [geometry for _, geometry in named], drawn.crs)
            return [_shape(name, geometry, _rings(geometry)) for name, geometry in named]
        return _on_plane(site, site.projection, named, drawn.crs)


def _name(feature: Feature) -> str:
    lowered = {key.lower(): value for key, value in feature.properties.items()}
    name = next(filter(None, map(lowered.get, ("name", "id", "title", "label", "feature id"))), "")
    return name.encode(errors="replace").decode()


def _geometry(feature: Feature, name: str, areas_only: bool, in_degrees: bool) -> Geometry:
    rings = [
        [(_NUMBERS.read(point[0], "a coordinate"), _NUMBERS.read(point[1], "a coordinate")) for point in ring]
        for ring in feature.rings
    ]
    if any(abs(value) > limits.MAX_LENGTH_M for ring in rings for point in ring for value in point):
        raise InputError(f"{quoted(name)} has a coordinate beyond {limits.MAX_LENGTH_M:g}; mend it")
    is_area = feature.kind == "polygon" or areas_only
    least = 3 if feature.kind == "polygon" else 2
    if not rings or any(len(set(ring)) < least for ring in rings):
        raise InputError(f"{quoted(name)} needs at least {least} different points in each outline")
    if feature.kind == "line" and areas_only and (rings[0][0] != rings[0][-1] or len(set(rings[0])) < 3):
        raise InputError(
            f"{quoted(name)} is a line, which encloses nothing; draw a polygon, or use --obstacles"
        )
    if in_degrees and all(_in_degree_range(ring) for ring in rings):
        rings = [_unwrapped(ring, rings[0][0][0]) for ring in rings]
    if not is_area:
        return shapely.LineString(rings[0])
    polygon = shapely.Polygon(rings[0], rings[1:])
    if not polygon.is_valid:
        fault = re.sub(r"\[(\S+) (\S+)\]", r" at \1, \2", str(shapely.is_valid_reason(polygon))).lower()
        raise InputError(f"{quoted(name)} is no valid polygon ({fault}); redraw it so that no outlines cross")
    return polygon


def _in_degree_range(points: Sequence[Sequence[float]]) -> bool:
    return all(abs(east) <= 360 and abs(north) <= 360 for east, north in points)


def _unwrapped(ring: Sequence[Pair], start_lon: float) -> list[Pair]:
    """An edge from 179° to −179° crosses 180°. One from −180° to 180° goes round the world."""
    shift = 360 * round((start_lon - ring[0][0]) / 360) if abs(start_lon - ring[0][0]) > 340 else 0
    points = [(ring[0][0] + shift, ring[0][1])]
    for (before, _), (lon, lat) in pairwise(ring):
        if 340 < abs(lon - before) < 360:
            shift -= 360 if lon > before else -360
        points.append((lon + shift, lat))
    return points


def _rings(geometry: Geometry) -> list[list[Pair]]:
    outlines = (
        [geometry.exterior, *geometry.interiors] if isinstance(geometry, shapely.Polygon) else [geometry]
    )
    return [[(point[0], point[1]) for point in outline.coords] for outline in outlines]


def _shape(name: str, geometry: Geometry, rings: Sequence[Sequence[Pair]]) -> Shape:
    frozen: tuple[Ring, ...] = tuple(tuple(ring) for ring in rings)
    return Shape("polygon" if isinstance(geometry, shapely.Polygon) else "line", frozen, name)


def _refuse_degrees(site: Site, geometries: Sequence[Geometry], crs: str | None) -> None:
    """Degrees, read as metres, would make a speck that keeps nothing out."""
    west, south, east, north = shapely.total_bounds(geometries)
    if max(east - west, north - south) < 0.2 and _in_degree_range([(west, south), (east, north)]):
        extent_m = max(max(axis) - min(axis) for axis in zip(*(n.position for n in site.nodes), strict=True))
        if extent_m > 5 or crs == WGS84:
            raise InputError(
                "the shapes look like longitude and latitude, but the site is in metres; draw them in the "
                "site's x and y, or give the site's --crs"
            )


def _on_plane(
    site: Site, projection: str, named: Sequence[tuple[str, Geometry]], crs: str | None
) -> list[Shape]:
    """The file's own system where it states one. Else the site's, or longitude and latitude if those fit."""
    corners = shapely.total_bounds([geometry for _, geometry in named]).reshape(2, 2).tolist()
    if crs is None and site.crs:
        crs = WGS84 if _in_degree_range(corners) and _is_near(projection, named) else site.crs
    if crs is None and not _in_degree_range(corners):
        raise InputError(
            "the shapes are not in longitude and latitude, as the site is; export them in WGS 84"
        )
    if crs and crs != WGS84:
        named = [(name, _to_lon_lat(name, geometry, crs)) for name, geometry in named]
    flipped = [
        (name, shapely.transform(geometry, lambda points: points[:, ::-1])) for name, geometry in named
    ]
    if not _is_near(projection, named, 1.0) and _is_near(projection, flipped, 1.0):
        raise InputError(
            "the shapes lie far from the site, but would fit it if swapped; put the longitude first"
        )
    shapes = [
        _shape(name, part, [to_plane(projection, [(lat, lon) for lon, lat in ring]) for ring in _rings(part)])
        for name, geometry in named
        for part in _near_parts(projection, geometry, _WINDOW_DEG)
    ]
    if not shapes:
        raise InputError(
            "the shapes lie over 500 km from the site; check their coordinates, which should be the site's"
        )
    return shapes


def _to_lon_lat(name: str, geometry: Geometry, crs: str) -> Geometry:
    if load_crs(crs).is_projected:
        geometry = shapely.segmentize(geometry, max(500.0, geometry.length / 10_000))
    rings = [[(lon, lat) for lat, lon in from_crs(crs, ring)] for ring in _rings(geometry)]
    if not all(math.isfinite(value) for ring in rings for point in ring for value in point):
        raise InputError(f"{quoted(name)} is off the map of {crs}; check its coordinates")
    rings = [_unwrapped(ring, rings[0][0][0]) for ring in rings]
    return (
        shapely.Polygon(rings[0], rings[1:])
        if isinstance(geometry, shapely.Polygon)
        else shapely.LineString(rings[0])
    )


def _is_near(projection: str, named: Sequence[tuple[str, Geometry]], within_deg: float = _WINDOW_DEG) -> bool:
    return any(True for _, geometry in named for _ in _near_parts(projection, geometry, within_deg))


def _near_parts(projection: str, geometry: Geometry, within_deg: float) -> Iterator[Geometry]:
    """What lies near the site, with short edges. The plane cannot hold the far side of the Earth."""
    ((lat, lon),) = to_lat_lon(projection, [(0.0, 0.0)])
    edge_lat = abs(lat) + within_deg
    half_width = min(180.0, within_deg / math.cos(math.radians(edge_lat))) if edge_lat < 90 else 180.0
    window = shapely.box(
        lon - half_width, max(-90, lat - within_deg), lon + half_width, min(90, lat + within_deg)
    )
    west, _, east, _ = geometry.bounds
    for turn in (0, -360, 360):
        if east + turn < lon - half_width or west + turn > lon + half_width:
            continue
        moved = translate(geometry, turn) if turn else geometry
        near = moved if window.covers(moved) else window.intersection(shapely.make_valid(moved))
        for part in shapely.get_parts(near):
            if isinstance(part, type(geometry)) and not part.is_empty:
                yield shapely.segmentize(part, max(_STEP_DEG, part.length / 5000))
