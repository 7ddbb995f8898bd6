"""A file's rows with their ids and places: what sites and lists of mounts have in common."""

from collections.abc import Mapping
from dataclasses import dataclass

from planner.inputs.projection import Pair
from planner.inputs.sites import attributes, points
from planner.inputs.sites.columns import Columns, check_fields, header_score
from planner.inputs.sites.formats import read_listing
from planner.inputs.sites.listing import Listing
from planner.inputs.tables import Numbers, is_missing, located
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.text import caution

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

    def heights_m(self, field: str, needed: bool) -> list[float | None]:
        """The `z` or `altitude` of each row. One that is only carried along may be missing or unreadable."""
        if (place := self.places.get(field)) is None:
            if needed:
                raise InputError(
                    "the file gives no altitudes; name their column, or leave out --use-altitude"
                )
            return [None] * len(self.ids)
        heights: list[float | None] = []
        unit_m = points.metres_per_unit(self.listing, place)
        for line, cells in self.listing.rows:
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


def read_spots(
    path: StrPath,
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    lengths_crs: str | None = None,
) -> Spots:
    """Unlike `crs`, `lengths_crs` applies only if the file turns out not to be in degrees."""
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal takes point or comma, not {quoted(decimal)}")
    named = check_fields(columns)
    listing = read_listing(path, header_score(named), sheet, encoding)
    if not listing.rows:
        raise InputError(
            "there are no rows below the header; add one for each node", line=listing.header_line
        )
    found = Columns(listing, named)
    places = attributes.find_attributes(found)
    frame = points.choose_frame(found, crs) if lengths_crs is None else points.frame_like(found, lengths_crs)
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
    if frame.crs is None:
        pairs = points.read_metres(listing, frame.axes, numbers)
    else:
        pairs = points.read_lat_lons(listing, frame, numbers)
    return Spots(found, frame, numbers, places, attributes.read_ids(listing, id_place), pairs)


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
