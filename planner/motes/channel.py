"""The radio channel of the simulated motes: time on air, carrier sense, collisions and losses."""

import heapq
import math
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b

from planner.radio.bands import byte_time_ms

_BEACON = struct.Struct(">4s6xIxxHH")  # its mark and kind, then the survey, the interval and the round
_BEACON_MARK = b">rp\x01"
_OVERHEAD_BYTES = 23  # the PHY's header (6), and a broadcast's MAC header (15) and checksum (2)
_TURNAROUND_BYTES = 10  # 20 symbols: to assess the channel, and to switch to sending
_BACKOFF_BYTES, _BACKOFFS = 10, 8  # 802.15.4 first waits 0 to 7 periods of 20 symbols
_CAPTURE_DB = 3  # a frame survives another that is this much weaker
_ROUNDS_KEPT = 8
_MEMORY_MS = 100  # longer than any frame


@dataclass(frozen=True)
class Reception:
    """How one mote hears another."""

    receiver: str
    pdr: float
    rssi_dbm: float


Listeners = Callable[[str], Sequence[Reception]]


@dataclass(frozen=True, order=True)
class Frame:
    """`tuning` is the channel (1) and the PAN (2). `number` is a beacon's round, or else below 0."""

    end_ms: float
    start_ms: float
    sender: str
    number: int
    tuning: bytes
    payload: bytes

    @property
    def beacon_interval_ms(self) -> int:
        """0 for any other frame."""
        return int(_BEACON.unpack_from(self.payload)[2]) if self.number >= 0 else 0


@dataclass
class Traffic:
    """What has been sent. `collisions` are the receptions that another frame spoilt."""

    frames: int = 0
    collisions: int = 0
    on_air_ms: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))


class Channel:
    """A mote waits for those that it can hear, so frames collide when their senders are hidden."""

    def __init__(self, listeners: Listeners, seed: int) -> None:
        self.traffic = Traffic()
        self._listeners, self._seed = listeners, seed
        self._on_air: list[Frame] = []
        self._recent: list[Frame] = []
        self._sent: Counter[str] = Counter()
        self._surveyors: defaultdict[int, set[str]] = defaultdict(set)
        self._rounds: dict[tuple[int, int, int], dict[str, list[str]]] = {}

    @property
    def next_end_ms(self) -> float:
        return self._on_air[0].end_ms if self._on_air else math.inf

    def send(self, sender: str, time_ms: float, tuning: bytes, payload: bytes) -> Frame:
        byte_ms = byte_time_ms(tuning[0])
        length_ms = (_OVERHEAD_BYTES + len(payload)) * byte_ms
        if payload.startswith(_BEACON_MARK):
            _, survey, _, number = _BEACON.unpack_from(payload)
            self._surveyors[survey].add(sender)
            frame = Frame(time_ms + length_ms, time_ms, sender, number, tuning, payload)
        else:
            self._sent[sender] += 1
            number = -self._sent[sender]
            backoffs = int(keyed_random(self._seed, sender, number) * _BACKOFFS)
            wait_ms = (_TURNAROUND_BYTES + backoffs * _BACKOFF_BYTES) * byte_ms
            self._recent = [other for other in self._recent if other.end_ms > time_ms - _MEMORY_MS]
            start_ms = time_ms + wait_ms
            for other in sorted(self._recent, key=lambda other: other.start_ms):
                overlaps = other.start_ms < start_ms + length_ms and start_ms < other.end_ms
                if overlaps and other.tuning[0] == tuning[0] and self._level_dbm(other.sender, sender):
                    start_ms = other.end_ms + wait_ms
            frame = Frame(start_ms + length_ms, start_ms, sender, number, tuning, payload)
            self._recent.append(frame)
        heapq.heappush(self._on_air, frame)
        self.traffic.frames += 1
        self.traffic.on_air_ms[sender] += length_ms
        return frame

    def arrivals(self, time_ms: float) -> Iterator[tuple[Frame, Reception]]:
        """Of the frames that have ended by then."""
        while self.next_end_ms <= time_ms:
            frame = heapq.heappop(self._on_air)
            rivals = self._overlapping(frame) if frame.number < 0 else self._rival_beacons(frame)
            for link in self._listeners(frame.sender):
                draw = (
                    0
                    if link.pdr == 1
                    else keyed_random(self._seed, frame.sender, link.receiver, frame.number)
                )
                if draw >= link.pdr:
                    continue
                levels_dbm = (self._level_dbm(rival, link.receiver) for rival in rivals)
                if any(level and level > link.rssi_dbm - _CAPTURE_DB for level in levels_dbm):
                    self.traffic.collisions += 1
                else:
                    yield frame, link

    def _level_dbm(self, sender: str, receiver: str) -> float | None:
        """None if it is not heard. A mote that sends is deaf."""
        if sender == receiver:
            return math.inf
        return next((link.rssi_dbm for link in self._listeners(sender) if link.receiver == receiver), None)

    def _overlapping(self, frame: Frame) -> list[str]:
        return [
            other.sender
            for other in self._recent
            if other is not frame
            and other.tuning[0] == frame.tuning[0]
            and other.start_ms < frame.end_ms
            and frame.start_ms < other.end_ms
        ]

    def _rival_beacons(self, frame: Frame) -> list[str]:
        """A beacon's moment in its round is drawn from the seed, so a survey can be repeated exactly."""
        _, survey, interval_ms, number = _BEACON.unpack_from(frame.payload)
        senders = self._surveyors[survey]
        if (key := (survey, number, len(senders))) not in self._rounds:
            if len(self._rounds) > _ROUNDS_KEPT:
                del self._rounds[next(iter(self._rounds))]
            length = (frame.end_ms - frame.start_ms) / interval_ms
            moments = sorted((keyed_random(self._seed, sender, number), sender) for sender in senders)
            rivals = self._rounds[key] = defaultdict(list)
            for place, (moment, first) in enumerate(moments):
                later = place + 1
                while later < len(moments) and moments[later][0] < moment + length:
                    second, later = moments[later][1], later + 1
                    if not self._level_dbm(first, second):
                        rivals[first].append(second)
                        rivals[second].append(first)
        return self._rounds[key].get(frame.sender, [])


def keyed_random(*key: object) -> float:
    """A draw between 0 and 1, both left out, that depends on the key alone."""
    return (int.from_bytes(blake2b(repr(key).encode(), digest_size=6).digest(), "big") + 0.5) / 2**48
