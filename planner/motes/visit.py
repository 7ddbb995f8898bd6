"""Opening many ports at once, and learning what is on each."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from planner.model import InputError
from planner.motes.errors import MoteError
from planner.motes.link import Link
from planner.motes.mote import Mote
from planner.motes.ports import LineSettings, Port

T = TypeVar("T")
R = TypeVar("R")

# pyserial waits with select(), which takes descriptors below 1024, and holds five for each port.
PORTS_AT_ONCE = 100

_log = logging.getLogger(__name__)


@dataclass
class Visit:
    """A port with its mote and the blob that it held, or with the `error` that came instead."""

    port: Port
    link: Link | None = None
    mote: Mote | None = None
    blob: bytes | None = None
    error: MoteError | None = None


class Batch:
    """Ports that are open together. If the main thread is interrupted, transfers stop at once."""

    def __init__(self, ports: Sequence[Port], settings: LineSettings) -> None:
        self.visits = [Visit(port) for port in ports]
        self._settings = settings
        self._cancel = threading.Event()

    def each(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        with ThreadPoolExecutor(max(1, len(items))) as pool:
            try:
                return list(pool.map(work, items))
            except (KeyboardInterrupt, InputError):
                self._cancel.set()
                raise

    def greet(self, visit: Visit) -> None:
        try:
            visit.link = Link(visit.port, self._settings, self._cancel)
            visit.mote = Mote(visit.link)
            visit.blob = visit.mote.pull()
        except MoteError as error:
            visit.error = error
            _log.info("%s: %s", visit.port.url, error)
        else:
            status = visit.mote.status
            _log.info(
                "%s: %s mote %s, config: %s", visit.port.url, status.system, status.eui64, status.source
            )


@contextmanager
def visiting(ports: Sequence[Port], settings: LineSettings) -> Iterator[Batch]:
    """Greet each port and keep it open, since opening it again may reset the board."""
    batch = Batch(ports, settings)
    try:
        batch.each(batch.greet, batch.visits)
        yield batch
    finally:
        batch.each(Link.close, [visit.link for visit in batch.visits if visit.link])


def in_batches(ports: Sequence[Port]) -> Iterator[Sequence[Port]]:
    return (ports[start : start + PORTS_AT_ONCE] for start in range(0, len(ports), PORTS_AT_ONCE))


def scan(ports: Sequence[Port], settings: LineSettings) -> list[Visit]:
    """What is on each port. Nothing is changed, and the ports are closed again."""
    visits = []
    for some in in_batches(ports):
        with visiting(some, settings) as batch:
            visits += batch.visits
    return visits
