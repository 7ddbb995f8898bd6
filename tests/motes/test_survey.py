"""Surveys and walks on sanitized motes. In the ring, each node hears its neighbours well."""

import csv
import json
from dataclasses import replace

import pytest

from planner import validate
from planner.inputs.links.reading import read_links
from planner.model import InputError, write_plan
from planner.motes import counters
from planner.motes.channel import Reception
from planner.motes.medium import Medium, world_for
from planner.motes.ports import Port
from planner.motes.survey.appending import LINKS_COLUMNS, GrowingFile, growing
from planner.motes.survey.collect import Collector
from planner.motes.survey.ledger import Ledger
from planner.motes.survey.schedule import Beacons
from tests.motes.support import PATIENT, cable, connect, dropped, push, relayplan
from tests.support import ring_plan


@pytest.fixture
def site(motes, tmp_path):
    """Runs and configures a plan's nodes, and returns their URLs by id."""

    def start(plan, killed=(), dead=(), **options):
        nodes = [node for node in plan.nodes if node.id not in dead]
        options.setdefault("listeners", Medium(plan, world_for(plan, tmp_path), killed).listeners)
        urls = motes(*nodes, **options)
        push(plan, urls)
        return {node.id: url for node, url in zip(nodes, urls, strict=True)}

    return start


@pytest.fixture
def links(tmp_path):
    return tmp_path / "links.csv"


def survey(plan, urls, links, mode="auto", tell=lambda _: None, interval_s=None, pool=False):
    with growing(links, LINKS_COLUMNS) as file:
        collector = Collector(Ledger(plan, file, pool), PATIENT, tell, Beacons(100, interval_s))
        collector.run([Port(url) for url in urls], mode)
    return collector


def totals(links):
    found = read_links(links).links
    return {pair: (t.sent, round(t.received)) for pair, tallies in found.items() for t in tallies.values()}


def ports(urls):
    return [word for url in urls for word in ("--port", url)]


def test_counts_are_exact_also_outside_the_table_of_a_filtering_mote(site, links):
    plan = ring_plan(ids=["gw", "=s1", 's,"2"', "#3", "s4", "R1"])
    plan = replace(plan, network=replace(plan.network, filter_frames=True))
    urls = site(plan, killed={("gw", "=s1")}, faults={"echo": 1, "log": 0.02})
    assert survey(plan, urls.values(), links).ledger.to_collect == []
    assert {sent for sent, _ in totals(links).values()} == {100}
    result = validate(plan, read_links(links))
    assert [(k.src, k.dst, k.received) for k in result.links if k.received != 100] == [("gw", "=s1", 0)]
    assert len(result.others) == 18
    assert all((10 < k.received < 70) if k.distance_m < 90 else k.received < 20 for k in result.others)
    assert result.links[-1].rssi_dbm == -86


def test_the_same_seed_gives_the_same_losses_and_surveys_add_up_if_asked(site, plan, links):
    def listeners(sender):
        return [Reception(other, 0.7, -80) for other in plan.node(sender).sends_to]

    urls = site(plan, listeners=listeners).values()
    survey(plan, urls, links)
    first = totals(links)
    assert sum(first[pair][1] for pair in plan.table_links()) / 12 == pytest.approx(70, abs=5)
    assert survey(plan, list(urls)[::-1], links).started
    assert totals(links) == first
    survey(plan, urls, links, pool=True)
    assert totals(links) == {pair: (2 * sent, 2 * received) for pair, (sent, received) in first.items()}


@pytest.mark.parametrize("header", ["", "received;from;note;to;sent\n5;a;mine;b;9"])
def test_one_port_after_another_collects_one_survey_once(site, links, header):
    plan = ring_plan(12)
    urls = site(plan, killed={("s2", "s1"), ("s1", "s2")})
    links.write_text(header)
    first = survey(plan, [urls["gw"]], links)
    assert {"gw", "s1", "R1"} <= first.ledger.reports.keys() < {"gw", "s1", "R1", "s2", "s10", "s3", "s9"}
    before = links.read_bytes()
    assert not survey(plan, [urls["gw"]], links).started
    assert links.read_bytes() == before
    for stop in ("s3", "s6", "s9"):
        last = survey(plan, [urls[stop]], links)
        assert not last.started
    assert last.ledger.to_collect == []
    assert not survey(plan, urls.values(), links, "collect").ledger.added
    assert links.read_text().startswith(header)
    found = totals(links)
    assert {found[pair] for pair in plan.table_links() if set(pair) != {"s1", "s2"}} == {(100, 100)}
    assert found["s2", "s1"] == found["s1", "s2"] == (100, 0)


