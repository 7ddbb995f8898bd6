"""Counts hops, for everyone. It is plain Python, so that the serial commands need no compiler.

planner.graph.hops compiles `spread` for the search.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any

FAR = 2**30  # no route, or no limit

Row = Any  # a list, or in a kernel an array


def hop_counts(reached: Sequence[Sequence[int]], sources: Iterable[int]) -> list[int]:
    """Each node's hops from the nearest source, or FAR. `reached[v]` are the nodes one hop beyond v."""
    count = len(reached)
    size = [len(nodes) for nodes in reached]
    found, queue, queued = [FAR] * count, [0] * count, [False] * count
    waiting = 0
    for waiting, source in enumerate(dict.fromkeys(sources), 1):
        found[source], queue[waiting - 1], queued[source] = 0, source, True
    start, on = [0, *accumulate(size)], [0] * count
    spread(start, size, list(chain.from_iterable(reached)), on, found, [0] * count, queue, queued, waiting)
    return found


def deepest(hops: Iterable[int]) -> int:
    """The most hops of any node that has a route."""
    return max((count for count in hops if count < FAR), default=0)


def spread(
    start: Row,
    size: Row,
    nodes: Row,
    rank: Row,
    found: Row,
    toward: Row,
    queue: Row,
    queued: Row,
    waiting: int,
) -> None:
    """Lower `found` outward from the first `waiting` nodes of `queue`, over nodes whose rank is 0 or more."""
    count = len(found)
    head = 0
    while waiting:
        here = queue[head]
        queued[here] = False
        head = (head + 1) % count
        waiting -= 1
        for place in range(start[here], start[here] + size[here]):
            node = nodes[place]
            if rank[node] >= 0 and found[here] + 1 < found[node]:
                found[node] = found[here] + 1
                toward[node] = here
                if not queued[node]:
                    queue[(head + waiting) % count] = node
                    queued[node] = True
                    waiting += 1
