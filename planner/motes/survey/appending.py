"""Adds rows to a CSV file of measurements. Every byte that the file had stays where it was."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import filelock

from planner.inputs.links import k7
from planner.inputs.links.columns import find_columns, score
from planner.inputs.links.reading import read_links
from planner.inputs.tables import open_table
from planner.model import InputError
from planner.model.files import check_writable, read_bytes, write_atomic
from planner.model.text import spreadsheet_cell

LINKS_COLUMNS = ("src", "dst", "sent", "received", "rssi_dbm", "survey", "channel", "held")
WALK_COLUMNS = ("distance_m", "sent", "received", "rssi_dbm")

Row = Mapping[str, str | float | None]


class GrowingFile:
    """`rows` are those that it held when opened, by our names for the columns that it has."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path = path
        self.columns: list[str | None] = list(columns)
        self.rows: list[dict[str, str]] = []
        self._separator = ","
        self._decimal_comma = False
        self.is_new = not self._content().strip()
        if not self.is_new:
            try:
                self._learn_layout(columns)
            except InputError as error:
                reason = f"rows cannot be added to this file ({error.reason}); give -o another name"
                raise InputError(reason, path, error.line) from error

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def add(self, rows: Sequence[Row]) -> None:
        """All of the rows or none, whenever the program is stopped."""
        old = self._content()
        ending = "\r\n" if b"\r\n" in old else "\n"
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=self._separator, lineterminator=ending)
        if not old.strip():
            writer.writerow(self.columns)
        writer.writerows([self._cell(row.get(name or "")) for name in self.columns] for row in rows)
        if text := stream.getvalue():
            unended = bool(old) and not old.endswith(b"\n")
            write_atomic(self.path, old + (ending * unended + text).encode())

    def _content(self) -> bytes:
        return read_bytes(self.path) if self.path.exists() else b""

    def _cell(self, value: str | float | None) -> str:
        if isinstance(value, str):
            return spreadsheet_cell(value)
        if value is None:
            return ""
        text = f"{value:.12g}"
        return text.replace(".", ",") if self._decimal_comma else text

    def _learn_layout(self, wanted: Sequence[str]) -> None:
        try:
            lines = self._content().decode().replace("\r\n", "\n").replace("\r", "\n").split("\n")
        except UnicodeError as error:
            raise InputError("it is not plain UTF-8 text") from error
        with open_table(self.path, score) as table:
            at = find_columns(table)
            places = {"src": at.src, "dst": at.dst, "sent": at.sent, "received": at.received}
            places |= {"rssi_dbm": at.rssi, "distance_m": at.distance, "channel": at.channel}
            places |= {"survey": at.survey, "held": at.held}
            if table.header_line is None or any(places[name] is None for name in wanted[:4]):
                raise InputError(f"it lacks one of the columns {', '.join(wanted[:4])}")
            if "src" not in wanted and at.src is not None:
                raise InputError("it is a links file")
            if k7.description(table.above) is not None:
                raise InputError("it is a K7 trace")
            if at.distance is not None and table.headings[at.distance].unit not in ("", "m"):
                raise InputError("its distances are not in metres")
            names = {place: name for name, place in places.items() if name in wanted}
            self.columns = [names.get(place) for place in range(len(table.headings))]
            self.rows = [
                {name: cell for name, cell in zip(self.columns, cells, strict=True) if name}
                for _, cells in table.rows
            ]
            if table.footer:
                raise InputError("it ends with a footer")
        header = lines[table.header_line - 1]
        self._separator = max(",;\t|", key=header.count)
        if header.count(self._separator) < len(self.columns) - 1:
            raise InputError("its columns are not parted by commas, semicolons or tabs")
        numbers = (row.get(name, "") for row in self.rows for name in ("rssi_dbm", "distance_m"))
        self._decimal_comma = any("," in cell for cell in numbers)
        if "src" in wanted:
            read_links(self.path)  # better to hear of a bad row now than after the survey


@contextmanager
def growing(path: Path, columns: Sequence[str]) -> Iterator[GrowingFile]:
    """Holds a lock, so that two commands never add the same rows."""
    if path.exists() and not path.is_file():
        raise InputError("this is no ordinary file; give -o a file's name", path)
    check_writable(path)
    lock = filelock.FileLock(beside(path, "lock"), timeout=2)
    try:
        lock.acquire()
    except OSError as error:
        reason = error.strerror or "another relayplan is adding to it"
        raise InputError(f"cannot write it ({reason}); give -o another name", path) from error
    try:
        yield GrowingFile(path, columns)
    finally:
        lock.release()


def beside(path: Path, ending: str) -> Path:
    """A hidden file that belongs to this one."""
    real = path.resolve()
    return real.with_name(f".{real.name}.{ending}")
