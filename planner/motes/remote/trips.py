"""One trip of a frame: from the mote on the port along a path, and back with the answer."""

import secrets
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass

from planner.motes import counters
from planner.motes.errors import NoReplyError, RefusedError
from planner.motes.line import MAX_PAYLOAD_BYTES
from planner.motes.mote import Code, Mote

MAX_HOPS = 44  # then the path and the longest request fill a frame

_PART_BYTES = MAX_PAYLOAD_BYTES - 1
_HOP_S = 0.012  # out and back, if no frame is lost
_POLL_S = 0.02
_STALLED_S = 900  # the mote ends a trip itself, and far sooner


@dataclass(frozen=True)
class Outcome:
    """The target's `answer`, or the place in the path of a mote that did not take the frame, or neither."""

    answer: bytes = b""
    silent: int | None = None


class Origin:
    """The mote on the port. `waited_s` adds up the pauses, and so is a clock that the motes' never lags."""

    def __init__(self, mote: Mote) -> None:
        self.mote = mote
        self.waited_s = 0.0
        self._trip = secrets.randbelow(2**16)

    def pause(self, time_s: float) -> None:
        """For a second at most."""
        counters.pause(self.mote, time_s)
        self.waited_s += time_s

    def send(self, path: Sequence[int], body: bytes) -> Outcome:
        """`path` has the addresses of both ends, and is one address long for the mote on the port itself."""
        parcel = bytes([len(path) - 1, *(address & 0xFF for address in path)]) + body
        self._trip = (self._trip + 1) % 2**16
        try:
            for offset in range(0, len(parcel), _PART_BYTES):
                self.mote.call("O", bytes([offset]) + parcel[offset : offset + _PART_BYTES])
            self.mote.call("F", struct.pack(">HB", self._trip, len(parcel)))
            answer = self._fetch(_HOP_S * len(path))
        except RefusedError as error:
            if error.code != Code.ARGUMENT:
                raise
            return Outcome()  # it has restarted, and knows no such trip
        if len(answer) == 1:
            return Outcome(silent=answer[0] if 0 < answer[0] < len(path) else None)
        return Outcome(answer)

    def _fetch(self, soonest_s: float) -> bytes:
        deadline = time.monotonic() + _STALLED_S
        self.pause(soonest_s)
        while not (reply := self._read(0)):
            if time.monotonic() > deadline:
                raise NoReplyError("the mote on the port never ends a request; check its firmware's clock")
            self.pause(_POLL_S)
        answer = reply[1:]
        while len(answer) < reply[0] and (part := self._read(len(answer))[1:]):
            answer += part
        return answer

    def _read(self, offset: int) -> bytes:
        return self.mote.call("I", struct.pack(">HB", self._trip, offset))
