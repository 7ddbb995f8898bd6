"""What the user brings: nodes, and the ground that they stand on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from planner.model import limits
from planner.model.errors import InputError
from planner.model.surroundings import Floors, Footprint, Source, Terrain, Wall, check_height_m
from planner.model.surroundings import Ring as Ring

Role = Literal["sensor", "gateway", "relay"]
Position = tuple[float, ...]

_EUI64 = re.compile(r"[0-9a-f]{2}(:[0-9a-f]{2}){7}")


def _check_position(name: str, position: Sequence[float]) -> None:
    if len(position) == 0:
        raise InputError(f"{name} has no coordinates")
    for value_m in position:
        limits.check_between(f"each coordinate of {name}", value_m, -limits.MAX_LENGTH_M, limits.MAX_LENGTH_M)


@dataclass(frozen=True)
class Node:
    """One device. `position` is in metres on the site's plane, and `range_m` is before the margin.

    `height_m` is that of its antenna above the ground.
    """

    id: str
    position: Position
    range_m: float | None = None
    role: Role = "sensor"
    lat: float | None = None
    lon: float | None = None
    altitude_m: float | None = None
    device: str | None = None
    eui64: str | None = None
    table_size: int | None = None
    tx_power_dbm: int | None = None
    height_m: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id:
            raise InputError(f"a node's id must be text and not empty, not {self.id!r}")
        name = f"node {self.id!r}"
        if any("\ud800" <= letter <= "\udfff" for letter in self.id):
            raise InputError(f"the id of {name} is not valid Unicode; rename it")
        object.__setattr__(self, "position", tuple(float(value_m) for value_m in self.position))
        _check_position(name, self.position)
        limits.check_choice(f"the role of {name}", self.role, get_args(Role))
        if self.range_m is not None:
            limits.check_range_m(f"the range of {name}", self.range_m)
        if (self.lat is None) != (self.lon is None):
            raise InputError(f"{name} needs both lat and lon, or neither")
        if self.lat is not None and self.lon is not None:
            limits.check_between(f"the latitude of {name}", self.lat, -90, 90)
            limits.check_between(f"the longitude of {name}", self.lon, -180, 180)
        if self.altitude_m is not None:
            _check_position(name, [self.altitude_m])
        check_height_m(f"the antenna height of {name}", self.height_m)
        if self.eui64 is not None and not _EUI64.fullmatch(self.eui64):
            raise InputError(
                f"the eui64 of {name} must look like 00:12:4b:00:06:0d:b2:17, not {self.eui64!r}"
            )
        if self.table_size is not None:
            limits.check_whole(f"the table size of {name}", self.table_size, 1, limits.MAX_TABLE_SIZE)
        if self.tx_power_dbm is not None:
            limits.check_whole(f"the transmit power of {name}", self.tx_power_dbm, -128, 127)


def check_nodes(nodes: Sequence[Node]) -> None:
    """The rules that every set of nodes obeys, in a site or in a plan."""
    if not 1 <= len(nodes) <= limits.MAX_NODES:
        raise InputError(f"there must be 1 to {limits.MAX_NODES:,} nodes, not {len(nodes):,}")
    seen: set[str] = set()
    for node in nodes:
        if node.id in seen:
            raise InputError(f"node {node.id!r} appears twice; give each node its own id")
        seen.add(node.id)
        if len(node.position) != len(nodes[0].position):
            raise InputError(
                f"node {node.id!r} has {len(node.position)} coordinates, "
                f"but the first node has {len(nodes[0].position)}"
            )


@dataclass(frozen=True)
class Site:
    """The nodes to connect.

    `projection` is the PROJ string of the local plane, for a geographic site. `crs` is the coordinate
    system of the user's file, where that was projected. `notes` say how the file was read.
    `may_be_degrees` says that x and y came with no unit, and would make sense as degrees too.
    """

    nodes: tuple[Node, ...]
    name: str = "site"
    projection: str | None = None
    crs: str | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    may_be_degrees: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", tuple(self.nodes))
        check_nodes(self.nodes)


@dataclass(frozen=True)
class Shape:
    """A polygon (outer ring, then holes) or a line (one ring), in metres on the site's plane.

    In 3D a shape stands for the whole vertical column above and below it.
    """

    kind: Literal["polygon", "line"]
    rings: tuple[Ring, ...]
    name: str = ""

    def __post_init__(self) -> None:
        limits.check_choice("a shape's kind", self.kind, ("polygon", "line"))
        least = 3 if self.kind == "polygon" else 2
        if not self.rings or any(len(set(map(tuple, ring))) < least for ring in self.rings):
            raise InputError(f"{self.kind} {self.name!r} needs at least {least} different points")
        for ring in self.rings:
            for point in ring:
                _check_position(f"{self.kind} {self.name!r}", point)


@dataclass(frozen=True)
class Mount:
    """A spot, such as a pole, that can carry one relay."""

    id: str
    position: Position
    height_m: float | None = None

    def __post_init__(self) -> None:
        _check_position(f"mount {self.id!r}", self.position)
        check_height_m(f"the antenna height of mount {self.id!r}", self.height_m)


@dataclass(frozen=True)
class Ground:
    """Where relays may stand and links may run. Empty `allowed` or `mounts` means anywhere."""

    keep_out: tuple[Shape, ...] = ()
    allowed: tuple[Shape, ...] = ()
    obstacles: tuple[Shape, ...] = ()
    mounts: tuple[Mount, ...] = ()
    terrain: Terrain | None = None
    buildings: tuple[Footprint, ...] = ()
    woodland: tuple[Footprint, ...] = ()
    walls: tuple[Wall, ...] = ()
    floors: Floors | None = None
    sources: tuple[Source, ...] = ()

    def __post_init__(self) -> None:
        if (self.terrain is not None) != any(source.kind == "dem" for source in self.sources):
            raise InputError("the terrain and its `dem` sources go together")
        for shape in (*self.keep_out, *self.allowed):
            if shape.kind != "polygon":
                raise InputError(f"zone {shape.name!r} is a line; keep-out and allowed areas are polygons")
