"""`relayplan export`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from planner.cli import link_options as judging
from planner.cli.output import JsonOption, PlanArgument, note, say, say_json, warn
from planner.model import InputError, read_plan
from planner.model.text import counted

_FORMATS = (
    "For motes: blob, riot, contiki-ng, contiki. For people: html, png, csv, geojson, kml, gpx, graphml. "
    "For simulators: cooja, zep. Repeatable. Default: all that apply."
)


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


def command(
    plan_path: PlanArgument,
    output: Annotated[Path, _option("DIR", "The folder to write.", "-o", "--output")],
    formats: Annotated[list[str] | None, _option("NAME", _FORMATS, "--format")] = None,
    links: Annotated[
        Path | None, _option("FILE", "Measured links, to show on the map and give to the simulators.")
    ] = None,
    min_pdr: judging.MinPdrOption = judging.MIN_PDR,
    channel: judging.ChannelOption = None,
    all_channels: judging.AllChannelsOption = False,
    sheet: judging.SheetOption = None,
    missing_rows: judging.MissingRowsOption = None,
    floor_plan: Annotated[Path | None, _option("IMAGE", "A PNG or JPEG to draw under the map.")] = None,
    floor_plan_extent: Annotated[
        str | None,
        _option("L,B,R,T", "The picture's left, bottom, right and top edges, in the site's coordinates."),
    ] = None,
    cooja_template: Annotated[
        Path | None, _option("CSC", "A simulation of yours, whose mote types the export takes.")
    ] = None,
    inventory: Annotated[
        Path | None, _option("FILE", "Which mote is which node. Default: the one beside the plan.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Export a plan that fails `verify`.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write the motes' configs, a map, an installation sheet, waypoints and simulator files.

    Example: `relayplan export plan.json -o out`, then open out/map.html

    After a survey: `relayplan export plan.json -o out --format html --links links.csv`
    """
    import planner
    from planner.exporters import export
    from planner.motes.inventory import known_euis

    channels = judging.chosen_channels(channel, all_channels)
    if links is None and (channels or sheet is not None or missing_rows):
        raise InputError(
            "--channel, --all-channels, --sheet and --missing-rows are about measurements; add --links"
        )
    plan = read_plan(plan_path)
    if inventory is not None and not inventory.exists():
        raise InputError("there is no such inventory; check the path", inventory)
    validation = None
    if links is not None:
        validation = planner.validate(
            plan,
            planner.read_links(links, sheet=sheet, missing_rows=missing_rows),
            min_pdr,
            channels=channels,
        )
        for line in validation.notes:
            note(line)
    paths = export(
        plan,
        output,
        formats or None,
        validation=validation,
        floor_plan=floor_plan,
        floor_plan_extent=None if floor_plan_extent is None else _numbers(floor_plan_extent),
        cooja_template=cooja_template,
        euis=known_euis(plan_path, plan, inventory),
        force=force,
        warn=warn,
    )
    if as_json:
        say_json({"folder": str(output), "files": [path.relative_to(output).as_posix() for path in paths]})
        return
    tops = sorted({path.relative_to(output).parts[0] for path in paths})
    names = ", ".join(f"{name}/" if (output / name).is_dir() else name for name in tops)
    say(f"wrote {counted(len(paths), 'file')} in {output}: {names}")
    if "map.html" in tops:
        say(f"next: open {output / 'map.html'}")


def _numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--floor-plan-extent takes four numbers, as in 0,0,40.5,31, not {text!r}") from None
