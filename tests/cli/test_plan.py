import csv
import json
import os
import re
import signal
import subprocess
import sys

import pytest

import planner
from planner import write_plan
from tests import oracle
from tests.planning import scattered
from tests.support import relayplan, ring_plan

SITE = "id,x,y,range\na,0,0,100\nb,150,0,100\nc,75,130,120\n"


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.csv").write_text(SITE)
    return tmp_path


def test_depth_is_reported_and_limited(here):
    (here / "site.csv").write_text("id,x,y,role\ng,0,0,gateway\na,80,0,\nb,80,80,\nc,0,80,\n")
    plan = ("plan", "site.csv", "--range", "100", "-o", "plan.json")
    done = relayplan(*plan, "--max-hops-after-failure", "2")
    assert "depth: at most 2 hops to a gateway, and 2 after the worst single failure" in done.stdout
    assert "any one failure leaves at most 2 hops" in relayplan("verify", "plan.json").stdout
    summary = json.loads(relayplan("repair", "plan.json", "--dead", "b", "-o", "new.json", "--json").stdout)
    verdict = planner.verify(planner.read_plan(here / "new.json"))
    assert 1 <= summary["hops"] == verdict.hops <= verdict.hops_after_failure == summary["hops_after_failure"]


def test_plan_verify_and_paths(here):
    done = relayplan("plan", "site.csv", "-o", "plan.json")
    assert "2 relays added to 3 sensors (optimal)" in done.stdout
    assert "relays are like the site's longest-reaching node (120 m)" in done.stdout
    assert "3 nodes; columns" in done.stderr
    stored = json.loads((here / "plan.json").read_text())
    oracle.check(stored)
    assert stored["requirement"] == {
        "k": 2,
        "links": "two-way",
        "tolerance": "full",
        "margin": 0.1,
        "min_separation_m": 6,
    }
    assert [node["id"] for node in stored["nodes"]] == ["a", "b", "c", "R1", "R2"]
    assert relayplan("verify", "plan.json").stdout.startswith("holds")
    assert sorted(relayplan("paths", "plan.json", "a", "b").stdout.splitlines()) == [
        "a -> R1 -> b",
        "a -> R2 -> b",
    ]
    assert "still connected" in relayplan("verify", "plan.json", "--without", "R1").stdout
    verdict = json.loads(relayplan("verify", "plan.json", "--without", "R1, R2", "--json", status=1).stdout)
    assert (verdict["holds"], len(verdict["cut_off"])) == (False, 2)


def test_every_option_reaches_the_plan(here):
    options = "-k 3 --links one-way --tolerance partial --margin 0.2 --min-separation 9 --relay-range 140"
    options += " --table-size 7 --channel 15 --tx-power -3 --pan 0xBEEF --filter-frames --network farm"
    options += " --seed 4 --time-limit 0.1 --json"
    summary = json.loads(relayplan("plan", "site.csv", "-o", "new/plan.json", *options.split()).stdout)
    plan = planner.read_plan("new/plan.json")
    assert plan.requirement == planner.Requirement(3, "one-way", "partial", 0.2, 9)
    assert (plan.relay.range_m, plan.relay.table_size, plan.relay.tx_power_dbm) == (140, 7, -3)
    assert (plan.network.channel, plan.network.pan_id, plan.network.filter_frames) == (15, 0xBEEF, True)
    assert summary["added"] == [relay.id for relay in plan.added_relays]


def test_verify_names_a_pair_and_the_nodes_that_part_them(here):
    write_plan(ring_plan(4, requirement=planner.Requirement(k=3)), "plan.json")
    said = relayplan("verify", "plan.json", status=1).stdout
    assert "has no route to" in said
    assert "loss of 's1' and 'R1'" in said or "loss of 'gw' and 's2'" in said
    assert "only 2 disjoint paths of 3" in relayplan("paths", "plan.json", "gw", "s2", status=1).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,range\na,0,9\n", "line 1"),
        (SITE + "d,east,0,9\n", "line 5"),
        (SITE + "d,NaN,0,9\n", "line 5"),
        (SITE + "d,1,1,0\n", "line 5"),
        (SITE + "a,1,1,9\n", "line 5"),
    ],
)
def test_a_bad_site_names_its_line_and_harms_nothing(here, text, message):
    (here / "site.csv").write_text(text)
    (here / "plan.json").write_text("old")
    assert f"error: site.csv, {message}" in relayplan("plan", "site.csv", "-o", "plan.json", status=2).stderr
    assert (here / "plan.json").read_text() == "old"


@pytest.mark.parametrize("output", ["site.csv", ".", "site.csv/plan.json"])
def test_a_bad_output_path_is_refused(here, output):
    relayplan("plan", "site.csv", "-o", output, status=2)
    assert (here / "site.csv").read_text() == SITE


def test_no_plan_exits_with_1(here):
    done = relayplan("plan", "site.csv", "-o", "plan.json", "--min-separation", 500, status=1)
    assert "minimum separation" in done.stderr
    assert not (here / "plan.json").exists()


def test_a_corrected_site_stays_in_its_network_and_another_site_does_not(here):
    def network_of(text):
        (here / "site.csv").write_text(text)
        relayplan("plan", "site.csv", "-o", "plan.json")
        return planner.read_plan("plan.json").network

    first = network_of(SITE)
    assert network_of(SITE + "d,80,120,100\n") == first
    assert network_of(SITE.replace(",0,", ",5,")).id != first.id


