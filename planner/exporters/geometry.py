"""A plan's links and zones in longitude and latitude, as GeoJSON and KML want them."""

from collections.abc import Iterator, Sequence

import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from planner.exporters.records import Record, link_record
from planner.exporters.report.scene import Scene
from planner.inputs.projection import Pair, to_lat_lon

Parts = list[shapely.LineString] | list[shapely.Polygon]


def link_shapes(scene: Scene) -> Iterator[tuple[Record, Parts]]:
    """One for each pair of nodes. A link with no length on the map has no shape."""
    for link, both in scene.lines:
        line = shapely.LineString(_unwrapped([scene.lat_lons[link.src], scene.lat_lons[link.dst]]))
        if line.length > 0:
            yield {"kind": "link", **link_record(scene, link), "two_way": both}, _lines(line)


def ground_shapes(scene: Scene) -> Iterator[tuple[Record, Parts]]:
    if scene.plan.projection is None:
        return
    for kind, shape in scene.shapes:
        rings = [to_lat_lon(scene.plan.projection, ring) for ring in shape.rings]
        outer, *others = (_unwrapped(ring, rings[0][0]) for ring in rings)
        parts: Parts
        if shape.kind == "line":
            parts = _lines(shapely.MultiLineString([outer, *others]))
        else:
            pieces = _on_one_world(shapely.make_valid(shapely.Polygon(outer, others)))
            parts = [orient(piece) for piece in pieces if isinstance(piece, shapely.Polygon)]
        if parts:
            yield {"kind": kind, "name": shape.name}, parts


def _unwrapped(lat_lons: Sequence[Pair], near: Pair | None = None) -> list[Pair]:
    """(lon, lat), running on past ±180° where the shape does."""
    first = (near or lat_lons[0])[1]
    return [(round(lon + 360 * round((first - lon) / 360), 9), round(lat, 9)) for lat, lon in lat_lons]


def _lines(geometry: BaseGeometry) -> list[shapely.LineString]:
    return [piece for piece in _on_one_world(geometry) if isinstance(piece, shapely.LineString)]


def _on_one_world(geometry: BaseGeometry) -> list[BaseGeometry]:
    """The single pieces of a shape, cut at the 180th meridian (RFC 7946, 3.1.9)."""
    west, _, east, _ = geometry.bounds
    pieces = [geometry]
    if west < -180 or east > 180:
        pieces = [translate(geometry, turn) & shapely.box(-180, -90, 180, 90) for turn in (0, -360, 360)]
    elif geometry.geom_type == "LineString":
        return pieces
    return [piece for piece in shapely.get_parts(shapely.get_parts(pieces)) if not piece.is_empty]
