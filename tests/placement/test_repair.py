import math
from dataclasses import replace

import pytest

import planner
from planner import Ground, InputError, Mount, NoPlanError
from planner.config.blob import changed_nodes, encode_blobs
from tests.planning import added, check, checked_plan, each_problem, scattered, site_of
from tests.support import ring_plan


@pytest.fixture
def surveyed(tmp_path):
    def survey(plan, failed=(), good=(), works=lambda *_: True):
        """Every table link passes, but for those named."""
        pdr = {pair: 100 * works(*pair) for pair in plan.table_links()}
        pdr |= dict.fromkeys(good, 100) | dict.fromkeys(failed, 10)
        rows = "".join(f"{src},{dst},100,{received}\n" for (src, dst), received in pdr.items())
        (tmp_path / "links.csv").write_text("src,dst,sent,received\n" + rows)
        return planner.validate(plan, planner.read_links(tmp_path / "links.csv"))

    return survey


def mounted(plan):
    return {node.id: (node.position, node.address, node.role) for node in plan.nodes}


@each_problem
def test_a_clean_survey_changes_no_blob(surveyed, links, tolerance):
    old = checked_plan(scattered(0, 40, 1500), links=links, tolerance=tolerance, table_size=6)
    new = check(planner.repair(old, surveyed(old)))
    assert (added(new), changed_nodes(old, new)) == (0, [])
    assert encode_blobs(new) == encode_blobs(old)


def test_a_failed_link_is_bridged_and_only_the_motes_beside_it_change(surveyed):
    old = ring_plan(12)
    new = check(planner.repair(old, surveyed(old, failed=[("s5", "s6")])))
    assert [relay.id for relay in new.added_relays] == ["R2"]
    assert (new.lower_bound, new.node("R2").address) == (1, 13)
    assert mounted(old).items() <= mounted(new).items()
    assert "s6" not in new.node("s5").neighbors
    before, after = encode_blobs(old), encode_blobs(new)
    assert {node_id for node_id in before if before[node_id] != after[node_id]} == {"s5", "s6"}
    assert set(changed_nodes(old, new)) == {"s5", "s6", "R2"}


def test_a_good_link_beyond_the_range_saves_a_relay_and_is_on_record(surveyed):
    old = ring_plan()
    detour = [("s1", "s3"), ("s3", "s1"), ("s2", "s4"), ("s4", "s2")]
    new = check(planner.repair(old, surveyed(old, failed=[("s2", "s3")], good=detour)))
    assert added(new) == 0
    assert "s3" in new.node("s1").sends_to
    assert planner.verify(new)
    assert not planner.verify(replace(new, evidence=old.evidence))


def test_a_second_repair_remembers_the_first(surveyed):
    first = planner.repair(ring_plan(12), surveyed(ring_plan(12), failed=[("s5", "s6")]))
    second = check(planner.repair(first, surveyed(first, failed=[("s2", "s1")])))
    assert "s6" not in second.node("s5").neighbors
    assert encode_blobs(second)["s9"] == encode_blobs(ring_plan(12))["s9"]


@each_problem
def test_dead_nodes_leave_and_their_names_and_addresses_retire(links, tolerance):
    old = checked_plan(scattered(1, 14, 1600), links=links, tolerance=tolerance)
    new = check(planner.repair(old, dead=["R1", "c"]))
    assert added(new) > 0
    assert {"R1", "c"}.isdisjoint(new.index)
    assert all(relay.address > len(old.nodes) for relay in new.added_relays)


def test_many_failures_shorten_the_ranges_that_new_relays_rely_on(surveyed):
    old = checked_plan(scattered(2, 50, 900, ranges_m=(300, 300)))

    def works(src, dst):
        return math.dist(old.node(src).position, old.node(dst).position) < 140

    new = check(planner.repair(old, surveyed(old, works=works)))
    assert 100 < new.relay.range_m < 160
    assert added(new) > 0
    assert all(math.dist(new.node(a).position, new.node(b).position) < 140 for a, b in new.table_links())


def test_a_repair_uses_only_free_mounts():
    site, poles = site_of((0, 0), (150, 0)), tuple(Mount(f"p{y}", (75.0, float(y))) for y in (0, 20, 40))
    old = checked_plan(site, ground=Ground(mounts=poles))
    new = check(planner.repair(old, dead=["R1"]))
    assert new.added_relays[0].mount != old.node("R2").mount
    crowded = replace(old, ground=Ground(mounts=tuple(m for m in poles if m.id == old.node("R2").mount)))
    with pytest.raises(NoPlanError, match="the listed mounts"):
        planner.repair(crowded, dead=["R1"])


def test_unknown_or_all_dead_nodes_are_refused():
    with pytest.raises(InputError, match="no node 'nobody'"):
        planner.repair(ring_plan(), dead=["nobody"])
    with pytest.raises(InputError, match="every node"):
        planner.repair(ring_plan(), dead=ring_plan().index)


def test_another_sites_measurements_are_refused(tmp_path):
    (tmp_path / "links.csv").write_text("src,dst,pdr\nR1,barn,0\nbarn,silo,1\n")
    validation = planner.validate(ring_plan(), planner.read_links(tmp_path / "links.csv"))
    assert "most ids in the file" in validation.notes[-1]
    with pytest.raises(InputError, match="another site"):
        planner.repair(ring_plan(), validation)


def test_a_hop_limit_needs_a_living_gateway():
    with pytest.raises(NoPlanError, match="every gateway is dead"):
        planner.repair(ring_plan(requirement=planner.Requirement(max_hops=3)), dead=["gw"])
