"""Carries frames between simulated motes, and keeps their clock. host/radio.c gives the messages.

All motes move in step, so no frame is lost to a loaded machine. The clock runs at the speed of the real
one, and as fast as it can while a host waits for it.
"""

import selectors
import socket
import struct
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import blake2b

_BEACON = struct.Struct(">4s12xHH")  # its mark and kind, then the interval and the round
_BEACON_MARK = b">rp\x01"
_PAYLOAD_AT = 7
_RSSI_OFFSET_DB = 200
_SHORTEST_STEP_MS = 20
_STEPS_FOR_AN_ANSWER = 3
_HURRY_S = 0.1  # then the waiting host is answered, well before it gives up on its mote
_STUCK_S = 60


@dataclass(frozen=True)
class Reception:
    """How one mote hears another."""

    receiver: str
    pdr: float
    rssi_dbm: float


Listeners = Callable[[str], Sequence[Reception]]


class Air:
    """`listeners` gives those who may hear a sender. Connect every mote, then start."""

    def __init__(self, listeners: Listeners, seed: int) -> None:
        self._listeners, self._seed = listeners, seed
        self._sockets: dict[str, socket.socket] = {}
        self._unread: defaultdict[str, bytes] = defaultdict(bytes)
        self._inboxes: defaultdict[str, list[bytes]] = defaultdict(list)
        self._sent: list[tuple[str, bytes]] = []
        self._busy: set[str] = set()
        self._stepping: set[str] = set()
        self._waiting: dict[str, int] = {}
        self._other_frames: defaultdict[str, int] = defaultdict(int)
        self._step_ms = _SHORTEST_STEP_MS
        self._selector = selectors.DefaultSelector()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def connect(self, mote: str) -> socket.socket:
        """The mote's end of its radio."""
        ours, theirs = socket.socketpair()
        ours.settimeout(_STUCK_S)
        self._sockets[mote] = ours
        self._selector.register(ours, selectors.EVENT_READ, mote)
        return theirs

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Call it once the motes have stopped."""
        if self._thread.is_alive():
            self._thread.join()
        for mote in list(self._sockets):
            self._drop(mote)
        self._selector.close()

    @property
    def _active(self) -> bool:
        return bool(self._busy or self._inboxes)

    def _run(self) -> None:
        stepped_s = time.monotonic()
        while self._sockets:
            was_active = self._active
            due_s = stepped_s + self._step_ms / 1000
            self._listen(0 if self._waiting else max(0, due_s - time.monotonic()) if was_active else None)
            if self._waiting:
                self._hurry()
            elif was_active and time.monotonic() < due_s:
                continue
            elif was_active:
                self._step()
            stepped_s = time.monotonic()

    def _hurry(self) -> None:
        waiting, self._waiting = self._waiting, {}
        left_ms, steps, deadline = min(waiting.values()), 0, time.monotonic() + _HURRY_S
        while self._active and (
            steps < _STEPS_FOR_AN_ANSWER or (left_ms > 0 and time.monotonic() < deadline)
        ):
            left_ms -= self._step_ms
            steps += 1
            self._step()
        for mote in waiting:
            self._send(mote, b"D\0")

    def _step(self) -> None:
        inboxes, self._inboxes = self._inboxes, defaultdict(list)
        self._stepping = (self._busy | inboxes.keys()) & self._sockets.keys()
        for mote in list(self._stepping):
            self._send(mote, b"".join(inboxes[mote]) + b"S\4" + self._step_ms.to_bytes(4, "big"))
        while self._stepping:
            if not self._listen(_STUCK_S):
                for mote in list(self._stepping):
                    self._drop(mote)
        sent, self._sent = sorted(self._sent, key=lambda frame: frame[0]), []
        for sender, body in sent:
            self._broadcast(sender, body)
        if not self._active:
            self._step_ms = _SHORTEST_STEP_MS

    def _broadcast(self, sender: str, body: bytes) -> None:
        """A beacon's fate follows from its link and its round alone, so a survey can be repeated exactly."""
        if body.startswith(_BEACON_MARK, _PAYLOAD_AT):
            _, self._step_ms, number = _BEACON.unpack_from(body, _PAYLOAD_AT)
        else:
            number = self._other_frames[sender] = self._other_frames[sender] - 1
        head, rest = b"F%c%b" % (len(body) + 1, body[:4]), body[4:]
        for link in self._listeners(sender):
            if link.pdr == 1 or keyed_random(self._seed, sender, link.receiver, number) < link.pdr:
                level = min(max(round(link.rssi_dbm) + _RSSI_OFFSET_DB, 0), 255)
                self._inboxes[link.receiver].append(b"%b%c%b" % (head, level, rest))

    def _send(self, mote: str, data: bytes) -> None:
        try:
            self._sockets[mote].sendall(data)
        except (KeyError, OSError):
            self._drop(mote)

    def _listen(self, wait_s: float | None) -> bool:
        ready = self._selector.select(wait_s)
        for key, _ in ready:
            mote, data = key.data, b""
            with suppress(OSError):
                data = self._sockets[mote].recv(4096)
            if not data:
                self._drop(mote)
                continue
            data = self._unread[mote] + data
            while len(data) >= 2 and len(data) >= (end := 2 + data[1]):
                self._take(mote, data[:1], data[2:end])
                data = data[end:]
            self._unread[mote] = data
        return bool(ready)

    def _take(self, mote: str, kind: bytes, body: bytes) -> None:
        if kind == b"F":
            self._sent.append((mote, body))
        elif kind == b"P":
            self._waiting[mote] = int.from_bytes(body, "big")
        elif kind == b"W":
            self._busy.add(mote)
        else:
            self._stepping.discard(mote)
            (self._busy.add if body[0] else self._busy.discard)(mote)

    def _drop(self, mote: str) -> None:
        self._busy.discard(mote)
        self._stepping.discard(mote)
        if ours := self._sockets.pop(mote, None):
            self._selector.unregister(ours)
            ours.close()


def keyed_random(*key: object) -> float:
    """A draw between 0 and 1, both left out, that depends on the key alone."""
    return (int.from_bytes(blake2b(repr(key).encode(), digest_size=6).digest(), "big") + 0.5) / 2**48
