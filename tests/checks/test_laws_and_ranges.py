from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.surveys import Radio, disc_plan, scattered_nodes, write_trace
from planner.checks.measured import fit_log, validate
from planner.inputs.links.reading import read_links
from planner.model import RelayKind
from tests.support import ring_plan

RADIO = Radio()


@pytest.fixture
def surveyed(read):
    """Validate a plan in RADIO's world. `gain_db(src, dst)` changes a link; None leaves it untried."""

    def surveyed(plan, gain_db=lambda src, dst: 0, seed=0, rssi=True):
        random, rows = np.random.default_rng(seed), ["src,dst,sent,received,rssi_dbm"]
        for src, dst, rssi_dbm, _ in RADIO.links(plan, seed):
            if (gain := gain_db(src, dst)) is not None:
                received = random.binomial(100, 1 / (1 + np.exp(RADIO.half_dbm - rssi_dbm - gain)))
                rows.append(f"{src},{dst},100,{received},{rssi_dbm + gain if rssi and received else ''}")
        return validate(plan, read(*rows))

    return surveyed


def field(share, seed=0, side_m=110):
    """40 nodes, planned with this share of their true range."""
    return disc_plan(scattered_nodes(40, side_m, seed), share * RADIO.range_m)


def law(fit):
    return fit.exponent, fit.rssi_1m_dbm, fit.sigma_db


def shrunk(result):
    ranges = {**result.ranges, "relay": result.relay_range}
    names = {name for name, each in ranges.items() if (each.supported_range_m or 1e9) < each.range_m}
    assert all(ranges[name].well_supported for name in names)
    return names


def test_with_nothing_lost_every_fit_recovers_the_law(surveyed):
    laws = surveyed(field(1, side_m=14)).laws
    assert laws.lost == 0
    assert "no lost links" in laws.bias
    for fit in (laws.per_row, laws.per_link, laws.corrected):
        assert law(fit) == (approx(3, abs=0.15), approx(-45, abs=1), approx(4, abs=0.3))


@pytest.mark.parametrize("seed", range(4))
def test_the_corrected_fit_recovers_the_law_that_lost_links_hide(surveyed, seed):
    laws = surveyed(field(1, seed), seed=seed).laws
    assert laws.per_row.exponent < 2.7
    assert law(laws.corrected) == (approx(3, abs=0.25), approx(-45, abs=3), approx(4, abs=0.5))
    assert "dB weaker" in laws.bias


def test_a_k7_trace_is_corrected_for_the_links_that_it_omits(tmp_path):
    write_trace(tmp_path / "trace.k7", field(1), RADIO, 1)
    laws = validate(field(1), read_links(tmp_path / "trace.k7")).laws
    assert laws.per_link.exponent < 2.7
    assert law(laws.corrected) == (approx(3, abs=0.25), approx(-45, abs=3), approx(4.1, abs=0.5))


def test_transmit_power_is_taken_out_of_the_saved_law(surveyed):
    plan = field(1)
    powers = {node.id: 3 if place % 3 else -12 for place, node in enumerate(plan.nodes)}
    plan = replace(plan, nodes=tuple(replace(node, tx_power_dbm=powers[node.id]) for node in plan.nodes))
    saved = surveyed(plan, lambda src, dst: powers[src]).laws.environment("site")
    assert (saved.exponent, saved.loss_1m_db) == (approx(3, abs=0.25), approx(45, abs=3))
    assert saved.sigma_db == approx(4, abs=0.5)


def test_a_walk_test_counts_the_distances_at_which_nothing_arrived(read):
    rows = ["10,50,50,-70", "20,50,50,-82", "30,50,48,-84", "40,50,40,-86", "45,50,0,", "50,50,0,"]
    laws = fit_log(read("distance_m,sent,received,rssi_dbm", *rows))
    assert (laws.lost, laws.per_row.points) == (2, 4)
    assert laws.corrected.exponent > laws.per_row.exponent


def test_links_of_one_length_fix_no_law(surveyed):
    plan = ring_plan()
    assert surveyed(plan, lambda *pair: 30 if pair in plan.table_links() else None).fit is None


@pytest.mark.parametrize("rssi", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_many_failures_within_the_planned_range_shrink_it_to_the_truth(surveyed, seed, rssi):
    plan = field(2, seed)
    tables = set(plan.table_links())
    result = surveyed(plan, lambda *pair: 0 if pair in tables else None, seed, rssi)
    assert len(shrunk(result)) == 41
    assert result.relay_range.supported_range_m == approx(RADIO.range_m, rel=0.2)


@pytest.mark.parametrize("rssi", [True, False])
@pytest.mark.parametrize("fault", ["none", "dead link", "dead node"])
def test_short_links_and_single_faults_shrink_nobody_else(surveyed, fault, rssi):
    for seed in range(3):
        plan = field(0.6, seed, side_m=50)
        short = set(disc_plan(plan.nodes, 0.45 * RADIO.range_m).table_links())
        victim = set(min(short))
        dead = {min(victim)} if fault == "dead node" else set()

        def gain_db(*pair, short=short, victim=victim, dead=dead):
            killed = dead & set(pair) or (fault == "dead link" and set(pair) == victim)
            return None if pair not in short else -200 if killed else 0

        assert shrunk(surveyed(plan, gain_db, seed, rssi)) <= dead


def test_small_networks(surveyed):
    plan = ring_plan()
    tables = plan.table_links()
    one_dead = surveyed(plan, lambda *p: None if p not in tables else -99 if set(p) == {"s1", "s2"} else 30)
    assert not shrunk(one_dead)
    all_dead = surveyed(plan, lambda *pair: -99 if pair in tables else None)
    assert len(shrunk(all_dead)) == 7
    assert 5 < all_dead.relay_range.supported_range_m < 50


def test_a_cautious_plan_learns_that_it_could_reach_farther(surveyed):
    supported = surveyed(field(0.5)).relay_range
    assert supported.well_supported
    assert supported.supported_range_m == approx(RADIO.range_m, rel=0.2)


def test_a_weak_sender_shrinks_alone(surveyed):
    result = surveyed(field(0.9, side_m=60), lambda src, dst: -15 * (src == "n3"))
    assert shrunk(result) == {"n3"}
    assert result.ranges["n3"].supported_range_m == approx(RADIO.range_m / 10**0.5, rel=0.4)


def test_each_kind_of_radio_has_its_own_range(surveyed):
    plan = field(0.8)
    boastful = [replace(node, range_m=3 * RADIO.range_m) for node in plan.nodes[:20]]
    plan = replace(plan, nodes=(*boastful, *plan.nodes[20:]), relay=RelayKind(3 * RADIO.range_m))
    result = surveyed(plan)
    assert shrunk(result) == {"relay", *(node.id for node in boastful)}
    assert result.relay_range.supported_range_m == approx(RADIO.range_m, rel=0.25)
