"""Carries frames between simulated motes, and keeps their clock. host/radio.c gives the messages.

The clock moves from one event to the next once every mote has dealt with it, so no frame is lost to a loaded
machine. It runs at the speed of the real one, and as fast as it can while a host waits for it.
"""

import math
import selectors
import socket
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress

from planner.motes.channel import Channel, Listeners

_RSSI_OFFSET_DB = 200
_CALM_MS = 1000  # of nothing but beacons, after which a step takes a whole round
_SURE_MS = 1000  # a host that waits for this long or less always gets all of it
_HURRY_S = 0.1  # then the waiting host is answered, well before it gives up on its mote
_IDLE_MS = 1000  # an idle mote is told of no more time than this
_POLL_MS = 10  # for the first firmware, which does not say when it is due
_STUCK_S = 60


class Air:
    """`listeners` gives those who may hear a sender. Connect every mote, then start."""

    def __init__(self, listeners: Listeners, seed: int) -> None:
        self.channel = Channel(listeners, seed)
        self.now_ms = 0
        self._sockets: dict[str, socket.socket] = {}
        self._unread: defaultdict[str, bytes] = defaultdict(bytes)
        self._clocks_ms: defaultdict[str, int] = defaultdict(int)
        self._due_ms: dict[str, int] = {}
        self._step_ends_ms: dict[str, deque[int]] = {}
        self._sent: list[tuple[int, str, bytes]] = []
        self._waiting: dict[str, int] = {}
        self._step_ms = 0
        self._stirred_ms = 0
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

    def _next_ms(self) -> float:
        """When something happens next, which is never if all is quiet."""
        return max(self.now_ms, min(self.channel.next_end_ms, *self._due_ms.values(), math.inf))

    def _run(self) -> None:
        stepped_s = time.monotonic()
        while self._sockets:
            left_s = stepped_s + (self._next_ms() + self._step_ms - self.now_ms) / 1000 - time.monotonic()
            if self._waiting:
                self._hurry()
            elif left_s == math.inf:
                self._listen(None)
            elif self._listen(max(0, left_s)) and left_s > 0:
                continue
            else:
                self._step()
            stepped_s = time.monotonic()

    def _hurry(self) -> None:
        waiting, self._waiting = self._waiting, {}
        began_ms, deadline = self.now_ms, time.monotonic() + _HURRY_S
        end_ms = began_ms + min(waiting.values())
        while self.now_ms < began_ms + _SURE_MS or time.monotonic() < deadline:
            if (next_ms := self._next_ms()) > end_ms:
                self.now_ms = self.now_ms if next_ms == math.inf else max(self.now_ms, end_ms)
                break
            self._step()
        for mote in waiting:
            self._send(mote, b"D\0")

    def _step(self) -> None:
        if (next_ms := self._next_ms()) == math.inf:
            return
        start_ms = math.ceil(next_ms)
        end_ms = self.now_ms = start_ms + self._step_ms
        inboxes: defaultdict[str, bytes] = defaultdict(bytes)
        for frame, link in self.channel.arrivals(start_ms):
            age = (start_ms - math.ceil(frame.end_ms)).to_bytes(4, "big")
            level = min(max(round(link.rssi_dbm) + _RSSI_OFFSET_DB, 0), 255)
            body = b"%b%c%b%b" % (age, level, frame.tuning, frame.payload)
            inboxes[link.receiver] += b"F%c%b" % (len(body), body)
        due = {mote for mote, due_ms in self._due_ms.items() if due_ms <= end_ms}
        for mote in (due | inboxes.keys()) & self._sockets.keys():
            behind_ms = start_ms - self._clocks_ms[mote]
            ends_ms = self._step_ends_ms[mote] = deque([end_ms])
            data = inboxes[mote] + _step_message(end_ms - start_ms)
            if behind_ms:
                ends_ms.appendleft(start_ms)
                data = _step_message(behind_ms if mote in self._due_ms else min(behind_ms, _IDLE_MS)) + data
            self._clocks_ms[mote] = end_ms
            self._send(mote, data)
        while self._step_ends_ms:
            if not self._listen(_STUCK_S):
                for mote in list(self._step_ends_ms):
                    self._drop(mote)
        sent, self._sent = sorted(self._sent), []
        frames = [self.channel.send(sender, time_ms, body[:3], body[3:]) for time_ms, sender, body in sent]
        intervals_ms = [frame.beacon_interval_ms for frame in frames]
        if 0 in intervals_ms:
            self._stirred_ms = end_ms
        # Nothing answers a beacon, so those of a round need not be taken one by one.
        self._step_ms = min(intervals_ms, default=0) if end_ms > self._stirred_ms + _CALM_MS else 0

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
        ends_ms = self._step_ends_ms.get(mote)
        if kind == b"P":
            self._waiting[mote] = int.from_bytes(body, "big")
        elif not ends_ms:  # woken by its serial line
            self._clocks_ms[mote] = self._due_ms[mote] = self._stirred_ms = self.now_ms
            self._step_ms = 0
        elif kind == b"F":
            self._sent.append((ends_ms[0] - int.from_bytes(body[:4], "big"), mote, body[4:]))
        elif kind == b"S":
            self._due_ms[mote] = ends_ms.popleft() + (int.from_bytes(body[1:], "big") or _POLL_MS)
            if not body[0]:
                del self._due_ms[mote]
            if not ends_ms:
                del self._step_ends_ms[mote]

    def _drop(self, mote: str) -> None:
        self._due_ms.pop(mote, None)
        self._step_ends_ms.pop(mote, None)
        if ours := self._sockets.pop(mote, None):
            self._selector.unregister(ours)
            ours.close()


def _step_message(time_ms: int) -> bytes:
    return b"S\4" + time_ms.to_bytes(4, "big")
