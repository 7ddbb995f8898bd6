"""The data that every other package passes around. It imports none of them."""

from planner.model.errors import InputError, NoPlanError, RelayplanError
from planner.model.plan import ALLOWANCE_M, Evidence, MeasuredLink, Plan, PlanNode, Requirement, Risk
from planner.model.planfile import read_plan, write_plan
from planner.model.radio import Environment, Network, RelayKind
from planner.model.site import Ground, Mount, Node, Shape, Site

__all__ = [
    "ALLOWANCE_M",
    "Environment",
    "Evidence",
    "Ground",
    "InputError",
    "MeasuredLink",
    "Mount",
    "Network",
    "NoPlanError",
    "Node",
    "Plan",
    "PlanNode",
    "RelayKind",
    "RelayplanError",
    "Requirement",
    "Risk",
    "Shape",
    "Site",
    "read_plan",
    "write_plan",
]
