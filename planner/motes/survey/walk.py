"""The walk test: short surveys between a mote on a port and one other."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from planner.motes import counters
from planner.motes.counters import MIN_INTERVAL_MS, Counter, Schedule, Spread
from planner.motes.errors import MoteError
from planner.motes.mote import Mote

_LEAD_ROUNDS = 30  # a far mote that hears one beacon in ten still joins nine times in ten
_SHOW_EVERY_S = 0.5
_STALLED_S = 60


@dataclass(frozen=True)
class Reading:
    sent: int
    received: int
    rssi_dbm: float | None


class Walk:
    """Measures what `near` hears of one other mote: `far`, or else the strongest of those first heard.

    `peer` is that mote's address, and None until it is known.
    """

    def __init__(self, near: Mote, far: Mote | None = None) -> None:
        self._near, self._far = near, far
        self.peer = counters.read_summary(far).address if far else None

    def measure(self, count: int, show: Callable[[Reading], None] = lambda _: None) -> Reading | None:
        """None if a mote on a port restarted meanwhile, which is no fault of the link."""
        motes = [self._near, *([self._far] if self._far else [])]
        survey = counters.next_id(*(counters.read_summary(mote).schedule.id for mote in motes))
        rounds = _LEAD_ROUNDS + count + counters.tail_rounds(count)
        # With both on ports, no other mote need take part and lose its counters.
        schedule = Schedule(
            survey, count, MIN_INTERVAL_MS, rounds, Spread.NONE if self._far else Spread.ONE_HOP
        )
        for mote in reversed(motes):  # so that the near one is the last to stop
            counters.start(mote, schedule)
        deadline = time.monotonic() + schedule.left_s + _STALLED_S
        while time.monotonic() < deadline:
            counters.pause(self._near, _SHOW_EVERY_S)
            summary = counters.read_summary(self._near)
            found = counters.read_counters(self._near, summary)
            if summary.schedule.id != survey or not summary.whole or found is None:
                return None
            in_flight = bool(
                summary.schedule.round and summary.schedule.sent
            )  # the last beacon may be yet to come
            reading = self._reading(summary.schedule.sent - in_flight, found)
            if not summary.schedule.round:
                return reading if all(counters.read_summary(m).schedule.id == survey for m in motes) else None
            if reading.sent:
                show(reading)
        raise MoteError("the mote's survey does not move on; check its firmware's clock")

    def _reading(self, sent: int, found: list[Counter]) -> Reading:
        heard = {counter.address: counter for counter in found if counter.received}
        if self.peer is None and heard:
            self.peer = max(heard.values(), key=lambda c: (c.rssi_dbm or -200, c.received)).address
        if self.peer is None or self.peer not in heard:
            return Reading(sent, 0, None)
        counter = heard[self.peer]
        return Reading(max(sent, counter.received), counter.received, counter.rssi_dbm)
