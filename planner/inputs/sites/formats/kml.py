"""KML placemarks, and the documents that a KMZ links together."""

import posixpath
import re
import zipfile
from collections.abc import Sequence
from urllib.parse import unquote

from planner.inputs.sites.formats.xml_text import Element, number, parse_xml
from planner.inputs.sites.listing import MAX_VERTICES, WGS84, Feature, Map, Point, skipped, too_many_vertices
from planner.inputs.tables import packed
from planner.inputs.tables.text import all_quoted, quoted
from planner.model.errors import InputError
from planner.model.text import canonical, caution


def read(roots: Sequence[Element], unfollowed: Sequence[str] | None = None) -> Map:
    """`unfollowed` are the links that lead out of the archive; in a plain file, that is all of them."""
    links = _links(roots[0]) if unfollowed is None else unfollowed
    found = [feature for root in roots for mark in root.all("placemark") for feature in _placemark(mark)]
    drawn = Map([feature for feature in found if feature.kind != "nowhere"], WGS84)
    if nowhere := [feature for feature in found if feature.kind == "nowhere"]:
        if not drawn.features:
            raise InputError(
                "no placemark has a position; addresses are not looked up, so place each on the map"
            )
        drawn.notes.append(caution(skipped("placemarks with no position", nowhere)))
    if links and not found:
        raise InputError(
            "this KML only links to other files, which are not fetched; save the places themselves"
        )
    if links:
        drawn.notes.append(
            caution(f"linked files are not fetched, so these are missing: {all_quoted(links)}")
        )
    overlays = [each for root in roots for each in root.all("groundoverlay", "photooverlay")]
    if overlays:
        pictures = [Feature(each.line, "nowhere", (), {"name": each.child_text("name")}) for each in overlays]
        drawn.notes.append(skipped("pictures laid on the map", pictures))
    return drawn


def read_kmz(archive: zipfile.ZipFile, names: Sequence[str], notes: list[str], encoding: str | None) -> Map:
    unread = {canonical(name).casefold(): name for name in names if name.lower().endswith(".kml")}
    inside = set(unread)
    tops = ["doc.kml"] if "doc.kml" in unread else [key for key in unread if "/" not in key] or list(unread)
    documents = {key: parse_xml(packed.read_member(archive, unread[key]), notes, encoding) for key in tops}
    linked = {_target(key, link) for key, root in documents.items() for link in _links(root)}
    queue = [key for key in tops if key not in linked] or tops[:1]
    if len(queue) > 1:
        raise InputError("the archive holds several KML files; unpack it, and name one")
    roots: list[Element] = []
    outside: list[str] = []
    for key in queue:
        if name := unread.pop(key, None):
            roots.append(documents.get(key) or parse_xml(packed.read_member(archive, name), notes, encoding))
            for link in _links(roots[-1]):
                target = next((t for t in (_target(key, link), _target("", link)) if t in inside), None)
                (queue if target else outside).append(target or link)
    if unread:
        notes.append(
            caution(f"nothing links to these, so they were left out: {all_quoted([*unread.values()])}")
        )
    return read(roots, outside)


def _links(root: Element) -> list[str]:
    return [href.text for link in root.all("networklink") for href in link.all("href")]


def _target(document: str, link: str) -> str:
    path = canonical(unquote(link)).replace("\\", "/").partition("#")[0].casefold()
    return posixpath.normpath(posixpath.join(posixpath.dirname(document), path))


def _placemark(placemark: Element) -> list[Feature]:
    properties = {"name": placemark.child_text("name")}
    for extended in placemark.all("extendeddata"):
        for entry in extended.all("data", "simpledata"):
            key = entry.attributes.get("name", "")
            if not properties.get(key):
                properties[key] = entry.child_text("value") or entry.text
    found = [
        feature
        for element in placemark.all("point", "linestring", "linearring", "polygon", "track", "model")
        for feature in _geometry(element, placemark.line, properties)
    ]
    shapes = [feature for feature in found if feature.kind != "point"]  # a point beside them is their label
    return shapes or found or [Feature(placemark.line, "nowhere", (), properties)]


def _geometry(element: Element, line: int, properties: dict[str, str]) -> list[Feature]:
    if element.name == "polygon":
        outlines, holes = (
            [_ring(ring) for side in element.all(name) for ring in side.all("coordinates")]
            for name in ("outerboundaryis", "innerboundaryis")
        )
        return [Feature(line, "polygon", [outline, *holes], properties) for outline in outlines or [[]]]
    if element.name == "track":
        return [Feature(line, "track", [[each.text.split() for each in element.all("coord")]], properties)]
    if element.name == "model":
        places = (
            [each.child_text("longitude"), each.child_text("latitude")] for each in element.all("location")
        )
        return [Feature(line, "point", [[list(map(number, place))]], properties) for place in places]
    points = [point for ring in element.all("coordinates") for point in _ring(ring)]
    if element.name != "point":
        return [Feature(line, "line", [points], properties)]
    if not points:
        return []
    if len(points) > 1:
        raise InputError("a Point needs one longitude,latitude in <coordinates>", line=element.line)
    point = list(map(number, points[0]))
    if point[2:] and not point[2].strip("0.") and element.child_text("altitudemode") != "absolute":
        del point[2]  # 0 here means "on the ground", not sea level
    return [Feature(line, "point", [[point]], properties)]


def _ring(coordinates: Element) -> list[Point]:
    if coordinates.text.count(",") > 2 * MAX_VERTICES:
        raise too_many_vertices()
    points = [
        text.split(",")
        for text in re.sub(" ,|, ", ",", " ".join(coordinates.text.split()).replace(" , ", ",")).split()
    ]
    for point in points:
        if not 2 <= len(point) <= 3:
            raise InputError(
                f"{quoted(','.join(point))} is no longitude,latitude; KML takes decimal points",
                line=coordinates.line,
            )
    return list(points)
