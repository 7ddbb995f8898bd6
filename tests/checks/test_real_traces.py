import csv
from collections import Counter

import pytest

from benchmarks.grenoble import k7
from benchmarks.holdout import holdout
from benchmarks.surveys import disc_plan
from planner.checks.measured import fit_log, validate
from planner.inputs.links.reading import read_links
from planner.inputs.sites import read_site
from planner.model import Node
from tests.support import reference


def rounded(fit):
    return fit.points, round(fit.exponent, 2), round(fit.rssi_1m_dbm, 1), round(fit.sigma_db, 1)


@pytest.fixture(scope="module")
def plan():
    return disc_plan(read_site(reference("traces/grenoble-positions-derived.csv")).nodes, 10)


@pytest.fixture(scope="module")
def trace():
    return read_links(reference("traces/grenoble.k7"))


def test_grenoble_fits_match_the_published_ones(plan, trace):
    result = validate(plan, trace)
    assert rounded(result.fit) == (25_004, 3.17, -54.3, 7.4)
    assert rounded(result.laws.per_link) == (348, 3.09, -55.6, 6.6)
    assert result.unknown_nodes == ("dd-b3-76",)


@pytest.mark.parametrize("channels", [[26], [11, 22], range(11, 27)])
def test_grenoble_statuses_match_a_plain_count(plan, trace, channels):
    received = Counter()
    for row in csv.DictReader(reference("traces/grenoble.k7").read_text().splitlines()[1:]):
        if int(row["channel"]) in channels:
            received[row["src"], row["dst"]] += round(100 * float(row["pdr"]))
    result = validate(plan, trace, channels=channels)
    assert len(result.links + result.others) == 43 * 42
    for link in result.links + result.others:
        assert (link.sent, link.received) == (600 * len(channels), received[link.src, link.dst])
        assert link.status == ("pass" if 10 * link.received >= 9 * link.sent else "fail")


def test_both_layouts_of_one_experiment_agree():
    newer = read_links(reference("traces/grenoble-new-layout.k7.gz"))
    assert (newer.rows, len(newer.nodes), newer.notes) == (21_366, 44, ())
    first_rounds = [
        row
        for row in csv.DictReader(reference("traces/grenoble.k7").read_text().splitlines()[1:])
        if int(row["transaction_id"]) < 3 and row["channel"] == "26"
    ]
    received = Counter()
    for row in first_rounds:
        received[row["src"], row["dst"]] += float(row["pdr"]) / 3
    anywhere = disc_plan([Node(node_id, (place, 0)) for place, node_id in enumerate(newer.nodes)], 1000)
    links = validate(anywhere, newer).links
    assert sorted(link.pdr for link in links if link.pdr) == pytest.approx(sorted(received.values()))
    assert all(link.status != "not-measured" for link in links)


def test_lora_fits_match_the_published_ones():
    laws = fit_log(read_links(reference("traces/lora-range.csv")))
    assert rounded(laws.per_row) == (17_479, 2.25, -36.8, 4.8)
    assert rounded(laws.per_link) == (845, 1.99, -53.1, 7.0)


def test_half_of_grenoble_gives_true_probabilities_for_the_other_half():
    outcomes = holdout(k7(reference("traces")), splits=6)
    assert outcomes.pop("environment, with the datasheet's floor")[0] < 0.9
    for passed, kept in outcomes.values():
        assert passed >= 0.95
        assert kept >= 0.2
