"""A border router's serial line carries packets, so its text travels in frames: SLIP or RIOT's ethos."""

import re
from dataclasses import dataclass

from planner.motes.line import Reply, ReplyScanner

_LONGEST_FRAME_BYTES = 4096
_FRAMED_REPLY = re.compile(rb"RP [ -z]*\r?\n?")
_FRAMED_LOG = re.compile(rb"(?!rp )[ -z]{8,}\r?\n")  # not the echo of our own frames


@dataclass(frozen=True)
class Framing:
    """A text frame is `delimiter`, one of `text_marks`, the text and `delimiter`. We send the first mark."""

    name: str
    delimiter: bytes
    text_marks: tuple[bytes, ...]
    escapes: tuple[tuple[bytes, bytes], ...]

    def wrap(self, text: bytes) -> bytes:
        for byte, escaped in self.escapes:
            text = text.replace(byte, escaped)
        return self.delimiter + self.text_marks[0] + text + self.delimiter

    def text_of(self, frame: bytes) -> bytes:
        """Escapes are left in, since no reply has one."""
        return next((frame[len(mark) :] for mark in self.text_marks if frame.startswith(mark)), b"")


# RIOT marks text with LF, and Contiki-NG marks its output with CR.
SLIP = Framing("SLIP", b"\xc0", (b"\n", b"\r"), ((b"\xdb", b"\xdb\xdd"), (b"\xc0", b"\xdb\xdc")))
ETHOS = Framing("ethos", b"\x7e", (b"\x7d\x21",), ((b"\x7d", b"\x7d\x5d"), (b"\x7e", b"\x7d\x5e")))

_TRIES = (None, None, SLIP, ETHOS)  # most motes are plain, and may still be booting


class Framer:
    """Tries each framing until the mote answers, and takes `framing` from how the replies arrive.

    Which request was answered proves nothing, since a plain mote finds the line inside a frame too.
    """

    def __init__(self) -> None:
        self.framing: Framing | None = None
        self.suspected: Framing | None = None  # it frames other text, if no reply
        self._sent: Framing | None = None
        self._tries = 0
        self._ethos_misses = 0
        self._replies: set[int] = set()
        self._plain = ReplyScanner()
        self._scanners = {framing: ReplyScanner() for framing in (SLIP, ETHOS)}
        self._unclosed = dict.fromkeys(self._scanners, b"")

    def wrap(self, data: bytes) -> bytes:
        before, self._sent = self._sent, self._next_framing()
        if before and not self.framing:  # a plain mote took the last delimiter for the start of a line
            data = b"\n" + data.removeprefix(b"\n")
        if self._sent is not ETHOS:
            return self._sent.wrap(data) if self._sent else data
        # One byte both opens and closes an ethos frame, so after a stray one the mote has them backward.
        self._ethos_misses += 1
        return ETHOS.delimiter * (self._ethos_misses > 1) + ETHOS.wrap(data)

    def feed(self, data: bytes) -> list[Reply]:
        """The replies that these bytes complete. The mote may split one over several frames."""
        replies = [] if self.framing else self._plain.feed(data)
        for framing in [self.framing] if self.framing else self._scanners:
            *frames, rest = (self._unclosed[framing] + data).split(framing.delimiter)
            self._unclosed[framing] = rest[:_LONGEST_FRAME_BYTES]
            for text in map(framing.text_of, frames):
                if _FRAMED_REPLY.fullmatch(text):
                    self.framing = framing
                elif _FRAMED_LOG.fullmatch(text):
                    self.suspected = framing
                replies += self._scanners[framing].feed(text)
        if replies:
            self._ethos_misses = 0
        if len(self._replies) < 2:
            self._replies.update(reply.sequence for reply in replies)
        return replies

    def _next_framing(self) -> Framing | None:
        if self.framing or len(self._replies) > 1:
            return self.framing
        if self._replies:  # the end of the first reply's frame may still be on its way
            return self._sent
        self._tries += 1
        return _TRIES[(self._tries - 1) % len(_TRIES)]
