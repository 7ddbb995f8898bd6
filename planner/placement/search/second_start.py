"""Searches again from a shallow first plan, where the search has ended in a deep one.

Windows cannot turn one long ring into several short ones without a relay to spare.
"""

from dataclasses import replace

import numpy as np

from planner.graph.arrays import Floats
from planner.model import InputError
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.search.candidates import Unserved
from planner.placement.search.discs.spots import Space
from planner.placement.search.discs.window import Layout
from planner.placement.search.improve import improve
from planner.placement.search.start import first_relays

_MORE_HOPS = (2, 4, 6, 10)  # than a modest depth: each search is held to one, and goes on from the last
_DEEP = 6  # hops more than a modest depth
_HOPELESS = 0.1  # so many more relays, and one, are not made up for
_WORTH = 0.045  # so many more relays may be spent on a plan that is no longer deep
_MOST_RELAYS = 200  # on a larger site two searches seldom end with the same count


def made_shallow(
    problem: Problem, space: Space, relays_m: Floats, control: Control, rng: np.random.Generator
) -> Floats:
    """A shallower plan with no more relays, or a few percent more; or else this one."""
    count, modest = len(relays_m), problem.modest_depth
    if count > _MOST_RELAYS or control.time_share() >= 1 or control.interrupted():
        return relays_m
    if "gateway" not in problem.roles or (depth := problem.depth_with(relays_m)) <= modest + _DEEP:
        return relays_m
    control.report("looking for a shallower plan")
    quiet = replace(control, progress=None)
    try:
        others_m = first_relays(replace(problem, max_depth=modest + _MORE_HOPS[0]), space, quiet, rng)
    except (Unserved, InputError):
        return relays_m
    dearer_m = relays_m
    for more in _MORE_HOPS:
        held = replace(problem, max_depth=(limit := min(modest + more, depth - 1)))
        others_m = improve(Layout.of(held, others_m), space, count, quiet, rng)
        if len(others_m) <= count:
            return others_m
        if len(others_m) <= count * (1 + _WORTH) and limit <= modest + _DEEP:
            dearer_m = others_m
        if len(others_m) > count * (1 + _HOPELESS) + 1:
            break
    return dearer_m
