"""Motes behind serial servers."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import serial
from serial import rfc2217

import planner
from tests.motes.support import WAIT, dropped, server

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


@contextmanager
def bridge(url, refuses=None):
    """An RFC 2217 server that answers one option with a value that was not asked for."""

    class Manager(rfc2217.PortManager):
        def rfc2217_send_subnegotiation(self, option, value=b""):
            super().rfc2217_send_subnegotiation(option, b"\x7f" * len(value) if option == refuses else value)

    def serve(client):
        with serial.serial_for_url(url, timeout=0) as port:
            manager = Manager(port, SimpleNamespace(write=client.sendall))
            while True:
                if port in select.select([client, port], [], [])[0]:
                    client.sendall(b"".join(manager.escape(port.read(4096))))
                elif data := client.recv(4096):
                    port.write(b"".join(manager.filter(data)))
                else:
                    return

    def accept():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as client, suppress(OSError):
                    serve(client)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}?timeout=120"


def test_a_server_that_refuses_a_setting_costs_only_its_port(motes, plan):
    first, second, third = motes(*plan.nodes[:3])
    with (
        bridge(first) as sound,
        bridge(second, rfc2217.SERVER_SET_BAUDRATE) as refusing,
        bridge(third, rfc2217.SERVER_SET_CONTROL) as without_lines,
    ):
        pushed = planner.push(plan, [sound, refusing, without_lines], **WAIT)
    assert [mote.outcome for mote in pushed.motes] == ["written", "failed", "written"]
    assert "refused a setting" in pushed.failed[0].detail


def test_a_tcp_port_that_another_client_holds(plan, time_out_when):
    time_out_when(dropped)
    with server(lambda client: client.sendall(b"Port already in use\r\n")) as url:
        assert "another client" in planner.push(plan, url, **WAIT).failed[0].detail


def test_an_rfc2217_server_that_hangs_up_gives_no_traceback(plan, monkeypatch):
    monkeypatch.setattr(rfc2217.Serial, "_internal_raw_write", Mock(side_effect=BrokenPipeError))
    monkeypatch.setattr(rfc2217.Serial, "_telnet_read_loop", Mock(side_effect=BrokenPipeError))
    monkeypatch.setattr(threading, "excepthook", tracebacks := Mock())
    with server(lambda _: None) as url:
        assert "another client" in planner.push(plan, url.replace("socket", "rfc2217")).failed[0].detail
    tracebacks.assert_not_called()
