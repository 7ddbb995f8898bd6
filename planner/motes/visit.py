"""Opening many ports at once, and learning what is on each."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from planner.motes.errors import MoteError, PortError
from planner.motes.link import Link
from planner.motes.mote import Mote
from planner.motes.ports import LineSettings, Port, ports_at_once

T = TypeVar("T")
R = TypeVar("R")

_WAKE_S = 0.1  # on Windows, Ctrl-C does not end a wait that has no timeout
_STOP_S = 1.5
_SECOND_PORT_S = 1.0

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
        self._answered_s: dict[object, float] = {}

    def each(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """In a thread each. After Ctrl-C, one that is stuck in a driver is left behind."""

        def run(item: T, result: Future[R]) -> None:
            try:
                result.set_result(work(item))
            except BaseException as error:
                self._cancel.set()
                result.set_exception(error)

        results: list[Future[R]] = [Future() for _ in items]
        threads = [
            threading.Thread(target=run, args=job, daemon=True) for job in zip(items, results, strict=True)
        ]
        try:
            for thread in threads:
                thread.start()
            for result in results:
                while not wait([result], _WAKE_S).done:
                    pass
        except KeyboardInterrupt:
            self._cancel.set()
            wait(results, _STOP_S)
            raise
        return [result.result() for result in results]

    def greet(self, visit: Visit) -> None:
        try:
            visit.link = Link(visit.port, self._settings, self._cancel, lambda: self._is_idle(visit.port))
            visit.mote = Mote(visit.link)
            if visit.port.board:
                self._answered_s.setdefault(visit.port.board, time.monotonic())
            visit.blob = visit.mote.pull()
        except MoteError as error:
            visit.error = error
            _log.info("%s: %s", visit.port.url, error)
        else:
            status = visit.mote.status
            _log.info(
                "%s: %s mote %s, config: %s", visit.port.url, status.system, status.eui64, status.source
            )

    def drop_second_ports(self) -> None:
        """Many boards show a second port that is silent, or one port under two names."""
        kept, seen = [], set()
        for visit in self.visits:
            board = visit.port.board
            if visit.mote:
                is_second = board is not None and (board, visit.mote.status.eui64) in seen
                seen.add((board, visit.mote.status.eui64))
            else:
                is_mute = isinstance(visit.error, PortError) or bool(visit.link and visit.link.is_silent)
                is_second = is_mute and not visit.port.named and board in self._answered_s
            if is_second:
                _log.info("%s: a second port of a board that has answered", visit.port.url)
            else:
                kept.append(visit)
        self.visits = kept

    def _is_idle(self, port: Port) -> bool:
        """An adapter may have a mote on each of its ports, so the others get a moment too."""
        answered_s = self._answered_s.get(port.board)
        return not port.named and answered_s is not None and time.monotonic() > answered_s + _SECOND_PORT_S


@contextmanager
def visiting(ports: Sequence[Port], settings: LineSettings) -> Iterator[Batch]:
    """Greet each port and keep it open, since opening it again may reset the board."""
    batch = Batch(ports, settings)
    opened = batch.visits
    try:
        batch.each(batch.greet, opened)
        batch.drop_second_ports()
        yield batch
    finally:
        batch.each(Link.close, [visit.link for visit in opened if visit.link])


def in_batches(ports: Sequence[Port]) -> Iterator[Sequence[Port]]:
    size = ports_at_once(len(ports))
    return (ports[start : start + size] for start in range(0, len(ports), size))


def scan(ports: Sequence[Port], settings: LineSettings) -> list[Visit]:
    """What is on each port. Nothing is changed, and the ports are closed again."""
    visits = []
    for some in in_batches(ports):
        with visiting(some, settings) as batch:
            visits += batch.visits
    return visits
