"""relayplan update"""

from typing import Annotated

import typer

from planner.cli import plan_options as need
from planner.cli import site_options as given
from planner.cli.changes import say_new_relays, say_visits, visits_document
from planner.cli.groups import with_groups
from planner.cli.output import JsonOption, PlanArgument, note, say, say_json, typed
from planner.cli.progress import watched
from planner.cli.summary import summary_document, summary_lines
from planner.model import Plan, read_plan
from planner.model.files import check_writable, refuse_overwrite
from planner.model.text import counted, listed


@with_groups
def command(
    plan_path: PlanArgument,
    site_path: given.SiteArgument,
    output: need.OutputOption,
    range_m: Annotated[
        float | None,
        typer.Option("--range", metavar="M", help="For new rows. Default: as the plan's sensors."),
    ] = None,
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The mote of new rows.")] = None,
    *,
    site_file: given.SiteFile,
    seed: need.SeedOption = 0,
    time_limit: need.TimeLimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Follow changes to a mounted site, and touch only the motes that must change.

    New rows join, missing sensors retire, and a known id may move. Give a relay a row to record where it
    was really mounted.

    Example: `relayplan update plan.json sensors.csv -o plan.json`
    """
    import planner
    from planner.workflows.replacing import write_over

    refuse_overwrite(output, site_path)
    check_writable(output)
    old, site = read_plan(plan_path), site_file.read(site_path)
    with watched() as watch:
        new = planner.update(
            old,
            site,
            range_m=range_m,
            device=device,
            seed=seed,
            time_limit_s=time_limit,
            progress=watch.show,
            stop=watch.interrupted,
            note=note,
        )
        new = write_over(output, new, note)
    changes = _changes(old, new)
    if as_json:
        say_json(summary_document(new) | changes | visits_document(old, new))
        return
    said = [f"{what} {listed(ids, 10)}" for what, ids in changes.items() if ids]
    say("; ".join(said) or "no node joined, retired or moved")
    for line in summary_lines(new):
        say(line)
    if stretched := {frozenset(link) for link in new.evidence.stretched}:
        say(f"a node that is off its spot uses up some of the --margin on {counted(len(stretched), 'link')}")
    say_new_relays(new)
    say_visits(new)
    say(f"wrote {output}" + (f"; next: relayplan push {typed(str(output))}" if new.visits else ""))


def _changes(old: Plan, new: Plan) -> dict[str, list[str]]:
    return {
        "joined": [node.id for node in new.nodes if node.id not in old.index and not node.added],
        "retired": [node.id for node in old.nodes if node.id not in new.index],
        "moved": [n.id for n in new.nodes if n.id in old.index and n.position != old.node(n.id).position],
    }
