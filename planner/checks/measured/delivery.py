"""What each link delivered on a choice of channels, counting what a K7 trace loses without a row."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from scipy.spatial import cKDTree

from planner.inputs.links.measurements import UNCOUNTED_PACKETS, Channels, Measurements, Pair, Tally, total
from planner.model import Plan

_NEAREST = 64


class Delivery:
    """No `channels` means all of them. A row that names no channel counts on any."""

    def __init__(self, measurements: Measurements, channels: Collection[int] = ()) -> None:
        self._measured = measurements
        self._chosen = {
            each
            for each in measurements.channel_sets
            if not each or not channels or not set(each).isdisjoint(channels)
        }
        single: set[Channels] = {each for each in self._chosen if len(each) == 1}
        self._swept = single or self._chosen
        self._took_part = frozenset(measurements.nodes)
        self._bursts: dict[str, dict[Channels, int]] = {}
        self._burst_sizes = _burst_sizes(measurements) if measurements.schedule else {}

    def rows(self, pair: Pair) -> dict[Channels, Tally]:
        """The link's own rows, by channel."""
        tallies = self._measured.links.get(pair, {})
        return {channels: tally for channels, tally in tallies.items() if channels in self._chosen}

    def tally(self, pair: Pair) -> Tally:
        rows = self.rows(pair)
        # A row of loss on no named channel stands for one of the bursts that are missing.
        named = sum(tally.rows for channels, tally in rows.items() if channels not in self._swept)
        tally = total(rows.values())
        if (bursts := sum(self._unheard_bursts(pair, rows).values()) - named) > 0:
            size = self._burst_sizes.get(pair[0])
            tally.sent += bursts * (size or UNCOUNTED_PACKETS)
            tally.uncounted += 0 if size else bursts
        return tally

    def silent_channels(self, pair: Pair) -> int:
        """On how many channels packets were sent and none arrived."""
        rows = self.rows(pair)
        unheard = {each for each in self._unheard_bursts(pair, rows) if each not in rows}
        lost = {channels for channels, tally in rows.items() if tally.lost}
        if lost - self._swept and (unheard or len(rows) > 1):
            lost &= self._swept
        return len(unheard | lost)

    def pairs(self, plan: Plan) -> Iterator[Pair]:
        """The pairs of the plan's nodes that have rows, then those that a K7 trace never heard.

        Of the latter, each sender gets the nearest 64, or three for each that heard it if that is more,
        so that their number follows the links and not the square of the nodes.
        """
        listed = [pair for pair in self._measured.links if pair[0] in plan.index and pair[1] in plan.index]
        yield from listed
        nodes = [node for node in plan.nodes if node.id in self._took_part]
        if self._measured.schedule is None or len(nodes) < 2:
            return
        listeners = Counter(src for src, _ in listed)
        tree = cKDTree(np.array([node.position for node in nodes]))
        for node in nodes:
            count = min(len(nodes), 1 + max(_NEAREST, 3 * listeners[node.id]))
            for place in tree.query(node.position, count)[1].tolist():
                pair = (node.id, nodes[place].id)
                if pair[0] != pair[1] and pair not in self._measured.links:
                    yield pair

    def _unheard_bursts(self, pair: Pair, rows: dict[Channels, Tally]) -> dict[Channels, int]:
        schedule, src = self._measured.schedule, pair[0]
        if schedule is None or not self._took_part.issuperset(pair):
            return {}
        if src not in self._bursts:
            counts = {channels: schedule.bursts(src, channels) for channels in self._swept}
            self._bursts[src] = {channels: count for channels, count in counts.items() if count}
        if not rows:
            return self._bursts[src]
        if any(tally.received for channels, tally in rows.items() if channels not in self._swept):
            return {}  # heard, but the trace does not say on which channel
        return {
            channels: missing
            for channels, count in self._bursts[src].items()
            if (missing := count - (rows[channels].rows if channels in rows else 0)) > 0
        }


def _burst_sizes(measurements: Measurements) -> dict[str, float | None]:
    """Each sender's mean packets a row, or else the number that the trace states for all."""
    sent: defaultdict[str, float] = defaultdict(float)
    rows: Counter[str] = Counter()
    for (src, _), tallies in measurements.links.items():
        for tally in tallies.values():
            sent[src] += tally.sent - tally.uncounted * UNCOUNTED_PACKETS
            rows[src] += tally.rows - tally.uncounted
    stated = measurements.schedule.tx_count if measurements.schedule else None
    return {node: sent[node] / rows[node] if rows[node] else stated for node in measurements.nodes}
