"""Chooses the links that a window's relays must make fit.

It takes every link that fits, adds the least stretched link across each cut, then drops the links that
are not needed, most stretched first. Each demand remembers its paths, so that a move or a dropped link
reruns only the demands that lost one of their links.
"""

import math
from typing import NamedTuple

from planner.graph.adjacency import IN, OUT, Graph, add_link, remove_link
from planner.graph.arrays import Counters, Floats, Ints, Mask
from planner.graph.bfs import FAR
from planner.graph.flow import NONE, PATHS, REACHED, STAMP, TOUCHED, Flow, augment, clear, meet
from planner.graph.hops import Hops, first_late
from planner.graph.jit import inline, inner, unsigned
from planner.placement.search.discs.springs import LEAST_CLEARANCE, distance, wall_gap

_NODE_BITS = 15  # a window has far fewer nodes than these can number
_FAR_OFF = 1.5  # noise cannot make a link that is this much too long worth taking, so it gets none
_WALL_COST = 0.6  # a link through a wall counts as this much too long, about what a detour takes
_LONGEST_TESTED = 3  # longer links are not tested against walls here; the springs still find those in the way
_LEAST_HOP_COST = 0.01  # so that a route takes no new link that it can do without


class Topology(NamedTuple):
    """Nodes below `near` can link to relays; those up to `fixed` only carry the paths outside the window."""

    near: int
    fixed: int
    k: int
    two_way: bool
    allowance: float
    slack: float  # that each link at a relay must have
    reach: Floats
    walls: Floats
    graph: Graph
    fixed_size: Ints  # the lists' lengths with the fixed links alone
    flow: Flow
    hops: Hops
    demands: Ints  # rows of (source, target, limit, side) that the fixed links do not meet
    bridge_cost: Floats  # for two fixed nodes: of a link that relays must still be put on
    cost: Floats
    bridged: Mask  # one flag: whether `cost` differs from `bridge_cost`
    witness: Ints  # [demand, place]: the arcs on its paths that are not fixed, each as one number
    witnessed: Ints  # how many those are; NONE before the demand's first flow
    links: Ints
    stretch: Floats
    needed_at: Mask
    route_cost: Floats
    route_next: Ints
    rng: Counters  # this window's own generator, so that threads do not disturb each other


@inline
def link_limit(t: Topology, src: int, dst: int) -> float:
    return float(min(t.reach[src], t.reach[dst]) if t.two_way else t.reach[src]) - t.slack


@inline
def is_mutual(t: Topology, src: int, dst: int) -> bool:
    """Relays are alike, so a link between two of them works both ways."""
    return t.two_way or min(src, dst) >= t.fixed


@inner
def choose_links(t: Topology, at: Floats, count: int, demands: int, noise: float, minimal: bool) -> int:
    """Fill `t.links`, and give their number; NONE where no links will do.

    Unless they must be `minimal`, the links of relays that nothing pulls are kept untested.
    """
    size = fitting = take_fitting(t, at, count, noise)
    for demand in range(demands):
        if _still_met(t, demand, count):
            continue
        source, target, limit, side = _demand(t, demand)
        clear(t.flow)
        while t.flow.state[PATHS] < t.k:
            if not augment(t.graph, t.flow, source, target, limit, side):
                size = _cross_cut(t, count, side, size)
                if size == NONE:
                    return NONE
        _remember(t, demand)
    while t.hops.limited:
        late = first_late(t.graph, t.flow.rank, t.hops)
        if late == NONE:
            break
        size = _shorten_route(t, count, late, size)
        if size == NONE:
            return NONE
    untested = 0 if minimal else _set_aside(t, count, fitting, size)
    _sort_links(t, untested, size)
    kept = size
    for node in range(count):
        t.needed_at[node] = False
    for link in range(size - 1, untested - 1, -1):
        src, dst = t.links[link, 0], t.links[link, 1]
        if _in_series(t, src) or _in_series(t, dst) or not _drop(t, src, dst, demands):
            t.needed_at[src] = t.needed_at[dst] = True
        else:
            kept -= 1
            t.links[link, 0], t.links[link, 1] = t.links[kept, 0], t.links[kept, 1]
            t.stretch[link] = t.stretch[kept]
    return kept


