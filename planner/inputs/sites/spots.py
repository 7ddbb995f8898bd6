"""A file's rows with their ids and places: what sites and lists of mounts have in common."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from planner.inputs.projection import Pair
from planner.inputs.sites import attributes, points
from planner.inputs.sites.columns import Columns, check_fields, header_score
from planner.inputs.sites.formats import read_listing
from planner.inputs.sites.listing import WGS84, Listing
from planner.inputs.sites.position_columns import Axes, find_axes
from planner.inputs.sites.qualifiers.units import units_m
from planner.inputs.tables import Numbers, is_missing, located
from planner.inputs.tables.text import all_quoted, quoted
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.surroundings import check_height_m
from planner.model.text import caution, counted

_TALLEST_MAST_M = 60
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass
class Spots:
    """A file's rows with their ids and places. `pairs` are (lat, lon) if `frame.crs` is set, else (x, y)."""

    columns: Columns
    frame: points.Frame
    numbers: Numbers
    places: dict[str, int]
    ids: list[str]
    pairs: list[Pair]

    @property
    def listing(self) -> Listing:
        return self.columns.listing

    def _height_units_m(self, place: int) -> list[float]:
        """A grid in feet has its heights in feet, but one in kilometres has them in metres."""
        return units_m(self.columns, place, "z", min(points.plane_unit_m(self.columns, self.frame), 1.0))

    def heights_m(self, field: str, needed: bool) -> list[float | None]:
        """The `z` or `altitude` of each row. One that is only carried along may be missing or unreadable."""
        if (place := self.places.get(field)) is None:
            if needed:
                raise InputError(
                    "the file gives no altitudes; name their column, or leave out --use-altitude"
                )
            return [None] * len(self.ids)
        heights: list[float | None] = []
        try:
            scales_m = self._height_units_m(place)
        except InputError as error:
            if needed:
                raise
            self.listing.notes.append(caution(f"the altitudes were left out ({error.reason})"))
            return [None] * len(self.ids)
        for (line, cells), unit_m in zip(self.listing.rows, scales_m, strict=True):
            try:
                with located(None, line):
                    heights.append(self.numbers.length_m(cells[place], field, unit_m))
            except InputError as error:
                if needed:
                    raise
                if not is_missing(cells[place]) and not any("altitude" in n for n in self.listing.notes):
                    self.listing.notes.append(caution(f"unreadable altitudes were left out ({error})"))
                heights.append(None)
        return heights

    def antenna_heights_m(self) -> list[float | None]:
        """Above the ground. A column that is headed just `height` holds them only if they could be masts."""
        heights_m: list[float | None] = [None] * len(self.ids)
        sure = self.columns.hinted("antenna_height")
        place = self.columns.named.get(
            "antenna_height", next(iter(sure + self.columns.hinted("height")), None)
        )
        if place is None:
            return heights_m
        try:
            scales_m, faults = self._height_units_m(place), []
        except InputError:
            if sure or "antenna_height" in self.columns.named:
                raise
            return heights_m
        for at, (line, cells) in enumerate(self.listing.rows):
            try:
                with located(None, line):
                    if not is_missing(cells[place]):
                        height_m = self.numbers.length_m(cells[place], "the antenna height", scales_m[at])
                        check_height_m("the antenna height", height_m)
                        heights_m[at] = height_m
            except InputError as error:
                faults.append(error)
        if "antenna_height" in self.columns.named:
            if faults:
                raise faults[0]
        elif not sure and (faults or max(each or 0 for each in heights_m) > _TALLEST_MAST_M):
            return [None] * len(self.ids)
        elif faults:
            self.listing.notes.append(caution(f"unreadable antenna heights were left out ({faults[0]})"))
        return heights_m


