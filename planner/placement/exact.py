"""The fewest mounts of a small site, by an integer program whose cuts are added as they are violated.

It asks the link model alone. docs/bounds.md has the argument.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from planner.graph.arrays import Floats, Ints, Mask, pairs, where
from planner.graph.thin_cuts import SLACK, thin_cuts
from planner.placement.bound.needs import Needs
from planner.placement.control import Control
from planner.placement.covering import solve_covering
from planner.placement.problem import Problem
from planner.placement.search.candidates import may_stand, too_close

_MOST_MOUNTS = 400
_MOST_NODES = 60
_EFFORT_ROWS = 30_000  # summed over the rounds
_INTEGER_EFFORT = 8  # a row of an integer program counts as this many
_NODE_LIMIT = 100


def solve_on_mounts(problem: Problem, known_count: int, control: Control) -> tuple[int, Mask | None]:
    """A lower bound, and which of the mounts where relays may stand make a plan below `known_count`."""
    mounts_m, fixed = problem.mounts_m, len(problem.link_model)
    if mounts_m is None or not 0 < len(mounts_m) <= _MOST_MOUNTS or fixed > _MOST_NODES:
        return 0, None
    mounts_m = mounts_m[may_stand(problem, mounts_m)]
    program, shares = _Program(problem, mounts_m), np.zeros(len(mounts_m))
    bound, effort, integer = 0, 0, False
    while bound < known_count and effort < _EFFORT_ROWS:
        if not program.add_violated(shares):
            if np.allclose(shares, shares.round()):
                relays_m = mounts_m[shares > 0.5]
                legal = len(too_close(relays_m, problem.separation_m)) == 0 and problem.holds(relays_m)
                return bound, shares > 0.5 if legal and len(relays_m) < known_count else None
            integer = True
        if control.interrupted() or control.time_share() > 0.5:
            break
        rows, demands = zip(*program.rows.values(), strict=True)
        cover = solve_covering(rows, demands, np.ones(len(mounts_m)), 1, integer, _NODE_LIMIT)
        if not 0 < cover.bound < math.inf:
            break
        effort += (len(rows) + 50) * (_INTEGER_EFFORT if integer else 1)
        bound, shares, integer = max(bound, math.ceil(cover.bound - 1e-4)), cover.counts, False
    return bound, None


class _Program:
    """Each row lists the mounts of a cut between two covered nodes, and how many of them must be used."""

    def __init__(self, problem: Problem, mounts_m: Floats) -> None:
        link_model = problem.with_relays(mounts_m)
        self.problem, self.fixed = problem, len(problem.link_model)
        self.covered, self.rng = problem.covered(self.fixed), np.random.default_rng(0)
        self.links = np.zeros((len(link_model),) * 2, bool)
        self.links[tuple(link_model.arcs(problem.k, len(link_model)).T)] = True
        self.heard = (csr_array(self.links.T), csr_array(self.links))
        self.rows: dict[tuple[bytes, int], tuple[Ints, int]] = {}
        self._single = Needs(problem).found

    def add_violated(self, shares: Floats) -> bool:
        before = len(self.rows)
        for mounts, demand in self._cuts(shares):
            if len(mounts) and shares[mounts].sum() < demand - SLACK:
                self.rows[mounts.tobytes(), demand] = mounts, demand
        return len(self.rows) > before

    def _cuts(self, shares: Floats) -> Iterator[tuple[Ints, int]]:
        fixed, k = self.fixed, self.problem.k
        for need in self._single:
            yield where((self.links.T if need.side else self.links)[need.nodes[0], fixed:]), need.relays
        used = np.concatenate([np.ones(fixed, bool), shares > 1e-3])
        for side in range(1 if self.problem.two_way else 2):
            arcs = pairs(np.argwhere((self.links.T if side else self.links)[used][:, used]))
            for near, far in thin_cuts(arcs, self.covered, shares[used[fixed:]], k, self.rng):
                for way, ends in ((side, near), (1 - side, far)):
                    inside = np.zeros(len(used), bool)
                    inside[used] = ends
                    yield from self._rim(way, inside)

    def _rim(self, side: int, inside: Mask) -> Iterator[tuple[Ints, int]]:
        """The neighbours of a set, less those from which no covered node beyond them can be reached."""
        fixed = self.fixed
        rim = (self.heard[side] @ inside) & ~inside
        beyond = np.zeros(len(inside), bool)
        beyond[:fixed] = self.covered & ~(inside | rim)[:fixed]
        if not (beyond.any() and (self.covered & inside[:fixed]).any()):
            return
        while (new := (self.heard[1 - side] @ beyond) & ~(beyond | rim)).any():
            beyond |= new
        rim &= self.heard[1 - side] @ beyond
        yield where(rim[fixed:]), self.problem.k - int(rim[:fixed].sum())
