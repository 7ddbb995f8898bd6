"""Sets of fixed nodes with too few links to the rest, which relays within their reach must make up for."""

from dataclasses import dataclass

import numpy as np

from planner.graph.adjacency import IN, OUT, build_graph, neighbors
from planner.graph.arrays import Floats, Ints, both_ways, floats, pairs, where
from planner.graph.separations import separations
from planner.model import ALLOWANCE_M
from planner.placement.bound.arrangement import coverage
from planner.placement.problem import Problem

_LARGEST_SET = 300


@dataclass(frozen=True)
class Need:
    """`relays` must be able to hear one of `nodes` (side OUT), or be heard by one (side IN)."""

    nodes: tuple[int, ...]
    side: int
    relays: int


class Needs:
    def __init__(self, problem: Problem) -> None:
        self.problem, link_model = problem, problem.link_model
        self.sides = (OUT,) if problem.two_way else (OUT, IN)
        self.covered = problem.covered(len(link_model))
        self._graph = build_graph(len(link_model), problem.fixed_arcs)
        self._seen: set[tuple[tuple[int, ...], int]] = set()
        self.found: list[Need] = []
        if self.covered.sum() > 1:
            for side in self.sides:
                for node in where(self.covered & (self._graph.size[side] < problem.k)).tolist():
                    self._add((node,), side)

    def radii_m(self, side: int) -> Floats:
        """How far from each node a relay can serve it."""
        reach_m, relay_m = self.problem.link_model.reach_m, self.problem.relay_reach_m
        if self.problem.two_way:
            return floats(np.minimum(reach_m, relay_m) + ALLOWANCE_M)
        return (reach_m if side == OUT else np.full(len(reach_m), relay_m)) + ALLOWANCE_M

    def add_violated(self, centres_m: Floats, relays_m: Floats, tries: int) -> bool:
        """Add the needs that these relays leave open even if they all reach each other; say if any."""
        fixed = len(centres_m)
        arcs = [pairs([])]
        if len(relays_m):
            for side in (OUT, IN):
                node, relay = coverage(centres_m, self.radii_m(side), relays_m).nonzero()
                arcs.append(
                    pairs(np.column_stack([node, fixed + relay] if side == OUT else [fixed + relay, node]))
                )
        return self.add_open(np.concatenate(arcs), len(relays_m), tries)

    def add_open(self, relay_arcs: Ints, relay_count: int, tries: int) -> bool:
        """The same, for relays that have these arcs to and from the fixed nodes."""
        problem, fixed, before = self.problem, len(self.problem.link_model), len(self.found)
        count = fixed + relay_count + problem.k
        arcs = [problem.fixed_arcs, relay_arcs]
        if relay_count:
            relays, hubs = np.arange(fixed, count - problem.k), np.arange(count - problem.k, count)
            arcs.append(both_ways(pairs(np.stack(np.meshgrid(relays, hubs), axis=-1))))
        graph, rng = build_graph(count, np.concatenate(arcs)), np.random.default_rng(before)
        for _ in range(tries):
            for found in separations(graph, rng.permutation(where(self.covered)), problem.k, problem.two_way):
                cut = set(found.cut.tolist())
                self._add(self._closure(found.near, found.direction, cut), found.direction)
                back = OUT if problem.two_way else 1 - found.direction
                self._add(self._closure(found.far, back, cut), back)
        return len(self.found) > before

    def _closure(self, node: int, side: int, cut: set[int]) -> tuple[int, ...]:
        members, queue = {node}, [node]
        while queue and len(members) <= _LARGEST_SET:
            new = set(neighbors(self._graph, side, queue.pop()).tolist()) - members - cut
            members |= new
            queue += new
        return () if queue else tuple(sorted(members))

    def _add(self, nodes: tuple[int, ...], side: int) -> None:
        if not nodes or (nodes, side) in self._seen:
            return
        self._seen.add((nodes, side))
        rim = np.setdiff1d(np.concatenate([neighbors(self._graph, side, node) for node in nodes]), nodes)
        beyond = self.covered.sum() - self.covered[list(nodes)].sum() - self.covered[rim].sum()
        # A single node needs k neighbours in any case; a larger set only if some node lies beyond its rim.
        if len(rim) < self.problem.k and (beyond > 0 or len(nodes) == 1):
            self.found.append(Need(nodes, side, self.problem.k - len(rim)))
