"""The survey's requests: starting one, and reading the counters of a mote or, through it, of another."""

import secrets
import struct
import time
from dataclasses import astuple, dataclass
from enum import IntEnum

from planner.model.limits import MAX_TABLE_SIZE
from planner.motes.errors import MoteError
from planner.motes.mote import SIMULATED, Mote

# The bounds of firmware_templates/core/rp_survey.h.
MAX_ID = 2**32 - 1
MAX_COUNT = 1000
MAX_ROUNDS = 4000
MIN_INTERVAL_MS = 50
MAX_LENGTH_MS = 3_600_000

_SCHEDULE = struct.Struct(">IHHHB")
_SUMMARY = struct.Struct(">IHHHBBHHI")
_COUNTER = struct.Struct(">HHI")
_NEIGHBOR = struct.Struct(">HB")
_SUMMARY_PAGE, _TABLE_PAGE = 0xFFFF, 0x8000
_NEIGHBORS_A_PAGE = 8
_WHOLE, _BY_AIR, _FULL, _KEYED = 1, 2, 4, 8
_TO_THE_END = 0x8000
_READINGS_SHIFT = 20
_WEAKEST_DBM = -200
_ANSWER_S = 0.05
_TRIES_TO_REACH, _TRIES_ONCE_REACHED = 12, 60


class Spread(IntEnum):
    NONE = 0
    ONE_HOP = 1
    ALL = 2


@dataclass(frozen=True)
class Schedule:
    """Rounds count down to 0: a lead-in, `count` that are counted, and a tail. An `id` of 0 is no survey."""

    id: int
    count: int
    interval_ms: int
    round: int
    spread: int

    @property
    def left_s(self) -> float:
        return self.round * self.interval_ms / 1000

    @property
    def sent(self) -> int:
        """The counted rounds that are over."""
        return min(max(self.count + tail_rounds(self.count) - self.round, 0), self.count)


def tail_rounds(count: int) -> int:
    return 4 + count // 32


def next_id(*earlier: int) -> int:
    """Motes join only a survey that is later than their last, so ids follow the clock."""
    chosen = max(int(time.time()) % 2**32, *(known + 1 for known in (0, *earlier)))
    if chosen > MAX_ID:
        raise MoteError(
            "a survey with the highest possible id has run; restart the motes, and use a new file"
        )
    return chosen


@dataclass(frozen=True)
class Summary:
    """`whole`: the mote was there before counting began. `full`: some sender found no counter.

    `config_crc` names the blob that it runs. The first firmware does not say. A `keyed` mote
    counts only the beacons of motes with its key.
    """

    schedule: Schedule
    whole: bool
    by_air: bool
    full: bool
    counters: int
    address: int
    name_crc: int
    config_crc: int | None = None
    keyed: bool = False


@dataclass(frozen=True)
class Counter:
    """`to_the_end` shows that the sender sent all of its counted beacons."""

    address: int
    received: int
    rssi_dbm: float | None
    to_the_end: bool


class OutOfReachError(MoteError):
    """The mote on the port is well, but the one that it asked gave no usable answer."""


def start(mote: Mote, schedule: Schedule) -> None:
    mote.call("S", _SCHEDULE.pack(*astuple(schedule)))


def pause(mote: Mote, time_s: float) -> None:
    """Let up to this much of the mote's time pass, which for a simulated one takes less of ours."""
    if mote.status.system == SIMULATED:
        mote.call("T", struct.pack(">I", round(time_s * 1000)))
    else:
        time.sleep(min(time_s, 1.0))


def read_summary(mote: Mote, remote: int | None = None) -> Summary:
    """`remote` is the address of a mote to ask over the air."""
    page = _page(mote, remote, _SUMMARY_PAGE, _TRIES_TO_REACH)
    if len(page) < _SUMMARY.size:
        raise (MoteError if remote is None else OutOfReachError)("the survey's summary is too short")
    *schedule, flags, counters, address, name_crc = _SUMMARY.unpack_from(page)
    whole, by_air, full, keyed = (bool(flags & flag) for flag in (_WHOLE, _BY_AIR, _FULL, _KEYED))
    rest = page[_SUMMARY.size :][:4]
    config_crc = int.from_bytes(rest, "big") if len(rest) == 4 else None
    return Summary(Schedule(*schedule), whole, by_air, full, counters, address, name_crc, config_crc, keyed)


def read_table(mote: Mote, config_crc: int, remote: int | None = None) -> list[tuple[int, int]] | None:
    """Each neighbour's address and direction. None if the mote no longer runs that config."""
    table: list[tuple[int, int]] = []
    while len(table) <= MAX_TABLE_SIZE:
        page = _page(mote, remote, _TABLE_PAGE + len(table), _TRIES_ONCE_REACHED)
        if page[:4] != config_crc.to_bytes(4, "big") or len(body := page[4:]) % _NEIGHBOR.size:
            break
        table += _NEIGHBOR.iter_unpack(body)
        if len(body) < _NEIGHBORS_A_PAGE * _NEIGHBOR.size:
            return table
    return None


def read_counters(mote: Mote, summary: Summary, remote: int | None = None) -> list[Counter] | None:
    """None if the mote no longer has that survey, as after a restart."""
    counters: list[Counter] = []
    while len(counters) < summary.counters:
        page = _page(mote, remote, len(counters), _TRIES_ONCE_REACHED)
        body = page[4:]
        if page[:4] != summary.schedule.id.to_bytes(4, "big") or not body or len(body) % _COUNTER.size:
            return None
        counters += [_counter(*fields) for fields in _COUNTER.iter_unpack(body)]
    return counters if all(counter.received <= summary.schedule.count for counter in counters) else None


def _counter(address: int, received: int, signal: int) -> Counter:
    readings, total_db = divmod(signal, 2**_READINGS_SHIFT)
    rssi_dbm = round(_WEAKEST_DBM + total_db / readings, 1) if readings else None
    return Counter(address, received & ~_TO_THE_END, rssi_dbm, bool(received & _TO_THE_END))


def _page(mote: Mote, remote: int | None, page: int, tries: int) -> bytes:
    if remote is None:
        return mote.call("P", struct.pack(">H", page))
    question = struct.pack(">HH", remote, page) + secrets.token_bytes(2)
    for _ in range(tries):
        if answer := mote.call("A", question):
            return answer
        pause(mote, _ANSWER_S)
    raise OutOfReachError("no answer came over the air")
