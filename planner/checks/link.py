"""`link`: what the link model says of one link."""

from dataclasses import dataclass
from typing import Literal

from planner.graph.arrays import pairs
from planner.model import InputError, MeasuredLink, Plan
from planner.radio.links import link_model_of


@dataclass(frozen=True)
class LinkReport:
    """One direction of a link. `margin_db` is as measured, or else the law's, or None behind an obstacle.

    `probability` is the chance that it works once mounted, and 1 or 0 where it was `measured`. `counts` says
    whether it may carry the guarantee, and `fault` why not. `table` is how the two motes list it.
    """

    src: str
    dst: str
    distance_m: float
    loss_db: float
    margin_db: float | None
    probability: float
    slack_m: float
    counts: bool
    fault: str | None
    table: Literal["link", "spare"] | None
    measured: MeasuredLink | None


def link(plan: Plan, src: str, dst: str) -> LinkReport:
    """The link from one node to another, whether or not the tables list it."""
    ends = plan.node(src).id, plan.node(dst).id
    if src == dst:
        raise InputError(f"both ends are {src!r}; name two different nodes")
    model, arc = link_model_of(plan), pairs([plan.index[end] for end in ends])
    fault = None
    if not model.carries(arc)[0]:
        fault = model.faults(arc)[0]
    elif len(model.usable(arc)) == 0:
        fault = f"has a way back that {model.faults(arc[:, ::-1])[0]}"
    measured = next((each for each in plan.evidence.links if (each.src, each.dst) == ends), None)
    margin_db = None if model.blocked(arc)[0] else round(float(model.predicted_margin_db(arc)[0]), 2)
    if measured and measured.rssi_dbm is not None and plan.evidence.calibration:
        margin_db = round(measured.rssi_dbm - plan.evidence.calibration.floor_dbm, 2)
    return LinkReport(
        src,
        dst,
        distance_m=round(float(model.lengths_m(arc)[0]), 3),
        loss_db=round(float(model.loss_db(arc)[0]), 2),
        margin_db=margin_db,
        probability=round(float(model.probability(arc)[0]), 4),
        slack_m=round(float(model.slack_m(arc)[0]), 3),
        counts=fault is None,
        fault=fault,
        table="link" if ends in plan.table_links() else "spare" if ends in plan.spare_links() else None,
        measured=measured,
    )
