"""What the workflows that talk to motes share: the serial settings, the ports, and Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

from planner.model import InputError, Plan, RelayplanError, read_plan
from planner.model.files import StrPath
from planner.motes.errors import MoteError
from planner.motes.link import Link
from planner.motes.mote import Mote
from planner.motes.port_names import Ports, port_names
from planner.motes.ports import LineSettings, Port, find_ports
from planner.radio.devices import find_device, load_device

Note = Callable[[str], None]

NO_PORTS = "no port has the USB id of a known mote; plug one in, or name its port with --port"


class LineOptions(TypedDict, total=False):
    """The keywords for the serial line. `device` names a profile, and the rest are `LineSettings`."""

    baud: int | None
    device: str | None
    timeout_s: float
    dtr: bool
    rts: bool
    pace_ms: float


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the `result` of what was done until then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def ignore(_: object) -> None:
    """The callback of a caller who gave none."""


def as_plan(plan: Plan | StrPath) -> Plan:
    return plan if isinstance(plan, Plan) else read_plan(plan)


def line_settings(options: LineOptions, plan: Plan | None = None) -> LineSettings:
    """Without a `device`, the motes are expected to be the plan's."""
    if unknown := sorted(options.keys() - LineOptions.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    rest: dict[str, Any] = dict(options)
    if device := rest.pop("device", None):
        devices = [load_device(device)]
    else:
        names = dict.fromkeys([node.device for node in plan.nodes] + [plan.relay.device]) if plan else {}
        devices = [found for name in names if name and (found := find_device(name))]
    return LineSettings(devices=tuple(devices), **rest)


def some_ports(ports: Ports | None, settings: LineSettings) -> list[Port]:
    """At least one port."""
    if not (found := find_ports(port_names(ports), settings)):
        raise RelayplanError(NO_PORTS)
    return found


def one_port(port: Ports, settings: LineSettings) -> Port:
    first, *others = some_ports(port, settings)
    if others:
        raise InputError(f"this takes one port, not {1 + len(others)}")
    return first


@contextmanager
def mote_on(port: Port, settings: LineSettings) -> Iterator[Mote]:
    """Errors name the port."""
    try:
        with Link(port, settings) as link:
            yield Mote(link)
    except MoteError as error:
        raise RelayplanError(f"{port.url}: {error}") from error
