"""Straight pieces of walls and outlines, filed in a grid, and those of them that a link crosses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Floats, Ints, floats, ints
from planner.graph.jit import inner
from planner.model.surroundings import Ring

_END_M = 1e-6  # a mote on a wall is not behind it
_MOST_CELLS = 512  # along one side


class Segments(NamedTuple):
    """Cell c holds `members[start[c]:start[c + 1]]`. `owner` is the line that each segment came from."""

    ends_m: Floats
    owner: Ints
    west_m: float
    south_m: float
    cell_m: float
    columns: int
    rows: int
    start: Ints
    members: Ints


class Crossings(NamedTuple):
    """Scratch space for one thread. `share` is how far along the link each crossing lies."""

    segment: Ints
    share: Floats
    seen: Ints  # the last search to try each segment; the last entry counts the searches


def segments_of(lines: Sequence[Ring]) -> Segments:
    import shapely

    parts = [np.hstack([line[:-1], line[1:]]) for line in lines]
    ends_m = floats(np.concatenate([np.empty((0, 4)), *parts]))
    owner = ints(np.repeat(np.arange(len(parts)), [len(part) for part in parts]))
    if len(ends_m) == 0:
        return Segments(ends_m, owner, 0.0, 0.0, 1.0, 0, 0, ints([0]), ints([]))
    low_m, size_m = ends_m.reshape(-1, 2).min(axis=0), np.ptp(ends_m.reshape(-1, 2), axis=0)
    cell_m = float(max(size_m.max(), 1.0) / min(math.sqrt(len(ends_m)), _MOST_CELLS))
    columns, rows = (int(each) + 1 for each in size_m // cell_m)
    corners_m = low_m + cell_m * np.indices((columns, rows)).reshape(2, -1).T
    boxes = shapely.box(*(corners_m - 1e-6 * cell_m).T, *(corners_m + (1 + 1e-6) * cell_m).T)
    cell, member = shapely.STRtree(np.asarray(shapely.linestrings(ends_m.reshape(-1, 2, 2)))).query(boxes)
    start = ints(np.searchsorted(cell, np.arange(columns * rows + 1)))
    return Segments(ends_m, owner, *low_m.tolist(), cell_m, columns, rows, start, ints(member))  # type: ignore[call-arg]


def new_crossings(segments: Segments) -> Crossings:
    count = len(segments.owner)
    return Crossings(np.empty(count, np.int32), np.empty(count), np.zeros(count + 1, np.int32))


@inner
def cross(segments: Segments, x: float, y: float, dx: float, dy: float, found: Crossings) -> int:
    """Fill `found`, in no order, for the link from (x, y) by (dx, dy); give the number of crossings.

    A link through a corner crosses one of its two segments if it passes to the other side, else both or none.
    """
    found.seen[-1] += 1
    count, cell_m = 0, segments.cell_m
    end = _END_M / max(math.sqrt(dx * dx + dy * dy), _END_M)
    left, right = (min(x, x + dx) - segments.west_m) / cell_m, (max(x, x + dx) - segments.west_m) / cell_m
    for column in range(max(math.floor(left), 0), min(math.floor(right) + 1, segments.columns)):
        enters, leaves = 0.0, 1.0
        if dx != 0:
            enters = min(max((segments.west_m + column * cell_m - x) / dx, 0.0), 1.0)
            leaves = min(max((segments.west_m + (column + 1) * cell_m - x) / dx, 0.0), 1.0)
        low = max(math.floor((y + min(enters * dy, leaves * dy) - segments.south_m) / cell_m), 0)
        high = min(
            math.floor((y + max(enters * dy, leaves * dy) - segments.south_m) / cell_m) + 1, segments.rows
        )
        if low >= high:
            continue
        first = column * segments.rows
        for segment in segments.members[segments.start[first + low] : segments.start[first + high]]:
            if found.seen[segment] == found.seen[-1]:
                continue
            found.seen[segment] = found.seen[-1]
            ax, ay = segments.ends_m[segment, 0] - x, segments.ends_m[segment, 1] - y
            bx, by = segments.ends_m[segment, 2] - x, segments.ends_m[segment, 3] - y
            side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
            if (side_a > 0) != (side_b > 0):
                share = (ax * by - ay * bx) / (side_b - side_a)
                if end < share < 1 - end:
                    found.segment[count], found.share[count] = segment, share
                    count += 1
    return count
