"""Splits text into cells, finding the separator from the text itself."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, product

from planner.inputs.tables.headings import parse_heading
from planner.inputs.tables.layout import (
    HEAD_ROWS,
    Row,
    Score,
    Table,
    find_header,
    first_data_row,
    holds_number,
    is_prose,
    lay_out,
)
from planner.inputs.tables.text import clean_cell
from planner.model.errors import InputError

_ALIGNED, _SPACES = "  ", " "
_SEPARATORS = ("\t", ";", "|", "│", ",", _ALIGNED, _SPACES)  # the first wins a tie
# "x (m)" is one cell, and so is "POINT (8 47)".
_WORD = re.compile(
    r'"([^"]*)"(?!\S)|((?i:\S*point ?z?m? ?\([-+.\de ]+\))|\S+(?: [(\[][^\d\s)\]]{1,20}[)\]])?)'
)
_GAP = re.compile(r"\s{2,}|\t")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_NEEDS_CLEANING = re.compile("['=\x1a]").search


def read_delimited(lines: Iterable[str], score: Score, notes: list[str]) -> Table:
    rest = iter(lines)
    head = list(islice(rest, 2 * HEAD_ROWS))
    if head and (declared := _DECLARED.fullmatch(head[0])) and declared[1] not in '"\r\n':
        separator, head[0] = declared[1], "\n"
    else:
        present = [each for each in _SEPARATORS if each == "\t" or any(each in line for line in head)]
        separator = max(present, key=lambda each: _merit(head, each, score))
    header = _header_split_otherwise(head, _first_rows(head, separator), score)
    rows = ((line, header.get(line, cells)) for line, cells in _split(chain(head, rest), separator))
    table = lay_out(rows, score, notes)
    first_line = table.header_line or (table.sample[0][0] if table.sample else 1)
    table.above = [line.strip() for line in head[: first_line - 1] if line.strip()]
    for other in () if table.header_line else _SEPARATORS[:-2]:
        for line, cells in _first_rows(head[: first_line - 1], other):
            if len(cells) > 1 and not is_prose(cells) and score(list(map(parse_heading, cells))):
                raise InputError(
                    "this header does not fit the rows below; put the same separator in both", line=line
                )
    widest = max((len(cells) for line, cells in _first_rows(head, separator) if line > first_line), default=0)
    if separator == _SPACES and score(table.headings) and 0 < widest < len(table.headings):
        raise InputError(
            f"the header has {len(table.headings)} words, but the rows have {widest} cells; "
            "put quotes round each heading of several words",
            line=first_line,
        )
    return table


def _first_rows(head: Sequence[str], separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # judged by the rows so far; the real reading reports it
        for row in islice(_split(head, separator), HEAD_ROWS):
            rows.append(row)
    return rows


def _header_split_otherwise(head: Sequence[str], rows: Sequence[Row], score: Score) -> dict[int, list[str]]:
    """By its line, a header that fits the rows only with another separator than theirs."""
    start, width = first_data_row(rows) if rows else (0, 0)
    for line, cells in reversed(rows[max(0, start - 3) : start]):
        if len(cells) == width:
            continue
        joined = re.sub(r"(?i)(?<=\w) (id|name|no\.?|number)\b", r"_\1", head[line - 1])  # Node ID
        for text, other in product((head[line - 1], joined), _SEPARATORS):
            for _, parts in _first_rows([text], other):
                is_lone = width > 1 and line == rows[start][0] - 1 and not is_prose(parts)
                is_lone &= len(cells) == 1 or other not in (_ALIGNED, _SPACES)
                is_lone &= not text.startswith(("# ", "// ", "{"))
                if len(parts) == width and (is_lone or score(list(map(parse_heading, parts)))):
                    return {line: parts}
    return {}


def _merit(head: Sequence[str], separator: str, score: Score) -> tuple[float, ...]:
    """Best is one that shows a header that the rows fit. Without any, the one that leaves most numbers."""
    rows = _first_rows(head, separator)
    header = _header_split_otherwise(head, rows, score)
    rows = [(line, header.get(line, cells)) for line, cells in rows]
    points, place = find_header(rows, score)
    below = rows[place + 1 : place + 21]
    fitting = sum(len(cells) == len(rows[place][1]) for _, cells in below)
    splits = any(len(cells) > 1 for _, cells in below or rows)
    is_loose = separator in (_ALIGNED, _SPACES)
    if points and 2 * fitting >= len(below):
        is_clean = not any(_cell_merit(cell, is_loose) < -1 for _, cells in below for cell in cells[:50])
        return 1, splits, is_clean, not header, not is_loose, points, fitting
    merit = sum(_cell_merit(cell, is_loose) for _, row in rows[-50:] for cell in row[:50] if cell)
    is_even = splits and len({len(cells) for _, cells in rows}) == 1
    return 0, splits and points > 0 and separator != _SPACES, max(merit, 0), is_even, merit


def _cell_merit(cell: str, is_loose: bool) -> float:
    """Where spaces are tried as the separator, a comma beside a letter speaks against them."""
    if re.search(r"(?<!SRID=\d{4})(?<!SRID=\d{5})[;\t|│]|SRID=\d+$", cell) or (
        is_loose and re.search(r"[^\W\d],\S|,[^\W\d]", cell)
    ):
        return -3  # these are seldom anything but separators
    return 1 if holds_number(cell) and not re.search(r"\d \d", cell) else -0.25


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    return _split_at_spaces(lines, separator) if separator in (_ALIGNED, _SPACES) else _csv(lines, separator)


def _split_at_spaces(lines: Iterable[str], separator: str) -> Iterator[Row]:
    for line, text in enumerate(lines, 1):
        if separator == _ALIGNED:
            cells = [
                cell[1:-1] if cell[:1] == cell[-1:] == '"' else cell for cell in _GAP.split(text.strip())
            ]
        else:
            cells = [inside or word for inside, word in _WORD.findall(text)]
        cells = [clean_cell(cell) for cell in cells]
        if cells[:1] == ["#"] and not any(map(holds_number, cells)):  # "# id x y", as numpy writes it
            cells = [f"#{cells[1]}", *cells[2:]] if len(cells) > 1 else []
        if any(cells):
            yield line, cells


def _csv(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            joined = "".join(cells)
            if "\n" in joined and any(_swallows_rows(cell, separator) for cell in cells):
                raise _open_quote(line)
            if joined.isascii() and not _NEEDS_CLEANING(joined):
                cells = list(map(str.strip, cells))
            else:
                cells = list(map(clean_cell, cells))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise _open_quote(line) from error


def _swallows_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines holds what looks like rows of data."""
    return any(sum(map(holds_number, text.split(separator))) >= 2 for text in cell.split("\n")[1:])


def _open_quote(line: int) -> InputError:
    return InputError('a quote (") opens here and runs over the rows below; close or remove it', line=line)
