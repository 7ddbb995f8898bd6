"""Picks the sheet of a workbook that holds the table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from planner.inputs.tables.layout import HEAD_ROWS, Row, Score, Table, find_header, lay_out
from planner.inputs.tables.sheets import MAX_CELLS, MAX_ROWS, Sheet, sheets_of, too_large
from planner.inputs.tables.text import all_quoted, quoted
from planner.model.errors import InputError


def read_workbook(data: bytes, score: Score, name: str | None, notes: list[str]) -> Table:
    with _reading():
        sheets = sheets_of(data)
    if name is None:
        chosen = _only_table(sheets, score, notes)
    else:
        chosen = sheets[named_sheet([sheet.title for sheet in sheets], name)]
    table = lay_out(_rows(chosen), score, notes, ragged=True)
    table.sheet = chosen.title
    return table


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise whatever their parsers do
        raise InputError("the workbook is damaged or locked; open it and save it as XLSX or CSV") from error


def named_sheet(titles: Sequence[str], name: str, kind: str = "sheet") -> int:
    """The place of the sheet or layer with this name or number."""
    for place, title in enumerate(titles):
        if title.strip().casefold() == name.strip().casefold():
            return place
    if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(titles):
        return int(name) - 1
    raise InputError(f"there is no {kind} {quoted(name)}; name one of {all_quoted(titles, 30)}")


def _only_table(sheets: list[Sheet], score: Score, notes: list[str]) -> Sheet:
    heads = [(sheet, list(islice(_rows(sheet), HEAD_ROWS))) for sheet in sheets]
    filled = [(sheet, head) for sheet, head in heads if head]
    visible = [(sheet, head) for sheet, head in filled if sheet.visible] or filled
    fitting = [sheet for sheet, head in visible if find_header(head, score)[0]] or [s for s, _ in visible]
    if not fitting:
        raise InputError("the workbook is empty; export it again")
    if len(fitting) > 1:
        titles = all_quoted([sheet.title for sheet in fitting], 30)
        raise InputError(f"several sheets could be meant ({titles}); name one with --sheet")
    if others := [sheet.title for sheet, _ in filled if sheet is not fitting[0]]:
        notes.append(f"other sheets were left out: {all_quoted(others)}")
    return fitting[0]


def _rows(sheet: Sheet) -> Iterator[Row]:
    count = 0
    with _reading():
        for line, cells in sheet.rows():
            if (count := count + len(cells)) > MAX_CELLS or line > MAX_ROWS:
                raise too_large()
            if any(cells):
                yield line, cells
