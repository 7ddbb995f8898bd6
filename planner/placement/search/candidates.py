"""The search over candidate spots, each of which holds a relay or not. It asks the link model alone.

It completes a first plan from spare spots, and is the whole search where relays must stand on mounts.
"""

from itertools import count

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.adjacency import build_graph
from planner.graph.arrays import Floats, Ints, Mask, ints, pairs, where
from planner.graph.flow import BOUGHT, BUY, NONE, OFF, PLAIN, SPARE, VISITS, first_failure, shuffled
from planner.graph.hops import late_nodes
from planner.graph.separations import separations
from planner.model import ALLOWANCE_M
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.prune import border_of, new_subgraph, prune
from planner.placement.search import effort
from planner.placement.search.routing import buy_detours, buy_routes, depth_cost, late_after_failure
from planner.radio.links import LinkModel

_TRIES = 8  # at a first choice of mounts that keeps the separation
_NEARBY_MOUNTS = 300  # a move looks this far around one relay
_NEARBY_RELAYS = 16  # the most relays that a move may remove
_MEAN_EXTRA_REMOVED = 2  # relays that a move removes beyond the first
_ROAMING_SHARE = 0.5  # of the effort, in which a move may deepen the network


class Unserved(Exception):
    """Even with every spot in use, these fixed nodes lack their paths or their route in time."""

    def __init__(self, nodes: Ints) -> None:
        self.nodes = nodes


class Pool:
    """The spots are the nodes past the problem's own. Each is PLAIN (in use), SPARE or OFF."""

    def __init__(self, problem: Problem, link_model: LinkModel, arcs: Ints | None = None) -> None:
        self.problem, self.link_model, self.fixed = problem, link_model, len(problem.link_model)
        self.arcs = link_model.arcs(problem.k) if arcs is None else arcs
        self.subgraph = new_subgraph(problem, build_graph(len(link_model), self.arcs))
        self.rank = self.subgraph.flow.rank
        self.terminals = shuffled(where(self.subgraph.covered[: self.fixed]))

    @property
    def used(self) -> Ints:
        return ints(self.fixed + where(self.rank[self.fixed :] == PLAIN))

    @property
    def relays_m(self) -> Floats:
        return self.link_model.positions_m[self.used]

    def begin(self, used: Mask) -> None:
        """Start from the given spots, and add the fewest that each demand in turn needs. Raises Unserved."""
        spots = self.rank[self.fixed :]
        spots[spots == SPARE] = PLAIN
        self._cull()
        spots[(spots == PLAIN) & ~used] = SPARE
        if not self.complete(
            np.concatenate([self.terminals, self.used]) if self.problem.full else self.terminals
        ):
            raise Unserved(self.terminals)

    def complete(self, terminals: Ints) -> bool:
        """Switch on spares until the terminals, and under full tolerance the new relays, have their paths."""
        subgraph, state, begin = self.subgraph, self.subgraph.flow.state, 1
        routed = buy_routes(subgraph, subgraph.hops)
        if routed is None:
            return False
        order = ints(np.concatenate([terminals, routed]) if self.problem.full else terminals)
        state[BUY], holds = 1, True
        while holds and begin < len(order):
            state[BOUGHT] = 0
            holds = (
                first_failure(subgraph.graph, subgraph.flow, order, subgraph.k, subgraph.sides, begin)[0]
                == NONE
            )
            begin = len(order)
            if self.problem.full:
                order = np.concatenate([order, subgraph.flow.bought[: state[BOUGHT]]])
        state[BUY] = 0
        detours = buy_detours(subgraph) if holds else None
        if detours is not None and len(detours) and self.problem.full:
            return self.complete(np.concatenate([order, detours]))
        return detours is not None

    def pruned(self, rng: np.random.Generator) -> "Pool":
        """A pool of the spots in use alone, which is quicker to check, with the needless ones spare."""
        on = self.rank == PLAIN
        arcs = ints(np.cumsum(on) - 1)[self.arcs[on[self.arcs[:, 0]] & on[self.arcs[:, 1]]]]
        pool = Pool(self.problem, self.problem.with_relays(self.relays_m), arcs)
        prune(pool.subgraph, rng.permutation(pool.used), SPARE)
        return pool

    def _cull(self) -> None:
        """With every spot on: raise Unserved, or turn off the spots that could never be served."""
        subgraph, changed = self.subgraph, True
        while changed:
            self._check_served()
            changed = False
            order, place = ints(np.concatenate([self.terminals, shuffled(self.used)])), len(self.terminals)
            while self.problem.full:
                place = first_failure(
                    subgraph.graph, subgraph.flow, order, subgraph.k, subgraph.sides, place
                )[0]
                if place == NONE:
                    break
                self.rank[order[place]] = OFF
                order, changed = np.delete(order, place), True
            late = where(late_after_failure(subgraph))
            if (late < self.fixed).any():
                raise Unserved(late[late < self.fixed])
            self.rank[late], changed = OFF, changed or len(late) > 0

    def _check_served(self) -> None:
        subgraph = self.subgraph
        unserved = late_nodes(subgraph.graph, subgraph.hops, self.rank)
        for found in separations(
            subgraph.graph, self.terminals, subgraph.k, self.problem.two_way, subgraph.flow
        ):
            near = np.intersect1d(found.side, self.terminals)
            far = np.setdiff1d(self.terminals, np.concatenate([found.side, found.cut]))
            unserved[min(near, far, key=len)] = True
        if unserved.any():
            raise Unserved(where(unserved))


