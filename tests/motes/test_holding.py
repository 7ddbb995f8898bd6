"""What motes really hold: the order of plans, `status`, replaced motes, and surveys of stale ones."""

import json
import os
import pty
import subprocess
import sys
from dataclasses import replace

import pytest

import planner
from planner import InputError, RelayplanError
from planner.config.blob import decode_blob, encode_blobs
from planner.config.revisions import succeeding
from planner.motes import counters
from planner.motes.assign import Assigner
from planner.motes.errors import MoteError
from planner.motes.inventory import Entry, Inventory, inventory_path, read_inventory
from planner.motes.medium import Medium, world_for
from planner.motes.mote import Feature, Mote
from planner.motes.simulate import MoteSpec
from planner.workflows.replacing import in_place_of, write_over
from planner.workflows.reuse import blank, restore
from tests.motes.support import WAIT, connect, held_by, on_channel, relayplan
from tests.motes.test_assign import EUI, REAL
from tests.support import FIXTURES, ring_plan


def with_tables(plan, **tables):
    nodes = (
        replace(n, sends_to=tables[n.id], hears=tables[n.id]) if n.id in tables else n for n in plan.nodes
    )
    return replace(plan, nodes=tuple(nodes))


@pytest.fixture
def plan():
    return ring_plan(4)


@pytest.fixture
def cut(plan):
    """The ring without its link from s1 to s2."""
    return with_tables(plan, s1=("gw",), s2=("R1",))


@pytest.fixture
def mended(cut, plan):
    return succeeding(cut, plan)


@pytest.fixture
def ports(motes, plan, tmp_path):
    listeners = Medium(plan, world_for(plan, tmp_path), ()).listeners
    urls = motes(*plan.nodes, MoteSpec.spare(1, 16), listeners=listeners)
    return dict(zip([*plan.index, "spare"], urls, strict=True))


@pytest.fixture
def spare(ports):
    return ports.pop("spare")


@pytest.fixture
def inventory(plan_file, plan):
    return inventory_path(plan_file, plan)


def states(found):
    return {node.id: node.state for node in found.nodes}


def test_only_changed_blobs_take_the_new_revision(cut, mended):
    old, new = encode_blobs(cut), encode_blobs(mended)
    assert {i: decode_blob(new[i]).revision for i in new if new[i] != old[i]} == {"s1": 1, "s2": 1}
    assert encode_blobs(succeeding(mended, mended)) == new


def test_planning_again_raises_the_revision_only_if_something_changed(plan, cut, mended):
    assert in_place_of(plan, plan) == plan
    assert in_place_of(mended, plan) == mended
    assert in_place_of(mended, cut).revision == 2
    assert in_place_of(replace(mended, network=replace(plan.network, id=7)), cut) == cut


def test_a_plan_under_another_name_is_later_than_what_was_pushed(ports, spare, cut, mended, inventory):
    planner.push(mended, ports, inventory, **WAIT)
    assert write_over(inventory.with_name("same.json"), mended, print) == mended
    assert write_over(inventory.with_name("fresh.json"), cut, print).revision == 2
    sibling = write_over(inventory.with_name("same.json"), succeeding(cut, on_channel(cut, 15)), print)
    assert {decode_blob(blob).revision for blob in encode_blobs(sibling).values()} == {2}


def test_a_released_repair_is_later_than_its_plan_and_keeps_its_blobs(tmp_path):
    stored = json.loads((FIXTURES / "plan-v1.json").read_text())
    plans = []
    for algorithm in ("search", "repair"):
        (tmp_path / "plan.json").write_text(json.dumps({**stored, "algorithm": algorithm}))
        plans.append(planner.read_plan(tmp_path / "plan.json"))
    assert [each.revision for each in plans] == [0, 1]
    assert encode_blobs(plans[0]) == encode_blobs(plans[1])


@pytest.mark.parametrize("first_firmware", [False, True])
def test_an_older_plan_is_told_and_may_be_declined(
    ports, spare, cut, mended, inventory, monkeypatch, first_firmware
):
    if first_firmware:
        hello = Mote._hello
        monkeypatch.setattr(Mote, "_hello", lambda mote: replace(hello(mote), features=Feature.NONE))
    kept = inventory if first_firmware else None
    assert planner.push(cut, ports, kept, **WAIT).notes == ()
    assert planner.push(mended, ports, kept, **WAIT).notes == ()
    before, asked = held_by(ports["s1"]), []
    assert not planner.push(cut, ports, kept, confirm=asked.append, **WAIT)
    assert (len(asked), held_by(ports["s1"])) == (1, before)
    rolled_back = planner.push(cut, ports, kept, **WAIT)
    assert rolled_back
    assert "is older than the one on s1, s2" in rolled_back.notes[0]
    assert held_by(ports["s1"]) == encode_blobs(cut)["s1"]


