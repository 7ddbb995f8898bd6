"""What `repair` and `update` say about the work that a new plan brings."""

from dataclasses import asdict

from planner.cli.output import say, say_table
from planner.model import Plan, PlanNode
from planner.model.text import counted, listed


def visits_document(old: Plan, new: Plan) -> dict[str, object]:
    changed = sorted((visit.id for visit in new.visits if visit.id in old.index), key=new.index.__getitem__)
    return {"changed": changed, "visits": [asdict(visit) for visit in new.visits]}


def say_new_relays(plan: Plan) -> None:
    rows = [(n.id, spot(n), n.mount or f"{n.stray_m or 0:.2f} m") for n in plan.added_relays]
    if rows:
        say_table(("mount relay", "at", "on" if plan.ground.mounts else "within"), rows)


def say_visits(plan: Plan) -> None:
    if not plan.visits:
        say("no mote needs a new config")
    for needed, why in (
        (True, "to restore the guarantee"),
        (False, "to improve the network, when it suits you"),
    ):
        if ids := [visit.id for visit in plan.visits if visit.needed == needed]:
            say(f"push {counted(len(ids), 'mote')} in this order {why}: {listed(ids, 12)}")
    if risky := [visit.id for visit in plan.visits if not visit.safe]:
        say(f"after {listed(risky, 12)}, go straight on: the network is weaker until the next visits")


def spot(node: PlanNode) -> str:
    if node.lat is not None:
        return f"{node.lat:.6f}, {node.lon:.6f}"
    return ", ".join(f"{x_m:.2f}" for x_m in node.position)
