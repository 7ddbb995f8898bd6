"""Reads the cells of one row of measurements: counts, ratios, signal strengths, distances and channels."""

import re
from collections import Counter
from functools import lru_cache

from planner.inputs.links.columns import Columns
from planner.inputs.links.measurements import Channels
from planner.inputs.tables import Exact, Numbers, Table, is_missing
from planner.inputs.tables.headings import METRES_PER, ODD_UNITS, metres_per_unit, unit_named
from planner.inputs.tables.numbers import plain_signs
from planner.inputs.tables.remarks import remarked_unit
from planner.inputs.tables.text import quoted
from planner.model import limits
from planner.model.errors import InputError
from planner.model.text import caution

_WEAKEST_DBM, _STRONGEST_DBM = -200, 20
_MOST_PACKETS = 2**53
_UNIT = re.compile(r"(?<=[\d)])\s*(dbm?|[%％])$", re.IGNORECASE)
_PERCENT = ("%", "percent", "pct")


def _blank(cell: str) -> bool:
    return not cell[-1:].isdigit() and (is_missing(cell) or cell.casefold() in ("nan", "#n/a", "#div/0!"))


def _bare(cell: str) -> str:
    return cell if cell[-1:].isdigit() else _UNIT.sub("", cell)


@lru_cache(maxsize=1024)
def _metres_in(unit: str) -> float:
    """From a column of units, which may instead be those of the RSSI."""
    if (name := unit_named(unit)) in ODD_UNITS or not (name or _blank(unit)):
        raise InputError(f"the unit {quoted(unit)} is unknown; write one such as m, km or ft")
    return METRES_PER.get(name, 1.0)


@lru_cache(maxsize=1024)
def read_channels(cell: str) -> Channels:
    """A number, a range such as 11-25, or a list such as [11;12]."""
    if _blank(cell) or cell == "-1":
        return ()
    channels: set[int] = set()
    text = re.sub(r"^(\d+)[.,]0$", r"\1", plain_signs(cell).strip("[]() ").replace(" - ", "-"))
    for part in re.split(r"[;,| ]+", text) if text else ():
        found = re.fullmatch(r"(?:ch)?(\d{1,3})(?:-(\d{1,3}))?", part, re.IGNORECASE)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise InputError(f"the channel is {quoted(cell)}; write a number, or a range such as 11-25")
        channels.update(span)
    return tuple(sorted(channels))


