"""Plan, configure and check fault-tolerant wireless sensor networks.

The names here are the public API, which docs/api.md describes; the subpackages may change.
"""

import importlib
from typing import TYPE_CHECKING

from planner.model import (
    Environment,
    Ground,
    InputError,
    Mount,
    Node,
    NoPlanError,
    Plan,
    PlanNode,
    RelayplanError,
    Requirement,
    Shape,
    Site,
    read_plan,
    write_plan,
)

if TYPE_CHECKING:
    from planner.checks.cuts import Cut, disjoint_paths
    from planner.checks.link import link
    from planner.checks.measured import Validation
    from planner.checks.verify import Verdict, verify
    from planner.exporters import export
    from planner.inputs.links.reading import read_links
    from planner.inputs.sites import read_ground, read_site
    from planner.inputs.surroundings.reader import read_surroundings
    from planner.placement.control import Progress
    from planner.workflows.examine import pull, scan
    from planner.workflows.planning import plan
    from planner.workflows.push import push
    from planner.workflows.repair import repair
    from planner.workflows.simulate import simulate
    from planner.workflows.status import status
    from planner.workflows.survey import survey
    from planner.workflows.sweep.what_if import sweep
    from planner.workflows.update import update
    from planner.workflows.validate import validate

# Imported on first use, so that the serial commands and --help load neither numba nor scipy.
_HOMES = {
    "Cut": "checks.cuts",
    "Progress": "placement.control",
    "Validation": "checks.measured",
    "Verdict": "checks.verify",
    "disjoint_paths": "checks.cuts",
    "export": "exporters",
    "link": "checks.link",
    "plan": "workflows.planning",
    "pull": "workflows.examine",
    "push": "workflows.push",
    "read_ground": "inputs.sites",
    "read_links": "inputs.links.reading",
    "read_site": "inputs.sites",
    "read_surroundings": "inputs.surroundings.reader",
    "repair": "workflows.repair",
    "scan": "workflows.examine",
    "simulate": "workflows.simulate",
    "status": "workflows.status",
    "survey": "workflows.survey",
    "sweep": "workflows.sweep.what_if",
    "update": "workflows.update",
    "validate": "workflows.validate",
    "verify": "checks.verify",
}

__all__ = [
    "Cut",
    "Environment",
    "Ground",
    "InputError",
    "Mount",
    "NoPlanError",
    "Node",
    "Plan",
    "PlanNode",
    "Progress",
    "RelayplanError",
    "Requirement",
    "Shape",
    "Site",
    "Validation",
    "Verdict",
    "disjoint_paths",
    "export",
    "link",
    "plan",
    "pull",
    "push",
    "read_ground",
    "read_links",
    "read_plan",
    "read_site",
    "read_surroundings",
    "repair",
    "scan",
    "simulate",
    "status",
    "survey",
    "sweep",
    "update",
    "validate",
    "verify",
    "write_plan",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'planner' has no attribute {name!r}")
        return getattr(importlib.import_module(f"planner.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
