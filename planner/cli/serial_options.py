"""The options that every command with a serial port shares."""

import os
import signal
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import note, printable

_MOST_ERRORS = 5
_PANEL = "Serial line"
_URL = "A serial port (/dev/ttyUSB0, COM3) or a socket:// or rfc2217:// URL."

PortOption = Annotated[str, typer.Option("--port", metavar="URL", help=_URL)]
PortsOption = Annotated[
    list[str] | None,
    typer.Option("--port", metavar="URL", help=f"{_URL} Repeat it. Default: each port with a mote's USB id."),
]
PortsFileOption = Annotated[
    Path | None,
    typer.Option(
        "--ports", metavar="FILE", help="A port on each line, as `URL` or as `simulate` prints them."
    ),
]
InventoryOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Default: inventory-NETWORK.json beside the plan.")
]
InventoryHereOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Default: inventory-NETWORK.json in this folder.")
]
BaudOption = Annotated[
    int | None,
    typer.Option(
        min=50, max=20_000_000, metavar="N", help="Default: the device profile's.", rich_help_panel=_PANEL
    ),
]
DeviceOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The motes' profile, for baud rate and USB id.", rich_help_panel=_PANEL
    ),
]
TimeoutOption = Annotated[
    float,
    typer.Option("--timeout", metavar="S", help="How long to wait for a reply.", rich_help_panel=_PANEL),
]
BeaconsOption = Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many each mote sends.")]
DtrOption = Annotated[bool, typer.Option(help="Keep DTR raised while open.", rich_help_panel=_PANEL)]
RtsOption = Annotated[bool, typer.Option(help="Keep RTS raised while open.", rich_help_panel=_PANEL)]
PaceOption = Annotated[
    float,
    typer.Option("--pace", metavar="MS", help="Pause after each byte sent.", rich_help_panel=_PANEL),
]


@dataclass(frozen=True)
class Ports:
    urls: PortsOption = None
    ports_file: PortsFileOption = None

    def named(self) -> list[str | tuple[str, str]] | None:
        from planner.motes.port_names import read_ports

        return [*(self.urls or ()), *(read_ports(self.ports_file) if self.ports_file else ())] or None

    def file_words(self) -> list[str]:
        """For the command that comes next."""
        return ["--ports", str(self.ports_file)] if self.ports_file else []


@dataclass(frozen=True)
class Reach:
    """The workflows take these fields as keywords."""

    air: Annotated[
        bool, typer.Option("--air", help="Reach every mote by radio, through the one on the port.")
    ] = False
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The network's key. A push by cable makes it if need be."),
    ] = None

    def words(self, ports: Ports) -> list[str]:
        """For the command that comes next."""
        one_port = ["--port", ports.urls[0]] if self.air and ports.urls else []
        return [
            *ports.file_words(),
            *one_port,
            *["--air"] * self.air,
            *(["--key", str(self.key)] if self.key else []),
        ]


@dataclass(frozen=True)
class Line:
    """The workflows take these fields as keywords."""

    baud: BaudOption = None
    device: DeviceOption = None
    timeout_s: TimeoutOption = 5.0
    dtr: DtrOption = True
    rts: RtsOption = True
    pace_ms: PaceOption = 0


def note_errors(reasons: Mapping[str, str], full: bool) -> None:
    """Why each port failed."""
    shown = list(reasons)[: None if full else _MOST_ERRORS]
    for port in shown:
        note(f"error: {port}: {reasons[port]}")
    if len(reasons) > len(shown):
        note(f"and {len(reasons) - len(shown):,} more; --full lists them")


def on_terminal() -> bool:
    """Whether someone is there to answer. A job in the background would be stopped if it read."""
    try:
        in_front = sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):  # it is not the controlling terminal, or no terminal
        in_front = True
    return in_front and all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def ask(question: str) -> bool:
    """Anything but a yes is a no."""
    print(printable(f"{question[:1].upper()}{question[1:]} [y/N] "), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def interrupt_on_signals() -> None:
    """Treat SIGTERM like Ctrl-C. SIGINT is set too, since a shell ignores it for background jobs."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
