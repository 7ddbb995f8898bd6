"""The sheets of XLSX, XLS and ODS workbooks, as rows of text. A far cell costs only its own row."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from planner.inputs.tables.foreign import refuse_foreign
from planner.inputs.tables.layout import MAX_COLUMNS, Row
from planner.inputs.tables.numbers import Exact
from planner.inputs.tables.packed import ZIP_MARK, open_zip, read_member
from planner.inputs.tables.text import clean_cell
from planner.model.errors import InputError

OLE_MARK = b"\xd0\xcf\x11\xe0"
MAX_ROWS = 2**20  # as many as a sheet has
MAX_CELLS = 20_000_000
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE, _TEXT = (_ODF % name for name in ("table", "office", "text"))


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def too_large() -> InputError:
    return InputError(f"the sheet is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def sheets_of(data: bytes) -> list[Sheet]:
    if not data.startswith(ZIP_MARK):
        return _xls(data)
    archive = open_zip(data)
    refuse_foreign(f"member {name}".encode(errors="replace") for name in archive.namelist()[:1000])
    if not is_workbook(archive):
        raise InputError("this archive is no workbook; unpack it, and name the file inside")
    return _ods(read_member(archive, "content.xml")) if "content.xml" in archive.namelist() else _xlsx(data)


def as_text(value: object, number_format: str | None = None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return clean_cell(str(value))
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return Exact(repr(value))
    padded = re.fullmatch("0+", number_format or "")  # an id shown as 007
    return Exact(str(int(value)).zfill(len(padded[0]) if padded else 0))


def _xlsx(data: bytes) -> list[Sheet]:
    import openpyxl  # parses with defusedxml, so entities are not expanded

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some writers state a size that would hide rows
        filled = (row for row in enumerate(sheet.iter_rows(), 1) if row[1] or row[0] > MAX_ROWS)
        while True:
            with warnings.catch_warnings(action="ignore"):
                line, row = next(filled, (0, ()))
            if not line:
                return
            yield (
                line,
                ["" if cell.value is None else as_text(cell.value, cell.number_format) for cell in row],
            )

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return [Sheet(each.title, each.sheet_state == "visible", partial(rows, each)) for each in book.worksheets]


def _xls(data: bytes) -> list[Sheet]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return as_text(cell.value, shown and shown.format_str)

    def rows(sheet: Any) -> Iterator[Row]:
        return ((line, list(map(text, row))) for line, row in enumerate(sheet.get_rows(), 1))

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError("this workbook is protected by a password; save a copy without one")
    if "WordDocument".encode("utf-16-le") in data:
        refuse_foreign([b"member word/"])
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    return [Sheet(each.name, not each.visibility, partial(rows, each)) for each in book.sheets()]


def _ods(content: bytes) -> list[Sheet]:
    """By hand, since the libraries for ODS fill in every empty cell up to the farthest one."""
    from defusedxml.ElementTree import iterparse

    sheets: list[Sheet] = []
    rows: list[Row] = []
    line, count = 1, 0
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag == f"{_TABLE}table":
            sheets.append(Sheet(element.get(f"{_TABLE}name", ""), True, rows.__iter__))
            rows, line = [], 1
        elif element.tag == f"{_TABLE}table-row":
            cells, times = _ods_cells(element), int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if (count := count + times * len(cells)) > MAX_CELLS or (cells and line + times > MAX_ROWS + 1):
                raise too_large()
            rows += ((line + copy, list(cells)) for copy in range(times if cells else 0))
            line += times
            element.clear()
    return sheets


def _ods_cells(row: Any) -> list[str]:
    cells: list[str] = []
    place = 0
    for cell in row:
        for space in cell.iter(f"{_TEXT}s"):
            space.text = " " * min(int(space.get(f"{_TEXT}c", 1)), 100)
        text = clean_cell("\n".join("".join(part.itertext()) for part in cell.findall(f"{_TEXT}p")))
        if (value := cell.get(f"{_OFFICE}value")) and not text.startswith("#"):
            text = as_text(float(value), "0" * len(text) if text.isdecimal() else None)
        times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if text and place < MAX_COLUMNS:
            cells += [""] * (place - len(cells)) + [text] * min(times, MAX_COLUMNS - place)
        place += times
    return cells
