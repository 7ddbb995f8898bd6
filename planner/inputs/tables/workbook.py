"""XLSX workbooks: picks the sheet, and gives its cells as text."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from planner.inputs.tables.layout import HEAD_ROWS, Row, Score, Table, find_header, lay_out
from planner.inputs.tables.numbers import Exact
from planner.inputs.tables.packed import open_zip
from planner.inputs.tables.text import clean_cell, quoted
from planner.model.errors import InputError

_MAX_ROWS = 2**20  # as many as a sheet has
_MAX_CELLS = 20_000_000


def read_workbook(data: bytes, score: Score, sheet: str | None, notes: list[str]) -> Table:
    names = open_zip(data).namelist()
    if "content.xml" in names:
        raise InputError("this is an OpenDocument file; save it as XLSX or CSV")
    if "[Content_Types].xml" not in names:
        raise InputError("this archive is no XLSX workbook; unpack it, and name the file inside")
    import openpyxl  # parses with defusedxml, so entities are not expanded

    with _reading(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    chosen = _named(book.worksheets, sheet) if sheet is not None else _only_table(book.worksheets, score)
    table = lay_out(_rows(chosen), score, notes, ragged=True)
    table.sheet = chosen.title
    return table


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError("the workbook is damaged; open it and save it again, as XLSX or CSV") from error


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets)


def _named(sheets: list[Any], name: str) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    raise InputError(f"there is no sheet {quoted(name)}; --sheet takes one of {_titles(sheets)}")


def _only_table(sheets: list[Any], score: Score) -> Any:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = [(sheet, list(islice(_rows(sheet), HEAD_ROWS))) for sheet in visible]
    filled = [sheet for sheet, head in heads if head]
    fitting = [sheet for sheet, head in heads if find_header(head, score)[0]] or filled
    if not fitting:
        raise InputError("the workbook is empty; export it again")
    if len(fitting) > 1:
        raise InputError(f"several sheets could be meant ({_titles(fitting)}); name one with --sheet")
    return fitting[0]


def _rows(sheet: Any) -> Iterator[Row]:
    with _reading():
        sheet.reset_dimensions()  # some writers state a size that would hide rows
        rows, count = sheet.iter_rows(), 0
        for line in range(1, _MAX_ROWS + 2):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                row = next(rows, None)
            if row is None:
                return
            if (count := count + len(row)) > _MAX_CELLS:
                break
            cells = [_text(cell) for cell in row]
            if any(cells):
                yield line, cells
        raise InputError(f"the sheet is past the limit of {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return clean_cell(str(value))
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return Exact(repr(value))
    padded = re.fullmatch("0+", cell.number_format or "")  # an id shown as 007
    return Exact(str(int(value)).zfill(len(padded[0]) if padded else 0))
