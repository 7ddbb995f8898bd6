"""Pushing to border routers: our own mote, behind stand-ins for the systems' serial drivers."""

import select
import socket
import zlib

import pytest

import planner
from planner.motes import link as link_module
from planner.motes.framing import ETHOS, SLIP, Framer
from planner.motes.line import Reply
from planner.motes.link import Link
from planner.motes.mote import Mote
from planner.motes.ports import Port
from tests.motes.support import PATIENT, push, server

PACKET = b"\x60\x00\x00\x00 an IPv6 packet"


def reply_line(sequence):
    checked = b"RP %04x:K::" % sequence
    return b"%b%08x\n" % (checked, zlib.crc32(checked))


class Slip:
    """Takes nothing before the first END, and only frames that start with LF."""

    name = "SLIP"

    def __init__(self, opening):
        self.opening, self.state = opening, "other"

    def take(self, byte):
        if byte == 0xC0:
            self.state = "start"
        elif self.state == "start":
            self.state = "text" if byte == 0x0A else "other"
        elif self.state == "text":
            return bytes([byte])
        return b""

    def frame(self, text):
        return self.opening + text + b"\xc0" + PACKET + b"\xc0"


class Ethos:
    """The delimiter opens and closes frames in turn."""

    name = "ethos"

    def __init__(self, in_frame):
        self.frame_so_far = b"" if in_frame else None

    def take(self, byte):
        held = self.frame_so_far
        if byte == 0x7E:
            self.frame_so_far = b"" if held is None else None
            return held[2:] if held and held.startswith(b"}!") else b""
        if held is not None:
            self.frame_so_far += bytes([byte])
        return b""

    def frame(self, text):
        return b"~}!" + text + b"~~" + PACKET + b"~"


def border_router(url, driver):
    """Each line of the mote's leaves in two frames, with a packet between them."""

    def serve(client):
        with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as mote:
            said = b""
            while data := (source := select.select([client, mote], [], [])[0][0]).recv(4096):
                if source is client:
                    mote.sendall(b"".join(map(driver.take, data)))
                    continue
                *lines, said = (said + data).split(b"\n")
                for line in lines:
                    client.sendall(driver.frame(line[:12]) + driver.frame(line[12:] + b"\n"))

    return server(serve)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(link_module, "_PATIENCE_S", 0.05)


@pytest.mark.parametrize(
    "driver",
    [Slip(b"\n"), Slip(b"\xc0\r"), Ethos(in_frame=False), Ethos(in_frame=True)],
    ids=["slipdev", "contiki-ng", "ethos", "ethos after a stray delimiter"],
)
def test_a_border_router_takes_a_push_and_its_framing_is_named(motes, plan, driver):
    [url] = motes(plan.nodes[0])
    with border_router(url, driver) as framed:
        [result] = push(plan, [framed])
    assert (result.outcome, result.detail) == ("written", f"reached through {driver.name}")
    [plain] = planner.scan([url], timeout_s=120)
    assert (plain.node, plain.framing) == ("gw", None)


@pytest.mark.parametrize("missed", [2, 3])
def test_a_plain_mote_that_first_hears_a_framed_request_stays_plain(motes, plan, missed):
    [url] = motes(plan.nodes[0])
    with Link(Port(url), PATIENT) as link:
        for _ in range(missed):
            link._framer.wrap(b"lost while it booted\n")
        Mote(link)
        link.request("H")
        assert link.framing is None
        assert link._framer.wrap(b"rp\n").lstrip(b"\n") == b"rp\n"


@pytest.mark.parametrize("framing", [SLIP, ETHOS])
def test_replies_are_found_however_the_bytes_arrive(framing):
    framer = Framer()
    stream = framing.wrap(b"booting\n") + framing.wrap(reply_line(7))
    assert {reply for byte in stream for reply in framer.feed(bytes([byte]))} == {Reply(7, True, b"")}
    assert framer.framing is framing


@pytest.mark.parametrize("framing", [SLIP, ETHOS])
def test_a_shell_that_echoes_our_frames_is_no_border_router(framing):
    framer, echo = Framer(), framing.wrap(b"\nrp 0007:H::00000000\n")
    assert framer.feed(echo[:-1] + reply_line(7) + b"> " + echo[-1:])
    assert (framer.framing, framer.suspected) == (None, None)


def test_a_border_router_without_the_module_is_not_blamed_on_the_baud_rate(plan, time_out_when):
    time_out_when(lambda link: link._framer.suspected)

    def serve(client):
        while client.recv(4096):
            client.sendall(b"\xc0?P\xc0\xc0\r[INFO: BR] Waiting for prefix\n\xc0")

    with server(serve) as url:
        [result] = push(plan, [url])
    assert "seems to carry SLIP frames" in result.detail and "--baud" not in result.detail
