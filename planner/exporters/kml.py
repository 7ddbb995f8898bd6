"""Nodes, links and zones as KML 2.2, for Google Earth and the map apps of phones."""

import html
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Sequence

import shapely

from planner.exporters.geometry import Parts, ground_shapes, link_shapes
from planner.exporters.markup import add, as_text, document
from planner.exporters.records import Record, altitude_m, node_notes, node_record
from planner.exporters.report.drawing import node_kind
from planner.exporters.report.scene import Scene
from planner.exporters.report.style import AREAS, MARKERS, STROKES

_NODE_KINDS = ("sensor", "gateway", "relay", "added")


def render_kml(scene: Scene) -> str:
    root = ET.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    body = add(root, "Document")
    add(body, "name", scene.plan.name)
    add(body, "description", html.escape(f"{scene.headline}. {scene.guarantee}."))
    _add_styles(body)
    _add_nodes(body, scene)
    for title, shapes in (("Links", link_shapes(scene)), ("Ground", ground_shapes(scene))):
        if listed := list(shapes):
            folder = _folder(body, title)
            for record, parts in listed:
                arrow = "↔" if record.get("two_way") else "→"
                name = record.pop("name") if "name" in record else f"{record['src']} {arrow} {record['dst']}"
                _add_shape(_placemark(folder, name, "", record.get("status", record["kind"]), record), parts)
    return document(root)


def _add_styles(body: ET.Element) -> None:
    """No icon is named, since that would be an address on the web."""
    for kind in _NODE_KINDS:
        icon = add(add(body, "Style", id=kind), "IconStyle")
        add(icon, "color", _color(MARKERS[kind].fill))
        add(icon, "scale", MARKERS[kind].size_px / 10)
    for kind, look in (STROKES | AREAS).items():
        style = add(body, "Style", id=kind)
        line = add(style, "LineStyle")
        add(line, "color", _color(look.color))
        add(line, "width", 4 if kind == "fail" else 2)
        if kind in AREAS:
            add(add(style, "PolyStyle"), "color", _color(look.color, AREAS[kind].opacity + 0.15))


def _color(rgb: str, opacity: float = 1.0) -> str:
    return f"{round(opacity * 255):02x}{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}"


def _add_nodes(body: ET.Element, scene: Scene) -> None:
    """The site's own nodes share a folder, which keeps them in the site's order."""
    notes = node_notes(scene)
    folders: dict[bool, ET.Element] = {}
    for node, (lat, lon) in zip(scene.plan.nodes, scene.lat_lons, strict=True):
        if node.added not in folders:
            folders[node.added] = _folder(body, "Relays to add" if node.added else "Site")
        note = notes.get(node.id, "")
        point = add(
            _placemark(folders[node.added], node.id, note, node_kind(node), node_record(node)), "Point"
        )
        height_m = altitude_m(node)
        if height_m == 0:  # otherwise read as no altitude; other heights stay clamped, so no pin is buried
            add(point, "altitudeMode", "absolute")
        _add_coordinates(point, [(lon, lat) if height_m is None else (lon, lat, height_m)])


def _folder(body: ET.Element, title: str) -> ET.Element:
    folder = add(body, "Folder")
    add(folder, "name", title)
    return folder


def _placemark(folder: ET.Element, name: object, note: str, style: object, record: Record) -> ET.Element:
    placemark = add(folder, "Placemark")
    add(placemark, "name", name)
    if note:
        add(placemark, "description", html.escape(note))  # viewers read a description as HTML
    add(placemark, "styleUrl", f"#{style}")
    extended = add(placemark, "ExtendedData")
    for key, value in record.items():
        add(add(extended, "Data", name=key), "value", value)
    return placemark


def _add_shape(placemark: ET.Element, parts: Parts) -> None:
    parent = add(placemark, "MultiGeometry") if len(parts) > 1 else placemark
    for part in parts:
        shape = add(parent, part.geom_type)
        add(shape, "tessellate", 1)
        if isinstance(part, shapely.Polygon):
            for place, ring in enumerate([part.exterior, *part.interiors]):
                side = add(shape, "innerBoundaryIs" if place else "outerBoundaryIs")
                _add_coordinates(add(side, "LinearRing"), ring.coords)
        else:
            _add_coordinates(shape, part.coords)


def _add_coordinates(parent: ET.Element, points: Iterable[Sequence[float]]) -> None:
    add(parent, "coordinates", " ".join(",".join(map(as_text, point)) for point in points))
