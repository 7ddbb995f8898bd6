"""The XML formats: KML, GPX waypoints and tracks, and the motes of a Cooja simulation."""

from collections.abc import Iterator

from planner.inputs.projection import LOCAL
from planner.inputs.sites.formats import kml
from planner.inputs.sites.formats.xml_text import Element, number
from planner.inputs.sites.listing import WGS84, Feature, Listing, Map, from_records
from planner.inputs.tables.foreign import refuse_foreign
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError


def read(root: Element, wants_shapes: bool) -> Map | Listing:
    if root.name in ("kml", "folder") or (root.name == "document" and not any(root.all("spreadsheet"))):
        return kml.read([root])
    if root.name == "gpx":
        return _gpx(root, wants_shapes)
    if root.name == "simconf":
        return _cooja(root)
    what = f"this XML holds {quoted(root.name)}"
    try:
        refuse_foreign([f"root {root.name}".encode()])
    except InputError as error:
        raise InputError(f"{what}: {error.reason}", line=root.line) from None
    raise InputError(f"{what}; KML, GPX and Cooja's .csc can be read", line=root.line)


def _leaves(element: Element) -> dict[str, str]:
    values: dict[str, str] = {}
    for child in element.children:
        values |= _leaves(child) if child.children else {child.name: child.text}
    return values


def _gpx(root: Element, wants_shapes: bool) -> Map:
    """A route's points are the nodes where there are no waypoints."""
    by_route = not wants_shapes and not any(root.all("wpt"))
    features = [_waypoint(point) for point in root.all("rtept" if by_route else "wpt")]
    if not features and not wants_shapes and any(root.all("trk")):
        raise InputError("this GPX holds only tracks; mark a waypoint at each node and export those")
    for track in root.all("trk") if by_route else root.all("trk", "rte"):
        segments = [
            [
                (point.attributes.get("lon", ""), point.attributes.get("lat", ""))
                for point in part.all("trkpt", "rtept")
            ]
            for part in list(track.all("trkseg")) or [track]
        ]
        features.append(
            Feature(track.line, "track", [*filter(None, segments)], {"name": track.child_text("name")})
        )
    return Map(features, WGS84)


def _waypoint(point: Element) -> Feature:
    properties = {"name": point.child_text("name"), "type": point.child_text("type")}
    for extensions in point.all("extensions"):
        properties |= {key: text for key, text in _leaves(extensions).items() if not properties.get(key)}
    place = (point.attributes.get("lon", ""), point.attributes.get("lat", ""), point.child_text("ele"))
    return Feature(point.line, "point", [[[number(value) for value in place]]], properties)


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
            yield from ((axis, number(values.get(axis, "0" * (axis == "z")))) for axis in "xyz")
        elif config.text.endswith("ID") and "id" in values:
            yield "id", values["id"]
    for node in mote.all("relayplan"):  # an export's record of the node that this mote stands for
        yield from (
            (key, number(text) if key == "range_m" else text) for key, text in node.attributes.items()
        )
