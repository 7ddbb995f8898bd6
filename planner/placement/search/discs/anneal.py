"""Simulated annealing in one window: with one relay too few, move relays until no excess length is left.

Lengths are in units of the relay's reach. The shares and sizes below are tuning: no plan's validity rests
on them, and benchmarks/placement.py shows what a change does to the counts.
"""

import math
from typing import NamedTuple

from planner.graph.adjacency import IN, OUT
from planner.graph.arrays import Floats, Ints
from planner.graph.flow import NONE, VISITS
from planner.graph.jit import inline, inner, kernel
from planner.placement.search.discs.springs import (
    LEAST_CLEARANCE,
    Springs,
    copy_rows,
    distance,
    minimize_excess,
)
from planner.placement.search.discs.topology import (
    Topology,
    below,
    choose_links,
    exponential,
    link_limit,
    uniform,
)
from planner.placement.search.discs.whole import Whole, judge_depth

_TEMPERATURE = 0.1  # the mean rise in excess that is accepted
_PATIENCE = 12  # moves without progress before the missing relay is put back
_PROGRESS = 0.9  # a move or a round makes progress if it brings the excess below this share

_REBUILD_SHARE = 0.25  # of moves: these lift a few relays and put them on long links; the others shift one
_MEAN_EXTRA_LIFTED = 2.0  # relays that a rebuild lifts beyond the first
_LIFT_AT_WORST_SHARE = 0.4  # of rebuilds: these lift beside the most stretched link
_JUNCTION_SHARE = 0.5  # of rebuilds: these first put one relay amid three nodes
_PLACE_AT_WORST_SHARE = 0.55  # of shifts: these go to the most stretched link, the others amid three nodes
_SHORTCUT_SHARE = 0.2  # of moves from a valid placement that is too deep; the rest, once no relay can go
_LONGEST_SHORTCUT = 3
_WORST_SPREAD, _JUNCTION_SPREAD, _CHAIN_SPREAD = 1.8, 0.2, 0.05  # width of the box that a new relay falls in

# Noise on the links' costs, so that the same positions do not always get the same links.
_REBUILD_NOISE, _FIRST_NOISE, _LATER_NOISE = 0.9, 0.18, 0.02
_ROUNDS = 4  # of choosing links and moving the relays, for one trial
_HOPELESS = 0.35  # this far above the threshold, other links seldom help
_LEAST_PATIENCE = 4  # steps of the springs without progress; larger windows get more
_NEARLY_CLOSE = 0.2  # pairs within this of the separation get a spring, as they may yet come too close
_OVERFLOW_COST = 0.1  # the excess that a link past a relay's table size counts as, or a hop past the limit
_MOST_LATE = 3  # hops past the limit that count, so that the search can still get out of there


class Window(NamedTuple):
    """Positions hold the fixed nodes, then the relays, in units of the relay's reach."""

    topology: Topology
    springs: Springs
    whole: Whole
    separation: float
    table_size: int
    demands_with: Ints  # by the number of nodes; the entry for no relays serves the fixed nodes alone
    best: Floats
    current: Floats
    trial: Floats
    worst: Floats  # the middle of the most stretched link, in the current and in the trial positions
    depth_cost: Floats  # of the trial positions, if they are valid
    share: Ints  # the relays that a rebuild gives each link


