"""relayplan link"""

from dataclasses import asdict
from typing import Annotated

import typer

from planner.cli.output import JsonOption, PlanArgument, say, say_json
from planner.model import read_plan
from planner.model.text import percent
from planner.radio.environments import assumed_law

_TABLES = {"link": "in both tables", "spare": "a spare in both tables", None: "not in the tables"}


def command(
    plan_path: PlanArgument,
    src: Annotated[str, typer.Argument(metavar="FROM", help="The sender's id.")],
    dst: Annotated[str, typer.Argument(metavar="TO", help="The receiver's id.")],
    as_json: JsonOption = False,
) -> None:
    """Explain one link: its length, path loss, link margin and chance of working.

    Example: `relayplan link plan.json well-3 R2`
    """
    import planner

    plan = read_plan(plan_path)
    found = planner.link(plan, src, dst)
    if as_json:
        say_json(asdict(found))
        return
    if found.measured:
        verdict = "passed" if found.measured.good else "failed"
        heard = "" if found.measured.rssi_dbm is None else f" at {found.measured.rssi_dbm:.0f} dBm"
        say(f"{src} -> {dst} {verdict} its survey, with a PDR of {100 * found.measured.pdr:g}%{heard}")
    else:
        say(f"{src} -> {dst}: the chance that it works once mounted is {percent(found.probability)}")
    margin = "" if found.margin_db is None else f", link margin {found.margin_db:.1f} dB"
    say(f"length {found.distance_m:.1f} m, path loss {found.loss_db:.1f} dB{margin}")
    counts = (
        "good enough for the guarantee" if found.counts else f"outside the guarantee, since it {found.fault}"
    )
    say(f"it is {_TABLES[found.table]}, and {counts}")
    say(f"this assumes {assumed_law(plan)}")
