"""`update`: a mounted network follows its site file, and as few motes as possible change."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

from planner.checks.depth import depth_cautions
from planner.config.next_hops import without_short_cuts
from planner.graph.arrays import pairs
from planner.model import NoPlanError, Plan, Site
from planner.model.files import StrPath
from planner.placement.control import Control, Progress
from planner.placement.place import place
from planner.placement.tables import tables_of
from planner.radio.equipment import Radios
from planner.radio.links import link_model_of
from planner.workflows.evidence import without
from planner.workflows.planning import check_effort
from planner.workflows.repair import following
from planner.workflows.site_changes import changes_of

_NUDGE = 0.1  # of a node's range: within this it is a little off its spot, and beyond it elsewhere
_INDOOR_SCALE_M, _TERRAIN_SCALE_M = 10.0, 200.0  # stand in for the range, where a few steps change the path


def update(
    plan: Plan,
    site: Site,
    *,
    range_m: float | None = None,
    device: StrPath | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    note: Callable[[str], None] | None = None,
) -> Plan:
    """The plan for the site as it is now: new rows join, missing sensors retire, and known ids may move.

    Relays need no row. The network, the addresses, the options, the ground and the evidence are kept.
    `range_m` and `device` serve new rows that give neither. `added_relays` are the new relays alone.
    """
    check_effort(seed, time_limit_s)
    changes = changes_of(plan, site, Radios(range_m=range_m, device=device), note or (lambda _: None))
    base = without(replace(plan, nodes=(*changes.nodes, *map(plan.node, changes.retired))), changes.retired)
    base = replace(_with_evidence(plan, base), algorithm="update")
    if base.requirement.limits_hops and not any(node.role == "gateway" for node in base.nodes):
        raise NoPlanError("the site has no gateway left, and the plan limits the hops to one")
    found = place(base, seed, Control(time_limit_s, progress, stop), tables_of(plan, base))
    if note:
        for line in depth_cautions(found):
            note(line)
    return following(plan, without_short_cuts(plan, found))


def _with_evidence(plan: Plan, base: Plan) -> Plan:
    """What was measured of a node holds only near where it stood. There, its links may use their margin."""
    scale_m = _INDOOR_SCALE_M if plan.ground.walls else _TERRAIN_SCALE_M if plan.ground.sources else math.inf
    shifts = {
        node.id: math.dist(node.position, plan.node(node.id).position) / min(node.range_m, scale_m)
        for node in base.nodes
        if node.id in plan.index
    }
    stayed = {node_id for node_id, shift in shifts.items() if shift <= _NUDGE}
    old, learned = base.evidence, base.evidence.calibration
    near = [link for link in plan.table_links() if stayed.issuperset(link)]
    arcs = pairs([(base.index[src], base.index[dst]) for src, dst in near])
    beyond = ~link_model_of(replace(base, evidence=replace(old, stretched=()))).in_reach(arcs)
    evidence = replace(
        old,
        links=tuple(link for link in old.links if stayed.issuperset((link.src, link.dst))),
        dead=tuple(node_id for node_id in old.dead if node_id not in base.index),
        removed=tuple(node_id for node_id in old.removed if node_id not in base.index),
        calibration=learned and replace(learned, nodes=tuple(n for n in learned.nodes if n.id in stayed)),
        stretched=tuple(
            link
            for link in compress(near, beyond)
            if link in old.stretched or any(shifts[end] for end in link)
        ),
    )
    nodes = tuple(node if node.id in stayed else replace(node, mount=None) for node in base.nodes)
    return replace(base, nodes=nodes, evidence=evidence)
