"""One request at a time over a line that may lose, repeat and damage bytes, or drop altogether."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Self

import serial

from planner.motes.errors import NoReplyError, PortError
from planner.motes.framing import Framer
from planner.motes.line import Reply, format_request
from planner.motes.ports import POLL_S, LineSettings, Port, close_port, is_socket, open_port, who_has_open
from planner.motes.usb import name_now

_PATIENCE_S = 0.4
_EXCHANGE_BITS = 3000  # a request, its echo and the reply, with half as much again to spare
_LEAST_WAIT_S = 0.1
_BACKOFF = 1.3
_READ_BYTES = 4096

_log = logging.getLogger(__name__)


class Link:
    """An open port. Every command may be repeated, so a request is resent until its reply or its deadline.

    Setting `cancel` makes the request in flight fail, so that other threads can stop a transfer. So does
    `is_idle`, while the port has not sent a byte.
    """

    def __init__(
        self,
        port: Port,
        settings: LineSettings | None = None,
        cancel: threading.Event | None = None,
        is_idle: Callable[[], bool] = lambda: False,
    ) -> None:
        self.port = port
        self.settings = settings or LineSettings()
        self.baud = port.bauds[0]
        self.resends = 0
        self.is_silent = True
        self._is_idle = is_idle
        self._url = port.url
        self._cancel = cancel or threading.Event()
        self._serial: serial.Serial | None = open_port(port.url, self.baud, self.settings)
        self._framer = Framer()
        self._sequence = secrets.randbelow(2**16)  # so that replies left over from an earlier run miss
        self._patience_s = max(_PATIENCE_S, _EXCHANGE_BITS / min(port.bauds))
        self._wait_s = self._patience_s
        self._answered = False
        self._heard_bytes = 0
        self._trouble = ""
        self._unlogged = b""
        self._is_secret = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def framing(self) -> str | None:
        """`SLIP` or `ethos` once a border router has answered in that framing."""
        return self._framer.framing.name if self._framer.framing else None

    def close(self) -> None:
        if self._serial:
            close_port(self._serial)
        self._serial = None
        self._log_heard(b"\n")

    def request(self, command: str, payload: bytes = b"") -> Reply:
        sequence = self.next_sequence()
        line = format_request(sequence, command, payload)
        # A rate is known only once the mote has answered. Until then each is tried in turn.
        bauds = (self.baud,) if self._answered or is_socket(self.port.url) else self.port.bauds
        self._heard_bytes = 0
        for baud in bauds:
            self._set_baud(baud)
            if reply := self._repeat(line, sequence):
                self._answered = True
                return reply
        raise NoReplyError(self._diagnosis(bauds))

    @contextmanager
    def unlogged(self) -> Iterator[None]:
        """Keeps what is sent, and its echo, out of the log. After a failure, an echo may yet come."""
        self._is_secret = True
        yield
        self._is_secret, self._unlogged = False, b""

    def next_sequence(self) -> int:
        self._sequence = (self._sequence + 1) % 2**16
        return self._sequence

    def send_once(self, data: bytes, sequence: int, wait_s: float | None = None) -> Reply | None:
        """Send any bytes, and wait briefly for a reply with this sequence number."""
        deadline = time.monotonic() + (wait_s or self._wait_s)
        try:
            port = self._serial = self._serial or self._reopen()
            self._log_lines(">", data)
            self._write(port, self._framer.wrap(data))
            deadline = time.monotonic() + (wait_s or self._wait_s)
            self._trouble = ""
            while time.monotonic() < deadline and not self._cancel.is_set():
                for reply in self._framer.feed(self._read(port)):
                    if reply.sequence == sequence:
                        return reply
        except serial.SerialTimeoutException:
            self._trouble = "the port takes no more bytes; replug the mote"
        except (OSError, PortError):  # a mote with its own USB leaves the bus whenever it restarts
            self._trouble = self._dropped()
            self.close()
            self._cancel.wait(max(0, deadline - time.monotonic()))
        return None

    def _reopen(self) -> serial.Serial:
        self._url = name_now(self._url, self.port.usb)
        return open_port(self._url, self.baud, self.settings)

    def _write(self, port: serial.Serial, data: bytes) -> None:
        if not self.settings.pace_ms:
            port.write(data)
            return
        for byte in data:
            port.write(bytes([byte]))
            if self._cancel.wait(self.settings.pace_ms / 1000):
                return

    def _gives_up(self) -> bool:
        return self._cancel.is_set() or (self.is_silent and self._is_idle())

    def _dropped(self) -> str:
        if self.port.is_local:
            return "the line dropped and did not come back; check the cable and the power"
        if self._answered:
            return "the line dropped and did not come back; check the network, the server and the mote"
        return "the server hung up before any reply; another client may hold the port, so close that"

    def _repeat(self, line: bytes, sequence: int) -> Reply | None:
        deadline = time.monotonic() + self.settings.timeout_s
        wait_s, first = self._wait_s, True
        while (started := time.monotonic()) < deadline and not self._gives_up():
            # A newline first ends whatever stray bytes the mote has taken for the start of a line.
            data = line if first and self._answered else b"\n" + line
            if reply := self.send_once(data, sequence, wait_s):
                # After a resend it is unknown which copy was answered, so the time says nothing.
                took_s = time.monotonic() - started
                if first:
                    self._wait_s = max(_LEAST_WAIT_S, (self._wait_s + 3 * took_s) / 2)
                else:
                    self._wait_s = max(self._wait_s, min(wait_s, self._patience_s))
                return reply
            self.resends += 1
            wait_s, first = min(wait_s * _BACKOFF, max(self._wait_s, self._patience_s)), False
        return None

    def _read(self, port: serial.Serial) -> bytes:
        data = port.read(1)
        if data and is_socket(self.port.url):  # a socket's in_waiting is only ever 0 or 1
            port.timeout = 0
            with suppress(OSError):  # keep a last reply; the next read meets the error again
                data += port.read(_READ_BYTES)
            port.timeout = POLL_S
        elif data:
            data += port.read(min(port.in_waiting, _READ_BYTES))
        self._heard_bytes += len(data)
        self.is_silent = self.is_silent and not data
        self._log_heard(data)
        return data

    def _log_heard(self, data: bytes) -> None:
        """Whole lines, though a line may arrive in pieces. Noise without line ends is logged in blocks."""
        if _log.isEnabledFor(logging.DEBUG):
            data = self._unlogged + data
            end = len(data) if len(data) > _READ_BYTES else data.rfind(b"\n") + 1
            self._log_lines("<", data[:end])
            self._unlogged = data[end:]

    def _log_lines(self, direction: str, data: bytes) -> None:
        for line in () if self._is_secret else filter(None, data.splitlines()):
            _log.debug("%s %s %s", self.port.url, direction, line.decode("ascii", "backslashreplace"))

    def _set_baud(self, baud: int) -> None:
        if baud != self.baud:
            self.baud = baud
            self.close()

    def _diagnosis(self, bauds: tuple[int, ...]) -> str:
        if self._cancel.is_set():
            return "interrupted"
        # A terminal takes no lock, so it shows only by the replies that it swallows.
        if not self._gives_up() and (held := who_has_open(self._url)):
            return f"{held}, and may be taking the replies. Close it. Otherwise: {self._symptom(bauds)}"
        return self._symptom(bauds)

    def _symptom(self, bauds: tuple[int, ...]) -> str:
        if self._trouble:
            return self._trouble
        waited = f"in {self.settings.timeout_s:g} s"
        if not is_socket(self.port.url):
            waited += f" at {' or '.join(map(str, bauds))} baud"
        shared = "" if self.port.is_local else ", and that no other client holds the port"
        burst = "" if self.settings.pace_ms else "; if the mote drops bytes, try --pace 2"
        if not self._heard_bytes:
            return (
                f"no bytes came back {waited}; check the power, and that the firmware has the relayplan "
                f"module and reads its serial input{shared}{burst}"
            )
        if heard := self._framer.suspected:
            return (
                f"the line seems to carry {heard.name} frames, as a border router's does, but none held a "
                f"reply {waited}; stop tunslip6, sliptty or ethos, and check that the firmware has this "
                "release's module"
            )
        return (
            f"no valid reply among {self._heard_bytes} bytes {waited}; check the firmware and --baud, and "
            f"that no terminal or ModemManager has the port (docs/provisioning.md has a udev rule){burst}"
        )
