"""The figures of `sweep`, as PNG bytes."""

import io
from collections.abc import Sequence
from itertools import cycle, product

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner.workflows.sweep import experiments
from planner.workflows.sweep.experiments import Comparison, Means, Setting
from planner.workflows.sweep.what_if import Outcome

_STATED, _PAPER, _SEARCH = "#999999", "#d55e00", "#0072b2"
_LABELS = ("stated in the paper", "our run of its algorithms", "the search")


def what_if_png(outcomes: Sequence[Outcome]) -> bytes:
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    by_range, by_odds = figure.subplots(1, 2)
    _by_range(by_range, [outcome for outcome in outcomes if outcome.wanted_odds is None])
    _by_odds(by_odds, outcomes)
    return _png(figure)


def _label(outcome: Outcome) -> str:
    mast = f", mast {outcome.relay_height_m:g} m" if outcome.relay_height_m else ""
    return f"k = {outcome.k}, {outcome.relay_range_m:g} m{mast}"


def _by_odds(axes: Axes, outcomes: Sequence[Outcome]) -> None:
    for label, marker in zip(dict.fromkeys(map(_label, outcomes)), cycle("os^Dv")):
        found = sorted(
            (o.relays or 0, 100 * o.odds) for o in outcomes if _label(o) == label and o.odds is not None
        )
        if found:
            axes.plot(*zip(*found, strict=True), marker=marker, label=label)
    axes.set(xlabel="relays added", ylabel="odds once mounted (%)", title="What the relays buy")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(axes, legend=True, from_zero=False)


def _by_range(axes: Axes, outcomes: Sequence[Outcome]) -> None:
    """Or by the height of the mast, where several were tried."""
    masts = len({outcome.relay_height_m for outcome in outcomes}) > 1
    curves = [f"k = {o.k}" + f", {o.relay_range_m:g} m" * masts for o in outcomes]
    for label, marker in zip(dict.fromkeys(curves), cycle("os^Dv")):
        found = sorted(
            ((o.relay_height_m or 0) if masts else o.relay_range_m, o.relays, o.lower_bound or 0)
            for o, curve in zip(outcomes, curves, strict=True)
            if curve == label and o.relays is not None
        )
        if found:
            ranges_m, relays, bounds = zip(*found, strict=True)
            (line,) = axes.plot(ranges_m, relays, marker=marker, label=label)
            axes.fill_between(ranges_m, bounds, relays, color=line.get_color(), alpha=0.15, linewidth=0)
            for range_m, count, _ in found:
                axes.annotate(str(count), (range_m, count), xytext=(5, 5), textcoords="offset points")
    axes.set(
        xlabel="height of the relays' masts (m)" if masts else "relay range (m)",
        ylabel="relays added",
        title="Relays needed; shading reaches down to the lower bound",
    )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(axes, legend=True)


def by_size_png(means: dict[Setting, Means]) -> bytes:
    figure, panels, bars = _layout("Relays against sensors (1,000 m square, relay range 350 m)")
    for axes, (k, links) in zip(panels, product((2, 4), experiments.LINKS), strict=True):
        for tolerance in experiments.TOLERANCES:
            rows = [
                means[Setting(n, experiments.USUAL_RELAY_RANGE_M, k, links, tolerance)]
                for n in experiments.SIZES
            ]
            _curves(axes, experiments.SIZES, rows, tolerance)
        axes.plot([100], [9], "v", color=_STATED, label="stated: falls below 9")
        axes.set(title=f"{links}, k = {k}", xlabel="sensors", ylabel="mean relays")
        _finish(axes, legend=axes is panels[0])
    _bars(bars, experiments.full_over_partial(means), "full over partial, 5 to 50 sensors", "%.1f")
    return _png(figure)


def by_range_png(means: dict[Setting, Means]) -> bytes:
    figure, panels, bars = _layout("Relays against relay range (1,000 m square, k = 4)")
    for axes, (sensors, links) in zip(panels, product((20, 60), experiments.LINKS), strict=True):
        for tolerance in experiments.TOLERANCES:
            rows = [
                means[Setting(sensors, range_m, 4, links, tolerance)]
                for range_m in experiments.RELAY_RANGES_M
            ]
            _curves(axes, experiments.RELAY_RANGES_M, rows, tolerance)
        axes.set(title=f"{links}, {sensors} sensors", xlabel="relay range (m)", ylabel="mean relays")
        _finish(axes, legend=axes is panels[0])
    _bars(bars, experiments.savings_percent(means), "% saved from 200 m to 500 m", "%.0f")
    return _png(figure)


def _layout(title: str) -> tuple[Figure, list[Axes], Axes]:
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplot_mosaic("abe;cde")
    return figure, [axes[name] for name in "abcd"], axes["e"]


def _curves(axes: Axes, xs: Sequence[int], rows: Sequence[Means], tolerance: str) -> None:
    style = "o-" if tolerance == "full" else "x--"
    axes.plot(
        xs, [row.paper for row in rows], style, color=_PAPER, markersize=4, label=f"paper's, {tolerance}"
    )
    axes.plot(
        xs, [row.search for row in rows], style, color=_SEARCH, markersize=4, label=f"search, {tolerance}"
    )


def _bars(axes: Axes, comparisons: Sequence[Comparison], title: str, number: str) -> None:
    columns = zip(*((each.stated, each.paper or 0, each.search or 0) for each in comparisons), strict=True)
    for shift, values, colour, label in zip(
        (-1, 0, 1), columns, (_STATED, _PAPER, _SEARCH), _LABELS, strict=True
    ):
        places = [row + 0.27 * shift for row in range(len(values))]
        axes.bar_label(axes.barh(places, values, 0.27, color=colour, label=label), fmt=number, padding=2)
    axes.set_yticks(range(len(comparisons)), [each.label.replace(", ", "\n", 1) for each in comparisons])
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_title(title)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05), frameon=False)


def _finish(axes: Axes, legend: bool, from_zero: bool = True) -> None:
    if from_zero:
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])  # room for the labels
    axes.grid(alpha=0.3)
    if legend and axes.lines:
        axes.legend(fontsize="small")


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    return buffer.getvalue()
