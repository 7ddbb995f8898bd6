"""The search when relays may stand only on listed spots."""

from itertools import count

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.arrays import Floats, Ints, ints, where
from planner.graph.flow import OFF, PLAIN, SPARE, VISITS
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.prune import border_of, prune
from planner.placement.search import effort, spots
from planner.placement.search.pool import Pool, Unserved

_MOST_MOVES = 40_000
_MOST_VISITS = 80_000_000
_TRIES = 8
_NEARBY_MOUNTS = 300


def first_pool(problem: Problem, rng: np.random.Generator) -> Pool:
    """Raises Unserved. Of two mounts in use that are too close, one is given up, and it starts again."""
    assert problem.mounts_m is not None
    pool = Pool(problem, problem.with_relays(problem.mounts_m[spots.may_stand(problem, problem.mounts_m)]))
    for attempt in range(_TRIES):
        pool.rank[:] = PLAIN
        clashed = False
        try:
            while True:
                pool.begin(
                    pool.rank[pool.fixed :] == PLAIN
                    if clashed
                    else np.zeros(len(pool.link_model) - pool.fixed, bool)
                )
                prune(pool.board, rng.permutation(pool.used), SPARE)
                close = pool.used[spots.too_close(pool.relays_m, problem.separation_m)]
                if len(close) == 0:
                    return pool
                pool.rank[rng.choice(close[0])], clashed = OFF, True
        except Unserved:
            if not clashed or attempt == _TRIES - 1:
                raise
    raise AssertionError


def improve_pool(pool: Pool, fewest: int, control: Control, rng: np.random.Generator) -> Floats:
    """Ruin and rebuild a few relays at a time, keeping every result that is no larger."""
    mounts_m, state, used = pool.link_model.positions_m[pool.fixed :], pool.board.flow.state, pool.used
    tree, clashes = cKDTree(mounts_m), pool.fixed + spots.too_close(mounts_m, pool.problem.separation_m)
    nearest = list(range(1, min(len(mounts_m), _NEARBY_MOUNTS) + 1))
    moves, first_visit = min(effort.MOUNT_MOVES_PER_RELAY * len(used), _MOST_MOVES), state[VISITS]
    for move in count():
        spent = max(move / moves, (state[VISITS] - first_visit) / _MOST_VISITS)
        if len(used) <= fewest or not control.goes_on(spent, len(used), fewest):
            break
        gaps_m, near = tree.query(pool.link_model.positions_m[used[rng.integers(len(used))]], k=nearest)
        near = ints(pool.fixed + near[np.argsort(gaps_m * rng.uniform(1, 1.5, len(near)))])
        before = pool.rank.copy()
        if (
            _rebuild(pool, near, rng)
            and len(pool.used) <= len(used)
            and not (pool.rank[clashes] == PLAIN).all(axis=1).any()
        ):
            used = pool.used
        else:
            pool.rank[:] = before
    return pool.relays_m


def _rebuild(pool: Pool, near: Ints, rng: np.random.Generator) -> bool:
    """`near` are mounts, nearest first."""
    rank = pool.rank
    was_used = rank == PLAIN
    used, spare = near[was_used[near]][:16], near[rank[near] == SPARE]
    lifted = used[: 1 + int(rng.exponential(2))]
    border = border_of(pool.board, lifted)
    # Some spares are tried for free, and some are barred, so that the rebuild differs.
    spare = rng.permutation(spare[: 8 + int(rng.exponential(len(spare) / 3))])
    tried, barred = np.split(spare[: 4 + rng.integers(len(spare) // 2 + 1)], [rng.integers(8)])
    barred = np.concatenate([lifted[:1], barred])
    rank[lifted], rank[barred], rank[tried] = SPARE, OFF, PLAIN
    holds = pool.complete(rng.permutation(np.concatenate([border, tried]) if pool.problem.full else border))
    rank[barred] = SPARE
    if holds:
        new = rng.permutation(where((rank == PLAIN) & ~was_used))
        prune(pool.board, np.concatenate([used[rank[used] == PLAIN], new]), SPARE)
    return holds
