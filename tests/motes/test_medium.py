import math
import statistics
from dataclasses import replace

import pytest

from planner.model import Environment, Evidence, Ground, InputError, MeasuredLink, Shape
from planner.motes.medium import Medium, World, parse_links, world_for
from tests.support import FIXTURES, ring_plan


def links(plan, state, killed=(), **options):
    medium = Medium(plan, world_for(plan, state, **options), killed)
    return {(node.id, link.receiver): link for node in plan.nodes for link in medium.listeners(node.id)}


@pytest.mark.parametrize("scale", [0.1, 1, 100])
def test_delivery_follows_each_senders_range_at_any_scale(tmp_path, scale):
    plan = ring_plan(40)
    nodes = [
        replace(n, position=tuple(scale * x for x in n.position), range_m=scale * (60 + 40 * (i % 4)))
        for i, n in enumerate(plan.nodes)
    ]
    found = links(replace(plan, nodes=tuple(nodes)), tmp_path)
    for src in nodes:
        for dst in (node for node in nodes if node is not src):
            ranges = math.dist(src.position, dst.position) / src.range_m
            pdr = found[src.id, dst.id].pdr if (src.id, dst.id) in found else 0
            assert pdr == 1 if ranges <= 1 else pdr < 0.5 if ranges > 1.4 else 0 < pdr < 1
            assert ranges < 1.9 or pdr == 0


def test_obstacles_block_and_measurements_and_kills_overrule(tmp_path):
    plan = ring_plan(ground=Ground(obstacles=(Shape("line", (((30, 10), (60, 40)),)),)))
    assert {("gw", "s1"), ("s1", "gw")}.isdisjoint(links(plan, tmp_path))
    measured = (
        MeasuredLink("gw", "s1", True, 0.95, -80),
        MeasuredLink("s1", "s2", False, 0.4),
        MeasuredLink("s2", "s3", True, 1),
    )
    found = links(replace(plan, evidence=Evidence(measured)), tmp_path, {("s2", "s3")})
    assert (found["gw", "s1"].pdr, found["gw", "s1"].rssi_dbm, found["s1", "s2"].pdr) == (1, -80, 0.4)
    assert ("s2", "s3") not in found
    assert found["s3", "s2"].pdr == 1


def test_an_environment_gives_its_law_and_its_shadowing(tmp_path):
    plan = ring_plan(30)
    found = links(plan, tmp_path, environment=Environment("test", 20, 2, 3))
    errors = [
        link.rssi_dbm + 20 + 20 * math.log10(math.dist(plan.node(a).position, plan.node(b).position))
        for (a, b), link in found.items()
    ]
    assert statistics.mean(errors) == pytest.approx(0, abs=1.2)  # 30 nodes' own draws leave 0.4 dB
    assert statistics.stdev(errors) == pytest.approx(3, abs=0.4)
    assert found["gw", "s1"].rssi_dbm == found["s1", "gw"].rssi_dbm


def test_a_repaired_plan_keeps_the_world_and_a_new_plan_does_not(tmp_path):
    plan = ring_plan()
    before = links(plan, tmp_path, seed=4, shadowing_db=5)
    assert before != links(plan, tmp_path, seed=5, shadowing_db=5)
    world_for(plan, tmp_path, seed=4, shadowing_db=5).save(tmp_path)
    shrunk = replace(plan, nodes=tuple(replace(node, range_m=30.0) for node in reversed(plan.nodes)))
    assert links(replace(shrunk, algorithm="repair"), tmp_path) == before
    assert ("gw", "s2") not in links(shrunk, tmp_path)


def test_a_version_1_world_opens_and_a_newer_one_is_refused(tmp_path):
    text, plan = (FIXTURES / "medium-v1.json").read_text(), ring_plan(3, algorithm="repair")
    (tmp_path / "medium.json").write_text(text)
    ranges_m = {"gw": 90, "s1": 60, "R1": 80}
    assert world_for(plan, tmp_path) == World(seed=7, shadowing_db=2, relay_range_m=80, ranges_m=ranges_m)
    (tmp_path / "medium.json").write_text(text.replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="newer relayplan"):
        world_for(plan, tmp_path)


def test_links_are_named_by_their_ends():
    plan = ring_plan(ids=["a,b", "c", "d"])
    assert parse_links(plan, ["a,b,c", "c > d"]) == {("a,b", "c"), ("c", "a,b"), ("c", "d")}
    for wrong in ("c", "c,e"):
        with pytest.raises(InputError):
            parse_links(plan, [wrong])


def test_links_stop_passing_at_an_environments_floor(tmp_path):
    for floor_dbm, passes in ((-74.1, True), (-73.9, False)):  # 50 m away, frames arrive at -73.98 dBm
        found = links(ring_plan(), tmp_path, environment=Environment("test", 40, 2, 0, floor_dbm))
        assert (found["gw", "s1"].pdr >= 0.9) == passes
