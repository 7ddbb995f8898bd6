"""The commands, run as users' scripts run them."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import planner
from planner.config.blob import encode_blobs
from planner.model import write_plan
from planner.motes.ports import Port
from planner.motes.simulate import MoteSpec
from planner.motes.visit import scan
from tests.motes.support import PATIENT, relayplan, server
from tests.support import need_tool, ring_plan


@contextmanager
def started(*args):
    command = [sys.executable, "-m", "planner", *map(str, args)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def simulating(plan_file, *options):
    need_tool("cc")
    with started("simulate", plan_file, "--state", plan_file.parent / "state", *options) as process:
        urls = {}
        while (line := process.stdout.readline()) != "ready\n":
            assert line, process.stderr.read()
            node_id, url = line.rstrip("\n").rsplit(" ", 1)
            urls[node_id] = url
        yield process, urls


def port_options(urls):
    return [word for url in urls for word in ("--port", url)]


def listens(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(url.rpartition(":")[2]))) == 0


def test_fifty_motes_in_one_command_then_a_restart(tmp_path):
    plan, plan_file = (
        ring_plan(ids=["gate way", "井/../x", *map(str, range(47)), "R1"]),
        tmp_path / "plan.json",
    )
    write_plan(plan, plan_file)
    with simulating(plan_file) as (process, urls):
        assert list(urls) == [node.id for node in plan.nodes]
        lines = [f"{node_id} {url}\n" for node_id, url in reversed(urls.items())]
        (tmp_path / "ports.txt").write_text("".join(lines) + "ready\n", "utf-8")
        done = relayplan("push", plan_file, "--ports", tmp_path / "ports.txt")
        verdict, _, next_step = (done.stdout + done.stderr).splitlines()
        assert verdict == "50 done, 0 failed, 0 still to do"
        assert f"relayplan survey {plan_file} --ports" in next_step
        assert "uses it" in relayplan("simulate", plan_file, "--state", tmp_path / "state", status=2).stderr
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        assert not any(map(listens, urls.values()))
    with simulating(plan_file) as (process, urls):
        visits = scan([Port(url) for url in urls.values()], PATIENT)
        assert [visit.blob for visit in visits] == list(encode_blobs(plan).values())
        relayplan("pull", "--port", urls["井/../x"], "-o", tmp_path / "blob")
        assert (tmp_path / "blob").read_bytes() == encode_blobs(plan)["井/../x"]
        process.terminate()
        assert process.wait(60) == 0
    with simulating(plan_file, "--node", "R1", "--spares", 1) as (process, urls):
        assert list(urls) == ["R1", "(spare-1)"]
        process.kill()
        deadline = time.monotonic() + 60
        while any(map(listens, urls.values())):
            assert time.monotonic() < deadline, "motes outlived a killed simulator"
            time.sleep(0.05)


def test_push_scan_pull_and_conform(motes, plan, plan_file, tmp_path):
    first, blank, spare = motes(*plan.nodes[:2], MoteSpec.spare(1, 16))
    relayplan("push", plan_file, "--port", first, "--node", "gw")
    done = relayplan("push", plan_file, "--port", spare, "--port", first)
    assert "label it R1" in done.stdout
    assert "2 done, 0 failed, 4 still to do: s1, s2, s3, s4" in done.stdout
    assert "no mote is known yet for s1, s2, s3, s4" in done.stderr
    assert first in relayplan("push", plan_file, "--port", first, "--full").stdout
    refused = json.loads(
        relayplan("push", plan_file, "--port", first, "--node", "s1", "--json", status=1).stdout
    )
    assert [mote["outcome"] for mote in refused["motes"]] == ["failed"]
    listed = json.loads(relayplan("scan", *port_options([first, blank]), "--json").stdout)["motes"]
    assert [(mote["node"], mote["source"]) for mote in listed] == [("gw", "flash"), (None, "blank")]
    table = relayplan("scan", "--port", first, "--port", tmp_path / "gone", status=1).stdout
    assert "12345678" in table
    assert "no such port" in table
    assert "blank" in relayplan("pull", "--port", blank, "-o", tmp_path / "blob", status=1).stderr
    assert not (tmp_path / "blob").exists()
    assert relayplan("conform", "--port", first).stdout.endswith("conforms.\n")


def test_a_push_to_a_silent_port_stops_on_a_signal(plan_file):
    heard = []
    with (
        server(lambda client: heard.extend(iter(lambda: client.recv(99), b""))) as url,
        started("push", plan_file, "--port", url, "--timeout", 3000) as process,
    ):
        while not heard and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert "6 still to do" in output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--port", "a", "--node", "s11"], "did you mean 's1'"),
        (["--port", "a", "--port", "b", "--node", "s1"], "--node is for one mote"),
        (["--port", "a", "--timeout", "nan"], "--timeout"),
    ],
)
def test_bad_usage(plan_file, options, message):
    assert message in relayplan("push", plan_file, *options, status=2).stderr


def test_a_missing_compiler_is_explained(plan_file, tmp_path):
    environment = {**os.environ, "PATH": str(tmp_path), "CC": ""}
    done = relayplan("simulate", plan_file, "--state", tmp_path / "state", status=2, env=environment)
    assert "need a C compiler" in done.stderr


def test_a_killed_link_is_found_and_repaired(plan_file, tmp_path, compiled_once):
    links, repaired = tmp_path / "links.csv", tmp_path / "repaired.json"

    def measured(plan_file, status, **faults):
        with planner.simulate(plan_file, tmp_path / "state", **faults) as urls:
            relayplan("push", plan_file, *port_options(urls.values()))
            relayplan("survey", plan_file, *port_options(urls.values()), "-o", links)
        return json.loads(relayplan("validate", plan_file, links, "--json", status=status).stdout)["links"]

    found = measured(plan_file, status=1, kill_links="s1>s2")
    assert [(link["src"], link["dst"]) for link in found if link["status"] != "pass"] == [("s1", "s2")]
    relayplan("repair", plan_file, links, "-o", repaired)
    assert {link["status"] for link in measured(repaired, status=0)} == {"pass"}


def test_firmware_writes_a_module_and_keeps_edits(tmp_path):
    assert "USEMODULE += relayplan" in relayplan("firmware", tmp_path, "--os", "riot").stdout
    source = tmp_path / "relayplan" / "rp_riot.c"
    source.write_text("edited")
    assert "rp_riot.c differ" in relayplan("firmware", tmp_path, "--os", "riot", status=2).stderr
    assert "another system" in relayplan("firmware", tmp_path, "--os", "contiki-ng", status=2).stderr
    assert source.read_text() == "edited"
    relayplan("firmware", tmp_path, "--os", "riot", "--force")
    assert "AUTO_INIT" in source.read_text()
    assert "MODULES_REL" in relayplan("firmware", tmp_path / "ng", "--os", "contiki-ng").stdout
    assert {"Makefile.relayplan", "rp_blob.c"} <= {
        path.name for path in (tmp_path / "ng/relayplan").iterdir()
    }
