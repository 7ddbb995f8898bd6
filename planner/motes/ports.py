"""Finding and opening serial ports."""

import errno
import logging
import re
import socket
import sys
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import serial

from planner.model import InputError
from planner.model.limits import check_between, check_whole
from planner.motes.errors import PortError
from planner.motes.usb import Listed, device_behind, list_ports, other_users
from planner.radio.devices import Device, bundled_devices

DEFAULT_BAUD = 115_200
POLL_S = 0.02

_WRITE_TIMEOUT_S = 1.0
_WINDOWS_ERROR = re.compile(r"Error\(.*, None, (\d+)\)")  # pyserial keeps only the error's repr
_ACCESS_DENIED, _NOT_FOUND = 5, (2, 3)

_MOST_AT_ONCE = 100
_DESCRIPTORS_A_PORT = 5  # pyserial holds two pipes beside the port
_SELECT_LIMIT = 1024  # and waits with select(), which takes no higher descriptor
_SPARE_DESCRIPTORS = 32

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Port:
    """A device name or pyserial URL, with the baud rates to try.

    `named` is whether the user gave it, and `node` is the id that they gave with it, if any. `usb` is
    its entry in the system's list of ports.
    """

    url: str
    bauds: tuple[int, ...] = (DEFAULT_BAUD,)
    named: bool = True
    node: str | None = None
    usb: Listed | None = field(default=None, compare=False)

    @property
    def board(self) -> object | None:
        return self.usb.board if self.usb else None

    @property
    def is_local(self) -> bool:
        return "://" not in self.url


@dataclass(frozen=True)
class LineSettings:
    """`devices` are the profiles that the motes are expected to be, likeliest first.

    `pace_ms` is a pause after each byte, for a mote that drops bytes in a burst.
    """

    baud: int | None = None
    devices: tuple[Device, ...] = ()
    timeout_s: float = 5.0
    dtr: bool = True  # USB motes stay silent without it
    rts: bool = True
    pace_ms: float = 0.0

    def __post_init__(self) -> None:
        check_between("--timeout", self.timeout_s, 0.1, 3600)
        check_between("--pace", self.pace_ms, 0, 100)
        if self.baud is not None:
            check_whole("--baud", self.baud, 50, 20_000_000)


def find_ports(urls: Iterable[str] | Mapping[str, str | None], settings: LineSettings) -> list[Port]:
    """The ports that `urls` name, each once. With none, the ports whose USB id matches a device profile."""
    profiles = (*settings.devices, *bundled_devices())
    listed = list_ports() or {}
    matches = {
        name: [device for device in profiles if _has_usb_id(device, port.vendor, port.product)]
        for name, port in listed.items()
    }
    named: dict[str, str] = {}
    for url in urls:
        if not url.strip():
            raise InputError("--port is empty; give a device such as /dev/ttyUSB0 or COM3, or a URL")
        named.setdefault(device_behind(url), url)
    if named:
        nodes = urls if isinstance(urls, Mapping) else {}
        return [
            Port(url, _bauds(matches.get(name, []), settings), node=nodes.get(url), usb=listed.get(name))
            for name, url in named.items()
        ]
    return [
        Port(listed[name].device, _bauds(found, settings), named=False, usb=listed[name])
        for name, found in matches.items()
        if found
    ]


