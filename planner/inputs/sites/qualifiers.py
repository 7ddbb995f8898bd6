"""What says how a number is meant: its unit, hemisphere or coordinate system.

Each may stand in the number's heading, in a column of its own, or in the text around the table. What is
found is used, and what may or may not belong to the number is asked about.
"""

import re
from collections.abc import Sequence
from functools import cache

from planner.inputs.projection import LOCAL, Pair, crs_name, load_crs, same_system, utm_system
from planner.inputs.sites.columns import Columns
from planner.inputs.sites.position_columns import Axes, sample_points
from planner.inputs.sites.vocabulary import SIDES
from planner.inputs.tables import is_missing, located, looks_numeric
from planner.inputs.tables.headings import METRES_PER, ODD_UNITS, SYSTEM, unit_named, words_of
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_LENGTH_FIELDS = ("x", "y", "z", "altitude", "height", "range", "position", "xy")
_SUBJECTS = {
    "x": "coord|position|easting|xy|grid|^x$",
    "z": "^z$|elev|alt|height",
    "range": "range|radius",
    "": "^(all|distances?|lengths?|dimensions?|linear|values|measurements|map)$",
}
_UNIT_LEAD = re.compile(
    r"(?i)(?:\b|_)(?:units?|uom|einheit|unit[ée]s?|unidad(?:es)?)\b\W{1,5}|\b(?:in|en) (?!(?:yard"
    r"|foot)\b)|[(\[]"
)
_ZONE = re.compile(r"(?i)(?:utm)?[ _]?(?:zone)?[ _]?0?([1-9]|[1-5]\d|60)(?:\.0)? ?(north|south|[c-hj-np-x])?")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of 8° each, from 80° S
_NOT_A_HEMISPHERE = re.compile("aspect|facing|orient|wind|slope|expos|bearing|heading|azimuth|status")


def units(columns: Columns, place: int, field: str) -> list[str]:
    """Each row's unit for this column, where its heading names none. `field` is x, z, range or tx_power."""
    listing = columns.listing
    own = listing.headings[place].key
    for at, heading in enumerate(listing.headings):
        stem = re.sub("units?(of)?|uom", "", heading.key)
        if stem != heading.key and len(stem) > 0 and (own.startswith(stem) or own.endswith(stem)):
            return _units_in(columns, at)
    if field == "tx_power":
        after = _units_in(columns, place + 1, strict=False) if place + 1 < len(listing.headings) else []
        return after if {"mw", "dbm"} & set(after) else [""] * len(listing.rows)
    if "unit" in columns.named:
        named = columns.named["unit"]
        return [""] * len(listing.rows) if named is None else _units_in(columns, named)
    return _shared_units(columns, place) or [_remarked_unit(columns, field)] * len(listing.rows)


def _units_in(columns: Columns, place: int, strict: bool = True) -> list[str]:
    named = {cell: "w" if cell == "W" else unit_named(cell) for cell in set(columns.listing.cells(place))}
    for line, cells in columns.listing.rows if strict else ():
        if not named[cells[place]] and not is_missing(cells[place]):
            raise InputError(
                f"the unit {quoted(cells[place])} is unknown; write one such as m, km or ft", line=line
            )
    return [named[cell] for cell in columns.listing.cells(place)]


def _shared_units(columns: Columns, place: int) -> list[str] | None:
    """A column called just `unit` serves every length, unless it may be that of something measured."""
    listing = columns.listing
    lengths = {
        place,
        *columns.hinted(*_LENGTH_FIELDS),
        *(columns.named.get(field) for field in _LENGTH_FIELDS),
    }
    unheaded = [] if listing.has_header else range(place + 1, len(listing.headings))
    found = [
        (at, _units_in(columns, at, strict=False)) for at in sorted((*columns.hinted("unit"), *unheaded))
    ]
    found = [
        (at, names) for at, names in found if any(name in METRES_PER or name in ODD_UNITS for name in names)
    ]
    if not found:
        return None
    at, names = next((each for each in found if each[0] > place), found[-1])
    follows_other = (
        at - 1 not in (*lengths, -1, 0)
        and listing.has_header
        and any(map(looks_numeric, listing.cells(at - 1)))
    )
    is_mixed = any(
        name not in METRES_PER and not is_missing(cell)
        for name, cell in zip(names, listing.cells(at), strict=True)
    )
    if (follows_other or is_mixed) and any(
        METRES_PER.get(name, name in ODD_UNITS and 2) not in (1, False) for name in names
    ):
        raise InputError(
            f"the column {quoted(listing.label(at))} may be the unit of {quoted(listing.label(place))}; "
            f"give --column unit={at + 1} if it is, and --column unit=none if not",
            line=listing.header_line,
        )
    return None if follows_other or is_mixed else names


