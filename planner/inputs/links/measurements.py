"""What a file of measurements holds, summed so that memory follows the links and not the rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from planner.inputs.links.held import Held
from planner.inputs.links.k7 import Renamed, Schedule

Pair = tuple[str, str]
Channels = tuple[int, ...]  # those that a row was measured on; empty if it does not say

UNCOUNTED_PACKETS = 100  # what a ratio with no count weighs beside rows that have one


@dataclass(slots=True)
class Tally:
    """A sum of rows. `rows` gave a delivery, `uncounted` of them as a bare ratio; `readings` gave an RSSI."""

    rows: int = 0
    uncounted: int = 0
    sent: float = 0.0
    received: float = 0.0
    readings: int = 0
    rssi_sum: float = 0.0
    rssi_squares: float = 0.0

    def record(self, sent: float | None, pdr: float | None, rssi_dbm: float | None) -> None:
        if pdr is not None:
            if sent is None:
                sent = UNCOUNTED_PACKETS
                self.uncounted += 1
            self.rows += 1
            self.sent += sent
            self.received += sent * pdr
        if rssi_dbm is not None:
            self.readings += 1
            self.rssi_sum += rssi_dbm
            self.rssi_squares += rssi_dbm * rssi_dbm

    @property
    def pdr(self) -> float | None:
        return min(round(self.received / self.sent, 12), 1.0) if self.sent else None

    @property
    def rssi_dbm(self) -> float | None:
        return self.rssi_sum / self.readings if self.readings else None

    @property
    def rssi_variance(self) -> float:
        return max(self.rssi_squares / self.readings - (self.rssi_sum / self.readings) ** 2, 0.0)

    @property
    def lost(self) -> bool:
        """Whether packets were sent and none arrived."""
        return self.sent > 0 and self.received == 0


def total(tallies: Iterable[Tally]) -> Tally:
    whole = Tally()
    for part in tallies:
        whole.rows += part.rows
        whole.uncounted += part.uncounted
        whole.sent += part.sent
        whole.received += part.received
        whole.readings += part.readings
        whole.rssi_sum += part.rssi_sum
        whole.rssi_squares += part.rssi_squares
    return whole


@dataclass(frozen=True)
class Measurements:
    """A links file, a K7 trace or a distance log (which has no `links`).

    There is a `schedule` where a missing row counts as lost packets.
    `by_distance_m` is filled where the file has a distance column. `notes` say how it was read.
    `held` is what each mote ran in its last survey, if the file records that.
    """

    kind: Literal["links", "k7", "log"]
    links: dict[Pair, dict[Channels, Tally]] = field(default_factory=dict)
    by_distance_m: dict[float, Tally] = field(default_factory=dict)
    schedule: Schedule | None = None
    rows: int = 0
    notes: tuple[str, ...] = ()
    held: dict[str, Held] = field(default_factory=dict)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """Every id, in the order of the file."""
        return tuple(dict.fromkeys(node_id for pair in self.links for node_id in pair))

    def respelled(self, spelled: Callable[[str], str]) -> "Measurements":
        """With each id as `spelled` gives it. Rows that then name one link add up."""
        before = {spelled(node_id): node_id for node_id in self.nodes}
        if all(before.get(node_id) == node_id for node_id in self.nodes):
            return self
        links: dict[Pair, dict[Channels, Tally]] = {}
        for (src, dst), tallies in self.links.items():
            for channels, tally in tallies.items() if spelled(src) != spelled(dst) else ():
                merged = links.setdefault((spelled(src), spelled(dst)), {})
                merged[channels] = total([tally, merged.get(channels, Tally())])
        return replace(
            self,
            links=links,
            schedule=self.schedule and Renamed(self.schedule, before),
            held={
                spelled(node_id): replace(held, table={spelled(src): way for src, way in held.table.items()})
                for node_id, held in self.held.items()
            },
        )

    @cached_property
    def channel_sets(self) -> frozenset[Channels]:
        return frozenset(channels for tallies in self.links.values() for channels in tallies)

    @property
    def channels(self) -> Channels:
        return tuple(sorted({channel for channels in self.channel_sets for channel in channels}))
