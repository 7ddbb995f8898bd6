import os
import threading
import time
import tty
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from planner.model import write_plan
from planner.motes import link, simulate, usb
from planner.motes.firmware import build_host_mote
from planner.motes.simulate import MoteSpec, Simulation
from tests.firmware_templates.support import SANITIZERS, STRICT
from tests.support import need_tool, ring_plan


@pytest.fixture(scope="session")
def host_mote(tmp_path_factory):
    need_tool("cc")
    return build_host_mote(tmp_path_factory.mktemp("host"), [*STRICT, *SANITIZERS])


@pytest.fixture
def compiled_once(monkeypatch, host_mote):
    monkeypatch.setattr(simulate, "build_host_mote", lambda _: host_mote)


@pytest.fixture
def plan():
    return ring_plan()


@pytest.fixture
def plan_file(tmp_path, plan):
    write_plan(plan, tmp_path / "plan.json")
    return tmp_path / "plan.json"


@pytest.fixture
def motes(host_mote, tmp_path):
    """Starts sanitized motes for nodes or specs, and returns their URLs. Each call stops the last one's."""
    with ExitStack() as running:

        def start(*wanted, faults=None, state="state", **options):
            running.close()
            specs = [spec if isinstance(spec, MoteSpec) else MoteSpec.for_node(spec) for spec in wanted]
            simulation = Simulation(specs, tmp_path / state, faults=faults, program=host_mote, **options)
            return list(running.enter_context(simulation).urls.values())

        yield start


@pytest.fixture
def plugged(monkeypatch):
    """The system's list of ports, which tests fill."""
    listed = []
    monkeypatch.setattr(usb, "comports", lambda: listed)
    return listed


@pytest.fixture
def dead_pty():
    sides = os.openpty()
    tty.setraw(sides[1])
    yield os.ttyname(sides[1])
    for side in sides:
        os.close(side)


@pytest.fixture
def time_out_when(monkeypatch):
    """Lets a request's deadline pass once `is_hopeless(link)`, by moving that thread's clock on.

    So a test can be patient with the motes that will answer, and yet not wait for those that never will.
    """

    def arrange(is_hopeless):
        skipped, send_once = threading.local(), link.Link.send_once

        def send(self, *arguments):
            reply = send_once(self, *arguments)
            if reply is None and is_hopeless(self):
                skipped.time_s = getattr(skipped, "time_s", 0) + self.settings.timeout_s
            return reply

        clock = SimpleNamespace(monotonic=lambda: time.monotonic() + getattr(skipped, "time_s", 0))
        monkeypatch.setattr(link, "time", clock)
        monkeypatch.setattr(link.Link, "send_once", send)

    return arrange
