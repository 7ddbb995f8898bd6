"""A plan: every node with its address and neighbour table, and the requirement that they meet."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

from planner.model import limits
from planner.model.errors import InputError
from planner.model.radio import (
    DEFAULT_CONFIDENCE,
    DEFAULT_TABLE_SIZE,
    DEFAULT_TX_POWER_DBM,
    Calibration,
    Environment,
    Network,
    RelayKind,
)
from planner.model.site import Ground, Node, check_nodes
from planner.model.text import canonical

if TYPE_CHECKING:
    import networkx as nx

Links = Literal["two-way", "one-way"]
Tolerance = Literal["full", "partial"]

ALLOWANCE_M = 1e-6  # a hop as long as the range must survive rounding
MAX_REVISION = 0xFFFF  # a blob has room for two bytes


@dataclass(frozen=True)
class Requirement:
    """What the tables must guarantee. `min_separation_m` binds added relays only."""

    k: int = 2
    links: Links = "two-way"
    tolerance: Tolerance = "full"
    margin: float = 0.1
    min_separation_m: float = 0.0
    max_hops: int | None = None
    min_odds: float | None = None
    max_hops_after_failure: int | None = None

    def __post_init__(self) -> None:
        limits.check_whole("k", self.k, 1, limits.MAX_K)
        limits.check_choice("links", self.links, get_args(Links))
        limits.check_choice("tolerance", self.tolerance, get_args(Tolerance))
        if not 0 <= self.margin < 1:
            raise InputError(f"the margin is a share, from 0 to below 1 (0.1 is 10%), not {self.margin!r}")
        limits.check_between("the minimum separation", self.min_separation_m, 0, limits.MAX_LENGTH_M)
        if self.max_hops is not None:
            limits.check_whole("the hop limit", self.max_hops, 1, limits.MAX_NODES)
        if self.min_odds is not None and not 0 < self.min_odds <= limits.MAX_ODDS:
            raise InputError(
                f"--odds is a share above 0, up to {limits.MAX_ODDS} (0.95 is 95%), not {self.min_odds!r}"
            )
        if self.max_hops_after_failure is not None:
            limits.check_whole(
                "the hop limit after a failure", self.max_hops_after_failure, 1, limits.MAX_NODES
            )
            if self.k == 1:
                raise InputError(
                    "--max-hops-after-failure needs a network that survives a failure; "
                    "use -k 2 or more, or --max-hops"
                )

    @property
    def limits_hops(self) -> bool:
        return bool(self.max_hops or self.max_hops_after_failure)

    def reach_m(self, range_m: float) -> float:
        """How far a radio of this range is trusted to carry."""
        return range_m * (1 - self.margin)


@dataclass(frozen=True, kw_only=True)
class PlanNode(Node):
    """A node with its table: `sends_to` and `hears` are ids, the needed links first.

    `spare` neighbours are in the table too, both ways, but do not count toward the guarantee. `routes` is
    the next hop toward a gateway in each of two trees whose paths share no node.
    `added` marks the relays that this plan placed, `mount` the spot that one stands on, and `stray_m` how
    far from its position it may be put. `since_plan` is the id of an earlier plan that gave the node this
    very config, so that a repair leaves its blob alone, and `since_revision` is the revision in that blob.
    """

    range_m: float = field()
    address: int
    sends_to: tuple[str, ...] = ()
    hears: tuple[str, ...] = ()
    spare: tuple[str, ...] = ()
    routes: tuple[str, ...] = ()
    table_size: int = DEFAULT_TABLE_SIZE
    tx_power_dbm: int = DEFAULT_TX_POWER_DBM
    added: bool = False
    mount: str | None = None
    stray_m: float | None = None
    since_plan: int | None = None
    since_revision: int | None = None
    least_hops: int | None = None  # what its neighbours rank it by, although it has a shorter way by now

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.check_whole(f"the address of node {self.id!r}", self.address, 1, 0xFFFD)
        if self.stray_m is not None:
            limits.check_between(f"stray_m of node {self.id!r}", self.stray_m, 0, limits.MAX_LENGTH_M)
        if self.least_hops is not None:
            limits.check_whole(f"least_hops of node {self.id!r}", self.least_hops, 0, limits.MAX_NODES)
        if self.since_plan is not None:
            limits.check_whole(f"since_plan of node {self.id!r}", self.since_plan, 0, 2**32 - 1)
        if self.since_revision is not None:
            limits.check_whole(f"since_revision of node {self.id!r}", self.since_revision, 0, MAX_REVISION)

    @property
    def neighbors(self) -> tuple[str, ...]:
        """Each table entry once, whatever its direction."""
        return tuple(dict.fromkeys(self.sends_to + self.hears + self.spare))


@dataclass(frozen=True)
class MeasuredLink:
    """One direction of a link whose survey was conclusive. It overrides what the ranges say.

    A trim marks as `weak` the good links that lack its fade margin. They work, but serve only as spares.
    """

    src: str
    dst: str
    good: bool
    pdr: float
    rssi_dbm: float | None = None
    weak: bool = False

    def __post_init__(self) -> None:
        limits.check_between(f"the delivery ratio from {self.src!r} to {self.dst!r}", self.pdr, 0, 1)
        if self.rssi_dbm is not None:
            limits.check_between(f"the RSSI from {self.src!r} to {self.dst!r}", self.rssi_dbm, -300, 300)


@dataclass(frozen=True)
class Evidence:
    """What repairs learned in the field. `dead` and `removed` nodes have left; their addresses retire."""

    links: tuple[MeasuredLink, ...] = ()
    dead: tuple[str, ...] = ()
    retired_addresses: tuple[int, ...] = ()
    removed: tuple[str, ...] = ()  # relays that a trim took down
    calibration: Calibration | None = None
    fade_margin_db: float = 0.0  # of the trim that made this plan
    stretched: tuple[tuple[str, str], ...] = ()  # links that use their margin, since an end is off its spot

    def __post_init__(self) -> None:
        limits.check_between("the fade margin, in dB,", self.fade_margin_db, 0, 100)

    @property
    def retired_ids(self) -> tuple[str, ...]:
        return self.dead + self.removed

    def margin_db(self, link: MeasuredLink) -> float | None:
        """How far above the floor a link that passed was heard, where that is known."""
        if not link.good or link.rssi_dbm is None or self.calibration is None:
            return None
        return max(round(link.rssi_dbm - self.calibration.floor_dbm, 2), 0)


@dataclass(frozen=True)
class Risk:
    """A link (two ids) or a node (one), and the share of all draws in which the network fails there."""

    ids: tuple[str, ...]
    share: float


@dataclass(frozen=True)
class Visit:
    """A mote to push. The `needed` visits restore the guarantee, and the others only improve the network.

    After a visit that is not `safe`, the network is worse off until a later one.
    """

    id: str
    needed: bool
    safe: bool = True


@dataclass(frozen=True)
class Plan:
    """The site's nodes in the site's order, then the added relays.

    No plan adds fewer relays than `lower_bound`. `slack_m` is how much the tightest needed link at an
    added relay may grow, and `slack_db` the least link margin among those links. `odds` is the chance that
    the tables meet the requirement once mounted, if `confidence` of all links work at their full range.
    `revision` orders the plans of one network.
    """

    requirement: Requirement
    nodes: tuple[PlanNode, ...]
    network: Network
    relay: RelayKind
    lower_bound: int = 0
    slack_m: float | None = None
    name: str = "site"
    algorithm: str = "search"
    projection: str | None = None
    crs: str | None = None
    environment: Environment | None = None
    ground: Ground = field(default_factory=Ground)
    evidence: Evidence = field(default_factory=Evidence)
    confidence: float = DEFAULT_CONFIDENCE
    spares: bool = False  # whether tables are filled up with spare neighbours
    slack_db: float | None = None
    odds: float | None = None
    risks: tuple[Risk, ...] = ()
    revision: int = 0
    gain_dbi: float | None = None  # of every antenna, where the ranges include one
    bound_spots: int | None = None  # where given, the lower bound holds only over so many candidate spots
    ground_losses: tuple[tuple[str, str, float], ...] = ()  # dB over the terrain, for each link of the tables
    visits: tuple[Visit, ...] = ()
    sensor: RelayKind | None = None  # the radio of the rows that named none

    def __post_init__(self) -> None:
        check_nodes(self.nodes)
        limits.check_whole("the revision", self.revision, 0, MAX_REVISION)
        limits.check_whole("the lower bound", self.lower_bound, 0, limits.MAX_NODES)
        if self.slack_m is not None:
            limits.check_between("the slack", self.slack_m, 0, limits.MAX_LENGTH_M)
        limits.check_confidence(self.confidence)
        limits.check_between("the antenna gain", self.gain_dbi or 0, -30, 30)
        for src, dst, loss_db in self.ground_losses:
            limits.check_between(f"the ground loss between {src!r} and {dst!r}", loss_db, 0, 1e4)
        if self.odds is not None:
            limits.check_between("the odds", self.odds, 0, 1)
        owners: dict[int, str] = {}
        for node in self.nodes:
            if owners.setdefault(node.address, node.id) != node.id:
                raise InputError(f"node {node.id!r} has the address of {owners[node.address]!r}")
            for table in (node.sends_to + node.spare, node.hears + node.spare):
                if len(set(table)) < len(table) or node.id in table:
                    raise InputError(f"node {node.id!r} lists itself, or a neighbour twice")
                for other in table:
                    if other not in self.index:
                        raise InputError(f"node {node.id!r} lists {other!r}, which is not in the plan")
        for mount in self.ground.mounts:
            if len(mount.position) != len(self.nodes[0].position):
                raise InputError(f"mount {mount.id!r} must have as many coordinates as the nodes have")

    @cached_property
    def index(self) -> dict[str, int]:
        """Each id's place in `nodes`."""
        return {node.id: place for place, node in enumerate(self.nodes)}

    @cached_property
    def id(self) -> int:
        """32 bits that change whenever anything that a mote stores does."""
        configs = [(n.id, n.address, n.role, n.tx_power_dbm, n.sends_to, n.hears) for n in self.nodes]
        optional = [(n.id, n.spare, n.routes) for n in self.nodes if n.spare or n.routes]
        return digest32([astuple(self.network), configs, *optional])

    @property
    def gains_db(self) -> float:
        """What the antennas at both ends add to a link."""
        return 2 * (self.gain_dbi or 0.0)

    @property
    def added_relays(self) -> tuple[PlanNode, ...]:
        return tuple(node for node in self.nodes if node.added)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {canonical(node.id): node.id for node in self.nodes}

    def spelled(self, node_id: str) -> str:
        """The plan's own spelling of an id, whatever its Unicode normal form."""
        return node_id if node_id in self.index else self._spellings.get(canonical(node_id), node_id)

    @property
    def is_mounted(self) -> bool:
        """Whether it follows on from a network that stands in the field."""
        return self.algorithm in ("repair", "update")

    def node(self, node_id: str) -> PlanNode:
        if (node_id := self.spelled(node_id)) not in self.index:
            close = get_close_matches(node_id, self.index, n=3)
            hint = f"did you mean {' or '.join(map(repr, close))}?" if close else "ids are case-sensitive"
            raise InputError(f"the plan has no node {node_id!r}; {hint}")
        return self.nodes[self.index[node_id]]

    def table_links(self) -> list[tuple[str, str]]:
        """Each (src, dst) that both ends list: src sends to dst, and dst hears src."""
        heard = {(src, node.id) for node in self.nodes for src in node.hears}
        return [(node.id, dst) for node in self.nodes for dst in node.sends_to if (node.id, dst) in heard]

    def spare_links(self) -> list[tuple[str, str]]:
        """Each direction of each link that both ends list as a spare."""
        listed = dict.fromkeys((node.id, other) for node in self.nodes for other in node.spare)
        return [(src, dst) for src, dst in listed if (dst, src) in listed]

    def to_networkx(self) -> "nx.DiGraph[str]":
        """The graph of the tables; a two-way link is two arcs."""
        import networkx as nx

        graph: nx.DiGraph[str] = nx.DiGraph()
        for node in self.nodes:
            graph.add_node(
                node.id, role=node.role, address=node.address, position=node.position, range_m=node.range_m
            )
        graph.add_edges_from(self.table_links())
        return graph


def digest32(value: object) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(value).encode()).digest()[:4], "big")


def default_network(nodes: Iterable[Node], name: str | None = None, projection: str | None = None) -> Network:
    """The same sensors in the same places, or the same `name`, give the same network.

    Positions are relative to the site's own plane, so only its `projection` tells twin plots apart.
    """
    sensors = sorted((n.id, [round(x_m * 10) for x_m in n.position]) for n in nodes if n.role != "relay")
    network_id = digest32(name if name is not None else [sensors, projection] if projection else sensors)
    return Network(id=network_id, pan_id=1 + network_id % 0xFFFD)