@kernel
def anneal(w: Window, count: int, fewest: int, steps: int, valid: bool) -> int:
    """Leave in `best` a valid placement of at most `count` nodes, and give their number.

    Of equal counts it keeps the shallowest. `best` holds the start.
    Where that is not `valid` and nothing valid is found, this gives `count + 1`.
    """
    t, rng = w.topology, w.topology.rng
    best_count, current_count, excess, stalled = count + (not valid), count, 0.0 if valid else math.inf, 0
    copy_rows(w.best, w.current, t.fixed, count)
    best_cost = judge_depth(w.whole, t, w.best, count)[1] if valid else math.inf
    while (best_count > fewest or best_cost > 0) and t.flow.state[VISITS] + w.springs.work[0] < steps:
        copy_rows(w.current, w.trial, t.fixed, current_count)
        if excess == 0:
            wanted, threshold = current_count - (current_count > fewest), math.inf
        elif stalled > _PATIENCE and current_count < best_count:
            wanted, threshold = current_count + 1, 0.0  # drift to another valid placement
        else:
            wanted, threshold = current_count, excess + _TEMPERATURE * exponential(rng)
        stalled += valid
        share = _SHORTCUT_SHARE if wanted < current_count else 1 - _SHORTCUT_SHARE
        if excess == 0 and best_cost > 0 and current_count > t.fixed and uniform(rng) < share:
            trial_count = _shortcut(w, current_count)
        else:
            trial_count = count if excess == math.inf else move(w, current_count, wanted, excess > 0)
        trial_excess = evaluate(w, trial_count, threshold)
        if trial_excess <= threshold and trial_excess < math.inf:
            if trial_excess < _PROGRESS * excess or excess == 0:
                stalled = 0
            current_count, excess = trial_count, trial_excess
            copy_rows(w.trial, w.current, t.fixed, trial_count)
            for x in range(w.worst.shape[1]):
                w.worst[0, x] = w.worst[1, x]
            if excess == 0 and (current_count < best_count or w.depth_cost[0] <= best_cost):
                best_count, best_cost = current_count, w.depth_cost[0]
                copy_rows(w.current, w.best, t.fixed, best_count)
        elif stalled > 2 * _PATIENCE:
            current_count, excess = best_count, 0.0
            copy_rows(w.best, w.current, t.fixed, best_count)
    return best_count


@inline
def _copy_node(at: Floats, source: int, target: int) -> None:
    for x in range(at.shape[1]):
        at[target, x] = at[source, x]


@inner
def move(w: Window, count: int, wanted: int, stretched: bool) -> int:
    """Change the trial positions to those of at most `wanted` nodes, and give their number."""
    t, at, rng = w.topology, w.trial, w.topology.rng
    relays = count - t.fixed
    if uniform(rng) < _REBUILD_SHARE and relays > 0:
        # Lift one relay, or a few that stand together, and put them back on the longest links.
        lifted = 1 + min(relays - 1, int(exponential(rng) * _MEAN_EXTRA_LIFTED))
        count = _lift(w, count, lifted, stretched and uniform(rng) < _LIFT_AT_WORST_SHARE)
        if count < wanted and uniform(rng) < _JUNCTION_SHARE:
            _place_junction(w, count, count)
            count += 1
        return _refill(w, count, wanted)
    if wanted <= count and relays > 0:
        count = _lift(w, count, 1, False)
    if count < wanted:
        if stretched and uniform(rng) < _PLACE_AT_WORST_SHARE:
            for x in range(at.shape[1]):
                at[count, x] = w.worst[0, x] + _WORST_SPREAD * (uniform(rng) - 0.5)
        else:
            nearby = wanted == relays + t.fixed and uniform(rng) < 0.5  # where the lifted one stood
            _place_junction(w, count, count if nearby else below(rng, count))
        count += 1
    return count


@inner
def _shortcut(w: Window, count: int) -> int:
    """Move relays into the gap between two nodes that stand near each other but are many hops apart."""
    t, at, whole = w.topology, w.trial, w.whole
    judge_depth(whole, t, at, count)
    found, most, first, second = whole.limit.hops.found, 0.0, NONE, NONE
    for a in range(t.near):
        for b in range(t.near):
            length = distance(at, a, b)
            saved = found[whole.number[a]] - found[whole.number[b]] - length - 1
            gain = saved * uniform(t.rng) ** 2 / (1 + int(length))
            if gain > most and length < _LONGEST_SHORTCUT and int(length) < count - t.fixed:
                most, first, second = gain, a, b
    if first == NONE:
        return move(w, count, count, False)
    relays = max(1, int(distance(at, first, second)))
    count = _lift(w, count, relays, False)
    for step in range(relays):
        for x in range(at.shape[1]):
            along = (at[second, x] - at[first, x]) * (step + 1) / (relays + 1)
            at[count + step, x] = at[first, x] + along + _CHAIN_SPREAD * (uniform(t.rng) - 0.5)
    return count + relays


