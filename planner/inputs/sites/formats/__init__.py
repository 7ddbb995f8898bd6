"""Tells a file's format from its content, and reads it into a Listing or a Map."""

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from planner.inputs.sites.formats import esri, geojson, gis, json_lists, kml, well_known, xml_maps
from planner.inputs.sites.formats.xml_text import parse_xml
from planner.inputs.sites.listing import (
    MAX_VERTICES,
    Listing,
    Map,
    from_map,
    from_records,
    from_table,
    too_many_vertices,
)
from planner.inputs.tables import open_table, packed
from planner.inputs.tables.foreign import refuse_foreign
from planner.inputs.tables.json_text import MAX_VALUES, parse_json
from planner.inputs.tables.layout import WKT, Score
from planner.inputs.tables.sheets import is_workbook
from planner.inputs.tables.text import all_quoted, decode, located, wide_encoding
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import StrPath, read_bytes

_MAX_LINES = 2_000_000  # a spreadsheet may export a million empty rows
_LEAD = r"\A(?:\s|\ufeff|```\w*|//[^\n]*\n|/\*.*?\*/)*+"
_XML = re.compile(_LEAD + r"<[?!A-Za-z]", re.DOTALL)
_JSON = re.compile(_LEAD + r"(?:\{\s*[\"'}/]|\[\s*[\[{\]/])", re.DOTALL)
_JSON_SUFFIXES = (".json", ".geojson", ".jsonl", ".ndjson")
_MESHTASTIC_INFO = re.compile(rb"^Nodes in mesh: (\{.*?^\})", re.DOTALL | re.MULTILINE)


@dataclass
class _Request:
    """`score` rates a header. `wants_shapes` chooses among the layers of a GIS file, as `sheet` does."""

    path: StrPath
    score: Score
    sheet: str | None = None
    encoding: str | None = None
    wants_shapes: bool = False
    notes: list[str] = field(default_factory=list)


def read_listing(path: StrPath, score: Score, sheet: str | None, encoding: str | None) -> Listing:
    request = _Request(path, score, sheet, encoding)
    with located(path):
        content = _read(read_bytes(path), request)
        listing = from_map(content) if isinstance(content, Map) else content
        if sheet is not None and listing.sheet is None:
            raise InputError("this file has no sheets; leave out --sheet")
        listing.notes += request.notes
        return listing


def read_map(path: StrPath) -> Map:
    """The features of a map file, or of a table with a column of WKT. `FILE:LAYER` names a layer."""
    file, _, layer = str(path).rpartition(":")
    has_layer = not Path(path).exists() and Path(file).is_file()
    request = _Request(
        file if has_layer else path, well_known.score, layer if has_layer else None, None, True
    )
    with located(path):
        content = _read(read_bytes(request.path), request)
        drawn = content if isinstance(content, Map) else well_known.from_column(content)
        drawn.notes += request.notes
        return drawn


def _read(data: bytes, request: _Request) -> Listing | Map:
    if data.startswith(packed.GZIP_MARK):
        data = packed.gunzip(data)
    if data.startswith(packed.ZIP_MARK) and not is_workbook(archive := packed.open_zip(data)):
        names = _members(archive)
        if any(name.lower().endswith(".shp") for name in names):
            return gis.read_zipped(archive, names, request.sheet, request.wants_shapes, request.encoding)
        if any(name.lower().endswith(".kml") for name in names):
            return kml.read_kmz(archive, names, request.notes, request.encoding)
        refuse_foreign(f"member {name}".encode(errors="replace") for name in names[:1000])
        if len(names) != 1:
            raise InputError(
                f"the archive holds {all_quoted(names) or 'nothing'}; unpack it, and name one file"
            )
        data = packed.read_member(archive, names[0])
    if gis.is_gis(data):
        return gis.read_file(Path(request.path), data, request.sheet, request.wants_shapes, request.encoding)
    if data.startswith((b"Connected to radio", b"Nodes in mesh")) and (
        nodes := _MESHTASTIC_INFO.search(data)
    ):
        data = b"\n" * data.count(b"\n", 0, nodes.start()) + nodes[1]
    head = data[: 2**16].decode(wide_encoding(data) or "utf-8", "replace").replace("\r", "\n")
    if not head.strip("\ufeff \t\n") and len(data) < 2**16:
        raise InputError("the file is empty; export it again")
    if _XML.match(head):
        return xml_maps.read(parse_xml(data, request.notes, request.encoding), request.wants_shapes)
    if _JSON.match(head) or (
        Path(request.path).suffix.lower() in _JSON_SUFFIXES and head.lstrip()[:1] in "[{"
    ):
        refuse_foreign([data])
        return _read_json(decode(data, request.notes, request.encoding), request)
    if request.wants_shapes and WKT.match(head) and data.rstrip().endswith(b")"):
        cells = re.split(r"\n(?=[A-Za-z])", decode(data, request.notes).strip())  # nothing but WKT
        return from_records((0, {"wkt": cell}) for cell in cells)
    with open_table(
        request.path,
        request.score,
        sheet=request.sheet,
        encoding=request.encoding,
        data=data,
        max_lines=_MAX_LINES,
    ) as table:
        return from_table(table)


def _members(archive: zipfile.ZipFile) -> list[str]:
    """Without the folders, and the files that macOS adds."""
    return [name for name in archive.namelist() if not re.search(r"/$|__MACOSX|(^|/)\.[^./]", name)]


def _read_json(text: str, request: _Request) -> Listing | Map:
    if request.wants_shapes and text.count("[") > 2 * MAX_VERTICES:  # each point has one, and each ring
        raise too_many_vertices()
    if text.count('"Point"') > limits.MAX_NODES:
        raise limits.too_many_nodes()
    is_map = '"coordinates"' in text or '"geometry"' in text  # which also has lines
    value = parse_json(text, MAX_VALUES if is_map else limits.MAX_NODES)
    if esri.is_esri(value):
        return esri.read(value)
    if geojson.is_geojson(value):
        return geojson.read(value)
    if request.wants_shapes:
        raise well_known.no_map()
    return json_lists.read(value, request.score, request.sheet)
