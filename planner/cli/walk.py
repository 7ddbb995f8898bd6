"""`relayplan walk`"""

import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import serial_options as serial
from planner.cli.groups import with_groups
from planner.cli.output import note, say, typed, warn
from planner.model.limits import check_range_m

if TYPE_CHECKING:
    from planner.motes.survey.walk import Reading
    from planner.workflows.walk import WalkTest

_TYPING_S = 0.3


@with_groups
def command(
    ports: serial.Ports,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="LOG", help="The distance log to add to.")
    ] = None,
    distances_m: Annotated[
        list[float] | None,
        typer.Option("--distance", metavar="M", help="Record once at this distance, and ask for none."),
    ] = None,
    beacons: serial.BeaconsOption = 100,
    *,
    serial_line: serial.Line,
) -> None:
    """Learn a site's range with two blank motes: one on a port, and one left behind on a battery.

    Shows delivery and RSSI as you walk. Type a distance in metres to record it; Ctrl-C or Ctrl-D ends.

    Example: `relayplan walk --port /dev/ttyUSB0 -o walk.csv`
    """
    from planner.workflows.walk import walk

    for distance_m in distances_m or ():
        check_range_m("--distance", distance_m)
    serial.interrupt_on_signals()
    with walk(ports.named(), output, beacons, **vars(serial_line)) as test, suppress(KeyboardInterrupt):
        for distance_m in distances_m or _typed_distances(test):
            reading = test.record(distance_m, _show)
            _overwrite("")
            if reading:
                say(f"{distance_m:g} m: {_described(reading)}")
            else:
                warn(f"nothing was recorded at {distance_m:g} m, since no other mote has been heard yet")
    if output and output.exists():
        note(f"next: relayplan validate {typed(str(output))} --save-environment site.json")


def _typed_distances(test: "WalkTest") -> Iterator[float]:
    """Between entries, a terminal shows the link as it is now."""
    lines: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_read_lines, args=(lines,), daemon=True).start()
    note("Type each distance in metres, and stand still until it is recorded. Ctrl-C or Ctrl-D ends.")
    while True:
        try:
            line = lines.get(timeout=_TYPING_S if os.isatty(0) else None)
        except queue.Empty:
            if reading := test.glance():
                note(f"now: {_described(reading)}")
            continue
        if not line:
            return
        if text := line.decode(errors="replace").strip():
            try:
                distance_m = float(text.removesuffix("m"))
                check_range_m("the distance", distance_m)
            except ValueError:
                warn(f"{text[:40]!r} is no distance; type metres, such as 12.5")
                continue
            yield distance_m


def _read_lines(lines: "queue.Queue[bytes]") -> None:
    # Unbuffered, since Python aborts if it exits while a thread holds the lock of sys.stdin.
    with suppress(OSError), open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as stream:
        for line in stream:
            lines.put(line)
    lines.put(b"")


def _described(reading: "Reading") -> str:
    signal = "" if reading.rssi_dbm is None else f", {reading.rssi_dbm:.1f} dBm"
    return f"{reading.received}/{reading.sent} received ({reading.received / reading.sent:.0%}){signal}"


def _show(reading: "Reading") -> None:
    _overwrite(_described(reading))


def _overwrite(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text:<50}\r", end="", file=sys.stderr, flush=True)
