"""Which mote becomes which node, and what is refused."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from planner.config.blob import changed_nodes, encode_blobs
from planner.model import InputError
from planner.motes.assign import Assigner
from planner.motes.errors import MoteError
from planner.motes.inventory import Entry, Inventory, editing, inventory_path, known_euis, read_inventory
from planner.motes.mote import Setting, Status
from planner.motes.simulate import MoteSpec
from tests.motes.support import cable, dropped, held_by, on_channel, push
from tests.support import FIXTURES, ring_plan

EUI = "00:12:4b:00:06:0d:b2:17"
REAL = Status(EUI, "riot", 16, True, "blank", 0, 0, True, Setting(0), Setting(0))


@pytest.fixture
def plan():
    plan = ring_plan(ids=["gw", "s1", "R1", "R2", "R3"])
    relays = (replace(node, role="relay", added=True) for node in plan.nodes[2:])
    return replace(plan, nodes=(plan.nodes[0], replace(plan.nodes[1], eui64=EUI), *relays))


@pytest.fixture
def inventory(plan_file, plan):
    return inventory_path(plan_file, plan)


def spares(count, table_size=16):
    return [MoteSpec.spare(number, table_size) for number in range(count)]


def outcomes(results):
    return [(result.node, result.outcome) for result in results]


def test_known_motes_come_first_and_blank_ones_take_the_free_relays(motes, plan, inventory):
    urls = motes(*spares(3), MoteSpec("board", EUI, 16), plan.node("R1"))
    results = push(plan, urls, inventory)
    assert [result.node for result in results] == ["R2", "R3", None, "s1", "R1"]
    assert [result.needs_label for result in results] == [True, True, False, False, False]
    assert "no free relay" in results[2].detail
    assert held_by(urls[2]) is None
    again = push(plan, urls[::-1], inventory, any_node=True)
    assert outcomes(again) == [
        ("R1", "up-to-date"),
        ("s1", "up-to-date"),
        ("gw", "written"),
        ("R3", "up-to-date"),
        ("R2", "up-to-date"),
    ]


def test_pushes_side_by_side_share_no_relay(motes, plan, inventory):
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda url: push(plan, [url], inventory)[0], motes(*spares(3)))
        assert sorted(result.node for result in results) == ["R1", "R2", "R3"]


def test_the_push_that_completes_a_broken_one_gives_the_label(motes, plan, inventory, time_out_when):
    time_out_when(dropped)
    [url] = motes(*spares(1))
    with cable(url, lambda line, _: None if b":B:" in line else line) as cut:
        assert outcomes(push(plan, [cut], inventory)) == [("R1", "failed")]
    assert [push(plan, [url], inventory)[0].needs_label for _ in range(2)] == [True, False]


def test_a_dry_run_writes_nothing(motes, plan, inventory):
    urls = motes(*spares(2))
    assert outcomes(push(plan, urls, inventory, dry_run=True)) == [
        ("R1", "would-write"),
        ("R2", "would-write"),
    ]
    assert not inventory.exists()
    assert held_by(urls[0]) is None


def test_refusals_and_force(motes, plan, inventory):
    [url] = motes(*spares(1))
    push(plan, [url], inventory)
    other_site = replace(plan, network=replace(plan.network, id=7))
    [result] = push(plan, [url], inventory, node_id="gw")
    assert "holds node 'R1'; --force" in result.detail
    [result] = push(other_site, [url], node_id="R1")
    assert "another network" in result.detail
    assert held_by(url) == encode_blobs(plan)["R1"]
    assert outcomes(push(on_channel(plan, 15), [url], inventory)) == [("R1", "written")]
    assert outcomes(push(plan, [url], inventory, node_id="gw", force=True)) == [("gw", "written")]
    assert [entry.node for entry in read_inventory(inventory, plan.network.id).motes] == ["gw"]
    assert outcomes(push(other_site, [url], force=True)) == [("R1", "written")]


def test_a_node_is_not_put_on_a_second_mote(motes, plan, inventory):
    old, new = motes(*spares(2))
    push(plan, [old], inventory)
    assert "is another mote" in push(plan, [new], inventory, node_id="R1")[0].detail
    assert "is another mote" in push(plan, [new], inventory, node_id="s1")[0].detail
    assert push(plan, [new], inventory, node_id="R1", force=True)[0].outcome == "written"
    assert outcomes(push(plan, [old, new], inventory)) == [(None, "failed"), ("R1", "up-to-date")]


def test_too_small_a_table_is_refused_by_push_and_then_by_the_mote(motes, plan, inventory):
    [url] = motes(*spares(1, table_size=1))
    assert "holds 1 neighbours" in push(plan, [url], inventory)[0].detail
    assert "table is too small" in push(plan, [url], inventory, force=True)[0].detail
    assert held_by(url) is None


def test_a_mote_without_flash_is_recorded_and_told_to_compile_the_header_in(motes, plan, inventory):
    [result] = push(plan, motes(*spares(1), faults={"no-storage": 1}), inventory)
    assert result.outcome == "failed"
    assert "compile its header in" in result.detail
    assert read_inventory(inventory, plan.network.id).motes == [Entry("R1", result.eui64, None, True)]


def test_twins_are_refused(motes, plan):
    results = push(plan, motes(MoteSpec("a", EUI, 16), MoteSpec("b", EUI, 16)))
    assert outcomes(results) == [("s1", "written"), (None, "failed")]


def test_a_rehearsal_uses_up_no_real_relay(motes, plan, plan_file, inventory):
    push(plan, motes(*plan.nodes), inventory)
    assert known_euis(plan_file, plan) == {}
    blank = replace(REAL, eui64="00:12:4b:00:00:00:00:01")
    assert Assigner(plan).next_free(blank, read_inventory(inventory, plan.network.id)).node.id == "R1"


def test_a_new_simulation_keeps_the_ids_that_it_prints(motes, plan, inventory):
    [url] = motes(plan.node("R2"))
    push(plan, [url], inventory, node_id="R3")
    results = push(plan, motes(*plan.nodes, state="fresh"), inventory)
    assert outcomes(results) == [(node.id, "written") for node in plan.nodes]


def test_a_reflashed_mote_gets_its_node_back(plan):
    blank = replace(REAL, eui64="00:12:4b:00:00:00:00:01")
    inventory = Inventory(plan.network.id, [Entry("R2", blank.eui64, 1)])
    assert Assigner(plan).identify(blank, None, inventory).node.id == "R2"
    with pytest.raises(MoteError, match="was given node 'R2'"):
        Assigner(plan, "R1").identify(blank, None, inventory)
    with pytest.raises(MoteError, match="by the site file, node 's1'"):
        Assigner(plan, "R1").identify(REAL, None, inventory)
    with pytest.raises(MoteError, match="cannot read"):
        Assigner(plan).identify(blank, b"from the future", inventory)


def test_after_a_repair_only_changed_motes_are_written(motes, inventory):
    old = ring_plan(7)
    push(old, motes(*old.nodes), inventory)
    relay = replace(old.nodes[-1], id="R2", address=99, sends_to=("s3",), hears=("s3",))
    table = (*old.node("s3").sends_to, "R2")
    nodes = [replace(n, sends_to=table, hears=table) if n.id == "s3" else n for n in old.nodes]
    new = replace(old, nodes=(*nodes, relay))
    changed = changed_nodes(old, new)
    new = replace(
        new, nodes=tuple(n if n.id in changed else replace(n, since_plan=old.id) for n in new.nodes)
    )
    results = push(new, motes(*new.nodes), inventory)
    assert [result.node for result in results if result.outcome == "written"] == changed == ["s3", "R2"]
    assert [result.node for result in results if result.outcome == "up-to-date"] == [
        node.id for node in old.nodes if node.id != "s3"
    ]


def test_inventory_version_1_opens():
    assert read_inventory(FIXTURES / "inventory-v1.json", 0x12345678).motes == [
        Entry("R1", EUI, 305419896),
        Entry("s1", "06:e8:bc:16:3c:82:ee:e1", None, simulated=True),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "newer relayplan"),
        ('"network": 305419896', '"network": 1', "another network"),
        (EUI, "zz", "damaged"),
        ("]}", "", "line"),
        ("relayplan-inventory", "other", "not an inventory"),
    ],
)
def test_a_bad_inventory_is_refused_and_kept(tmp_path, old, new, message):
    text = (FIXTURES / "inventory-v1.json").read_text().replace(old, new)
    (tmp_path / "i.json").write_text(text)
    with pytest.raises(InputError, match=message), editing(tmp_path / "i.json", 0x12345678):
        pass
    assert (tmp_path / "i.json").read_text() == text
