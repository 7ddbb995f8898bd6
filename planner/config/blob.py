"""The config blob that a mote stores, as docs/blob.md specifies it."""

import hashlib
import zlib
from collections import defaultdict
from dataclasses import dataclass, fields, replace

import msgpack
import msgspec

from planner.config.next_hops import first_trees, next_hops, usable_routes
from planner.model import InputError, Plan, PlanNode
from planner.model.limits import MAX_TABLE_SIZE
from planner.model.site import Role

VERSION = 1  # it changes only when a key changes its meaning, since readers skip the keys that they lack
TREES = 2
MAX_NAME_BYTES = 32
SENDS_TO, HEARS = 1, 2  # the bits of a table entry's direction

_DIGEST_DIGITS = 12
_CRC_BYTES = 4
_OPTIONAL_KEYS = ("spare", "routes", "first_tree", "revision")
_ARRAY_TAGS = frozenset((*range(0x90, 0xA0), 0xDC, 0xDD))
_MAP_TAGS = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))


@dataclass(frozen=True)
class MoteConfig:
    """What one mote holds. The fields are the blob's keys, in the blob's order.

    `neighbors` are (address, direction) by rising address. `next_hops` are addresses, best first; the
    first `closer` of them are nearer to a gateway than this mote, so forwarding to those cannot loop.
    `spare` are the neighbours that the plan does not count on, and `routes` the next hop in each tree.
    The mote's own packets start in `first_tree`, which gives them the shorter path. `plan` and `revision`
    are those of the plan that first gave the node this config.
    """

    network: int
    plan: int
    id: str
    address: int
    role: Role
    channel: int
    pan: int
    tx_dbm: int
    filter: bool
    neighbors: tuple[tuple[int, int], ...]
    next_hops: tuple[int, ...]
    closer: int
    spare: tuple[int, ...] = ()
    routes: tuple[int, ...] = ()
    first_tree: int = 0
    revision: int = 0

    def basic(self) -> "MoteConfig":
        """Without the optional keys, which the first firmware refuses. Spares become ordinary neighbours."""
        return replace(self, spare=(), routes=(), first_tree=0, revision=0)


_KEYS = {msgpack.packb(key): key for key in ("relayplan", *(field.name for field in fields(MoteConfig)))}


def encode_blobs(plan: Plan) -> dict[str, bytes]:
    """Each node's blob, by id. The same plan gives the same bytes."""
    return {node_id: encode_blob(config) for node_id, config in mote_configs(plan).items()}


def changed_nodes(old_plan: Plan, new_plan: Plan) -> list[str]:
    """The nodes of `new_plan` that are new, or whose config differs in more than the plan's identity."""
    old = mote_configs(old_plan)
    return [
        node_id
        for node_id, config in mote_configs(new_plan).items()
        if node_id not in old or replace(old[node_id], plan=config.plan, revision=config.revision) != config
    ]


def mote_configs(plan: Plan) -> dict[str, MoteConfig]:
    onward, routes = next_hops(plan), usable_routes(plan)
    first = first_trees(plan, routes)
    return {
        node.id: MoteConfig(
            network=int(plan.network.id),
            plan=int(plan.id if node.since_plan is None else node.since_plan),
            id=mote_name(node.id),
            address=int(node.address),
            role=node.role,
            channel=int(plan.network.channel),
            pan=int(plan.network.pan_id),
            tx_dbm=int(node.tx_power_dbm),
            filter=bool(plan.network.filter_frames),
            neighbors=_table(plan, node),
            next_hops=onward[node.id].addresses,
            closer=onward[node.id].closer,
            spare=tuple(sorted(_addresses(plan, node.spare))),
            routes=_addresses(plan, routes[node.id]),
            first_tree=first[node.id],
            revision=int(node.since_revision or 0),
        )
        for node in plan.nodes
    }


