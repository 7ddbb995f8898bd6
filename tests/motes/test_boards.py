"""USB boards as systems list them: second ports, second names, names that change, and twins."""

import os
import resource
import subprocess
from contextlib import ExitStack
from unittest.mock import Mock

import pytest
import serial

import planner
from planner.motes import usb, visit
from planner.motes.assign import Assigner
from planner.motes.errors import NoReplyError
from planner.motes.ports import Port, find_ports
from planner.motes.push import Provisioner
from planner.motes.simulate import MoteSpec
from planner.motes.watch import Watcher
from tests.motes.support import PATIENT, WAIT, cable, connect, held_by, usb_port

EUI = "00:12:4b:00:06:0d:b2:17"


@pytest.fixture
def wired(monkeypatch):
    """Makes names such as COM3 lead to the URLs that tests put here."""
    wires, for_url = {}, serial.serial_for_url
    monkeypatch.setattr(serial, "serial_for_url", lambda url, **rest: for_url(wires.get(url, url), **rest))
    return wires


@pytest.fixture
def provisioner(plan, tmp_path):
    return Provisioner(Assigner(plan), tmp_path / "inventory.json", PATIENT)


def outcomes(results):
    return [(result.node, result.outcome) for result in results]


@pytest.mark.parametrize("is_listed", [True, False])
def test_watch_serves_one_mote_after_another_on_a_com_port(
    motes, plan, plugged, wired, provisioner, is_listed
):
    watcher = Watcher(provisioner, ["com3"])
    for url in motes(*plan.nodes[:3], pty=True):
        watcher.poll()
        wired["com3"], plugged[:] = url, [usb_port("COM3")] * is_listed
        watcher.poll()
        watcher.poll()
        wired.clear(), plugged.clear()
    assert outcomes(provisioner.results) == [(node.id, "written") for node in plan.nodes[:3]]


@pytest.mark.parametrize("error", [TypeError(), ValueError(), FileNotFoundError()])
def test_a_device_that_vanishes_while_ports_are_listed(motes, plan, monkeypatch, provisioner, error):
    [url] = motes(plan.nodes[0], pty=True)
    errors = [error] * 5

    def comports():
        if errors:
            raise errors.pop()
        return [usb_port(url)]

    monkeypatch.setattr(usb, "comports", comports)
    watcher = Watcher(provisioner, [])
    watcher.poll()
    watcher.poll()
    assert outcomes(provisioner.results) == [("gw", "written")]


def test_a_silent_second_port_is_neither_waited_for_nor_reported(motes, plan, plugged, dead_pty, monkeypatch):
    monkeypatch.setattr(visit, "_SECOND_PORT_S", 0)
    [url] = motes(plan.nodes[0], pty=True)
    plugged += [usb_port(url, location="1-2:1.0"), usb_port(dead_pty, location="1-2:1.3")]
    assert outcomes(planner.push(plan, timeout_s=3600).motes) == [("gw", "written")]
    assert [found.port for found in planner.scan(timeout_s=3600)] == [url]


def test_an_adapter_may_have_a_mote_on_each_port(motes, plan, plugged, monkeypatch):
    monkeypatch.setattr(visit, "_SECOND_PORT_S", PATIENT.timeout_s)
    plugged += [usb_port(url, serial_number="A") for url in motes(*plan.nodes[:2], pty=True)]
    assert sorted(outcomes(planner.push(plan, **WAIT).motes)) == [("gw", "written"), ("s1", "written")]


def test_one_board_under_two_names_is_one_mote(motes, plan, plugged, wired):
    [url] = motes(plan.nodes[0], pty=True)
    for name in ("/dev/cu.usbserial-0001", "/dev/cu.SLAB_USBtoUART"):
        wired[name] = url
        plugged.append(usb_port(name, serial_number="0001", location="20-1"))
    assert outcomes(planner.push(plan, **WAIT).motes) == [("gw", "written")]


def test_the_tty_name_of_a_mac_port_is_its_cu_name(plugged):
    plugged.append(usb_port("/dev/cu.usbserial-A", 0x0403, 0x6001))
    [port] = find_ports(["/dev/tty.usbserial-A", "/dev/cu.usbserial-A"], PATIENT)
    assert set(port.bauds) == {9600, 115200}


def test_a_port_that_comes_back_under_another_name_is_followed(motes, plan, plugged, wired, time_out_when):
    time_out_when(lambda link: link._serial is None and link.resends > 3)
    [url] = motes(plan.nodes[0])

    def leave_on_restart(line, _):
        if b":B:" not in line:
            return line
        wired["COM4"], plugged[:] = url, [usb_port("COM4", serial_number="A")]
        return None

    with cable(url, leave_on_restart) as wired["COM3"]:
        plugged.append(usb_port("COM3", serial_number="A"))
        assert outcomes(planner.push(plan, **WAIT).motes) == [("gw", "written")]


@pytest.mark.parametrize("may_rise", [True, False])
def test_sixty_ports_with_256_descriptors(monkeypatch, may_rise):
    monkeypatch.setattr(visit, "Mote", Mock(side_effect=NoReplyError("opened")))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        ports = []
        for _ in range(60):
            master, slave = os.openpty()
            stack.callback(os.close, master)
            ports.append(Port(os.ttyname(slave)))
            os.close(slave)
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
        if not may_rise:
            monkeypatch.setattr(resource, "getrlimit", lambda _: (256, 256))
        assert {str(seen.error) for seen in visit.scan(ports, PATIENT)} == {"opened"}


def test_a_terminal_that_has_the_port_open_is_named(dead_pty, time_out_when):
    time_out_when(lambda _: True)
    with os.fdopen(os.open(dead_pty, os.O_RDONLY | os.O_NOCTTY)) as port:
        terminal = subprocess.Popen(["sleep", "600"], stdin=port)
    try:
        with pytest.raises(NoReplyError, match=rf"has the port open.*pid {terminal.pid}"), connect(dead_pty):
            pass
    finally:
        terminal.kill()
        terminal.wait()


def test_two_boards_with_one_eui_are_not_both_labelled(motes, plan, plugged, wired, provisioner, tmp_path):
    first, second = motes(MoteSpec("a", EUI, 16), MoteSpec("b", EUI, 16))
    watcher = Watcher(provisioner, ["COM3"])
    for wired["COM3"], serial_number in ((first, "A"), (second, "A")):
        plugged[:] = [usb_port("COM3", serial_number=serial_number)]
        watcher.poll()
        plugged.clear()
        watcher.poll()
    assert outcomes(provisioner.results) == [("R1", "written"), (None, "failed")]
    inventory = tmp_path / "inventory.json"
    plugged[:] = [usb_port("COM3", serial_number="B")]
    assert "same EUI-64" in planner.push(plan, "COM3", inventory, **WAIT).failed[0].detail
    assert [m.port for m in planner.push(plan, [second, first], inventory, **WAIT).failed] == [second]
    assert held_by(second) is None
    [unsure] = planner.push(plan, second, inventory, **WAIT).motes
    assert (unsure.needs_label, "two boards share" in unsure.detail) == (False, True)


def test_pacing_serves_a_mote_that_drops_bytes_in_a_burst(motes, plan, monkeypatch, time_out_when):
    time_out_when(lambda link: not link.settings.pace_ms)
    write = serial.Serial.write
    monkeypatch.setattr(serial.Serial, "write", lambda port, data: write(port, data[:1]))
    [url] = motes(plan.nodes[0], pty=True)
    assert "--pace" in planner.push(plan, url, **WAIT).failed[0].detail
    assert planner.push(plan, url, pace_ms=0.01, **WAIT)
