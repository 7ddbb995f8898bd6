"""The data that every other package passes around. It imports none of them."""

from planner.model.errors import InputError, NoPlanError, RelayplanError
from planner.model.plan import ALLOWANCE_M, Evidence, MeasuredLink, Plan, PlanNode, Requirement, Risk, Visit
from planner.model.planfile import read_plan, write_plan
from planner.model.radio import Calibration, Environment, Network, NodeOffset, RelayKind
from planner.model.site import Ground, Mount, Node, Shape, Site

__all__ = [
    "ALLOWANCE_M",
    "Calibration",
    "Environment",
    "Evidence",
    "Ground",
    "InputError",
    "MeasuredLink",
    "Mount",
    "Network",
    "NoPlanError",
    "Node",
    "NodeOffset",
    "Plan",
    "PlanNode",
    "RelayKind",
    "RelayplanError",
    "Requirement",
    "Risk",
    "Shape",
    "Site",
    "Visit",
    "read_plan",
    "write_plan",
]
