"""A waypoint for each node, as GPX 1.1, for a handheld receiver or a phone."""

import xml.etree.ElementTree as ET

from planner.exporters.markup import add, document
from planner.exporters.records import altitude_m, node_notes, node_record
from planner.exporters.report.drawing import node_kind
from planner.exporters.report.scene import Scene

_NAMESPACES = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:relayplan": "urn:relayplan:gpx:1"}
_SYMBOLS = {"added": "Flag, Red", "relay": "Flag, Green", "gateway": "Radio Beacon", "sensor": "Pin, Blue"}


def render_gpx(scene: Scene) -> str:
    root = ET.Element("gpx", _NAMESPACES, version="1.1", creator="relayplan")
    add(add(root, "metadata"), "name", scene.plan.name)
    notes = node_notes(scene)
    for node, (lat, lon) in zip(scene.plan.nodes, scene.lat_lons, strict=True):
        waypoint = add(root, "wpt", lat=lat, lon=-180.0 if lon == 180 else lon)  # the schema excludes +180
        children = {  # in the schema's order
            "ele": altitude_m(node),
            "name": node.id,
            "desc": notes.get(node.id),
            "sym": _SYMBOLS[node_kind(node)],
            "type": node.role,
        }
        for tag, text in children.items():
            if text is not None:
                add(waypoint, tag, text)
        extensions = add(waypoint, "extensions")
        for key, value in node_record(node).items():
            add(extensions, f"relayplan:{key}", value)
    return document(root)
