"""Finds the columns that hold the position, and whether they are degrees or lengths."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from planner.inputs.sites import angles
from planner.inputs.sites.columns import ONE_CELL, Columns
from planner.inputs.sites.listing import Listing
from planner.inputs.tables import Heading, is_missing, looks_numeric
from planner.inputs.tables.layout import holds_number
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_SAMPLE_ROWS = 500


@dataclass(frozen=True)
class Axes:
    """The places of the east (x, longitude) and north (y, latitude) columns, and of a third that came along.

    `degrees` is true where the file itself says latitude and longitude; else the coordinate system decides.
    """

    east: int
    north: int
    degrees: bool
    up: int | None = None
    cell: int | None = None  # the column that they were split from


def find_axes(columns: Columns, crs_given: bool, projected: bool) -> Axes:
    """`projected` says that the user's coordinate system has lengths, so x and y are meant."""
    listing = columns.listing
    asked = {field for field, place in columns.named.items() if place is not None}
    for field in ONE_CELL:
        if (place := columns.named.get(field)) is not None:
            return _from_one_cell(listing, place, field, crs_given)
    if listing.has_geometry and not asked & {"x", "y", "lat", "lon"}:
        last = len(listing.headings) - 1
        return Axes(last - 2, last - 1, degrees=False, up=last)
    prefer_xy = bool(asked & {"x", "y"}) or (projected and not asked & {"lat", "lon"})
    for east, north in (("x", "y"), ("lon", "lat")) if prefer_xy else (("lon", "lat"), ("x", "y")):
        if columns.has_pair(east, north):
            return _from_two_columns(columns, east, north, crs_given, explain=not (asked or projected))
        if asked & {east, north}:
            break
    else:
        if columns.has_pair("some lon", "some lat"):
            return _from_two_columns(columns, "some lon", "some lat", crs_given, explain=False)
        for field in ONE_CELL:
            for place in columns.hinted(field):
                if any(map(angles.split_position, listing.cells(place)[:_SAMPLE_ROWS])):
                    return _from_one_cell(listing, place, field, crs_given)
        if not listing.has_header:
            return _without_header(columns, crs_given)
    raise _no_position(columns)


def _no_position(columns: Columns) -> InputError:
    line = columns.listing.header_line or columns.listing.rows[0][0]
    for have, lack in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        keys = {columns.listing.headings[place].key for place in columns.hinted(have)}
        if columns.named.get(have) is not None or keys - {"e", "n"}:
            fault = "has no values" if columns.is_headed(lack) else "is missing"
            return InputError(
                f"the {lack} column {fault}; add it, or name it with --column {lack}=HEADING", line=line
            )
    among = f" among {columns.describe()}" if columns.describe() else ""
    return InputError(
        f"found no x and y, nor lat and lon, with values{among}; name them by heading or number, "
        "as in --column x=2 --column y=3",
        line=line,
    )


def _from_two_columns(
    columns: Columns, east_field: str, north_field: str, crs_given: bool, explain: bool
) -> Axes:
    listing = columns.listing
    east, north = columns.find(east_field), columns.find(north_field)
    assert east is not None and north is not None
    if east == north:
        raise InputError(
            f"{east_field} and {north_field} are the same column; for two in a cell, give --column position="
        )
    if east_field != "x":
        if explain and columns.has_pair("x", "y"):
            listing.notes.append(
                "both lat/lon and x/y are given: x/y were left; --column x=x --column y=y takes them"
            )
        return Axes(east, north, degrees=True)
    said = "".join(listing.headings[east].remark)  # as in "X (longitude)"
    if said.startswith("lat"):
        return Axes(north, east, degrees=True)
    if said.startswith("lon") or listing.headings[east].unit.startswith("deg"):
        return Axes(east, north, degrees=True)
    if not crs_given and look_like_degrees(listing, east, north):
        raise InputError(
            "x and y look like degrees, since in metres the site would be under 2 m wide; give "
            "--crs EPSG:4326 if x is longitude and y latitude, or --crs local if they are metres",
            line=listing.rows[0][0],
        )
    return Axes(east, north, degrees=False)


def _from_one_cell(listing: Listing, place: int, field: str, crs_given: bool) -> Axes:
    """Adds the cell's parts to the listing as columns."""
    heading, first = listing.headings[place], len(listing.headings)
    for line, cells in listing.rows:
        if (parts := angles.split_position(cells[place])) is None:
            raise InputError(
                f"the position is {quoted(cells[place])}, not two coordinates; write it like 46.2051, 7.1234",
                line=line,
            )
        cells += [*parts, ""][:3]
    listing.headings += [Heading(listing.label(place), (), heading.unit)] * 3
    order = _order_in_cell(listing, place, first, field, crs_given)
    east, north = (first + 1, first) if order == "latlon" else (first, first + 1)
    return Axes(east, north, order != "xy", first + 2, place)


def _order_in_cell(listing: Listing, place: int, first: int, field: str, crs_given: bool) -> str:
    heading, label = listing.headings[place], listing.label(place)
    if field != "position":
        return field
    if said := {"lat": "latlon", "lon": "lonlat", "lng": "lonlat"}.get("".join(heading.remark)[:3]):
        return said
    if not _has_letters(listing, first) and (
        crs_given
        or not (heading.key.startswith(("gps", "geop")) or look_like_degrees(listing, first, first + 1))
    ):
        return "xy"
    lat_first = not angles.is_wkt(listing.rows[0][1][place]) and _latitude_is_first(listing, first, first + 1)
    if lat_first is None and listing.header_line is None and listing.has_header:  # JSON has both orders
        raise InputError(
            f"either number could be the latitude; give --column latlon={label} or --column lonlat={label}",
            line=listing.rows[0][0],
        )
    if lat_first is None:
        listing.notes.append(
            caution(f"latitude was taken to come first; if not, give --column lonlat={label}")
        )
    return "lonlat" if lat_first is False else "latlon"


