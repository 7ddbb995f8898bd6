"""Searches for other arrangements of the same number of relays, where the present one is tight."""

from dataclasses import replace

import numpy as np

from planner.graph.arrays import Floats, Ints, among, both_ways, distances, where
from planner.model import ALLOWANCE_M
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.search import effort
from planner.placement.search.frame import Space
from planner.placement.search.layout import Layout
from planner.placement.search.window import cut_window

_AMPLE = 0.1  # of the relay's reach
_LEAST_GAIN = 0.003
_TRIES = 3  # for each relay, with ever smaller goals


def widen(
    problem: Problem, space: Space, relays_m: Floats, links: Ints, control: Control, rng: np.random.Generator
) -> Floats:
    """Take the relay with the least slack, and ask a window around it for more; no other loses by that."""
    layout = _with_links(Layout.of(problem, relays_m), links)
    tries = np.zeros(len(relays_m), int)
    slack_m = np.full(len(layout.link_model), np.inf)
    np.minimum.at(slack_m, links.ravel(), layout.link_model.slack_m(links).repeat(2))
    slack_m = slack_m[layout.fixed :]
    for _ in range(effort.widening_windows(len(relays_m))):
        hopeful = where((tries < _TRIES) & (slack_m < _AMPLE * space.reach_m))
        if len(hopeful) == 0 or control.interrupted() or control.time_share() > 1.15:
            break
        tightest = hopeful[slack_m[hopeful].argmin()]
        goal_m = slack_m[tightest] + max(_LEAST_GAIN * space.reach_m, slack_m[tightest] / 2) * 2.0 ** (
            1 - tries[tightest]
        )
        free = where(tries < _TRIES)
        relays = free[
            np.argsort(distances(layout.relays_m[free], layout.relays_m[tightest]))[: 6 + 4 * tries[tightest]]
        ]
        task = cut_window(layout, space, layout.fixed + relays, 12, rng, goal_m)
        found_m = task.refit(effort.WINDOW_STEPS_PER_RELAY * len(relays) * 2 ** int(tries[tightest]))
        changed = None if found_m is None else layout.replaced(task.tags, found_m, goal_m - ALLOWANCE_M)
        if found_m is None or changed is None:
            tries[relays[slack_m[relays] <= slack_m[tightest] + _LEAST_GAIN * space.reach_m]] += 1
            continue
        layout = changed
        tries = np.append(np.delete(tries, relays), np.zeros(len(found_m), int))
        slack_m = np.append(np.delete(slack_m, relays), np.full(len(found_m), goal_m))
    return layout.relays_m


def _with_links(layout: Layout, needed: Ints) -> Layout:
    """Without the weak links at relays that are not needed now, so that no window comes to rely on one."""
    arcs = layout.arcs
    strong = (arcs.max(axis=1) < layout.fixed) | (
        layout.link_model.slack_m(arcs) > _AMPLE * layout.problem.relay_reach_m
    )
    needed = both_ways(needed) if layout.link_model.two_way else needed
    return replace(layout, arcs=np.concatenate([needed, arcs[strong & ~among(arcs, needed)]]))
