"""The XML formats: KML placemarks, GPX waypoints and the motes of a Cooja simulation."""

import re
from collections.abc import Iterator

from planner.inputs.projection import LOCAL
from planner.inputs.sites.formats.xml_text import Element
from planner.inputs.sites.listing import WGS84, Feature, Listing, Map, Point, from_records
from planner.inputs.tables import Exact
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError


def read(root: Element) -> Map | Listing:
    if root.name in ("kml", "document", "folder"):
        return _kml(root)
    if root.name == "gpx":
        return _gpx(root)
    if root.name == "simconf":
        return _cooja(root)
    raise InputError(
        f"this XML holds {quoted(root.name)}; KML, GPX and Cooja's .csc can be read", line=root.line
    )


def _number(text: str) -> str:
    """These formats write decimal points, so a comma is left to be judged as in a table."""
    return text.strip() if "," in text else Exact(text.strip())


def _leaves(element: Element) -> dict[str, str]:
    values: dict[str, str] = {}
    for child in element.children:
        values |= _leaves(child) if child.children else {child.name: child.text}
    return values


def _kml(root: Element) -> Map:
    features = [feature for placemark in root.all("placemark") for feature in _placemark(placemark)]
    if not features and (link := next(root.all("networklink"), None)):
        reason = "this KML only links to other files, which are not fetched; save the places themselves"
        raise InputError(reason, line=link.line)
    return Map(features, WGS84)


def _placemark(placemark: Element) -> list[Feature]:
    properties = {"name": placemark.child_text("name")}
    for extended in placemark.all("extendeddata"):
        for entry in extended.all("data", "simpledata"):
            key = entry.attributes.get("name", "")
            if not properties.get(key):
                properties[key] = entry.child_text("value") or entry.text
    found = [
        _geometry(element, placemark.line, properties)
        for element in placemark.all("point", "linestring", "linearring", "polygon")
    ]
    return [feature for feature in found if feature.kind != "point"] or found  # else the point is a label


def _geometry(element: Element, line: int, properties: dict[str, str]) -> Feature:
    if element.name == "polygon":
        sides = (*element.all("outerboundaryis"), *element.all("innerboundaryis"))
        return Feature(
            line, "polygon", [_ring(ring) for side in sides for ring in side.all("coordinates")], properties
        )
    points = [point for ring in element.all("coordinates") for point in _ring(ring)]
    if element.name != "point":
        return Feature(line, "line", [points], properties)
    if len(points) != 1:
        raise InputError("a Point needs one longitude,latitude in <coordinates>", line=element.line)
    if points[0][2:] and not points[0][2].strip("0.") and element.child_text("altitudemode") != "absolute":
        points = [points[0][:2]]  # 0 here means "on the ground", not sea level
    return Feature(line, "point", [points], properties)


def _ring(coordinates: Element) -> list[Point]:
    points = [text.split(",") for text in re.sub(" ?, ?", ",", " ".join(coordinates.text.split())).split()]
    for point in points:
        if not 2 <= len(point) <= 3:
            raise InputError(
                f"{quoted(','.join(point))} is no longitude,latitude; KML takes decimal points",
                line=coordinates.line,
            )
    return [[_number(value) for value in point] for point in points]


def _gpx(root: Element) -> Map:
    features = [_waypoint(point) for point in list(root.all("wpt")) or root.all("rtept")]
    if not features and any(root.all("trk")):
        raise InputError("this GPX holds only tracks; mark a waypoint at each node and export those")
    return Map(features, WGS84)


def _waypoint(point: Element) -> Feature:
    properties = {"name": point.child_text("name"), "type": point.child_text("type")}
    for extensions in point.all("extensions"):
        properties |= {key: text for key, text in _leaves(extensions).items() if not properties.get(key)}
    place = (point.attributes.get("lon", ""), point.attributes.get("lat", ""), point.child_text("ele"))
    return Feature(point.line, "point", [[[_number(value) for value in place]]], properties)


def _cooja(root: Element) -> Listing:
    motes = [mote for simulation in root.all("simulation") for mote in simulation.all("mote")]
    if not motes:
        raise InputError("this simulation has no motes; add them in Cooja and save it")
    records = [(mote.line, dict(_mote(mote))) for mote in motes]
    if not any(record.get("z", "").strip("-0.") for _, record in records):  # Cooja stores z = 0 for a plane
        records = [(line, {key: record[key] for key in record if key != "z"}) for line, record in records]
    listing = from_records(records)
    listing.crs = LOCAL
    return listing


def _mote(mote: Element) -> Iterator[tuple[str, str]]:
    for config in mote.all("interface_config"):
        values = _leaves(config) | next((position.attributes for position in config.all("pos")), {})
        if config.text.endswith("Position"):
            yield from ((axis, _number(values.get(axis, "0" * (axis == "z")))) for axis in "xyz")
        elif config.text.endswith("ID") and "id" in values:
            yield "id", values["id"]
    for node in mote.all("relayplan"):  # an export's record of the node that this mote stands for
        yield from (
            (key, _number(text) if key == "range_m" else text) for key, text in node.attributes.items()
        )
