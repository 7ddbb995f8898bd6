"""relayplan sweep"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from planner.cli import plan_options as need
from planner.cli import site_options as given
from planner.cli.groups import with_groups
from planner.cli.output import JsonOption, note, say, say_json, say_table
from planner.cli.progress import watched
from planner.cli.surroundings_options import Surroundings
from planner.model import InputError
from planner.model.files import check_writable, refuse_overwrite, write_atomic
from planner.model.text import percent

if TYPE_CHECKING:
    from planner.workflows.sweep.what_if import Outcome

_Value = TypeVar("_Value")
_PAPER = "The paper's experiments"


@with_groups
def command(
    site_path: Annotated[
        Path | None, typer.Argument(metavar="SITE", help="The sensors, as for `plan`.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write the table and the plot here.")
    ] = None,
    k: Annotated[
        list[str] | None, typer.Option("-k", metavar="N,N", help="The k to try. Default: 1,2,3.")
    ] = None,
    relay_range: Annotated[
        list[str] | None,
        typer.Option(metavar="M,M", help="Relay ranges to try. Default: 1, 1.5 and 2 times the longest."),
    ] = None,
    relay_device: Annotated[
        list[str] | None, typer.Option(metavar="NAME,NAME", help="Relay motes to try.")
    ] = None,
    relay_height: Annotated[
        list[str] | None, typer.Option(metavar="M,M", help="Heights of the relays' masts to try.")
    ] = None,
    odds: Annotated[
        list[str] | None, typer.Option(metavar="SHARE,SHARE", help="Odds to reach, beside the default plan.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Plans at once. Default: one a core.")
    ] = None,
    paper: Annotated[
        bool, typer.Option("--paper", help="Rerun them, in place of a site.", rich_help_panel=_PAPER)
    ] = False,
    runs: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=10_000, help="Random sites a point.", rich_help_panel=_PAPER),
    ] = 50,
    *,
    needs: need.Needs,
    radios: given.Radios,
    site_file: given.SiteFile,
    ground_files: given.GroundFiles,
    surroundings: Surroundings,
    algorithm: need.AlgorithmOption = need.Algorithm.SEARCH,
    seed: need.SeedOption = 0,
    time_limit: need.TimeLimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Ask what another k, a better relay radio, a taller mast or better odds would cost on a site.

    Example: `relayplan sweep sensors.csv --range 120 -k 2,3 --relay-range 150,200,300 -o sweep`
    """
    import planner
    from planner.workflows.planning import check_effort
    from planner.workflows.sweep.plots import what_if_png

    if paper == (site_path is not None):
        raise InputError("name a site, or give --paper to rerun the paper's experiments; one of the two")
    check_effort(seed, time_limit)
    if output:
        check_writable(output / "sweep.csv")
        refuse_overwrite(output / "sweep.csv", site_path, *ground_files.paths)
    if site_path is None:
        own = (needs, radios, site_file, ground_files, surroundings)
        if (
            k
            or odds
            or relay_range
            or relay_device
            or relay_height
            or time_limit
            or any(group != type(group)() for group in own)
        ):
            raise InputError(
                "--paper uses the paper's own settings, and takes only --runs, --seed, --jobs and -o"
            )
        _rerun_paper(runs, seed, jobs, output, as_json)
        return
    ks = _values(k or ["1,2,3"], int, "-k")
    ranges_m, devices = (
        _values(relay_range, float, "--relay-range"),
        _values(relay_device, str, "--relay-device"),
    )
    site = site_file.read(site_path)
    options = needs.arguments() | {
        "ground": surroundings.read(site, ground_files.read(site)),
        "algorithm": algorithm.value,
    }
    options |= {"seed": seed, "time_limit_s": time_limit}
    with watched(interruptible=False) as watch:
        outcomes = planner.sweep(
            site,
            ks,
            relay_ranges_m=ranges_m,
            relay_devices=devices,
            relay_heights_m=_values(relay_height, float, "--relay-height"),
            odds=[None, *_values(odds, float, "--odds")],
            jobs=jobs,
            progress=watch.show,
            **vars(radios),
            **options,
        )
    rows = [asdict(outcome) for outcome in outcomes]
    if as_json:
        say_json(rows)
    else:
        _say_outcomes(outcomes)
    _write(output, rows, lambda: {"sweep.png": what_if_png(outcomes)})
    if all(outcome.problem for outcome in outcomes):
        raise typer.Exit(1)


def _values(given_values: Iterable[str] | None, parse: Callable[[str], _Value], flag: str) -> list[_Value]:
    try:
        return list(
            dict.fromkeys(parse(part.strip()) for value in given_values or () for part in value.split(","))
        )
    except ValueError:
        raise InputError(
            f"{flag} takes numbers parted by commas, not {','.join(given_values or ())!r}"
        ) from None


def _say_outcomes(outcomes: Sequence["Outcome"]) -> None:
    rows = [
        (
            each.k,
            f"{each.relay_range_m:g} m"
            + (f" ({each.relay_device})" if each.relay_device else "")
            + (f", mast {each.relay_height_m:g} m" if each.relay_height_m else ""),
            "no plan" if each.problem else each.relays,
            ""
            if each.problem
            else f"{each.lower_bound} (over candidates)"
            if each.bound_spots
            else each.lower_bound,
            ("" if each.odds is None else percent(each.odds))
            + (f" (asked {each.wanted_odds:g})" if each.wanted_odds else ""),
            "" if each.slack_m is None else f"{each.slack_m:.2f} m",
        )
        for each in outcomes
    ]
    say_table(("k", "relay range", "relays", "lower bound", "odds", "slack"), rows)
    for each in outcomes:
        if each.problem:
            note(f"k = {each.k}, {each.relay_range_m:g} m: {each.problem}")


def _rerun_paper(runs: int, seed: int, jobs: int | None, output: Path | None, as_json: bool) -> None:
    from planner.workflows.sweep import experiments, plots

    with watched(interruptible=False) as watch:
        means = experiments.run_experiments(runs, seed, jobs, watch.show)
    rows = [setting._asdict() | mean._asdict() for setting, mean in means.items()]
    if as_json:
        say_json(rows)
    else:
        for title, comparisons in (
            ("full over partial", experiments.full_over_partial(means)),
            ("% saved from 200 m to 500 m", experiments.savings_percent(means)),
        ):
            table = [
                (c.label, *("-" if x is None else f"{x:.1f}" for x in (c.stated, c.paper, c.search)))
                for c in comparisons
            ]
            say_table((title, "stated", "paper's algorithms", "search"), table)
            say()
    _write(
        output,
        rows,
        lambda: {"by-size.png": plots.by_size_png(means), "by-relay-range.png": plots.by_range_png(means)},
    )


def _write(
    output: Path | None, rows: Sequence[Mapping[str, object]], draw: Callable[[], Mapping[str, bytes]]
) -> None:
    from planner.exporters.csv_tables import csv_text

    if output is None:
        note("-o DIR writes the full table and a plot")
        return
    files: dict[str, str | bytes] = {"sweep.csv": csv_text(list(rows[0]), rows), **draw()}
    for name, content in files.items():
        write_atomic(output / name, content)
    note(f"wrote {', '.join(files)} in {output}")
