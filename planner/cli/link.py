"""relayplan link"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli.output import JsonOption, PlanArgument, say, say_json
from planner.cli.profile_text import profile_lines
from planner.model import read_plan
from planner.model.text import percent
from planner.radio.environments import assumed_law

if TYPE_CHECKING:
    from planner.checks.link import LinkReport

_TABLES = {"link": "in both tables", "spare": "a spare in both tables", None: "not in the tables"}


def command(
    plan_path: PlanArgument,
    src: Annotated[str, typer.Argument(metavar="FROM", help="The sender's id.")],
    dst: Annotated[str, typer.Argument(metavar="TO", help="The receiver's id.")],
    as_json: JsonOption = False,
) -> None:
    """Explain one link: its path loss, link margin and chance of working, and its profile or walls.

    Example: `relayplan link plan.json well-3 R2`
    """
    import planner
    from planner.inputs.surroundings.sources import source_notes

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
    if found.profile or found.walls or len(found.losses_db) > 1:
        _say_path(found)
    for line in source_notes(plan):
        say(line)
    say(f"this assumes {assumed_law(plan)}")


def _say_path(found: "LinkReport") -> None:
    say(f"{found.allowed_loss_db:8.1f} dB  the loss that the radios can bear")
    for cause, loss_db in found.losses_db.items():
        say(f"{-loss_db:z8.1f} dB  {cause}")
        for wall in found.walls if cause == "walls" else ():
            say(f"{'':15}{wall.loss_db:.1f} dB at {wall.at_m:.1f} m: {wall.material}")
    left_db = found.allowed_loss_db - found.loss_db
    say(f"{left_db:8.1f} dB  link margin, of which the guarantee wants {found.wanted_margin_db:.1f} dB")
    for line in profile_lines(found.profile) if found.profile else ():
        say(line)