def test_ctrl_c_writes_the_best_plan_so_far(here):
    rows = [f"{n.id},{n.position[0]},{n.position[1]},{n.range_m}\n" for n in scattered(0, 40, 4000).nodes]
    (here / "site.csv").write_text("id,x,y,range\n" + "".join(rows))
    command = [sys.executable, "-m", "planner", "plan", "site.csv", "-o", "plan.json", "--time-limit", "500"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as running:
        assert any(line.startswith("searching") for line in running.stderr)
        running.send_signal(signal.SIGINT)
        assert "interrupted" in running.stderr.read()
    assert running.returncode == 0
    oracle.check(json.loads((here / "plan.json").read_text()))


def test_ids_stay_text_on_any_terminal(here):
    write_plan(ring_plan(ids=["[red]a", "\x1b[2Jb", "日本", "d,e"]), "plan.json")
    said = relayplan(
        "paths", "plan.json", "[red]a", "日本", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    ).stdout
    assert said.splitlines()[0] == r"[red]a -> \x1b[2Jb -> \u65e5\u672c"
    assert "holds without d,e" in relayplan("verify", "plan.json", "--without", "d,e").stdout


def test_repair_lists_what_to_mount_and_push(here):
    write_plan(ring_plan(), "plan.json")
    rows = [f"{a},{b},100,{0 if (a, b) == ('s2', 's3') else 100}\n" for a, b in ring_plan().table_links()]
    (here / "links.csv").write_text("src,dst,sent,received\n" + "".join(rows))
    said = relayplan("repair", "plan.json", "links.csv", "-o", "new.json").stdout
    assert "dropped 1 failed link: s2 -> s3" in said
    assert re.search(r"push 3 motes in this order to restore the guarantee: R2, s[23], s[23]", said)
    relayplan("verify", "new.json")
    assert json.loads(relayplan("repair", "plan.json", "--dead", "s1", "-o", "new.json", "--json").stdout)[
        "dead"
    ] == ["s1"]
    relayplan("repair", "plan.json", "-o", "new.json", status=2)
    relayplan("repair", "plan.json", "links.csv", "-o", "links.csv", status=2)


def test_sweep_gives_a_table_and_a_plot(here):
    done = relayplan(
        "sweep",
        "site.csv",
        "-k",
        "1,2",
        "--relay-range",
        60,
        "--relay-range",
        120,
        "-o",
        "out",
        "--json",
        "--jobs",
        2,
    )
    relays = {(row["k"], row["relay_range_m"]): row["relays"] for row in json.loads(done.stdout)}
    assert relays[1, 60] > relays[1, 120] == 1
    assert relays[2, 60] > relays[2, 120] == 2
    assert len((here / "out" / "sweep.csv").read_text().splitlines()) == 5
    assert (here / "out" / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "no plan"
        in relayplan(
            "sweep", "site.csv", "-k", "1,3", "--relay-range", 120, "--table-size", 2, "--jobs", 1
        ).stdout
    )


@pytest.mark.parametrize(
    "words", ["", "site.csv --paper", "site.csv -k two", "site.csv -k 0", "--paper --margin 0.2"]
)
def test_sweep_refuses_bad_usage(here, words):
    assert "error:" in relayplan("sweep", *words.split(), status=2).stderr


@pytest.mark.parametrize(("name", "content"), [("other.csv", SITE), ("site.json", '[{"x": 1, "y": 2}]')])
def test_a_file_of_another_kind_at_the_output_is_kept(here, name, content):
    (here / name).write_text(content)
    (here / f"{name}.bak").write_text("older")
    assert f"now in {name}.bak2" in relayplan("plan", "site.csv", "-o", name).stderr
    assert [(here / f"{name}.bak{number}").read_text() for number in ("", 2)] == ["older", content]


def test_a_sensor_is_added_to_a_mounted_network(here):
    relayplan("plan", "site.csv", "-o", "plan.json")
    relayplan("plan", "site.csv", "-o", "plan.json", "--seed", 1)
    assert not list(here.glob("*.bak"))  # nobody has acted on it yet
    first = planner.read_plan("plan.json")
    (here / f"inventory-{first.network.id:08x}.json").touch()
    planner.export(first, "out", ["csv"])

    (here / "site.csv").write_text(SITE + "d,-200,0,100\n")
    assert "`relayplan update PLAN SITE`" in relayplan("plan", "site.csv", "-o", "plan.json").stderr
    assert planner.read_plan("plan.json.bak") == first

    (here / "plan.json.bak").replace("plan.json")
    with (here / "out" / "csv" / "nodes.csv").open() as file:
        rows = list(csv.DictReader(file))
    with (here / "grown.csv").open("w") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows([*rows, {"id": "d", "x": -200, "y": 0, "range_m": 100}])
    relayplan("plan", "grown.csv", "-o", "plan.json")
    grown = planner.read_plan("plan.json")
    assert grown.network == first.network
    assert [(n.id, n.position, n.address) for n in grown.nodes[:5]] == [
        (n.id, n.position, n.address) for n in first.nodes
    ]


def test_doubtful_ranges_get_a_warning(here):
    said = relayplan(
        "plan", "site.csv", "-o", "plan.json", "--range", 9, "--relay-range", 1, "--time-limit", 0
    ).stderr
    assert "--range changes nothing" in said
    assert "in metres, not km" in said
