"""What `survey` records beside the counts: the config that the receiver ran, and which rows it replaces."""

import re
from collections.abc import MutableMapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import caution, listed

OUT, IN = 1, 2  # the bits of a direction, as in a blob

_DIRECTIONS = ("no", "out", "in", "both")
# A spreadsheet may have grouped the digits, or added decimals.
_ID = re.compile(r"([0-9]{1,10}|[0-9]{1,3}(?:[,.'\s][0-9]{3}){1,3})(?:[.,]0{1,2})?(?:\sconfig=.*)?")
_RECORD = re.compile(rf"config=(?:([0-9a-f]{{8}})|unknown)(?: lists=({'|'.join(_DIRECTIONS)}))?( pool)?")


@dataclass(frozen=True)
class Record:
    """`direction` is that of the sender's entry in the receiver's table. None means unknown."""

    config_crc: int | None
    direction: int | None
    pool: bool

    def __str__(self) -> str:
        config = "unknown" if self.config_crc is None else f"{self.config_crc:08x}"
        lists = "" if self.direction is None else f" lists={_DIRECTIONS[self.direction & 3]}"
        return f"config={config}{lists}{' pool' * self.pool}"


@dataclass
class Held:
    """A mote in the last `survey` that collected it. `table` has the directions that its rows gave."""

    survey: int
    config_crc: int | None
    table: dict[str, int] = field(default_factory=dict)


@lru_cache(maxsize=1024)
def survey_id(cell: str) -> int | None:
    return int(re.sub(r"\D", "", found[1])) if (found := _ID.fullmatch(cell)) else None


@lru_cache(maxsize=1024)
def _record(text: str) -> Record | None:
    """A column of this name in someone else's file holds no record, and is ignored."""
    if (start := text.find("config=")) < 0:
        return None
    if not (found := _RECORD.fullmatch(" ".join(text[start:].split()))):
        raise InputError(f"{quoted(text.strip())} is not what `survey` writes; restore it, or remove the row")
    crc, lists, pool = found.groups()
    return Record(int(crc, 16) if crc else None, _DIRECTIONS.index(lists) if lists else None, bool(pool))


class Surveys:
    """Follows the surveys in a file. Rows without a record replace nothing, as in the first release."""

    def __init__(self, survey_at: int | None, held_at: int | None) -> None:
        self.held: dict[str, Held] = {}
        self._survey_at, self._held_at = survey_at, held_at
        self._since: dict[tuple[str, str, tuple[int, ...]], int] = {}
        self._last_seen: dict[str, int] = {}

    def admit(
        self,
        row: list[str],
        src: str,
        dst: str,
        channels: tuple[int, ...],
        tallies: MutableMapping[tuple[int, ...], Any],
    ) -> bool:
        """Whether the row counts. The link's `tallies` lose what it replaces."""
        if self._survey_at is None and self._held_at is None:
            return True
        cell, held = (row[at] if at is not None else "" for at in (self._survey_at, self._held_at))
        # In a file from before the column `held`, the record follows the survey's id.
        record = _record(cell) or _record(held)
        if (survey := survey_id(cell)) is None:
            if record:
                raise InputError(
                    "the row has lost its survey's id, a whole number; restore the column survey"
                )
            return True
        for node_id in (src, dst):
            self._last_seen[node_id] = max(survey, self._last_seen.get(node_id, 0))
        since = self._since.get((src, dst, channels), -1)
        if record:
            if dst not in self.held or survey > self.held[dst].survey:
                self.held[dst] = Held(survey, record.config_crc)
            if survey == self.held[dst].survey and record.direction is not None:
                self.held[dst].table[src] = record.direction
            if survey > since and not record.pool:
                self._since[src, dst, channels] = survey
                tallies.pop(channels, None)
                tallies.pop((), None)
        return survey >= since

    def notes(self) -> list[str]:
        last = max(self._since.values(), default=0)
        if gone := [node_id for node_id, survey in self._last_seen.items() if survey < last]:
            return [caution(f"the last survey has no rows of {listed(gone, 12)}; older rows stand for them")]
        return []
