import gzip
import random
import tracemalloc

import openpyxl
import pytest

from benchmarks.surveys import Radio, disc_plan, scattered_nodes, write_trace
from planner.checks.measured import validate
from planner.inputs.links.measurements import total
from planner.inputs.links.reading import read_links
from planner.model import InputError
from tests.support import FIXTURES, ring_plan

COUNTS = "src,dst,sent,received,rssi_dbm"


def summed(measured):
    tallies = {pair: total(each.values()) for pair, each in measured.links.items()}
    return {pair: (tally.pdr, tally.rssi_dbm) for pair, tally in tallies.items()}


def test_version_1_opens_with_rows_added_up_and_guards_undone():
    result = validate(ring_plan(ids=["gw", "s1", "s2", "=R1"]), read_links(FIXTURES / "links-v1.csv"))
    found = {(x.src, x.dst): (x.status, x.received, x.sent, x.rssi_dbm) for x in result.links + result.others}
    assert found == {
        ("gw", "s1"): ("pass", 95, 100, -72.5),
        ("s1", "gw"): ("pass", 60, 60, -70),
        ("s1", "s2"): ("pass", 57, 60, -80),
        ("s2", "s1"): ("fail", 0, 60, None),
        ("s2", "=R1"): ("pass", 60, 60, -66),
        ("=R1", "s2"): ("not-measured", 5, 5, -67),
        ("=R1", "gw"): ("not-measured", None, None, None),
        ("gw", "=R1"): ("not-measured", None, None, None),
        ("gw", "s2"): ("pass", 40, 40, -84),
    }
    assert result.notes == ()


@pytest.mark.parametrize(
    "lines",
    [
        ["\ufeffSource;Destination;PDR;RSSI (dBm)", "007;1e3;0,95;−70,5"],
        [
            "Survey of the barn",
            "",
            "From\tTo\tPackets sent\tPackets received\tRSSI",
            "007\t1e3\t20\t19\t-70.5",
        ],
        ["rssi,rx_count,tx_count,rx,tx", '-70.5 dBm,950,"1,000",1e3,="007"'],
        ["src,dst,PDR (%),rssi", "007,1e3,95,-70.5"],
        ["src,dst,pdr,rssi", "007,1e3,95 %,-70.5"],
        ["src,dst,pdr,rssi", "007,1e3,95,-70.5"],
        ["src dst pdr mean_rssi", "007 1e3 .95 -70.5"],
        ["src,dst,sent,received,pdr,rssi,range", "007,1e3,100,95,0.9,-70.5,long"],
        ["# relayplan-links 1", COUNTS, "007,1e3,10,10,-70", COUNTS, "007,1e3,10,9,-71", "007,1e3,0,0,-1"],
    ],
)
def test_spellings_of_one_link(read, lines):
    assert summed(read(*lines)) == {("007", "1e3"): (0.95, -70.5)}


def test_one_percent_among_percentages_is_not_full_delivery(read):
    measured = read("src,dst,pdr", "a,b,95", "b,a,1", "a,c,100")
    assert summed(measured)["b", "a"] == (0.01, None)
    assert "read as percent" in measured.notes[0]


def test_workbook_with_percent_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["src", "dst", "PDR (%)"])
    book.active.append([1, 2, 0.95])
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "links.xlsx")
    assert summed(read_links(tmp_path / "links.xlsx")) == {("1", "2"): (0.95, None)}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([COUNTS, "a,b,10,11,"], r"line 2: received \(11\) is more than sent \(10\)"),
        ([COUNTS, "a,b,-10,0,"], "line 2: sent is '-10'"),
        ([COUNTS, "a,b,10,0.9,"], "line 2: received is '0.9'"),
        ([COUNTS, "a,b,10,9,loud"], "line 2: the RSSI is 'loud'"),
        ([COUNTS, "a,b,10,9,", "a,,10,9,"], "line 3: dst is empty"),
        (["src,dst,pdr", "a,b,0.9", "b,a,0.8", "a,c,95"], "line 4: pdr is '95'"),
        (["src,dst,pdr", "a,b,1.5"], "line 2: pdr is '1.5'"),
        (["src,dst,pdr", "a,b,-0.1"], "line 2: pdr is '-0.1'"),
        (["src,dst,pdr", "a,b,101%"], "line 2: pdr is '101%'"),
        (["src,dst,pdr %", "a,b,0.9"], "in percent, but no value is above 1"),
        (["src,dst,sent", "a,b,1"], "line 1: there is no column received"),
        (["src,dst,pdr,PDR", "a,b,1,1"], "line 1: columns 3 .* and 4 .* mean the same"),
        (["src,dst,pdr,channel", "a,b,1,25-11"], "line 2: the channel is '25-11'"),
        (["a,b,1", "b,a,1"], "no row names the columns"),
        (["distance,rssi", "-4,-60"], "line 2: the distance"),
        (["distance,rssi", "4,60"], "no row has both a distance and an RSSI"),
        (["# relayplan-links 2", COUNTS], "version 2, from a newer relayplan"),
        (['{"tx_count": 0}', "src,dst,pdr"], "line 1: tx_count is 0"),
    ],
)
def test_bad_files_are_refused_with_their_cause(read, lines, message):
    with pytest.raises(InputError, match=rf"links\.csv.*{message}"):
        read(*lines)


