"""Two independent trees: from each node, two paths to the sinks that share no other node.

The nodes are put in a low-high order, which for two-way links is an st-numbering (RFC 7811). A node's next
hop in one tree comes before it and in the other after it, so its two paths cannot meet. The order is built
from the low end: a node may be placed once it has an arc to a placed one, if the rest can still reach a
sink without it.
"""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

NO_HOP = -1

Arcs = Sequence[dict[int, float]]  # for each node, what it costs to send to each neighbour
Trees = tuple[list[int], list[int]]  # for each node, its next hop

_TRIES = 12  # each from another sink, or with other luck
_NODES_IN_ALL_TRIES = 4000
_FIRST_LOOSENED = 64  # moving every descendant each time would take quadratic time along a corridor
_LEAST_GAP = 1e-3  # in cost; far above rounding
_CHANGE_COST = 3  # of giving up an old next hop, against 1 for moving a new one
_KEPT, _FREE, _CHANGED = range(3)  # a next hop is the old one, replaces one that is gone, or one that is not


def independent_trees(arcs: Arcs, sinks: Sequence[int], old: Trees | None = None) -> Trees:
    """Cheap paths, with as many of the `old` next hops as it can keep. Sinks must have no arcs.

    A sink has NO_HOP, and so has a node that reaches none. A node that one failure can cut from every sink
    has the same next hop in both trees.
    """
    senders: list[list[tuple[int, float]]] = [[] for _ in arcs]
    for src, costs in enumerate(arcs):
        for dst, cost in costs.items():
            senders[dst].append((src, cost))
    none = [NO_HOP] * len(arcs)
    if not sinks:
        return none, none
    tries = min(_TRIES, _NODES_IN_ALL_TRIES // len(arcs))
    if old is None:
        firsts = sinks[:: math.ceil(len(sinks) / max(tries, 1))]
        return min(_Sweep(arcs, senders, sinks, (none, none)).run(first) for first in firsts)[1]
    low, high = ([hop if hop in to else NO_HOP for hop, to in zip(tree, arcs, strict=True)] for tree in old)
    hurt = {node for node, hops in enumerate(zip(low, high, strict=True)) if NO_HOP in hops}
    # A node that changes anyway may as well change both next hops, if that spares another.
    unhurt = tuple([NO_HOP if node in hurt else hop for node, hop in enumerate(tree)] for tree in old)

    def mend(number: int) -> tuple[int, int, float, Trees]:
        way = -1 if number % 2 else 1  # it may be simpler from the high end
        kept = (unhurt if number & 2 else (low, high))[::way]
        sweep = _Sweep(
            arcs, senders, sinks, (kept[0], kept[1]), random.Random(number) if number > 3 else None
        )
        cost, found = sweep.run()
        trees = found if way == 1 else (found[1], found[0])
        _restore(trees, (low, high), sweep.place, sweep.dominated)
        changed = [(a != b) + (c != d) for a, b, c, d in zip(trees[0], low, trees[1], high, strict=True)]
        return len(changed) - changed.count(0), sum(changed), cost, trees

    return min(map(mend, range(max(tries, 4))))[3]


class _Sweep:
    """Builds one order. The nodes not yet placed keep a tree to the sinks not yet placed: `parent`."""

    def __init__(
        self,
        arcs: Arcs,
        senders: list[list[tuple[int, float]]],
        sinks: Sequence[int],
        old: Trees,
        luck: random.Random | None = None,
    ) -> None:
        self.arcs, self.senders, self.sinks = arcs, senders, sinks
        self.old_low, self.old_high = old
        self.luck = [luck.random() for _ in arcs] if luck else None
        self.repairing = any(hop != NO_HOP for hop in self.old_high)
        count = len(arcs)
        self.parent = [NO_HOP] * count
        self.children: list[set[int]] = [set() for _ in arcs]
        self.to_low, self.to_high = [math.inf] * count, [math.inf] * count
        self.place = [-1] * count
        self.groups: list[list[int]] = []  # a node, then those that it cuts from every sink
        self.dominated: set[int] = set()
        self.waiting: list[tuple[tuple[int, float], int]] = []

    def run(self, first: int | None = None) -> tuple[float, Trees]:
        for sink in self.sinks:
            self.to_low[sink] = self.to_high[sink] = 0
        self._attach(set(range(len(self.arcs))) - set(self.sinks), NO_HOP)
        blocked = set(self.sinks)
        if first is not None:
            self._try(first)
        while blocked := {node for node in blocked if self.place[node] < 0}:
            self._offer(*blocked)
            blocked.clear()
            while self.waiting:
                key, node = heappop(self.waiting)
                if self.place[node] >= 0:
                    continue
                if key < self._key(node):
                    self._offer(node)
                elif not self._try(node):
                    blocked.add(node)
        (low_cost, low), (high_cost, high) = self._tree(self.old_low, 1), self._tree(self.old_high, -1)
        # The shorter path carries a node's traffic nearly always, so it counts twice.
        costs = (a + b + min(a, b) for a, b in zip(low_cost, high_cost, strict=True))
        return sum(costs), (low, high)

    def _key(self, node: int) -> tuple[int, float]:
        """First those that upset no old next hop; then those near the low end and far from the high one."""
        lean = self.luck[node] if self.luck else self.to_low[node] - self.to_high[node]
        if not self.repairing:
            return 0, lean
        early = self.old_low[node] != NO_HOP and self.place[self.old_low[node]] < 0
        upset, children = _CHANGE_COST * early, list(self.children[node])
        for child in children:
            if self._hung_on_parent(child):  # it will be placed with the node
                children.extend(self.children[child])
            else:
                upset += _CHANGE_COST if self.old_high[child] == self.parent[child] else 1
        return upset, lean

    def _hung_on_parent(self, node: int) -> bool:
        return self.old_low[node] == self.old_high[node] == self.parent[node] != NO_HOP

    def _offer(self, *nodes: int) -> None:
        for node in nodes:
            if node != NO_HOP and self.place[node] < 0 and self.to_low[node] < math.inf:
                heappush(self.waiting, (self._key(node), node))

    def _try(self, node: int) -> bool:
        """Place the node, unless it is the last way to the high end for one that could be placed itself."""
        most = _FIRST_LOOSENED
        while True:
            loose, horizon = self._loosen(node, most)
            if horizon < math.inf and self._any_ready(loose):
                return False  # it will be cheaper once those have gone
            stranded = self._attach(loose, node, horizon)
            if not self.children[node] or horizon == math.inf:
                break
            most *= 4
        if self._any_ready(stranded):
            return False
        group = [node]
        for member in group:
            group.extend(self.children[member])
        self.dominated |= stranded
        for member in group:
            self.place[member] = len(self.groups)
        self.groups.append(group)
        if (parent := self.parent[node]) != NO_HOP:
            self.children[parent].remove(node)
            while self._hung_on_parent(parent):
                parent = self.parent[parent]
            self._offer(parent)
        for member in group:
            if member != node:
                self.to_low[member] = (
                    self.to_low[self.parent[member]] + self.arcs[member][self.parent[member]]
                )
            for src, cost in self.senders[member]:
                cost += self.to_low[member]
                if self.place[src] < 0 and (cost < self.to_low[src] or self.old_low[src] == member):
                    self.to_low[src] = min(cost, self.to_low[src])
                    self._offer(src)
        return True

    def _any_ready(self, nodes: set[int]) -> bool:
        return any(self.to_low[node] < math.inf for node in nodes)

    def _loosen(self, node: int, most: int) -> tuple[set[int], float]:
        """So many of its nearest descendants, and the least `to_high` of the rest, which stay put."""
        loose: set[int] = set()
        branches = sorted((self.to_high[child], child) for child in self.children[node])
        while branches and len(loose) < most:
            loose.add(top := heappop(branches)[1])
            for child in self.children[top]:
                heappush(branches, (self.to_high[child], child))
        return loose, branches[0][0] if branches else math.inf

    def _attach(self, loose: set[int], avoided: int, horizon: float = math.inf) -> set[int]:
        """Give the loose nodes parents, by Dijkstra's method but old ones first. Returns those left over.

        `to_high` falls along every path. It is kept below the horizon, so no parent is a descendant.
        """
        place, to_high, old = self.place, self.to_high, self.old_high
        ceiling = horizon - _LEAST_GAP
        offers = [
            (_upset(old[src], dst), cost + to_high[dst], src, dst)
            for src in loose
            for dst, cost in self.arcs[src].items()
            if dst not in loose and dst != avoided and place[dst] < 0 and to_high[dst] < ceiling
        ]
        heapify(offers)
        while offers and loose:
            _, total, node, parent = heappop(offers)
            if node not in loose:
                continue
            loose.remove(node)
            if (former := self.parent[node]) != NO_HOP:
                self.children[former].remove(node)
            self.children[parent].add(node)
            if total >= ceiling:
                total = to_high[parent] + (horizon - to_high[parent]) / (len(loose) + 2)
            self.parent[node], to_high[node] = parent, total
            self._offer(node)
            for src, cost in self.senders[node]:
                if src in loose:
                    heappush(offers, (_upset(old[src], node), total + cost, src, node))
        return loose

    def _tree(self, old: list[int], way: int) -> tuple[list[float], list[int]]:
        """The cheapest tree that keeps to the order, going down it (1) or up it (-1)."""
        total, hops, place = [0.0] * len(self.arcs), [NO_HOP] * len(self.arcs), self.place
        for group in self.groups[::way]:
            for node in group:
                offers = [
                    (dst != old[node], cost + total[dst], dst)
                    for dst, cost in self.arcs[node].items()
                    if (
                        dst == self.parent[node]
                        if node in self.dominated
                        else place[dst] >= 0 and way * (place[node] - place[dst]) > 0
                    )
                ]
                if offers:
                    _, total[node], hops[node] = min(offers)
        return total, hops


def _upset(old_hop: int, hop: int) -> int:
    return _KEPT if hop == old_hop else _FREE if old_hop == NO_HOP else _CHANGED


def _restore(trees: Trees, old: Trees, place: list[int], dominated: set[int]) -> None:
    """Put back old next hops wherever some order still fits both trees."""
    wanted = [
        (side, node)
        for side in range(2)
        for node, hop in enumerate(old[side])
        if hop not in (NO_HOP, trees[side][node]) and node not in dominated and place[hop] >= 0
    ]
    later: defaultdict[int, list[int]] = defaultdict(list)

    def rule(side: int, node: int, hop: int) -> tuple[int, int]:
        return (place[node], place[hop]) if side else (place[hop], place[node])

    for side in range(2) if wanted else ():
        for node, hop in enumerate(trees[side]):
            if hop != NO_HOP and node not in dominated:
                first, then = rule(side, node, hop)
                later[first].append(then)

    def put_back(side: int, node: int) -> bool:
        first, then = rule(side, node, old[side][node])
        reached, front = {then}, {then}
        while front and first not in reached:
            reached |= (front := {other for each in front for other in later[each]} - reached)
        if first in reached:
            return False
        later[first].append(then)
        first, then = rule(side, node, trees[side][node])
        later[first].remove(then)
        trees[side][node] = old[side][node]
        return True

    while len(left := [each for each in wanted if not put_back(*each)]) < len(wanted):
        wanted = left
