"""Which of the channels in a trace serves a plan best. One link varies by 4 to 5 dB between them."""

from dataclasses import dataclass

from planner.checks.measured.delivery import Delivery
from planner.checks.measured.status import status_of
from planner.inputs.links.measurements import Measurements
from planner.model import Plan
from planner.radio.bands import band_of


@dataclass(frozen=True)
class ChannelScore:
    """`passing` counts the directions of table links that pass on the channel, spares included."""

    channel: int
    holds: bool
    passing: int


def rank_channels(plan: Plan, measurements: Measurements, min_pdr: float) -> tuple[ChannelScore, ...]:
    """The best first, and the plan's own among equals. Empty unless the file has two to compare."""
    from planner.checks import cuts

    own = plan.network.channel
    alone = sorted(each[0] for each in measurements.channel_sets if len(each) == 1)
    channels = [channel for channel in alone if channel in band_of(own).channels]
    if len(channels) < 2:
        return ()
    links, scores = [*plan.table_links(), *plan.spare_links()], []
    for channel in channels:
        delivery = Delivery(measurements, [channel])
        passing = [pair for pair in links if status_of(delivery.tally(pair), min_pdr) == "pass"]
        holds = not cuts.find_cut(plan, passing) and not cuts.beyond_hop_limit(plan, passing)
        scores.append(ChannelScore(channel, holds, len(passing)))
    return tuple(sorted(scores, key=lambda score: (not score.holds, -score.passing, score.channel != own)))
