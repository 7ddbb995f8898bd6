"""Reads each row's coordinates, as metres or as latitude and longitude."""

import math
import re
from dataclasses import dataclass
from statistics import mode

from planner.inputs.projection import LOCAL, Pair, crs_name, from_crs, in_area, load_crs, same_system
from planner.inputs.sites import angles, notations, plausible
from planner.inputs.sites.columns import Columns
from planner.inputs.sites.listing import WGS84, Listing
from planner.inputs.sites.position_columns import Axes, sample_points
from planner.inputs.sites.qualifiers.hemispheres import REVERSED, hemispheres
from planner.inputs.sites.qualifiers.systems import systems as stated_systems
from planner.inputs.sites.qualifiers.units import units, units_m
from planner.inputs.tables import Numbers, located
from planner.inputs.tables.headings import DEGREES, METRES_PER, RADIANS
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution


@dataclass(frozen=True)
class Frame:
    """How to understand the position columns. `crs` is None for plain metres.

    `stated` says that the user or the file named the coordinate system or the unit. Where the table names
    a system for each row, those are `systems`, and `crs` is the commonest.
    """

    axes: Axes
    crs: str | None
    degrees: bool
    stated: bool = False
    systems: list[str] | None = None


def given_system(listing: Listing, crs: str | None) -> str | None:
    """The one that the user names, or else the one that the file's format holds."""
    crs = LOCAL if crs is not None and crs.strip().lower() == LOCAL else crs
    if crs is not None and listing.crs not in (None, LOCAL) and not same_system(crs, listing.crs or ""):
        raise InputError(
            f"the file states its own coordinate system ({crs_name(listing.crs or '')}); leave out --crs"
        )
    return listing.crs if crs is None else crs


def choose_frame(columns: Columns, axes: Axes, crs: str | None, site_crs: str | None) -> Frame:
    """A file that goes with a site, and states no system, is in degrees or else in that `site_crs`."""
    listing = columns.listing
    if site_crs == LOCAL and crs == WGS84:  # KML has no other way to hold a site's metres
        crs = None
    systems = stated_systems(columns, axes, crs)
    crs = mode(systems) if systems else crs
    lengths = crs is not None and (crs == LOCAL or load_crs(crs).is_projected)
    if axes.degrees and lengths and listing.crs is None:
        raise InputError(
            f"--crs {crs} is for x and y, but the file gives latitude and longitude; leave it out"
        )
    if axes.degrees and (lengths or crs is None):
        return Frame(axes, WGS84, degrees=True)
    if crs is not None:
        return Frame(axes, None if crs == LOCAL else crs, not lengths, stated=True, systems=systems)
    points = sample_points(listing, axes.east, axes.north)
    from_map = listing.has_geometry and axes.east == len(listing.headings) - 3
    if site_crs is not None:
        is_speck = all(
            max(axis) - min(axis) < 1 and abs(axis[0]) <= 180 for axis in zip(*points, strict=True)
        )
        if site_crs == LOCAL:
            degrees = is_speck if listing.crs == WGS84 else from_map and plausible.look_like_degrees(points)
        else:
            degrees = is_speck or plausible.look_like_degrees(points) or (from_map and site_crs == WGS84)
        return Frame(
            axes, WGS84 if degrees else None if site_crs in (LOCAL, WGS84) else site_crs, degrees, stated=True
        )
    if from_map and listing.usually_degrees:
        return Frame(axes, WGS84, degrees=True)
    has_unit = any(
        [*(listing.headings[p].unit for p in (axes.east, axes.north)), *units(columns, axes.east, "x")]
    )
    has_unit |= not listing.rows[0][1][axes.east][-1].isdigit() and not points  # as in `2.5 km`
    if not has_unit and (
        plausible.look_like_degrees(points) or any(map(angles.has_letter, listing.cells(axes.east)[:9]))
    ):
        raise InputError(
            "x and y look like degrees, since in metres the site would be a few metres wide at most; "
            f"{plausible.DEGREES_OR_METRES}",
            line=listing.rows[0][0],
        )
    if not columns.asks_for("x", "y"):
        _refuse_counting(listing, axes, points)
    return Frame(axes, None, degrees=False, stated=has_unit and plausible.may_be_degrees(points))


