"""Finding and opening serial ports."""

import errno
import logging
import sys
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import serial
from serial.tools.list_ports import comports

from planner.model import InputError
from planner.model.limits import check_between, check_whole
from planner.motes.errors import PortError
from planner.radio.devices import Device, bundled_devices

DEFAULT_BAUD = 115_200
POLL_S = 0.02

_WRITE_TIMEOUT_S = 1.0
_BUSY = "the port is busy; close the terminal or other program that has it open"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Port:
    """A device name or pyserial URL, with the baud rates to try.

    `named` is whether the user gave it, and `node` is the id that they gave with it, if any.
    """

    url: str
    bauds: tuple[int, ...] = (DEFAULT_BAUD,)
    named: bool = True
    node: str | None = None

    @property
    def is_local(self) -> bool:
        return "://" not in self.url


@dataclass(frozen=True)
class LineSettings:
    """`devices` are the profiles that the motes are expected to be, likeliest first."""

    baud: int | None = None
    devices: tuple[Device, ...] = ()
    timeout_s: float = 5.0
    dtr: bool = True  # USB motes stay silent without it
    rts: bool = True

    def __post_init__(self) -> None:
        check_between("--timeout", self.timeout_s, 0.1, 3600)
        if self.baud is not None:
            check_whole("--baud", self.baud, 50, 20_000_000)


def find_ports(urls: Iterable[str] | Mapping[str, str | None], settings: LineSettings) -> list[Port]:
    """The ports that `urls` name, each once. With none, the ports whose USB id matches a device profile."""
    profiles = (*settings.devices, *bundled_devices())
    matches = {
        info.device: [device for device in profiles if _has_usb_id(device, info.vid, info.pid)]
        for info in sorted(comports())
    }
    named: dict[str, str] = {}
    for url in urls:
        if not url.strip():
            raise InputError("--port is empty; give a device such as /dev/ttyUSB0 or COM3, or a URL")
        named.setdefault(_device_behind(url), url)
    if named:
        nodes = urls if isinstance(urls, Mapping) else {}
        return [
            Port(url, _bauds(matches.get(device, []), settings), node=nodes.get(url))
            for device, url in named.items()
        ]
    return [Port(url, _bauds(found, settings), named=False) for url, found in matches.items() if found]


def open_port(url: str, baud: int, settings: LineSettings) -> serial.Serial:
    """Open a port for this process alone, with a deadline on every read and write."""
    _log.debug("%s: opening at %d baud", url, baud)
    try:
        port = serial.serial_for_url(url, baudrate=baud, timeout=POLL_S, exclusive=True, do_not_open=True)
        if not url.lower().startswith("rfc2217://"):  # it has its own deadline, and rejects ours
            port.write_timeout = _WRITE_TIMEOUT_S
        _check_url(port, url)
        port.dtr, port.rts = settings.dtr, settings.rts  # before opening, so that the lines do not glitch
        port.open()
    except (ValueError, OverflowError, NotImplementedError) as error:
        raise InputError(f"{url} cannot be used as a port ({error}); see docs/provisioning.md") from error
    except Exception as error:  # pyserial lets termios.error and others through
        raise PortError(_explain(error, url)) from error
    return port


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


def _check_url(port: serial.Serial, url: str) -> None:
    """pyserial reports a malformed network URL as a failure to connect, in words that do not help."""
    if url.lower().startswith(("socket://", "rfc2217://")):
        try:
            port.from_url(url)  # type: ignore[attr-defined]
        except Exception as error:
            raise ValueError("expected socket://HOST:PORT or rfc2217://HOST:PORT") from error


def _device_behind(url: str) -> str:
    """Links such as /dev/serial/by-id/... lead to a device; COM10 and URLs are no files."""
    return str(Path(url).resolve()) if url.startswith("/") else url.removeprefix("\\\\.\\")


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
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):  # the latter on Windows
        return _BUSY
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open the port; {_permission_cure(url)}"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return "there is no such port; check the cable, and see `relayplan scan`"
    if code == errno.ECONNREFUSED:
        return "nothing listens there; is `relayplan simulate` or the serial server running?"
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
