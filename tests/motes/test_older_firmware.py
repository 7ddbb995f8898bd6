"""Today's host and core against those of the first release, which are taken from git history."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from planner.config.blob import decode_blob, encode_blob, encode_blobs, mote_configs
from planner.exporters.headers import render_headers, render_network_header
from planner.model import read_plan
from planner.motes.assign import Assigner
from planner.motes.conform import check_mote
from planner.motes.fitting import Fitter
from planner.motes.mote import Feature
from planner.motes.push import Provisioner
from planner.motes.simulate import MoteSpec, Simulation
from tests.firmware_templates.support import STRICT, build, parse_dump, run
from tests.motes.support import PATIENT, connect, held_by, push
from tests.motes.test_survey import survey
from tests.sample_plans import changed
from tests.support import FIXTURES, ROOT, need_tool, ring_plan, routed_ring_plan, skip_outside_ci

RELEASE = "2c16dde"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    parts = ["planner", "devices", "firmware_templates", "tests/firmware_templates"]
    archive = subprocess.run([need_tool("git"), "archive", RELEASE, *parts], cwd=ROOT, capture_output=True)
    if archive.returncode:
        skip_outside_ci(f"this checkout's history lacks the release, {RELEASE}")
    run("tar", "-x", input=archive.stdout, cwd=folder)
    return folder


def compile_release(release, program, *arguments):
    core = release / "firmware_templates" / "core"
    run(need_tool("cc"), *STRICT, f"-I{core}", *core.glob("*.c"), *arguments, "-o", program)
    return program


@pytest.fixture(scope="module")
def old_mote(release):
    host = (release / "firmware_templates" / "host").glob("*.c")
    return compile_release(release, release / "mote", "-DRELAYPLAN_SIMULATED", *host)


def old_host(release, *arguments):
    return run(sys.executable, "-m", "planner", *arguments, cwd=release)


def running(program, plan, state, ids):
    return Simulation([MoteSpec.for_node(plan.node(node_id)) for node_id in ids], state, program=program)


def test_an_old_mote_gets_the_basic_blob_and_the_rest_after_an_upgrade(old_mote, host_mote, tmp_path):
    plan, inventory = routed_ring_plan(), tmp_path / "inventory.json"
    config = mote_configs(plan)["s4"]
    with running(old_mote, plan, tmp_path, ["s4", "gw"]) as simulation:
        urls = list(simulation.urls.values())
        sensor, gateway = push(plan, urls, inventory)
        assert (sensor.outcome, gateway.outcome, gateway.detail) == ("written", "written", "")
        assert all(words in sensor.detail for words in ("not the routes", "spare", "relayplan firmware"))
        assert decode_blob(held_by(urls[0])) == replace(config, spare=(), routes=(), first_tree=0)
        assert (2, 3) in config.neighbors
        assert [result.outcome for result in push(plan, urls, inventory)] == ["up-to-date"] * 2
        provisioner = Provisioner(Assigner(plan), inventory, PATIENT)
        provisioner._simulated = True
        assert provisioner.still_to_do() == ["s1", "s2", "s3", "R1"]
    with running(host_mote, plan, tmp_path, ["s4"]) as simulation:
        with connect(url := simulation.urls["s4"]) as mote:
            assert (mote.status.running, mote.status.source) == (True, "flash")
            assert decode_blob(mote.pull()) == config.basic()
        [result] = push(plan, [url], inventory)
        assert (result.outcome, result.detail) == ("written", "")
        assert held_by(url) == encode_blob(config) == (FIXTURES / "blob-v1-routes.msgpack").read_bytes()


def test_a_survey_knows_either_blob_and_counts_spares(old_mote, host_mote, tmp_path):
    plan = routed_ring_plan()
    for program in (old_mote, host_mote):
        state = tmp_path / program.name
        specs = [MoteSpec.for_node(plan.node(node_id)) for node_id in ("s1", "s4")]
        with Simulation(specs, state, program=program) as motes:
            push(plan, urls := list(motes.urls.values()))
            collector = survey(plan, urls, state / "links.csv")
        assert collector.failures == {}
        assert {counter.address for counter in collector.ledger.reports["s1"].counters} == {1, 3, 5}


def test_an_old_mote_still_conforms(old_mote, tmp_path):
    with running(old_mote, ring_plan(), tmp_path, ["s1"]) as motes, connect(motes.urls["s1"]) as mote:
        assert mote.status.features == Feature.NONE
        unpassed = [(check.name, check.outcome) for check in check_mote(mote) if check.outcome != "pass"]
    assert unpassed == [("takes the blobs that it claims to", "skip")]


def test_both_hosts_give_a_stored_plan_the_same_bytes(release, old_mote, host_mote, tmp_path):
    path = shutil.copy(FIXTURES / "plan-v1.json", tmp_path)
    plan = read_plan(path)
    ids = [node.id for node in plan.nodes]
    with (
        running(old_mote, plan, tmp_path / "old", ids[::2]) as old,
        running(host_mote, plan, tmp_path / "new", ids[1::2]) as new,
    ):
        urls = old.urls | new.urls
        old_host(release, "push", path, "--timeout", 30, *(f"--port={url}" for url in urls.values()))
        assert {node_id: held_by(url) for node_id, url in urls.items()} == encode_blobs(plan)
        assert {(each.outcome, each.detail) for each in push(plan, list(urls.values()))} == {
            ("up-to-date", "")
        }


def test_the_old_host_reads_a_mote_that_holds_routes(release, motes, tmp_path):
    plan = routed_ring_plan()
    [url] = motes(plan.node("s1"))
    push(plan, [url])
    pulled = old_host(release, "pull", "--port", url, "--timeout", 30, "-o", tmp_path / "blob", "--json")
    assert json.loads(pulled)["config"]["id"] == "s1"


@pytest.mark.parametrize("whole_network", [False, True])
def test_a_header_gives_each_core_the_blob_that_it_reads(release, tmp_path, whole_network):
    plan = changed(routed_ring_plan(), "s1", eui64="01:02:03:04:05:06:07:09")
    header = tmp_path / "config.h"
    header.write_text(
        render_network_header(plan, "riot") if whole_network else render_headers(plan, "riot")["s1"]
    )
    config = mote_configs(plan)["s1"]
    assert parse_dump(run(build(tmp_path, "dump", "-include", header), 9)) == config
    old = compile_release(
        release, tmp_path / "old", "-include", header, release / "tests/firmware_templates/dump.c"
    )
    assert json.loads(run(old, 9))["neighbors"] == [list(entry) for entry in config.neighbors]


def test_a_mote_gets_no_more_than_it_has_room_or_code_for(motes):
    plan = routed_ring_plan()
    fitter, whole = Fitter(plan), encode_blobs(plan)["s1"]
    with connect(motes(plan.node("s1"))[0]) as mote:
        cramped = replace(mote.status, blob_room=len(whole) - 1)
        no_routes = replace(mote.status, features=Feature.SKIPS_UNKNOWN_KEYS | Feature.SPARE | 0x8000)
    assert not decode_blob(fitter.blob("s1", cramped)).routes
    assert fitter.blob("s1", no_routes) == whole
    [loss] = fitter.shortfalls("s1", no_routes)
    assert "routes" in loss
    assert "spare" not in loss


@pytest.mark.parametrize(
    ("capacity", "remark"),
    [
        ({"routes": 5, "hop-limit": 3}, None),
        ({"routes": 4}, "routes for 4 of the 5 nodes"),
        ({"hop-limit": 2}, "hop limit is 2, but nodes are up to 3 hops"),
    ],
)
def test_push_says_when_a_gateway_cannot_hold_its_network(motes, plan, capacity, remark):
    gateway, sensor = push(plan, motes(*plan.nodes[:2], faults=capacity))
    assert (gateway.outcome, sensor.detail) == ("written", "")
    assert remark in gateway.detail if remark else not gateway.detail
