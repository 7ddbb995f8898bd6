"""Numbers as people type them: decimal commas, grouped thousands, typographic signs, units."""

import math
import re
import unicodedata
from collections.abc import Iterable

from planner.inputs.tables.headings import METRES_PER
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_SIGNS = str.maketrans(
    dict.fromkeys("−‐‑‒–—﹣", "-")
    | dict.fromkeys("’‘′´`", "'")
    | dict.fromkeys("”“″", '"')
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c\u2060", "")
)
_MISSING = frozenset(["", "-", "--", "n/a", "na", "none", "null", "#n/a"])
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_UNIT = re.compile(r"(.*[\d)]) ?([A-Za-z]+)\.?")
_NUMERIC = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][+-]?\d+)?")
_MAX_LENGTH = 400  # the longest double, written out in full


class Exact(str):
    """A number that its file stored as a number, so that its point is a decimal point."""

    __slots__ = ()


def plain_signs(text: str) -> str:
    """ASCII digits, signs and single spaces in place of typographic ones."""
    if not text.isascii():
        text = re.sub(r"[²³¹⁰-₟¼-¾⅐-⅞]", "?", text)  # NFKC would make 10² into 102
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    return " ".join(text.split())


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return plain_signs(cell).casefold() in _MISSING


def looks_numeric(cell: str) -> bool:
    text = _signed(cell)
    return bool(_NUMERIC.fullmatch(text) or _GROUPED.fullmatch(text))


def _signed(cell: str) -> str:
    text = plain_signs(cell)
    if text.startswith("(") and text.endswith(")") and text[1:2].isdigit():
        return f"-{text[1:-1]}"
    if text.endswith("-") and text[:1].isdigit():
        return f"-{text[:-1]}"
    return text.replace("- ", "-", 1) if text.startswith("- ") else text


def _mark_shown_by(cell: str) -> str | None:
    """The decimal mark that a cell proves its file to use."""
    if isinstance(cell, Exact) or len(cell) > _MAX_LENGTH:
        return None
    text = _signed(cell).rstrip("kmft ")
    if _EITHER_WAY.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3] or {",": ".", ".": ","}.get(grouped[2])
    if _PLAIN.fullmatch(text):
        return "," if "," in text else "." if "." in text else None
    return None


class Numbers:
    """Reads the numbers of one file. `cells` are some or all of them, and show what `1,250` means there.

    `decimal` ("." or ",") settles that instead. `notes` gains a warning where a mark was taken to group
    thousands on the evidence of other cells; `cure` ends the error where there is none.
    """

    def __init__(
        self,
        cells: Iterable[str] = (),
        decimal: str | None = None,
        cure: str = "write it with a decimal point and no thousands separator",
    ) -> None:
        self._stated = decimal is not None
        self._marks = {decimal} if decimal else {_mark_shown_by(cell) for cell in cells} - {None}
        self._cure = cure
        self.notes: list[str] = []

    def read(self, cell: str, name: str) -> float:
        """A finite number. `name` says in an error what the cell holds."""
        if "," not in self._marks and "_" not in cell:
            try:
                value = float(cell)
            except ValueError:
                pass
            else:
                if value - value == 0:
                    return value
        return self._read_slowly(cell, cell, name)

    def count(self, cell: str, name: str) -> float:
        """A number that must be whole, so that `1,200` has only one reading."""
        either = None if cell.isdecimal() or isinstance(cell, Exact) else _EITHER_WAY.fullmatch(cell)
        if either and (not cell.endswith("000") or (either[1] == "," and not self._marks)):
            return float(cell.replace(either[1], ""))
        return self.read(cell, name)

    def length_m(self, cell: str, name: str, metres_per_unit: float = 1.0) -> float:
        """A length in the column's unit, or in the one that the cell itself names."""
        if cell[-1:].isdigit() or len(cell) > _MAX_LENGTH:
            return self.read(cell, name) * metres_per_unit
        suffixed = _WITH_UNIT.fullmatch(plain_signs(cell))
        if suffixed and suffixed[2].lower() in METRES_PER:
            return self._read_slowly(suffixed[1], cell, name) * METRES_PER[suffixed[2].lower()]
        return self.read(cell, name) * metres_per_unit

    def _read_slowly(self, number: str, cell: str, name: str) -> float:
        if not cell:
            raise InputError(f"{name} is empty; fill it in, or remove the row")
        text = _signed(number[: _MAX_LENGTH + 1])
        value = math.nan
        if (either := _EITHER_WAY.fullmatch(text)) and not isinstance(number, Exact):
            value = self._settle(text, either[1], name)
        elif _PLAIN.fullmatch(text):
            value = float(text.replace(",", "."))
        elif grouped := _GROUPED.fullmatch(text):
            value = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
        if not math.isfinite(value) or len(number) > _MAX_LENGTH:
            raise InputError(f"{name} is {quoted(cell)}, which is not a finite number; write one like 12.5")
        return value

    def _settle(self, text: str, mark: str, name: str) -> float:
        fraction, thousands = float(text.replace(",", ".")), float(text.replace(mark, ""))
        if self._marks == {mark} or (mark == "." and not self._marks):
            return fraction
        if len(self._marks) != 1:
            raise InputError(f"{name} is {text!r}, which may be {fraction:g} or {thousands:g}; {self._cure}")
        if not self.notes and not self._stated:
            self.notes.append(
                caution(
                    f"{name} {text!r} was read as {thousands:g}, since other numbers in the file have "
                    f"a decimal {'comma' if mark == '.' else 'point'}"
                )
            )
        return thousands
