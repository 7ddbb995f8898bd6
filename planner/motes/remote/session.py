"""Signed and counted requests to one mote, and giving a mote its keys."""

import hmac
import secrets
import struct
import time
import zlib
from collections.abc import Callable

from planner.config.blob import MoteConfig
from planner.motes.errors import MoteError, RefusedError
from planner.motes.mote import Code, Feature, Mote
from planner.motes.remote.keys import NO_KEY, SALT_BYTES, TAG_BYTES, NetworkKey, tag
from planner.motes.remote.trips import Origin

_REQUEST, _ANSWER = b"\1", b"\2"
_CHALLENGE = struct.Struct(f">8s{SALT_BYTES}sI")
_TRIES = 8
_STRANGERS = 3

NO_AIR = "its firmware was built without keys and --air; rebuild it with `relayplan firmware`"


class UnreachableError(MoteError):
    """The mote on the port is well, but no usable answer came from this node."""


class WrongKeyError(UnreachableError):
    """Answers came, but not from this node under this key."""


class Session:
    """`carry` takes a request to the node, and returns what came back, if anything.

    The host keeps no state between runs: a request that the mote cannot use earns a challenge, which tells
    the mote's counter, and what its key was derived from.
    """

    def __init__(
        self,
        key: NetworkKey | None,
        network: int,
        node_id: str,
        address: int,
        carry: Callable[[bytes], bytes],
    ) -> None:
        self._key, self._network, self._node_id, self._address = key, network, node_id, address
        self._carry = carry
        self._own: bytes | None = None
        self._counter = 0

    def greet(self) -> None:
        """Prove that the mote has the key. It obeys nothing, and so writes no flash."""
        self._exchange(None, b"")

    def request(self, command: str, payload: bytes) -> tuple[int, bytes]:
        """The error, or 0, and the reply. Like any command, it may have been carried out more than once."""
        if self._own is None:
            self.greet()
        return self._exchange(command, payload)

    def _exchange(self, command: str | None, payload: bytes) -> tuple[int, bytes]:
        strangers = 0
        for _ in range(_TRIES):
            request = self._request(command, payload)
            if not (answer := self._carry(request)):
                continue
            error, reply = answer[0], answer[1:-TAG_BYTES]
            own, counter = self._own, self._counter + 1
            if error == Code.CHALLENGE and len(reply) == _CHALLENGE.size:
                eui64, salt, counter = _CHALLENGE.unpack(reply)
                own = self._key.own(self._network, self._node_id, eui64, salt) if self._key else NO_KEY
            signed = _ANSWER + request[-TAG_BYTES:] + answer[:-TAG_BYTES]
            if own and hmac.compare_digest(tag(own, signed), answer[-TAG_BYTES:]):
                self._own, self._counter = own, counter
                if error != Code.CHALLENGE or command is None:
                    return error, reply
            elif (strangers := strangers + 1) == _STRANGERS:
                raise WrongKeyError("the mote at its address is another node, or has another key")
        raise UnreachableError("its answers keep getting lost")

    def _request(self, command: str | None, payload: bytes) -> bytes:
        head = struct.pack(">HIc", self._address, (self._counter + 1) % 2**32, (command or "H").encode())
        if command is None or self._own is None:  # the random tag makes the challenge a fresh one
            return head + secrets.token_bytes(TAG_BYTES)
        return head + payload + tag(self._own, _REQUEST + head + payload)


def has_key(mote: Mote, config: MoteConfig, key: NetworkKey) -> bool:
    """Whether the mote on a port, which runs this config, has the key for it."""
    if not mote.status.keyed:
        return False
    origin = Origin(mote)
    try:
        Session(
            key,
            config.network,
            config.id,
            config.address,
            lambda body: origin.send([config.address], body).answer,
        ).greet()
    except WrongKeyError:
        return False
    return True


def give_key(mote: Mote, config: MoteConfig, key: NetworkKey) -> None:
    """By cable. The salt makes it a key that no recorded request was signed with."""
    if Feature.AIR not in mote.status.features:
        raise MoteError(f"it has its config but not the key, since {NO_AIR}")
    eui64, salt = mote.eui(), secrets.token_bytes(SALT_BYTES)
    last_survey = struct.pack(">I", (int(time.time()) - 1) % 2**32)  # so it joins none that was recorded
    keys = key.own(config.network, config.id, eui64, salt) + key.shared(config.network) + salt + last_survey
    with mote.link.unlogged():
        for tries_left in reversed(range(_TRIES)):
            try:
                mote.stage(keys)
                mote.call("K", eui64 + struct.pack(">I", zlib.crc32(keys)))
                break
            except RefusedError as error:
                if error.code != Code.CHECKSUM or not tries_left:
                    raise
        mote.refresh()  # by when every echo of the keys has come
    if not has_key(mote, config, key):
        raise MoteError("the mote did not keep the key; its flash may be failing")