@inner
def _lift(w: Window, count: int, lifted: int, at_worst: bool) -> int:
    """Remove relays that stand together. The last one removed stays readable at the new count."""
    t, at = w.topology, w.trial
    spare = len(at) - 1
    _copy_node(at, t.fixed + below(t.rng, count - t.fixed), spare)
    if at_worst:
        for x in range(at.shape[1]):
            at[spare, x] = w.worst[0, x] + uniform(t.rng) - 0.5
    for _ in range(lifted):
        nearest, least = t.fixed, math.inf
        for relay in range(t.fixed, count):
            gap = distance(at, relay, spare) * (1 + uniform(t.rng))
            if gap < least:
                nearest, least = relay, gap
        count -= 1
        if uniform(t.rng) < 0.5:  # follow a chain, rather than clear a disc
            _copy_node(at, nearest, spare)
        for x in range(at.shape[1]):
            at[nearest, x], at[count, x] = at[count, x], at[nearest, x]
    return count


@inner
def _place_junction(w: Window, count: int, around: int) -> None:
    """Put a new relay amid three nodes that stand near a given one."""
    t, at = w.topology, w.trial
    first = second = third = around
    gaps = (math.inf, math.inf, math.inf)
    for node in range(count):
        gap = (distance(at, node, around) + 1) * (1 + uniform(t.rng))
        if gap < gaps[0]:
            first, second, third, gaps = node, first, second, (gap, gaps[0], gaps[1])
        elif gap < gaps[1]:
            second, third, gaps = node, second, (gaps[0], gap, gaps[1])
        elif gap < gaps[2]:
            third, gaps = node, (gaps[0], gaps[1], gap)
    for x in range(at.shape[1]):
        at[count, x] = (at[first, x] + at[second, x] + at[third, x]) / 3 + _JUNCTION_SPREAD * (
            uniform(t.rng) - 0.5
        )


@inner
def _refill(w: Window, count: int, wanted: int) -> int:
    """Free the relays that the fixed nodes do not need, and share out the free ones among the long links."""
    t, at = w.topology, w.trial
    links = choose_links(t, at, count, w.demands_with[t.fixed], _REBUILD_NOISE * uniform(t.rng), True)
    w.springs.work[0] += count * (count - t.fixed) // 4
    if links == NONE:
        return count
    free = wanted - count
    for relay in range(t.fixed, count):
        free += t.graph.size[OUT, relay] + t.graph.size[IN, relay] == 0
    for link in range(links):
        w.share[link] = 0
    for _ in range(free):
        longest, most = NONE, 0.0
        for link in range(links):
            if t.stretch[link] - w.share[link] > most:
                longest, most = link, t.stretch[link] - w.share[link]
        if longest != NONE:
            w.share[longest] += 1
    end = count
    for link in range(links):
        src, dst = t.links[link, 0], t.links[link, 1]
        first = min(t.reach[src], 1.0) if t.two_way else t.reach[src]
        span = first + w.share[link] - 1 + (min(t.reach[dst], 1.0) if t.two_way else 1.0)
        for step in range(w.share[link]):
            for x in range(at.shape[1]):
                along = (at[dst, x] - at[src, x]) * (first + step) / span
                at[end, x] = at[src, x] + along + _CHAIN_SPREAD * (uniform(t.rng) - 0.5)
            end += 1
    for relay in range(count - 1, t.fixed - 1, -1):
        if t.graph.size[OUT, relay] + t.graph.size[IN, relay] == 0:
            end -= 1
            _copy_node(at, end, relay)
    return end