def test_the_file_alone_keeps_a_survey_from_counting_twice(site, plan, links):
    urls = site(plan).values()
    survey(plan, urls, links)
    before = links.read_bytes()
    (links.parent / ".links.csv.survey").write_text("{")
    assert survey(plan, urls, links, "collect").ledger.to_collect == []
    assert links.read_bytes() == before


def test_a_survey_ends_though_each_stop_resets_its_mote(site, links):
    plan = ring_plan(8)
    urls, left = site(plan), list(plan.index)
    while left:
        with connect(urls[left[0]]) as mote:
            mote.restart()
        before, left = left, survey(plan, [urls[left[0]]], links).ledger.to_collect
        assert len(left) < len(before)
    assert validate(plan, read_links(links)).holds


def test_a_mote_that_is_reset_while_the_survey_runs_waits_for_the_others(site, plan, links):
    urls = site(plan)
    with pytest.raises(KeyboardInterrupt):
        survey(plan, [urls["gw"]], links, tell=interrupt, interval_s=2)
    with connect(urls["gw"]) as mote:
        while not counters.read_summary(mote, plan.node("s1").address).schedule.sent:
            counters.pause(mote, 10)
        mote.restart()
    second = survey(plan, [urls["gw"]], links)
    assert (second.started, "s1" in second.ledger.reports) == (False, True)


def interrupt(line):
    if line.startswith("survey started"):
        raise KeyboardInterrupt


def test_an_interrupted_survey_runs_on_and_is_collected_later(site, plan, links):
    urls = site(plan).values()
    with pytest.raises(KeyboardInterrupt):
        survey(plan, urls, links, tell=interrupt)
    assert not survey(plan, urls, links).started
    assert {totals(links)[pair] for pair in plan.table_links()} == {(100, 100)}


@pytest.mark.parametrize("restart_at_round", [60, 0])
def test_a_restart_blames_no_link(site, plan, links, restart_at_round):
    urls = site(plan)
    with pytest.raises(KeyboardInterrupt):
        # So slow that the survey cannot run out in real time before the restart.
        survey(plan, [urls["gw"]], links, tell=interrupt, interval_s=20)
    with connect(urls["s1"]) as mote:
        while (
            counters.read_summary(mote).schedule.round > restart_at_round
            or not counters.read_summary(mote).whole
        ):
            counters.pause(mote, 1)
        mote.restart()
    collector = survey(plan, [url for node_id, url in urls.items() if node_id != "s1"], links)
    assert collector.ledger.to_collect == list(collector.missed) == ["s1"]
    found = totals(links)
    assert {found[pair] for pair in plan.table_links() if pair in found} == {(100, 100)}
    assert ("gw", "s1") not in found
    assert (("s1", "gw") in found) == (restart_at_round == 0)
    assert survey(plan, urls.values(), links).started
    assert validate(plan, read_links(links)).holds


def test_a_cable_pulled_midway_costs_only_that_port(site, plan, links, time_out_when):
    time_out_when(dropped)
    urls = site(plan)
    with cable(urls["s2"], lambda line, _: None if b":P:AAA:" in line else line) as urls["s2"]:
        collector = survey(plan, urls.values(), links)
    assert list(collector.failures) == [urls["s2"]]
    assert validate(plan, read_links(links)).holds  # a neighbour collected it


@pytest.mark.parametrize("header", ["", "src,dst,sent,received\n"])
@pytest.mark.parametrize(
    ("error", "after_writing", "times"),
    [(KeyboardInterrupt(), False, 1), (KeyboardInterrupt(), True, 1), (InputError("disk full"), False, 9)],
)
def test_a_stop_while_rows_are_added_neither_loses_nor_doubles_them(
    site, plan, links, monkeypatch, header, error, after_writing, times
):
    urls, add, errors = site(plan).values(), GrowingFile.add, [error] * times
    links.write_text(header)

    def failing_add(file, rows):
        if not rows or not errors or after_writing:
            add(file, rows)
        if rows and errors:
            raise errors.pop()

    with monkeypatch.context() as patch, pytest.raises(type(error)):
        patch.setattr(GrowingFile, "add", failing_add)
        survey(plan, urls, links)
    if not after_writing:
        assert not survey(plan, urls, links).started
    survey(plan, urls, links, "collect")
    assert {totals(links)[pair] for pair in plan.table_links()} == {(100, 100)}


