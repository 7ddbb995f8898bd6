"""Names the ways of writing a position that are not read, with the way to convert each."""

import re
from collections.abc import Iterable

from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_CONVERT = "convert the column to decimal latitude and longitude"
_NOTATIONS = (
    (
        r"\d\d? ?[C-X] ?[A-Z]{2} ?(?:\d{4,10}|\d{2,5} \d{2,5})",
        "an MGRS or USNG reference",
        f"{_CONVERT}, as with GeoConvert",
    ),
    (
        r"[HNOST][A-Z] ?(?:\d{6}|\d{8}|\d{10}|\d{3,5} \d{3,5})",
        "a British National Grid reference",
        "give eastings and northings, with --crs EPSG:27700",
    ),
    (r"[2-9CFGHJMPQRVWX]{4,8}\+[2-9CFGHJMPQRVWX]{2,}(?: .*)?", "a plus code", _CONVERT),
    (r"[A-R]{2}\d\d[A-Xa-x]{2}(?:\d\d)?", "a Maidenhead locator", _CONVERT),
    (r"(?:///)?[a-z]{3,}\.[a-z]{3,}\.[a-z]{4,}", "a what3words address", _CONVERT),
    (r"8[0-9a-f]{11}f{1,3}[0-9a-f]{0,2}", "an H3 cell", _CONVERT),
    (
        r"(?:https?://\S*(?:maps|goo\.gl|openstreetmap|osm\.org)\S*)",
        "a link to a map",
        "copy the latitude and longitude from it",
    ),
    (
        r"[-+]\d{2,6}(?:\.\d+)?[-+]\d{3,7}(?:\.\d+)?(?:[-+][\d.]+)?(?:CRS\w+)?/?",
        "an ISO 6709 position",
        _CONVERT,
    ),
    (r"(?=.*\d)(?=.*[g-z].*[g-z])[0-9b-hjkmnp-z]{7,12}", "a geohash", _CONVERT),
)


def refuse_notation(cells: Iterable[str], line: int | None = None) -> None:
    short = [cell for cell in cells if len(cell) < 300]
    for pattern, name, cure in _NOTATIONS:
        for cell in filter(re.compile(pattern).fullmatch, short):
            raise InputError(f"{quoted(cell)} looks like {name}, which is not read; {cure}", line=line)


def beyond_earth(lat: float, lon: float) -> str:
    """What numbers too large for degrees may be instead, as the end of a sentence."""
    largest = max(abs(lat), abs(lon))
    if lat.is_integer() and lon.is_integer() and abs(lat) <= 9e8 and 1e7 < largest <= 1.8e9:
        return "; if they are degrees times 10^7 (E7) or 10^6, end their headings in _e7 or _e6"
    if abs(lat) <= 9000 and largest <= 18_000 and abs(lat) % 100 < 60 and abs(lon) % 100 < 60:
        return "; if they are NMEA's ddmm.mmmm, put a space between the degrees and the minutes"
    return ""