def _without_header(columns: Columns, crs_given: bool) -> Axes:
    """An optional id, then two coordinates. Anything more that could matter has to be named."""
    listing, line = columns.listing, columns.listing.rows[0][0]
    free = [
        p for p in range(len(listing.headings)) if p not in columns.named.values() and columns.has_values(p)
    ]
    numeric = [place for place in free if _mostly(listing, place, holds_number)]
    if len(numeric) > 2 and numeric[0] == 0 and "id" not in columns.named and _is_id(listing, numeric):
        numeric.pop(0)
    for place in numeric:
        if _mostly(listing, place, _is_pair):
            return _from_one_cell(listing, place, "position", crs_given)
    if len(numeric) < 2:
        raise _no_position(columns)
    first, second, *more = numeric
    a, b = first + 1, second + 1
    if first == 0 and len(listing.rows) > 2 and _counts_rows(listing):
        raise InputError(
            "there is no header, and column 1 looks like ids, which leaves one coordinate; add the other, "
            f"or give --column x=1 --column y={b}",
            line=line,
        )
    degrees = _has_letters(listing, first) or (not crs_given and look_like_degrees(listing, first, second))
    if more and not degrees:
        raise InputError(
            f"there is no header, and {len(numeric)} columns could be coordinates; add one, such as "
            f"id,x,y,range, or name them: --column x={a} --column y={b}, "
            f"with --column z={more[0] + 1} or range={more[0] + 1}",
            line=line,
        )
    if not degrees:
        return Axes(first, second, degrees=False)
    lat_first = _latitude_is_first(listing, first, second)
    if lat_first is None:
        raise InputError(
            f"there is no header, and columns {a} and {b} look like degrees; give --column lat={a} "
            f"--column lon={b} or the reverse, or --crs local if they are metres",
            line=line,
        )
    if more:
        listing.notes.append(
            caution(
                f"with no header, column {more[0] + 1} was left; "
                f"if it is the range, give --column range={more[0] + 1}"
            )
        )
    return Axes(second, first, True) if lat_first else Axes(first, second, True)


def _sample(listing: Listing, place: int) -> list[str]:
    return [cells[place] for _, cells in listing.rows[:_SAMPLE_ROWS] if not is_missing(cells[place])]


def _mostly(listing: Listing, place: int, test: Callable[[str], object]) -> bool:
    cells = _sample(listing, place)
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0


def _is_pair(cell: str) -> bool:
    return not (looks_numeric(cell) or angles.is_coordinate(cell)) and bool(angles.split_position(cell))


def _counts_rows(listing: Listing) -> bool:
    cells = _sample(listing, 0)
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _is_id(listing: Listing, numeric: list[int]) -> bool:
    """Whole numbers that count the rows, or that stand beside coordinates with decimals."""
    cells = _sample(listing, 0)
    if not all(cell.isdecimal() and len(cell) < 30 for cell in cells):
        return not all(map(holds_number, cells))
    if max(map(int, cells)) - min(map(int, cells)) < 2 * len(cells) and 2 * len(set(cells)) > len(cells):
        return True
    return all(any(not cell.lstrip("-").isdecimal() for cell in _sample(listing, p)) for p in numeric[1:3])


def _has_letters(listing: Listing, place: int) -> bool:
    return _mostly(
        listing, place, lambda cell: not looks_numeric(cell) and (angles.hemisphere(cell) or "°" in cell)
    )


def _pairs(listing: Listing, first: int, second: int) -> list[tuple[float, float]]:
    cells = [(row[first], row[second]) for _, row in listing.rows[:_SAMPLE_ROWS]]
    return [
        (angles.read_angle(a, "it"), angles.read_angle(b, "it"))
        for a, b in cells
        if angles.is_coordinate(a) and angles.is_coordinate(b)
    ]


def look_like_degrees(listing: Listing, first: int, second: int) -> bool:
    """Most points have many decimals and lie within a unit of a spot off the origin."""
    if _has_letters(listing, first):
        return True
    pairs = _pairs(listing, first, second)
    if not pairs:
        return False
    a, b = (median(values) for values in zip(*pairs, strict=True))
    near = [(p, q) for p, q in pairs if abs(p - a) < 1 and abs(q - b) < 1]
    fine = sum(round(p, 2) != p or round(q, 2) != q for p, q in near)
    in_range = 2 < max(abs(a), abs(b)) <= 180 and min(abs(a), abs(b)) <= 90
    return in_range and len(set(near)) > 1 and len(near) > 0.6 * len(pairs) and 2 * fine >= len(near)


def is_speck(listing: Listing, first: int, second: int) -> bool:
    """Whether the points could be degrees, and as metres would all lie within one of each other."""
    axes = list(zip(*_pairs(listing, first, second), strict=True))
    return bool(axes) and all(max(axis) - min(axis) < 1 and abs(axis[0]) <= 180 for axis in axes)


def _latitude_is_first(listing: Listing, first: int, second: int) -> bool | None:
    """None where neither letters nor sizes tell."""
    if letter := angles.hemisphere(listing.rows[0][1][first]):
        return letter in "NS"
    pairs = _pairs(listing, first, second)
    beyond = [2 * sum(abs(pair[axis]) > 90 for pair in pairs) > len(pairs) for axis in (0, 1)]
    return None if beyond[0] == beyond[1] else beyond[1]
