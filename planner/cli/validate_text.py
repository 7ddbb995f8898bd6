"""What `relayplan validate` prints for people: the verdict, the links at fault, and with --full the rest."""

import math
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from planner.checks.measured import Laws, Link, SupportedRange, Validation, packets_needed
from planner.checks.measured.laws import NO_FIT
from planner.checks.measured.surroundings import FLOOR, PathFit
from planner.cli.output import say, say_table
from planner.inputs.links.measurements import Measurements
from planner.model import Plan
from planner.model.text import counted

_SHOWN = 6
_KINDS = {"links": "Links file", "k7": "K7 trace", "log": "Distance log"}
_LINK_HEADINGS = ("from", "to", "delivered", "RSSI", "length")


def report(
    plan: Plan | None,
    measured: Measurements,
    result: Validation | None,
    laws: Laws | None,
    freed: int,
    full: bool,
) -> None:
    if plan is None or result is None or measured.kind == "log":
        if result is not None and not result.holds:
            say("Not shown to hold: a distance log measures none of the plan's links.")
        say(f"{_KINDS[measured.kind]}: {measured.rows:,} rows")
        _fits(laws, "distance")
        return
    page = _Page(None if full else _SHOWN)
    _verdict(plan, measured, result)
    _faults(page, plan, result)
    if result.path_fit:
        _path_fit(page, result.path_fit)
    if full:
        _detail(page, measured, result)
        _ranges(page, result)
        _fits(laws, "link")
    if result.stale_nodes:
        say("Next: `relayplan push PLAN` to the stale motes, and survey again.")
    statuses = {link.status for link in result.links}
    if not result.holds and "not-measured" in statuses:
        say("Next: survey the links that were not measured.")
    if not result.holds and "fail" in statuses:
        say("Next: `relayplan repair PLAN LINKS -o NEW` plans around the links that failed.")
    if result.holds and "fail" in statuses:
        say("`relayplan repair PLAN LINKS -o NEW` takes the links that failed out of the tables and routes.")
    if freed:
        say(f"`relayplan repair PLAN LINKS --trim -o NEW` would free about {counted(freed, 'relay')}.")


