"""Proven lower bounds on the number of relays."""

from dataclasses import replace

from planner.graph.adjacency import build_graph
from planner.placement.bound.discs import disc_bound
from planner.placement.bound.gaps import gap_bound
from planner.placement.bound.packing import moat_bound
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.radio.links import CROWD, largest_crowd


def lower_bound(problem: Problem, known_count: int, control: Control) -> int:
    """No plan adds fewer relays. `known_count`, the size of some valid plan, only saves work."""
    if known_count == 0:
        return 0
    if problem.requirement.limits_hops and largest_crowd(problem.nodes) > CROWD:
        # A crowd's sampled links keep its cuts but not its hop counts, so only the cuts prove anything.
        problem = replace(
            problem, requirement=replace(problem.requirement, max_hops=None, max_hops_after_failure=None)
        )
    if problem.holds_on(build_graph(len(problem.link_model), problem.fixed_arcs)):
        return 0
    moats = moat_bound(problem, known_count, control)
    if moats >= known_count:
        return moats
    return max(1, moats, gap_bound(problem, disc_bound(problem, known_count, control, moats)))
