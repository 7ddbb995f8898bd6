import gzip
import shutil
from dataclasses import replace

import pytest

from planner.inputs.links.reading import read_links
from planner.model import InputError
from planner.motes.counters import Counter
from planner.motes.survey.appending import LINKS_COLUMNS, WALK_COLUMNS, growing
from planner.motes.survey.ledger import Ledger, Report
from tests.support import FIXTURES, ring_plan

ROW = {"src": "c", "dst": "d", "sent": 100, "received": 50, "rssi_dbm": -70.5, "survey": 1, "channel": 26}


def flushed(path, plan=None, **reports):
    with growing(path, LINKS_COLUMNS) as file:
        ledger = Ledger(plan or ring_plan(), file)
        ledger.begin(max(ledger.known_ids) + 1, 100)
        ledger.reports.update(reports)
        ledger.flush()
    return ledger


def test_a_full_counter_table_and_a_sender_that_stopped_blame_no_link(tmp_path):
    stopped, silent = Counter(2, 40, -70, False), Counter(6, 0, None, False)
    ledger = flushed(
        tmp_path / "links.csv", gw=Report([stopped, silent], True), s2=Report([], False), R1=Report([], True)
    )
    assert {(row["src"], row["dst"]) for row in ledger.added} == {("R1", "gw"), ("gw", "s2"), ("R1", "s2")}


def test_a_spare_that_was_never_heard_gets_a_row_however_far_it_is(tmp_path):
    plan, spares = ring_plan(20), {"gw": ("s9",), "s9": ("gw",)}
    plan = replace(plan, nodes=tuple(replace(node, spare=spares.get(node.id, ())) for node in plan.nodes))
    ledger = flushed(tmp_path / "links.csv", plan, **dict.fromkeys(["gw", "s9", "s14"], Report([], False)))
    assert {(row["src"], row["dst"], row["received"]) for row in ledger.added} == {
        ("gw", "s9", 0),
        ("s9", "gw", 0),
    }


def test_a_link_that_changed_since_the_earlier_rows_is_named(tmp_path):
    steady = Report([Counter(1, 100, -70, True)], False)
    flushed(tmp_path / "links.csv", s1=steady, gw=Report([Counter(2, 100, -70, True)], False))
    assert flushed(tmp_path / "links.csv", s1=steady, gw=Report([], False)).contradicted() == [("s1", "gw")]


def test_version_1_of_what_was_collected_opens(tmp_path):
    shutil.copy(FIXTURES / "collected-v1.json", tmp_path / ".links.csv.survey")
    (tmp_path / "links.csv").write_text("src,dst,sent,received\n")
    with growing(tmp_path / "links.csv", LINKS_COLUMNS) as file:
        ledger = Ledger(ring_plan(), file)
        ledger.flush()
    assert [(row["src"], row["dst"], row["received"]) for row in ledger.added] == [("R1", "gw", 97)]


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,sent,received,rssi_dbm\na,b,9,5,-60.5",
        "\ufeffSite log\r\nTo;From;RSSI;Note;Sent;Received\r\nb;a;-60,5;é;9;5\r\n",
        "src\tdst\tsent\treceived\trssi\tpdr\na\tb\t9\t5\t-60.5\t0.56\n",
    ],
)
def test_rows_join_a_users_file_in_its_own_layout(tmp_path, text):
    (path := tmp_path / "links.csv").write_bytes(text.encode())
    with growing(path, LINKS_COLUMNS) as file:
        file.add([ROW])
    assert path.read_bytes().startswith(text.encode())
    found = {pair: (t.sent, t.rssi_dbm) for pair, by in read_links(path).links.items() for t in by.values()}
    assert found == {("a", "b"): (9, -60.5), ("c", "d"): (100, -70.5)}


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        (b"my notes\n", LINKS_COLUMNS),
        (b"id,x,y\na,1,2\n", LINKS_COLUMNS),
        (b"src,dst,pdr\na,b,1\n", LINKS_COLUMNS),
        (b"src,dst,sent,received\na,b,1,2\n", LINKS_COLUMNS),
        (b"src,dst,sent,received\na,b,2,1\nTotal,,2,1\n", LINKS_COLUMNS),
        (b"# relayplan-links 2\nsrc,dst,sent,received\n", LINKS_COLUMNS),
        (gzip.compress(b"src,dst,sent,received\n", mtime=0), LINKS_COLUMNS),
        ("src,dst,sent,received\n".encode("utf-16"), LINKS_COLUMNS),
        (b"src,dst,sent,received,rssi,distance\n", WALK_COLUMNS),
        (b"distance (ft),sent,received,rssi\n", WALK_COLUMNS),
    ],
)
def test_other_files_are_refused_and_left_alone(tmp_path, data, columns):
    (path := tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match="another name"), growing(path, columns) as file:
        file.add([ROW])
    assert path.read_bytes() == data