@inner
def _set_aside(t: Topology, count: int, fitting: int, size: int) -> int:
    """Move to the front the links of relays that no stretched link pulls, even through others; count them."""
    pulled, links = t.needed_at, t.links
    for node in range(count):
        pulled[node] = False
    for link in range(fitting, size):
        pulled[links[link, 0]] = pulled[links[link, 1]] = True
    spreads = size > fitting
    while spreads:
        spreads = False
        for link in range(fitting):
            src, dst = unsigned(links[link, 0]), unsigned(links[link, 1])
            if (min(src, dst) >= t.fixed) & (pulled[src] != pulled[dst]):
                pulled[src] = pulled[dst] = spreads = True
    aside = 0
    for link in range(fitting):
        src, dst, stretch = links[link, 0], links[link, 1], t.stretch[link]
        if not pulled[max(src, dst)]:
            links[link, 0], links[link, 1], t.stretch[link] = (
                links[aside, 0],
                links[aside, 1],
                t.stretch[aside],
            )
            links[aside, 0], links[aside, 1], t.stretch[aside] = src, dst, stretch
            aside += 1
    return aside


@inline
def _demand(t: Topology, row: int) -> tuple[int, int, int, int]:
    return t.demands[row, 0], t.demands[row, 1], t.demands[row, 2], t.demands[row, 3]


@inline
def _in_series(t: Topology, node: int) -> bool:
    """A relay with two links, one of them needed, needs the other too."""
    return bool(t.two_way and node >= t.fixed and t.needed_at[node] and t.graph.size[OUT, node] == 2)


@inner
def take_fitting(t: Topology, at: Floats, count: int, noise: float) -> int:
    for node in range(t.graph.size.shape[1]):
        t.graph.size[OUT, node], t.graph.size[IN, node] = t.fixed_size[OUT, node], t.fixed_size[IN, node]
    for src in range(t.near if t.bridged[0] else 0):
        for dst in range(t.near):
            t.cost[src, dst] = t.bridge_cost[src, dst]
    t.bridged[0] = False
    size = 0
    for relay in range(unsigned(t.fixed), count):
        for place in range(t.near + relay - t.fixed):
            other = unsigned(place if place < t.near else place + t.fixed - t.near)
            length = distance(at, relay, other)
            out, back = length - link_limit(t, relay, other), length - link_limit(t, other, relay)
            if min(out, back) > _FAR_OFF:
                t.cost[relay, other], t.cost[other, relay] = out, back
                continue
            jitter = noise * (uniform(t.rng) - 0.5)
            if len(t.walls) > 0 and length < _LONGEST_TESTED and _is_blocked(t, at, other, relay):
                out, back = max(out, 0.0) + _WALL_COST, max(back, 0.0) + _WALL_COST
            t.cost[relay, other], t.cost[other, relay] = out + jitter, back + jitter
            if out <= t.allowance:
                size = _take(t, relay, other, size)
            if back <= t.allowance and not is_mutual(t, relay, other):
                size = _take(t, other, relay, size)
    return size


@inner
def _is_blocked(t: Topology, at: Floats, other: int, relay: int) -> bool:
    wall, gap = 0, LEAST_CLEARANCE
    while wall < len(t.walls) and gap >= LEAST_CLEARANCE:
        ax, ay, bx, by = at[other, 0], at[other, 1], at[relay, 0], at[relay, 1]
        gap = wall_gap(t.walls, wall, ax, ay, bx, by, other >= t.fixed, LEAST_CLEARANCE)[0]
        wall += 1
    return gap < LEAST_CLEARANCE


@inline
def _take(t: Topology, src: int, dst: int, size: int) -> int:
    t.links[size, 0], t.links[size, 1], t.stretch[size] = src, dst, t.cost[src, dst]
    add_link(t.graph, src, dst, is_mutual(t, src, dst))
    t.cost[src, dst] = math.inf
    t.bridged[0] |= max(src, dst) < t.fixed
    if is_mutual(t, src, dst):
        t.cost[dst, src] = math.inf
    return size + 1


@inner
def _cross_cut(t: Topology, count: int, side: int, size: int) -> int:
    """Take the cheapest link from what the failed search reached to what it did not."""
    flow, stamp = t.flow, t.flow.state[STAMP]
    best, best_here, best_there = math.inf, NONE, NONE
    for number in range(t.near + count - t.fixed):
        there = unsigned(number if number < t.near else number + t.fixed - t.near)
        if flow.entered[there] != stamp:
            for place in range(flow.state[REACHED]):
                here = unsigned(flow.queue[place])
                cost = t.cost[here, there] if side == OUT else t.cost[there, here]
                if cost < best:
                    best, best_here, best_there = cost, here, there
    if best_here == NONE:
        return NONE
    return _take(t, best_here, best_there, size) if side == OUT else _take(t, best_there, best_here, size)


@inline
def _arc(src: int, dst: int) -> int:
    return src << _NODE_BITS | dst


