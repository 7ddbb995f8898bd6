"""The order of one network's plans.

A blob names the plan and the revision that first gave its node that config, and not the latest. So a
node whose config stays the same keeps its blob, byte for byte.
"""

from dataclasses import replace

from planner.config.blob import changed_nodes
from planner.model import Plan, PlanNode

_TABLE = ("sends_to", "hears", "spare")


def succeeding(old: Plan, new: Plan) -> Plan:
    """`new` as the next revision of `old`."""
    new = replace(new, nodes=tuple(_in_old_order(old, node) for node in new.nodes))
    changed, revision = set(changed_nodes(old, new)), old.revision + 1

    def marked(node: PlanNode) -> PlanNode:
        if node.id in changed:
            return replace(node, since_plan=None, since_revision=revision)
        before = old.node(node.id)
        since_plan = old.id if before.since_plan is None else before.since_plan
        return replace(node, since_plan=since_plan, since_revision=before.since_revision)

    return replace(new, revision=revision, nodes=tuple(map(marked, new.nodes)))


def replacing(old: Plan, new: Plan) -> Plan:
    """Like `succeeding`, but planning the same again gives the same plan, with the same revision."""
    if old.index.keys() != new.index.keys() or changed_nodes(old, new):
        return succeeding(old, new)
    nodes = (
        replace(_in_old_order(old, node), since_plan=before.since_plan, since_revision=before.since_revision)
        for node in new.nodes
        for before in [old.node(node.id)]
    )
    same = replace(new, revision=max(old.revision, new.revision), nodes=tuple(nodes))
    return same if same.id == old.id else succeeding(old, new)


def later_than(plan: Plan, revision: int) -> Plan:
    """The plan with a higher revision than this, in the configs that it does not take from earlier plans."""
    if plan.revision > revision:
        return plan
    nodes = (replace(n, since_revision=revision + 1) if n.since_plan is None else n for n in plan.nodes)
    return replace(plan, revision=revision + 1, nodes=tuple(nodes))


def _in_old_order(old: Plan, node: PlanNode) -> PlanNode:
    """A table with the same entries keeps its order."""
    if node.id in old.index:
        before = old.node(node.id)
        if all(set(getattr(before, part)) == set(getattr(node, part)) for part in _TABLE):
            return replace(node, **{part: getattr(before, part) for part in _TABLE})
    return node
