"""Finds the header among titles and remarks, and passes on only the rows of data."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest

from planner.inputs.tables.headings import METRES_PER, UNITS, Heading, parse_heading, words_of
from planner.inputs.tables.numbers import looks_numeric
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution, counted

Row = tuple[int, list[str]]
Score = Callable[[list[Heading]], int]

HEAD_ROWS = 200  # the header lies among these
SAMPLE_ROWS = 1000
MAX_COLUMNS = 16_384  # as many as a spreadsheet has
_ANGLE = re.compile(r"\d ?(?:[°º˚]|deg\b)|^[NSEW] ?\d+[., ][\d. ]+$|^\d+[.,: ][\d.: ]+[NSEW]$")
_LENGTH = re.compile(r"[-−]?\d+(?:[.,]\d+)? ?([a-z]+)")
_PROSE = frozenset(["a", "an", "and", "at", "by", "for", "from", "in", "of", "on", "the", "to", "with"])
_PAIR = re.compile(r"\d\.\d+[,; ]+[-−]?\d+\.\d")
WKT = re.compile(
    r"(?:SRID=(\d+); ?)?((?:multi)?(?:point|linestring|polygon|curve|surface)|geometrycollection"
    r"|curvepolygon|compoundcurve|circularstring) ?Z?M? ?(?:\([-+.\d( ]|\([a-z]+ ?Z?M? ?\(|EMPTY$)",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_:+|*─-╿ ]{3,}|```\w*|~~~\w*")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|(sum|summe|gesamt|average|mean|count):?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[^\W\d](?:[^:]*:(?: |$)|(?:\S* ){3})").match
_REMARK_STARTS = frozenset("#/-=_:+|*`~─═┌├└╒╞╘╔╠╚┏┡╭╰")


@dataclass
class Table:
    """`rows` yields (line, cells) once, with a cell for each heading; `sample` is a copy of its start.

    Without a header, `header_line` is None and the headings are empty. `above` holds the lines before
    the table, as written, and `footer` the totals and footnotes that end it, once `rows` is used up.
    """

    headings: list[Heading]
    header_line: int | None
    rows: Iterator[Row]
    sample: list[Row]
    notes: list[str]
    above: list[str] = field(default_factory=list)
    footer: list[Row] = field(default_factory=list)
    sheet: str | None = None

    def footer_notes(self) -> list[str]:
        firsts = ((line, next(filter(None, cells))) for line, cells in self.footer)
        return [caution(f"line {line} ({quoted(first)}) was skipped as a footer") for line, first in firsts]


def holds_number(cell: str) -> bool:
    """Whether a cell looks like a number, a length, an angle, a pair of coordinates or a geometry."""
    if WKT.match(cell) or ((length := _LENGTH.fullmatch(cell)) and length[1] in METRES_PER):
        return True
    return len(cell) < 100 and (looks_numeric(cell) or bool(_ANGLE.search(cell) or _PAIR.search(cell)))


def find_header(head: Sequence[Row], score: Score) -> tuple[int, int]:
    """The best score among the rows above the data, and that row's place."""
    best, place, data_rows = 0, 0, 0
    for at, (_, cells) in enumerate(head[:HEAD_ROWS]):
        points = int(score([parse_heading(cell) for cell in cells[:MAX_COLUMNS]]))
        if points > best and not _is_data(head, at):
            best, place = points, at
        data_rows += best > 0 and sum(map(holds_number, cells)) >= 2
        if data_rows >= 5:
            break
    return best, place


