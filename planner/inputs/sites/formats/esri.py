"""Esri JSON, as ArcGIS and its feature services write it."""

from collections.abc import Iterator
from typing import Any

from planner.inputs.sites.formats import geojson
from planner.inputs.sites.listing import Feature, Map, Point
from planner.inputs.tables import Numbers, is_missing
from planner.inputs.tables.json_records import as_cell, as_record
from planner.inputs.tables.json_text import Object
from planner.model.errors import InputError
from planner.model.text import caution

_FIRST_OWN_CODE = 53_000  # lower ones are EPSG's


def is_esri(value: Any) -> bool:
    entries = value.get("features") if isinstance(value, dict) else value
    if not isinstance(entries, list) or not entries or not isinstance(entries[0], dict):
        return False
    return "type" not in entries[0] and (
        {"attributes", "geometry"} <= entries[0].keys()
        or "spatialReference" in value
        or "geometryType" in value
    )


def read(value: Any) -> Map:
    whole = value if isinstance(value, dict) else {"features": value}
    drawn, systems = Map([]), set()
    for entry in whole["features"]:
        if not isinstance(entry, Object) or not isinstance(geometry := entry.get("geometry") or {}, dict):
            raise InputError("each feature and geometry must be an object in { }; export the file again")
        properties = as_record(entry.get("attributes"))
        found = list(_features(geometry, entry.line, properties, whole.get("hasZ") is True))
        drawn.features += found or [Feature(entry.line, "nowhere", (), properties)]
        if found:
            systems.add(system(geometry.get("spatialReference") or whole.get("spatialReference")))
    if len(systems) > 1:
        raise InputError("the features are in different coordinate systems; export them all in one")
    drawn.crs = next(iter(systems), None)
    if whole.get("exceededTransferLimit") is True:
        drawn.notes.append(caution("the server sent only some of its features; export the rest too"))
    return drawn


def system(reference: Any) -> str | None:
    stated = as_record(reference)
    code = stated.get("latestWkid") or stated.get("wkid") or ""
    if code.isdecimal() and len(code) < 9:
        return f"{'EPSG' if int(code) < _FIRST_OWN_CODE else 'ESRI'}:{code}"
    return stated.get("wkt")


def _features(
    geometry: dict[str, Any], line: int, properties: dict[str, str], has_z: bool
) -> Iterator[Feature]:
    if "curveRings" in geometry or "curvePaths" in geometry:
        raise InputError("this shape has true curves; export it with straight edges (densified)", line=line)
    point = [as_cell(geometry.get(axis)) for axis in "xyz"]
    if not is_missing(point[0]) and point[0] != "NaN":
        yield Feature(line, "point", [[point]], properties)
    for each in geojson.ring(geometry.get("points", []), line):
        yield Feature(line, "point", [[[as_cell(value) for value in each[: 2 + has_z]]]], properties)
    for path in geojson.listed(geometry.get("paths", []), "`paths`", line):
        yield Feature(line, "line", [geojson.ring(path, line)], properties)
    rings = [geojson.ring(each, line) for each in geojson.listed(geometry.get("rings", []), "`rings`", line)]
    for polygon in _polygons(rings):
        yield Feature(line, "polygon", polygon, properties)


def _polygons(rings: list[list[Point]]) -> list[list[list[Point]]]:
    """Outlines and holes stand in one list. A ring is a hole if the smallest one round it is an outline."""
    if len(rings) < 2 or min(map(len, rings)) < 4:
        return [[ring] for ring in rings]
    import shapely

    read = Numbers(decimal=".").read
    areas = [
        shapely.Polygon([[read(as_cell(v), "a coordinate") for v in p[:2]] for p in ring]) for ring in rings
    ]
    tree = shapely.STRtree(areas)
    polygons: dict[int, list[list[Point]]] = {}
    for at in sorted(range(len(rings)), key=lambda at: -areas[at].area):
        around = [
            each for each in tree.query(areas[at], "within").tolist() if areas[each].area > areas[at].area
        ]
        parent = min(around, key=lambda each: areas[each].area, default=at)
        polygons.setdefault(parent if parent in polygons else at, []).append(rings[at])
    return list(polygons.values())
