"""relayplan plan"""

from typing import Annotated

import typer

from planner.cli import plan_options as need
from planner.cli import site_options as given
from planner.cli.groups import with_groups
from planner.cli.output import JsonOption, note, say, say_json, typed
from planner.cli.progress import watched
from planner.cli.summary import summary_document, summary_lines
from planner.cli.surroundings_options import Surroundings
from planner.model import InputError
from planner.model.files import check_writable, refuse_overwrite
from planner.model.text import Caution

_NETWORK = "Network"


@with_groups
def command(
    site_path: given.SiteArgument,
    output: need.OutputOption,
    k: Annotated[
        int,
        typer.Option(
            "-k",
            metavar="N",
            help="Disjoint paths: any N-1 nodes may fail.",
            rich_help_panel=need.REQUIREMENT,
        ),
    ] = 2,
    *,
    needs: need.Needs,
    odds: need.OddsOption = None,
    relay_range_m: given.RelayRangeOption = None,
    relay_device: given.RelayDeviceOption = None,
    relay_height_m: given.RelayHeightOption = None,
    radios: given.Radios,
    site_file: given.SiteFile,
    ground_files: given.GroundFiles,
    surroundings: Surroundings,
    network: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Plans with one name are one network. Default: by the site's sensors.",
            rich_help_panel=_NETWORK,
        ),
    ] = None,
    pan: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="The PAN id, such as 0xABCD. Default: from the network.",
            rich_help_panel=_NETWORK,
        ),
    ] = None,
    filter_frames: Annotated[
        bool,
        typer.Option(
            "--filter-frames",
            help="Motes drop frames from nodes outside their tables.",
            rich_help_panel=_NETWORK,
        ),
    ] = False,
    algorithm: need.AlgorithmOption = need.Algorithm.SEARCH,
    spanning: Annotated[
        str,
        typer.Option(
            metavar="METHOD",
            help="The paper's subgraph step: contribution (Algorithm 4), lightest-first or exact.",
            rich_help_panel=need.SEARCH,
        ),
    ] = "auto",
    seed: need.SeedOption = 0,
    time_limit: need.TimeLimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Place relays and compute every node's neighbour table.

    Ctrl-C ends the search and writes the best plan so far.

    Example: `relayplan plan sensors.csv --range 120 -k 2 -o plan.json`
    """
    import planner
    from planner.workflows.replacing import write_over

    refuse_overwrite(output, site_path, *ground_files.paths, *surroundings.paths)
    check_writable(output)
    site = site_file.read(site_path)
    ground = surroundings.read(site, ground_files.read(site))
    notes: list[str] = []
    with watched() as watch:
        plan = planner.plan(
            site,
            k,
            **needs.arguments(),
            **vars(radios),
            odds=odds,
            ground=ground,
            relay_range_m=relay_range_m,
            relay_device=relay_device,
            relay_height_m=relay_height_m,
            network=network,
            replaces=output,
            pan_id=_pan_id(pan),
            filter_frames=filter_frames,
            algorithm=algorithm.value,
            spanning=spanning,
            seed=seed,
            time_limit_s=time_limit,
            progress=watch.show,
            stop=watch.interrupted,
            note=lambda line: note(line) if isinstance(line, Caution) else notes.append(line),
        )
        plan = write_over(output, plan, note)
    if as_json:
        say_json(summary_document(plan) | {"notes": notes})
        return
    for line in (*summary_lines(plan), *notes):
        say(line)
    say(f"wrote {output}; next: relayplan export {typed(str(output))} -o DIR")


def _pan_id(text: str | None) -> int | None:
    try:
        return None if text is None else int(text, 0)
    except ValueError:
        raise InputError(f"--pan takes a number, such as 43981 or 0xABCD, not {text!r}") from None
