"""Everything about a row but its position: id, role, range, device and hardware address."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from planner.inputs.sites.columns import Columns
from planner.inputs.sites.listing import Listing
from planner.inputs.sites.qualifiers.units import units, units_m
from planner.inputs.tables import Numbers, is_missing, located, parse_heading
from planner.inputs.tables.layout import holds_number
from planner.inputs.tables.text import quoted
from planner.model import limits
from planner.model.errors import InputError
from planner.model.text import canonical, caution

_ROLE_WORDS = {
    "sensor": "sensor sensors sensornode node mote enddevice leaf",
    "gateway": "gateway gateways gw sink basestation borderrouter coordinator",
    "relay": "relay relays relaynode repeater",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
# Under a heading that says "role"; most of these are Meshtastic's.
_SURE_WORDS = {
    "sensor": "client clientmute clienthidden clientbase tracker tak taktracker lostandfound capteur sensore",
    "gateway": "root base passerelle pasarela bramka aggecidi",
    "relay": "router routerclient routerlate relais rele repetidor ripetitore repeteur przekaznik",
}
_ROLES_IF_SURE = {word: role for role, words in _SURE_WORDS.items() for word in words.split()}
_POWER = re.compile(r"(.*?) ?(dbm|dbw|mw|w)?", re.IGNORECASE | re.DOTALL)
_MILLIWATTS_PER = {"mw": 1, "milliwatt": 1, "milliwatts": 1, "w": 1000, "watt": 1000, "watts": 1000}


def find_id(columns: Columns, used: set[int | None]) -> int | None:
    """The id column; else a name, or any other column that tells the rows apart."""
    listing = columns.listing
    if "id" in columns.named:
        return columns.named["id"]
    if sure := columns.candidates("id"):
        # `site_id` may name the whole site, but a plain `id` with a repeat is a fault to report.
        telling = [p for tier in sure for p in tier if _tells_rows_apart(listing, p, share=0.5)]
        if telling or listing.headings[sure[0][0]].key == "id":
            return sure[0][0] if listing.headings[sure[0][0]].key == "id" else telling[0]
    names = [place for place in columns.hinted("name") if place not in used]
    others = [place for place in columns.hinted("mac", "other id") if place not in used]
    for place in (*names, *others):
        if _tells_rows_apart(listing, place):
            return place
    if names and _tells_rows_apart(listing, names[0], share=0.5):
        return names[0]
    spare = [p for p in range(len(listing.headings) - 3 * listing.has_geometry) if p not in used]
    if not listing.has_header:
        spare = [
            p for p in spare if columns.has_values(p) and (p == 0 or not holds_number(listing.rows[0][1][p]))
        ]
        return next((place for place in spare if _tells_rows_apart(listing, place, share=0.5)), None)
    is_first_text = listing.header_line and spare[:1] == [0] and not any(map(holds_number, listing.cells(0)))
    return 0 if is_first_text and _tells_rows_apart(listing, 0) else None


def _tells_rows_apart(listing: Listing, place: int, share: float = 1.0) -> bool:
    different = len(set(listing.cells(place)) - {""})
    return different >= share * len(listing.rows) and (different > 1 or len(listing.rows) < 3)


def read_ids(listing: Listing, place: int) -> list[str]:
    cure = "give each node its own id, or pick a column with --column id=HEADING (id=none numbers the rows)"
    keys = [heading.key for heading in listing.headings]
    exact = keys.index("exactid") if "exactid" in keys and keys[place] in ("id", "name") else None
    lines: dict[str, int] = {}
    for line, cells in listing.rows:
        node_id = str(cells[place]) if listing.header_line else str(cells[place]).strip()
        if exact is not None and cells[exact]:  # how an export spells an id that its format cannot hold
            node_id = unquote(cells[exact])
        if not node_id:
            raise InputError(
                f"this node has no id (column {quoted(listing.label(place))}); {cure}", line=line
            )
        if node_id in lines:
            raise InputError(
                f"duplicate id {quoted(node_id)}, first used on line {lines[node_id]}; {cure}", line=line
            )
        lines[node_id] = line
    if twins := [
        node_id for node_id in lines if node_id != canonical(node_id) and canonical(node_id) in lines
    ]:
        listing.notes.append(
            caution(f"two ids look like {quoted(twins[0])}, in different Unicode forms; rename one")
        )
    return list(lines)


def find_attributes(columns: Columns) -> dict[str, int]:
    """The place of each optional field that the listing has."""
    listing = columns.listing
    found = {
        field: columns.find(field) for field in ("range", "role", "device", "eui64", "table_size", "tx_power")
    }
    if found["role"] is None and "role" not in columns.named:
        unnamed = [] if listing.has_header else range(1, len(listing.headings))
        for place in (*columns.hinted("type"), *unnamed):
            if {_ROLES.get(parse_heading(cell).key) for cell in set(listing.cells(place))} & {
                "gateway",
                "relay",
            }:
                found["type"] = place
                break
    if (
        found["device"] is not None
        and "device" not in columns.named
        and _are_serials(listing, found["device"])
    ):
        found["device"] = None
    if found["eui64"] is None and "eui64" not in columns.named:
        for place in columns.hinted("mac"):
            addresses = [_eui64(cell) for cell in listing.cells(place) if not is_missing(cell)]
            if all(addresses) and len(set(addresses)) == len(addresses):
                found["eui64"] = place
    if found["range"] is None and "range" not in columns.named:
        for heading in listing.headings:
            if "range" in heading.words and heading.key != "range":
                text = quoted(heading.text)
                listing.notes.append(
                    caution(f"{text} was left; if it is the radio range, give --column range={text}")
                )
    return {field: place for field, place in found.items() if place is not None}


def _are_serials(listing: Listing, place: int) -> bool:
    """Whether a `device` column numbers the units (dev-1, dev-2) and names no kind of mote."""
    cells = listing.cells(place)
    stems = {re.sub(r"\d+$", "", cell) for cell in cells}
    return len(stems) == 1 and len(set(cells)) == len(cells) > 1


def read_attributes(
    columns: Columns, places: dict[str, int], numbers: Numbers, folder: Path
) -> list[dict[str, Any]]:
    """For each row, the arguments of its Node. An empty cell leaves the default."""
    range_units_m = units_m(columns, places["range"], "range") if "range" in places else []
    power_units = _power_units(columns, places["tx_power"]) if "tx_power" in places else []
    unique_eui64 = _unique_eui64()
    readers: dict[str, tuple[str, Callable[[str, int], object]]] = {
        "range": (
            "range_m",
            lambda cell, at: _range_m(numbers.length_m(cell, "the range", range_units_m[at])),
        ),
        "role": ("role", lambda cell, _: _role(cell)),
        "type": ("role", lambda cell, _: _ROLES.get(parse_heading(cell).key, "sensor")),
        "device": ("device", lambda cell, _: _device(cell, folder)),
        "eui64": ("eui64", lambda cell, _: unique_eui64(cell)),
        "table_size": ("table_size", lambda cell, _: _whole(numbers, cell, "the table size")),
        "tx_power": ("tx_power_dbm", lambda cell, at: _power_dbm(numbers, cell, power_units[at])),
    }
    rows = []
    for at, (line, cells) in enumerate(columns.listing.rows):
        with located(None, line):
            given = ((readers[field], cells[place]) for field, place in places.items())
            rows.append({name: read(cell, at) for (name, read), cell in given if not is_missing(cell)})
    return rows


def _power_units(columns: Columns, place: int) -> list[str]:
    heading = columns.listing.headings[place]
    unit = heading.unit or next((word for word in (*heading.words, *heading.remark) if word == "w"), "")
    unit = unit or " ".join(heading.remark)
    return [unit] * len(columns.listing.rows) if unit else units(columns, place, "tx_power")


def _power_dbm(numbers: Numbers, cell: str, column_unit: str) -> int:
    """Watts go to the nearest whole dBm, as radios label their levels: 25 mW is 14 dBm."""
    parts = _POWER.fullmatch(cell)
    number, unit = (parts[1], parts[2].lower()) if parts and parts[2] else (cell, column_unit)
    if unit in ("", "dbm", "db", "dbw"):
        return _whole(numbers, number, "the power") + 30 * (unit == "dbw")
    if unit not in _MILLIWATTS_PER or not 0 < (value := numbers.read(number, "the power")) < 1e9:
        raise InputError(f"the power is {quoted(number)} in {unit}; write dBm, or milliwatts above 0")
    return round(10 * math.log10(value * _MILLIWATTS_PER[unit]))


def _range_m(range_m: float) -> float:
    limits.check_range_m("the range", range_m)
    return range_m


def _role(cell: str) -> str:
    if role := (_ROLES | _ROLES_IF_SURE).get(parse_heading(cell).key):
        return role
    raise InputError(
        f"the role is {quoted(cell)}; write sensor, gateway or relay, or give --column role=none"
    )


def _device(cell: str, folder: Path) -> str:
    """A profile's path counts from the site file's folder."""
    return str(folder / cell.strip()) if cell.strip().lower().endswith(".toml") else str(cell).strip()


def _whole(numbers: Numbers, cell: str, name: str) -> int:
    value = numbers.read(cell, name)
    if not value.is_integer():
        raise InputError(f"{name} is {quoted(cell)}; write a whole number")
    return int(value)


def _eui64(cell: str) -> str | None:
    digits = re.sub(r"^0x|[-:.\s]", "", cell.lower())
    return ":".join(re.findall("..", digits)) if re.fullmatch("[0-9a-f]{16}", digits) else None


def _unique_eui64() -> Callable[[str], str]:
    seen: set[str] = set()

    def read(cell: str) -> str:
        if (address := _eui64(cell)) is None:
            raise InputError(f"the eui64 is {quoted(cell)}; write its 8 bytes like 00:12:4b:00:06:0d:b2:17")
        if address in seen:
            raise InputError(f"the eui64 {address} appears twice; each mote has its own")
        seen.add(address)
        return address

    return read
