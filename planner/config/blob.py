"""The config blob that a mote stores, as docs/blob.md specifies it."""

import hashlib
import zlib
from collections import defaultdict, deque
from dataclasses import dataclass, replace

import msgpack
import msgspec

from planner.model import InputError, Plan, PlanNode
from planner.model.limits import MAX_TABLE_SIZE
from planner.model.site import Role

VERSION = 1
MAX_NAME_BYTES = 32
SENDS_TO, HEARS = 1, 2  # the bits of a table entry's direction

_DIGEST_DIGITS = 12
_CRC_BYTES = 4


@dataclass(frozen=True)
class MoteConfig:
    """What one mote holds. The fields are the blob's keys, in the blob's order.

    `neighbors` are (address, direction) by rising address. `next_hops` are addresses, best first; the
    first `closer` of them are nearer to a gateway than this mote, so forwarding to those cannot loop.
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


def encode_blobs(plan: Plan) -> dict[str, bytes]:
    """Each node's blob, by id. The same plan gives the same bytes."""
    return {node_id: encode_blob(config) for node_id, config in mote_configs(plan).items()}


def changed_nodes(old_plan: Plan, new_plan: Plan) -> list[str]:
    """The nodes of `new_plan` that are new, or whose config differs in more than the plan's identity."""
    old = mote_configs(old_plan)
    return [
        node_id
        for node_id, config in mote_configs(new_plan).items()
        if node_id not in old or replace(old[node_id], plan=config.plan) != config
    ]


def mote_configs(plan: Plan) -> dict[str, MoteConfig]:
    links = plan.table_links()
    hops = _hops_to_gateway(plan, links)
    onward: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for src, dst in links:
        if hops.get(src) and dst in hops:
            onward[src].append((hops[dst], plan.node(dst).address))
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
            # Ties go by address, which a repair keeps, so that the ranking changes only with the routes.
            next_hops=tuple(int(address) for _, address in sorted(onward[node.id])),
            closer=sum(count < hops[node.id] for count, _ in onward[node.id]),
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
    packed: bytes = msgpack.packb({"relayplan": VERSION, **vars(config), "crc": 0xFFFFFFFF})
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
        fields = msgpack.unpackb(blob)
        version = fields["relayplan"]
        if version == VERSION:
            return msgspec.convert(fields, MoteConfig)
    except (ValueError, TypeError, LookupError, msgspec.ValidationError) as error:
        raise InputError(f"this is not a relayplan blob ({error})") from error
    raise InputError(f"the blob has format version {version!r}, not {VERSION}; upgrade relayplan")


def _table(plan: Plan, node: PlanNode) -> tuple[tuple[int, int], ...]:
    directions: dict[int, int] = defaultdict(int)
    for direction, others in ((SENDS_TO, node.sends_to), (HEARS, node.hears)):
        for other in others:
            directions[int(plan.node(other).address)] |= direction
    if len(directions) > MAX_TABLE_SIZE:
        raise InputError(f"node {node.id!r} has {len(directions)} neighbours; a mote holds {MAX_TABLE_SIZE}")
    return tuple(sorted(directions.items()))


def _hops_to_gateway(plan: Plan, links: list[tuple[str, str]]) -> dict[str, int]:
    senders: dict[str, list[str]] = defaultdict(list)
    for src, dst in links:
        senders[dst].append(src)
    hops = {node.id: 0 for node in plan.nodes if node.role == "gateway"}
    queue = deque(hops)
    while queue:
        dst = queue.popleft()
        for src in senders[dst]:
            if src not in hops:
                hops[src] = hops[dst] + 1
                queue.append(src)
    return hops
