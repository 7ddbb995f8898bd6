"""Tells a file's format from its content, and reads it into a Listing or a Map."""

import re
from pathlib import Path

from planner.inputs.sites.formats import geojson, json_lists, xml_maps
from planner.inputs.sites.formats.json_text import parse_json
from planner.inputs.sites.formats.xml_text import parse_xml
from planner.inputs.sites.listing import Listing, Map, from_map, from_table
from planner.inputs.tables import open_table, packed
from planner.inputs.tables.layout import Score
from planner.inputs.tables.text import decode, located, wide_encoding
from planner.model.errors import InputError
from planner.model.files import StrPath, read_bytes

_MAX_LINES = 2_000_000  # a spreadsheet may export a million empty rows
_LEAD = r"\A(?:\s|\ufeff|```\w*|//[^\n]*\n|/\*.*?\*/)*+"
_XML = re.compile(_LEAD + r"<[?!A-Za-z]", re.DOTALL)
_JSON = re.compile(_LEAD + r"(?:\{\s*[\"'}/]|\[\s*[\[{\]/])", re.DOTALL)
_JSON_SUFFIXES = (".json", ".geojson", ".jsonl", ".ndjson")


def read_listing(path: StrPath, score: Score, sheet: str | None, encoding: str | None) -> Listing:
    notes: list[str] = []
    with located(path):
        data = _unpack(read_bytes(path))
        content = _read_structured(data, path, notes, encoding, score, sheet)
        if content is None:
            with open_table(
                path, score, sheet=sheet, encoding=encoding, data=data, max_lines=_MAX_LINES
            ) as table:
                return from_table(table)
        listing = from_map(content) if isinstance(content, Map) else content
        if sheet is not None and listing.sheet is None:
            raise InputError("this file has no sheets; leave out --sheet")
        listing.notes += notes
        return listing


def read_map(path: StrPath) -> Map:
    with located(path):
        content = _read_structured(_unpack(read_bytes(path)), path, [], None, None, None)
        if not isinstance(content, Map):
            raise InputError(
                "this is no GeoJSON, KML or KMZ file; draw the shapes in a map tool and save one"
            )
        return content


def _unpack(data: bytes) -> bytes:
    """The content of a gzipped file, or the main document of a KMZ."""
    if data.startswith(packed.GZIP_MARK):
        return packed.gunzip(data)
    if not data.startswith(packed.ZIP_MARK):
        return data
    archive = packed.open_zip(data)
    names = [name for name in archive.namelist() if name.lower().endswith(".kml") and "__MACOSX" not in name]
    if len(names) > 1 and "doc.kml" not in names:
        raise InputError("the archive holds several KML files; unpack it, and name one")
    return packed.read_member(archive, "doc.kml" if "doc.kml" in names else names[0]) if names else data


def _read_structured(
    data: bytes, path: StrPath, notes: list[str], encoding: str | None, score: Score | None, sheet: str | None
) -> Listing | Map | None:
    """None for what is neither XML nor JSON. Without `score`, only maps are wanted."""
    head = data[: 2**16].decode(wide_encoding(data) or "utf-8", "replace").replace("\r", "\n")
    if not head.strip("\ufeff \t\n") and len(data) < 2**16:
        raise InputError("the file is empty; export it again")
    if _XML.match(head):
        return xml_maps.read(parse_xml(data, notes, encoding))
    if _JSON.match(head) or (Path(path).suffix.lower() in _JSON_SUFFIXES and head.lstrip()[:1] in "[{"):
        value = parse_json(decode(data, notes, encoding))
        if geojson.is_geojson(value):
            return geojson.read(value)
        return json_lists.read(value, score, sheet) if score else None
    return None
