"""A placement problem as arrays: the fixed nodes come first, and relays are numbered after them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from planner.checks.mounts import free_mounts
from planner.graph.adjacency import Graph, build_graph
from planner.graph.arrays import Floats, Ints, Mask, floats, ints, where
from planner.graph.bfs import FAR
from planner.graph.hops import Hops, hop_limit, late_nodes
from planner.graph.separations import is_connected
from planner.graph.shallow import DepthLimit, depth_limit, overshoot
from planner.model import Evidence, Ground, Mount, Node, Plan, RelayKind, Requirement
from planner.model.radio import DEFAULT_TABLE_SIZE
from planner.radio.links import LinkModel, build_link_model, link_model_of

_MODEST_HOPS = 16  # half of what TSCH allows, since one failure can double the depth
_MODEST_DETOUR = 6  # hops more than the straight line, on a site too wide for that


@dataclass(frozen=True)
class Problem:
    """`max_depth` is no part of the requirement: it keeps the depth that the search has reached."""

    nodes: tuple[Node, ...]
    requirement: Requirement
    relay: RelayKind
    link_model: LinkModel
    ground: Ground
    spares: bool = False
    max_depth: int | None = None

    @classmethod
    def build(
        cls,
        nodes: Sequence[Node],
        requirement: Requirement,
        relay: RelayKind,
        ground: Ground = Ground(),  # noqa: B008 (frozen)
        evidence: Evidence = Evidence(),  # noqa: B008 (frozen)
    ) -> "Problem":
        return cls(
            tuple(nodes), requirement, relay, build_link_model(nodes, requirement, ground, evidence), ground
        )

    @classmethod
    def of(cls, plan: Plan) -> "Problem":
        """The plan's nodes are the fixed ones."""
        return cls(plan.nodes, plan.requirement, plan.relay, link_model_of(plan), plan.ground, plan.spares)

    @property
    def k(self) -> int:
        return int(self.requirement.k)

    @property
    def two_way(self) -> bool:
        return self.link_model.two_way

    @property
    def full(self) -> bool:
        return self.requirement.tolerance == "full"

    @property
    def relay_reach_m(self) -> float:
        return float(self.requirement.reach_m(self.relay.range_m))

    @cached_property
    def hop_m(self) -> float:
        """How long a relay's link usually is, which hills and walls make far shorter than its reach."""
        paths, reach_m = self.link_model.paths, self.relay_reach_m
        if paths is None:
            return reach_m
        if paths.outdoors:
            reach_m = paths.flat_reach_m(paths.relay_height_m, paths.relay_height_m, reach_m)
        if paths.is_flat_earth:
            return reach_m
        width_m = float(np.ptp(self.link_model.positions_m, axis=0).max())
        return min(reach_m, max(width_m / 4, 5 * self.separation_m, 1.0))

    @property
    def separation_m(self) -> float:
        return float(self.requirement.min_separation_m)

    @property
    def no_relays(self) -> Floats:
        return np.empty((0, self.link_model.positions_m.shape[1]))

    @cached_property
    def mounts_m(self) -> Floats | None:
        """None where relays may stand anywhere; empty where every mount is taken."""
        if not self.ground.mounts:
            return None
        return floats([mount.position for mount in self.mounts]).reshape(-1, self.no_relays.shape[1])

    @cached_property
    def mounts(self) -> list[Mount]:
        return free_mounts(self.nodes, self.ground.mounts)

    @cached_property
    def roles(self) -> np.typing.NDArray[np.str_]:
        return np.array([node.role for node in self.nodes])

    @cached_property
    def fixed_arcs(self) -> Ints:
        return self.link_model.arcs(self.k)

    def covered(self, node_count: int) -> Mask:
        """Which nodes the guarantee is about."""
        fixed = (self.roles != "relay") | self.full
        return np.concatenate([fixed, np.full(node_count - len(fixed), self.full)])

    def table_sizes(self, node_count: int) -> Ints:
        fixed = [node.table_size or DEFAULT_TABLE_SIZE for node in self.nodes]
        return ints(fixed + [self.relay.table_size] * (node_count - len(fixed)))

    def hops(self, node_count: int) -> Hops:
        """The deadlines of the fixed nodes, while no node has failed."""
        hops = hop_limit(
            node_count, self.roles == "gateway", self.roles == "sensor", self.requirement.max_hops
        )
        if self.max_depth is None:
            return hops
        covered = where(self.covered(len(self.roles)))
        hops.deadline[covered] = hops.deadline[covered].clip(max=self.max_depth)
        return hops._replace(limited=True)

    def depth_limit(self, node_count: int) -> DepthLimit:
        gateway = np.zeros(node_count, bool)
        gateway[: len(self.roles)] = self.roles == "gateway"
        after_failure = self.requirement.max_hops_after_failure
        return depth_limit(gateway, self.covered(node_count), self.max_depth, after_failure)

    @cached_property
    def straight_hops(self) -> Floats:
        """For each fixed node, the relays' reaches to the nearest gateway; there must be one."""
        positions_m = self.link_model.positions_m
        return floats(
            cKDTree(positions_m[self.roles == "gateway"]).query(positions_m)[0] / self.relay_reach_m
        )

    @cached_property
    def modest_depth(self) -> int:
        """The depth below which a hop less is worth nothing; FAR without a gateway."""
        if "gateway" not in self.roles:
            return FAR
        straight = int(self.straight_hops[self.covered(len(self.roles))].max())
        return max(_MODEST_HOPS, straight + _MODEST_DETOUR)

    def with_relays(self, relays_m: Floats) -> LinkModel:
        return self.link_model.with_relays(relays_m, self.relay_reach_m)

    def on_open_ground(self, relays_m: Floats) -> Mask:
        zones, paths = self.link_model.zones, self.link_model.paths
        free = np.ones(len(relays_m), bool) if zones is None else zones.is_open(relays_m)
        for misplaced in paths.misplaced(relays_m).values() if paths else ():
            free &= ~misplaced
        return free

    def holds_on(self, graph: Graph) -> bool:
        count = graph.size.shape[1]
        if not is_connected(graph, where(self.covered(count)), self.k, self.two_way):
            return False
        if (depth := self.depth_limit(count)).limited and overshoot(graph, np.zeros(count, np.int32), depth):
            return False
        return self.requirement.max_hops is None or not late_nodes(graph, self.hops(count)).any()

    def holds(self, relays_m: Floats) -> bool:
        """Whether the links that can exist meet the requirement; where relays may stand is not checked."""
        return self.holds_on(build_graph(len(self.link_model) + len(relays_m), self.arcs_with(relays_m)))

    def depth_with(self, relays_m: Floats) -> int:
        """The most hops from a covered node to a gateway, over the links that can exist."""
        limit = self.depth_limit(len(self.link_model) + len(relays_m))
        late_nodes(build_graph(len(limit.covered), self.arcs_with(relays_m)), limit.hops)
        return int(limit.hops.found[limit.covered].max())

    def arcs_with(self, relays_m: Floats) -> Ints:
        return self.with_relays(relays_m).arcs(self.k) if len(relays_m) else self.fixed_arcs
