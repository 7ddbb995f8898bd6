"""`status`, `survey` and `push` through one port, on a ring of sanitized motes."""

import base64
import json
import logging
import re
import subprocess
import sys
from dataclasses import replace
from itertools import count

import pytest

import planner
from planner.config.blob import decode_blob, encode_blobs
from planner.model import InputError, RelayplanError, write_plan
from planner.motes import counters
from planner.motes.channel import Reception
from planner.motes.conform import check_mote
from planner.motes.line import format_request
from planner.motes.mote import Code
from planner.motes.remote import keys, update
from planner.motes.remote.paths import Paths
from planner.motes.remote.session import Session, has_key
from planner.motes.remote.trips import MAX_HOPS, Origin
from planner.motes.simulate import MoteSpec
from planner.workflows.connecting import Interrupted
from planner.workflows.reuse import blank
from tests.motes.support import WAIT, connect, held_by, on_channel, relayplan
from tests.support import FIXTURES, ring_plan


class Site:
    """A ring after the bench. Links and nodes in `off` carry nothing, and the rest deliver `pdr`."""

    def __init__(self, motes, folder, size, keyed=True, **options):
        self.plan, self.off, self.pdr = ring_plan(size), set(), 1
        self.key = folder / "network.key" if keyed else None
        self.inventory = folder / "inventory.json"
        self.urls = dict(
            zip(self.plan.index, motes(*self.plan.nodes, listeners=self.hears, **options), strict=True)
        )
        assert planner.push(self.plan, self.urls, self.inventory, key=self.key, **WAIT)
        self.way_in = {"ports": self.urls["gw"], "air": True, "key": self.key, **WAIT}

    def hears(self, src):
        others = self.plan.node(src).sends_to
        return [
            Reception(dst, self.pdr, -80) for dst in others if self.off.isdisjoint({src, dst, (src, dst)})
        ]

    def push(self, plan, **options):
        return planner.push(plan, inventory=self.inventory, **self.way_in | options)

    def states(self, plan):
        return {node.id: node.state for node in planner.status(plan, **self.way_in).nodes}


@pytest.fixture
def site(motes, tmp_path):
    return lambda size=6, **options: Site(motes, tmp_path, size, **options)


def filtering(plan):
    return replace(plan, network=replace(plan.network, filter_frames=True))


def changed(plan, node_id, **changes):
    """Only this node's blob differs."""
    nodes = (replace(n, **changes) if n.id == node_id else replace(n, since_plan=plan.id) for n in plan.nodes)
    return replace(plan, nodes=tuple(nodes))


def before_each_trip(monkeypatch, act):
    send = Origin.send
    monkeypatch.setattr(
        Origin, "send", lambda origin, path, body: act(origin, path, body) or send(origin, path, body)
    )


def test_a_lossy_ring_with_a_dead_node_is_surveyed_and_updated_the_long_way_round(site, tmp_path):
    ring = site(9)
    ring.pdr, ring.off = 0.9, {"s2"}
    survey = planner.survey(ring.plan, output=tmp_path / "links.csv", **ring.way_in)
    assert survey.to_collect == survey.unreachable == ("s2",)
    tallies = [
        tally for by_channel in survey.links.values() for tally in by_channel.values() if tally.received
    ]
    assert len(tallies) == 14
    assert sum(tally.received for tally in tallies) / 14 == pytest.approx(89, abs=4)

    new = filtering(ring.plan)
    assert set(ring.states(new).values()) == {"stale", "unreachable"}
    done = []
    pushed = ring.push(new, progress=lambda result: done.append(result.node))
    assert (bool(pushed), pushed.to_visit, pushed.to_do) == (False, ("s2",), ("s2",))
    assert done[:3] == ["s3", "s4", "s5"]  # the farthest first
    blobs = encode_blobs(new)
    assert [node_id for node_id, url in ring.urls.items() if held_by(url) != blobs[node_id]] == ["s2"]
    ring.off = set()
    assert [mote.node for mote in ring.push(new).motes if mote.outcome == "written"] == ["s2"]


