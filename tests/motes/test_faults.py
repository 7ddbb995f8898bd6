"""A push must survive a bad line, and must never claim what is not so."""

import itertools
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import pytest

from planner.config.blob import encode_blobs
from planner.model import InputError
from planner.motes.errors import MoteError
from planner.motes.faults import parse_faults
from planner.motes.line import MAX_LINE_BYTES
from planner.motes.simulate import MoteSpec, Simulation
from tests.motes.support import cable, connect, dropped, held_by, on_channel, push
from tests.support import ring_plan

FLASH_OPERATIONS = 12  # an erase, the head, nine blocks of blob, and the seal


def in_parallel(work, items):
    items = list(items)
    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(work, items))


@pytest.fixture
def trial(plan, host_mote, tmp_path):
    """Makes simulations of one mote, each with its own copy of a flash whose two slots are both used."""

    def simulation(name, faults=None):
        if not (tmp_path / name).exists() and name != "used":
            shutil.copytree(tmp_path / "used", tmp_path / name)
        return Simulation(
            [MoteSpec.for_node(plan.node("s1"))], tmp_path / name, faults=faults, program=host_mote
        )

    with simulation("used") as running, connect(running.urls["s1"]) as mote:
        mote.push(encode_blobs(on_channel(plan, 11))["s1"])
        mote.push(encode_blobs(plan)["s1"])
    return simulation


def test_power_cut_at_every_flash_write(plan, trial, time_out_when):
    time_out_when(dropped)
    new_plan = on_channel(plan, 15)
    old, new = encode_blobs(plan)["s1"], encode_blobs(new_plan)["s1"]

    def cut_at(step):
        with trial(str(step), {"power-cut": step}) as running:
            [result] = push(new_plan, [running.urls["s1"]])
        with trial(str(step)) as running:
            booted = held_by(running.urls["s1"])
            [rerun] = push(new_plan, [running.urls["s1"]])
        assert rerun.outcome == ("written" if booted == old else "up-to-date")
        return result.outcome, booted

    # Half of the seal is all of its checksum, so the last cut comes just too late to undo the write.
    expected = [("failed", old)] * (FLASH_OPERATIONS - 1) + [("failed", new), ("written", new)]
    assert in_parallel(cut_at, range(1, FLASH_OPERATIONS + 2)) == expected


def test_push_rides_out_a_brownout_at_every_flash_write(plan, trial):
    def dim_at(step):
        with trial(str(step), {"brownout": step}) as running:
            return push(on_channel(plan, 15), [running.urls["s1"]])[0].outcome, held_by(running.urls["s1"])

    new = encode_blobs(on_channel(plan, 15))["s1"]
    assert set(in_parallel(dim_at, range(1, FLASH_OPERATIONS + 1))) == {("written", new)}


def test_line_cut_at_every_step(plan, trial, time_out_when):
    time_out_when(dropped)
    new_plan = on_channel(plan, 15)
    old, new = encode_blobs(plan)["s1"], encode_blobs(new_plan)["s1"]

    def cut_at(step):
        seen = set()  # resends are not counted, so that the steps are the same on a slow machine

        def tamper(line, _):
            seen.add(line)
            return None if len(seen) == step else line

        with trial(str(step)) as running, cable(running.urls["s1"], tamper) as url:
            [result] = push(new_plan, [url])
        with trial(str(step)) as running:
            return result.outcome, held_by(running.urls["s1"]), len(seen)

    outcome, booted, steps = cut_at(0)
    assert (outcome, booted) == ("written", new)
    assert steps > 30
    results = in_parallel(cut_at, range(1, steps + 1))
    assert {outcome for outcome, _, _ in results} == {"failed"}
    assert [blob for blob, _ in itertools.groupby(booted for _, booted, _ in results)] == [old, new]


def test_push_resumes_when_the_line_comes_back(plan, trial):
    def unplug_at(step):
        with trial(str(step), {"unplug": step}) as running:
            return push(on_channel(plan, 15), [running.urls["s1"]])[0].outcome

    assert set(in_parallel(unplug_at, range(1, 40, 3))) == {"written"}


@pytest.mark.parametrize(
    "faults", ["lose=0.1", "corrupt=0.1", "repeat=0.1,log=0.1", "lose=0.05,corrupt=0.05,echo,reset-on-open"]
)
def test_pushes_complete_with_one_line_in_ten_damaged(motes, faults):
    plan = ring_plan(10)
    urls = motes(*plan.nodes, faults=parse_faults([faults]), seed=1)
    assert [result.outcome for result in push(plan, urls)] == ["written"] * 10
    assert in_parallel(held_by, motes(*plan.nodes)) == list(encode_blobs(plan).values())


@pytest.mark.parametrize("fault", ["lose", "corrupt", "repeat", "log"])
def test_each_fault_really_damages_lines(motes, plan, fault):
    [url] = motes(plan.nodes[0], faults={fault: 0.2})
    with connect(url) as mote:
        for _ in range(200):
            mote.refresh()
            if mote.link.resends >= 2:
                break
        assert mote.link.resends >= 2


def test_push_through_a_lossy_cable_keeps_one_short_request_in_flight(motes, plan):
    rng, requests = random.Random(4), []

    def tamper(line, to_mote):
        requests.extend([line] if to_mote else [])
        return line if rng.random() > 0.1 else rng.choice([b"", line[:9], line * 2, b"AT\r\xff" + line])

    [url] = motes(plan.nodes[0])
    with cable(url, tamper) as lossy:
        assert push(plan, [lossy])[0].outcome == "written"
    assert held_by(url) == encode_blobs(plan)["gw"]
    assert max(map(len, requests)) < MAX_LINE_BYTES  # with the newline that goes before a resend
    numbers = [number for number, _ in itertools.groupby(int(line[3:7], 16) for line in requests)]
    assert numbers == [(numbers[0] + step) % 2**16 for step in range(len(numbers))]


def test_flash_that_keeps_nothing_is_a_failure(motes, plan):
    [result] = push(plan, motes(plan.nodes[0], faults={"worn-flash": 1}))
    assert result.outcome == "failed"
    assert "flash failed" in result.detail


def test_a_mote_swapped_in_mid_transfer_is_not_written(motes, plan):
    first, second = motes(*plan.nodes[:2])
    with ExitStack() as stack:
        mote, other = stack.enter_context(connect(first)), stack.enter_context(connect(second))
        mote.link = other.link
        with pytest.raises(MoteError, match="another mote"):
            mote.push(encode_blobs(plan)["gw"])
        assert other.refresh().source == "blank"


def test_the_largest_table_and_any_id(motes):
    plan = ring_plan(ids=["井🛰\0" * 99, *map(str, range(255))])
    others = tuple(node.id for node in plan.nodes[1:])
    hub = replace(plan.nodes[0], sends_to=others, hears=others, table_size=255)
    plan = replace(plan, nodes=(hub, *plan.nodes[1:]))
    assert push(plan, motes(hub))[0].outcome == "written"
    [url] = motes(hub)
    assert held_by(url) == encode_blobs(plan)[hub.id]
    assert push(plan, [url])[0].outcome == "up-to-date"


@pytest.mark.parametrize("text", ["lose", "lose=2", "lose=nan", "echo=1", "power-cut=0", "unplug=1.5", "x"])
def test_bad_faults(text):
    with pytest.raises(InputError, match="fault"):
        parse_faults([text])
