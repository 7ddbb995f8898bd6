"""Judges a plan against measurements. docs/validation.md explains each rule."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from planner.checks.measured.channels import ChannelScore, rank_channels
from planner.checks.measured.delivery import Delivery
from planner.checks.measured.laws import Laws, Path, fit_log, fit_paths, outcomes_of
from planner.checks.measured.listing import listing_of
from planner.checks.measured.ranges import SupportedRange, supported_ranges
from planner.checks.measured.status import DEFAULT_MIN_PDR, Link, check_min_pdr, judge
from planner.checks.measured.surroundings import PathFit, as_clear_paths, fit_path
from planner.checks.measured.unknown_ids import unknown_id_notes
from planner.graph import arrays
from planner.inputs.links.measurements import Channels, Measurements, Pair
from planner.inputs.surroundings.sources import source_notes
from planner.model import InputError, Plan, limits
from planner.model.text import caution
from planner.radio.fit import Fit
from planner.radio.links import link_model_of

if TYPE_CHECKING:
    from planner.checks.cuts import Cut


@dataclass(frozen=True)
class Validation:
    """What `validate` found; true when the table links and spares that pass meet the requirement.

    `links` has each direction of each table link, and `others` the other links between the plan's nodes
    that passed or failed. `spares` has each direction of each spare link, whatever became of it. `channels`
    are those judged, and empty if the file names none. `silent_nodes` were measured, but heard nobody or
    were heard by nobody. `notes` say how the file was read. `stale_nodes` ran another config in the survey.
    `unlisted` table links were missing from a mote's own table, so they do not count even if they pass.
    `too_deep_after_failure` says how the passing links miss `max_hops_after_failure`, if they do.
    """

    holds: bool
    min_pdr: float
    channels: Channels
    links: tuple[Link, ...]
    others: tuple[Link, ...]
    weak_pairs: tuple["Cut", ...]
    single_points_of_failure: tuple[str, ...]
    beyond_hop_limit: tuple[str, ...]
    unknown_nodes: tuple[str, ...]
    unmeasured_nodes: tuple[str, ...]
    silent_nodes: tuple[str, ...]
    ranges: dict[str, SupportedRange]
    relay_range: SupportedRange
    laws: Laws | None
    notes: tuple[str, ...]
    stale_nodes: tuple[str, ...] = ()
    unlisted: tuple[Pair, ...] = ()
    spares: tuple[Link, ...] = ()
    channel_ranking: tuple[ChannelScore, ...] = ()
    too_deep_after_failure: str | None = None
    path_fit: PathFit | None = None

    def __bool__(self) -> bool:
        return self.holds

    @property
    def fit(self) -> Fit | None:
        """The plain least-squares fit, with each row as a point."""
        return self.laws.per_row if self.laws else None

    @property
    def unused(self) -> list[Link]:
        """The links that pass but are in no table, strongest first."""
        spares = set(self.spares)
        good = [link for link in self.others if link.status == "pass" and link not in spares]
        return sorted(good, key=lambda link: (-(link.pdr or 0), -(link.rssi_dbm or -math.inf)))

    @property
    def one_sided(self) -> list[tuple[Link, Link]]:
        """Each link that passes while its way back fails, with that way back; table links first."""
        links = (*self.links, *self.others)
        failed = {(link.dst, link.src): link for link in links if link.status == "fail"}
        passed = (link for link in links if link.status == "pass")
        return [(link, failed[link.src, link.dst]) for link in passed if (link.src, link.dst) in failed]


def validate(
    plan: Plan,
    measurements: Measurements,
    min_pdr: float = DEFAULT_MIN_PDR,
    *,
    channels: Iterable[int] | Literal["all"] = (),
    tx_power_dbm: int | None = None,
    stale: Sequence[str] = (),
) -> Validation:
    """Judge each link on `channels`: by default the plan's own, or all if the file lacks that one.

    The fits use every channel unless some are named. `tx_power_dbm` is the power at which the measurements
    were made, if not the plan's. The `stale` nodes ran another config.
    """
    from planner.checks import cuts  # loads numba, which collecting a survey does without

    check_min_pdr(min_pdr)
    measurements = measurements.respelled(plan.spelled)
    notes = list(measurements.notes)
    named = () if channels == "all" else tuple(sorted(set(channels)))
    judged = measurements.channels if channels == "all" else _choose(plan, measurements, named, notes)
    delivery = Delivery(measurements, judged)

    def judge_all(pairs: Iterable[Pair]) -> Iterable[Link]:
        return (judge(*pair, _distance_m(plan, pair), delivery.tally(pair), min_pdr) for pair in pairs)

    in_tables = dict.fromkeys(plan.table_links())
    pairs = list(dict.fromkeys([*in_tables, *plan.spare_links(), *delivery.pairs(plan)]))
    links, spares = tuple(judge_all(in_tables)), tuple(judge_all(plan.spare_links()))
    others = tuple(link for link in judge_all(pairs[len(links) :]) if link.status != "not-measured")
    conclusive = [link for link in links if link.status != "not-measured"] + list(others)
    silent = _silent_nodes(plan, conclusive)
    power_dbm = _usual_power_dbm(plan, tx_power_dbm)
    laws = _fit(plan, Delivery(measurements, named), pairs, conclusive, set(silent), tx_power_dbm)
    if laws is None and measurements.by_distance_m:
        laws = fit_log(measurements, power_dbm, min_pdr)
    path_fit, clear = None, conclusive
    if (model := link_model_of(plan)).paths:
        clear = as_clear_paths(plan, model, conclusive)
        alive = [link for link in conclusive if link.src not in silent and link.dst not in silent]
        if laws and (found := fit_path(plan, model, alive, _sent_dbm(plan, tx_power_dbm), laws)):
            path_fit = found[0]
            laws = replace(laws, corrected=path_fit.law, passing_dbm=None).judged_by(outcomes_of(found[1]))
        notes += map(caution, source_notes(plan))
    ranges, relay_range = supported_ranges(plan, clear, laws, silent)

    listing = listing_of(plan, measurements, stale)
    notes += listing.notes
    passing = listing.among((link.src, link.dst) for link in (*links, *spares) if link.status == "pass")
    weak, late = cuts.weak_pairs(plan, passing), cuts.beyond_hop_limit(plan, passing)
    deep = cuts.beyond_limit_after_failure(plan, passing)
    critical = cuts.single_points_of_failure(plan, passing) if weak or plan.requirement.k == 1 else []
    present = set(measurements.nodes)
    unknown = [node_id for node_id in measurements.nodes if node_id not in plan.index]
    return Validation(
        holds=not (weak or late or deep),
        min_pdr=min_pdr,
        channels=judged,
        links=links,
        others=others,
        weak_pairs=tuple(weak),
        single_points_of_failure=tuple(critical),
        beyond_hop_limit=tuple(late),
        unknown_nodes=tuple(unknown),
        unmeasured_nodes=tuple(node.id for node in plan.nodes if node.id not in present),
        silent_nodes=tuple(silent),
        ranges=ranges,
        relay_range=relay_range,
        laws=laws,
        notes=(*notes, *unknown_id_notes(plan, unknown, len(present) - len(unknown))),
        stale_nodes=listing.stale,
        unlisted=listing.unlisted,
        spares=spares,
        channel_ranking=rank_channels(plan, measurements, min_pdr),
        too_deep_after_failure=deep,
        path_fit=path_fit,
    )


def _choose(plan: Plan, measurements: Measurements, named: Channels, notes: list[str]) -> Channels:
    present, own = measurements.channels, plan.network.channel
    listing = ", ".join(map(str, present))
    for channel in named:
        if channel not in present:
            cure = f"choose from {listing}" if present else "it names no channels, so leave out --channel"
            raise InputError(f"the file has no rows on channel {channel}; {cure}")
    if named or own in present:
        return named or (own,)
    if present:
        notes.append(
            caution(f"the plan uses channel {own}, which was not measured; links were judged on {listing}")
        )
    return present


def _distance_m(plan: Plan, pair: Pair) -> float:
    return math.dist(plan.node(pair[0]).position, plan.node(pair[1]).position)


def _silent_nodes(plan: Plan, links: Sequence[Link]) -> list[str]:
    """Those with two or more links in one direction, of which none carried a packet."""
    silent: set[str] = set()
    for ends in ([link.src for link in links], [link.dst for link in links]):
        alive = {node for node, link in zip(ends, links, strict=True) if link.pdr}
        silent |= {node for node, count in Counter(ends).items() if count > 1 and node not in alive}
    return [node.id for node in plan.nodes if node.id in silent]


def _usual_power_dbm(plan: Plan, tx_power_dbm: int | None) -> int:
    if tx_power_dbm is None:
        return Counter(node.tx_power_dbm for node in plan.nodes).most_common(1)[0][0]
    limits.check_whole("--tx-power", tx_power_dbm, -128, 127)
    return tx_power_dbm


def _sent_dbm(plan: Plan, tx_power_dbm: int | None) -> dict[str, float]:
    """With the gain of both antennas, so that a fitted law is free of it."""
    return {
        n.id: (n.tx_power_dbm if tx_power_dbm is None else tx_power_dbm) + plan.gains_db for n in plan.nodes
    }


def _fit(
    plan: Plan,
    delivery: Delivery,
    pairs: Sequence[Pair],
    judged: Sequence[Link],
    silent: set[str],
    tx_power_dbm: int | None,
) -> Laws | None:
    power_dbm = _usual_power_dbm(plan, tx_power_dbm)
    sent_dbm = _sent_dbm(plan, tx_power_dbm)
    # The law is for a clear path, since a plan adds terrain and walls to it. So those count as less power.
    shaded_db = dict(zip(pairs, _path_losses_db(plan, pairs), strict=True))
    if 4 * len(silent) > len(plan.nodes):  # so many are out of range, not dead
        silent = set()
    paths = (
        Path(
            _distance_m(plan, pair),
            delivery.rows(pair).values(),
            delivery.silent_channels(pair) if silent.isdisjoint(pair) else 0,
            sent_dbm[pair[0]] - shaded_db[pair],
        )
        for pair in pairs
    )
    laws = fit_paths(paths, power_dbm)
    alive = (link for link in judged if silent.isdisjoint((link.src, link.dst)))
    extras_db = ((link, sent_dbm[link.src] - shaded_db[link.src, link.dst] - power_dbm) for link in alive)
    return laws and laws.judged_by(outcomes_of(extras_db))


def _path_losses_db(plan: Plan, links: Sequence[Pair]) -> list[float]:
    """What terrain and walls add; nothing where that is not known."""
    arcs = arrays.pairs([(plan.index[src], plan.index[dst]) for src, dst in links])
    return [
        loss_db if math.isfinite(loss_db) else 0.0 for loss_db in link_model_of(plan).path_db(arcs).tolist()
    ]