def _refuse_counting(listing: Listing, axes: Axes, points: list[Pair]) -> None:
    """Row numbers as one axis, beside another of quite a different size."""
    xs, ys = ([point[axis] for point in points] for axis in (0, 1))
    for name, place, values, other in (("x", axes.east, xs, ys), ("y", axes.north, ys, xs)):
        if axes.cell is not None or not plausible.counts_rows(values) or min(other) == max(other):
            continue
        is_unlike = max(other) - min(other) > 3 * len(values) or abs(other[0]) > 100 * abs(values[-1])
        if is_unlike or listing.headings[place].key == "n":
            raise InputError(
                f"{name} counts {', '.join(f'{value:g}' for value in values[:3])}, so column "
                f"{place + 1} looks like ids; "
                f"name the coordinates' columns, as in --column x={axes.east + 1} --column "
                f"y={axes.north + 1}",
                line=listing.header_line,
            )


def plane_unit_m(columns: Columns, frame: Frame) -> float:
    """The unit that either axis or the coordinate system names, which the other columns may leave unsaid."""
    if frame.degrees:
        return 1.0
    named = (
        METRES_PER.get(columns.listing.headings[place].unit) for place in (frame.axes.east, frame.axes.north)
    )
    return next(filter(None, named), _crs_unit_m(frame.crs))


def _crs_unit_m(crs: str | None) -> float:
    return load_crs(crs).axis_info[0].unit_conversion_factor if crs else 1.0


