"""`walk`: log delivery and RSSI against distance, between two motes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Unpack

from planner.model import InputError, RelayplanError
from planner.model.files import StrPath
from planner.model.limits import check_range_m
from planner.motes.port_names import Ports
from planner.motes.survey.appending import WALK_COLUMNS, GrowingFile, growing
from planner.motes.survey.schedule import Beacons
from planner.motes.survey.walk import Reading, Walk
from planner.workflows.connecting import LineOptions, ignore, line_settings, mote_on, some_ports

_GLANCE_BEACONS = 20
_TRIES = 3


class WalkTest:
    def __init__(self, walk: Walk, beacons: Beacons, log: GrowingFile | None) -> None:
        self._walk, self._beacons, self._log = walk, beacons, log

    def glance(self) -> Reading | None:
        """A quick look at the link, which is not logged. None if a mote restarted meanwhile."""
        return self._walk.measure(_GLANCE_BEACONS)

    def record(self, distance_m: float, progress: Callable[[Reading], None] = ignore) -> Reading | None:
        """Measure, and add a row to the log. None until the other mote has been heard: it may be off."""
        check_range_m("the distance", distance_m)
        attempts = (self._walk.measure(self._beacons.count, progress) for _ in range(_TRIES))
        if not (reading := next(filter(None, attempts), None)):
            raise RelayplanError("the mote keeps restarting; check its power")
        if self._walk.peer is None:
            return None
        if self._log:
            self._log.add([{"distance_m": distance_m, **vars(reading)}])
        return reading


@contextmanager
def walk(
    ports: Ports | None = None, output: StrPath | None = None, beacons: int = 100, **line: Unpack[LineOptions]
) -> Iterator[WalkTest]:
    """A walk test from the mote on the first port. It fails at its end if no other mote was ever heard."""
    sending, settings = Beacons(beacons), line_settings(line)
    if len(found := some_ports(ports, settings)) > 2:
        raise InputError("a walk takes one port or two; name them with --port")
    with ExitStack() as stack:
        log = stack.enter_context(growing(Path(output), WALK_COLUMNS)) if output else None
        pair = Walk(*(stack.enter_context(mote_on(port, settings)) for port in found))
        yield WalkTest(pair, sending, log)
    if pair.peer is None:
        raise RelayplanError(
            "no other mote has been heard; switch it on and start close by. "
            "Both must be blank and run the same system, or be nodes of one network"
        )
