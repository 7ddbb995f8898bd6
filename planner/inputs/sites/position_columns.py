"""Finds the columns that hold the position: scores each possible reading, and refuses a close call."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from planner.inputs.projection import LOCAL, Pair, in_area, load_crs
from planner.inputs.sites import angles
from planner.inputs.sites.columns import ONE_CELL, Columns
from planner.inputs.sites.formats import well_known
from planner.inputs.sites.listing import Feature, Listing, skipped
from planner.inputs.sites.notations import refuse_notation
from planner.inputs.sites.plausible import counts_rows, look_like_degrees
from planner.inputs.sites.vocabulary import SIDES
from planner.inputs.tables import Heading, Numbers, is_missing, looks_numeric
from planner.inputs.tables.headings import DEGREES
from planner.inputs.tables.layout import holds_number
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_SAMPLE_ROWS = 500
# What the user names comes first, and degrees before a grid. A less usual heading costs up to 4.
_NAMED, _GEOMETRY, _GRID_OF_CRS, _LAT_LON, _OTHER_DEGREES, _GRID, _LAST_RESORT = 100, 90, 80, 70, 60, 50, 40


@dataclass(frozen=True)
class Axes:
    """The places of the east (x, longitude) and north (y, latitude) columns, and of a third that came along.

    `degrees` is true where the file itself says latitude and longitude; else the coordinate system decides.
    """

    east: int
    north: int
    degrees: bool
    up: int | None = None
    cell: int | None = None  # the column that they were split from; a tag such as `33T` then follows `up`


@dataclass(frozen=True)
class _Reading:
    """`question` is asked if another reading scores the same, and `note` is told if this one is taken."""

    score: float
    axes: Axes
    question: str = ""
    note: str = ""


def find_axes(columns: Columns, crs: str | None) -> Axes:
    """`crs` is the coordinate system of x and y, if known. A position in one cell is split up."""
    listing = columns.listing
    projected = crs is not None and (crs == LOCAL or load_crs(crs).is_projected)
    readings = [
        *_of_geometry(columns, crs),
        *_of_two_columns(columns, projected),
        *_of_one_cell(columns, crs),
    ]
    if columns.asks_for("x", "y", "lat", "lon", *ONE_CELL):
        readings = [each for each in readings if each.score > _GEOMETRY]
    elif not readings and not listing.has_header:
        readings = list(_by_place(columns, crs, projected))
    if not readings:
        raise _no_position(columns)
    best, *others = sorted(readings, key=lambda each: -each.score)
    for other in others:
        if other.score == best.score and _values(listing, other.axes) != _values(listing, best.axes):
            raise InputError(
                best.question or _which(listing, best.axes, other.axes), line=_first_line(listing)
            )
    if best.note:
        listing.notes.append(best.note)
    grids = [
        each.axes
        for each in others
        if not each.axes.degrees and not {each.axes.east, each.axes.north} & {best.axes.east, best.axes.north}
    ]
    if best.axes.degrees and grids and grids[0].cell is None and not (listing.has_geometry or projected):
        x, y = listing.label(grids[0].east), listing.label(grids[0].north)
        listing.notes.append(
            f"both lat/lon and x/y are given: x/y were left; --column x={x} --column y={y} takes them"
        )
    return best.axes if best.axes.cell is None else _split(listing, best.axes)


def _first_line(listing: Listing) -> int:
    return listing.header_line or listing.rows[0][0]


def _values(listing: Listing, axes: Axes) -> object:
    if axes.cell is not None:
        return axes.east, listing.cells(axes.cell)
    return listing.cells(axes.east), listing.cells(axes.north)


def _which(listing: Listing, one: Axes, other: Axes) -> str:
    rivals = {
        "position": (one.cell, other.cell),
        "lon" if one.degrees else "x": (one.east, other.east),
        "lat" if one.degrees else "y": (one.north, other.north),
    }
    name, pair = next((name, pair) for name, pair in rivals.items() if pair[0] != pair[1])
    first, second = sorted(place or 0 for place in pair)
    return (
        f"columns {first + 1} ({quoted(listing.label(first))}) and {second + 1} "
        f"({quoted(listing.label(second))}) "
        f"could both be {name}; choose with --column {name}={first + 1}"
    )


def _no_position(columns: Columns) -> InputError:
    listing = columns.listing
    line = _first_line(listing)
    for have, lack in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        keys = {listing.headings[place].key for place in columns.hinted(have)}
        if columns.named.get(have) is not None or keys - {"e", "n", "long"}:
            fault = "has no values" if columns.is_headed(lack) else "is missing"
            return InputError(
                f"the {lack} column {fault}; add it, or name it with --column {lack}=HEADING", line=line
            )
    if sum(map(holds_number, listing.rows[-1][1])) < 2:
        refuse_notation(listing.rows[-1][1], listing.rows[-1][0])
    among = f" among {columns.describe()}" if columns.describe() else ""
    return InputError(
        f"found no x and y, nor lat and lon, with values{among}; name them by heading or number, "
        "as in --column x=2 --column y=3",
        line=line,
    )


def _of_geometry(columns: Columns, crs: str | None) -> Iterator[_Reading]:
    if columns.listing.has_geometry:
        east = len(columns.listing.headings) - 3
        is_unknown_grid = crs is None and any(
            abs(v) > 360 for p in sample_points(columns.listing, east, east + 1) for v in p
        )
        yield _Reading(_GRID + 1 if is_unknown_grid else _GEOMETRY, Axes(east, east + 1, False, east + 2))


def _of_two_columns(columns: Columns, projected: bool) -> Iterator[_Reading]:
    listing = columns.listing
    found = []
    for east_field, north_field in (("lon", "lat"), ("some lon", "some lat"), ("x", "y")):
        for (east, east_cost), (north, north_cost) in product(
            columns.ranked(east_field), columns.ranked(north_field)
        ):
            is_named = columns.asks_for(east_field, north_field)
            if east == north and is_named:
                raise InputError(
                    f"{east_field} and {north_field} are the same column; for two in a cell, give "
                    "--column position="
                )
            axes = _as_remarked(listing, Axes(east, north, east_field != "x"), is_named)
            points = sample_points(listing, east, north)
            if is_named:
                score = _NAMED
            elif not axes.degrees:
                score = _GRID_OF_CRS if projected else _GRID
            elif east_field == "some lon":  # `origin_lat` is the same in every row, and no node's own
                score = _OTHER_DEGREES if len(set(points)) > max(1, len(points) / 2) else _LAST_RESORT + 5
            else:
                score = _LAT_LON if any(map(any, points)) or not points else _LAST_RESORT + 5
            if east != north:
                found.append((_Reading(score - east_cost - north_cost, axes), points))
    has_grid = any(min(map(abs, points[0])) > 360 for _, points in found if points)
    for reading, points in found:
        if has_grid and not reading.axes.degrees and reading.score <= _GRID and look_like_degrees(points):
            reading = _Reading(reading.score + _OTHER_DEGREES - _GRID, replace(reading.axes, degrees=True))
        yield reading


def _as_remarked(listing: Listing, axes: Axes, is_named: bool) -> Axes:
    """As in `X (longitude)`, or the surveyors' `X (north)`."""
    heading = listing.headings[axes.east]
    said = "".join(heading.remark)
    if axes.degrees:
        return axes
    degrees = said.startswith(("lat", "lon")) or heading.unit in DEGREES
    if said.startswith("lat") or (not is_named and "N" in map(SIDES.get, (said, said.removesuffix("ing")))):
        return Axes(axes.north, axes.east, degrees)
    return replace(axes, degrees=degrees)