def test_a_terminal_is_asked_and_a_script_is_not(ports, cut, mended, plan_file):
    planner.push(mended, ports["s1"], **WAIT)
    planner.write_plan(cut, plan_file)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"n\n")
    command = [sys.executable, "-m", "planner", "push", plan_file, "--port", ports["s1"], "--timeout", "120"]
    assert subprocess.run(command, stdin=terminal, stderr=terminal, timeout=600).returncode == 1
    assert b"Push it anyway? [y/N]" in os.read(keyboard, 4096)
    os.close(keyboard), os.close(terminal)
    assert "older" in relayplan("push", plan_file, "--port", ports["s1"], input="").stderr
    assert held_by(ports["s1"]) == encode_blobs(cut)["s1"]


def test_status_judges_the_motes_own_configs(ports, spare, cut, mended, plan_file):
    assert set(states(planner.status(mended, ports, **WAIT)).values()) == {"stale"}
    planner.push(cut, ports, **WAIT)
    assert not planner.status(cut, ports, **WAIT).holds  # every node is current, but the plan is unsound
    planner.push(mended, ports["s1"], **WAIT)
    half = planner.status(mended, ports, **WAIT)
    assert states(half) == {"gw": "current", "s1": "current", "s2": "stale", "R1": "current"}
    assert (half.holds, "an older plan" in half.nodes[2].detail) == (False, True)
    assert [m.state for m in planner.scan([ports["s2"], ports["s1"], spare], mended, **WAIT)] == [
        *("stale", "current", "blank")
    ]
    planner.push(mended, ports, **WAIT)
    assert planner.status(mended, ports, **WAIT)
    louder = replace(mended, nodes=tuple(replace(node, tx_power_dbm=3) for node in mended.nodes))
    behind = planner.status(louder, ports, **WAIT)
    assert (behind.holds, bool(behind)) == (True, False)
    planner.write_plan(mended, plan_file)
    said = json.loads(relayplan("status", plan_file, "--port", ports["gw"], "--json", status=1).stdout)
    assert said["nodes"][:2] == [{"id": "gw", "state": "current"}, {"id": "s1", "state": "unreachable"}]


def test_two_motes_for_one_node_are_noticed(ports, spare, plan, inventory):
    planner.push(plan, ports, inventory, **WAIT)
    planner.push(plan, spare, inventory, node="R1", force=True, **WAIT)
    urls = [*ports.values(), spare]
    found = planner.status(plan, urls, inventory, **WAIT)
    assert (found.holds, found.nodes[-1].port) == (False, spare)
    assert "2 motes claim node 'R1'" in found.problems[0]
    assert "is node 'R1' too" in planner.survey(plan, urls, **WAIT).failed_ports[spare]
    blank(ports["R1"], inventory, **WAIT)
    assert planner.status(plan, urls, inventory, **WAIT)
    assert [mote.port for mote in planner.push(plan, urls, inventory, **WAIT).failed] == [ports["R1"]]


@pytest.mark.parametrize("was_pushed", [True, False])
def test_a_replaced_mote_does_not_come_back_through_the_site_file(motes, plan, inventory, was_pushed):
    plan = replace(plan, nodes=(replace(plan.nodes[0], eui64=EUI), *plan.nodes[1:]))
    old, new = motes(MoteSpec("old", EUI, 16), MoteSpec.spare(1, 16))
    assert not was_pushed or planner.push(plan, old, inventory, **WAIT)
    assert planner.push(plan, new, inventory, node="gw", force=True, **WAIT)
    assert "is another mote now" in planner.push(plan, old, inventory, **WAIT).failed[0].detail
    assert planner.push(plan, old, inventory, force=True, **WAIT)
    assert not planner.push(plan, new, inventory, **WAIT)


def test_the_site_file_may_name_a_new_mote_but_not_one_that_a_released_inventory_replaced(plan):
    plan = replace(plan, nodes=(replace(plan.nodes[0], eui64=EUI), *plan.nodes[1:]))
    known = Inventory(plan.network.id, [Entry("gw", "00:12:4b:00:00:00:00:01", 1)])
    assert Assigner(plan).identify(REAL, None, known).node.id == "gw"
    with pytest.raises(MoteError, match="is another mote"):
        Assigner(plan).identify(REAL, encode_blobs(plan)["gw"], known)


def test_no_second_relay_without_the_inventory(ports, spare, plan, tmp_path):
    planner.push(plan, ports, tmp_path / "lost.json", **WAIT)
    assert not planner.push(plan, spare, **WAIT)
    assert not planner.push(plan, spare, tmp_path / "a.json", confirm=lambda _: False, **WAIT)
    assert not planner.push(
        replace(plan, algorithm="repair", nodes=_mounted(plan)), spare, tmp_path / "b", **WAIT
    )
    assert planner.push(plan, ports["s1"], tmp_path / "c.json", **WAIT)
    assert "may be on a mote" in planner.push(plan, spare, tmp_path / "c.json", **WAIT).failed[0].detail
    assert held_by(spare) is None
    assert planner.push(plan, spare, tmp_path / "c.json", force=True, **WAIT).motes[0].node == "R1"