@inner
def evaluate(w: Window, count: int, threshold: float) -> float:
    """Choose links and move the trial relays, in turn, and give the excess."""
    t, at, box = w.topology, w.trial, w.springs.box
    for relay in range(t.fixed, count):
        for x in range(at.shape[1]):
            at[relay, x] = min(max(at[relay, x], box[0, x]), box[1, x])
    excess, noise = math.inf, _FIRST_NOISE * uniform(t.rng)
    for _ in range(_ROUNDS):
        links = choose_links(t, at, count, w.demands_with[count], noise, False)
        w.springs.work[0] += 20 + count * (count - t.fixed) // 4  # about as long as so many steps of a flow
        if links == NONE:
            return math.inf
        before, excess = excess, _fit(w, count, links)
        if excess == 0:
            overflow = _table_overflow(w, count)
            if overflow > 0:
                return overflow
            late, w.depth_cost[0] = judge_depth(w.whole, t, at, count)
            return _OVERFLOW_COST * min(late, _MOST_LATE)
        if excess > threshold + _HOPELESS or excess > _PROGRESS * before:
            break
        noise = _LATER_NOISE
    return excess


@inner
def _fit(w: Window, count: int, links: int) -> float:
    t, springs, at = w.topology, w.springs, w.trial
    size, unbridged = 0, 0.0
    for link in range(links):
        src, dst = t.links[link, 0], t.links[link, 1]
        if max(src, dst) < t.fixed:
            unbridged += t.bridge_cost[src, dst]
        else:
            springs.ends[size, 0], springs.ends[size, 1] = src, dst
            springs.limit[size] = link_limit(t, src, dst)
            size += 1
    patience = _LEAST_PATIENCE + (count - t.fixed) // 8
    excess = minimize_excess(springs, at, count, size, size, LEAST_CLEARANCE, patience)
    for attempt in range(_ROUNDS if w.separation > 0 and excess + unbridged == 0 else 0):
        total, crowding = _list_close_pairs(w, count, size)
        if crowding == 0 or attempt == _ROUNDS - 1:
            excess += crowding
            break
        excess = minimize_excess(springs, at, count, size, total, LEAST_CLEARANCE, patience)
        if excess > 0:
            break
    _mark_worst(w, links)
    return excess + unbridged


@inner
def _list_close_pairs(w: Window, count: int, size: int) -> tuple[int, float]:
    springs, crowding = w.springs, 0.0
    for relay in range(springs.fixed, count):
        for other in range(relay):
            short = w.separation - distance(w.trial, relay, other)
            crowding += short if short > springs.allowance else 0.0
            if short > -_NEARLY_CLOSE:
                springs.ends[size, 0], springs.ends[size, 1], springs.limit[size] = relay, other, w.separation
                size += 1
    return size, crowding


@inner
def _mark_worst(w: Window, links: int) -> None:
    t, at, most = w.topology, w.trial, -math.inf
    for link in range(links):
        src, dst = t.links[link, 0], t.links[link, 1]
        over = (distance(at, src, dst) - link_limit(t, src, dst)) * (0.5 + uniform(t.rng))
        if over > most:
            most = over
            for x in range(at.shape[1]):
                w.worst[1, x] = (at[src, x] + at[dst, x]) / 2


@inner
def _table_overflow(w: Window, count: int) -> float:
    """A cost for each link past a relay's table size, once every spare link is dropped."""
    t, overflow = w.topology, 0
    for exact in (False, True):
        if exact and overflow:
            choose_links(t, w.trial, count, w.demands_with[count], 0.0, True)
        overflow = 0
        for relay in range(t.fixed, count):
            overflow += max(0, max(t.graph.size[OUT, relay], t.graph.size[IN, relay]) - w.table_size)
    return _OVERFLOW_COST * overflow
