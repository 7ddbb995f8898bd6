"""The coordinate system of each row, from an SRID, an EPSG code or a UTM zone."""

import re
from collections.abc import Sequence

from planner.inputs.projection import LOCAL, Pair, crs_name, load_crs, same_system, utm_system
from planner.inputs.sites.columns import Columns
from planner.inputs.sites.position_columns import Axes, sample_points
from planner.inputs.sites.qualifiers.hemispheres import hemispheres
from planner.inputs.tables import is_missing, located
from planner.inputs.tables.headings import SYSTEM
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_ZONE = re.compile(r"(?i)(?:utm)?[ _]?(?:zone)?[ _]?0?([1-9]|[1-5]\d|60)(?:\.0)? ?(north|south|[c-hj-np-x])?")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of 8° each, from 80° S
_OLD_DATUM = re.compile(r"(?i)\b(nad.?(?:19)?27|ed.?(?:19)?50|osgb\w*|dhdn|agd.?\d\d|pulkovo|p?sad.?\d\d)\b")


def systems(columns: Columns, axes: Axes, given: str | None) -> list[str] | None:
    """None unless the table names any. `given` must be one of them, and settles a datum or a hemisphere."""
    listing = columns.listing
    points = sample_points(listing, axes.east, axes.north)
    given_zone = load_crs(given).utm_zone if given and given != LOCAL else None
    tags = (
        _in_cells(columns, axes)
        or _in_zone_column(columns, axes, points, given, given_zone)
        or _in_text(columns, axes, points)
    )
    different = set(tags) - {""}
    if not given and (axes.degrees or any(map(_zone_in, different))):
        _point_out_datum(columns, axes)
    if not different:
        return None
    sides = hemispheres(columns, [axes.north], "NS") if any(map(_zone_in, different)) else [""] * len(tags)
    found: dict[tuple[str, str], str] = {}
    for (line, _), tag, side in zip(listing.rows, tags, sides, strict=True):
        if not tag and len(different) > 1:
            raise InputError(
                "this row names no zone or coordinate system, and the others differ; add it", line=line
            )
        if (tag, side) not in found:
            with located(None, line):
                side_given = side or (given_zone or "")[-1:]
                found[tag, side] = _system(
                    tag or min(different), side_given, points, given if given_zone else None
                )
    if axes.degrees and not all(load_crs(each).is_geographic for each in found.values()):
        return None  # they belong to the grid columns that were left
    if given == LOCAL and len(different) == 1:
        return None
    if given and not any(same_system(given, each) for each in found.values()):
        raise InputError(
            f"the file states its own coordinate system ({crs_name(min(found.values()))}); leave out --crs"
        )
    return [found[key] for key in zip(tags, sides, strict=True)]


def _filled(columns: Columns, place: int) -> list[str]:
    return ["" if is_missing(cell) else cell for cell in columns.listing.cells(place)]


def _in_cells(columns: Columns, axes: Axes) -> list[str]:
    """The tags that came in one cell with the position, or else a column of them."""
    if axes.cell is not None and axes.up is not None and any(tags := _filled(columns, axes.up + 1)):
        return tags
    if "crs" in columns.named:
        return [] if (place := columns.named["crs"]) is None else _filled(columns, place)
    for place in columns.hinted("crs", "datum"):
        tags = _filled(columns, place)
        is_needed = place in columns.hinted("crs") and (max(tags).isdecimal() or not axes.degrees)
        if is_needed or SYSTEM.search(max(tags)):
            return tags
    return []


def _could_be_utm(points: Sequence[Pair]) -> bool:
    return any(1e5 < east < 9e5 and 0 <= north <= 1e7 for east, north in points)


