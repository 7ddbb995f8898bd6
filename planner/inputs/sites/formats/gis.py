"""Shapefiles and GeoPackages, through GDAL.

GDAL would open anything, addresses on the network included, so it is given only copies with plain names.
"""

import tempfile
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from planner.inputs.extras import gis_library
from planner.inputs.projection import LOCAL
from planner.inputs.sites.formats import well_known
from planner.inputs.sites.listing import MAX_VERTICES, Map
from planner.inputs.tables import packed
from planner.inputs.tables.sheets import as_text
from planner.inputs.tables.text import all_quoted, check_encoding
from planner.inputs.tables.workbook import named_sheet
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import read_bytes
from planner.model.text import caution

_SHAPEFILE_MARK = b"\0\0\x27\x0a"
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

Layers = Mapping[str, Mapping[str, bytes]]  # the content of each file, by name and then by suffix


def is_gis(data: bytes) -> bool:
    return data.startswith(_SHAPEFILE_MARK) or (data.startswith(b"SQLite format 3") and data[68:70] == b"GP")


def read_file(path: Path, data: bytes, layer: str | None, wants_shapes: bool, encoding: str | None) -> Map:
    if data.startswith(_SHAPEFILE_MARK):
        parts = {each.suffix.lower(): each for each in path.parent.iterdir() if each.stem == path.stem}
        files = {".shp": data} | {suffix: read_bytes(parts[suffix]) for suffix in _PARTS if suffix in parts}
    else:  # the latest edits are in the journal while a GIS has the file open
        files = {".gpkg": data}
        if (journal := Path(f"{path}-wal")).is_file():
            files[".gpkg-wal"] = read_bytes(journal)
    return _read({path.stem: files}, layer, wants_shapes, encoding)


def read_zipped(
    archive: zipfile.ZipFile,
    names: Sequence[str],
    layer: str | None,
    wants_shapes: bool,
    encoding: str | None,
) -> Map:
    layers: dict[str, dict[str, bytes]] = {}
    for name in names:
        if (suffix := PurePosixPath(name).suffix.lower()) in _PARTS:
            layers.setdefault(name[: -len(suffix)], {})[suffix] = packed.read_member(archive, name)
    return _read(
        {name: files for name, files in layers.items() if ".shp" in files}, layer, wants_shapes, encoding
    )


def _read(layers: Layers, wanted: str | None, wants_shapes: bool, encoding: str | None) -> Map:
    pyogrio = gis_library("pyogrio", "a Shapefile or GeoPackage")
    notes: list[str] = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            found = []
            for number, (name, files) in enumerate(layers.items()):
                path = _copy(Path(folder, str(number)), files, notes)
                for inner, kind in pyogrio.list_layers(path):
                    if kind is not None:
                        found.append((name if ".shp" in files else inner, kind, path, inner))
            title, _, path, inner = found[_choose([each[:2] for each in found], wanted, wants_shapes, notes)]
            most = MAX_VERTICES if wants_shapes else limits.MAX_NODES
            if pyogrio.read_info(path, layer=inner)["features"] > most:
                raise InputError(
                    f"the layer has more than the limit of {most:,} features; select those of the site"
                )
            stated = {"encoding": check_encoding(encoding).removesuffix("-sig")} if encoding else {}
            about, _, geometries, columns = pyogrio.raw.read(
                path, layer=inner, datetime_as_string=True, **stated
            )
            drawn = _as_map(about, geometries, columns)
        except InputError:
            raise
        except Exception as error:  # GDAL and GEOS each have their own
            raise InputError("the layer is damaged or cut short; export it again, or as GeoJSON") from error
    drawn.notes, drawn.layer = notes, title if wanted or len(found) > 1 else None
    return drawn


def _copy(stem: Path, files: Mapping[str, bytes], notes: list[str]) -> Path:
    if ".shp" in files:
        if not files[".shp"].startswith(_SHAPEFILE_MARK):
            raise InputError("the .shp file is damaged; export it again")
        if ".shx" not in files:
            raise InputError("a Shapefile is several files, and its .shx is missing; keep them together")
        lost = {".dbf": "names and other columns", ".prj": "coordinate system"}
        notes += [
            caution(f"the Shapefile has no {suffix} file, which would give its {what}")
            for suffix, what in lost.items()
            if suffix not in files
        ]
    for suffix, content in files.items():
        stem.with_suffix(suffix).write_bytes(content)
    return stem.with_suffix(".shp" if ".shp" in files else ".gpkg")


def _choose(
    layers: Sequence[tuple[str, str]], wanted: str | None, wants_shapes: bool, notes: list[str]
) -> int:
    """The place of the layer to read, among pairs of a name and a type of geometry."""
    names = [name for name, _ in layers]
    if not names:
        raise InputError("the file has no layer of points, lines or polygons")
    if wanted is not None:
        return named_sheet(names, wanted, "layer")
    fitting = [
        at for at, (_, kind) in enumerate(layers) if kind == "Unknown" or ("Point" in kind) != wants_shapes
    ]
    if len(fitting or names) > 1:
        how = f"as FILE:{names[0]}" if wants_shapes else "with --sheet"
        raise InputError(f"several layers could be meant ({all_quoted(names, 30)}); name one {how}")
    chosen = fitting[0] if fitting else 0
    if others := names[:chosen] + names[chosen + 1 :]:
        notes.append(f"other layers were left out: {all_quoted(others)}")
    return chosen


def _as_map(about: Mapping[str, Any], geometries: Any, columns: Any) -> Map:
    import shapely

    crs = about["crs"]
    if crs and "undefined" in crs[:60].lower():
        crs = None
    drawn = Map([], LOCAL if crs and crs.startswith(("LOCAL_CS", "ENGCRS")) else crs)
    names, values = about["fields"].tolist(), [column.tolist() for column in columns]
    for geometry, *row in zip(shapely.from_wkb(geometries, on_invalid="fix"), *values, strict=True):
        properties = {name: as_text(value) for name, value in zip(names, row, strict=True) if value == value}
        drawn.features += well_known.features(geometry, 0, properties)
    return drawn