def test_what_is_left_out_is_said(read):
    measured = read(COUNTS, "a,a,9,9,-9", "a,b,50,,", "b,a,50,50,0", "b,c,50,50,127", "c,b,50,0,-128")
    assert summed(measured) == {
        ("a", "b"): (None, None),
        ("b", "a"): (1, None),
        ("b", "c"): (1, None),
        ("c", "b"): (0, None),
    }
    starts = ["line 2: a link from a node to itself", "line 3: neither", "line 4 and 1 more: an RSSI of 0"]
    assert all(
        note.startswith(f"warning: {start}") for note, start in zip(measured.notes, starts, strict=True)
    )


@pytest.mark.parametrize(
    "lines",
    [
        ["RSSI;Distance", "-61;5", ";", "-86;1000"],
        ["Distance (km),Signal strength (dBm)", "0.005,-61", "1,-86", "0,-20"],
        ["dist,rssi", "5,-61dBm", "1 km,-86dBm"],
        ["5 -61", "1000 -86"],
        ["-61,5", "-86,1000"],
    ],
)
def test_spellings_of_a_distance_log(read, lines):
    measured = read(*lines)
    assert measured.kind == "log"
    assert {m: tally.rssi_dbm for m, tally in measured.by_distance_m.items()} == {5: -61, 1000: -86}


def test_damaged_files_are_read_or_refused(tmp_path):
    plan, path, chance = ring_plan(ids=["gw", "s1", "s2", "=R1"]), tmp_path / "links.csv", random.Random(1)
    good = (FIXTURES / "links-v1.csv").read_bytes()
    trace = b'{"tx_count": 100}\n' + good.replace(b"sent,received", b"tx_count,x").replace(b"survey", b"pdr")
    bits = [b"", b",", b"\n", b'"', b"0", b"-", b"%", b"1e308", b"9" * 30, b"nan", b"\xff", b"gw", b"."]
    refused = 0
    for _ in range(300):
        data = bytearray(chance.choice([good, trace.replace(b",2,", b",0.5,")]))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choice(bits)
        path.write_bytes(data)
        try:
            assert not validate(plan, read_links(path)).holds
        except InputError as error:
            assert error.path == path
            refused += 1
    assert 30 < refused < 270


def test_memory_follows_the_links_and_gzip_changes_nothing(tmp_path):
    plan, path, peaks = disc_plan(scattered_nodes(6, 30, 1), 20), tmp_path / "trace.k7", []
    for rows in (40_000, 120_000):  # both past the buffers that reading takes
        write_trace(path, plan, Radio(), rows)
        tracemalloc.start()
        measured = read_links(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 8 * 80_000  # less than one number a row
    path.write_bytes(gzip.compress(path.read_bytes(), 1))
    assert read_links(path).links == measured.links


@pytest.mark.parametrize(
    "lines",
    [
        ["src,dst,received,lost", "a,b,1170,30"],
        ["src;dst;sent;received", "a;b;1.200;1.170"],
        ["from,to,packet loss (%)", "a,b,2.5"],
        ["Von;Nach;Gesendet;Empfangen", "a;b;40;39"],
        ["src;dst;sent;received", "a,b,40,39"],
        ["src,dst,loss %,channel", "a,b,2.5,-1"],
        ['[["src", "dst", "pdr"], ["a", "b", 0.975]]'],
        ['{"src": "a", "dst": "b", "pdr": 0.95}', '{"src": "a", "dst": "b", "pdr": 1}'],
        [
            "{",
            '"nodes": [{"id": "a"}],',
            '"links": [{"source": "a", "target": "b", "stats": {"pdr": 0.975}}]}',
        ],
    ],
)
def test_other_ways_to_count(read, lines):
    assert summed(read(*lines)) == {("a", "b"): (0.975, None)}


def test_the_units_of_a_log_are_used_or_refused(read):
    assert list(read("distance,unit,rssi", "1,km,-90", "100,ft,-70").by_distance_m) == [1000, 30.48]
    for header, message in [
        ("distance (paces),rssi", "known unit"),
        ("distance,rssi (mW)", "not in dBm"),
        ("distance,from,rx snr", "an SNR"),
    ]:
        with pytest.raises(InputError, match=message):
            read(header, ",".join("5" * len(header.split(","))))


def test_a_range_test_keeps_only_what_was_heard_directly(read):
    measured = read(
        "Units: ft", "from,distance,hop limit,rx rssi", "7,100,3,-80", "7,900,2,-50", "8,1000,1,-99"
    )
    assert list(measured.by_distance_m) == [30.48, 304.8]
    assert "line 4: a packet that another node had relayed" in measured.notes[0]


def test_a_last_row_that_names_a_link_is_no_footer(read):
    assert [len(read("src,dst,pdr", "a,b,1", last).links) for last in ("Sum,b,1", "Sum,,1")] == [2, 1]


def test_ids_match_in_either_unicode_form(read):
    plan, decomposed = ring_plan(ids=["Süd", "b", "c"]), "Su\u0308d"
    result = validate(plan, read(COUNTS, f"{decomposed},b,50,50,", "Süd,b,50,40,"))
    assert [(x.src, x.received, x.sent) for x in result.links if x.sent] == [("Süd", 90, 100)]
    assert (result.unknown_nodes, plan.node(decomposed).id) == ((), "Süd")


def test_the_number_of_ids_is_limited(read, monkeypatch):
    monkeypatch.setattr("planner.inputs.links.reading.MAX_IDS", 10)
    with pytest.raises(InputError, match=r"line 7: .*limit of 10 different ids"):
        read("src,dst,pdr", *(f"a{n},b{n},1" for n in range(20)))
