"""relayplan verify"""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated

import typer

from planner.cli.output import JsonOption, PlanArgument, say, say_json
from planner.cli.progress import compile_notice
from planner.cli.summary import guarantee
from planner.model import Plan, read_plan
from planner.model.text import counted, listed

_MOST_PROBLEMS = 20


def command(
    plan_path: PlanArgument,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="ID,ID", help="Ask whether the others stay connected once these die."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Recheck a plan from its positions and tables alone.

    Example: `relayplan verify plan.json --without R1,barn`
    """
    import planner

    plan = read_plan(plan_path)
    dead = split_ids(plan, without or ())
    with compile_notice():
        verdict = planner.verify(plan, dead)
    if as_json:
        say_json(asdict(verdict))
    elif not verdict.holds:
        say(f"fails without {listed(dead)}:" if dead else "fails:")
        for problem in verdict.problems[:_MOST_PROBLEMS]:
            say(f"  {problem}")
        if len(verdict.problems) > _MOST_PROBLEMS:
            say(f"  and {len(verdict.problems) - _MOST_PROBLEMS:,} more; --json lists them all")
        if verdict.cut_off:
            say(f"cut off from the rest: {listed(verdict.cut_off)}")
    elif dead:
        paths = counted(verdict.paths, "disjoint path")
        say(f"holds without {listed(dead)}: the others are still connected, by {paths} or more")
        gateways = {node.id for node in plan.nodes if node.role == "gateway"}
        if gateways and gateways <= set(dead):
            say("but no gateway is left")
        if verdict.cut:
            say(f"weakest point now: {verdict.cut}")
    else:
        say(f"holds: {guarantee(plan)}")
    for line in () if as_json else verdict.unchecked:
        say(line)
    if not verdict.holds:
        raise typer.Exit(1)


def split_ids(plan: Plan, values: Iterable[str]) -> list[str]:
    """Commas part ids, unless the whole value is one; spaces around an id do not count."""
    whole = map(plan.spelled, values)
    parts = (part for value in whole for part in ([value] if value in plan.index else value.split(",")))
    ids = (part if part in plan.index else plan.spelled(part.strip()) for part in parts if part.strip())
    return list(dict.fromkeys(ids))
