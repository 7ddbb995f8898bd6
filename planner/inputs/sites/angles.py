"""Latitudes and longitudes as people write them, alone or two in a cell."""

import re
from contextlib import suppress

from planner.inputs.tables import Exact, Numbers, looks_numeric
from planner.inputs.tables.numbers import plain_signs
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[+-])? ?(?P<degrees>{_PART}) ?(?:°|DEG|D|\*)?"
    rf"(?:(?<!\d)(?: ?)|[ :-]|$|(?=[NSEW]))(?:(?P<minutes>{_PART}) ?['M]?"
    rf"(?:(?:(?<!\d) ?|[ :-])(?P<seconds>{_PART}) ?(?:\"|'')?)?)? ?(?P<after>[NSEW])?"
)
_SPELLED = re.compile(r"(?<=[NS])O[RU]TH|(?<=E)AST|(?<=W)EST")
_SECONDS_LETTER = re.compile(r"(m ?[\d.,]+ ?)s")
_WKT_POINT = re.compile(r"(?:SRID=(\d+); ?)?POINT ?Z? ?\(([-+.\deE ]+)\)", re.IGNORECASE)
_UTM = re.compile(
    r"(?i)(?:UTM ?)?(\d\d? ?[C-X])[ ,;]+(?:E ?)?(\d{6}(?:\.\d+)?) ?m?E?"
    r"[ ,;]+(?:N ?)?(\d{1,8}(?:\.\d+)?) ?m?N?"
)
_CUTS = (
    r" ?[;|/] ?",
    r" ?, | ,",
    r"(?<=[\d°'\" ][NSEWnsew]),? ?(?=\d+(?:[.,]\d+)?(?:[^\d.,]))",
    r",? ?(?<=[\d°'\", ])(?=[NSEW] ?\d)",
    r"(?<=['\"°]),? ?(?=-?\d+(?:\.\d+)?°)",
    r" ",
    r",",
)
_PLAIN = Numbers(decimal=".")
_MAX_LENGTH = 200


def _match(cell: str) -> re.Match[str] | None:
    text = _SECONDS_LETTER.sub(r'\1"', plain_signs(cell[:_MAX_LENGTH])).upper()
    return _ANGLE.fullmatch(_SPELLED.sub("", text))


def hemisphere(cell: str) -> str:
    """N, S, E or W where the cell says so."""
    angle = None if cell[:1].isdigit() and cell[-1:].isdigit() else _match(cell)
    return (angle["before"] or angle["after"] or "") if angle else ""


def read_angle(cell: str, name: str) -> float:
    """Degrees, from decimal degrees, degrees and minutes, or degrees, minutes and seconds."""
    text = plain_signs(cell).replace(",", ".")  # no angle has thousands, so a comma is a decimal mark
    if not text:
        return _PLAIN.read(text, name)
    if text.count(".") < 2 and " " not in text and "'" not in text:
        with suppress(InputError):
            return _PLAIN.read(text, name)
    angle = _match(cell)
    if angle is None or (angle["before"] and angle["after"]):
        raise InputError(f"{name} is {quoted(cell)}, which is no angle; write it like 46.2051 or 46°12'18\"N")
    parts = [angle[part].replace(",", ".") for part in ("degrees", "minutes", "seconds") if angle[part]]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        raise InputError(
            f"{name} is {quoted(cell)}, but minutes and seconds run to 60, and only the last has decimals"
        )
    side = angle["before"] or angle["after"] or ""
    if angle["sign"] == "-" and side in ("N", "E"):
        raise InputError(f"{name} is {quoted(cell)}, whose sign and letter disagree; keep one")
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -degrees if angle["sign"] == "-" or side in ("S", "W") else degrees


def has_letter(cell: str) -> bool:
    """Whether a cell shows by a hemisphere or a degree sign that it is an angle."""
    return not looks_numeric(cell) and bool(hemisphere(cell) or "°" in cell)


def split_position(cell: str) -> list[str] | None:
    """The two coordinates in one cell, then its height and its SRID or UTM zone, which may be empty."""
    if len(cell) > _MAX_LENGTH:
        return None
    text = plain_signs(cell)
    if utm := _UTM.fullmatch(text):
        return [utm[2], utm[3], "", utm[1]]
    if (wkt := _WKT_POINT.fullmatch(text)) and len(values := wkt[2].split()) > 1:
        return [*map(Exact, [*values, ""][:3]), wkt[1] if wkt[1] and int(wkt[1]) else ""]
    for cut in _CUTS:
        parts = [part.strip() for part in re.split(cut, text.strip("()[] ")) if part.strip()]
        is_geopoint = len(parts) == 4 and "." in parts[0] and "." in parts[1]  # ODK adds the accuracy
        if (2 <= len(parts) <= 3 or is_geopoint) and all(map(is_coordinate, parts)):
            return [*[*parts, ""][:3], ""]
    return None


def is_coordinate(cell: str) -> bool:
    try:
        read_angle(cell, "it")
    except InputError:
        return False
    return True
