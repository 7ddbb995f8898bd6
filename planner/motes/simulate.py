"""Simulated motes: one process of the real C core for each node."""

import hashlib
import os
import re
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import filelock

from planner.model import InputError, PlanNode, RelayplanError
from planner.model.limits import MAX_TABLE_SIZE
from planner.model.radio import DEFAULT_TABLE_SIZE
from planner.motes.air import Air
from planner.motes.assign import SPARE_PREFIX, simulated_eui
from planner.motes.channel import Listeners
from planner.motes.firmware import build_host_mote

MAX_MOTES = 4096

_POWER_CUT_STATUS = 3


@dataclass(frozen=True)
class MoteSpec:
    """The hardware of one simulated mote."""

    id: str
    eui64: str
    table_size: int

    @classmethod
    def for_node(cls, node: PlanNode, table_size: int | None = None) -> Self:
        needed = min(MAX_TABLE_SIZE, max(DEFAULT_TABLE_SIZE, node.table_size, len(node.neighbors)))
        return cls(node.id, node.eui64 or simulated_eui(node.id), table_size or needed)

    @classmethod
    def spare(cls, number: int, table_size: int) -> Self:
        """A mote fresh from the box, which is no node yet."""
        return cls(f"{SPARE_PREFIX}{number})", simulated_eui(f"\0spare {number}"), table_size)

    @property
    def flash_name(self) -> str:
        """Readable, and distinct for every id even where file names ignore case."""
        digest = hashlib.sha256(self.id.encode()).hexdigest()[:16]
        return f"{re.sub(r'[^A-Za-z0-9]', '_', self.id)[:24]}-{digest}.flash"


class Simulation:
    """Runs motes while it is entered. `urls` gives each one's port, by id, and `listeners` who hears it.

    The motes share a pipe from this process and stop when it closes, so none outlives even a SIGKILL.
    """

    def __init__(
        self,
        specs: Sequence[MoteSpec],
        state: Path,
        *,
        faults: Mapping[str, float] | None = None,
        seed: int = 0,
        pty: bool = False,
        program: Path | None = None,
        listeners: Listeners = lambda _: (),
    ) -> None:
        if sys.platform == "win32":
            raise InputError("simulated motes need Linux or macOS; on Windows, use WSL")
        if len(specs) > MAX_MOTES:
            raise InputError(f"at most {MAX_MOTES:,} motes run at once; choose some with --node")
        self.urls: dict[str, str] = {}
        self._specs = specs
        self._state = state
        self._faults = faults or {}
        self._seed = seed
        self._pty = pty
        self._program = program
        self._listeners = listeners
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            self._lock_state(cleanup)
            program = self._program or build_host_mote(self._state)
            lifeline, held_end = os.pipe()
            cleanup.callback(os.close, lifeline)
            cleanup.callback(os.close, held_end)
            _allow_descriptors(len(self._specs))
            air = self.air = Air(self._listeners, self._seed)
            cleanup.callback(air.close)
            cleanup.callback(self._stop)
            for place, spec in enumerate(self._specs):
                try:
                    self._start(program, spec, lifeline, air, seed=(self._seed * MAX_MOTES + place) % 2**32)
                except OSError as error:
                    raise RelayplanError(
                        f"cannot start mote {spec.id!r} ({error.strerror}); check that programs may run "
                        f"from {self._state}, or start fewer with --node"
                    ) from error
            air.start()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def take_stopped(self) -> dict[str, str]:
        """The motes that have stopped since the last call, each with the reason."""
        stopped = {name: code for name, p in self._processes.items() if (code := p.poll()) is not None}
        for name in stopped:
            del self._processes[name]
        return {
            name: "lost power" if code == _POWER_CUT_STATUS else f"stopped with status {code}"
            for name, code in stopped.items()
        }

    def _lock_state(self, cleanup: ExitStack) -> None:
        try:
            self._state.mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(filelock.FileLock(self._state / ".lock", timeout=2))
        except filelock.Timeout as error:
            raise InputError("another `relayplan simulate` uses it; stop that first", self._state) from error
        except OSError as error:
            raise InputError(f"cannot keep state there ({error.strerror})", self._state) from error

    def _start(self, program: Path, spec: MoteSpec, lifeline: int, air: Air, seed: int) -> None:
        flash = self._state / spec.flash_name
        os.close(os.open(flash, os.O_RDWR | os.O_CREAT, 0o600))  # it may hold keys; and fail here, not in C
        with ExitStack() as ours:
            url, descriptors = _open_pty(ours) if self._pty else _listen(ours)
            radio = ours.enter_context(air.connect(spec.id)).fileno()
            arguments = ["pty" if self._pty else "socket", str(descriptors[0]), str(radio), str(flash)]
            arguments += [spec.eui64.replace(":", ""), str(spec.table_size), f"seed={seed}"]
            arguments += [f"{name}={value}" for name, value in self._faults.items()]
            self._processes[spec.id] = subprocess.Popen(
                [program, *arguments],
                stdin=lifeline,
                stdout=subprocess.DEVNULL,
                pass_fds=(*descriptors, radio),
                start_new_session=True,  # Ctrl-C is for us; we stop the motes in good order
            )
        self.urls[spec.id] = url

    def _stop(self) -> None:
        for process in self._processes.values():
            with suppress(ProcessLookupError):
                process.kill()
        for process in self._processes.values():
            process.wait()


def _allow_descriptors(motes: int) -> None:
    """Each mote's radio takes one, and the usual soft limit is 1,024 or less."""
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < (needed := motes + 128):
        with suppress(ValueError, OSError):  # then starting a mote fails, and says why
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))


def _listen(ours: ExitStack) -> tuple[str, tuple[int, ...]]:
    listener = ours.enter_context(socket.create_server(("127.0.0.1", 0)))
    return f"socket://127.0.0.1:{listener.getsockname()[1]}", (listener.fileno(),)


def _open_pty(ours: ExitStack) -> tuple[str, tuple[int, ...]]:
    """The mote keeps both sides open, or its own would hang up between one user and the next."""
    import tty

    sides = os.openpty()
    for side in sides:
        ours.callback(os.close, side)
    tty.setraw(sides[1])
    return os.ttyname(sides[1]), sides
