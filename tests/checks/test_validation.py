import random
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

from benchmarks.surveys import disc_plan, scattered_nodes
from planner.checks.measured import packets_needed, validate
from planner.model import InputError, Requirement
from tests.support import ring_plan

COUNTS = "src,dst,sent,received"


def survey(plan, **changed):
    """Rows in which every table link is perfect, but for those named src_dst."""
    received = dict.fromkeys(plan.table_links(), 100) | {tuple(k.split("_")): n for k, n in changed.items()}
    return [COUNTS, *(f"{a},{b},100,{count}" for (a, b), count in received.items() if count is not None)]


@pytest.mark.parametrize(
    ("min_pdr", "status", "cases"),
    [
        (0.9, "pass", "20/20 19/20 18/20 50/50 95/100 90/100 63/70"),
        (0.9, "fail", "89/100 50/100 0/20 17/20 0/4 3/10 8999/10000"),
        (0.9, "not-measured", "0/0 1/1 2/2 3/3 5/5 19/19 0/1 0/3 1/2 8/10"),
        (0.99, "pass", "100/100 99/100"),
        (0.99, "not-measured", "50/50 49/50"),
        (0.5, "pass", "10/20"),
        (1, "pass", "100/100"),
        (1, "fail", "9/10"),
    ],
)
def test_statuses_by_count(read, min_pdr, status, cases):
    for case in cases.split():
        received, sent = case.split("/")
        links = validate(ring_plan(), read(COUNTS, f"gw,R1,{sent},{received}"), min_pdr).links
        assert (case, links[0].dst, links[0].status) == (case, "R1", status)


def test_a_bare_ratio_is_taken_at_its_word_unless_a_count_stands_beside_it(read):
    measured = read("src,dst,pdr,sent", *["gw,R1,0.9,"] * 7, "gw,s1,0.89,", "s1,gw,1,2")
    assert [link.status for link in validate(ring_plan(), measured).links[:3]] == [
        "pass",
        "fail",
        "not-measured",
    ]


@pytest.mark.parametrize("min_pdr", [0, -1, 90, float("nan")])
def test_min_pdr_is_a_share(min_pdr):
    with pytest.raises(InputError, match="--min-pdr is a share"):
        packets_needed(min_pdr)


@pytest.mark.parametrize("links", ["two-way", "one-way"])
def test_seeded_surveys_give_exact_statuses_and_the_verdict_of_brute_force(read, links):
    outcomes = {
        "pass": lambda chance: (100, chance.randint(90, 100)),
        "fail": lambda chance: (100, chance.randint(0, 89)),
        "not-measured": lambda chance: chance.choice([(0, 0), (3, 3)]),
    }
    verdicts = set()
    for seed in range(40):
        chance, k = random.Random(seed), 1 + seed % 3
        plan = replace(disc_plan(scattered_nodes(9, 50, seed), 50), requirement=Requirement(k, links))
        truth = {pair: chance.choices(list(outcomes), [8, 1, 1])[0] for pair in plan.table_links()}
        rows = []
        for (src, dst), status in truth.items():
            sent, received = outcomes[status](chance)
            first = received // 2  # split over two surveys
            rows += [f"{src},{dst},{first},{first}", f"{src},{dst},{sent - first},{received - first}"] * (
                sent > 0
            )
        chance.shuffle(rows)
        result = validate(plan, read(COUNTS, *rows))
        assert {(link.src, link.dst): link.status for link in result.links} == truth

        good = [pair for pair in truth if truth[pair] == "pass"]
        graph = nx.DiGraph([pair for pair in good if links == "one-way" or pair[::-1] in good])
        graph.add_nodes_from(plan.index)
        survives = all(
            nx.is_strongly_connected(graph.subgraph(set(graph) - set(dead)))
            for dead in combinations(graph, k - 1)
        )
        assert result.holds == survives == (not result.weak_pairs)
        verdicts.add(survives)
    assert verdicts == {True, False}


def test_findings(read):
    plan = ring_plan()
    assert validate(plan, read(*survey(plan))).holds
    result = validate(plan, read(*survey(plan, s1_s2=20, s1_s3=99, s3_s1=99, gw_s3=10, gw_stray=100)))
    assert not result.holds  # the unused link would mend the ring, but it is in no table
    assert result.single_points_of_failure == ("gw", "s3", "s4", "R1")
    assert [(link.src, link.dst, back.pdr) for link, back in result.one_sided] == [("s2", "s1", 0.2)]
    assert [(link.src, link.dst) for link in result.unused] == [("s1", "s3"), ("s3", "s1")]
    assert [link.status for link in result.others] == ["pass", "pass", "fail"]
    assert result.unknown_nodes == ("stray",)


def test_missing_data_never_passes(read):
    plan = ring_plan()
    assert not validate(plan, read(*survey(plan, s1_s2=None))).holds
    assert not validate(plan, read(COUNTS)).holds
    assert not validate(plan, read("src,dst,rssi", *(f"{a},{b},-50" for a, b in plan.table_links()))).holds


def test_the_hop_limit_is_part_of_the_requirement(read):
    plan = ring_plan(requirement=Requirement(k=1, max_hops=3))
    assert validate(plan, read(*survey(plan))).holds
    result = validate(plan, read(*survey(plan, gw_s1=0)))
    assert (result.holds, result.weak_pairs, result.beyond_hop_limit) == (False, (), ("s1", "s2"))


def test_ids_that_a_spreadsheet_changed_are_named_and_never_guessed(read):
    plan = ring_plan(ids=["007", "1e5", "1-2", "Gw"])
    result = validate(plan, read(COUNTS, "7,1.00E+05,50,50", "2-Jan,gw,50,50"))
    assert {link.status for link in result.links} == {"not-measured"}
    hints = ["but '007' is", "but '1e5' is", "'2-Jan' looks like", "but 'Gw' is", "no id in the file"]
    assert all(hint in note for hint, note in zip(hints, result.notes, strict=True))


def test_a_dead_node_is_named(read):
    plan = ring_plan()
    result = validate(plan, read(*survey(plan, s1_s2=0, s3_s2=0)))
    assert result.silent_nodes == ("s2",)
