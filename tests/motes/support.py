"""Stand-ins for cables and other gear, and short ways to reach a mote."""

import io
import os
import select
import signal
import socket
import sys
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from planner.cli.app import main
from planner.motes.assign import Assigner
from planner.motes.link import Link
from planner.motes.mote import Mote
from planner.motes.ports import LineSettings, Port
from planner.motes.push import Provisioner
from tests import support

PATIENT = LineSettings(timeout_s=120)  # a loaded machine must not look like a dead mote
WAIT = {"timeout_s": PATIENT.timeout_s}


def relayplan(command, *words, status=0, input="", cwd=".", env=None):
    """The real command, as patient as the other tests are. Only another `env` costs a new process."""
    patience = ["--timeout", PATIENT.timeout_s] if {"--port", "--ports"} & set(words) else []
    if env:
        return support.relayplan(command, *patience, *words, status=status, cwd=cwd, env=env)
    typed, keyboard = os.pipe()
    os.write(keyboard, input.encode())
    os.close(keyboard)
    with os.fdopen(typed) as stdin, pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.chdir(cwd)
        patch.setattr(signal, "signal", lambda *_: None)
        patch.setattr(sys, "argv", ["relayplan", command, *map(str, (*patience, *words))])
        patch.setattr(sys, "stdin", stdin)
        patch.setattr(sys, "stdout", out := io.StringIO())
        patch.setattr(sys, "stderr", errors := io.StringIO())
        main()
    assert ended.value.code == status, out.getvalue() + errors.getvalue()
    return SimpleNamespace(stdout=out.getvalue(), stderr=errors.getvalue())


def dropped(link):
    """For `time_out_when`: the other end has hung up."""
    return link._serial is None


def heard_something(link):
    return link._heard_bytes > 0


@contextmanager
def connect(url, settings=PATIENT):
    with Link(Port(url), settings) as link:
        yield Mote(link)


def held_by(url):
    with connect(url) as mote:
        return mote.pull()


def push(plan, urls, inventory=None, settings=PATIENT, dry_run=False, **choices):
    """The results in the order of `urls`."""
    provisioner = Provisioner(Assigner(plan, **choices), inventory, settings, dry_run)
    provisioner.push([Port(url) for url in urls])
    return sorted(provisioner.results, key=lambda result: urls.index(result.port))


def usb_port(device, vid=0x10C4, pid=0xEA60, serial_number=None, location=None):
    port = ListPortInfo(str(device))
    port.vid, port.pid, port.serial_number, port.location = vid, pid, serial_number, location
    return port


def on_channel(plan, channel):
    return replace(plan, network=replace(plan.network, channel=channel))


@contextmanager
def server(serve):
    """A loopback URL whose first connection goes to `serve`. Later ones are refused."""
    listener = socket.create_server(("127.0.0.1", 0))

    def accept():
        with suppress(OSError):
            with listener:
                client, _ = listener.accept()
            with client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                serve(client)

    threading.Thread(target=accept, daemon=True).start()
    yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


def cable(url, tamper):
    """A line to a mote. `tamper(line, to_mote)` returns the bytes to pass on, or None to cut it for good."""

    def serve(client):
        with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as mote:
            mote.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            pending = {client: b"", mote: b""}
            while data := (source := select.select(list(pending), [], [])[0][0]).recv(4096):
                *lines, pending[source] = (pending[source] + data).split(b"\n")
                for line in lines:
                    passed = tamper(line + b"\n", source is client) if line else b"\n"
                    if passed is None:
                        return
                    (mote if source is client else client).sendall(passed)

    return server(serve)
