"""`link`: what the link model says of one link."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from planner.graph.arrays import pairs
from planner.model import InputError, MeasuredLink, Plan
from planner.radio.links import link_model_of
from planner.radio.margins import wanted_margin_db

if TYPE_CHECKING:
    from planner.radio.paths.view import CrossedWall, Profile

_PROFILE_STEPS = 64


@dataclass(frozen=True)
class LinkReport:
    """One direction of a link. `margin_db` is as measured, or else the law's, or None behind an obstacle.

    `probability` is the chance that it works once mounted, and 1 or 0 where it was `measured`. `counts` says
    whether it may carry the guarantee, and `fault` why not. `table` is how the two motes list it.
    `losses_db` are the parts of `loss_db` that are not zero. The radios can bear `allowed_loss_db`, and the
    guarantee wants `wanted_margin_db` of that to spare.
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
    allowed_loss_db: float
    losses_db: dict[str, float]
    wanted_margin_db: float
    profile: "Profile | None"
    walls: "tuple[CrossedWall, ...]"


def link(plan: Plan, src: str, dst: str) -> LinkReport:
    """The link from one node to another, whether or not the tables list it."""
    ends = plan.node(src).id, plan.node(dst).id
    if ends[0] == ends[1]:
        raise InputError(f"both ends are {ends[0]!r}; name two different nodes")
    model, arc = link_model_of(plan), pairs([plan.index[end] for end in ends])
    fault, profile, walls = None, None, tuple["CrossedWall", ...]()
    if model.paths:
        from planner.radio.paths.view import profile_of, walls_of

        if math.isinf(model.path_db(arc)[0]):
            model.paths.require_ground()
            raise InputError(f"the elevation model has no height somewhere between {src!r} and {dst!r}")
        profile = profile_of(model.paths, model.antennas, arc[0, 0], arc[0, 1], _PROFILE_STEPS)
        walls = walls_of(model.paths, model.antennas, arc[0, 0], arc[0, 1])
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
        allowed_loss_db=round(float(model.predicted_margin_db(arc)[0] + model.loss_db(arc)[0]), 2),
        losses_db={name: round(float(db[0]), 2) for name, db in model.losses_db(arc).items() if db[0]},
        wanted_margin_db=round(wanted_margin_db(plan), 2),
        profile=profile,
        walls=walls,
    )
