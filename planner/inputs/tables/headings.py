"""Column headings, whatever their case, spacing, accents or units."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution

_LENGTHS = {
    1.0: "m meter meters metre metres metro metros metri metern metry mtr mtrs м",
    1000.0: "km kms kilometer kilometers kilometre kilometres kilometros chilometri км",
    0.1: "dm decimeters decimetres",
    0.01: "cm centimeter centimeters centimetre centimetres zentimeter centimetros см",
    0.001: "mm millimeter millimeters millimetre millimetres milimetros мм",
    0.0254: "in inch inches zoll",
    0.3048: "ft foot feet ift intft intlft fuss pieds pies piedi",
    1200 / 3937: "usft ftus sft usf ussft usfeet usfoot footus feetus surveyft",
    0.9144: "yd yds yard yards",
    1609.344: "mi mile miles",
    1852.0: "nmi",
}
METRES_PER = {name: metres for metres, names in _LENGTHS.items() for name in names.split()}
DEGREES = frozenset(["deg", "degree", "degrees", "grad", "grados", "degres", "dd", "dms"])
RADIANS = frozenset(["rad", "radian", "radians"])
# Lengths that have no fixed size, or several.
_ODD_UNITS = "px pixel pixels chain chains rod rods perches furlongs varas paces steps tiles links"
_OTHER_UNITS = "dbm dbw db mw milliwatt milliwatts watt watts % percent pct gon"
ODD_UNITS = frozenset(_ODD_UNITS.split())
LENGTHS = frozenset([*METRES_PER, *ODD_UNITS])
UNITS = frozenset([*LENGTHS, *DEGREES, *RADIANS, *_OTHER_UNITS.split()])
_FILLERS = frozenset(["in", "en", "dec", "decimal", "wgs", "wgs84", "wgs1984", "84", "1984"])
_TWO_WORDS = (
    (
        re.compile(r"(?i)(?<![a-z])(?:u\.?s\.?[ _-]*(?:survey[ _-]*)?|survey[ _-]*)(?:feet|foot|ft)\b"),
        " usft",
    ),
    (re.compile(r"(?i)(?<![a-z])(?:(?:ft|foot|feet)[ _-]?us\b)"), " usft"),
    (re.compile(r"(?i)(?<![a-z])int(?:ernationa)?l?\.?[ _-]*(?:feet|foot|ft)\b"), " ft"),
    (re.compile(r"(?i)nautical[ _-]*miles?"), " nmi"),
    (re.compile(r"(?i)^([xyz]|range|dist|distance|alt|elev|height)(km|cm|mm|ft|feet)$"), r"\1 \2"),
    (re.compile(r"dBm|dBW|dB|mW"), lambda unit: f" {unit[0].lower()}"),
)
_PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "æ": "ae", "đ": "d"})
_HARMLESS_REMARKS = re.compile(
    r"[xyzen]|(east|north)(ing)?|up|local|grid|utm|zone|a?[mg]?sl|agl|optional|required|radio|rf|max|gps|gnss"
    r"|approx(imate)?|est(imated)?|measured|indoors?|outdoors?|los|lat(itude)?|lon(g|gitude)?|[a-z]*\d+[a-z]?"
)
# As in `Easting (UTM 33N)` or `x_epsg25832`. The second group is a UTM zone, and the third its letter.
SYSTEM = re.compile(
    r"(?i)(?<![a-z])(?:(?:epsg|srid|wkid)[\s\"':=_,;/-]{0,5}(?:0/)?(\d{4,6})"
    r"|utm[\s:_,;-]{0,3}(?:(?:zone|zona|huso|fuso)[\s:=_,;]{0,3})?(\d\d?)(?: ?(north|south"
    r"|[c-x])(?![a-z]))?)(?!\d)"
)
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
    for pattern, word in _TWO_WORDS:
        plain = pattern.sub(word, plain)
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return re.findall(r"[^\W_]+|%", plain.casefold().translate(_PLAIN_LETTERS))


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    plain = SYSTEM.sub(" ", unicodedata.normalize("NFKC", text[:200].replace("º", "°")))
    plain = re.sub(r"[(\[]['′][)\]]", "(ft)", plain)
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


def metres_per_unit(heading: Heading, notes: list[str] | None) -> float | None:
    """The unit of a column of lengths, if its heading names one.

    Other words in brackets may be an unknown unit. They are refused, unless there are `notes` to tell them.
    """
    odd = [word for word in heading.remark if not _HARMLESS_REMARKS.fullmatch(word)]
    scaled = any(re.fullmatch(r"x?10+|x10|1e\d", word) for word in heading.remark)
    if heading.unit in METRES_PER and not scaled:
        return METRES_PER[heading.unit]
    if heading.unit or scaled or (odd and notes is None):
        raise InputError(
            f"the column {quoted(heading.text)} does not hold lengths in a known unit; "
            "write m, km or ft in its heading, or convert it"
        )
    if odd and notes is not None:
        notes.append(caution(f"the heading {quoted(heading.text)} was taken to name no unit"))
    return None


def unit_named(cell: str) -> str:
    """The unit that a cell of a column of units names, or nothing."""
    return parse_heading(f"unit ({cell.strip('()[]')})").unit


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
