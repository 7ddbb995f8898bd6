"""The protocol's commands, and the transfers that are built from them."""

import struct
import time
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from planner.config.blob import MoteConfig, blob_crc, decode_blob, is_intact
from planner.model import InputError
from planner.motes.errors import MoteError, RefusedError
from planner.motes.line import MAX_PAYLOAD_BYTES, format_request
from planner.motes.link import Link

PROTOCOL_VERSION = 1
SIMULATED = "simulated"

_HELLO = struct.Struct(">BB8sBBBHIBB")
_HELLO_REST = struct.Struct(">HHHB")  # older firmware ends sooner, and what it leaves out is 0
_SYSTEMS = {1: SIMULATED, 2: "riot", 3: "contiki-ng"}
_SOURCES = {0: "blank", 1: "flash", 2: "compiled-in"}
_HAS_STORAGE, _RUNS_WHAT_IT_HOLDS, _HAS_KEYS, _ON_TRIAL = 1, 2, 4, 8
_PART_BYTES = MAX_PAYLOAD_BYTES - 2
_TRIES = 4
_QUIET_S = 0.05  # input that arrives just as native RIOT restarts can crash it


class Code(IntEnum):
    """The errors of firmware_templates/core/rp_error.h."""

    COMMAND = 1
    ARGUMENT = 2
    CHECKSUM = 3
    FORMAT = 4
    VERSION = 5
    TABLE = 6
    NO_STORAGE = 7
    FLASH = 8
    IDENTITY = 9
    CHALLENGE = 10
    CABLE = 11
    CIPHER = 12


class Setting(IntFlag):
    CHANNEL = 1
    PAN = 2
    POWER = 4
    ADDRESS = 8
    NEIGHBOURS = 16
    FILTER = 32

    def names(self) -> list[str]:
        return [str(setting.name).lower() for setting in self]


class Feature(IntFlag):
    """What a mote can do that the first firmware could not."""

    NONE = 0
    SKIPS_UNKNOWN_KEYS = 1
    SPARE = 2
    ROUTES = 4
    AIR = 8


NO_STORAGE = (
    "the mote has no flash for configs; compile its header in: run `relayplan export`, copy its "
    "relayplan_config.h beside the application's Makefile, and rebuild"
)
_REFUSALS: dict[int, str] = {
    Code.COMMAND: "the mote's firmware lacks this command; rebuild it with `relayplan firmware`",
    Code.ARGUMENT: "the mote refused a size or offset; it may be built for a smaller table",
    Code.CHECKSUM: "the config reached the mote damaged; the mote may be restarting, so check its power",
    Code.FORMAT: "the mote does not take this for a config",
    Code.VERSION: "the mote reads another blob version; rebuild it with `relayplan firmware`",
    Code.TABLE: "the mote's table is too small; rebuild it with a larger RELAYPLAN_MAX_NEIGHBORS",
    Code.NO_STORAGE: NO_STORAGE,
    Code.FLASH: "the mote's flash failed; it keeps the config that it had",
    Code.IDENTITY: "another mote is on this port now; run the command again",
    Code.CABLE: "the mote takes this change only by cable",
    Code.CIPHER: "the HMAC-SHA-256 of the mote's system fails its test vector, so it takes no key",
}


@dataclass(frozen=True)
class Status:
    """A mote's answer to hello. `size` and `crc` are of the blob that it holds, and `running` is whether
    it booted with that one. `refused` and `unsupported` are settings that the system did not make.

    `blob_room` is the longest blob that it takes. As a root it routes to `route_capacity` other nodes, over
    `hop_limit` hops at most. Each of the three is 0 if the mote does not say. A mote `on_trial` runs a config
    that came over the air, and goes back to the one that it holds unless that is confirmed.
    """

    eui64: str
    system: str
    table_size: int
    has_storage: bool
    source: str
    size: int
    crc: int
    running: bool
    refused: Setting
    unsupported: Setting
    features: Feature = Feature.NONE
    blob_room: int = 0
    route_capacity: int = 0
    hop_limit: int = 0
    keyed: bool = False
    on_trial: bool = False


