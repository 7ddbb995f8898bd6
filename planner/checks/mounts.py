"""Which listed mount each relay stands on."""

from collections.abc import Sequence

from scipy.spatial import cKDTree

from planner.graph.arrays import floats
from planner.model import ALLOWANCE_M, Mount, Node, PlanNode


def seat(relays: Sequence[Node], mounts: Sequence[Mount]) -> list[int | None]:
    """For each relay in turn, the number of a mount at its position that no earlier one took."""
    if not relays or not mounts:
        return [None] * len(relays)
    tree = cKDTree(floats([mount.position for mount in mounts]))
    taken: set[int | None] = set()
    seats = []
    for here in tree.query_ball_point(floats([relay.position for relay in relays]), ALLOWANCE_M):
        seats.append(min(set(here) - taken, default=None))
        taken.add(seats[-1])
    return seats


def free_mounts(nodes: Sequence[Node], mounts: Sequence[Mount]) -> list[Mount]:
    """Those on which none of `nodes` is a relay."""
    taken = set(seat([node for node in nodes if node.role == "relay"], mounts))
    named = {
        node.mount for node in nodes if isinstance(node, PlanNode)
    }  # a relay may be a little off its mount
    return [mount for number, mount in enumerate(mounts) if number not in taken and mount.id not in named]
