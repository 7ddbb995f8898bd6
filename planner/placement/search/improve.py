"""Sweeps windows over a layout and keeps what they find: first fewer relays, then more slack."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from planner.graph.arrays import Floats, Ints, among, both_ways, distances, ints, where
from planner.model import ALLOWANCE_M
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.search import effort
from planner.placement.search.discs.spots import Space
from planner.placement.search.discs.window import Layout, cut_window

# Results are taken in the order in which windows were cut, so the plan does not depend on the cores.
_IN_FLIGHT = 3  # windows that run at once
_SIZES = (6, 9, 13, 19)  # relays in a window
_LONG_SIZES = (*_SIZES * 3, 50, 150)  # along long chains, only a long window gathers a relay's worth of slack
_WHOLE_UP_TO = 16  # so few relays make one window
_NEAR = 8  # nodes that a window's relays may newly link to

_AMPLE = 0.1  # of the relay's reach: a relay with this much slack is left alone
_LEAST_GAIN = 0.003  # of the relay's reach: less is not worth a window
_TRIES = 3  # for each relay, with ever smaller goals in ever larger windows
_OVERTIME = 1.15  # of a time limit, which the search for fewer relays has used up


def improve(
    layout: Layout, space: Space, fewest: int, control: Control, rng: np.random.Generator, share: float = 1.0
) -> Floats:
    """Stop at `fewest` relays and a modest depth, or once windows have ceased to gain.

    `share` scales the default effort.
    """
    budget = effort.Budget(len(layout.tags), fewest, layout.problem.k, share)
    running: deque[tuple[Ints, Future[Floats]]] = deque()
    with ThreadPoolExecutor(_IN_FLIGHT) as workers:
        while len(layout.tags) > fewest or layout.depth_cost:
            goes_on = control.goes_on(budget.used, len(layout.tags), fewest)
            busy = np.concatenate([ints([]), *(tags for tags, _ in running)])
            relays = _pick(layout, busy, rng) if goes_on and len(running) < _IN_FLIGHT else ints([])
            if len(relays):
                steps = effort.window_steps(len(relays), len(layout.link_model))
                task = cut_window(layout, space, layout.fixed + relays, _NEAR + len(relays) // 2, rng)
                floor = fewest - (len(layout.tags) - len(relays))
                whole = len(relays) == len(layout.tags)
                running.append((ints([]) if whole else task.tags, workers.submit(task.run, floor, steps)))
                budget.spent += steps
            elif running:
                tags, result = running.popleft()
                tags, relays_m = tags if len(tags) else layout.tags, result.result()
                if len(relays_m) <= len(tags) and np.isin(tags, layout.tags).all():
                    changed = layout.replaced(tags, relays_m) or layout
                    if len(changed.tags) < len(layout.tags) or changed.depth_cost < layout.depth_cost / 2:
                        budget.gained(len(changed.tags))
                    layout = min(changed, layout, key=lambda each: (len(each.tags), each.depth_cost))
            else:
                break
        for _, result in running:
            result.cancel()
    return layout.relays_m


def _pick(layout: Layout, busy: Ints, rng: np.random.Generator) -> Ints:
    """The free relays nearest to the one that has waited longest; tags rise with each window."""
    if len(layout.tags) <= _WHOLE_UP_TO:
        return ints(np.arange(len(layout.tags)))
    free = ints(np.flatnonzero(~np.isin(layout.tags, busy)))
    size = int(rng.choice(_LONG_SIZES if len(layout.tags) > 2 * layout.fixed else _SIZES))
    if len(free) < min(size, max(_SIZES)) and len(busy):
        return ints([])
    centre_m = layout.relays_m[free[rng.integers(max(1, len(free) // 4))]]
    return free[np.argsort(distances(layout.relays_m[free], centre_m), kind="stable")[:size]]


def rearrange(
    problem: Problem, space: Space, relays_m: Floats, links: Ints, control: Control, rng: np.random.Generator
) -> Floats:
    """Take the relay with the least slack, and ask a window around it for more; no other loses by that."""
    layout = _with_links(Layout.of(problem, relays_m), links)
    tries = np.zeros(len(relays_m), int)
    slack_m = np.full(len(layout.link_model), np.inf)
    np.minimum.at(slack_m, links.ravel(), layout.link_model.slack_m(links).repeat(2))
    slack_m = slack_m[layout.fixed :]
    for _ in range(effort.slack_windows(len(relays_m))):
        hopeful = where((tries < _TRIES) & (slack_m < _AMPLE * space.reach_m))
        if len(hopeful) == 0 or control.interrupted() or control.time_share() > _OVERTIME:
            break
        tightest = hopeful[slack_m[hopeful].argmin()]
        gain_m = max(_LEAST_GAIN * space.reach_m, slack_m[tightest] / 2)
        goal_m = slack_m[tightest] + gain_m * 2.0 ** (1 - tries[tightest])
        free = where(tries < _TRIES)
        nearest = np.argsort(distances(layout.relays_m[free], layout.relays_m[tightest]))
        relays = free[nearest[: _SIZES[0] + 4 * tries[tightest]]]
        task = cut_window(layout, space, layout.fixed + relays, _NEAR, rng, goal_m)
        found_m = task.refit(effort.WINDOW_STEPS_PER_RELAY * len(relays) * 2 ** int(tries[tightest]) // 3)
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
