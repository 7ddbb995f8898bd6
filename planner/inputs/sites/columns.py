"""Which column holds which field: as the user says, or else by the usual headings."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache

from planner.inputs.sites.listing import Listing
from planner.inputs.sites.vocabulary import FIELDS, PATTERNS, fits
from planner.inputs.tables import Heading, is_missing, parse_heading
from planner.inputs.tables.layout import Score, holds_number
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import listed

_ALIASES = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "range_m": "range",
    "name": "id",
    "alt": "altitude",
    "height": "antenna_height",
    "height_m": "antenna_height",
    "units": "unit",
    "srid": "crs",
}
ONE_CELL = ("latlon", "lonlat", "xy", "position")


def check_fields(columns: Mapping[str, str | int] | None) -> dict[str, str]:
    named = {}
    for given, heading in (columns or {}).items():
        field = given.strip().lower().replace("-", "_")
        field = _ALIASES.get(field, field)
        if field not in FIELDS:
            raise InputError(f"--column knows no field {quoted(given)}; choose from {', '.join(FIELDS)}")
        named[field] = str(heading).strip()
    return named


@lru_cache(maxsize=4096)
def _fields_of(heading: Heading) -> frozenset[str]:
    return frozenset(field for field, tiers in PATTERNS.items() if any(fits(each, heading) for each in tiers))


def _is_called(heading: Heading, text: str) -> bool:
    key = parse_heading(text).key
    return heading.text.casefold() == text.casefold() or (bool(key) and heading.key == key)


def header_score(named: Mapping[str, str]) -> Score:
    """A header names a position. The more else it names the better, and numbers count against it."""
    texts = {field: text for field, text in named.items() if not text.isdecimal()}

    def score(headings: list[Heading]) -> int:
        found = {
            field
            for heading in headings[:500]
            if heading.key and not heading.key.isdecimal() and len(heading.key) < 60
            for field in (
                *_fields_of(heading),
                *(f for f, text in texts.items() if _is_called(heading, text)),
            )
        }
        plain = not any(holds_number(heading.text) for heading in headings)
        if any(pair <= found for pair in ({"lat", "lon"}, {"x", "y"}, {"some lat", "some lon"})):
            return 2 * len(found) + plain + 100
        return len(found) if plain and found.intersection(ONE_CELL) else 0

    return score


class Columns:
    """Finds fields in a listing. A column with no values counts as absent."""

    def __init__(self, listing: Listing, named: Mapping[str, str]) -> None:
        self.listing = listing
        self.named = {field: self._place_of(field, text) for field, text in named.items()}
        taken = {place for field, place in self.named.items() if field != "id"}
        self._free = [place for place in range(len(listing.headings)) if place not in taken]

    def find(self, field: str) -> int | None:
        if field in self.named:
            return self.named[field]
        for places in self.candidates(field):
            if any(self.listing.cells(place) != self.listing.cells(places[0]) for place in places[1:]):
                first, second = (f"{place + 1} ({quoted(self.listing.label(place))})" for place in places[:2])
                raise InputError(
                    f"columns {first} and {second} could both be {field}; "
                    f"choose with --column {field}={places[0] + 1}",
                    line=self.listing.header_line,
                )
            return places[0]
        return None

    def candidates(self, field: str) -> list[list[int]]:
        """The columns whose headings fit, in groups, the surest first; within one, by heading."""
        headings = self.listing.headings
        tiers = [[p for p in self._free if fits(each, headings[p])] for each in PATTERNS[field]]
        filled = [sorted(filter(self.has_values, tier), key=lambda p: headings[p].key) for tier in tiers]
        return [tier for tier in filled if tier]

    def hinted(self, *fields: str) -> list[int]:
        return [place for field in fields for tier in self.candidates(field) for place in tier]

    def ranked(self, field: str) -> list[tuple[int, float]]:
        """The columns that may hold a field, each with how unusual its heading is, from 0 to 2."""
        if (name := field.removeprefix("some ")) in self.named:
            return [] if (place := self.named[name]) is None or name != field else [(place, 0)]
        headings = self.listing.headings
        return [
            (place, next(cost for cost, each in enumerate(PATTERNS[field]) if fits(each, headings[place])))
            for place in list(dict.fromkeys(self.hinted(field)))[:8]
        ]

    def asks_for(self, *fields: str) -> bool:
        return any(self.named.get(field) is not None for field in fields)

    def has_values(self, place: int) -> bool:
        return any(not is_missing(cells[place]) for _, cells in self.listing.rows)

    def is_headed(self, field: str) -> bool:
        return any(field in _fields_of(self.listing.headings[place]) for place in self._free)

    def describe(self) -> str:
        return listed([quoted(heading.text) for heading in self.listing.headings if heading.words], 12)

    def _place_of(self, field: str, text: str) -> int | None:
        headings = self.listing.headings
        exact = [place for place, heading in enumerate(headings) if text and heading.text == text]
        if not exact and text.lower() in ("", "none"):
            return None
        if not exact and text.isdecimal() and len(text) < 6 and 1 <= int(text) <= len(headings):
            return int(text) - 1
        places = exact or [place for place, heading in enumerate(headings) if _is_called(heading, text)]
        if len(places) == 1:
            return places[0]
        if places:
            cure = (
                f"several columns are called {quoted(text)}; give its number, as in {field}={places[0] + 1}"
            )
        elif not self.listing.has_header:
            cure = f"the file has no header; give a column's number, from 1 to {len(headings)}"
        else:
            close = get_close_matches(text, [heading.text for heading in headings], n=1)
            cure = f"did you mean {quoted(close[0])}?" if close else f"the columns are {self.describe()}"
            cure = f"there is no such column; {cure}"
        raise InputError(f"--column {field}={text}: {cure}", line=self.listing.header_line)
