"""Reads a links file, a K7 trace or a distance log in one pass. docs/links-format.md gives the formats."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import Literal

from planner.inputs.links import k7
from planner.inputs.links.cells import Cells, read_channels
from planner.inputs.links.columns import Columns, find_columns, score
from planner.inputs.links.held import Surveys
from planner.inputs.links.measurements import Channels, Measurements, Pair, Tally
from planner.inputs.tables import Row, Table, located, open_table
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.text import caution

VERSION = 1
MAX_IDS = 2 * limits.MAX_NODES  # a file may also hold the nodes of a neighbouring network
MAX_LINKS = 5_000_000
_VERSION_LINE = re.compile(r"relayplan-links\D{1,12}(\d{1,9})")


def read_links(
    path: StrPath, *, sheet: str | None = None, missing_rows: Literal["lost", "unmeasured"] | None = None
) -> Measurements:
    """Read measurements from delimited text or JSON, gzipped or not, or from one `sheet` of a workbook.

    `missing_rows` says what it means that two nodes of the file have no row, or fewer than the others.
    By default they are lost in a K7 trace of probes, and unmeasured in any other file.
    """
    if missing_rows is not None:
        limits.check_choice("missing_rows", missing_rows, ("lost", "unmeasured"))
    with open_table(path, score, sheet=sheet) as table:
        _check_version(table)
        with located(path, table.header_line):
            reader = _Reader(table, find_columns(table), missing_rows)
        # A last row from a node called `Total` is no footer.
        for line, cells in chain(table.rows, reader.links_in_footer()):
            try:
                reader.add(line, cells)
            except InputError as error:
                raise InputError(error.reason, path, line) from error
        return reader.result()


def _check_version(table: Table) -> None:
    stated = _VERSION_LINE.search(" ".join(table.above))
    if stated and int(stated[1]) > VERSION:
        raise InputError(
            f"the file has format version {stated[1]}, from a newer relayplan; upgrade relayplan"
        )


class _Reader:
    def __init__(self, table: Table, columns: Columns, missing_rows: str | None) -> None:
        self._table, self._at = table, columns
        self._ends = None if columns.src is None or columns.dst is None else (columns.src, columns.dst)
        described = k7.description(table.above) if self._ends and columns.pdr is not None else None
        self._is_k7 = described is not None
        if missing_rows is None and described is not None:
            missing_rows = "lost" if k7.is_probing(described, table, columns, table.notes) else "unmeasured"
        self._missing_rows = missing_rows
        self._ids: set[str] = set()
        self._tx_count = k7.stated_tx_count(described or "")
        self._rounds = k7.NumberedRounds(self._tx_count)
        self._cells = Cells(table, columns, self._tx_count)
        self._links: defaultdict[Pair, dict[Channels, Tally]] = defaultdict(lambda: defaultdict(Tally))
        self._by_distance_m: defaultdict[float, Tally] = defaultdict(Tally)
        self._rows = 0
        hop_limits = [
            (self._sender(row), row[columns.hop_limit])
            for _, row in table.sample
            if columns.hop_limit is not None
        ]
        self._hop_limits = dict(
            sorted(each for each in hop_limits if each[1].isdecimal())
        )  # each sender's highest
        self._surveys = Surveys(columns.survey, columns.held)

    def add(self, line: int, row: list[str]) -> None:
        at, cells = self._at, self._cells
        cells.line = line
        self._rows += 1
        if self._hop_limits and self._was_relayed(row):
            cells.doubt("a packet that another node had relayed was left out")
            return
        sent, pdr = cells.delivery(row)
        # With nothing received, an RSSI is a placeholder.
        rssi_dbm = None if pdr == 0 or sent == 0 else cells.rssi_dbm(row)
        if self._ends:
            src, dst = row[self._ends[0]], row[self._ends[1]]
            if (src, dst) not in self._links:
                self._check_room(src, dst)
            if not (src and dst and src != dst):
                self._no_link(src, dst)
                return
            channels = () if at.channel is None else read_channels(row[at.channel])
            if not self._surveys.admit(row, src, dst, channels, self._links[src, dst]):
                return
            self._links[src, dst][channels].record(sent, pdr, rssi_dbm)
            if at.round is not None:
                self._rounds.record(src, dst, channels, row[at.round])
        if at.distance is not None and (
            distance_m := cells.distance_m(row[at.distance], "" if at.unit is None else row[at.unit])
        ):
            self._by_distance_m[distance_m].record(sent, pdr, rssi_dbm)

    def links_in_footer(self) -> Iterator[Row]:
        for row in list(self._table.footer):
            if self._ends and row[1][self._ends[1]] in self._ids:
                self._table.footer.remove(row)
                yield row

    def _was_relayed(self, row: list[str]) -> bool:
        """In a Meshtastic range test, such a packet's RSSI is that of its last hop."""
        at = self._at.hop_limit
        return (
            at is not None
            and not self._ends
            and row[at].isdecimal()
            and row[at] < self._hop_limits.get(self._sender(row), "")
        )

    def _sender(self, row: list[str]) -> str:
        return "" if self._at.src is None else row[self._at.src]

    def _check_room(self, src: str, dst: str) -> None:
        self._ids |= {src, dst}
        if len(self._ids) > MAX_IDS:
            raise InputError(
                f"the file has more than the limit of {MAX_IDS:,} different ids; check that src and dst "
                "name nodes"
            )
        if len(self._links) >= MAX_LINKS:
            raise InputError(f"the file has more than the limit of {MAX_LINKS:,} links; split it by site")

    def _no_link(self, src: str, dst: str) -> None:
        if src and dst:
            self._cells.doubt("a link from a node to itself was left out")
        elif self._is_k7:
            self._cells.doubt("a measurement over all neighbours names no link, and was left out")
        else:
            raise InputError(f"{'dst' if src else 'src'} is empty; fill it in, or remove the row")

    def result(self) -> Measurements:
        notes = [*self._cells.notes(), *self._table.notes, *self._table.footer_notes()]
        by_distance_m = dict(self._by_distance_m)
        if not self._ends:
            if not any(tally.readings for tally in by_distance_m.values()):
                raise InputError("no row has both a distance and an RSSI in dBm, such as -80")
            return Measurements("log", {}, by_distance_m, None, self._rows, tuple(notes))
        if {self._at.pdr, self._at.per, self._at.sent, self._at.received} == {None}:
            notes.append(caution("with no column pdr, or sent and received, no link can pass"))
        if self._at.round is not None and self._missing_rows is None:
            notes.append(caution("this lacks the first line of a K7 trace, so a missing row is no loss"))
        links = {pair: dict(tallies) for pair, tallies in self._links.items()}
        schedule = self._schedule() if self._missing_rows == "lost" else None
        kind: Literal["k7", "links"] = "k7" if self._is_k7 else "links"
        notes += self._surveys.notes()
        return Measurements(
            kind, links, by_distance_m, schedule, self._rows, tuple(notes), self._surveys.held
        )

    def _schedule(self) -> k7.Schedule:
        if self._at.round is not None:
            return self._rounds
        rows = (
            (*pair, channels, tally.rows)
            for pair, tallies in self._links.items()
            for channels, tally in tallies.items()
        )
        return k7.InferredRounds.of(self._tx_count, rows)