class Mote:
    """The mote that first answered on a link. If another takes its place, commands fail."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.status = self._hello()

    def call(self, command: str, payload: bytes = b"") -> bytes:
        reply = self.link.request(command, payload)
        if not reply.ok:
            raise refusal(reply.payload[0] if reply.payload else 0)
        return reply.payload

    def refresh(self) -> Status:
        status = self._hello()
        if status.eui64 != self.status.eui64:
            raise MoteError(_REFUSALS[Code.IDENTITY])
        self.status = status
        return status

    def pull(self) -> bytes | None:
        """The blob that the mote holds, or None if it is blank."""
        for _ in range(_TRIES):
            if not self.status.size:
                return None
            blob = b""
            while len(blob) < self.status.size and (part := self._read_part(len(blob))):
                blob += part
            if is_intact(blob) and blob_crc(blob) == self.status.crc:
                return blob
            self.refresh()
        raise MoteError("the config on the mote fails its checksum; is another program writing to it?")

    def stage(self, blob: bytes) -> None:
        for offset in range(0, len(blob), _PART_BYTES):
            self.call("W", struct.pack(">H", offset) + blob[offset : offset + _PART_BYTES])

    def commit(self, blob: bytes) -> None:
        self.call("C", self.eui() + struct.pack(">HI", len(blob), blob_crc(blob)))

    def store(self, blob: bytes) -> None:
        """Stage and commit. A mote that restarts meanwhile forgets what was staged, so that is retried."""
        for tries_left in reversed(range(_TRIES)):
            try:
                self.stage(blob)
                self.commit(blob)
                return
            except RefusedError as error:
                if error.code != Code.CHECKSUM or not tries_left:
                    raise

    def erase(self) -> None:
        self.call("X", self.eui())

    def restart(self) -> None:
        """Restart the mote until it runs what it holds."""
        deadline = time.monotonic() + self.link.settings.timeout_s
        tries = 0
        while tries < _TRIES or time.monotonic() < deadline:
            # The restart may cut its own reply short, so the next hello is what tells.
            sequence = self.link.next_sequence()
            self.link.send_once(b"\n" + format_request(sequence, "B"), sequence)
            tries += 1
            time.sleep(_QUIET_S * tries**2)
            if self.refresh().running:
                return
        raise MoteError("the mote holds the config but does not run it after a restart; check its firmware")

    def push(self, blob: bytes) -> None:
        """Return only when the mote has restarted with this blob, and it has been read back."""
        self.store(blob)
        self.restart()
        if self.pull() != blob:
            raise MoteError("after a restart the mote holds another config; its flash may be failing")

    def eui(self) -> bytes:
        return bytes.fromhex(self.status.eui64.replace(":", ""))

    def _read_part(self, offset: int) -> bytes:
        try:
            return self.call("R", struct.pack(">H", offset))
        except RefusedError as error:
            if error.code != Code.ARGUMENT:
                raise
            return b""  # the blob changed under us

    def _hello(self) -> Status:
        payload = self.call("H")
        if payload and payload[0] > PROTOCOL_VERSION:
            raise MoteError(f"the mote speaks protocol version {payload[0]}; upgrade relayplan")
        if len(payload) < _HELLO.size:
            raise MoteError("the mote's greeting is too short; rebuild it with `relayplan firmware`")
        _, system, eui, table_size, flags, source, size, crc, refused, unsupported = _HELLO.unpack_from(
            payload
        )
        rest = payload[_HELLO.size :] + bytes(_HELLO_REST.size)
        features, blob_room, route_capacity, hop_limit = _HELLO_REST.unpack_from(rest)
        return Status(
            eui64=eui.hex(":"),
            system=_SYSTEMS.get(system, "other"),
            table_size=table_size,
            has_storage=bool(flags & _HAS_STORAGE),
            source=_SOURCES.get(source, "other"),
            size=size,
            crc=crc,
            running=bool(flags & _RUNS_WHAT_IT_HOLDS),
            refused=Setting(refused),
            unsupported=Setting(unsupported),
            features=Feature(features),
            blob_room=blob_room,
            route_capacity=route_capacity,
            hop_limit=hop_limit,
            keyed=bool(flags & _HAS_KEYS),
            on_trial=bool(flags & _ON_TRIAL),
        )


def refusal(code: int) -> RefusedError:
    return RefusedError(_REFUSALS.get(code, f"the mote answered with error {code}"), code)


def readable_config(blob: bytes | None) -> MoteConfig | None:
    """None for a blank mote, and for a blob that this release cannot read."""
    try:
        return decode_blob(blob) if blob else None
    except InputError:
        return None
