import pytest

from benchmarks.surveys import Radio, disc_plan, scattered_nodes, write_trace
from planner.checks.measured import validate
from planner.inputs.links.reading import read_links
from planner.model import InputError
from tests.support import ring_plan

PLAN = ring_plan(ids=["a", "b", "c", "d"])  # on channel 26
OLD = ['{"site": "x", "tx_count": 100}', "datetime,src,dst,channel,mean_rssi,pdr,transaction_id"]
NEW = ['{"location": "x", "channels": [11, 26]}', "datetime,src,dst,channel,mean_rssi,pdr,tx_count"]


def rows(*cells):
    """Each of `cells` is "src dst channel pdr last", with _ for an empty cell."""
    lines = (each.split() for each in cells)
    return [f"2026-01-01 00:00:00,{a},{b},{c},-70,{p},{last}".replace("_", "") for a, b, c, p, last in lines]


def delivered(measured, **options):
    result = validate(PLAN, measured, **options)
    return {link.src + link.dst: link.pdr for link in result.links + result.others if link.pdr is not None}


def test_no_row_is_never_heard_only_between_nodes_that_took_part(read):
    result = validate(PLAN, read(*OLD, *rows("a b 26 1.0 0", "b c 26 0.9 0")))
    statuses = {link.src + link.dst: link.status for link in result.links}
    assert statuses == {"ab": "pass", "bc": "pass", "ba": "fail", "cb": "fail"} | dict.fromkeys(
        ["cd", "dc", "da", "ad"], "not-measured"
    )
    assert {(x.src + x.dst, x.status, x.sent) for x in result.others} == {
        ("ac", "fail", 100),
        ("ca", "fail", 100),
    }
    assert result.unmeasured_nodes == ("d",)


def test_missing_rounds_and_channels_are_lost_packets(read):
    steady = [f"b a {channel} 1 {number}" for channel in (11, 26) for number in (0, 1)]
    measured = read(*OLD, *rows(*steady, "a b 11 1 0", "a b 11 0.8 1", "a b 26 1 0"))
    assert delivered(measured) == {"ab": 0.5, "ba": 1}
    assert delivered(measured, channels=[11]) == {"ab": 0.9, "ba": 1}
    assert (
        delivered(measured, channels="all") == delivered(measured, channels=[11, 26]) == {"ab": 0.7, "ba": 1}
    )
    with pytest.raises(InputError, match="no rows on channel 12; choose from 11, 26"):
        delivered(measured, channels=[12])


def test_a_round_that_a_sender_missed_altogether_is_no_loss(read):
    measured = read(*OLD, *rows("a b 26 1 0", "b a 26 1 0", "b c 26 1 5000", "c b 26 1 5000"))
    assert delivered(measured)["ab"] == 1


def test_rounds_numbered_for_each_sender(read):
    assert delivered(read(*OLD, *rows("a b 26 1 first", "b a 26 1 second"))) == {"ab": 1, "ba": 1}


def test_other_channels_serve_with_a_warning_if_the_plans_is_absent(read):
    result = validate(PLAN, read(*OLD, *rows("a b 11 1 0")))
    assert result.channels == (11,)
    assert "channel 26, which was not measured" in result.notes[0]


@pytest.mark.parametrize("channels", ["11-26", "[25;26]", "_", "26.0"])
def test_ranges_and_lists_of_channels(read, channels):
    header = [OLD[0], OLD[1].replace("channel", "channels")]
    assert delivered(read(*header, *rows(f"a b {channels} 0.95 0"))) == {"ab": 0.95, "ba": 0}


def test_newer_layout_weighs_rows_by_their_counts(read):
    measured = read(*NEW, *rows("a b 26 1 90", "a b 26 0 10", "b a 26 1 3", "b c _ 0.0 _", "c b 26 1 _"))
    statuses = {link.src + link.dst: (link.status, link.pdr) for link in validate(PLAN, measured).links}
    assert [statuses[pair] for pair in ("ab", "ba", "bc", "cb")] == [
        ("pass", 0.9),
        ("not-measured", 1),
        ("fail", 0),
        ("pass", 1),
    ]


def test_newer_layout_finds_its_rounds_from_the_usual_number_of_rows(read):
    once = ["a b 26 1 _", "b a 26 1 _", "b c 26 1 _", "c b 26 1 _"]
    assert delivered(read(*NEW, *rows(*once * 4, "a c 26 1 _")))["ac"] == 0.25
    assert delivered(read(*NEW, *rows(*once, "b a 26 1 _")))["bc"] == 1


def test_rows_over_all_neighbours_are_left_out(read):
    measured = read(*NEW, *rows("a _ 26 1 _", "a b 26 1 _"))
    assert list(measured.links) == [("a", "b")]
    assert "line 3: a measurement over all neighbours" in measured.notes[0]


def test_first_line_after_a_spreadsheet(read):
    measured = read('"{""site"": ""x""", ""tx_count"": 50},,,,,', OLD[1], *rows("a b 26 1 0"))
    assert {link.sent for link in validate(PLAN, measured).links} == {50, None}


def test_never_heard_pairs_follow_the_nodes_and_not_their_square(tmp_path):
    plan = disc_plan(scattered_nodes(300, 900, 1), 40)
    write_trace(tmp_path / "trace.k7", plan, Radio(), 1)
    result = validate(plan, read_links(tmp_path / "trace.k7"))
    assert 50 * 300 < len(result.others) < 70 * 300


def timed(sizes):
    """Three reports from each of two nodes at the same times, and one from a third."""
    ends = [("a", "b"), ("b", "a")] * 3 + [("a", "c")]
    return [
        f"2026-01-01 00:0{n // 2}:00,{a},{b},26,-70,1,{size}"
        for n, ((a, b), size) in enumerate(zip(ends, sizes, strict=True))
    ]


def test_counts_that_follow_the_traffic_show_neighbour_reports(read):
    measured = read(*NEW, *timed([60, 71, 58, 90, 66, 64, 70]))
    assert delivered(measured)["ac"] == 1
    assert "--missing-rows lost" in measured.notes[0]


def test_a_trace_that_could_be_either_is_asked_about(read):
    with pytest.raises(InputError, match="--missing-rows lost or --missing-rows unmeasured"):
        read(*NEW, *timed([60] * 7))
    stated = read('{"interframe_duration": 10}', NEW[1], *timed([60] * 7))
    assert delivered(stated)["ac"] == pytest.approx(1 / 3)
