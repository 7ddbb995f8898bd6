"""GeoJSON (RFC 7946), and the `crs` member that its earlier version had."""

from collections.abc import Iterator
from typing import Any

from planner.inputs.sites.listing import Feature, Map, Point
from planner.inputs.tables.json_records import as_cell, as_record
from planner.inputs.tables.json_text import Array, Object
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_GEOMETRIES = ("point", "circle", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")


def is_geojson(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict) and _type(value[0]).startswith("feature")
    return isinstance(value, dict) and (
        _type(value) in ("featurecollection", "feature", "geometrycollection", *_GEOMETRIES)
        or isinstance(value.get("features"), list)
    )


def read(value: Any) -> Map:
    """A list of features or of collections is read as one."""
    drawn, systems = Map([], usually_degrees=True), set()
    for whole in value if isinstance(value, Array) else [value]:
        is_collection = isinstance(whole, dict) and (
            "features" in whole or _type(whole) == "featurecollection"
        )
        for entry in listed(whole.get("features"), "`features`", whole.line) if is_collection else [whole]:
            drawn.features += _features(entry, value.line)
            systems.add(_system(entry.get("geometry")) or _system(entry) or _system(whole))
    if len(systems - {None}) > 1:
        raise InputError("the features are in different coordinate systems; export them all in one")
    drawn.crs = next(iter(systems - {None}), None)
    return drawn


def _system(owner: Any) -> str | None:
    stated = owner.get("crs") or owner.get("srid") if isinstance(owner, dict) else None
    if isinstance(stated, dict):
        members = as_record(stated)
        stated = (
            members.get("properties.name")
            or members.get("name")
            or members.get("code")
            or members.get("href")
        )
    return None if not stated else f"EPSG:{stated}" if str(stated).isdecimal() else str(stated)


def _type(value: dict[str, Any]) -> str:
    return as_cell(value.get("type")).strip().lower()


def listed(value: Any, name: str, line: int) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list in [ ]; export the file again", line=line)
    return value


def _features(entry: Any, line: int) -> Iterator[Feature]:
    if not isinstance(entry, Object):
        raise InputError("each feature must be an object in { }; export the file again", line=line)
    if isinstance(entry.get("features"), list):
        yield from (feature for each in entry["features"] for feature in _features(each, entry.line))
        return
    properties = as_record(entry.get("properties"))
    if "radius" in entry:
        properties.setdefault("radius", as_cell(entry["radius"]))
    if own_id := as_cell(entry.get("id")):
        properties["fid" if own_id.isdecimal() else "feature id"] = own_id  # map tools number features
    is_bare = "coordinates" in entry or "geometries" in entry
    found = list(_geometries(entry if is_bare else entry.get("geometry"), entry.line, properties))
    # A point beside other shapes is their label, unless it is the centre of a circle.
    shapes = [each for each in found if each.kind != "point" or "radius" in each.properties]
    yield from shapes or found or [Feature(entry.line, "nowhere", (), properties)]


def _geometries(geometry: Any, line: int, properties: dict[str, str]) -> Iterator[Feature]:
    if geometry is None:
        return
    kind = _type(geometry) if isinstance(geometry, dict) else ""
    if kind == "geometrycollection":
        for part in listed(geometry.get("geometries"), "`geometries`", line):
            yield from _geometries(part, line, properties)
        return
    if kind not in _GEOMETRIES:
        raise InputError(
            f"the geometry's `type` is {quoted(kind)}; GeoJSON has Point, LineString, Polygon and the like",
            line=line,
        )
    coordinates = listed(geometry.get("coordinates"), "`coordinates`", line)
    if "radius" in geometry:
        properties = (
            {"radius": as_cell(geometry["radius"])} | as_record(geometry.get("properties")) | properties
        )
    for part in coordinates if kind.startswith("multi") else [coordinates] * bool(coordinates):
        if kind.endswith(("point", "circle")):
            yield Feature(line, "point", [[_point(part, line)]], properties)
        elif kind.endswith("linestring"):
            yield Feature(line, "line", [ring(part, line)], properties)
        else:
            rings = [ring(each, line) for each in listed(part, "a polygon", line)]
            yield Feature(line, "polygon", rings, properties)


def ring(points: Any, line: int) -> list[Point]:
    return [
        point
        if type(point) is list and len(point) > 1
        else _point(point, line)  # a plain list has only numbers
        for point in listed(points, "a line or ring", line)
    ]


def _point(point: Any, line: int) -> Point:
    if not isinstance(point, list) or len(point) < 2 or any(isinstance(value, list) for value in point):
        raise InputError("a position must be [longitude, latitude]; check the depth of the [ ]", line=line)
    return [as_cell(value) for value in point[:3]]