def _of_one_cell(columns: Columns, crs: str | None) -> Iterator[_Reading]:
    """Until the cell is split, `east` and `north` count its parts."""
    listing = columns.listing
    places = {
        p: ("position", 3.0) for p, cell in enumerate(listing.rows[0][1]) if well_known.is_geometry(cell)
    }
    places |= {p: (field, cost) for field in reversed(ONE_CELL) for p, cost in columns.ranked(field)}
    for place, (field, cost) in places.items():
        if columns.named.get(field) == place:
            yield from _orders_in_cell(listing, place, field, crs, _NAMED, _NAMED)
        elif any(map(_split_cell, _sample(listing, place)[:50])):
            yield from _orders_in_cell(listing, place, field, crs, _OTHER_DEGREES - cost, _LAST_RESORT - cost)


def _orders_in_cell(
    listing: Listing, place: int, field: str, crs: str | None, as_degrees: float, as_grid: float
) -> Iterator[_Reading]:
    heading, label, cells = listing.headings[place], listing.label(place), _sample(listing, place)
    rows = [parts for parts in map(_split_cell, cells) if parts]
    xy, lat_lon, lon_lat = (
        Axes(0, 1, False, cell=place),
        Axes(1, 0, True, cell=place),
        Axes(0, 1, True, cell=place),
    )
    if field == "position":
        field = {"lat": "latlon", "lon": "lonlat", "lng": "lonlat"}.get("".join(heading.remark)[:3], field)
    if field != "position":
        yield (
            _Reading(as_grid, xy)
            if field == "xy"
            else _Reading(as_degrees, lat_lon if field == "latlon" else lon_lat)
        )
        return
    is_gps = heading.key.startswith(("gps", "geop")) or "gps" in heading.words
    points = _points([(row[0], row[1]) for row in rows])
    has_letters = any(angles.has_letter(row[0]) for row in rows)
    if not has_letters and (crs or any(row[3] for row in rows) or not (is_gps or look_like_degrees(points))):
        yield _Reading(as_grid, xy)
    elif well_known.is_geometry(cells[0]):
        yield _Reading(as_degrees + 3.5, lon_lat)  # its order is beyond doubt
    elif (lat_first := _latitude_is_first(rows[0][0] if rows else "", points)) is not None:
        yield _Reading(as_degrees, lat_lon if lat_first else lon_lat)
    elif listing.header_line is None and listing.has_header:  # JSON has both orders
        question = (
            f"either number could be the latitude; give --column latlon={label} or --column lonlat={label}"
        )
        yield from (_Reading(as_degrees, axes, question) for axes in (lat_lon, lon_lat))
    else:
        note = caution(f"latitude was taken to come first; if not, give --column lonlat={label}")
        yield _Reading(as_degrees, lat_lon, note=note)


