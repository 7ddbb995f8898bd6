"""Column headings, whatever their case, spacing, accents or units."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_LENGTHS = {
    1.0: "m meter meters metre metres metros metri",
    1000.0: "km kilometer kilometers kilometre kilometres",
    0.01: "cm centimeters centimetres",
    0.001: "mm millimeters millimetres",
    0.0254: "in inch inches",
    0.3048: "ft foot feet",
    1200 / 3937: "usft ftus",
    0.9144: "yd yard yards",
    1609.344: "mi mile miles",
}
METRES_PER = {name: metres for metres, names in _LENGTHS.items() for name in names.split()}
_OTHER_UNITS = ("deg", "degree", "degrees", "grad", "dd", "dms", "dbm", "db", "%", "percent", "pct")
UNITS = frozenset([*METRES_PER, *_OTHER_UNITS])
_FILLERS = frozenset(["in", "en", "dec", "decimal", "wgs", "wgs84", "84"])
_BRACKETS = re.compile(r"[(\[{]([^(\[{]*?)[)\]}]")


@dataclass(frozen=True)
class Heading:
    """`Radio Range (km)` has the words ("radio", "range"), the key "radiorange" and the unit "km".

    `remark` holds the words in brackets that are no unit.
    """

    text: str
    words: tuple[str, ...]
    unit: str = ""
    remark: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return "".join(self.words)


def words_of(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text.replace("°", " deg ").replace("º", " deg "))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain.replace("dBm", "dbm").replace("dB", "db"))
    return re.findall(r"[^\W_]+|%", plain.casefold())


def parse_heading(text: str) -> Heading:
    plain = unicodedata.normalize("NFKC", text[:200].replace("º", "°"))
    words = words_of(_BRACKETS.sub(" ", plain))
    inside = words_of(" ".join(_BRACKETS.findall(plain)))
    if not words:
        words, inside = inside, []
    if len(words) > 2 and words[-2] == "deg":  # Longitude °W
        inside.append(words.pop())
    units = [word for word in reversed(inside) if word in UNITS]
    while len(words) > 1 and (words[-1] in UNITS or words[-1] in _FILLERS):
        if (word := words.pop()) in UNITS:
            units.append(word)
    units.sort(key=lambda unit: unit == "in")  # "in metres" is not inches
    remark = tuple(word for word in inside if word not in UNITS and word not in _FILLERS)
    return Heading(text, tuple(words), units[0] if units else "", remark)


def find_column(headings: Sequence[Heading], keys: Sequence[str]) -> int | None:
    """The place of the column with the earliest of `keys`. Two such columns are refused."""
    for key in keys:
        places = [place for place, heading in enumerate(headings) if heading.key == key]
        if len(places) > 1:
            first, second = (f"{place + 1} ({quoted(headings[place].text)})" for place in places[:2])
            raise InputError(f"columns {first} and {second} mean the same; rename or remove one")
        if places:
            return places[0]
    return None