@dataclass(frozen=True)
class _Page:
    """Prints lists, each cut to `most` entries. An empty list prints nothing."""

    most: int | None

    def table(self, title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        if rows:
            say(f"{title}:")
            say_table(headings, rows[: self.most])
            if more := self._more(len(rows)):
                say(more.strip())

    def names(self, title: str, ids: Sequence[str]) -> None:
        if ids:
            say(f"{title}: {', '.join(ids[: self.most])}{self._more(len(ids))}")

    def _more(self, count: int) -> str:
        hidden = 0 if self.most is None else count - self.most
        return f" and {hidden:,} more (--full lists them)" if hidden > 0 else ""


def _verdict(plan: Plan, measured: Measurements, result: Validation) -> None:
    need = plan.requirement
    hops = "" if need.max_hops is None else f", at most {need.max_hops} hops"
    if need.max_hops_after_failure:
        hops += f", at most {need.max_hops_after_failure} hops after a failure"
    requirement = f"the requirement (k = {need.k}, {need.links}, {need.tolerance}{hops})"
    if result.holds:
        say(f"Holds: the links that pass meet {requirement}.")
    elif result.unlisted:
        say(f"Does not hold: the links that pass, and that both motes list, fall short of {requirement}.")
    else:
        say(f"Does not hold: the links that pass fall short of {requirement}.")
    counts = Counter(link.status for link in result.links)
    say(
        f"Table links, by direction: {counts['pass']:,} pass, {counts['fail']:,} fail, "
        f"{counts['not-measured']:,} not measured. --full shows the rules, the ranges and the path loss."
    )
    if result.spares:
        passing = sum(link.status == "pass" for link in result.spares)
        say(f"Spare links: {passing:,} of {len(result.spares):,} pass, and count. The others are no fault.")
    if result.channels == (plan.network.channel,):
        if len(measured.channels) > 1:
            say(f"Judged on the plan's channel, {plan.network.channel}; --channel picks others.")
    elif result.channels:
        listing = ", ".join(map(str, result.channels))
        say(f"Judged on {'channel' if len(result.channels) == 1 else 'the pooled channels'} {listing}.")
    _best_channel(plan, result)


def _best_channel(plan: Plan, result: Validation) -> None:
    if not result.channel_ranking:
        return
    best, own = result.channel_ranking[0], plan.network.channel
    verdict = "the plan holds" if best.holds else "the plan holds on none"
    line = f"Channel {best.channel} serves this plan best: {best.passing:,} links pass, and {verdict}."
    mine = [f" On channel {own}, {x.passing:,} pass." for x in result.channel_ranking if x.channel == own]
    say(line if best.channel == own else f"{line}{''.join(mine)} `plan --channel {best.channel}` uses it.")


def _faults(page: _Page, plan: Plan, result: Validation) -> None:
    for status, title in (("fail", "Failed"), ("not-measured", "Not measured, or with too few packets")):
        page.table(title, _LINK_HEADINGS, [_row(link) for link in result.links if link.status == status])
    page.names("Stale (they ran another plan's config)", result.stale_nodes)
    page.names("Missing from the motes' own tables", [f"{src} -> {dst}" for src, dst in result.unlisted])
    page.names("Single points of failure", result.single_points_of_failure)
    if result.weak_pairs and not result.single_points_of_failure:
        say(f"For example, {result.weak_pairs[0]}.")
    page.names(f"More than {plan.requirement.max_hops} hops from a gateway", result.beyond_hop_limit)
    if result.too_deep_after_failure and not result.weak_pairs:
        say(f"Too deep: {result.too_deep_after_failure}.")
    page.names("Not in the plan", result.unknown_nodes)
    page.names("Not in the file", result.unmeasured_nodes)
    page.names("Heard nobody, or heard by nobody (check power and antenna)", result.silent_nodes)


def _path_fit(page: _Page, fit: PathFit) -> None:
    say(
        f"Offset: a link of {_metres(fit.at_m)} loses {abs(fit.offset_db):.1f} dB "
        f"{'more' if fit.offset_db >= 0 else 'less'} than planned, ± {fit.law.sigma_db:.1f} dB."
    )
    rows = [
        [m.material, f"{m.assumed_db:.1f} dB", f"{m.loss_db:.1f} dB", f"{m.links:,}"] for m in fit.materials
    ]
    page.table("The loss of one crossing", ("material", "planned", "fitted", "links heard"), rows)
    options = [
        f"--floor-loss {m.loss_db:g}"
        if m.material == FLOOR
        else f"--wall-loss {shlex.quote(f'{m.material}={m.loss_db:g}')}"
        for m in fit.materials
    ]
    say(f"To plan by this, give the file from --save-environment{' and ' * bool(options)}{' '.join(options)}")


def _detail(page: _Page, measured: Measurements, result: Validation) -> None:
    say()
    say(f"{_KINDS[measured.kind]}: {measured.rows:,} rows")
    if measured.schedule is not None:
        say("A round or channel with no row between two nodes that took part counts as lost.")
    needed = packets_needed(result.min_pdr)
    say(f"A link passes if it delivers {100 * result.min_pdr:g}% or more of at least {needed:,} packets.")
    if any(link.pdr is not None and link.sent is None for link in result.links):
        say("Delivery ratios with no packet count are taken at their word.")
    page.table("Weak pairs", ["over the links that pass"], [[str(cut)] for cut in result.weak_pairs])
    page.table("Spare links", _LINK_HEADINGS, [_row(link) for link in result.spares])
    scores = [[str(x.channel), "yes" if x.holds else "no", f"{x.passing:,}"] for x in result.channel_ranking]
    page.table("Channels, the best first", ("channel", "holds", "links that pass"), scores)
    rows = [[*_row(link), _delivered(back)] for link, back in result.one_sided]
    page.table("One-sided links", [*_LINK_HEADINGS, "way back"], rows)
    page.table("Good links that the plan does not use", _LINK_HEADINGS, [_row(x) for x in result.unused])


def _row(link: Link) -> list[str]:
    rssi = "-" if link.rssi_dbm is None else f"{link.rssi_dbm:.0f} dBm"
    return [link.src, link.dst, _delivered(link), rssi, _metres(link.distance_m)]


def _delivered(link: Link) -> str:
    if link.pdr is None:
        return "-"
    share = f"{math.floor(1000 * link.pdr + 1e-9) / 10:g}%"  # rounded down: 89.96% must not read as 90%
    return share if link.sent is None else f"{share} ({link.received}/{link.sent})"


def _metres(length_m: float | None) -> str:
    return "-" if length_m is None else f"{length_m:.1f} m"


def _ranges(page: _Page, result: Validation) -> None:
    def shortfall(entry: tuple[str, SupportedRange]) -> float:
        return min((entry[1].supported_range_m or math.inf) / entry[1].range_m, 1)

    if all(link.status == "not-measured" for link in result.links) and not result.others:
        return
    rows = []
    for name, each in [("(a new relay)", result.relay_range), *sorted(result.ranges.items(), key=shortfall)]:
        supported = "cannot tell" if each.supported_range_m is None else _metres(each.supported_range_m)
        rough = " (rough)" if each.supported_range_m and not each.well_supported else ""
        rows.append([name, _metres(each.range_m), supported + rough, _metres(each.longest_pass_m)])
    title = "Ranges before the margin (at the supported range, 9 links in 10 pass)"
    page.table(title, ("node", "planned", "supported", "longest pass"), rows)


def _fits(laws: Laws | None, unit: str) -> None:
    say()
    if laws is None:
        say(f"No path-loss law: {NO_FIT}.")
        return
    fits = {
        "least squares, per row": laws.per_row,
        f"least squares, per {unit}": laws.per_link,
        "corrected, to plan by": laws.corrected,
    }
    rows = [
        (
            name,
            f"{fit.exponent:.2f}",
            f"{fit.rssi_1m_dbm:.1f} dBm",
            f"{fit.sigma_db:.1f} dB",
            f"{fit.points:,}",
        )
        for name, fit in fits.items()
        if fit
    ]
    say(f"Path loss, heard from {_metres(laws.per_row.shortest_m)} to {_metres(laws.per_row.longest_m)}:")
    say_table(("fit", "exponent", "RSSI at 1 m", "sigma", "points"), rows)
    say(laws.bias)
    if laws.passing_dbm is not None:
        say(f"The floor: links stop passing at {laws.passing_dbm:g} dBm.")
