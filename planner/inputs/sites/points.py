"""Reads each row's coordinates, as metres or as latitude and longitude."""

import math
import re
from dataclasses import dataclass

from planner.inputs.projection import LOCAL, Pair, from_crs, load_crs
from planner.inputs.sites import angles
from planner.inputs.sites.columns import Columns
from planner.inputs.sites.listing import WGS84, Listing
from planner.inputs.sites.position_columns import Axes, find_axes, is_speck, look_like_degrees
from planner.inputs.tables import Numbers, located
from planner.inputs.tables.headings import METRES_PER
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_HARMLESS_REMARKS = re.compile("[xyz]|(east|north)(ing)?|up|local|utm|a?[mg]?sl|agl|optional|radio|rf|max")


@dataclass(frozen=True)
class Frame:
    """How to understand the position columns. `crs` is None for plain metres.

    `stated` says that the user or the file named the coordinate system.
    """

    axes: Axes
    crs: str | None
    degrees: bool
    stated: bool = False


def choose_frame(columns: Columns, crs: str | None) -> Frame:
    listing = columns.listing
    crs = LOCAL if crs is not None and crs.strip().lower() == LOCAL else crs
    if crs is not None and listing.crs and listing.crs != LOCAL and not _same_system(crs, listing.crs):
        raise InputError(f"the file states its own coordinate system ({listing.crs}); leave out --crs")
    crs = listing.crs if crs is None else crs
    lengths = crs is not None and (crs == LOCAL or load_crs(crs).is_projected)
    axes = find_axes(columns, crs_given=crs is not None, projected=lengths)
    if axes.degrees and lengths:
        if listing.crs is None:
            raise InputError(
                f"--crs {crs} is for x and y, but the file gives latitude and longitude; leave it out"
            )
        crs = None
    from_geometry = listing.has_geometry and axes.up is not None and axes.cell is None
    if crs is None and (axes.degrees or from_geometry):
        return Frame(axes, WGS84, degrees=True)
    return Frame(axes, None if crs == LOCAL else crs, crs is not None and not lengths, stated=crs is not None)


def frame_like(columns: Columns, lengths_crs: str) -> Frame:
    """For a file that goes with a site whose x and y are in `lengths_crs`."""
    listing = columns.listing
    says_degrees = listing.crs == WGS84
    if listing.crs not in (None, LOCAL) and not (says_degrees and lengths_crs == LOCAL):
        return choose_frame(columns, None)
    axes = find_axes(columns, crs_given=True, projected=True)
    if lengths_crs == LOCAL and not says_degrees:
        degrees = listing.has_geometry and look_like_degrees(listing, axes.east, axes.north)
    else:  # KML has no other way to hold a site's metres, so there too the spread of the points decides
        degrees = is_speck(listing, axes.east, axes.north)
    if axes.degrees or degrees:
        return Frame(axes, WGS84, degrees=True)
    return Frame(axes, None if lengths_crs == LOCAL else lengths_crs, degrees=False, stated=True)


def _same_system(first: str, second: str) -> bool:
    return first != LOCAL and load_crs(first).equals(load_crs(second), ignore_axis_order=True)


def metres_per_unit(listing: Listing, place: int) -> float:
    """From a column's heading; metres where that names no unit."""
    heading = listing.headings[place]
    if heading.unit in METRES_PER:
        return METRES_PER[heading.unit]
    if heading.unit or {"px", "pixel", "pixels"} & set(heading.remark):
        raise InputError(
            f"the column {quoted(heading.text)} does not hold lengths; convert it to metres, or name "
            "another with --column",
            line=listing.header_line,
        )
    if not all(map(_HARMLESS_REMARKS.fullmatch, heading.remark)):
        listing.notes.append(caution(f"the column {quoted(heading.text)} was read as metres"))
    return 1.0


def read_metres(listing: Listing, axes: Axes, numbers: Numbers) -> list[Pair]:
    return _read_lengths(listing, axes, numbers, 1.0)


