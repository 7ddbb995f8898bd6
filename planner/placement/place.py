"""From a plan without relays or tables to a whole one: the search, then the odds, then the tables."""

from dataclasses import replace

import numpy as np

from planner.checks.odds import error_for
from planner.model import Plan
from planner.placement.assemble import assemble
from planner.placement.compile_ahead import compile_ahead
from planner.placement.control import Control
from planner.placement.odds.moves import Placement
from planner.placement.odds.target import polished, reaching, strengthened
from planner.placement.problem import Problem
from planner.placement.solve import solve_by_search
from planner.placement.tables import Tables

_SEARCH_SHARE = 0.4  # of a time limit, where odds must be reached as well


def place(base: Plan, seed: int, control: Control, old: Tables | None = None) -> Plan:
    """`old` tables are kept as far as they can be."""
    if not control.interrupted():
        compile_ahead()
    problem, target, rng = Problem.of(base), base.requirement.min_odds, np.random.default_rng(seed)
    first = control
    if target and control.time_limit_s:
        first = replace(control, time_limit_s=_SEARCH_SHARE * control.time_limit_s)
    found = solve_by_search(problem, seed, first, None if old is None else old.arcs)
    placed = Placement(problem, found.relays_m, found.links, old)
    if target and old is not None:
        # The draws alone must not send anyone out with another relay.
        plan = assemble(base, problem, found, old)
        if (plan.odds or 0) >= target - 2 * error_for(target):
            return plan
    control.report("raising the odds")
    paths = problem.link_model.paths
    if target:
        placed = reaching(placed, target, control, rng)
    elif paths is None or paths.is_flat_earth:  # else they are settled, with room for an installer to miss
        placed = polished(placed, control, rng)
    while True:
        plan = assemble(base, problem, replace(found, relays_m=placed.relays_m, links=placed.links), old)
        if not target or (plan.odds or 0) >= target:  # by draws that the search never saw
            return plan
        placed = strengthened(placed, target, rng)