@inner
def _remember(t: Topology, demand: int) -> None:
    flow, size, touched = t.flow, 0, t.flow.state[TOUCHED]
    _, target, _, side = _demand(t, demand)
    for place in range(touched + (t.k if target != NONE else 0)):
        node = flow.touched[unsigned(place)] if place < touched else target
        before = flow.pred[unsigned(node)] if place < touched else flow.ends[place - touched]
        src, dst = (before, node) if side == OUT else (node, before)
        last = max(src, dst)
        if before != NONE and (last >= t.fixed or (last < t.near and t.bridge_cost[src, dst] < math.inf)):
            t.witness[demand, unsigned(size)] = _arc(src, dst)
            size += 1
    t.witnessed[demand] = size


@inline
def _still_met(t: Topology, demand: int, count: int) -> bool:
    for place in range(t.witnessed[demand]):
        arc = unsigned(t.witness[demand, place])
        src, dst = arc >> _NODE_BITS, arc & (2**_NODE_BITS - 1)
        if max(src, dst) >= count or t.cost[src, dst] < math.inf:
            return False
    return bool(t.witnessed[demand] != NONE)


@inline
def _uses(t: Topology, demand: int, arc: int, back: int) -> bool:
    used = False
    for place in range(t.witnessed[demand]):
        used |= (t.witness[demand, place] == arc) | (t.witness[demand, place] == back)
    return used


@inline
def _drop(t: Topology, src: int, dst: int, demands: int) -> bool:
    """Remove a link, unless some demand needs it."""
    graph, rank = t.graph, t.flow.rank
    checked = t.demands[demands - 1, 2] if demands else 0
    if (graph.size[OUT, src] <= t.k and rank[src] <= checked) or (
        graph.size[IN, dst] <= t.k and rank[dst] <= checked
    ):
        return False
    mutual = is_mutual(t, src, dst)
    remove_link(graph, src, dst, mutual)
    for demand in range(demands):
        if _uses(t, demand, _arc(src, dst), _arc(dst, src) if mutual else NONE):
            source, target, limit, side = _demand(t, demand)
            if not meet(graph, t.flow, source, target, limit, side, t.k):
                add_link(graph, src, dst, mutual)
                return False
            _remember(t, demand)
    routed = t.hops.limited and (t.hops.toward[src] == dst or t.hops.toward[dst] == src)
    if routed and first_late(graph, rank, t.hops) != NONE:
        add_link(graph, src, dst, mutual)
        first_late(graph, rank, t.hops)
        return False
    return True


@inner
def _sort_links(t: Topology, first: int, size: int) -> None:
    """Shell sort by stretch: kernels cannot allocate, and numpy's sorts do."""
    gap = size - first
    while gap > 1:
        gap = max(1, gap * 5 // 12)
        for link in range(first + gap, size):
            src, dst, stretch = t.links[link, 0], t.links[link, 1], t.stretch[link]
            place = link
            while place >= first + gap and t.stretch[place - gap] > stretch:
                t.links[place, 0], t.links[place, 1] = t.links[place - gap, 0], t.links[place - gap, 1]
                t.stretch[place] = t.stretch[place - gap]
                place -= gap
            t.links[place, 0], t.links[place, 1], t.stretch[place] = src, dst, stretch


@inner
def _shorten_route(t: Topology, count: int, late: int, size: int) -> int:
    """Take the least stretched links that bring a node to a gateway in time (Bellman-Ford by hops)."""
    cost, onward, graph = t.route_cost, t.route_next, t.graph
    deadline = t.hops.deadline[late]
    layers = min(deadline, len(cost) - 1)
    for used in range(layers, -1, -1):
        for here in range(count):
            onward[used, here] = NONE
            cost[used, here] = 0.0 if t.hops.known[here] <= deadline - used else math.inf
            if used == layers or cost[used, here] == 0:
                continue
            first = graph.start[OUT, here]
            for there in graph.nodes[first : first + graph.size[OUT, here]]:
                if cost[used + 1, there] < cost[used, here]:
                    cost[used, here], onward[used, here] = cost[used + 1, there], there
            for there in range(0 if here >= t.fixed else t.fixed, count):
                through = max(t.cost[here, there], _LEAST_HOP_COST) ** 2 + cost[used + 1, there]
                if through < cost[used, here]:
                    cost[used, here], onward[used, here] = through, there
    here, used, before = late, 0, size
    while cost[0, late] < FAR and onward[used, here] != NONE:
        there = int(onward[used, here])
        if max(here, there) >= t.fixed and t.cost[here, there] < math.inf:
            size = _take(t, here, there, size)
        here, used = there, used + 1
    return size if size > before else NONE


@inline
def uniform(state: Counters) -> float:
    """In (0, 1): the top bits of a 64-bit linear congruential generator, with Knuth's constants."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((((state[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40)


@inline
def below(state: Counters, count: int) -> int:
    return int(uniform(state) * count)


@inner
def exponential(state: Counters) -> float:
    return -math.log(uniform(state))
