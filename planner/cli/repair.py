"""relayplan repair"""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import link_options as judging
from planner.cli import plan_options as need
from planner.cli.changes import say_new_relays, say_visits, spot, visits_document
from planner.cli.output import JsonOption, PlanArgument, note, say, say_json, say_table, typed
from planner.cli.progress import watched
from planner.cli.summary import summary_document, summary_lines
from planner.cli.verify import split_ids
from planner.model import InputError, Plan, PlanNode, read_plan
from planner.model.files import check_writable, refuse_overwrite
from planner.model.radio import DEFAULT_FADE_MARGIN_DB
from planner.model.text import counted, listed


def command(
    plan_path: PlanArgument,
    output: need.OutputOption,
    links: Annotated[
        Path | None, typer.Argument(metavar="LINKS", help="A links file or a K7 trace; optional with --dead.")
    ] = None,
    dead: Annotated[
        list[str] | None, typer.Option(metavar="ID,ID", help="Nodes that are gone for good.")
    ] = None,
    trim: Annotated[
        bool, typer.Option("--trim", help="Also take down the relays that measured links make needless.")
    ] = False,
    fade_margin: Annotated[
        float | None,
        typer.Option(
            metavar="DB",
            help=f"How far above the floor a trim keeps its links. Default: {DEFAULT_FADE_MARGIN_DB:g}.",
        ),
    ] = None,
    pin: Annotated[
        list[str] | None, typer.Option(metavar="ID,ID", help="Relays that a trim must keep.")
    ] = None,
    min_pdr: judging.MinPdrOption = judging.MIN_PDR,
    channel: judging.ChannelOption = None,
    all_channels: judging.AllChannelsOption = False,
    sheet: judging.SheetOption = None,
    missing_rows: judging.MissingRowsOption = None,
    seed: need.SeedOption = 0,
    time_limit: need.TimeLimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Mend a mounted network: drop failed links, use good ones, and add relays where needed.

    Every node that stays keeps its place and its address.

    Example: `relayplan repair plan.json links.csv --dead R4 -o repaired.json`
    """
    import planner
    from planner.workflows.repair import check_tells_something
    from planner.workflows.replacing import write_over

    if links is None and not dead and not trim:
        raise InputError("name a links file, or --dead nodes, or both")
    channels = judging.chosen_channels(channel, all_channels)
    refuse_overwrite(output, links)
    check_writable(output)
    old = read_plan(plan_path)
    gone = split_ids(old, dead or ())
    with watched() as watch:
        found = None
        if links is not None:
            measured = planner.read_links(links, sheet=sheet, missing_rows=missing_rows)
            found = planner.validate(old, measured, min_pdr, channels=channels)
            for line in found.notes:
                note(line)
            check_tells_something(found, gone, links)
        new = planner.repair(
            old,
            found,
            dead=gone,
            trim=trim,
            fade_margin_db=fade_margin,
            pinned=split_ids(old, pin or ()),
            seed=seed,
            time_limit_s=time_limit,
            progress=watch.show,
            stop=watch.interrupted,
            note=note,
        )
        new = write_over(output, new, note)
    removed = new.evidence.removed[len(old.evidence.removed) :]
    if as_json:
        margin = {"fade_margin_db": new.evidence.fade_margin_db if trim else None}
        say_json(
            summary_document(new) | visits_document(old, new) | {"dead": gone, "removed": removed} | margin
        )
    else:
        _report(old, new, [old.node(node_id) for node_id in removed] if trim else None)
        say(f"wrote {output}; next: relayplan push {typed(str(output))}, then survey again")


def _report(old: Plan, new: Plan, removed: list[PlanNode] | None) -> None:
    for line in summary_lines(new):
        say(line)
    if removed is not None:
        _report_trim(new, removed)
    failed = {(link.src, link.dst) for link in new.evidence.links if not link.good}
    if dropped := [f"{src} -> {dst}" for src, dst in old.table_links() if (src, dst) in failed]:
        say(f"dropped {counted(len(dropped), 'failed link')}: {listed(dropped, 10)}")
    if shorter := [n.id for n in new.nodes if n.id in old.index and n.range_m < old.node(n.id).range_m]:
        say(f"the survey shortened the range of {listed(shorter, 10)}")
    if new.relay.range_m < old.relay.range_m:
        say(f"new relays are trusted to {new.relay.range_m:g} m, not {old.relay.range_m:g} m")
    say_new_relays(new)
    say_visits(new)


def _report_trim(new: Plan, removed: list[PlanNode]) -> None:
    staying = sum(node.role == "relay" and not node.added for node in new.nodes)
    kept = f"keeping a fade margin of {new.evidence.fade_margin_db:g} dB (--fade-margin)"
    if learned := new.evidence.calibration:
        known = "measured" if learned.floor_measured else "assumed"
        kept += f" above the {known} floor of {learned.floor_dbm:g} dBm"
    say(f"{counted(len(removed), 'relay')} to take down and {staying:,} to stay, {kept}")
    if removed:
        rows = [(node.id, spot(node) + (f" (on {node.mount})" if node.mount else "")) for node in removed]
        say_table(("take down, after the push", "at"), rows)