class Cells:
    """Reads the rows of one table, and keeps count of what it leaves out. `line` is the row in hand."""

    def __init__(self, table: Table, columns: Columns, tx_count: int | None) -> None:
        self._at = columns
        self._tx_count = tx_count
        numeric = [columns.sent, columns.received, columns.pdr, columns.per, columns.rssi, columns.distance]
        places = [at for at in numeric if at is not None]
        self._numbers = Numbers(_bare(cells[at]) for _, cells in table.sample for at in places)
        self._notes: list[str] = []
        self._ratio_at = columns.per if columns.pdr is None else columns.pdr
        self._whole = 1.0 if self._ratio_at is None else self._scale(table, self._ratio_at)
        self._metres_per_unit = None
        if columns.distance is not None:
            self._metres_per_unit = metres_per_unit(table.headings[columns.distance], None)
            if self._metres_per_unit is None and columns.unit is None:
                self._metres_per_unit = _metres_in(remarked_unit(table.above, "range", "remove that line"))
        if columns.rssi is not None and (rssi := table.headings[columns.rssi]).unit not in ("", "db", "dbm"):
            raise InputError(
                f"the column {quoted(rssi.text)} is not in dBm; convert it, or rename it to leave it out"
            )
        self._doubts: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}
        self.line = 0

    def doubt(self, what: str) -> None:
        """Count a row, or a part of one, that is left out."""
        self._doubts[what] += 1
        self._first_lines.setdefault(what, self.line)

    def notes(self) -> list[str]:
        doubts = [
            caution(f"line {line}{f' and {more:,} more' if (more := self._doubts[what] - 1) else ''}: {what}")
            for what, line in self._first_lines.items()
        ]
        return [*self._numbers.notes, *self._notes, *doubts]

    def delivery(self, cells: list[str]) -> tuple[float | None, float | None]:
        """The packets sent and the share that arrived; either may be unknown. Counts overrule a ratio."""
        at = self._at
        sent = None if at.sent is None else self._count(cells[at.sent], "sent")
        received = None if at.received is None else self._count(cells[at.received], "received")
        if at.lost is not None and (lost := self._count(cells[at.lost], "lost")) is not None:
            if sent is not None and lost > sent:
                raise InputError(f"lost ({lost:.0f}) is more than sent ({sent:.0f}); check the columns")
            sent, received = (
                (sent, sent - lost)
                if sent is not None
                else (None if received is None else received + lost, received)
            )
        if sent is None:
            sent = self._tx_count
        if sent is not None and received is not None:
            if received > sent:
                raise InputError(
                    f"received ({received:.0f}) is more than sent ({sent:.0f}); "
                    "count each packet once, and check that the columns are not swapped"
                )
            return sent, received / sent if sent else None
        if self._ratio_at is None or _blank(cells[self._ratio_at]):
            if at.src is not None and {self._ratio_at, at.sent, at.lost} != {None}:
                self.doubt("neither a delivery ratio nor both counts, so no packets were counted")
            return None, None
        pdr = self._ratio(cells[self._ratio_at])
        pdr = pdr if at.per is None else 1 - pdr
        if received and pdr:  # the count received shows how many were sent
            sent = received / pdr
        return sent, None if sent == 0 else pdr

    def rssi_dbm(self, cells: list[str]) -> float | None:
        if self._at.rssi is None or _blank(cell := cells[self._at.rssi]):
            return None
        rssi_dbm = self._numbers.read(_bare(cell), "the RSSI")
        if rssi_dbm and _WEAKEST_DBM < rssi_dbm < _STRONGEST_DBM:
            return rssi_dbm
        self.doubt(f"an RSSI of 0, or outside {_WEAKEST_DBM} to {_STRONGEST_DBM} dBm, was left out")
        return None

    def distance_m(self, cell: str, unit: str) -> float | None:
        """To five digits, so that a log from a moving receiver fills no more memory than any other."""
        unit_m = self._metres_per_unit or _metres_in(unit)
        distance_m = 0 if _blank(cell) else self._numbers.length_m(cell, "the distance", unit_m)
        limits.check_between("the distance in metres", distance_m, 0, limits.MAX_LENGTH_M)
        if distance_m == 0 and self._at.src is None:
            self.doubt("a reading with no distance, or at 0 m, was left out")
        return float(f"{distance_m:.5g}") or None

    def _count(self, cell: str, name: str) -> float | None:
        if _blank(cell):
            return None
        count = self._numbers.count(cell, name)
        if not (0 <= count <= _MOST_PACKETS and count.is_integer()):
            raise InputError(f"{name} is {quoted(cell)}; it counts packets, so write a whole number from 0")
        return count

    def _ratio(self, cell: str) -> float:
        whole = 100.0 if cell[-1] in "%％" else self._whole
        pdr = self._numbers.read(_bare(cell), "pdr") / whole
        if not 0 <= pdr <= 1:
            raise InputError(
                f"pdr is {quoted(cell)}; write a share from 0 to 1, "
                "or a percentage up to 100 with % in the cell or the heading"
            )
        return pdr

    def _scale(self, table: Table, at: int) -> float:
        """What full delivery is in the pdr column: 1 or 100."""
        cells = [row[at] for _, row in table.sample]
        values = []
        for cell in cells:
            try:
                values.append(self._numbers.read(cell, "pdr"))
            except InputError:
                continue  # the row itself will say what is wrong
        values = [value for value in values if value > 0]
        if table.headings[at].unit in _PERCENT:
            if not values or max(values) > 1 or self._at.per is not None:
                return 100.0
            if any(isinstance(cell, Exact) for cell in cells):  # a workbook stores 95% as 0.95
                return 1.0
            raise InputError(
                f"{quoted(table.headings[at].text)} is in percent, but no value is above 1; "
                "if they are shares, name the column pdr, and if not, write % after each"
            )
        if self._at.per is not None and values and max(values) <= 1 and not cells[0].endswith("%"):
            self._notes.append(
                caution(
                    f"{quoted(table.headings[at].text)} was read as a share; if it is in percent, add % to it"
                )
            )
        if self._at.per is not None and values and max(values) > 1:
            return 100.0
        # Most values must say so: one slip among shares is an error, not a change of unit.
        if 2 * sum(value > 2 for value in values) > len(values):
            self._notes.append(caution("pdr was read as percent, since most of its values are well above 1"))
            return 100.0
        return 1.0