def mote_name(node_id: str) -> str:
    """The id as a mote holds it: itself if it fits a short C string, or else its start and a digest."""
    encoded = node_id.encode()
    if len(encoded) <= MAX_NAME_BYTES and "\0" not in node_id:
        return node_id
    start = encoded.replace(b"\0", b"")[: MAX_NAME_BYTES - _DIGEST_DIGITS - 1].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(encoded).hexdigest()[:_DIGEST_DIGITS]}"


def long_address(network_id: int, address: int) -> str:
    """The locally administered 64-bit address that a configured mote uses on the air."""
    return (b"\x02\x00" + network_id.to_bytes(4, "big") + address.to_bytes(2, "big")).hex(":")


def encode_blob(config: MoteConfig) -> bytes:
    # The largest CRC stands in for the real one, so that it is always packed at full width.
    present = {key: value for key, value in vars(config).items() if value or key not in _OPTIONAL_KEYS}
    packed: bytes = msgpack.packb({"relayplan": VERSION, **present, "crc": 0xFFFFFFFF})
    body = packed[:-_CRC_BYTES]
    return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "big")


def blob_crc(blob: bytes) -> int:
    """The checksum that a blob ends with, which also serves to name it."""
    return int.from_bytes(blob[-_CRC_BYTES:], "big")


def is_intact(blob: bytes) -> bool:
    return len(blob) > _CRC_BYTES and zlib.crc32(blob[:-_CRC_BYTES]) == blob_crc(blob)


def decode_blob(blob: bytes) -> MoteConfig:
    if not is_intact(blob):
        raise InputError("the blob is damaged (its checksum is wrong); export it again")
    try:
        known = _known_keys(blob)
        version = known["relayplan"]
        if version == VERSION:
            return msgspec.convert(known, MoteConfig)
    except (ValueError, TypeError, LookupError, msgpack.UnpackException, msgspec.ValidationError) as error:
        raise InputError(f"this is not a relayplan blob ({error})") from error
    raise InputError(f"the blob has format version {version!r}, not {VERSION}; upgrade relayplan")


def _known_keys(blob: bytes) -> dict[str, object]:
    """Passes over other keys, further items of a table entry and further trees, whatever they hold."""
    unpacker = msgpack.Unpacker()
    unpacker.feed(blob)

    def skip(values: int) -> None:
        while values:  # msgpack's own skip gives up on deep nesting
            values -= 1
            if (tag := blob[unpacker.tell()]) in _ARRAY_TAGS:
                values += unpacker.read_array_header()
            elif tag in _MAP_TAGS:
                values += 2 * unpacker.read_map_header()
            else:
                unpacker.skip()

    def first(most: int) -> list[object]:
        count = unpacker.read_array_header()
        items = [unpacker.unpack() for _ in range(min(count, most))]
        skip(count - len(items))
        return items

    known: dict[str, object] = {}
    for _ in range(unpacker.read_map_header()):
        start = unpacker.tell()
        skip(1)
        key = _KEYS.get(blob[start : unpacker.tell()])
        if key is None:
            skip(1)
        elif key == "neighbors":
            known[key] = [first(2) for _ in range(unpacker.read_array_header())]
        else:
            known[key] = first(TREES) if key == "routes" else unpacker.unpack()
    if unpacker.tell() < len(blob):
        raise ValueError("bytes follow its map")
    return known


def _addresses(plan: Plan, ids: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(int(plan.node(node_id).address) for node_id in ids)


def _table(plan: Plan, node: PlanNode) -> tuple[tuple[int, int], ...]:
    directions: dict[int, int] = defaultdict(int)
    for direction, others in ((SENDS_TO, node.sends_to), (HEARS, node.hears), (SENDS_TO | HEARS, node.spare)):
        for other in others:
            directions[int(plan.node(other).address)] |= direction
    if len(directions) > MAX_TABLE_SIZE:
        raise InputError(f"node {node.id!r} has {len(directions)} neighbours; a mote holds {MAX_TABLE_SIZE}")
    return tuple(sorted(directions.items()))
