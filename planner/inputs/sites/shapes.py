"""Polygons, lines and circles from a map file, laid on a site's plane."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.affinity import translate

from planner.inputs.projection import LOCAL, crs_name, load_crs, plane_of, to_lat_lon, to_wgs84
from planner.inputs.sites import outlines
from planner.inputs.sites.formats import read_map
from planner.inputs.sites.listing import MAX_VERTICES, WGS84, Feature, Map, skipped, too_many_vertices
from planner.inputs.sites.outlines import Geometry, Points, in_degree_range
from planner.inputs.sites.plausible import look_like_degrees
from planner.inputs.tables import located
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.site import Shape, Site
from planner.model.text import caution

_WINDOW_DEG = 5.0  # shapes are cut to this far from the site's centre, which is beyond any of its nodes
_STEP_DEG = 0.005  # an edge that is straight in degrees bends on the plane, by about a centimetre a step
_QUARTER_EDGES = 32  # of a circle, which is then true to 0.03% of its radius


@dataclass(frozen=True)
class _Part:
    feature: Feature
    name: str
    geometry: Geometry
    radius_m: float | None


def read_shapes(
    site: Site, path: StrPath, areas_only: bool, notes: list[str], mend: bool = False
) -> list[tuple[Shape, Mapping[str, str]]]:
    """Each shape with its feature's properties. `notes` gains what was left out.

    With `mend`, an outline that crosses itself stands for all that it goes round.
    """
    with located(path):
        drawn = read_map(path)
        if sum(len(ring) for feature in drawn.features for ring in feature.rings) > MAX_VERTICES:
            raise too_many_vertices()
        notes += drawn.notes
        parts = _parts(drawn, areas_only, bool(site.projection), notes, mend)
        if site.projection is None:
            _refuse_degrees(site, parts, drawn.crs)
        else:
            parts = _on_plane(site, site.projection, parts, drawn.crs, notes)
        return [(_shape(part), part.feature.properties) for part in parts]


def _parts(drawn: Map, areas_only: bool, in_degrees: bool, notes: list[str], mend: bool) -> list[_Part]:
    parts: list[_Part] = []
    left: list[Feature] = []
    for number, feature in enumerate(drawn.features, 1):
        with located(None, feature.line):
            radius_m = outlines.radius_m(feature) if feature.kind == "point" else None
            if feature.kind in ("point", "nowhere") and radius_m is None:
                left.append(feature)
                continue
            name = feature.name or f"{'circle' if radius_m else feature.kind} {number - len(left)}"
            found = outlines.geometries(feature, name, areas_only, in_degrees, notes, mend)
            parts += [_Part(feature, name, geometry, radius_m) for geometry in found]
    if not parts:
        raise InputError(f"the file holds no {'polygon' if areas_only else 'line or polygon'}; draw one")
    if left:
        notes.append(caution(skipped("features with no outline and no radius", left)))
    return parts


def _shape(part: _Part) -> Shape:
    geometry = part.geometry
    if part.radius_m:  # its edges touch the circle from outside, so that none of it is lost
        geometry = geometry.buffer(part.radius_m / math.cos(math.pi / 4 / _QUARTER_EDGES), _QUARTER_EDGES)
    is_area = isinstance(geometry, shapely.Polygon)
    rings = (
        shapely.get_coordinates(ring).T.tolist()
        for ring in (shapely.get_rings(geometry) if is_area else [geometry])
    )
    return Shape(
        "polygon" if is_area else "line", tuple(tuple(zip(*ring, strict=True)) for ring in rings), part.name
    )


def _corners(parts: Sequence[_Part]) -> Points:
    return shapely.total_bounds([part.geometry for part in parts]).reshape(2, 2)


def _moved(parts: Sequence[_Part], move: Callable[[Points], Points]) -> list[_Part]:
    moved = shapely.transform([part.geometry for part in parts], move)
    return [replace(part, geometry=geometry) for part, geometry in zip(parts, moved, strict=True)]


def _refuse_degrees(site: Site, parts: Sequence[_Part], crs: str | None) -> None:
    """Degrees, read as metres, would make a speck that keeps nothing out."""
    corners = _corners(parts)
    if crs not in (None, LOCAL, WGS84):
        is_degrees = load_crs(crs or "").is_geographic
        if not is_degrees and abs(corners).max() > 1000 + 10 * max(
            abs(v) for n in site.nodes for v in n.position
        ):
            raise InputError(
                f"the shapes are in {crs_name(crs or '')}, but the site is not; give the site's --crs"
            )
    else:
        size = np.ptp(corners, axis=0).max()
        extent_m = np.ptp([node.position for node in site.nodes], axis=0).max()
        is_speck = (
            size < 0.2
            and in_degree_range(corners)
            and (size > 0 or crs == WGS84 or (corners.round(2) != corners).any())
        )
        is_degrees = (is_speck or (size < 2 and look_like_degrees(corners.tolist()))) and (
            extent_m > 5 or crs == WGS84
        )
    if is_degrees:
        raise InputError(
            "the shapes look like longitude and latitude, but the site is in metres; draw them in the "
            "site's x and y, or give the site's --crs"
        )


def _on_plane(
    site: Site, projection: str, parts: Sequence[_Part], crs: str | None, notes: list[str]
) -> list[_Part]:
    """The file's own system where it states one. Else the site's, or longitude and latitude if those fit."""
    could_be_degrees = crs is None and in_degree_range(_corners(parts))
    if crs is None and site.crs:
        crs = WGS84 if could_be_degrees and _is_near(projection, parts) else site.crs
    if crs == LOCAL or (crs is None and not could_be_degrees):
        raise InputError(
            "the shapes are not in longitude and latitude, as the site is; export them in WGS 84"
        )
    if crs and crs != WGS84:
        parts = [_to_lon_lat(part, crs) for part in parts]
    if not _is_near(projection, parts, 1.0) and _is_near(projection, _moved(parts, np.fliplr), 1.0):
        raise InputError(
            "the shapes lie far from the site, but would fit it if swapped; put the longitude first"
        )
    near, far = [], []
    for part in parts:
        pieces = [
            replace(part, geometry=shapely.segmentize(piece, max(_STEP_DEG, piece.length / 5000)))
            for piece in _near_pieces(projection, part.geometry, _WINDOW_DEG)
        ]
        near += pieces
        far += [] if pieces else [part.feature]
    if not near:
        raise InputError(
            "the shapes lie over 500 km from the site; check their coordinates, which should be the site's"
        )
    if far:
        notes.append(caution(skipped("shapes over 500 km from the site", far)))
    return _moved(near, lambda points: np.column_stack(plane_of(projection)(*points.T)))


def _to_lon_lat(part: _Part, crs: str) -> _Part:
    def convert(points: Points) -> Points:
        lon_lats = np.column_stack(to_wgs84(crs).transform(*points.T))
        if not np.isfinite(lon_lats).all():
            raise InputError(f"{quoted(part.name)} is off the map of {crs_name(crs)}; check its coordinates")
        return outlines.unwrapped(lon_lats, lon_lats[0, 0])

    geometry = part.geometry
    if load_crs(crs).is_projected:
        geometry = shapely.segmentize(geometry, max(500.0, geometry.length / 10_000))
    return replace(part, geometry=shapely.transform(geometry, convert))


def _is_near(projection: str, parts: Sequence[_Part], within_deg: float = _WINDOW_DEG) -> bool:
    return any(True for part in parts for _ in _near_pieces(projection, part.geometry, within_deg))


def _near_pieces(projection: str, geometry: Geometry, within_deg: float) -> Iterator[Geometry]:
    """What lies near the site. The plane cannot hold the far side of the Earth."""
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
        near = moved if window.covers(moved.envelope) else window.intersection(shapely.make_valid(moved))
        yield from (p for p in shapely.get_parts(near) if isinstance(p, type(geometry)) and not p.is_empty)