def test_status_is_a_health_check(site, tmp_path):
    ring = site()
    write_plan(ring.plan, tmp_path / "plan.json")
    words = ["status", tmp_path / "plan.json", "--port", ring.urls["gw"], "--air", "--key", ring.key]
    assert "air, 3 hops" in relayplan(*words).stdout
    ring.off = {"R1"}
    found = json.loads(relayplan(*words, "--json", status=1).stdout)
    assert [node["id"] for node in found["nodes"] if node["state"] != "current"] == ["R1"]
    assert (found["holds"], found["critical"]) == (False, ["s1", "s2", "s3"])
    ring.off = {("s2", "s1")}  # every node still answers
    found = planner.status(ring.plan, **ring.way_in)
    assert ({node.state for node in found.nodes}, found.holds) == ({"current"}, False)
    assert set(found.critical) == {"gw", "R1", "s4", "s3"}


@pytest.mark.parametrize("fault", ["target restarts", "relay restarts", "link cut", "cut off", "Ctrl-C"])
def test_a_fault_at_any_step_of_an_update_strands_no_mote(site, monkeypatch, fault):
    monkeypatch.setattr(update, "TRIAL_S", 4)
    monkeypatch.setattr(update, "_RESTART_S", 2)
    ring, steps = site(4), []

    def strike(origin, path, body):
        if steps and steps.pop() == "now":
            if fault == "Ctrl-C":
                raise KeyboardInterrupt
            if fault.endswith("restarts"):
                with connect(ring.urls["s2" if fault == "target restarts" else "s1"]) as mote:
                    mote.link.send_once(*restart_line(mote), wait_s=WAIT["timeout_s"])
            else:
                ring.off = {("s1", "s2")} if fault == "link cut" else {"s2"}

    before_each_trip(monkeypatch, strike)
    held, outcomes = encode_blobs(ring.plan)["s2"], set()
    for step in count():
        new = changed(ring.plan, "s2", since_plan=step)
        steps[:] = ["now", *["later"] * step]
        try:
            is_done = bool(ring.push(new, node="s2"))
        except Interrupted:
            is_done = False
        if steps:
            break
        ring.off = set()
        with connect(ring.urls["gw"]) as gateway:
            for _ in range(update.TRIAL_S + 2):
                counters.pause(gateway, 1)
        with connect(ring.urls["s2"]) as mote:
            now, wanted = mote.pull(), encode_blobs(new)["s2"]
            assert mote.status.running
        assert now == wanted or (now == held and not is_done)
        assert is_done or fault in ("cut off", "Ctrl-C")
        outcomes.add(now == wanted)
        held = now
    assert step > 20
    assert is_done  # so it was in reach after every fault before
    assert outcomes == ({True, False} if fault in ("cut off", "Ctrl-C") else {True})


def restart_line(mote):
    sequence = mote.link.next_sequence()
    return format_request(sequence, "B"), sequence


def test_less_power_is_not_confirmed_if_it_cuts_off_the_motes_behind(site, monkeypatch):
    ring = site()
    ring.off = {"R1"}

    def follow_the_power(origin, path, body):
        with connect(ring.urls["s1"]) as mote:
            ring.off = {"R1", *[("s1", "s2")] * mote.status.on_trial}

    before_each_trip(monkeypatch, follow_the_power)
    (failed,) = ring.push(changed(ring.plan, "s1", tx_power_dbm=-10), node="s1").failed
    assert "would cut off s2, s3, s4" in failed.detail
    assert held_by(ring.urls["s1"]) == encode_blobs(ring.plan)["s1"]
    assert list(ring.states(ring.plan).values()) == ["current"] * 5 + ["unreachable"]


def test_another_channel_is_refused_and_a_dry_run_writes_nothing(site):
    ring = site(3)
    with pytest.raises(RelayplanError, match="stranded"):
        ring.push(on_channel(ring.plan, 15))
    assert {mote.outcome for mote in ring.push(filtering(ring.plan), dry_run=True).motes} == {"would-write"}
    assert set(ring.states(ring.plan).values()) == {"current"}