def read_lat_lons(listing: Listing, frame: Frame, numbers: Numbers) -> list[Pair]:
    assert frame.crs is not None
    if frame.degrees:
        east_norths = _read_degrees(listing, frame.axes)
        if frame.crs == WGS84:
            return [(north, east) for east, north in east_norths]
    else:
        unit_m = load_crs(frame.crs).axis_info[0].unit_conversion_factor
        east_norths = _read_lengths(listing, frame.axes, numbers, unit_m)
    lat_lons = from_crs(frame.crs, east_norths)
    for (line, _), point in zip(listing.rows, lat_lons, strict=True):
        if not all(map(math.isfinite, point)):
            raise InputError(f"this point is off the map of {frame.crs}; check it, and --crs", line=line)
    if area := load_crs(frame.crs).area_of_use:
        width = (area.east - area.west) % 360 or 360
        lat, lon = lat_lons[len(lat_lons) // 2]
        if not (area.south - 3 <= lat <= area.north + 3 and (lon - area.west + 3) % 360 <= width + 6):
            listing.notes.append(
                caution(f"the site lies outside the area of {frame.crs}; check --crs, and that x is east")
            )
    return lat_lons


def _read_lengths(listing: Listing, axes: Axes, numbers: Numbers, unit_m: float) -> list[Pair]:
    """In units of `unit_m`, which is also the unit of a column that names none."""
    scales = []
    for place in (axes.east, axes.north):
        stated_m = metres_per_unit(listing, place) if listing.headings[place].unit or unit_m == 1 else unit_m
        scales.append(unit_m if math.isclose(stated_m, unit_m, rel_tol=1e-5) else stated_m)  # ft for US ft
    points = []
    for line, cells in listing.rows:
        with located(None, line):
            x_m = numbers.length_m(cells[axes.east], "x", scales[0])
            y_m = numbers.length_m(cells[axes.north], "y", scales[1])
        points.append((x_m / unit_m, y_m / unit_m))
    return points


def _read_degrees(listing: Listing, axes: Axes) -> list[Pair]:
    easts, norths = _angle_cells(listing, axes.east, "EW"), _angle_cells(listing, axes.north, "NS")
    points = []
    for (line, _), (east, east_side), (north, north_side) in zip(listing.rows, easts, norths, strict=True):
        with located(None, line):
            lat, lon = angles.read_angle(north, "the latitude"), angles.read_angle(east, "the longitude")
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
                    "(--crs local for plain metres)"
                )
        lon = lon - 360 if lon > 180 else lon
        points.append((-abs(lon) if east_side == "W" else lon, -abs(lat) if north_side == "S" else lat))
    return points


def _angle_cells(listing: Listing, place: int, letters: str) -> list[tuple[str, str]]:
    """Each row's angle and hemisphere. Minutes and seconds may have columns of their own."""
    cells, last = listing.cells(place), place
    if all(cell.lstrip("-−").isdecimal() for cell in cells if cell):
        for part, heading in zip(("min", "sec"), listing.headings[place + 1 :], strict=False):
            if not any(word.startswith(part) for word in (*heading.words, *heading.remark)):
                break
            last += 1
            cells = [
                cell and f"{cell} {more or 0}" for cell, more in zip(cells, listing.cells(last), strict=True)
            ]
    return list(zip(cells, _sides(listing, place, last + 1, letters), strict=True))


def _sides(listing: Listing, place: int, after: int, letters: str) -> list[str]:
    """Each row's hemisphere, where the heading or the next column gives it."""
    if after < len(listing.headings):
        beside = [cell.upper() for cell in listing.cells(after)]
        if set(beside) <= set(letters):
            return beside
    remark = listing.headings[place].remark
    said = remark[0][0].upper() if remark in (("w",), ("west",), ("s",), ("south",)) else ""
    return [said] * len(listing.rows)


def _swapped(listing: Listing, axes: Axes, fact: str) -> InputError:
    if listing.has_geometry:
        return InputError(f"{fact}; are they swapped? GeoJSON and KML put the longitude first")
    if axes.cell is not None:
        order = "latlon" if axes.east < axes.north else "lonlat"
        return InputError(f"{fact}; if they are swapped, give --column {order}={listing.label(axes.east)}")
    return InputError(
        f"{fact}; if the columns are swapped, give --column lat={axes.east + 1} --column lon={axes.north + 1}"
    )