def _remarked_unit(columns: Columns, field: str) -> str:
    """As in a title "All coordinates in feet", or `"units": "ft"` beside a list in JSON."""
    for remark in (
        part for text in columns.listing.remarks for part in re.split(r"[;,] (?=\w+ \w)", text[:300])
    ):
        for lead in _UNIT_LEAD.finditer(remark):
            after = words_of(remark[lead.end() :])[:1]
            if not after or after[0] == "in" or (after[0] not in METRES_PER and after[0] not in ODD_UNITS):
                continue
            words = words_of(remark[: lead.start()])
            subjects = {
                name for name, about in _SUBJECTS.items() if any(re.search(about, word) for word in words)
            }
            if field in subjects or (
                subjects <= {""} and (subjects or not words or "unit" in lead[0].lower()[:4])
            ):
                return after[0]
            if not subjects and METRES_PER.get(after[0]) != 1:
                raise InputError(
                    f"{quoted(remark)} may give the unit of the positions; if so, write ({after[0]}) in "
                    "their "
                    "headings, and if not, give --column unit=none"
                )
    return ""


def _sides_in(cell: str) -> str | None:
    """The letters for `South`, `W` or `SW`; None for what names no hemisphere."""
    words = [] if is_missing(cell) else [word for word in words_of(cell[:30]) if word != "hemisphere"]
    words = list(words[0]) if len(words) == 1 and re.fullmatch("[ns][ew]", words[0]) else words
    letters = "".join(SIDES.get(word, "?") for word in words)
    return None if "?" in letters else letters


def hemispheres(columns: Columns, places: Sequence[int], letters: str) -> list[str]:
    """Each row's N or S, or its E or W, where anything but the cell says so. `places` hold the angle."""
    listing, field = columns.listing, letters.lower()
    heading = listing.headings[places[0]]
    said = {SIDES[word] for word in (*heading.words[1:], *heading.remark) if word in SIDES}
    is_signed = "positive" in heading.remark or "negative" in heading.remark or "+" in heading.text
    if (
        said == {letters[1]}
        and "negative" not in heading.remark
        and not re.search(r"[-−] ?[=)\]]|[(\[= ][-−]", heading.text)
    ):
        return ["-" if is_signed else letters[1]] * len(listing.rows)
    headed = [columns.named[field]] if field in columns.named else columns.hinted(field)
    others = [] if field in columns.named else [places[-1] + 1, places[0] - 1, *range(len(listing.headings))]
    for at in dict.fromkeys([*headed, *others]):
        if at is None or not 0 <= at < len(listing.headings) or at in places:
            continue
        sides = _column_of_sides(columns, at, letters, at in headed)
        if not any(sides) or (at not in headed and _NOT_A_HEMISPHERE.search(listing.headings[at].key)):
            continue
        if at in headed or at == places[-1] + 1 or (at == places[0] - 1 and at and not listing.has_header):
            return sides
        angles = zip(sides, listing.cells(places[0]), strict=True)
        if set(sides) == {letters[1]} and any(
            looks_numeric(cell) and cell[0].isdigit() for _, cell in angles
        ):
            raise InputError(
                f"the column {quoted(listing.label(at))} may be the hemisphere of "
                f"{quoted(listing.label(places[0]))}; "
                f"give --column {field}={at + 1} if it is, and --column {field}=none if not",
                line=listing.header_line,
            )
    return [""] * len(listing.rows)


