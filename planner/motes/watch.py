"""Provisioning motes one after another, as they are plugged in."""

import time
from collections.abc import Iterable
from pathlib import Path

from planner.motes.errors import PortError
from planner.motes.ports import Port, find_ports
from planner.motes.push import Provisioner
from planner.motes.usb import list_ports
from planner.motes.visit import Visit

_POLL_S = 0.3
_SETTLE_POLLS = 5  # udev grants access a moment after the device appears


class Watcher:
    """Serves each mote once. A local port is then left alone until it is replugged, since opening it may
    reset the board; behind a URL only the EUI-64 shows that the mote has changed. So it is too with a COM
    port that the system does not list."""

    def __init__(self, provisioner: Provisioner, urls: Iterable[str]) -> None:
        self._provisioner = provisioner
        self._urls = urls
        self._served: dict[str, object] = {}
        self._listed: set[str] = set()
        self._boards: set[object] = set()
        self._twins: set[str] = set()
        self._last_eui: dict[str, str] = {}
        self._failed_opens: dict[str, int] = {}

    def run(self) -> None:
        """Until every node is done."""
        while True:
            self.poll()
            if self._last_eui and not self._provisioner.still_to_do():
                return
            time.sleep(_POLL_S)

    def poll(self) -> None:
        if list_ports() is None and not self._urls:  # which says nothing of what is plugged in
            return
        ports = find_ports(self._urls, self._provisioner.settings)
        self._listed.update(port.url for port in ports if port.usb)
        self._boards &= {port.board for port in ports}
        plugs = {port.url: self._plug(port) for port in ports}
        self._served = {url: plug for url, plug in self._served.items() if plugs.get(url) == plug}
        waiting = [port for port in ports if port.url not in self._served and plugs[port.url] is not None]
        self._provisioner.push(waiting, self._is_news)
        for port in waiting:
            # Read again: a mote with its own USB comes back as a new device after its restart.
            plug = self._plug(port)
            if self._shows_replugging(port) and port.url not in self._failed_opens and plug is not None:
                self._served[port.url] = plug

    def _is_news(self, visit: Visit) -> bool:
        url, is_plugged = visit.port.url, self._shows_replugging(visit.port)
        if is_plugged and isinstance(visit.error, PortError):
            self._failed_opens[url] = self._failed_opens.get(url, 0) + 1
            return self._failed_opens[url] == _SETTLE_POLLS
        self._failed_opens.pop(url, None)
        if not visit.mote:
            if not is_plugged and url in self._last_eui:
                self._last_eui[url] = ""
            return is_plugged and (visit.port.named or visit.port.board not in self._boards)
        if visit.port.board:
            self._boards.add(visit.port.board)
        eui64 = visit.mote.status.eui64
        is_other = self._last_eui.get(url) != eui64
        self._last_eui[url] = eui64
        if not visit.blob and eui64 in self._provisioner.served - self._twins:
            self._twins.add(eui64)
            return True
        return is_other or is_plugged

    def _shows_replugging(self, port: Port) -> bool:
        return port.is_local and ("/" in port.url or port.url in self._listed)

    def _plug(self, port: Port) -> object | None:
        """Something that changes when the device is replugged, or None while it is away."""
        if not self._shows_replugging(port):
            return port.url
        if "/" not in port.url:
            return port.usb
        try:
            return Path(port.url).stat().st_ino
        except OSError:
            return None
