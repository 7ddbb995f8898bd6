"""What goes wrong with serial ports, and which ones we may touch."""

import errno
import os
import random
import socket
import termios
from types import SimpleNamespace

import pytest
import serial

from planner.model import InputError
from planner.motes import ports, watch
from planner.motes.assign import Assigner
from planner.motes.errors import NoReplyError, PortError
from planner.motes.link import Link
from planner.motes.mote import Mote
from planner.motes.ports import LineSettings, Port, find_ports, open_port
from planner.motes.push import Provisioner
from planner.motes.simulate import MoteSpec
from planner.motes.watch import Watcher
from planner.radio.devices import load_device
from tests.motes.support import PATIENT, connect, heard_something, held_by, push, server, usb_port


def test_silence_and_babble_are_told_apart(dead_pty, time_out_when):
    def babble(client):
        rng = random.Random(0)
        while True:
            client.sendall(rng.randbytes(4096) + b"RP 0000:K::00000000\n")

    time_out_when(lambda link: link.port.url == dead_pty or heard_something(link))
    with pytest.raises(NoReplyError, match="no bytes came back"), connect(dead_pty):
        pass
    with (
        server(babble) as url,
        pytest.raises(NoReplyError, match=r"no valid reply.*ModemManager"),
        connect(url),
    ):
        pass


def test_echo_alone_is_no_reply(time_out_when):
    time_out_when(heard_something)
    with pytest.raises(NoReplyError, match="no valid reply"), connect("loop://"):
        pass


def test_a_write_has_a_deadline(dead_pty, time_out_when):
    time_out_when(lambda _: True)
    with Link(Port(dead_pty), PATIENT) as link:
        descriptor = os.open(dead_pty, os.O_RDWR | os.O_NOCTTY)
        termios.tcflow(descriptor, termios.TCOOFF)
        os.close(descriptor)
        with pytest.raises(NoReplyError, match="takes no more bytes"):
            link.request("H")


def test_a_port_in_use_is_busy(dead_pty):
    with Link(Port(dead_pty)), pytest.raises(PortError, match="busy"):
        Link(Port(dead_pty))


def test_missing_ports_and_other_files(tmp_path):
    (tmp_path / "notes").write_text("kept")
    for name, message in (("gone", "no such port"), ("notes", "not a serial port"), (".", "not a serial")):
        with pytest.raises(PortError, match=message):
            Link(Port(str(tmp_path / name)))
    assert (tmp_path / "notes").read_text() == "kept"
    with socket.socket() as closed, pytest.raises(PortError, match="nothing listens"):
        closed.bind(("127.0.0.1", 0))
        Link(Port(f"socket://127.0.0.1:{closed.getsockname()[1]}"))


@pytest.mark.parametrize("url", ["nonsense://x", "socket://127.0.0.1", "socket://127.0.0.1:99999"])
def test_malformed_urls_are_bad_input(url):
    with pytest.raises(InputError, match="cannot be used as a port"):
        Link(Port(url))


def test_missing_permission_names_the_group(monkeypatch, dead_pty):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial.serialposix.os, "open", deny)  # root is never denied
    monkeypatch.setattr(ports.Path, "group", lambda _: "uucp")
    with pytest.raises(PortError, match=r"no permission.*usermod -aG uucp"):
        Link(Port(dead_pty))


def test_dtr_and_rts_reach_pyserial_before_opening_and_com_ports_need_no_file(monkeypatch, plugged):
    opened = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: opened.append((port.port, port.dtr, port.rts)))
    for port in find_ports(["COM10", r"\\.\COM10", r"\\.\COM11"], PATIENT):
        open_port(port.url, 9600, LineSettings(dtr=False))
    assert opened == [("COM10", False, True), (r"\\.\COM11", False, True)]


def test_only_ports_with_a_known_usb_id_are_found(plugged):
    plugged += [
        usb_port(device="/dev/modem", vid=0x12D1, pid=0x1001),
        usb_port(device="/dev/builtin", vid=None, pid=None),
        usb_port(device="/dev/sky", vid=0x0403, pid=0x6001),
        usb_port(device="/dev/jlink", vid=0x1366, pid=0x1051),
    ]
    found = {port.url: set(port.bauds) for port in find_ports([], PATIENT)}
    assert found == {"/dev/jlink": {115200}, "/dev/sky": {9600, 115200}}
    assert find_ports(["/dev/sky"], LineSettings(baud=57600)) == [Port("/dev/sky", (57600,))]
    expected = LineSettings(devices=(load_device("iotlab-m3"),))
    assert find_ports(["/dev/other"], expected) == [Port("/dev/other", (500000,))]


def test_each_baud_rate_of_the_profile_is_tried(motes, plan, monkeypatch, time_out_when):
    time_out_when(lambda link: link.baud == 9600)
    real_write = serial.Serial.write
    monkeypatch.setattr(
        serial.Serial, "write", lambda port, data: port.baudrate == 115200 and real_write(port, data)
    )
    [url] = motes(plan.nodes[0], pty=True)
    with Link(Port(url, (9600, 115200)), PATIENT) as link:
        assert Mote(link).status.source == "blank"
        assert link.baud == 115200


def test_found_ports_that_are_silent_are_no_failure(motes, plan, plugged, dead_pty, time_out_when):
    time_out_when(lambda link: link.port.url == dead_pty)
    [url] = motes(plan.nodes[0], pty=True)
    plugged += [usb_port(device=device, vid=0x10C4, pid=0xEA60) for device in (url, dead_pty)]
    provisioner = Provisioner(Assigner(plan), None, PATIENT)
    provisioner.push(find_ports([], provisioner.settings))
    assert {r.port: r.outcome for r in provisioner.results} == {url: "written", dead_pty: "no-mote"}


def test_stray_bytes_from_a_modem_prober(motes, plan):
    [url] = motes(plan.nodes[0], pty=True)
    with serial.Serial(url) as prober:
        prober.write(b"AT\rAT+GCAP\r~\x00x\xf0~")
    assert push(plan, [url])[0].outcome == "written"


def test_watch_serves_motes_one_after_another(motes, plan, tmp_path, plugged, monkeypatch):
    urls = motes(*plan.nodes[:-1], MoteSpec.spare(1, 16), pty=True)
    socket_on_the_bench = tmp_path / "ttyUSB0"
    provisioner = Provisioner(Assigner(plan), tmp_path / "inventory.json", PATIENT)
    watcher = Watcher(provisioner, [str(socket_on_the_bench)])
    for url in urls[:-1]:
        socket_on_the_bench.symlink_to(url)
        watcher.poll()
        watcher.poll()
        socket_on_the_bench.unlink()
        watcher.poll()
    between_polls = [lambda: socket_on_the_bench.symlink_to(urls[-1]), lambda: None]
    monkeypatch.setattr(watch, "time", SimpleNamespace(sleep=lambda _: between_polls.pop()()))
    watcher.run()
    assert not between_polls
    assert [(r.node, r.outcome) for r in provisioner.results] == [(node.id, "written") for node in plan.nodes]
    assert all(map(held_by, urls))
