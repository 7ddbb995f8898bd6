"""What a K7 trace leaves unsaid: whether nodes probed, and how many bursts each sent that left no row."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Protocol

from planner.inputs.links.columns import Columns
from planner.inputs.tables import Table, find_column
from planner.model.errors import InputError
from planner.model.text import caution

_BLOCK = 1024  # rounds are kept as bits, in blocks of this many
_Rounds = defaultdict[int, int]


class Schedule(Protocol):
    @property
    def tx_count(self) -> int | None:
        """The packets in a burst, if the first line gives them."""

    def bursts(self, src: str, channels: tuple[int, ...]) -> int: ...


def description(lines_above: Sequence[str]) -> str | None:
    """The JSON object that opens a K7 trace, even after a spreadsheet has quoted it and split it up."""
    text = " ".join(lines_above)
    return text if any(line.lstrip('"#\ufeff ').startswith("{") for line in lines_above) else None


def stated_tx_count(described: str) -> int | None:
    found = re.search(r"""\btx_count["']*\s*:\s*["']*(-?\d{1,15})""", described)
    if found and int(found[1]) < 1:
        raise InputError(f"tx_count is {found[1]}; it is the number of packets in a burst", line=1)
    return int(found[1]) if found else None


def is_probing(described: str, table: Table, at: Columns, notes: list[str]) -> bool:
    """Whether every node sent bursts to all in rounds, or only reported on its traffic now and then.

    Each sign of the first counts up and each sign of the second down. A draw is asked about.
    """
    if at.round is not None:
        return True
    rows = [cells for _, cells in table.sample if at.pdr is not None and cells[at.pdr].strip("0.,")]
    channels = {cells[at.channel] for cells in rows} if at.channel is not None else set()
    single = sum(bool(re.fullmatch(r"\[?\d+([.,]0)?\]?", channel)) for channel in channels)
    sizes = Counter(cells[at.sent] for cells in rows if at.sent is not None and cells[at.sent])
    senders: defaultdict[str, set[str]] = defaultdict(set)
    if (time := find_column(table.headings, ["datetime"])) is not None and at.src is not None:
        for cells in rows:
            senders[cells[time]].add(cells[at.src])
    stated = set(
        re.findall(r"""\b(tx_count|tx_ifdur|interframe_duration)["']*\s*:\s*["']*[1-9]""", described)
    )
    signs = (
        2 if "tx_count" in stated else min(len(stated), 1),
        # A burst is sent on one channel, or a few, and traffic hops over all.
        min(single, 2) if single or not rows else -2 if channels <= {"", "-1"} else -1,
        -3 * (len(sizes) > 3),  # bursts have one size
        -(
            len(senders) > 1 and 2 * sum(len(each) > 1 for each in senders.values()) > len(senders)
        ),  # and take turns
    )
    if sum(signs) == 0 and rows:
        raise InputError(
            "this trace may hold rounds of probes, where a missing row means lost packets, or periodic "
            "neighbour reports, where it does not; give --missing-rows lost or --missing-rows unmeasured"
        )
    if sum(signs) < 0:
        notes.append(
            caution(
                "this was read as periodic neighbour reports, so a missing row is no loss; if every "
                "node sent probes in rounds, give --missing-rows lost"
            )
        )
    elif sum(signs) == 1:
        notes.append(
            caution(
                "this was read as rounds of probes, so a missing row is a loss; if it holds periodic "
                "neighbour reports, give --missing-rows unmeasured"
            )
        )
    return sum(signs) >= 0


@dataclass(frozen=True)
class Renamed:
    """A schedule under other ids; `before` gives its own."""

    schedule: Schedule
    before: Mapping[str, str]

    @property
    def tx_count(self) -> int | None:
        return self.schedule.tx_count

    def bursts(self, src: str, channels: tuple[int, ...]) -> int:
        return self.schedule.bursts(self.before.get(src, src), channels)


class NumberedRounds:
    """The older layout. A node with any row in a round sent a burst on each channel of that round."""

    def __init__(self, tx_count: int | None) -> None:
        self.tx_count = tx_count
        self._sent: defaultdict[str, _Rounds] = defaultdict(lambda: defaultdict(int))
        self._heard: defaultdict[str, _Rounds] = defaultdict(lambda: defaultdict(int))
        self._used: defaultdict[tuple[int, ...], _Rounds] = defaultdict(lambda: defaultdict(int))
        self._shared = False  # whether any round has several senders
        self._any: _Rounds = defaultdict(int)
        self._names: dict[str, int] = {}
        self._name, self._block, self._bit = "", 0, 0

    def record(self, src: str, dst: str, channels: tuple[int, ...], name: str) -> None:
        if name != self._name or not self._bit:
            plain = name.isdecimal() and len(name) < 19
            number = int(name) if plain else self._names.setdefault(name, -1 - len(self._names))
            self._name, self._block, self._bit = name, number // _BLOCK, 1 << number % _BLOCK
        block, bit, sent = self._block, self._bit, self._sent[src]
        if not sent[block] & bit:
            sent[block] |= bit
            self._shared |= bool(self._any[block] & bit)
            self._any[block] |= bit
        self._heard[dst][block] |= bit
        self._used[channels][block] |= bit

    def bursts(self, src: str, channels: tuple[int, ...]) -> int:
        # Where each sender has a round to itself, listening in one is no sign of having sent.
        signs = (
            [self._sent[src], self._heard[src]] if self._shared or not self._sent[src] else [self._sent[src]]
        )
        present: _Rounds = defaultdict(int)
        for rounds in signs:
            for block, bits in rounds.items():
                present[block] |= bits
        return sum((bits & self._used[channels].get(block, 0)).bit_count() for block, bits in present.items())


@dataclass(frozen=True)
class InferredRounds:
    """The newer layout numbers no rounds, so the links with most rows show how many there were."""

    tx_count: int | None
    _usual: int
    _seen: Mapping[tuple[str, tuple[int, ...]], int]

    @classmethod
    def of(
        cls, tx_count: int | None, rows: Iterable[tuple[str, str, tuple[int, ...], int]]
    ) -> "InferredRounds":
        """`rows` counts them for each sender, receiver and channel."""
        sent: Counter[tuple[str, tuple[int, ...]]] = Counter()
        seen: Counter[tuple[str, tuple[int, ...]]] = Counter()
        for src, dst, channels, count in rows:
            sent[src, channels] = max(sent[src, channels], count)
            for node in (src, dst):
                seen[node, channels] = max(seen[node, channels], count)
        # The median, so that measuring one link again does not turn into losses on its neighbours.
        return cls(tx_count, median_low(sent.values() or [1]), seen)

    def bursts(self, src: str, channels: tuple[int, ...]) -> int:
        return min(self._usual, self._seen.get((src, channels)) or self._usual)
