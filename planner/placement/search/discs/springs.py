"""Moves relays until their links fit. Lengths are in units of the relay's reach.

Each link that is too long, pair that is too close, or relay or link on forbidden ground is a spring, and
the *excess* is the length by which they miss their limits in all. Their energy falls by Nesterov's method,
which evens out a chain of n relays in about n steps, not n².
"""

import math
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Counters, Floats, Ints, Mask
from planner.graph.jit import inline, inner, kernel, unsigned

AIM = 2e-4  # springs aim this far inside their limit, so that they cross it in finite time
LEAST_CLEARANCE = 1e-4  # between a link and a wall
_TINY = 1e-30  # keeps a length of zero from dividing
_PROGRESS = 0.97  # a step makes progress if it brings the energy below this share of the last mark
_ZONE_STIFFNESS = 4  # a zone outweighs the few links that pull a relay into it
_SLACK_LEVELS = 5  # the weakest links get their slack first, then the next weakest, this many times
_HALVINGS = 13  # finds a slack to about 1e-4, the size of AIM
_PROBE = 0.02  # asking for this much more slack shows which links hold it back
_BINDING = 0.3  # those with at least this share of the largest excess


class Outlines(NamedTuple):
    """Rows are (x0, y0, x1, y1). With `zoned`, relays must be inside the rings that `boundary` closes."""

    zoned: bool
    boundary: Floats
    walls: Floats


def open_ground() -> Outlines:
    return Outlines(False, np.empty((0, 4)), np.empty((0, 4)))


@inner
def way_inside(boundary: Floats, x: float, y: float) -> tuple[float, float]:
    """The shortest move that brings a point inside; zero where it is."""
    inside = False
    for edge in range(len(boundary)):
        x0, y0, x1, y1 = boundary[edge, 0], boundary[edge, 1], boundary[edge, 2], boundary[edge, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    if inside:
        return 0.0, 0.0
    best, move = math.inf, (1.0, 0.0)
    for edge in range(len(boundary)):
        x0, y0 = boundary[edge, 0] - x, boundary[edge, 1] - y
        dx, dy = boundary[edge, 2] - boundary[edge, 0], boundary[edge, 3] - boundary[edge, 1]
        share = min(1.0, max(0.0, -(x0 * dx + y0 * dy) / (dx * dx + dy * dy + _TINY)))
        x0, y0 = x0 + share * dx, y0 + share * dy
        if x0 * x0 + y0 * y0 < best:
            best, move = x0 * x0 + y0 * y0, (x0, y0)
    return move


@inline
def wall_gap(
    walls: Floats, wall: int, ax: float, ay: float, bx: float, by: float, a_moves: bool, within: float
) -> tuple[float, float, float, float]:
    """How far the link from a to the relay b clears a wall, up to `within`; below zero where it crosses.

    Also gives the direction in which to move the link, and b's share of that move.
    """
    px, py, qx, qy = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
    if (
        min(px, qx) > max(ax, bx) + within
        or max(px, qx) < min(ax, bx) - within
        or min(py, qy) > max(ay, by) + within
        or max(py, qy) < min(ay, by) - within
    ):
        return within, 0.0, 0.0, 0.0
    # Two segments are apart when one lies on one side of the other's line, or beyond its end.
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2) + _TINY
    ux, uy = (bx - ax) / length, (by - ay) / length
    p_along, q_along = (px - ax) * ux + (py - ay) * uy, (qx - ax) * ux + (qy - ay) * uy
    if max(p_along, q_along) < (-within if a_moves else 0.0) or min(p_along, q_along) > length + within:
        return within, 0.0, 0.0, 0.0
    p_across, q_across = (py - ay) * ux - (px - ax) * uy, (qy - ay) * ux - (qx - ax) * uy
    sign = 1.0 if p_across + q_across > 0 else -1.0
    gap = min(sign * p_across, sign * q_across)
    along = p_along if sign * p_across < sign * q_across else q_along
    best = (gap, sign * uy, -sign * ux, min(1.0, max(0.0, along / length)))

    width = math.sqrt((qx - px) ** 2 + (qy - py) ** 2) + _TINY
    nx, ny = (py - qy) / width, (qx - px) / width
    a_side, b_side = (ax - px) * nx + (ay - py) * ny, (bx - px) * nx + (by - py) * ny
    lean = a_side + b_side if a_moves or abs(a_side) < 1e-9 else a_side
    sign = 1.0 if lean > 0 else -1.0
    if a_moves and sign * a_side < sign * b_side:
        other = (sign * a_side, sign * nx, sign * ny, 0.0)
    else:
        other = (sign * b_side, sign * nx, sign * ny, 1.0)
    return best if best[0] > other[0] else other


