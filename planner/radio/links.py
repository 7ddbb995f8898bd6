"""Which nodes can link: by range, unless an obstacle or a measurement says otherwise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from planner.graph.arrays import (
    Floats,
    Ints,
    Mask,
    among,
    both_ways,
    distances,
    floats,
    ints,
    pairs,
    unique_pairs,
)
from planner.graph.jit import inner, kernel
from planner.model import ALLOWANCE_M, Evidence, Ground, Node, Requirement

if TYPE_CHECKING:
    from planner.radio.zones import Zones

CROWD = 128  # a node that reaches more than this keeps a sample of its links
_CELLS = 4  # on each of the first three axes, across a node's disc


@dataclass(frozen=True)
class LinkModel:
    """Nodes by number. `reach_m` is after the margin; `good` and `failed` are measured arcs."""

    positions_m: Floats
    reach_m: Floats
    two_way: bool
    zones: "Zones | None" = None
    good: Ints = field(default_factory=lambda: pairs([]))
    failed: Ints = field(default_factory=lambda: pairs([]))

    def __len__(self) -> int:
        return len(self.positions_m)

    def with_relays(self, relays_m: Floats, reach_m: float) -> "LinkModel":
        return replace(
            self,
            positions_m=np.concatenate([self.positions_m, relays_m]),
            reach_m=np.concatenate([self.reach_m, np.full(len(relays_m), reach_m)]),
        )

    def lengths_m(self, arcs: Ints) -> Floats:
        return distances(self.positions_m[arcs[:, 0]], self.positions_m[arcs[:, 1]])

    def limits_m(self, arcs: Ints) -> Floats:
        """The longest that each link may be."""
        return floats(self.reach_m[arcs].min(axis=1) if self.two_way else self.reach_m[arcs[:, 0]])

    def slack_m(self, arcs: Ints) -> Floats:
        return self.limits_m(arcs) - self.lengths_m(arcs)

    def carries(self, arcs: Ints) -> Mask:
        """Whether each source reaches its destination, whatever the way back does."""
        works = self.lengths_m(arcs) <= self.reach_m[arcs[:, 0]] + ALLOWANCE_M
        if self.zones is not None:
            ends = np.sort(arcs[works], axis=1)  # both directions get one answer
            works[works] = ~self.zones.blocked(self.positions_m[ends[:, 0]], self.positions_m[ends[:, 1]])
        if len(self.good) or len(self.failed):
            return (works | among(arcs, self.good)) & ~among(arcs, self.failed)
        return works

    def usable(self, arcs: Ints) -> Ints:
        arcs = arcs[self.carries(arcs)]
        return arcs[self.carries(arcs[:, ::-1])] if self.two_way else arcs

    def arcs(self, k: int, crowd: int = CROWD) -> Ints:
        """The usable arcs, both directions of a two-way link among them.

        A node in a crowd keeps its nearest and a few in each part of its disc. Nodes in one part reach
        each other, so the sample carries the same k paths, and memory stays linear in the nodes.
        """
        axis = int(np.ptp(self.positions_m, axis=0).argmax())
        order = ints(np.argsort(self.positions_m[:, axis], kind="stable"))
        positions_m, reach_m = floats(self.positions_m[order]), floats(self.reach_m[order])
        near, lengths_m2 = np.empty(len(self), np.int32), np.empty(len(self))
        quota = np.empty(_CELLS**3, np.int32)
        chunks, done = [], 0
        while done < len(self):
            chunk = np.empty((len(self) + 2**18, 2), np.int32)
            done, count = _sweep(
                positions_m, reach_m, self.two_way, axis, k, crowd, done, near, lengths_m2, quota, chunk
            )
            chunks.append(order[chunk[:count]])
        found = np.concatenate([*chunks, self.good])
        if not self.two_way:
            return self.usable(unique_pairs(found))
        return both_ways(self.usable(unique_pairs(np.sort(found, axis=1))))


def build_link_model(
    nodes: Sequence[Node], requirement: Requirement, ground: Ground, evidence: Evidence
) -> LinkModel:
    index = {node.id: place for place, node in enumerate(nodes)}
    return LinkModel(
        floats([node.position for node in nodes]),
        floats([requirement.reach_m(node.range_m or 0.0) for node in nodes]),
        requirement.links == "two-way",
        zones_of(ground),
        _measured(evidence, index, good=True),
        _measured(evidence, index, good=False),
    )


def zones_of(ground: Ground) -> "Zones | None":
    if not (ground.keep_out or ground.allowed or ground.obstacles):
        return None
    from planner.radio.zones import Zones  # open ground does without shapely

    return Zones(ground)


def _measured(evidence: Evidence, index: Mapping[str, int], good: bool) -> Ints:
    links = [link for link in evidence.links if link.good == good and link.src != link.dst]
    return pairs(
        [(index[link.src], index[link.dst]) for link in links if {link.src, link.dst} <= index.keys()]
    )


@kernel
def _sweep(
    positions_m: Floats,
    reach_m: Floats,
    two_way: bool,
    axis: int,
    k: int,
    crowd: int,
    begin: int,
    near: Ints,
    lengths_m2: Floats,
    quota: Ints,
    found: Ints,
) -> tuple[int, int]:
    """Fill `found` from nodes sorted along `axis`; give the next node to do and the number of arcs."""
    total, dimensions = positions_m.shape
    count = 0
    for node in range(begin, total):
        if count + total > len(found):
            return node, count
        size = 0
        radius_m = reach_m[node] + 2 * ALLOWANCE_M
        for step in range(-1, 2, 2):
            other = node + step
            while 0 <= other < total and abs(positions_m[other, axis] - positions_m[node, axis]) <= radius_m:
                length_m2 = 0.0
                for x in range(dimensions):
                    length_m2 += (positions_m[other, x] - positions_m[node, x]) ** 2
                limit_m = min(radius_m, reach_m[other] + 2 * ALLOWANCE_M) if two_way else radius_m
                if length_m2 <= limit_m * limit_m:
                    near[size], lengths_m2[size] = other, length_m2
                    size += 1
                other += step
        close_m2, close_left = radius_m * radius_m, size
        if size > crowd:
            close_m2, close_left = _closest(lengths_m2, size, crowd // 4, close_m2), crowd // 2
        for cell in range(len(quota)):
            quota[cell] = k + 1
        for visit in range(size):
            place = (visit * 1_000_003 + node * 7919) % size  # a prime stride, so that samples differ
            other = near[place]
            # Nodes on one spot are close to those next in line, so that their searches stay local too.
            in_line = size <= crowd or lengths_m2[place] > 0 or abs(other - node) <= crowd // 4
            if lengths_m2[place] <= close_m2 and close_left > 0 and in_line:
                close_left -= 1
            else:
                cell = 0
                for x in range(min(dimensions, 3)):
                    share = (positions_m[other, x] - positions_m[node, x] + radius_m) / (2 * radius_m)
                    cell = cell * _CELLS + min(int(share * _CELLS), _CELLS - 1)
                quota[cell] -= 1
                if quota[cell] < 0 and abs(other - node) > k:  # the k next in line: so that each is heard
                    continue
            found[count, 0], found[count, 1] = node, other
            count += 1
    return total, count


@inner
def _closest(lengths_m2: Floats, size: int, wanted: int, radius_m2: float) -> float:
    """Halve the squared radius while it still holds `wanted` nodes."""
    for _ in range(24):
        inside = 0
        for place in range(size):
            inside += lengths_m2[place] <= radius_m2 / 2
        if inside < wanted:
            break
        radius_m2 /= 2
    return radius_m2
