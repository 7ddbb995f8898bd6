"""How long a survey of a plan must be, and how slow."""

from dataclasses import dataclass

from planner.graph.bfs import deepest, hop_counts
from planner.model import InputError, Plan
from planner.model.limits import check_between, check_whole
from planner.motes.counters import (
    MAX_COUNT,
    MAX_LENGTH_MS,
    MAX_ROUNDS,
    MIN_INTERVAL_MS,
    Schedule,
    Spread,
    tail_rounds,
)
from planner.radio.bands import byte_time_ms
from planner.radio.links import largest_crowd

_LEAD_ROUNDS = 20
_ROUNDS_A_HOP = 3  # one over good links; the rest is for losses, and for the long way round a dead node
_SLOT_BYTES = 1562.5  # for each mote in range, against a beacon's 47, so that few collide
_USUAL_MS = (250, 5000)


@dataclass(frozen=True)
class Beacons:
    """How many each mote sends, and how far apart. By default they are farther apart on a denser site."""

    count: int = 100
    interval_s: float | None = None

    def __post_init__(self) -> None:
        check_whole("--beacons", self.count, 1, MAX_COUNT)
        if self.interval_s is not None:
            check_between("--interval", self.interval_s, MIN_INTERVAL_MS / 1000, 60)


def choose_schedule(plan: Plan, starts: list[str], survey: int, beacons: Beacons) -> Schedule:
    count = beacons.count
    lead = _LEAD_ROUNDS + _ROUNDS_A_HOP * _most_hops(plan, starts)
    rounds = min(lead + count + tail_rounds(count), MAX_ROUNDS)
    longest_ms = min(MAX_LENGTH_MS // rounds, 0xFFFF)
    if beacons.interval_s is not None:
        interval_ms = round(beacons.interval_s * 1000)
    else:
        crowd_ms = round(_SLOT_BYTES * byte_time_ms(plan.network.channel)) * largest_crowd(plan.nodes)
        interval_ms = min(max(crowd_ms, _USUAL_MS[0]), _USUAL_MS[1], longest_ms)
    if not MIN_INTERVAL_MS <= interval_ms <= longest_ms:
        raise InputError(
            f"--interval must be from {MIN_INTERVAL_MS / 1000:g} to {longest_ms / 1000:g} s, "
            "since motes run no survey of more than an hour"
        )
    return Schedule(survey, count, interval_ms, rounds, Spread.ALL)


def _most_hops(plan: Plan, starts: list[str]) -> int:
    receivers = [[plan.index[dst] for dst in node.sends_to] for node in plan.nodes]
    return deepest(hop_counts(receivers, [plan.index[node_id] for node_id in starts]))