def _in_zone_column(
    columns: Columns, axes: Axes, points: Sequence[Pair], given: str | None, given_zone: str | None
) -> list[str]:
    """Farms have zones too, so the heading, the letters or `given` must show that these are UTM's."""
    listing = columns.listing
    if "zone" in columns.named:
        headed, beside = [place for place in [columns.named["zone"]] if place is not None], []
    else:
        headed, beside = (
            columns.hinted("zone"),
            [min(axes.east, axes.north) - 1, max(axes.east, axes.north) + 1],
        )
        beside = [place for place in beside if listing.has_header <= place < len(listing.headings)]
    for place in (*headed, *beside) if _could_be_utm(points) else ():
        tags = _filled(columns, place)
        for band_place in columns.hinted("band")[:1]:
            tags = [
                tag + band * tag.isdecimal()
                for tag, band in zip(tags, _filled(columns, band_place), strict=True)
            ]
        if place in headed and ("zone" in columns.named or "utm" in listing.headings[place].key):
            return tags
        zones = [zone for tag in set(tags) - {""} if (zone := _ZONE.fullmatch(tag))]
        if not zones or len(zones) < len(set(tags) - {""}):
            continue
        numbers = {int(zone[1]) for zone in zones}
        if all(zone[2] and _band_fits(zone[2], points) for zone in zones) and (
            place in headed or len(numbers) < 3
        ):
            return tags
        if place in headed and (not given or (given_zone and int(given_zone[:-1]) in numbers)):
            return tags
        if place in headed:
            listing.notes.append(
                caution(f"{quoted(listing.label(place))} does not fit --crs, so it was taken for no UTM zone")
            )
    return []


def _in_text(columns: Columns, axes: Axes, points: Sequence[Pair]) -> list[str]:
    """From the headings, or else from a title, which may also name the system of other columns."""
    listing = columns.listing
    in_degrees = axes.degrees or all(abs(value) <= 360 for point in points for value in point)

    def is_of_this_kind(code: str) -> bool:
        try:
            return load_crs(code).is_geographic == in_degrees
        except InputError:
            return False

    headings = [listing.headings[place].text for place in (axes.east, axes.north)]
    for texts in () if "crs" in columns.named else (headings, listing.remarks):
        stated = [each for text in texts for each in SYSTEM.finditer(text[:500])]
        codes = {each[1] for each in stated if each[1] and is_of_this_kind(each[1])}
        tags = sorted(
            codes or {each[2] + (each[3] or "") for each in stated if each[2] and _could_be_utm(points)}
        )
        if len(tags) > 1:
            raise InputError(
                f"the file names several coordinate systems ({', '.join(tags)}); give --crs with "
                "--column crs=none"
            )
        if tags:
            return tags * len(listing.rows)
    return []


def _zone_in(tag: str) -> tuple[int, str] | None:
    """The number and letter in `33T`, or in a name such as `WGS 84 / UTM zone 33N`."""
    if not (zone := _ZONE.fullmatch(tag)) and "[" not in tag and (named := SYSTEM.search(tag)) and named[2]:
        zone = _ZONE.fullmatch(named[2] + (named[3] or ""))
    return (int(zone[1]), (zone[2] or "").upper()) if zone else None


def _band_fits(letter: str, points: Sequence[Pair]) -> bool:
    if (letter := letter.upper()) in ("N", "S", "NORTH", "SOUTH"):
        return True
    lats = ((north - 1e7 * (letter < "N")) / 111_000 for _, north in points)
    return any(-1 < lat + 80 - 8 * _BANDS.index(letter) < 13 for lat in lats)


def _system(tag: str, side: str, points: Sequence[Pair], like: str | None) -> str:
    if not (zone := _zone_in(tag)):
        named = None if "[" in tag else SYSTEM.search(tag)
        code = f"EPSG:{named[1]}" if named and named[1] else re.sub(r"^(\d+)(\.0)?$", r"EPSG:\1", tag)
        try:
            load_crs(code)
        except InputError as error:
            raise InputError(
                f"the coordinate system {quoted(tag)} is unknown; give --crs CODE with --column crs=none"
            ) from error
        return code
    number, letter = zone
    if letter and not _band_fits(letter, points):
        raise InputError(
            f"the northing is not in the UTM zone {quoted(tag)}; if that is none, give --column zone=none"
        )
    is_also_a_band = letter == "S" and any(3.5e6 < north < 4.5e6 for _, north in points)  # 32° to 40° north
    if letter and not is_also_a_band:
        side = "S" if letter in ("S", "SOUTH") or letter < "N" else "N"
    if not side:
        raise InputError(
            f"the UTM zone {quoted(tag)} may be north or south of the equator; give --crs UTM{number}N or "
            f"--crs UTM{number}S, or --column zone=none if it is no UTM zone"
        )
    return utm_system(number, side == "S", like)


def _point_out_datum(columns: Columns, axes: Axes) -> None:
    listing = columns.listing
    cells = (cell for place in columns.hinted("datum", "crs") for cell in set(listing.cells(place)))
    if old := _OLD_DATUM.search(" ".join([listing.headings[axes.east].text, *listing.remarks, *cells])):
        listing.notes.append(
            caution(f"{old[0]} was taken for WGS 84, which may be 500 m off; give its --crs")
        )
