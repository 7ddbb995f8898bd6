"""`relayplan validate`"""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import link_options as judging
from planner.cli.output import JsonOption, note, say_json
from planner.model import InputError, RelayplanError, limits, read_plan
from planner.model.files import refuse_overwrite
from planner.model.radio import DEFAULT_TX_POWER_DBM
from planner.model.text import caution


def command(
    first: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan; or, alone, a distance and RSSI log.")
    ],
    links: Annotated[
        Path | None, typer.Argument(metavar="LINKS", help="A links file, a K7 trace or a distance log.")
    ] = None,
    min_pdr: judging.MinPdrOption = judging.MIN_PDR,
    channel: judging.ChannelOption = None,
    all_channels: judging.AllChannelsOption = False,
    sheet: judging.SheetOption = None,
    missing_rows: judging.MissingRowsOption = None,
    save_environment: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the corrected fit, for `plan --environment`.")
    ] = None,
    tx_power: Annotated[
        int | None,
        typer.Option(metavar="DBM", help="The power used for the measurements; else the plan's, or 0."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Print every list in full, the ranges and the path loss.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Judge a plan against measured links, and fit the site's path-loss law.

    Exits with 0 only if the table links that pass, spares included, meet the requirement.

    Example: `relayplan validate plan.json links.csv --save-environment site.json`

    The fit alone, from a log of distance and RSSI: `relayplan validate walk.csv`
    """
    import planner
    from planner.checks.measured import fit_log, packets_needed
    from planner.checks.measured.laws import NO_FIT, NO_FLOOR
    from planner.cli import validate_json, validate_text
    from planner.radio.environments import write_environment
    from planner.workflows.trim import trim_would_free

    channels = judging.chosen_channels(channel, all_channels)
    if save_environment:
        refuse_overwrite(save_environment, first, links)
    packets_needed(min_pdr)  # refuses a wrong share before a long file is read
    if links is None:
        if channel or _is_plan(first):
            raise InputError("name a plan and its measurements: `relayplan validate PLAN LINKS`")
        power_dbm = DEFAULT_TX_POWER_DBM if tx_power is None else tx_power
        limits.check_whole("--tx-power", power_dbm, -128, 127)
        measured = planner.read_links(first, sheet=sheet, missing_rows=missing_rows)
        plan, result, laws = None, None, fit_log(measured, power_dbm, min_pdr)
    else:
        plan = read_plan(first)
        measured = planner.read_links(links, sheet=sheet, missing_rows=missing_rows)
        result = planner.validate(plan, measured, min_pdr, channels=channels, tx_power_dbm=tx_power)
        laws = result.laws

    for line in result.notes if result is not None else measured.notes:
        note(line)
    freed = 0 if plan is None or result is None else trim_would_free(plan, result)
    if as_json:
        say_json(validate_json.document(result, laws, freed))
    else:
        validate_text.report(plan, measured, result, laws, freed, full)
    if laws is None and (save_environment or result is None):
        raise RelayplanError(f"{'no environment was saved' if save_environment else 'no fit'}: {NO_FIT}")
    if laws and save_environment:
        write_environment(laws.environment(save_environment.stem), save_environment)
        floor = "no floor" if laws.passing_dbm is None else f"its floor of {laws.passing_dbm:g} dBm"
        note(
            f"saved the corrected fit and {floor}, taking the senders' power as {laws.tx_power_dbm:g} dBm "
            f"(--tx-power); use it with `relayplan plan --environment {save_environment}`"
        )
        if laws.passing_dbm is None:
            note(caution(NO_FLOOR))
    if result is not None and not result.holds:
        raise typer.Exit(1)


def _is_plan(path: Path) -> bool:
    from planner.model.planfile import FORMAT

    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(200)