def ports_at_once(wanted: int) -> int:
    """How many ports may be open together. macOS allows a process only 256 descriptors until it asks."""
    if sys.platform == "win32":
        return _MOST_AT_ONCE
    import resource

    in_use = _SPARE_DESCRIPTORS
    with suppress(OSError):
        in_use += sum(1 for _ in Path("/dev/fd").iterdir())
    soft, hard = (
        _SELECT_LIMIT if limit == resource.RLIM_INFINITY else min(limit, _SELECT_LIMIT)
        for limit in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    if soft < hard and soft < in_use + wanted * _DESCRIPTORS_A_PORT:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
            soft = hard
    return min(max((soft - in_use) // _DESCRIPTORS_A_PORT, 1), _MOST_AT_ONCE)


def open_port(url: str, baud: int, settings: LineSettings) -> serial.Serial:
    """Open a port for this process alone, with a deadline on every read and write."""
    _log.debug("%s: opening at %d baud", url, baud)
    try:
        port = serial.serial_for_url(url, baudrate=baud, timeout=POLL_S, exclusive=True, do_not_open=True)
        if _is_rfc2217(url):  # it has its own deadline, and rejects ours
            _quieten_reader(port)
        else:
            port.write_timeout = _WRITE_TIMEOUT_S
        _check_url(port, url)
    except (ValueError, OverflowError, NotImplementedError) as error:
        raise InputError(f"{url} cannot be used as a port ({error}); see docs/provisioning.md") from error
    except Exception as error:
        raise PortError(_explain(error, url)) from error
    try:
        # Windows opens the port with these. POSIX raises both lines first, which may still reset a board.
        port.dtr, port.rts = settings.dtr, settings.rts
        port.open()
    except Exception as error:  # pyserial lets termios.error and others through
        if _is_rfc2217(url) and "option 'control'" in str(error) and "ign_set_control" not in url:
            _log.info("%s: the server does not confirm the control lines, so they go unconfirmed", url)
            return open_port(f"{url}{'&' if '?' in url else '?'}ign_set_control", baud, settings)
        raise PortError(_explain(error, url)) from error
    if settings.pace_ms and is_socket(url):  # or TCP would gather the bytes into a burst again
        with suppress(OSError, AttributeError):
            port._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[attr-defined]
    return port


def who_has_open(url: str) -> str | None:
    """Only if the system tells."""
    users = other_users(url)
    return f"another program has the port open: {' and '.join(users)}" if users else None


def close_port(port: serial.Serial) -> None:
    if is_socket(str(port.port)):  # pyserial sleeps for 0.3 s after closing one, which nobody need wait for
        threading.Thread(target=port.close, daemon=True).start()
        return
    # Closing waits for unsent bytes, for half a minute if the device has stopped taking them.
    with suppress(Exception):
        port.reset_output_buffer()
    with suppress(Exception):
        port.close()


def is_socket(url: str) -> bool:
    return url.lower().startswith("socket://")


def _quieten_reader(port: serial.Serial) -> None:
    """pyserial's reader thread prints a traceback if the server hangs up while it negotiates."""
    read_loop = port._telnet_read_loop  # type: ignore[attr-defined]

    def quiet_loop() -> None:
        with suppress(OSError):
            read_loop()

    port._telnet_read_loop = quiet_loop  # type: ignore[attr-defined]


def _check_url(port: serial.Serial, url: str) -> None:
    """pyserial reports a malformed network URL as a failure to connect, in words that do not help."""
    if url.lower().startswith(("socket://", "rfc2217://")):
        try:
            port.from_url(url)  # type: ignore[attr-defined]
        except Exception as error:
            raise ValueError("expected socket://HOST:PORT or rfc2217://HOST:PORT") from error


def _is_rfc2217(url: str) -> bool:
    return url.lower().startswith("rfc2217://")


def _has_usb_id(device: Device, vendor: int | None, product: int | None) -> bool:
    return any(vid == vendor and pid in (None, product) for vid, pid in device.usb_ids)


def _bauds(matches: list[Device], settings: LineSettings) -> tuple[int, ...]:
    if settings.baud:
        return (settings.baud,)
    rates = [rate for device in matches or settings.devices for rate in device.baud.values()]
    return tuple(dict.fromkeys(rates)) or (DEFAULT_BAUD,)


def _explain(error: Exception, url: str) -> str:
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    code = getattr(error, "errno", None) or getattr(cause, "errno", None)
    if windows := _WINDOWS_ERROR.search(str(error)):  # many of its errors become a PermissionError
        if int(windows[1]) not in (_ACCESS_DENIED, *_NOT_FOUND):
            return f"the device does not work (Windows error {windows[1]}); replug it, or check its driver"
        code = errno.EBUSY if int(windows[1]) == _ACCESS_DENIED else errno.ENOENT
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"the port is busy; {who_has_open(url) or 'close the terminal or program that has it open'}"
    if code in (errno.EMFILE, errno.ENFILE):
        return "too many files are open; raise `ulimit -n`, or name fewer ports"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open the port; {_permission_cure(url)}"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return "there is no such port; check the cable, and see `relayplan scan`"
    if code == errno.ECONNREFUSED:
        return (
            "nothing listens there; is `relayplan simulate` or the serial server running, and its port free?"
        )
    if _is_rfc2217(url) and (isinstance(error, ValueError) or "parameter change" in str(error)):
        return f"the server refused a setting ({error}); check --baud, or set it there and use socket://"
    if _is_rfc2217(url) and (isinstance(cause, ConnectionError) or "support RFC2217" in str(error)):
        return "the server does not answer in RFC 2217; another client may hold the port, or it is socket://"
    if code == errno.EISDIR or "Could not configure port" in str(error):
        return "this is not a serial port; see `relayplan scan`"
    return f"cannot open the port ({cause})"


def _permission_cure(url: str) -> str:
    group = "dialout"
    if sys.platform != "win32":
        with suppress(OSError, KeyError):
            group = Path(url).group()
    if group == "root":
        return "only root may use it; give it a group such as dialout with a udev rule"
    return f"join the group {group} (`sudo usermod -aG {group} $USER`) and log in again"
