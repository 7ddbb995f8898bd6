"""What the system knows of its serial ports: which USB board each is on, and who has one open."""

import logging
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

_TRIES = 3

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listed:
    """A port in the system's list. `location` is its USB socket, and on some systems its interface too."""

    device: str
    vendor: int | None = None
    product: int | None = None
    serial: str | None = None
    location: str | None = None

    @property
    def board(self) -> tuple[object, ...] | None:
        """The same for every port of one USB device. Cheap bridges share a serial number, or have none."""
        if self.vendor is None or not (self.serial or self.location):
            return None
        return self.vendor, self.product, self.serial, (self.location or "").partition(":")[0]


def list_ports() -> dict[str, Listed] | None:
    """By device name. None if that keeps failing, as pyserial does when a device leaves meanwhile."""
    for _ in range(_TRIES):
        try:
            found = sorted(comports())
        except (OSError, TypeError, ValueError) as error:
            _log.info("listing the ports failed: %r", error)
        else:
            return {
                device_behind(i.device): Listed(i.device, i.vid, i.pid, i.serial_number, i.location)
                for i in found
            }
    return None


def device_behind(url: str) -> str:
    """One name for each device. /dev/serial/by-id has links, and macOS has a tty.X for each cu.X."""
    if url.startswith("/"):
        return re.sub(r"^/dev/tty\.", "/dev/cu.", str(Path(url).resolve()))
    name = url.removeprefix("\\\\.\\")
    return name.upper() if re.fullmatch(r"(?i)com\d+", name) else name


def name_now(url: str, usb: Listed | None) -> str:
    """A board that leaves the bus when it restarts may come back under another name."""
    if usb is None or usb.board is None:
        return url
    same = {
        name: port.device
        for name, port in (list_ports() or {}).items()
        if (port.board, port.location) == (usb.board, usb.location)
    }
    return url if device_behind(url) in same else next(iter(same.values()), url)


def other_users(url: str) -> list[str]:
    """The programs that have a device open. Only Linux tells, and only of those that we may look at."""
    device, found = device_behind(url), []
    for process in Path("/proc").glob("[0-9]*") if device.startswith("/dev/") else ():
        with suppress(OSError):
            if int(process.name) != os.getpid() and device in map(_target, (process / "fd").iterdir()):
                found.append(f"{(process / 'comm').read_text(errors='replace').strip()} (pid {process.name})")
    return found


def _target(link: Path) -> str | None:
    try:
        return str(link.readlink())
    except OSError:
        return None