def test_motes_without_a_key_are_read_but_take_no_config(site, tmp_path):
    ring = site(keyed=False)
    assert set(ring.states(ring.plan).values()) == {"current"}
    assert planner.survey(ring.plan, **ring.way_in).to_collect == ()
    with pytest.raises(InputError, match="needs --key"):
        ring.push(filtering(ring.plan))
    keys.make_key(tmp_path / "new.key")
    with pytest.raises(RelayplanError, match="has no key"):
        ring.push(filtering(ring.plan), key=tmp_path / "new.key")
    with connect(ring.urls["gw"]) as mote:
        session = Session(
            None, ring.plan.network.id, "s1", 2, lambda body: Origin(mote).send([1, 2], body).answer
        )
        assert session.request("W", b"\0\0x") == (Code.CABLE, b"")


def test_a_replayed_changed_or_wrongly_signed_request_changes_nothing(site):
    ring, sent = site(3), []
    key, network = keys.read_key(ring.key, print), ring.plan.network.id
    with connect(ring.urls["gw"]) as gateway, connect(ring.urls["s1"]) as target:
        origin = Origin(gateway)

        def carry(body):
            sent.append(body)
            return origin.send([1, 2], body).answer

        assert Session(key, network, "s1", 2, carry).request("B", b"") == (0, b"")
        restart = sent[-1]
        counters.pause(gateway, 1)
        counters.start(
            target, counters.Schedule(7, 1, 50, 1, counters.Spread.NONE)
        )  # which a restart would forget
        next_up = restart[:2] + (int.from_bytes(carry(restart)[13:17]) + 1).to_bytes(4) + b"B"
        stolen = [
            key.shared(network),
            key.own(network, "gw", gateway.eui(), carry(restart)[9:13]),
            keys.NO_KEY,
        ]
        wrong = [
            restart,
            next_up + restart[-8:],
            *(next_up + keys.tag(each, b"\1" + next_up) for each in stolen),
        ]
        assert {carry(body)[0] for body in wrong} == {Code.CHALLENGE}
        counters.pause(gateway, 1)
        assert counters.read_summary(target).schedule.count == 1


def test_a_recorded_answer_does_not_pass_for_a_new_one(site, monkeypatch):
    ring, answers, send = site(3), {}, Origin.send

    def replaying(origin, path, body):
        return (
            answers.setdefault(len(path), send(origin, path, body))
            if path[-1] == 2
            else send(origin, path, body)
        )

    monkeypatch.setattr(Origin, "send", replaying)
    assert ring.states(ring.plan) == {"gw": "current", "s1": "unreachable", "R1": "current"}


def test_a_new_key_goes_by_cable_and_a_mote_without_it_blames_no_link(site, tmp_path):
    ring, new_key = site(), tmp_path / "new.key"
    others = {node_id: url for node_id, url in ring.urls.items() if node_id != "s2"}
    assert {mote.outcome for mote in planner.push(ring.plan, others, key=ring.key, **WAIT).motes} == {
        "up-to-date"
    }
    assert all(
        "had another key" in mote.detail
        for mote in planner.push(ring.plan, others, key=new_key, **WAIT).motes
    )
    for key, complaint in ((ring.key, "another key"), (None, "give its file")):
        with pytest.raises(RelayplanError, match=complaint):
            planner.status(ring.plan, **ring.way_in | {"key": key})
    by_cable = planner.status(ring.plan, ring.urls, key=new_key, **WAIT)
    assert [(n.id, n.detail) for n in by_cable.nodes if n.state != "current"] == [("s2", "has another key")]
    assert planner.survey(ring.plan, **ring.way_in | {"key": new_key}).unreachable == ("s2",)
    blank(ring.urls["s2"], **WAIT)
    planner.push(ring.plan, ring.urls, **WAIT)
    survey = planner.survey(ring.plan, ring.urls, **WAIT)
    assert ("s1", "s2") in survey.links
    assert ("s2", "s1") not in survey.links