def _column_of_sides(columns: Columns, place: int, letters: str, is_headed: bool) -> list[str]:
    sides, read = [], cache(_sides_in)
    for line, cells in columns.listing.rows:
        found = read(cells[place])
        if found is None and is_headed:
            raise InputError(
                f"the hemisphere is {quoted(cells[place])}; write {letters[0]} or {letters[1]}", line=line
            )
        own = "".join(letter for letter in found or "" if letter in letters)
        if cells[place] == "O" and letters == "EW":
            raise InputError(
                "the hemisphere O is east in German and west in French or Spanish; write E or W", line=line
            )
        if found is None or (found and not own and not is_headed):
            return []
        sides.append(own[:1])
    return sides


def systems(columns: Columns, axes: Axes, given: str | None) -> list[str] | None:
    """Each row's coordinate system, if the table names any. `given` settles a datum or a hemisphere."""
    listing = columns.listing
    points = sample_points(listing, axes.east, axes.north)
    is_utm = any(1e5 < east < 9e5 and 0 <= north <= 1e7 for east, north in points)
    tags, may_be_other = _tags(columns, axes, is_utm)
    if axes.degrees:
        _point_out_datum(columns, given)
    if not any(tags):
        return None
    zones = {_ZONE.fullmatch(tag) and int(re.findall(r"\d+", tag)[0]) for tag in tags}
    given_zone = load_crs(given).utm_zone if given not in (None, LOCAL) and given else None
    if may_be_other and given and not (given_zone and int(given_zone[:-1]) in zones):
        listing.notes.append(
            caution("the column of zones does not fit --crs, and was taken to hold no UTM zones")
        )
        return None
    sides = hemispheres(columns, [axes.north], "NS") if any(zones) else [""] * len(tags)
    found: dict[tuple[str, str], str] = {}
    only = {tag for tag in tags if tag}
    for (line, _), tag, side in zip(listing.rows, tags, sides, strict=True):
        if (tag, side) not in found:
            with located(None, line):
                if not tag and len(only) > 1:
                    raise InputError(
                        "this row names no zone or coordinate system, and the others differ; add it"
                    )
                found[tag, side] = _system(tag or min(only), side, points, given if given_zone else None)
    if axes.degrees and not all(load_crs(each).is_geographic for each in found.values()):
        return None  # they belong to the grid columns that were left
    if (
        given
        and not any(same_system(given, each) for each in set(found.values()))
        and (given != LOCAL or len(only) > 1)
    ):
        raise InputError(
            f"the file states its own coordinate system ({crs_name(min(found.values()))}); leave out --crs"
        )
    return None if given == LOCAL else [found[key] for key in zip(tags, sides, strict=True)]


def _tags(columns: Columns, axes: Axes, is_utm: bool) -> tuple[list[str], bool]:
    """Each row's text for its system, and whether that is a bare number which may count other zones."""
    listing = columns.listing
    if axes.cell is not None and axes.up is not None and any(tags := listing.cells(axes.up + 1)):
        return tags, False
    if (place := columns.find("crs")) is not None and not (
        axes.degrees
        and "crs" not in columns.named
        and not any(re.search(r"\d{4}", cell) for cell in listing.cells(place)[:1])
    ):
        return ["" if is_missing(cell) else cell for cell in listing.cells(place)], False
    headed = [columns.named["zone"]] if "zone" in columns.named else columns.hinted("zone")
    beside = (
        [] if "zone" in columns.named else [min(axes.east, axes.north) - 1, max(axes.east, axes.north) + 1]
    )
    for place in (*headed, *beside) if is_utm and not axes.degrees else ():
        if place is None or not 0 <= place < len(listing.headings):
            continue
        tags = ["" if is_missing(cell) else cell for cell in listing.cells(place)]
        if bands := columns.hinted("band"):
            tags = [
                f"{tag}{band}" if tag.isdecimal() else tag
                for tag, band in zip(tags, listing.cells(bands[0]), strict=True)
            ]
        is_sure = place in headed and ("zone" in columns.named or "utm" in listing.headings[place].key)
        zones = [_ZONE.fullmatch(tag) for tag in set(tags) - {""}]
        has_letters = all(zone and zone[2] for zone in zones)
        if is_sure or (
            all(zones)
            and (place in headed or (has_letters and 0 < len(zones) < 4 and len(zones) < len(tags)))
        ):
            return tags, not is_sure and not has_letters
    headings = [listing.headings[place].text for place in (axes.east, axes.north)]
    for texts in (headings, [] if "crs" in columns.named else listing.remarks):
        stated = [each for text in texts for each in SYSTEM.finditer(text[:500])]
        codes = {
            each[1]
            for each in stated
            if each[1] and _is_of_kind(each[1], points_are_small=axes.degrees or _are_small(columns, axes))
        }
        tags = sorted(codes or {f"{each[2]}{each[3] or ''}" for each in stated if each[2] and is_utm})
        if len(tags) > 1:
            raise InputError(
                f"the file names several coordinate systems ({', '.join(tags)}); give --crs with "
                "--column crs=none"
            )
        if tags:
            return tags * len(listing.rows), False
    return [], False


