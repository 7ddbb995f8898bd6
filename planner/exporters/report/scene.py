"""What the maps and field files say of a plan, worked out once."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from planner.checks.verify import Verdict, sound_links
from planner.config.next_hops import loads
from planner.graph.arrays import among, pairs
from planner.inputs.projection import Pair, to_lat_lon
from planner.model import Plan, Shape
from planner.model.text import counted
from planner.radio.environments import stated_odds
from planner.radio.links import LinkModel, link_model_of

if TYPE_CHECKING:
    from planner.checks.measured import Validation

STATUSES = ("pass", "not-measured", "fail")  # from best to worst


class Reading(NamedTuple):
    status: str | None = None
    pdr: float | None = None
    rssi_dbm: float | None = None


class Link(NamedTuple):
    """One direction of a table link, between places in `plan.nodes`. `verify` counts the `sound` ones."""

    src: int
    dst: int
    distance_m: float
    slack_m: float
    in_reach: bool
    sound: bool
    reading: Reading
    limit_m: float

    @property
    def delivery_ratio(self) -> float:
        """For a simulator: as measured, or else all or nothing."""
        return float(self.sound) if self.reading.pdr is None else round(float(self.reading.pdr), 4)


@dataclass(frozen=True)
class Scene:
    plan: Plan
    verdict: Verdict
    validation: "Validation | None" = None

    @cached_property
    def lat_lons(self) -> list[Pair]:
        """Each node's place on Earth; empty for a site in plain metres."""
        nodes = self.plan.nodes
        stored = [None if n.lat is None or n.lon is None else (n.lat, n.lon) for n in nodes]
        if self.plan.projection is None:
            return [] if None in stored else [point for point in stored if point]
        derived = to_lat_lon(self.plan.projection, [(*node.position, 0.0) for node in nodes])
        return [given or found for given, found in zip(stored, derived, strict=True)]

    @cached_property
    def readings(self) -> dict[tuple[str, str], Reading]:
        """What is known of each measured link: from the survey, or else from the plan's last repair."""
        known = {
            (link.src, link.dst): Reading("pass" if link.good else "fail", link.pdr, link.rssi_dbm)
            for link in self.plan.evidence.links
        }
        if self.validation is not None:  # one source, so that the colours agree with `validate`
            known = {(v.src, v.dst): Reading(v.status, v.pdr, v.rssi_dbm) for v in self.validation.links}
        return known

    @cached_property
    def link_model(self) -> LinkModel:
        return link_model_of(self.plan)

    @cached_property
    def links(self) -> list[Link]:
        plan, named = self.plan, self.plan.table_links()
        link_model = self.link_model
        arcs = pairs([(plan.index[src], plan.index[dst]) for src, dst in named])
        unknown = Reading("not-measured" if self.readings else None)
        return [
            Link(src, dst, distance_m, slack_m, in_reach, sound, self.readings.get(ids, unknown), limit_m)
            for ids, (src, dst), distance_m, slack_m, in_reach, sound, limit_m in zip(
                named,
                arcs.tolist(),
                link_model.lengths_m(arcs).tolist(),
                link_model.slack_m(arcs).tolist(),
                link_model.in_reach(arcs).tolist(),
                among(arcs, sound_links(plan, link_model)[0]).tolist(),
                link_model.limits_m(arcs).tolist(),
                strict=True,
            )
        ]

    @cached_property
    def lines(self) -> list[tuple[Link, bool]]:
        """The links as a map draws them: (link, whether it runs both ways), at the worse direction."""
        by_ends = {(link.src, link.dst): link for link in self.links}
        lines = []
        for link in self.links:
            back = by_ends.get((link.dst, link.src))
            if back is None or back.sound != link.sound:
                lines.append((link, False))
            elif link.src < link.dst:
                worse = max(link.reading, back.reading, key=_badness)
                slack_m, in_reach = min(link.slack_m, back.slack_m), link.in_reach and back.in_reach
                lines.append((link._replace(slack_m=slack_m, in_reach=in_reach, reading=worse), True))
        return lines

    @cached_property
    def loads(self) -> list[int]:
        """How many other nodes send through each node while none has failed."""
        through = loads(self.plan)
        return [through[node.id] for node in self.plan.nodes]

    @cached_property
    def busiest_relays(self) -> list[int]:
        """The places of the relays that carry any traffic, the busiest first."""
        relays = [i for i, node in enumerate(self.plan.nodes) if node.role == "relay" and self.loads[i]]
        return sorted(relays, key=lambda place: -self.loads[place])

    @cached_property
    def visits(self) -> dict[str, str]:
        """For each mote to push, in order: its turn, and why."""
        visits = self.plan.visits
        return {
            visit.id: f"{turn} of {len(visits)}: push it to "
            + ("restore the guarantee" if visit.needed else "improve the network")
            + ("" if visit.safe else ", and go straight on")
            for turn, visit in enumerate(visits, 1)
            if visit.id in self.plan.index
        }

    @property
    def shapes(self) -> list[tuple[str, Shape]]:
        ground = self.plan.ground
        kinds = {"allowed": ground.allowed, "keep-out": ground.keep_out, "obstacle": ground.obstacles}
        return [(kind, shape) for kind, shapes in kinds.items() for shape in shapes]

    @property
    def headline(self) -> str:
        added, least = len(self.plan.added_relays), self.plan.lower_bound
        if added == 0:
            return "No relay to add"
        bound = "optimal" if added == least else f"lower bound {least:,}"
        if self.plan.bound_spots:
            bound = f"lower bound {least:,} over the candidate spots"
        return f"{counted(added, 'relay')} to add ({bound})"

    @property
    def holds(self) -> bool:
        return self.verdict.holds and (self.validation is None or self.validation.holds)

    @property
    def guarantee(self) -> str:
        requirement = self.plan.requirement
        if not self.verdict:
            return f"This plan does not hold: {self.verdict.problems[0]}"
        if not self.holds:
            return "The survey does not confirm this plan"
        who = "All nodes" if requirement.tolerance == "full" else "Sensors and gateways"
        failures = "any one node fails" if requirement.k == 2 else f"any {requirement.k - 1} nodes fail"
        claim = (
            "are connected, with no spare route" if requirement.k == 1 else f"stay connected when {failures}"
        )
        if self.validation is not None:
            return f"{who} {claim}, as surveyed"
        odds = stated_odds(self.plan)
        return f"{who} {claim}, on paper" + (f". Odds once mounted: {odds}" if odds else "")


def _badness(reading: Reading) -> tuple[int, float]:
    return STATUSES.index(reading.status or "not-measured"), -(reading.pdr or 0.0)