class Springs(NamedTuple):
    """Links come first in `ends` and `limit`, then the pairs to keep apart. Nodes from `fixed` on move."""

    fixed: int
    allowance: float
    ends: Ints
    limit: Floats
    box: Floats  # the least and the greatest value of each coordinate
    outlines: Outlines
    force: Floats
    stiffness: Floats
    previous: Floats
    work: Counters


def new_springs(
    fixed: int, most_nodes: int, most_springs: int, allowance: float, box: Floats, outlines: Outlines
) -> Springs:
    force, previous = np.zeros((2, most_nodes, box.shape[1]))
    ends, limit = np.zeros((most_springs, 2), np.int32), np.zeros(most_springs)
    stiffness, work = np.zeros(most_nodes), np.zeros(1, np.int64)
    return Springs(fixed, allowance, ends, limit, box, outlines, force, stiffness, previous, work)


@inline
def distance(at: Floats, a: int, b: int) -> float:
    a, b = unsigned(a), unsigned(b)
    if at.shape[1] == 2:
        return math.sqrt((at[a, 0] - at[b, 0]) ** 2 + (at[a, 1] - at[b, 1]) ** 2)
    total = 0.0
    for x in range(at.shape[1]):
        total += (at[a, x] - at[b, x]) ** 2
    return math.sqrt(total)


@inner
def minimize_excess(
    springs: Springs, at: Floats, count: int, links: int, total: int, clearance: float, patience: int
) -> float:
    """Move the nodes below `count`, and give the excess: zero when everything fits.

    It gives up when `patience` steps have not lowered the energy by a few percent.
    """
    force, previous, dimensions = springs.force, springs.previous, at.shape[1]
    copy_rows(at, previous, springs.fixed, count)
    speed, mark, waited = 0.0, math.inf, 0
    while True:
        energy, excess = _pull(springs, at, count, links, total)
        if springs.outlines.zoned or len(springs.outlines.walls):
            more_energy, more_excess = _push_clear(springs, at, count, links, clearance)
            energy, excess = energy + more_energy, excess + more_excess
        springs.work[0] += (
            total + count - springs.fixed
        ) // 3 + 1  # weighed to take as long as a flow's steps
        waited += 1
        if energy < _PROGRESS * mark:
            mark, waited = energy, 0
        if excess == 0 or waited >= patience:
            return excess
        momentum = speed / (speed + 3)  # Nesterov's schedule, restarted when a step goes uphill
        uphill = 0.0
        for node in range(unsigned(springs.fixed), count):
            step = 1 / max(springs.stiffness[node], 1.0)
            for x in range(dimensions):
                stepped = at[node, x] + step * force[node, x]
                move = stepped - previous[node, x]
                uphill -= force[node, x] * move
                previous[node, x] = stepped
                at[node, x] = min(max(stepped + momentum * move, springs.box[0, x]), springs.box[1, x])
        speed = 0.0 if uphill > 0 else speed + 1


@inline
def _pull(springs: Springs, at: Floats, count: int, links: int, total: int) -> tuple[float, float]:
    force, stiffness, fixed = springs.force, springs.stiffness, unsigned(springs.fixed)
    for node in range(fixed, count):
        stiffness[node] = 0.0
        for x in range(at.shape[1]):
            force[node, x] = 0.0
    energy = excess = 0.0
    for spring in range(total):
        a, b = unsigned(springs.ends[spring, 0]), unsigned(springs.ends[spring, 1])
        length = distance(at, a, b)
        sign = 1.0 if spring < links else -1.0
        over = sign * (length - springs.limit[spring])
        if over > -AIM:
            if over > springs.allowance:
                excess += over
            energy += (over + AIM) ** 2
            pull = sign * (over + AIM) / (length + _TINY)
            for x in range(at.shape[1]):
                force[a, x] += pull * (at[b, x] - at[a, x])
                force[b, x] -= pull * (at[b, x] - at[a, x])
            if length == 0:
                force[max(a, b), 0] += over
            weight = 1.5 if min(a, b) >= fixed else 1.0  # shorter steps where both ends move
            stiffness[a] += weight
            stiffness[b] += weight
    return energy, excess


