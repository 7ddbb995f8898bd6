"""The hemisphere of each row, where it stands outside the angle's own cell."""

import re
from collections.abc import Sequence
from functools import cache

from planner.inputs.sites.columns import Columns
from planner.inputs.sites.vocabulary import SIDES
from planner.inputs.tables import is_missing, looks_numeric
from planner.inputs.tables.headings import words_of
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

REVERSED = "-"  # under a heading such as "longitude (west positive)"
_SOMETHING_ELSE = re.compile("aspect|facing|orient|wind|slope|expos|bearing|heading|azimuth|status")
_ABOUT_ANGLES = re.compile("(?i)hemis|latitud|longitud|coord|°")


def hemispheres(columns: Columns, places: Sequence[int], letters: str) -> list[str]:
    """For each row one of `letters`, which are NS or EW, or nothing. `places` hold the angle."""
    listing, field = columns.listing, letters.lower()
    if side := _in_heading(columns, places[0], letters):
        return [side] * len(listing.rows)
    if field in columns.named:
        return (
            [""] * len(listing.rows)
            if (at := columns.named[field]) is None
            else _column(columns, at, letters, True)
        )
    headed = columns.hinted(field)
    beside = [places[-1] + 1, *([places[0] - 1] if places[0] > 1 and not listing.has_header else [])]
    label = quoted(listing.label(places[0]))
    is_unsigned = all(looks_numeric(cell) and cell[0].isdigit() for cell in listing.cells(places[0]))
    for at in dict.fromkeys([*headed, *beside, *range(len(listing.headings))]):
        if at >= len(listing.headings) or _SOMETHING_ELSE.search(listing.headings[at].key):
            continue
        sides = _column(columns, at, letters, at in headed)
        if any(sides) and at in (*headed, *beside):
            return sides
        if is_unsigned and set(sides) == {letters[1]}:
            raise InputError(
                f"the column {quoted(listing.label(at))} may be the hemisphere of {label}; "
                f"give --column {field}={at + 1} if it is, and --column {field}=none if not",
                line=listing.header_line,
            )
    for remark in filter(_ABOUT_ANGLES.search, listing.remarks if is_unsigned else ()):
        if letters[1] in map(SIDES.get, words_of(re.sub("['’]s", "", remark[:300]))):
            raise InputError(
                f"{quoted(remark)} may give the hemisphere of {label}; if so, write ({letters[1]}) in "
                f"its heading, and if not, give --column {field}=none"
            )
    return [""] * len(listing.rows)


def _in_heading(columns: Columns, place: int, letters: str) -> str:
    """A heading that says "west negative" only explains the signs."""
    heading = columns.listing.headings[place]
    words = (*heading.words, *heading.remark)
    if "o" in words and letters == "EW" and len(words) > 1:
        raise _which_o(columns.listing.header_line)
    explains = "negative" in words or re.search(r"[-−] ?[=)\]]|[(\[=][-−]", heading.text)
    if {SIDES.get(word) for word in words} & set(letters) != {letters[1]} or explains:
        return ""
    return REVERSED if "positive" in words or "+" in heading.text else letters[1]


def _column(columns: Columns, place: int, letters: str, is_headed: bool) -> list[str]:
    """Nothing for a column that holds other things, unless its heading promised hemispheres."""
    sides, read = [], cache(_letters_in)
    for line, cells in columns.listing.rows:
        if letters == "EW" and set(columns.listing.cells(place) if cells[place] == "O" else ()) == {"O"}:
            raise _which_o(line)
        if (found := read(cells[place])) is None and is_headed:
            raise InputError(
                f"the hemisphere is {quoted(cells[place])}; write {letters[0]} or {letters[1]}", line=line
            )
        own = next((letter for letter in found or "" if letter in letters), "")
        if found is None or (found and not own and not is_headed):
            return []
        sides.append(own)
    return sides


def _letters_in(cell: str) -> str | None:
    """For `South`, `W` or `SW`; None for what names no hemisphere."""
    words = (
        []
        if is_missing(cell)
        else [word for word in words_of(cell[:30]) if word not in ("hemisphere", "latitude", "longitude")]
    )
    words = list(words[0]) if len(words) == 1 and re.fullmatch("[ns][ew]", words[0]) else words
    letters = "".join(SIDES.get(word, "?") for word in words)
    return None if "?" in letters else letters


def _which_o(line: int | None) -> InputError:
    return InputError(
        "the hemisphere O is east in German, and west in French or Spanish; write E or W", line=line
    )