def _are_small(columns: Columns, axes: Axes) -> bool:
    return all(
        abs(value) <= 360
        for point in sample_points(columns.listing, axes.east, axes.north)
        for value in point
    )


def _is_of_kind(code: str, points_are_small: bool) -> bool:
    """A title may also name the system of the heights, or of columns that were left."""
    try:
        return load_crs(code).is_geographic == points_are_small
    except InputError:
        return False


def _system(tag: str, side: str, points: Sequence[Pair], like: str | None) -> str:
    if not (zone := _ZONE.fullmatch(tag)):
        named = SYSTEM.search(tag)
        if named and named[2] and "[" not in tag and re.match(r"(?i)utm|wgs", tag):
            return _system(f"{named[2]}{named[3] or ''}", side, points, like)
        code = (
            f"EPSG:{named[1]}"
            if named and named[1] and "[" not in tag
            else re.sub(r"^(\d+)(\.0)?$", r"EPSG:\1", tag)
        )
        try:
            load_crs(code)
        except InputError as error:
            raise InputError(
                f"the coordinate system {quoted(tag)} is unknown; give --crs CODE with --column crs=none"
            ) from error
        return code
    letter = (zone[2] or "").upper()
    if letter == "S":  # the southern hemisphere, or the band from 32° to 40° north
        letter = "" if any(3.5e6 < north < 4.5e6 for _, north in points) else "SOUTH"
    elif len(letter) == 1 and letter != "N":
        lats = [(north - 1e7 * (letter < "N")) / 111_000 for _, north in points]
        if not any(-1 < lat + 80 - 8 * _BANDS.index(letter) < 13 for lat in lats):
            raise InputError(
                f"the northing does not lie in the UTM zone {quoted(tag)}; if that is no zone, give "
                "--column zone=none"
            )
    side = (
        ("S" if letter == "SOUTH" or letter < "N" else "N")
        if letter
        else side or (like and (load_crs(like).utm_zone or "")[-1:]) or ""
    )
    if not side:
        raise InputError(
            f"the UTM zone {quoted(tag)} may be north or south of the equator; give --crs UTM{zone[1]}N or "
            f"--crs UTM{zone[1]}S, or --column zone=none if it is no UTM zone"
        )
    return utm_system(int(zone[1]), side == "S", like)


def _point_out_datum(columns: Columns, given: str | None) -> None:
    cells = {cell for place in columns.hinted("datum") for cell in columns.listing.cells(place)}
    if not given and (
        old := sorted(
            filter(
                re.compile(r"(?i)nad.?27|ed.?50|osgb|dhdn|potsdam|agd|tokyo|pulkovo|sad.?69").search, cells
            )
        )
    ):
        columns.listing.notes.append(
            caution(f"the datum {quoted(old[0])} lies up to 500 m off WGS 84; give its --crs")
        )
