"""`scan`, `pull` and `conform`: ask motes what they are and hold, and leave them as they were."""

import logging
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from planner.config.blob import MoteConfig
from planner.config.holding import Expected
from planner.model import Plan
from planner.model.files import StrPath, keep_copy, read_bytes, write_atomic
from planner.model.text import caution
from planner.motes import visit
from planner.motes.census import State, rivalries, state_of, twins
from planner.motes.conform import Check, check_mote
from planner.motes.errors import MoteError
from planner.motes.mote import Status, readable_config
from planner.motes.port_names import Ports, port_names
from planner.motes.ports import find_ports
from planner.workflows.connecting import LineOptions, Note, as_plan, ignore, line_settings, mote_on, one_port

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scanned:
    """One port, with its mote's `status` and `config`, or with the `error` that came instead.

    `failed` leaves out a port that nobody named, since other gear shares the motes' USB ids. With a plan,
    `state` says how the mote stands to it.
    """

    port: str
    status: Status | None = None
    config: MoteConfig | None = None
    error: str | None = None
    failed: bool = False
    framing: str | None = None
    state: State | None = None

    @property
    def node(self) -> str | None:
        return self.config.id if self.config else None

    @property
    def eui64(self) -> str | None:
        return self.status.eui64 if self.status else None


def scan(
    ports: Ports | None = None, plan: Plan | StrPath | None = None, **line: Unpack[LineOptions]
) -> list[Scanned]:
    """What is on each of these ports, or else on each port that has the USB id of a known mote."""
    expected = None if plan is None else Expected(as_plan(plan))
    settings = line_settings(line, expected.plan if expected else None)
    return [
        Scanned(
            seen.port.url,
            seen.mote.status,
            readable_config(seen.blob),
            framing=seen.mote.link.framing,
            state=state_of(expected, seen.mote.status, readable_config(seen.blob)) if expected else None,
        )
        if seen.mote and not seen.error
        else Scanned(seen.port.url, error=str(seen.error), failed=seen.port.named)
        for seen in visit.scan(find_ports(port_names(ports), settings), settings)
    ]


def rival_claims(found: list[Scanned]) -> list[str]:
    """A caution for each node, address and EUI-64 that two of these motes have."""
    held = rivalries([(mote.port, mote.config) for mote in found if mote.config])
    alike = twins([(mote.port, mote.status) for mote in found if mote.status])
    return [caution(text) for text in (*held, *alike)]


def pull(port: Ports, **line: Unpack[LineOptions]) -> bytes:
    """The config blob that the mote holds. A blank mote raises `RelayplanError`."""
    return _fetch(port, line)[1]


def pull_to_file(
    port: Ports, output: StrPath, note: Note = ignore, **line: Unpack[LineOptions]
) -> tuple[Status, bytes]:
    """Like `pull`. If `output` holds something other than a blob, a copy of that is kept."""
    status, blob = _fetch(port, line)
    path = Path(output)
    if path.is_file() and not path.is_symlink() and (old := read_bytes(path)) and not readable_config(old):
        note(caution(f"{path} held something other than a blob, which is now in {keep_copy(path)}"))
    write_atomic(path, blob)
    return status, blob


def _fetch(port: Ports, line: LineOptions) -> tuple[Status, bytes]:
    settings = line_settings(line)
    with mote_on(one_port(port, settings), settings) as mote:
        if (blob := mote.pull()) is None:
            raise MoteError("the mote is blank; give it a config with `relayplan push`")
    return mote.status, blob


@dataclass(frozen=True)
class Conformance:
    """True when no check failed."""

    status: Status
    checks: tuple[Check, ...]

    def __bool__(self) -> bool:
        return all(check.outcome != "fail" for check in self.checks)


def conform(port: Ports, read_only: bool = False, **line: Unpack[LineOptions]) -> Conformance:
    """Check a mote against the protocol. Its own config is put back, however this ends."""
    settings, checks = line_settings(line), []
    with mote_on(one_port(port, settings), settings) as mote, closing(check_mote(mote, read_only)) as running:
        for check in running:
            _log.info("%s: %s", check.name, check.outcome)
            checks.append(check)
    return Conformance(mote.status, tuple(checks))