def read_spots(
    path: StrPath,
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_unplaced: bool = False,
    site_crs: str | None = None,
) -> Spots:
    """`site_crs` is the coordinate system of the site that this file goes with."""
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal takes point or comma, not {quoted(decimal)}")
    named = check_fields(columns)
    listing = read_listing(path, header_score(named), sheet, encoding)
    if not listing.rows:
        raise InputError(
            "there are no rows below the header; add one for each node", line=listing.header_line
        )
    found = Columns(listing, named)
    crs = points.given_system(listing, crs)
    axes = find_axes(found, crs or (None if site_crs == WGS84 else site_crs))
    row_numbers = _leave_out_unplaced(
        found, axes, axes.degrees or (listing.usually_degrees and not crs) or crs == WGS84, skip_unplaced
    )
    places = attributes.find_attributes(found)
    frame = points.choose_frame(found, axes, crs, site_crs)
    places |= _find_heights(found, frame)
    used = {frame.axes.east, frame.axes.north, frame.axes.up, frame.axes.cell}
    used |= {place for field, place in places.items() if field != "eui64"}
    if (id_place := attributes.find_id(found, used)) is not None:
        places["id"] = id_place
    numeric = [
        frame.axes.east,
        frame.axes.north,
        *(places[f] for f in ("z", "altitude", "range") if f in places),
    ]
    numbers = Numbers(
        (cell for place in numeric for cell in listing.cells(place)),
        _DECIMAL_MARKS.get(decimal or ""),
        "give --decimal comma or --decimal point",
    )
    pairs = points.read_pairs(found, frame, numbers)
    ids = row_numbers if id_place is None else attributes.read_ids(listing, id_place)
    return Spots(found, frame, numbers, places, ids, pairs)


def _leave_out_unplaced(columns: Columns, axes: Axes, degrees: bool, skip: bool) -> list[str]:
    """Gives the numbers of the rows that stay. A receiver without a fix reports nothing, or 0° and 0°."""
    listing = columns.listing
    no_fix = re.compile(r"(?i)nan|-?0([.,]0*)?°?" if degrees else "(?i)nan").fullmatch

    def is_placed(cells: list[str]) -> bool:
        pair = cells[axes.east], cells[axes.north]
        return not (any(map(is_missing, pair)) or (skip and all(map(no_fix, pair))))

    kept = {str(number): row for number, row in enumerate(listing.rows, 1) if is_placed(row[1])}
    if len(kept) < len(listing.rows):
        rows = [row for row in listing.rows if not is_placed(row[1])]
        named_by = attributes.find_id(columns, {axes.east, axes.north, axes.up, axes.cell})
        names = all_quoted([(named_by is not None and row[named_by]) or f"line {at}" for at, row in rows], 30)
        if not skip or not kept:
            line, cells = rows[0]
            order = (
                {axes.north: "the latitude", axes.east: "the longitude"}
                if degrees
                else {axes.east: "x", axes.north: "y"}
            )
            empty = next((name for place, name in order.items() if is_missing(cells[place])), "the position")
            cure = ", or leave such rows out with --skip-unplaced" if kept else ""
            raise InputError(
                f"{empty} is empty; there is no position for {names}; fill it in{cure}", line=line
            )
        listing.notes.append(caution(f"left out {counted(len(rows), 'row')} with no position: {names}"))
        listing.rows = list(kept.values())
    return list(kept)


def _find_heights(columns: Columns, frame: points.Frame) -> dict[str, int]:
    """`z` is planned on; `altitude` is carried along. A geographic site has only the latter."""
    up = frame.axes.up if frame.axes.up is not None and columns.has_values(frame.axes.up) else None
    z = columns.find("z")
    if "z" not in columns.named and up is not None:
        z = up
    altitude = columns.find("altitude")
    if "altitude" not in columns.named:
        stand_ins = [*([z] if frame.crs is not None else []), *columns.hinted("height")]
        altitude = next((place for place in (altitude, *stand_ins) if place is not None), None)
    found = {"z": z if frame.crs is None else None, "altitude": altitude}
    return {field: place for field, place in found.items() if place is not None}
