"""Provisioning motes one after another, as they are plugged in."""

import time
from collections.abc import Iterable
from pathlib import Path

from planner.motes.errors import PortError
from planner.motes.ports import Port, find_ports
from planner.motes.push import Provisioner
from planner.motes.visit import Visit

_POLL_S = 0.3
_SETTLE_POLLS = 5  # udev grants access a moment after the device appears


class Watcher:
    """Serves each mote once. A local port is then left alone until it is replugged, since opening it may
    reset the board; behind a URL only the EUI-64 shows that the mote has changed."""

    def __init__(self, provisioner: Provisioner, urls: Iterable[str]) -> None:
        self._provisioner = provisioner
        self._urls = urls
        self._served: dict[str, int] = {}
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
        ports = find_ports(self._urls, self._provisioner.settings)
        plugs = {port.url: _plug(port) for port in ports}
        self._served = {url: plug for url, plug in self._served.items() if plugs.get(url) == plug}
        waiting = [port for port in ports if port.url not in self._served and plugs[port.url] is not None]
        self._provisioner.push(waiting, self._is_news)
        for port in waiting:
            # Read again: a mote with its own USB comes back as a new device after its restart.
            if port.is_local and port.url not in self._failed_opens and (plug := _plug(port)) is not None:
                self._served[port.url] = plug

    def _is_news(self, visit: Visit) -> bool:
        url = visit.port.url
        if visit.port.is_local and isinstance(visit.error, PortError):
            self._failed_opens[url] = self._failed_opens.get(url, 0) + 1
            return self._failed_opens[url] == _SETTLE_POLLS
        self._failed_opens.pop(url, None)
        if not visit.mote:
            if not visit.port.is_local and url in self._last_eui:
                self._last_eui[url] = ""
            return visit.port.is_local
        is_other = self._last_eui.get(url) != visit.mote.status.eui64
        self._last_eui[url] = visit.mote.status.eui64
        return is_other or visit.port.is_local


def _plug(port: Port) -> int | None:
    """A number that changes when the device is replugged, or None while it is away."""
    if "/" not in port.url or not port.is_local:
        return 0
    try:
        return Path(port.url).stat().st_ino
    except OSError:
        return None