def test_a_mote_left_on_an_older_plan_is_not_taken_for_the_node_that_has_its_address(site, plan, links):
    urls = site(plan)
    renamed = ring_plan(ids=["gw", "new", "s2", "s3", "s4", "R1"])
    push(renamed, [url for node_id, url in urls.items() if node_id != "s1"])
    assert "another node has its address" in survey(renamed, [urls["gw"]], links).missed["new"]
    assert "new" not in read_links(links).nodes
    survey(renamed, [], links)
    assert "new" not in read_links(links).nodes


def test_a_survey_outbids_one_that_a_faster_clock_numbered(site, plan, links):
    urls = site(plan)
    with connect(urls["s1"]) as mote:
        counters.start(mote, counters.Schedule(counters.next_id() + 86_400, 1, 50, 1, counters.Spread.NONE))
    first = survey(plan, [urls["gw"], urls["s3"]], links)
    assert first.missed == {"s1": "it has run a later survey"}
    assert "s1" in survey(plan, [urls["gw"]], links).ledger.reports


def test_a_dead_mote_is_named_and_blames_no_link(site, plan, plan_file, links):
    urls = site(plan, dead={"s2"}).values()
    said = relayplan("survey", plan_file, *ports(urls), "-o", links).stdout
    assert "still to collect: s2\n" in said
    assert "--dead s2" in said
    assert "s2" not in read_links(links).nodes


def test_earlier_rows_do_not_make_a_dead_mote_look_alive(site, plan, links):
    survey(plan, site(plan).values(), links)
    urls = site(plan, dead={"s2"}).values()
    survey(plan, urls, links)
    result = validate(plan, read_links(links))
    assert {(k.src, k.status) for k in result.links if k.status != "pass"} == {("s2", "not-measured")}
    before = links.read_bytes()
    survey(plan, urls, links)
    assert (result.holds, links.read_bytes()) == (False, before)
    survey(plan, site(plan).values(), links)
    assert validate(plan, read_links(links)).holds


def test_blank_and_foreign_motes_are_refused(motes, plan, plan_file, links, tmp_path):
    blank, other = motes(*plan.nodes[:2])
    push(replace(plan, network=replace(plan.network, id=5)), [other])
    done = relayplan("survey", plan_file, *ports([blank, other]), "-o", links, "--json", status=1)
    failed = json.loads(done.stdout)["failed_ports"]
    assert ("blank" in failed[blank], "another network" in failed[other]) == (True, True)
    assert not links.exists()
    relayplan("survey", plan_file, "--port", blank, "-o", plan_file, status=2)
    write_plan(plan, tmp_path / "other.json")
    relayplan("survey", plan_file, "--port", blank, "-o", tmp_path / "other.json", status=2)


@pytest.mark.parametrize("port_count", [1, 2])
def test_a_walk_with_blank_motes_gives_a_log_that_validate_fits(motes, plan, tmp_path, port_count):
    heard = {"gw": [Reception("s1", 1, -50)], "s1": []}
    urls = motes(*plan.nodes[:2], listeners=heard.get)[:port_count]
    log = tmp_path / "walk.csv"
    assert "no other mote" in relayplan("walk", *ports(urls[:1]), "--distance", 5, "-o", log, status=1).stderr
    assert not log.exists()
    for distance_m, pdr, rssi_dbm in [(1, 1, -40), (10, 1, -70), (100, 0.5, -100)]:
        heard["s1"] = [Reception("gw", pdr, rssi_dbm)]
        relayplan("walk", *ports(urls), "-o", log, input=f"far\n{distance_m}\n")
    rows = list(csv.reader(log.read_text().splitlines()))
    assert rows[:2] == [["distance_m", "sent", "received", "rssi_dbm"], ["1", "100", "100", "-40"]]
    assert int(rows[3][2]) == pytest.approx(50, abs=15)
    assert json.loads(relayplan("validate", log, "--json").stdout)["fit"]["exponent"] == pytest.approx(3)