def _mounted(plan):
    return tuple(replace(node, added=False) for node in plan.nodes)


def test_blank_and_restore(ports, spare, plan, inventory, tmp_path):
    planner.push(plan, ports, inventory, **WAIT)
    (saved := tmp_path / "R1.msgpack").write_bytes(held_by(ports["R1"]))
    for port, reason in ((ports["s1"], "holds node 's1'"), (spare, "is another mote")):
        with pytest.raises(RelayplanError, match=reason):
            restore(saved, port, tmp_path, **WAIT)
    with pytest.raises(InputError, match="damaged"):
        restore(inventory, spare, **WAIT)
    assert "it was node R1" in relayplan("blank", "--port", ports["R1"], cwd=tmp_path).stdout
    assert held_by(ports["R1"]) is None
    assert "R1" not in read_inventory(inventory, plan.network.id).by_node(True)
    assert "label it R1" in relayplan("restore", saved, "--port", spare, cwd=tmp_path).stdout
    assert held_by(spare) == saved.read_bytes()
    assert planner.push(plan, spare, inventory, **WAIT).to_do == ()


RELEASED = "src,dst,sent,received,rssi_dbm,survey,channel\ns1,s2,100,0,,7,26\ns1,s2,100,50,-80,8,26\n"


@pytest.mark.parametrize(
    ("text", "by_cable"), [("", True), ("", False), (RELEASED, False), ("src,dst,sent,received\n", True)]
)
def test_a_link_counts_only_if_both_motes_list_it(ports, spare, cut, mended, tmp_path, text, by_cable):
    (links := tmp_path / "links.csv").write_text(text)
    planner.push(cut, ports, **WAIT)
    planner.push(mended, ports["s1"], **WAIT)
    plugged = ports if by_cable else ports["s1"]
    surveyed = planner.survey(mended, plugged, links, **WAIT)
    assert surveyed.stale == ("s2",)
    result = planner.validate(mended, planner.read_links(links))
    assert not result.holds
    if "survey" in links.read_text():
        assert (result.stale_nodes, set(result.unlisted)) == (("s2",), {("s1", "s2"), ("s2", "s1")})
        assert {link.status for link in result.links} == {"pass"}
    planner.push(mended, ports, **WAIT)
    assert planner.validate(mended, planner.survey(mended, ports, links, new=True, **WAIT)).holds
    assert links.read_text().startswith(text)


def test_a_mote_that_does_not_tell_its_config_is_a_caution(ports, spare, plan, plan_file, monkeypatch):
    read = counters.read_summary
    monkeypatch.setattr(counters, "read_summary", lambda *words: replace(read(*words), config_crc=None))
    planner.push(plan, ports, **WAIT)
    notes = planner.validate(plan, planner.survey(plan, ports["s1"], **WAIT)).notes
    assert any("could not tell which config ran on gw" in note for note in notes)
    planner.push(plan_file, ports, **WAIT)  # now the inventory tells
    assert planner.validate(plan, planner.survey(plan_file, ports["s1"], **WAIT)).notes == ()


@pytest.mark.parametrize("count", [3, 9, 17])
def test_a_table_is_read_over_several_pages(motes, count):
    star = ring_plan(count)
    star = with_tables(star, gw=tuple(star.index)[1:])
    [url] = motes(star.nodes[0])
    planner.push(star, url, **WAIT)
    with connect(url) as mote:
        assert counters.read_table(mote, mote.status.crc) == [(node.address, 3) for node in star.nodes[1:]]
        assert counters.read_table(mote, mote.status.crc ^ 1) is None


@pytest.mark.parametrize(
    ("rows", "sent"),
    [
        (["7,", "8,"], 200),
        (["7,", "8,config=unknown"], 100),
        (["1 798 055 700,", '"1,798,055,762",config=unknown'], 100),
        (["8,config=0000000a lists=no", "7,config=unknown"], 100),
        (["6,", "7,config=unknown", "8,config=unknown pool", ","], 300),
    ],
)
def test_which_rows_replace_which(read, rows, sent):
    found = read("src,dst,sent,received,survey,held", *(f"a,b,100,90,{row}" for row in rows))
    assert found.links["a", "b"][()].sent == sent


def test_a_damaged_record_and_a_node_that_the_last_survey_lacks_are_told(read):
    header = "src,dst,sent,received,survey,held"
    with pytest.raises(InputError, match=r"line 2.*restore it"):
        read(header, "a,b,9,9,1,config=12")
    with pytest.raises(InputError, match="lost its survey's id"):
        read(header, "a,b,9,9,1.8E+09,config=unknown")
    assert "no rows of c" in read(header, "a,c,9,9,1,config=unknown", "a,b,9,9,2,config=unknown").notes[0]
