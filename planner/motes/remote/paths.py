"""Chooses the path to each node, and learns from those that fail."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from planner.model import Plan
from planner.motes.remote.trips import MAX_HOPS
from planner.radio.links import in_range

Pair = tuple[str, str]

# A link's cost, in hops over good links. One that costs as much as a guess gets one try, and others two.
_PLANNED, _SPARE, _GUESS = 1.0, 1.5, 6.0
_AFTER_A_FAILURE = 4
_GUESSES_A_NODE = 8
_GUESS_RANGES = 1.5


class Paths:
    """A frame is acknowledged by being overheard, so a link must work both ways, and is kept once.

    The plan's links come first, then its spares, and then any other near enough to be worth a try.
    Measurements overrule all three.
    """

    def __init__(self, plan: Plan, origin: str) -> None:
        self.origin = origin
        self._costs: defaultdict[str, dict[str, float]] = defaultdict(dict)
        self._pdrs: dict[Pair, float] = {}
        self._failures: Counter[Pair] = Counter()
        self._parents: dict[str, str] | None = None
        for a, b in _near_pairs(plan):
            self._set(
                a, b, _GUESS + math.dist(plan.node(a).position, plan.node(b).position) / plan.node(a).range_m
            )
        for a, b in plan.spare_links():
            self._set(a, b, _SPARE if _mutual(plan, a, b, 1) else _GUESS)
        for a, b in plan.table_links():
            self._set(a, b, _PLANNED if a in plan.node(b).sends_to or _mutual(plan, a, b, 1) else _GUESS)
        for link in plan.evidence.links:
            if link.src in plan.index and link.dst in plan.index:
                self.measured(link.src, link.dst, link.pdr)

    def to(self, node_id: str) -> list[str] | None:
        """With both ends. None if every way has failed."""
        parents = self._tree()
        if node_id not in parents:
            return None
        path = [node_id]
        while path[-1] != self.origin:
            path.append(parents[path[-1]])
        return path[::-1]

    def measured(self, src: str, dst: str, pdr: float) -> None:
        """Its cost is then the frames that it takes to get one across and acknowledged."""
        self._pdrs[src, dst] = pdr
        both_ways = pdr * self._pdrs.get((dst, src), pdr)
        if both_ways or dst in self._costs[src]:
            self._set(src, dst, 1 / max(both_ways, 0.01))

    def worked(self, path: Sequence[str]) -> None:
        for link in map(_either_way, pairwise(path)):
            if self._failures.pop(link, 0):
                self._parents = None

    def failed(self, src: str, dst: str) -> None:
        self._failures[_either_way((src, dst))] += 1
        self._parents = None

    def forgive(self, node_id: str | None = None) -> None:
        """Try this node's links again, or all links."""
        for link in [link for link in self._failures if node_id is None or node_id in link]:
            del self._failures[link]
            self._parents = None

    def _set(self, a: str, b: str, cost: float) -> None:
        self._costs[a][b] = self._costs[b][a] = cost
        self._parents = None

    def _cost(self, a: str, b: str) -> float:
        cost, failures = self._costs[a][b], self._failures[_either_way((a, b))]
        if not failures:
            return cost
        return cost * _AFTER_A_FAILURE if failures == 1 and cost < _GUESS else math.inf

    def _tree(self) -> dict[str, str]:
        """Dijkstra's, cut off at the hops that a frame has room for."""
        if self._parents is None:
            self._parents, queue = {}, [(0.0, 0, self.origin, self.origin)]
            while queue:
                total, hops, node_id, parent = heapq.heappop(queue)
                if node_id in self._parents:
                    continue
                self._parents[node_id] = parent
                for other in self._costs[node_id] if hops < MAX_HOPS else ():
                    if other not in self._parents and (cost := self._cost(node_id, other)) < math.inf:
                        heapq.heappush(queue, (total + cost, hops + 1, other, node_id))
        return self._parents


def _either_way(link: Pair) -> Pair:
    return min(link), max(link)


def _mutual(plan: Plan, a: str, b: str, ranges: float) -> bool:
    return in_range(plan.node(a), plan.node(b), ranges) and in_range(plan.node(b), plan.node(a), ranges)


def _near_pairs(plan: Plan) -> Iterator[Pair]:
    from scipy.spatial import cKDTree

    positions_m = [node.position for node in plan.nodes]
    ranks = range(1, min(len(positions_m), _GUESSES_A_NODE + 1) + 1)
    for node, nearest in zip(plan.nodes, cKDTree(positions_m).query(positions_m, ranks)[1], strict=True):
        for other in (plan.nodes[place] for place in nearest):
            if other is not node and _mutual(plan, node.id, other.id, _GUESS_RANGES):
                yield node.id, other.id
