"""With the count final, moves the relays so that their weakest needed links have the most slack."""

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.adjacency import components
from planner.graph.arrays import Floats, Ints, among, floats, ints, pairs, where
from planner.model import ALLOWANCE_M
from planner.placement.problem import Problem
from planner.placement.search.discs.spots import Frame, Space
from planner.placement.search.discs.springs import raise_least_slack
from planner.radio.links import LinkModel

_ROUNDING_M = 1e-3  # positions are stored to the millimetre
_LIKELY_MOVE = 0.8  # of the relay's reach: nodes further off are not watched for the separation


def maximize_slack(problem: Problem, space: Space, relays_m: Floats, links: Ints) -> Floats:
    """Relays that needed links join move together; each such group moves on its own."""
    link_model, fixed = problem.with_relays(relays_m), len(problem.link_model)
    links = links[links.max(axis=1) >= fixed]
    group = components(len(relays_m), links[links.min(axis=1) >= fixed] - fixed)
    owner = group[links.max(axis=1) - fixed]
    limits_m, positions_m = link_model.limits_m(links), link_model.positions_m.copy()
    tree = cKDTree(link_model.positions_m)
    for label in range(group.max(initial=-1) + 1):
        relays, own = fixed + where(group == label), owner == label
        if own.any():
            positions_m[relays] = _move_group(
                problem, space, positions_m, tree, relays, links[own], limits_m[own]
            )
    moved_m = _where_valid(problem, positions_m[fixed:], relays_m, links, group)
    return _where_valid(problem, np.round(moved_m, 3) + 0.0, moved_m, links, ints(range(len(relays_m))))


def _move_group(
    problem: Problem,
    space: Space,
    positions_m: Floats,
    tree: cKDTree,
    relays: Ints,
    links: Ints,
    limits_m: Floats,
) -> Floats:
    apart = pairs([])
    if problem.separation_m > 0:
        near = tree.query_ball_point(positions_m[relays], problem.separation_m + _LIKELY_MOVE * space.reach_m)
        apart = pairs(np.column_stack([relays.repeat([len(each) for each in near]), np.concatenate(near)]))
        apart = apart[(apart[:, 0] > apart[:, 1]) | ~np.isin(apart[:, 1], relays)]
    ends = np.concatenate([links, apart])
    nodes = np.concatenate([np.setdiff1d(ends, relays), relays])
    order = np.argsort(nodes)
    frame = Frame.around(space, positions_m[nodes], space.reach_m)
    springs = frame.springs(len(nodes) - len(relays), len(nodes), len(ends))
    springs.ends[:] = order[np.searchsorted(nodes[order], ends)]
    springs.limit[:] = (problem.separation_m + 2 * _ROUNDING_M * (space.reach_m > 1)) / space.reach_m
    best = frame.local(positions_m[nodes])
    raise_least_slack(
        springs, best, best.copy(), floats(limits_m / space.reach_m), np.zeros(len(links), bool)
    )
    return frame.metres(best[springs.fixed :])


def _where_valid(problem: Problem, new_m: Floats, old_m: Floats, links: Ints, group: Ints) -> Floats:
    """The new positions, but the old ones for each group whose move breaks a link or a rule."""
    fixed, new_m = len(problem.link_model), new_m.copy()
    while True:
        link_model = problem.with_relays(new_m)
        broken = links[~among(links, link_model.usable(links))]
        faulty = np.concatenate(
            [broken[broken >= fixed] - fixed, _crowded(link_model, fixed, problem.separation_m)]
        )
        faulty = np.concatenate([faulty, where(~problem.on_open_ground(new_m))])
        back = np.isin(group, group[faulty]) & (new_m != old_m).any(axis=1)
        if not back.any():
            return new_m
        new_m[back] = old_m[back]


def _crowded(link_model: LinkModel, fixed: int, separation_m: float) -> Ints:
    """The relays that stand too close to another node."""
    gaps_m = cKDTree(link_model.positions_m).query(link_model.positions_m[fixed:], 2)[0][:, 1]
    return where((gaps_m <= separation_m - ALLOWANCE_M / 2) & (separation_m > ALLOWANCE_M))


def least_slack_m(link_model: LinkModel, fixed: int, links: Ints) -> float:
    """Over the needed links at added relays."""
    return float(link_model.slack_m(links[links.max(axis=1) >= fixed]).min(initial=np.inf))


def strays_m(link_model: LinkModel, fixed: int, links: Ints) -> Floats:
    """How far each added relay may be from its position, all at once, without losing a needed link."""
    links = links[links.max(axis=1) >= fixed]
    room_m = link_model.slack_m(links) / (links >= fixed).sum(axis=1)
    if link_model.zones is not None:
        ends_m = link_model.positions_m[np.sort(links, axis=1)]
        room_m = np.minimum(room_m, link_model.zones.clearance_m(ends_m[:, 0], ends_m[:, 1]))
    least_m = np.full(len(link_model), np.inf)
    np.minimum.at(least_m, ints(links.ravel()), room_m.repeat(2))
    return floats(least_m[fixed:].clip(0))
