"""Over bare flat earth a link's loss grows with its length alone, so the search over discs can serve."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from planner.graph.arrays import among, floats, unique_pairs
from planner.placement.problem import Problem


def as_discs(problem: Problem, generous: bool) -> Problem:
    """Discs whose links all exist; or, if `generous`, discs that hold every link. Mostly both are one."""
    model, paths = problem.link_model, problem.link_model.paths
    assert paths is not None
    to_relay_m = cache(partial(paths.flat_reach_m, paths.relay_height_m))
    heights_m, relay_m = paths.heights_m.tolist(), problem.relay_reach_m
    own_m = model.reach_m.clip(max=relay_m) if model.two_way else model.reach_m
    reach_m = floats([to_relay_m(*each) for each in zip(heights_m, own_m.tolist(), strict=True)])
    partners_m = {paths.relay_height_m, *(heights_m if generous or not model.two_way else ())}
    relay_m = (max if generous else min)(to_relay_m(height_m, relay_m) for height_m in partners_m)
    discs = replace(model, reach_m=reach_m, paths=None)
    # Between fixed nodes the true links stand in as measurements.
    true, drawn = (each.arcs(problem.k, len(model)) for each in (model, discs))
    good = unique_pairs(np.concatenate([model.good, true[~among(true, drawn)]]))
    failed = unique_pairs(np.concatenate([model.failed, drawn[~among(drawn, true)]]))
    return replace(
        problem,
        link_model=replace(discs, good=good, failed=failed),
        relay=replace(problem.relay, range_m=relay_m / (1 - problem.requirement.margin)),
    )