def _number_places(cells: Sequence[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if holds_number(cell)]


def _is_data(head: Sequence[Row], at: int) -> bool:
    """A row that holds a geometry, or numbers just where the next does, is no header, whatever its words."""
    cells = head[at][1]
    if WKT.search(" ".join(cells)):
        return True
    places = _number_places(cells)
    return bool(places) and (at + 1 == len(head) or places == _number_places(head[at + 1][1]))


def lay_out(rows: Iterable[Row], score: Score, notes: list[str], *, ragged: bool = False) -> Table:
    """`rows` holds no blank ones. In a `ragged` table, cells may stand to the right of the headings."""
    rest = iter(rows)
    head = list(islice(rest, HEAD_ROWS))
    if not head:
        raise InputError("the file is empty; export it again")
    if max(len(cells) for _, cells in head) > MAX_COLUMNS:
        raise InputError(f"the table has more than the limit of {MAX_COLUMNS:,} columns")
    points, place = find_header(head, score)
    start, width = first_data_row(head)
    if not points and (unknown := _unknown_header(head[: start + 1], width)) is not None:
        points, place = 1, unknown
    header: Row | None = None
    if points:
        header = head[place]
        headings = _headings(head, place)
        start = place + 1
        if start < len(head) and _is_units(head[start][1]):
            headings = _with_units(headings, head[start][1])
            start += 1
    else:
        headings = [parse_heading("")] * width
    footer: list[Row] = []
    data = _data_rows(chain(head[start:], rest), len(headings), header, footer, ragged)
    sample = list(islice(data, SAMPLE_ROWS))
    skipped = head[: place if points else start]
    above = [", ".join(filter(None, cells)) for _, cells in skipped]
    places = _number_places(sample[0][1]) if points and sample else []
    if len(places) > 1 and (lines := [line for line, cells in skipped if _number_places(cells) == places]):
        notes.append(caution(f"left out {counted(len(lines), 'row')} above the header, from line {lines[0]}"))
    return Table(headings, header[0] if header else None, chain(sample, data), sample, notes, above, footer)


def _unknown_header(head: Sequence[Row], width: int) -> int | None:
    """The place of a header of unknown words, which must not pass for a title. `head` ends with data."""
    for place in reversed(range(len(head) - 1)):
        cells = head[place][1]
        if not _is_rule(cells) and not (place and _is_units(cells) and len(head[place - 1][1]) == len(cells)):
            is_next = head[place][0] == head[place + 1][0] - 1
            if len(cells) == width:
                fits = is_next or width > 2
            else:
                fits = is_next and len(cells) > 2 and not _is_comment(cells) and not is_prose(cells)
            return place if fits and sum(map(bool, cells)) > 1 else None
    return None


def is_prose(cells: Sequence[str]) -> bool:
    """Whether a line's parts make a phrase, as a title does and a header does not."""
    words = " ".join(cells).split()
    return not _PROSE.isdisjoint(words[1:-1]) or cells[0].endswith(":") or any(map(holds_number, words))


def _headings(head: Sequence[Row], place: int) -> list[Heading]:
    line, cells = head[place]
    if not place or head[place - 1][0] != line - 1 or sum(map(bool, upper := head[place - 1][1])) < 2:
        return [parse_heading(cell) for cell in cells]
    # A heading merged over two rows is stored in the upper one, and so is the unit of a group of columns.
    headings, unit = [], ""
    for low, high in zip_longest(cells, upper[: len(cells)], fillvalue=""):
        unit = (
            parse_heading(f"group {high}").unit
            if re.search(r"[(\[]|\w in \w", high)
            else ""
            if high
            else unit
        )
        heading = parse_heading(low or high)
        headings.append(replace(heading, unit=heading.unit or unit) if len(upper) > 2 else heading)
    return headings


def _is_units(cells: Sequence[str]) -> bool:
    """Whether a row gives the columns' units, or a dash for each."""
    endings = [word for words in map(words_of, cells) for word in words[-1:] + words[:1] * (len(words) == 2)]
    return (
        any(cells[1:])
        and not any(map(holds_number, cells))
        and not any(cell.lstrip("-−+.")[:1].isdigit() for cell in cells)  # 95% and -61dBm are values
        and (not endings or not UNITS.isdisjoint(endings))
    )


def _with_units(headings: list[Heading], cells: Sequence[str]) -> list[Heading]:
    units = (parse_heading(f"unit ({cell.strip('()[]')})") for cell in chain(cells, [""] * len(headings)))
    return [
        replace(heading, unit=unit.unit or heading.unit, remark=heading.remark + unit.remark)
        for heading, unit in zip(headings, units, strict=False)
    ]


def first_data_row(head: Sequence[Row]) -> tuple[int, int]:
    """Where a table with no header starts, and how wide it is."""
    counts = [0 if _is_comment(cells) else sum(map(holds_number, cells)) for _, cells in head]
    widths = Counter(len(cells) for (_, cells), count in zip(head, counts, strict=True) if count)
    width = widths.most_common(1)[0][0] if widths else len(head[0][1])
    for place, (_, cells) in enumerate(head):
        if counts[place] and (counts[place] > 1 or len(cells) == width) and not cells[0].endswith(":"):
            return place, width
    return 0, width


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0] in ("#", "//") or cells[0].startswith(("# ", "// "))


def _is_rule(cells: Sequence[str]) -> bool:
    return all(_RULE.fullmatch(cell) for cell in cells if cell)


def _is_remark(cells: list[str], width: int) -> bool:
    if not cells[0].startswith(("#", "//")):
        return _is_rule(cells)
    # "#3" may be a node's name, so a row with a position in it is data.
    if _is_comment(cells):
        return len(cells) != width or not any(map(holds_number, cells))
    return not any(holds_number(cell) or cell[:1].isdigit() for cell in cells[1:])


def _data_rows(
    rows: Iterable[Row], width: int, header: Row | None, footer: list[Row], ragged: bool
) -> Iterator[Row]:
    repeated = header[1] if header else None
    for line, cells in rows:
        first = cells[0] or next(filter(None, cells))
        if cells == repeated or (first[0] in _REMARK_STARTS and _is_remark(cells, width)):
            continue
        if len(cells) != width:
            if not ragged and any(cells[width:]):
                raise InputError(
                    f"this row has {len(cells)} cells, but the table has {width} columns; put quotes round "
                    "any cell that holds the separator, such as a decimal comma or a name with spaces",
                    line=line,
                )
            cells = cells[:width] + [""] * (width - len(cells))
            if not any(cells):
                continue
        if _TOTAL.fullmatch(first) or (_FOOTNOTE(first) and not _holds_data(cells)):
            footer.append((line, cells))
            continue
        if footer:  # data follows, so these were no footer
            yield from footer
            footer.clear()
        yield line, cells


def _holds_data(cells: Sequence[str]) -> bool:
    return any(map(holds_number, cells[1:])) or (holds_number(cells[0]) and ": " not in cells[0])
