"""GeoJSON (RFC 7946), and the `crs` member that its earlier version had."""

from collections.abc import Iterator
from typing import Any

from planner.inputs.sites.formats.json_text import Array, Object, as_cell, as_record
from planner.inputs.sites.listing import Feature, Map, Point
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_GEOMETRIES = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")


def is_geojson(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict) and _type(value[0]) == "feature"
    return isinstance(value, dict) and (
        _type(value) in ("featurecollection", "feature", "geometrycollection", *_GEOMETRIES)
        or isinstance(value.get("features"), list)
    )


def read(value: Any) -> Map:
    if isinstance(value, Array):
        return Map([feature for each in value for feature in _features(each, value.line)])
    if "features" in value or _type(value) == "featurecollection":
        entries = _list(value.get("features"), "`features`", value.line)
        features = [feature for each in entries for feature in _features(each, value.line)]
    else:
        features = list(_features(value, value.line))
    return Map(features, as_record(value.get("crs")).get("properties.name"))


def _type(value: dict[str, Any]) -> str:
    return as_cell(value.get("type")).strip().lower()


def _list(value: Any, name: str, line: int) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list in [ ]; export the file again", line=line)
    return value


def _features(entry: Any, line: int) -> Iterator[Feature]:
    if not isinstance(entry, Object):
        raise InputError("each feature must be an object in { }; export the file again", line=line)
    properties = as_record(entry.get("properties"))
    if own_id := as_cell(entry.get("id")):
        properties["fid" if own_id.isdecimal() else "feature id"] = own_id  # map tools number features
    is_bare = "coordinates" in entry or "geometries" in entry
    found = list(_geometries(entry if is_bare else entry.get("geometry"), entry.line, properties))
    shapes = [feature for feature in found if feature.kind != "point"]  # a point beside them is their label
    yield from shapes or found or [Feature(entry.line, "nowhere", (), properties)]


def _geometries(geometry: Any, line: int, properties: dict[str, str]) -> Iterator[Feature]:
    if geometry is None:
        return
    kind = _type(geometry) if isinstance(geometry, dict) else ""
    if kind == "geometrycollection":
        for part in _list(geometry.get("geometries"), "`geometries`", line):
            yield from _geometries(part, line, properties)
        return
    if kind not in _GEOMETRIES:
        raise InputError(
            f"the geometry's `type` is {quoted(kind)}; GeoJSON has Point, LineString, Polygon and the like",
            line=line,
        )
    coordinates = _list(geometry.get("coordinates"), "`coordinates`", line)
    for part in coordinates if kind.startswith("multi") else [coordinates] * bool(coordinates):
        if kind.endswith("point"):
            yield Feature(line, "point", [[_point(part, line)]], properties)
        elif kind.endswith("linestring"):
            yield Feature(line, "line", [_ring(part, line)], properties)
        else:
            rings = [_ring(ring, line) for ring in _list(part, "a polygon", line)]
            yield Feature(line, "polygon", rings, properties)


def _ring(points: Any, line: int) -> list[Point]:
    return [_point(point, line) for point in _list(points, "a line or ring", line)]


def _point(point: Any, line: int) -> Point:
    if not isinstance(point, list) or len(point) < 2 or any(isinstance(value, list) for value in point):
        raise InputError("a position must be [longitude, latitude]; check the depth of the [ ]", line=line)
    return [as_cell(value) for value in point[:3]]