def _split_cell(cell: str) -> list[str] | None:
    """Two coordinates, a height and a tag that names their system; the last two may be empty."""
    if not well_known.is_geometry(cell):
        return angles.split_position(cell)
    if cell[-1] == ")" and (parts := angles.split_position(cell)):  # a plain point needs no library
        return parts
    features, crs = well_known.parse(cell, 0, {})
    if len(features) == 1 and features[0].kind in ("point", "nowhere"):
        return [*[*(features[0].rings[0][0] if features[0].rings else ()), "", "", ""][:3], crs or ""]
    if any(feature.kind == "point" for feature in features):
        raise InputError(f"{quoted(cell)} holds several points; give each node its own row")
    return None


def _split(listing: Listing, axes: Axes) -> Axes:
    assert axes.cell is not None
    heading, first = listing.headings[axes.cell], len(listing.headings)
    rows, shapes = [], []
    for line, cells in listing.rows:
        cell = cells[axes.cell]
        if parts := [""] * 4 if is_missing(cell) else _split_cell(cell):
            rows.append((line, cells + parts))
        elif well_known.is_geometry(cell):
            shapes.append(
                Feature(line, "line", (), {h.key: c for h, c in zip(listing.headings, cells, strict=True)})
            )
        else:
            refuse_notation([cell], line)
            raise InputError(
                f"the position is {quoted(cell)}, not two coordinates; write it like 46.2051, 7.1234",
                line=line,
            )
    if not rows:
        raise InputError("the file holds only lines or polygons; a site needs a point for each node")
    if shapes:
        listing.notes.append(skipped("lines and polygons are not nodes", shapes))
    listing.rows = rows
    listing.headings += [Heading(listing.label(axes.cell), (), heading.unit)] * 4
    return Axes(first + axes.east, first + axes.north, axes.degrees, first + 2, axes.cell)


