import json
import math
from dataclasses import replace
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from typer.testing import CliRunner

import planner
from planner import Ground, InputError, Mount, Node, Site
from planner.cli.app import app
from planner.config.blob import changed_nodes
from tests.planning import check, each_problem

FLOOR_DBM = -90


def mounted_plan(seed=0, relays=9, **options):
    """Four sensors at the corners of a square, and relays that already stand between them."""
    spots_m = np.random.default_rng(seed).uniform(10, 90, (relays, 2))
    nodes = [
        Node(name, spot_m)
        for name, spot_m in zip("abcd", [(0, 0), (100, 0), (100, 100), (0, 100)], strict=True)
    ]
    nodes += [Node(f"R{n + 1}", tuple(spot_m), role="relay") for n, spot_m in enumerate(spots_m)]
    return planner.plan(Site(tuple(nodes)), range_m=105, **options)


def level_dbm(plan, src, dst):
    """Links end at 90 m."""
    return FLOOR_DBM - 30 * math.log10(math.dist(plan.node(src).position, plan.node(dst).position) / 90)


@pytest.fixture
def surveyed(tmp_path):
    def survey(plan, loss_db=lambda src, dst: 0):
        """`loss_db` weakens a link; None leaves it untried."""
        rows = ["src,dst,sent,received,rssi_dbm"]
        for src, dst in permutations(plan.index, 2):
            if (extra_db := loss_db(src, dst)) is not None:
                dbm = level_dbm(plan, src, dst) - extra_db
                rows.append(
                    f"{src},{dst},100," + (f"{100 if dbm >= FLOOR_DBM else 40},{dbm}" if dbm > -93 else "0,")
                )
        (tmp_path / "links.csv").write_text("\n".join(rows))
        return planner.validate(plan, planner.read_links(tmp_path / "links.csv"))

    return survey


def relays_of(plan):
    return {node.id for node in plan.nodes if node.role == "relay"}


def fewest_by_brute_force(plan, least_dbm):
    graph = nx.Graph(pair for pair in combinations(plan.index, 2) if level_dbm(plan, *pair) >= least_dbm)
    for count in range(len(plan.nodes)):
        for relays in combinations(relays_of(plan), count):
            part = graph.subgraph([*"abcd", *relays])
            if plan.requirement.tolerance == "full":
                if nx.is_biconnected(part):
                    return count
            elif any(block >= set("abcd") for block in nx.biconnected_components(part)):
                return count
    return None


@each_problem
def test_a_trim_keeps_the_fewest_relays_and_its_margin(surveyed, links, tolerance):
    old = mounted_plan(1, links=links, tolerance=tolerance)
    found, counts = surveyed(old), []
    for margin_db in (0, 4):
        new = check(planner.repair(old, found, trim=True, fade_margin_db=margin_db))
        least_dbm = new.evidence.calibration.floor_dbm + margin_db - 0.05
        assert not new.added_relays
        assert min(level_dbm(old, *pair) for pair in new.table_links()) >= least_dbm
        assert len(relays_of(new)) == fewest_by_brute_force(old, least_dbm)
        assert set(new.evidence.removed) == relays_of(old) - relays_of(new)
        assert (surveyed(new).holds, new.odds) == (True, 1)
        assert changed_nodes(new, planner.repair(new, surveyed(new))) == []
        counts.append(len(relays_of(new)))
    assert counts[0] < counts[1] < 9


def test_pinned_relays_stay_and_the_others_retire_and_free_their_mounts(surveyed):
    old = mounted_plan(1)
    old = replace(old, ground=Ground(mounts=tuple(Mount(f"pole-{n.id}", n.position) for n in old.nodes[4:])))
    first, *_ = planner.repair(old, surveyed(old), trim=True).evidence.removed
    new = planner.repair(old, surveyed(old), trim=True, pinned=first)
    assert first in new.index
    again = check(planner.repair(new, dead=relays_of(new)))
    assert {relay.mount for relay in again.added_relays} & {f"pole-{name}" for name in new.evidence.removed}
    assert all(relay.id not in old.index and relay.address > len(old.nodes) for relay in again.added_relays)


def test_a_trim_adds_what_it_must_and_takes_down_a_relay_that_hears_nobody(surveyed):
    old = mounted_plan(1)
    nearest = max(relays_of(old), key=lambda relay: level_dbm(old, "a", relay))
    deaf = min(relays_of(old) - {nearest})
    found = surveyed(old, lambda *pair: 60 * (deaf in pair or ("a" in pair and nearest not in pair)))
    new = check(planner.repair(old, found, trim=True))
    assert len(new.added_relays) == 1
    assert deaf in new.evidence.removed
    assert len(relays_of(new)) < 7
    assert surveyed(new).holds


def test_a_trim_takes_nothing_down_on_the_word_of_unmeasured_links(surveyed):
    old = mounted_plan(1)
    new = check(planner.repair(old, surveyed(old, lambda *pair: None if "a" in pair else 0), trim=True))
    assert not new.added_relays
    assert len(new.node("a").sends_to) >= 2
    with pytest.raises(InputError, match="rests on measured links"):
        planner.repair(old, trim=True)


def test_where_the_margin_cannot_be_kept_the_strongest_links_stay_and_are_named(surveyed):
    old, notes = mounted_plan(1), []
    found = surveyed(old)
    new = check(planner.repair(old, found, trim=True, fade_margin_db=30, note=notes.append))
    assert not new.added_relays
    assert "with less than the fade margin: " in notes[-1]
    assert min(level_dbm(old, *pair) for pair in new.table_links()) > FLOOR_DBM + 3


def test_mistakes_are_named(surveyed):
    old = mounted_plan(1)
    for options, message in [
        ({"pinned": "R1"}, "add --trim"),
        ({"trim": True, "pinned": "R99"}, "no node 'R99'"),
        ({"trim": True, "pinned": "R1", "dead": "R1"}, "both dead and pinned"),
        ({"trim": True, "fade_margin_db": -1}, "fade margin"),
    ]:
        with pytest.raises(InputError, match=message):
            planner.repair(old, surveyed(old), **options)


def test_validate_says_when_a_trim_frees_relays_and_repair_lists_them(surveyed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planner.write_plan(old := mounted_plan(1), "plan.json")
    surveyed(old)

    def run(words):
        return CliRunner().invoke(app, words.split(), catch_exceptions=False).stdout

    freed = json.loads(run("validate plan.json links.csv --json"))["trim_would_free"]
    assert f"would free about {freed} relays" in run("validate plan.json links.csv")
    text = run("repair plan.json links.csv --trim -o new.json")
    removed = planner.read_plan("new.json").evidence.removed
    assert 0 < freed <= len(removed)
    assert f"{len(removed)} relays to take down" in text
    assert all(name in text for name in removed)
    assert "--trim" not in run("validate new.json links.csv")