def test_keys_stay_out_of_logs_blobs_and_a_blanked_flash(site, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "planner")
    ring = site(3, faults={"echo": 1, "log": 0.01})
    assert ring.push(filtering(ring.plan))
    key = keys.read_key(ring.key, pytest.fail)
    shared = key.shared(ring.plan.network.id)
    lines = re.findall(r"[0-9a-f]{4}:\w:([\w+/]*):", caplog.text)
    wire = b"".join(base64.b64decode(text + "===") for text in lines if len(text) % 4 != 1)
    assert b"relayplan" in wire
    assert all(part not in wire + planner.pull(ring.urls["s1"], **WAIT) for part in (shared[:8], shared[-4:]))
    assert key.secret.hex() not in caplog.text + repr(key) + ring.inventory.read_text()
    (flash,) = (tmp_path / "state").glob("s1-*.flash")
    assert shared in flash.read_bytes()
    assert {path.stat().st_mode & 0o777 for path in (ring.key, flash)} == {0o600}
    blank(ring.urls["s1"], **WAIT)
    assert shared not in flash.read_bytes()


def test_the_conformance_suite_leaves_the_key(site):
    ring = site(3)
    with connect(ring.urls["s1"]) as mote:
        assert [check.name for check in check_mote(mote) if check.outcome != "pass"] == ["erases"]
    assert set(ring.states(ring.plan).values()) == {"current"}


def test_a_stored_key_and_a_keyed_flash_of_version_1_open(motes, plan, tmp_path):
    (tmp_path / "state").mkdir()
    flash = tmp_path / "state" / MoteSpec.for_node(plan.node("s1")).flash_name
    flash.write_bytes((FIXTURES / "flash-keyed-v1.bin").read_bytes())
    (url,) = motes(plan.node("s1"))
    with connect(url) as mote:
        assert has_key(mote, decode_blob(mote.pull()), keys.read_key(FIXTURES / "key-v1.key", lambda _: None))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "not a relayplan key"),
        ('{"plan": 1}', "not a relayplan key"),
        ("relayplan-key 2 abc", "newer"),
        ("relayplan-key 1 " + "ab" * 31, "damaged"),
    ],
)
def test_a_file_that_is_no_key_is_refused_and_kept(plan, tmp_path, text, complaint):
    (path := tmp_path / "key").write_text(text)
    with pytest.raises(InputError, match=complaint) as refused:
        planner.push(plan, "socket://127.0.0.1:1", key=path)
    assert ("abab" in str(refused.value), path.read_text()) == (False, text)


def test_only_a_real_push_by_cable_makes_a_key(motes, plan, tmp_path):
    (url,), key = motes(plan.nodes[0]), tmp_path / "key"
    planner.push(plan, url, key=key, dry_run=True, **WAIT)
    for command in (planner.push, planner.status, planner.survey):
        with pytest.raises(InputError, match="no such key"):
            command(plan, url, key=key, air=True)
    assert not key.exists()


def test_paths_go_round_failures_and_fit_a_frame():
    paths = Paths(ring_plan(100), "gw")
    assert (len(paths.to(f"s{MAX_HOPS}")), paths.to("s50")) == (MAX_HOPS + 1, None)
    paths = Paths(ring_plan(6), "gw")
    paths.measured("s1", "s2", 0.2)
    assert paths.to("s2") == ["gw", "R1", "s4", "s3", "s2"]
    paths.measured("gw", "s3", 0.95)
    assert paths.to("s2") == ["gw", "s3", "s2"]
    tried = []
    while path := paths.to("s2"):
        paths.failed(*path[-2:])
        tried.append(path[-2])
    assert set(tried) == {"gw", "s1", "s3", "s4"}
    paths.forgive("s2")
    assert paths.to("s2") == ["gw", "s3", "s2"]


def test_a_push_over_the_air_loads_no_numba(site, tmp_path):
    ring = site(3)
    write_plan(filtering(ring.plan), tmp_path / "plan.json")
    script = (
        "import planner, sys; assert planner.push(*sys.argv[1:3], key=sys.argv[3], air=True, timeout_s=120)"
    )
    script += "; assert 'numba' not in sys.modules"
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "plan.json", ring.urls["gw"], ring.key], check=True
    )