def _by_place(columns: Columns, crs: str | None, projected: bool) -> Iterator[_Reading]:
    """With no header: an optional id, then two coordinates. More that could matter must be named."""
    listing = columns.listing
    free = [
        p for p in range(len(listing.headings)) if p not in columns.named.values() and columns.has_values(p)
    ]
    for place in free:
        if _mostly(listing, place, _is_pair):
            yield from _orders_in_cell(listing, place, "position", crs, _LAST_RESORT, _LAST_RESORT)
            return
    numeric = [place for place in free if _mostly(listing, place, holds_number)]
    if len(numeric) > 2 and numeric[0] == 0 and "id" not in columns.named and _is_id(listing, numeric):
        numeric.pop(0)
    if len(numeric) < 2:
        return
    first, second, *more = numeric
    a, b, c = first + 1, second + 1, more[0] + 1 if more else 0
    points = sample_points(listing, first, second)
    note = (
        caution(f"with no header, column {c} was left; if it is the range, give --column range={c}")
        if more
        else ""
    )
    orders = [Axes(first, second, False), Axes(second, first, False)]
    if first == 0 and counts_rows([point[0] for point in points]) and points[0][0] == 1:
        scores = [0, 0]
        question = (
            "column 1 looks like ids, which leaves one coordinate; add the other, or give "
            f"--column x=1 --column y={b}"
        )
    elif _mostly(listing, first, angles.has_letter) or (not projected and look_like_degrees(points)):
        cell, beside = listing.rows[0][1][first : first + 2]
        lat_first = _latitude_is_first(cell + SIDES.get(beside.lower(), ""), points)
        if lat_first is None and crs:
            lat_first, note = (
                False,
                caution(f"longitude was taken to come first; if not, give --column lat={a} --column lon={b}"),
            )
        orders, scores = (
            [replace(axes, degrees=True) for axes in orders],
            [lat_first is False, lat_first is True],
        )
        question = (
            f"columns {a} and {b} look like degrees; give --column lat={a} --column lon={b} or the reverse, "
            "or --crs local if they are metres"
        )
    else:
        scores = [0 if more else 1, 0]
        if crs and crs != LOCAL and points:  # the order that puts the site on its grid's part of the Earth
            scores = [scores[0] + 2 * in_area(crs, points[0], 0.2), 2 * in_area(crs, points[0][::-1], 0.2)]
            if first == 1 and len(more) == 1 and len(free) > 4:  # PNEZD or PENZD
                orders, note = [replace(axes, up=more[0]) for axes in orders], ""
        question = (
            f"{len(numeric)} columns could be coordinates; add one, such as id,x,y,range, or name them: "
            f"--column x={a} --column y={b} if east comes first, or --column y={a} --column x={b} for a "
            f"surveyor's point, northing, easting (PNEZD), with --column z={c} or range={c}"
        )
    for score, axes in zip(scores, orders, strict=True):
        yield _Reading(score, axes, f"there is no header, and {question}", note)


def _sample(listing: Listing, place: int) -> list[str]:
    return [cells[place] for _, cells in listing.rows[:_SAMPLE_ROWS] if not is_missing(cells[place])]


def _mostly(listing: Listing, place: int, test: Callable[[str], object]) -> bool:
    cells = _sample(listing, place)
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0


def _is_pair(cell: str) -> bool:
    return not (looks_numeric(cell) or angles.is_coordinate(cell)) and bool(_split_cell(cell))


def _is_id(listing: Listing, numeric: list[int]) -> bool:
    """Whole numbers that count the rows, or that stand beside coordinates with decimals."""
    cells = _sample(listing, 0)
    if not all(cell.isdecimal() and len(cell) < 30 for cell in cells):
        return not all(map(holds_number, cells))
    if max(map(int, cells)) - min(map(int, cells)) < 2 * len(cells) and 2 * len(set(cells)) > len(cells):
        return True
    return all(any(not cell.lstrip("-").isdecimal() for cell in _sample(listing, p)) for p in numeric[1:3])


def sample_points(listing: Listing, first: int, second: int) -> list[Pair]:
    """Some rows' numbers, read loosely, by which to judge what the columns hold."""
    step = 1 + len(listing.rows) // (4 * _SAMPLE_ROWS)
    return _points([(cells[first], cells[second]) for _, cells in listing.rows[::step]])


def _points(pairs: Sequence[tuple[str, str]]) -> list[Pair]:
    points = []
    for pair in pairs:
        try:
            a, b = (
                angles.read_angle(c, "it") if angles.is_coordinate(c) else Numbers().read(c, "it")
                for c in pair
            )
        except InputError:
            continue
        points.append((a, b))
    return points


def _latitude_is_first(first_cell: str, points: Sequence[Pair]) -> bool | None:
    """None where neither letters nor sizes tell."""
    if letter := angles.hemisphere(first_cell):
        return letter in "NS"
    beyond = [2 * sum(abs(point[axis]) > 90 for point in points) > len(points) for axis in (0, 1)]
    return None if beyond[0] == beyond[1] else beyond[1]