@inner
def _push_clear(
    springs: Springs, at: Floats, count: int, links: int, clearance: float
) -> tuple[float, float]:
    force, stiffness, outlines = springs.force, springs.stiffness, springs.outlines
    energy = excess = 0.0
    for node in range(springs.fixed, count if outlines.zoned else 0):
        dx, dy = way_inside(outlines.boundary, at[node, 0], at[node, 1])
        depth = math.sqrt(dx * dx + dy * dy)
        if depth > 0:
            energy += depth * depth
            excess += depth if depth > 2 * AIM else 0.0  # the boundary is drawn further in than this
            force[node, 0] += _ZONE_STIFFNESS * dx
            force[node, 1] += _ZONE_STIFFNESS * dy
            stiffness[node] += _ZONE_STIFFNESS
    for link in range(links if len(outlines.walls) else 0):
        a, b = springs.ends[link, 0], springs.ends[link, 1]
        a, b = min(a, b), max(a, b)
        for wall in range(len(outlines.walls)):
            ax, ay, bx, by, a_moves = at[a, 0], at[a, 1], at[b, 0], at[b, 1], a >= springs.fixed
            gap, dx, dy, share = wall_gap(outlines.walls, wall, ax, ay, bx, by, a_moves, clearance + AIM)
            depth = clearance + AIM - gap
            if depth > 0:
                energy += depth * depth
                excess += max(0.0, clearance - gap)
                for node, part in ((a, 1 - share), (b, share)):
                    force[node, 0] += part * depth * dx
                    force[node, 1] += part * depth * dy
                    stiffness[node] += part
    springs.work[0] += (len(outlines.boundary) * (count - springs.fixed) + len(outlines.walls) * links) // 8
    return energy, excess


@inline
def copy_rows(source: Floats, target: Floats, begin: int, end: int) -> None:
    for node in range(begin, end):
        for x in range(source.shape[1]):
            target[node, x] = source[node, x]


@kernel
def raise_least_slack(springs: Springs, best: Floats, trial: Floats, limits: Floats, frozen: Mask) -> None:
    """Bisect on the slack of the links, then freeze those that hold it back, and go on with the rest."""
    links, clearance = len(limits), LEAST_CLEARANCE
    for level in range(0 if len(springs.outlines.walls) else 1, _SLACK_LEVELS + 1):
        low = high = math.inf
        for link in range(links):
            if not frozen[link]:
                low = min(low, limits[link] - distance(best, springs.ends[link, 0], springs.ends[link, 1]))
                high = min(high, limits[link])
        if high == math.inf:
            return
        low = max(low, 0.0) if level else 0.0
        for _ in range(_HALVINGS):
            slack = (low + high) / 2
            # Level 0 gives the links room beside walls too; later levels keep that room.
            if _try(springs, best, trial, limits, frozen, slack, clearance if level else slack / 2):
                low = slack
                copy_rows(trial, best, springs.fixed, len(best))
            else:
                high = slack
        if level == 0:
            clearance = max(clearance, 0.45 * low)  # a little under the half that was reached
        elif not _try(springs, best, trial, limits, frozen, low + _PROBE, clearance):
            _freeze_tightest(springs, trial, limits, frozen, low)


@inner
def _try(
    springs: Springs,
    best: Floats,
    trial: Floats,
    limits: Floats,
    frozen: Mask,
    slack: float,
    clearance: float,
) -> bool:
    copy_rows(best, trial, springs.fixed, len(best))
    for link in range(len(limits)):
        if not frozen[link]:
            springs.limit[link] = limits[link] - slack
    patience = 12 + min(len(best) - springs.fixed, 200) // 4  # longer chains take longer to even out
    return (
        minimize_excess(springs, trial, len(best), len(limits), len(springs.limit), clearance, patience) == 0
    )


@inner
def _freeze_tightest(springs: Springs, trial: Floats, limits: Floats, frozen: Mask, slack: float) -> None:
    most = 0.0
    for sweep in range(2):
        for link in range(len(limits)):
            over = distance(trial, springs.ends[link, 0], springs.ends[link, 1]) - springs.limit[link]
            if sweep == 0 and not frozen[link]:
                most = max(most, over)
            elif not frozen[link] and over >= _BINDING * most:
                frozen[link] = True
                springs.limit[link] = limits[link] - max(slack - 3 * AIM, 0.0)