def read_pairs(columns: Columns, frame: Frame, numbers: Numbers) -> list[Pair]:
    """(lat, lon) of each row, or (x, y) in metres where there is no coordinate system."""
    listing = columns.listing
    systems = frame.systems or [frame.crs or LOCAL] * len(listing.rows)
    kinds = {crs == LOCAL or (load_crs(crs).is_geographic, _crs_unit_m(crs)) for crs in set(systems)}
    if len(kinds) > 1:
        raise InputError("the rows' coordinate systems differ in their units; export them all in one")
    east_norths = (
        _read_degrees(columns, frame.axes) if frame.degrees else _read_lengths(columns, frame, numbers)
    )
    if frame.crs is None:
        return east_norths
    lat_lons = [(north, east) for east, north in east_norths]
    for crs in sorted(set(systems) - {WGS84}):
        rows = [at for at, each in enumerate(systems) if each == crs]
        for at, point in zip(rows, from_crs(crs, [east_norths[at] for at in rows]), strict=True):
            if not all(map(math.isfinite, point)):
                raise InputError(
                    f"this point is off the map of {crs_name(crs)}; check it, and --crs",
                    line=listing.rows[at][0],
                )
            lat_lons[at] = point
        if not in_area(crs, east_norths[rows[len(rows) // 2]], 3):
            listing.notes.append(
                caution(f"the site lies outside the area of {crs_name(crs)}; check --crs, and that x is east")
            )
    return lat_lons


def _read_lengths(columns: Columns, frame: Frame, numbers: Numbers) -> list[Pair]:
    """In the unit of the coordinate system."""
    unit_m, axes = _crs_unit_m(frame.crs), frame.axes
    scales = [
        [
            unit_m if math.isclose(each_m, unit_m, rel_tol=1e-5) else each_m for each_m in column
        ]  # ft for US ft
        for column in (
            units_m(columns, place, "x", plane_unit_m(columns, frame)) for place in (axes.east, axes.north)
        )
    ]
    points = []
    for (line, cells), east_m, north_m in zip(columns.listing.rows, *scales, strict=True):
        with located(None, line):
            x_m = numbers.length_m(cells[axes.east], "x", east_m)
            y_m = numbers.length_m(cells[axes.north], "y", north_m)
        points.append((x_m / unit_m, y_m / unit_m))
    return points


def _read_degrees(columns: Columns, axes: Axes) -> list[Pair]:
    listing = columns.listing
    lats, lons = _angles(columns, axes.north, "NS"), _angles(columns, axes.east, "EW")
    for (line, cells), lat, lon in zip(listing.rows, lats, lons, strict=True):
        north, east = cells[axes.north], cells[axes.east]
        with located(None, line):
            if angles.hemisphere(north) in ("E", "W") or angles.hemisphere(east) in ("N", "S"):
                raise _swapped(
                    listing, axes, f"the latitude is {quoted(north)} and the longitude {quoted(east)}"
                )
            if 90 < abs(lat) <= 180 and abs(lon) <= 90:
                raise _swapped(listing, axes, f"the latitude is {quoted(north)}, beyond 90°")
            if abs(lat) > 90 or not -180 <= lon <= 360:
                how = (
                    ""
                    if listing.has_geometry
                    else f" with --column x={axes.east + 1} --column y={axes.north + 1}"
                )
                raise InputError(
                    f"latitude {quoted(north)} and longitude {quoted(east)} are no place on Earth; "
                    f"write degrees, or for projected coordinates give --crs CODE{how} "
                    f"(--crs local for plain metres){notations.beyond_earth(lat, lon)}"
                )
    return [(lon - 360 if lon > 180 else lon, lat) for lat, lon in zip(lats, lons, strict=True)]


def _angles(columns: Columns, place: int, letters: str) -> list[float]:
    """Each row's angle in degrees. Its minutes, seconds and hemisphere may have columns of their own."""
    listing, name = columns.listing, "the latitude" if letters == "NS" else "the longitude"
    cells, places = listing.cells(place), [place]
    if all(cell.lstrip("-−").isdecimal() for cell in cells):
        for part, heading in zip(("min", "sec"), listing.headings[place + 1 :], strict=False):
            if not any(
                word.startswith(part) or word == part[0]
                for word in (*heading.words, *heading.remark, heading.unit)
            ):
                break
            places.append(places[-1] + 1)
            cells = [
                f"{cell} {more or 0}" for cell, more in zip(cells, listing.cells(places[-1]), strict=True)
            ]
    scale, values = _degrees_per_unit(listing, place), []
    for (line, _), cell, side in zip(listing.rows, cells, hemispheres(columns, places, letters), strict=True):
        with located(None, line):
            value = angles.read_angle(cell, name) * scale
            if (side == letters[0] and value < 0) or (
                side == letters[1] and angles.hemisphere(cell) == letters[0]
            ):
                raise InputError(
                    f"{name} is {quoted(cell)}, but its hemisphere is {side}; keep one of the two"
                )
        values.append(-value if side == REVERSED else -abs(value) if side == letters[1] else value)
    return values


def _degrees_per_unit(listing: Listing, place: int) -> float:
    heading = listing.headings[place]
    said = "".join((*heading.words[-1:], *heading.remark))
    if heading.unit in RADIANS:
        return math.degrees(1)
    if power := re.search(r"e([5-7])$|10([5-7])$|^i$", said):  # Meshtastic's latitudeI counts 10^-7 degrees
        return 10.0 ** -int(power[1] or power[2] or 7)
    is_packed = re.search(r"(?i)d\.mmss|dmm[.s]", heading.text) and "." in listing.rows[0][1][place]
    if (heading.unit and heading.unit not in DEGREES) or (is_packed and " " not in listing.rows[0][1][place]):
        raise InputError(
            f"the column {quoted(heading.text)} is not in degrees; write them like 46.2051 or 46 12 18, "
            "or name lengths with --column x= and --column y=",
            line=listing.header_line,
        )
    return 1.0


def _swapped(listing: Listing, axes: Axes, fact: str) -> InputError:
    if listing.has_geometry:
        return InputError(f"{fact}; are they swapped? GeoJSON and KML put the longitude first")
    if axes.cell is not None:
        order = "latlon" if axes.east < axes.north else "lonlat"
        return InputError(f"{fact}; if they are swapped, give --column {order}={listing.label(axes.east)}")
    return InputError(
        f"{fact}; if the columns are swapped, give --column lat={axes.east + 1} --column lon={axes.north + 1}"
    )