def first_pool(problem: Problem, rng: np.random.Generator, spots_m: Floats | None = None) -> Pool:
    """Raises Unserved. Of two mounts in use that are too close, one is given up, and it starts again."""
    spots_m = problem.mounts_m if spots_m is None else spots_m
    assert spots_m is not None
    pool = Pool(problem, problem.with_relays(spots_m[may_stand(problem, spots_m)]))
    for attempt in range(_TRIES):
        pool.rank[:] = PLAIN
        clashed = False
        try:
            while True:
                pool.begin((pool.rank[pool.fixed :] == PLAIN) & clashed)
                prune(pool.subgraph, rng.permutation(pool.used), SPARE)
                close = pool.used[too_close(pool.relays_m, problem.separation_m)]
                if len(close) == 0:
                    return pool
                pool.rank[rng.choice(close[0])], clashed = OFF, True
        except Unserved:
            if not clashed or attempt == _TRIES - 1:
                raise
    raise AssertionError


def improve_pool(
    pool: Pool, fewest: int, control: Control, rng: np.random.Generator, share: float = 1.0
) -> Floats:
    """Ruin and rebuild a few relays at a time, keeping what is no larger and, later on, no deeper."""
    mounts_m, state, used = pool.link_model.positions_m[pool.fixed :], pool.subgraph.flow.state, pool.used
    tree, clashes = cKDTree(mounts_m), pool.fixed + too_close(mounts_m, pool.problem.separation_m)
    nearest = list(range(1, min(len(mounts_m), _NEARBY_MOUNTS) + 1))
    moves, first_visit = min(effort.MOUNT_MOVES_PER_RELAY * len(used), effort.MOST_MOUNT_MOVES), state[VISITS]
    cost = depth_cost(pool.problem, pool.subgraph)
    for move in count():
        spent = max(move / moves, (state[VISITS] - first_visit) / effort.MOST_MOUNT_STEPS) / share
        if (len(used) <= fewest and cost == 0) or not control.goes_on(spent, len(used), fewest):
            break
        gaps_m, near = tree.query(pool.link_model.positions_m[used[rng.integers(len(used))]], k=nearest)
        # Blurred distances give each move a neighbourhood of another shape.
        near = ints(pool.fixed + near[np.argsort(gaps_m * rng.uniform(1, 1.5, len(near)))])
        before = pool.rank.copy()
        if (
            _rebuild(pool, near, rng)
            and len(pool.used) <= len(used)
            and not (pool.rank[clashes] == PLAIN).all(axis=1).any()
        ):
            new_cost = depth_cost(pool.problem, pool.subgraph)
            roams = len(used) > fewest and max(spent, control.time_share()) < _ROAMING_SHARE
            if roams or (len(pool.used), new_cost) <= (len(used), cost):
                used, cost = pool.used, new_cost
                continue
        pool.rank[:] = before
    return pool.relays_m


def _rebuild(pool: Pool, near: Ints, rng: np.random.Generator) -> bool:
    """`near` are mounts, nearest first."""
    rank = pool.rank
    was_used = rank == PLAIN
    used, spare = near[was_used[near]][:_NEARBY_RELAYS], near[rank[near] == SPARE]
    lifted = used[: 1 + int(rng.exponential(_MEAN_EXTRA_REMOVED))]
    border = border_of(pool.subgraph, lifted)
    # Of four or more nearby spares, up to seven are switched on and the rest barred, so that rebuilds differ.
    spare = rng.permutation(spare[: 8 + int(rng.exponential(len(spare) / 3))])
    tried, barred = np.split(spare[: 4 + rng.integers(len(spare) // 2 + 1)], [rng.integers(8)])
    barred = np.concatenate([lifted[:1], barred])
    rank[lifted], rank[barred], rank[tried] = SPARE, OFF, PLAIN
    holds = pool.complete(rng.permutation(np.concatenate([border, tried]) if pool.problem.full else border))
    rank[barred] = SPARE
    if holds:
        new = rng.permutation(where((rank == PLAIN) & ~was_used))
        prune(pool.subgraph, np.concatenate([used[rank[used] == PLAIN], new]), SPARE)
    return holds


def legal_spots(problem: Problem, used_m: Floats, spares_m: Floats) -> Floats:
    """The spots in use, then the spares that may all hold relays at once."""
    spots_m = np.concatenate([used_m, spares_m[may_stand(problem, spares_m)]])
    kept = kept_apart(spots_m, problem.separation_m, np.ones(len(spots_m), bool))
    kept[: len(used_m)] = True
    return spots_m[kept]


def may_stand(problem: Problem, spots_m: Floats) -> Mask:
    """On open ground, and far enough from the fixed nodes."""
    free = cKDTree(problem.link_model.positions_m).query(spots_m)[0] >= problem.separation_m - ALLOWANCE_M / 2
    return np.asarray(free & problem.on_open_ground(spots_m))


def kept_apart(spots_m: Floats, apart_m: float, kept: Mask) -> Mask:
    """Of the spots in `kept`, those that are far enough from every earlier one that stays."""
    kept = kept.copy()
    close = too_close(spots_m, apart_m)
    for first, second in close[np.argsort(close[:, 0], kind="stable")].tolist():
        if kept[first]:
            kept[second] = False
    return kept


def too_close(spots_m: Floats, apart_m: float) -> Ints:
    if apart_m <= ALLOWANCE_M:
        return pairs([])
    return pairs(cKDTree(spots_m).query_pairs(apart_m - ALLOWANCE_M / 2, output_type="ndarray"))
