"""A network's key, its file, and the keys that are derived from it. docs/protocol.md gives the derivation."""

import hmac
import os
import re
import secrets
import stat
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from planner.config.blob import mote_name
from planner.model import InputError
from planner.model.files import StrPath, read_bytes
from planner.model.text import caution

KEY_BYTES = 16
TAG_BYTES = 8
SALT_BYTES = 4
NO_KEY = bytes(KEY_BYTES)  # what a mote without one signs with

_SECRET_BYTES = 32
_FILE = re.compile(r"\s*relayplan-key\s+(\d+)\s+(\S+)\s*", re.ASCII)
_VERSION = "1"


@dataclass(frozen=True)
class NetworkKey:
    """No mote holds the `secret`, so none can derive another's key."""

    secret: bytes = field(default_factory=lambda: secrets.token_bytes(_SECRET_BYTES), repr=False)

    def shared(self, network: int) -> bytes:
        return _hmac(self.secret, b"shared" + network.to_bytes(4, "big"))[:KEY_BYTES]

    def own(self, network: int, node_id: str, eui64: bytes, salt: bytes) -> bytes:
        context = network.to_bytes(4, "big") + eui64 + salt + mote_name(node_id).encode()
        return _hmac(self.secret, b"own" + context)[:KEY_BYTES]


def tag(key: bytes, data: bytes) -> bytes:
    return _hmac(key, data)[:TAG_BYTES]


def read_key(path: StrPath, note: Callable[[str], None]) -> NetworkKey:
    """No error repeats what the file holds."""
    if not os.path.lexists(path):
        raise InputError(
            "there is no such key; check the path, or make one with a `push --key` by cable", path
        )
    data = read_bytes(path, 2**20)
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    if not (found := _FILE.fullmatch(data.decode("utf-16" if is_wide else "utf-8-sig", "replace"))):
        raise InputError("this is not a relayplan key; give --key the network's, or a new file's name", path)
    if found[1] != _VERSION:
        raise InputError("this key is from a newer relayplan; upgrade", path)
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * _SECRET_BYTES}}}", found[2]):
        raise InputError("the key is damaged; restore it from a copy", path)
    mode = Path(path).stat().st_mode
    if sys.platform != "win32" and stat.S_ISREG(mode) and mode & (stat.S_IRWXG | stat.S_IRWXO):
        note(caution(f"other users can get at the key in {path}; `chmod 600` it"))
    return NetworkKey(bytes.fromhex(found[2]))


def make_key(path: StrPath) -> NetworkKey:
    """The file is never there for others to read, and never replaces one."""
    key = NetworkKey()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with os.fdopen(descriptor, "w", encoding="ascii") as file:
                file.write(f"relayplan-key {_VERSION} {key.secret.hex()}\n")
                file.flush()
                os.fsync(descriptor)
        except BaseException:
            Path(path).unlink()
            raise
    except OSError as error:
        raise InputError(f"cannot write a key there ({error.strerror}); choose another path", path) from error
    return key


def _hmac(key: bytes, data: bytes) -> bytes:
    return hmac.digest(key, data, "sha256")
