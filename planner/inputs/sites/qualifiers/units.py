"""The unit of each row of a column."""

import re

from planner.inputs.sites.columns import Columns
from planner.inputs.tables import is_missing, located, looks_numeric
from planner.inputs.tables.headings import (
    LENGTHS,
    METRES_PER,
    metres_per_unit,
    unit_named,
)
from planner.inputs.tables.remarks import remarked_unit
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_LENGTH_FIELDS = ("x", "y", "z", "altitude", "height", "range", "position", "xy")
_UNIT_WORDS = frozenset(["unit", "units", "uom"])
_UNMISTAKABLE = re.compile(
    "(?i)ft|feet|sft|usft|ftus|km|yd|yards|miles"
)  # unlike IN and MI, which are states


def units_m(columns: Columns, place: int, field: str, default_m: float = 1.0) -> list[float]:
    """The metres in each row's unit, for a column of lengths. `field` is x, z or range."""
    listing = columns.listing
    is_vouched_for = default_m != 1 or place in columns.named.values()
    with located(None, listing.header_line):
        if stated_m := metres_per_unit(listing.headings[place], listing.notes if is_vouched_for else None):
            return [stated_m] * len(listing.rows)
    names = units(columns, place, field)
    if odd := sorted(set(names) - {"", *METRES_PER}):
        raise InputError(
            f"{quoted(listing.label(place))} is in {odd[0]}, which is no known length; convert it to metres"
        )
    if others := sorted({name for name in names if METRES_PER.get(name, 1) != 1}):
        for (line, cells), name in zip(listing.rows, names, strict=True):
            if not name and looks_numeric(cells[place]):
                raise InputError("this row names no unit, as others do; add it", line=line)
        what = {"x": "positions", "z": "heights", "range": "ranges"}[field]
        listing.notes.append(f"{what} were read in {' and '.join(others)}, as the file says")
    return [METRES_PER.get(name, default_m) for name in names]


def units(columns: Columns, place: int, field: str) -> list[str]:
    """Each row's unit for a column whose heading names none, or nothing."""
    listing = columns.listing
    owners = [
        listing.headings[place].key,
        *(listing.headings[p].key for p in columns.hinted("x") if field == "x"),
    ]
    for owner in owners:  # `range_unit`; and `x_unit` serves y too
        for at, heading in enumerate(listing.headings):
            stem = "".join(word for word in heading.words if word not in (*_UNIT_WORDS, "of"))
            if (
                stem
                and not _UNIT_WORDS.isdisjoint(heading.words)
                and (owner.startswith(stem) or owner.endswith(stem))
            ):
                return _column(columns, at)
    none = [""] * len(listing.rows)
    if field == "tx_power":
        found = (
            _column(columns, at, strict=False)
            for at in (place + 1, *columns.hinted("unit"))
            if at < len(listing.headings)
        )
        return next((names for names in found if {"mw", "dbm", "w"} & set(names)), none)
    if "unit" in columns.named:
        return none if (named := columns.named["unit"]) is None else _column(columns, named)
    return _shared(columns, place) or [
        remarked_unit(listing.remarks, field, "give --column unit=none")
    ] * len(listing.rows)


def _column(columns: Columns, place: int, strict: bool = True) -> list[str]:
    named = {cell: "w" if cell == "W" else unit_named(cell) for cell in set(columns.listing.cells(place))}
    for line, cells in columns.listing.rows if strict else ():
        if not named[cells[place]] and not is_missing(cells[place]):
            raise InputError(
                f"the unit {quoted(cells[place])} is unknown; write one such as m, km or ft", line=line
            )
    return [named[cell] for cell in columns.listing.cells(place)]


def _shared(columns: Columns, place: int) -> list[str] | None:
    """A column called just `unit` serves every length, unless it may be that of something measured."""
    listing, headed = columns.listing, columns.hinted("unit")
    by_cells = [
        at
        for at, (heading, cell) in enumerate(zip(listing.headings, listing.rows[0][1], strict=True))
        if at and _UNMISTAKABLE.fullmatch(cell) and _UNIT_WORDS.isdisjoint(heading.words)
    ]
    found = {at: _column(columns, at, strict=False) for at in sorted({*headed, *by_cells})}
    lengths = {place, *columns.hinted(*_LENGTH_FIELDS), *map(columns.named.get, _LENGTH_FIELDS)}
    words = {at: set(listing.cells(at)) for at in headed if at - 1 in lengths and not any(found[at])}
    unknown = [
        at for at, cells in words.items() if len(cells) == 1 and min(cells).isalpha() and len(min(cells)) > 1
    ]
    if not (places := [at for at, names in found.items() if at in unknown or not LENGTHS.isdisjoint(names)]):
        return None
    at = next((each for each in places if each > place), places[-1])
    follows_other = at > 1 and at - 1 not in lengths and any(map(looks_numeric, listing.cells(at - 1)))
    named = {name for name, cell in zip(found[at], listing.cells(at), strict=True) if not is_missing(cell)}
    if named <= LENGTHS and (not listing.has_header or (at in headed and not follows_other)):
        return found[at]
    if at not in unknown and all(METRES_PER.get(name) == 1 for name in named & LENGTHS):
        return None
    raise InputError(
        f"the column {quoted(listing.label(at))} may be the unit of {quoted(listing.label(place))}; "
        f"give --column unit={at + 1} if it is, and --column unit=none if not",
        line=listing.header_line,
    )
