"""The pairs of nodes that lie in each other's disc, found by a sweep and with no n × n matrix."""

from collections.abc import Iterator

import numpy as np

from planner.graph.arrays import Floats, Ints, Mask, floats, ints
from planner.graph.jit import inner, kernel
from planner.model import ALLOWANCE_M

_CELLS = 4  # on each of the first three axes, across a node's disc


def sampled_pairs(
    positions_m: Floats, reach_m: Floats, two_way: bool, k: int, crowd: int
) -> tuple[Ints, Mask]:
    """The pairs in reach, and the nodes of which some were left out.

    A node that reaches more than `crowd` keeps its nearest and a few in each part of its disc.
    """
    thinned = np.zeros(len(positions_m), bool)
    chunks = _chunks(positions_m, reach_m, two_way, k, crowd, ints(np.arange(len(reach_m))), thinned)
    return np.concatenate(list(chunks)), thinned


def pairs_between(positions_m: Floats, reach_m: Floats, two_way: bool, groups: Ints) -> Iterator[Ints]:
    """Every pair in reach whose ends are in different groups, some at a time."""
    return _chunks(positions_m, reach_m, two_way, 0, len(groups), groups, np.zeros(len(groups), bool))


def _chunks(
    positions_m: Floats, reach_m: Floats, two_way: bool, k: int, crowd: int, groups: Ints, thinned: Mask
) -> Iterator[Ints]:
    total, axis = len(positions_m), int(np.ptp(positions_m, axis=0).argmax())
    order = ints(np.argsort(positions_m[:, axis], kind="stable"))
    nodes = floats(positions_m[order]), floats(reach_m[order]), ints(groups[order])
    scratch = np.empty(total, np.int32), np.empty(total), np.empty(_CELLS**3, np.int32)
    done, marks = 0, thinned[order]
    while done < total:
        chunk = np.empty((total + 2**18, 2), np.int32)
        done, count = _sweep(*nodes, two_way, axis, k, crowd, done, *scratch, marks, chunk)
        yield order[chunk[:count]]
    thinned[order] = marks


@kernel
def _sweep(
    positions_m: Floats,
    reach_m: Floats,
    groups: Ints,
    two_way: bool,
    axis: int,
    k: int,
    crowd: int,
    begin: int,
    near: Ints,
    lengths_m2: Floats,
    quota: Ints,
    thinned: Mask,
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
                if length_m2 <= limit_m * limit_m and groups[other] != groups[node]:
                    near[size], lengths_m2[size] = other, length_m2
                    size += 1
                other += step
        close_m2, close_left = radius_m * radius_m, size
        if size > crowd:
            close_m2, close_left = _closest(lengths_m2, size, crowd // 4, close_m2), crowd // 2
        for cell in range(len(quota)):
            quota[cell] = k + 1
        stride, place = 1_000_003 % max(size, 1), node * 7919 % max(size, 1)  # prime, so that samples differ
        for _ in range(size):
            place += stride - size * (place + stride >= size)
            other = near[place]
            # Nodes on one spot are close to those next in line, so that their searches stay local too.
            in_line = size <= crowd or lengths_m2[place] > 0 or abs(other - node) <= crowd // 4
            if lengths_m2[place] <= close_m2 and close_left > 0 and in_line:
                close_left -= 1
            else:
                cell = 0
                for x in range(min(dimensions, 3) if lengths_m2[place] > 0 else 0):
                    share = (positions_m[other, x] - positions_m[node, x] + radius_m) / (2 * radius_m)
                    cell = cell * _CELLS + min(int(share * _CELLS), _CELLS - 1)
                quota[cell] -= 1
                if quota[cell] < 0 and abs(other - node) > k:  # the k next in line: so that each is heard
                    thinned[node] = thinned[other] = True
                    continue
            found[count, 0], found[count, 1] = node, other
            count += 1
    return total, count


@inner
def _closest(lengths_m2: Floats, size: int, wanted: int, radius_m2: float) -> float:
    """Halve the squared radius while it still holds `wanted` nodes."""
    on_the_spot = 0
    for place in range(size):
        on_the_spot += lengths_m2[place] == 0
    if on_the_spot >= wanted:
        return 0.0
    for _ in range(24):
        inside = 0
        for place in range(size):
            inside += lengths_m2[place] <= radius_m2 / 2
        if inside < wanted:
            break
        radius_m2 /= 2
    return radius_m2
