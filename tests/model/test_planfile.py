import json
import os
from dataclasses import replace

import pytest

import planner
from planner import InputError
from planner.model.files import write_atomic
from planner.model.planfile import format_plan, parse_plan
from tests.sample_plans import changed
from tests.support import FIXTURES, ring_plan, routed_ring_plan


def holds_all(written, stored):
    """A later version may add keys, but may change no value."""
    if isinstance(stored, dict):
        return all(key in written and holds_all(written[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(written) == len(stored) and all(map(holds_all, written, stored))
    return written == stored


def test_spares_and_routes_are_stored_and_name_the_plan():
    plan = routed_ring_plan()
    stored = json.loads(text := format_plan(plan))["nodes"][1]
    assert (stored["neighbors"]["spare"], stored["routes"]) == (["s4"], ["gw", "s2"])
    assert parse_plan(text.encode()) == plan
    assert len({plan.id, changed(plan, "s1", routes=()).id, changed(plan, "s1", spare=()).id}) == 3


def test_a_spare_is_mutual_and_takes_room_but_gives_no_path():
    plan = routed_ring_plan()
    assert planner.verify(plan)
    assert not planner.verify(plan, without=["gw", "s2"])
    assert "table holds 2" in planner.verify(changed(plan, "s1", table_size=2)).problems[0]
    assert "as a spare" in planner.verify(changed(plan, "s1", spare=())).problems[0]


def test_version_1_opens_whole():
    path = FIXTURES / "plan-v1.json"
    plan = planner.read_plan(path)
    assert holds_all(json.loads(format_plan(plan)), json.loads(path.read_text("utf-8")) | {"version": 2})
    assert planner.verify(plan)
    assert all(
        [*vars(plan.ground).values(), *vars(plan.evidence).values(), plan.environment, plan.projection]
    )


def test_version_2_opens_whole():
    path = FIXTURES / "plan-v2.json"
    plan = planner.read_plan(path)
    assert holds_all(json.loads(format_plan(plan)), json.loads(path.read_text("utf-8")))
    assert planner.verify(plan)
    assert (plan.node("s1").spare, plan.node("s1").routes) == (("s4",), ("gw", "s2"))


def test_an_updated_plan_of_version_2_opens_whole():
    path = FIXTURES / "plan-v2-updated.json"
    plan = planner.read_plan(path)
    assert holds_all(json.loads(format_plan(plan)), json.loads(path.read_text("utf-8")))
    assert planner.verify(plan)
    assert all([plan.odds, plan.visits, plan.sensor, plan.evidence.calibration, plan.revision])


def test_the_least_that_a_plan_may_hold():
    def node(name, role, address, other):
        return {
            "id": name,
            "role": role,
            "address": address,
            "position": [address, 0],
            "range_m": 9,
            "neighbors": {"out": [other], "in": [other]},
        }

    fields = {
        "format": "relayplan-plan",
        "version": 1,
        "comment": "unknown keys are passed over",
        "requirement": {"k": 1, "links": "two-way", "tolerance": "full", "margin": 0},
        "nodes": [node("a", "sensor", 1, "R1"), node("R1", "relay", 2, "a")],
    }
    plan = parse_plan(json.dumps(fields).encode())
    assert planner.verify(plan)
    assert [relay.id for relay in plan.added_relays] == ["R1"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_id_survives_and_any_editors_encoding(encoding):
    plan = ring_plan(ids=["007", 'a"b\\', "日本\n", "1e5", "\u2028"])
    assert parse_plan(format_plan(plan).encode(encoding)) == plan


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2', '"version": 3', "newer relayplan.*Upgrade"),
        ('"version": 2', '"version": true', "its version is True"),
        ("relayplan-plan", "other", "not a plan"),
        ('"k": 2', '"k": 0', "line 4: .*k must be"),
        ('"k": 2, ', "", "line 4: .*has no `k`"),
        ('"address": 2,', '"address": "two",', "line {s1}: .*Expected `int`, got `str` - at `address`"),
        ('"address": 2,', '"address": 1,', "line {s1}: .*'s1' has the address of 'gw'"),
        ('"address": 2,', '"address": 2', "line {s1}: .*damaged"),
        ('"id": "s2"', '"id": "s1"', "line {s2}: .*'s1' appears twice"),
        (
            '"range_m": 60.0, "table_size": 16, "tx_power_dbm": 0, "routes": [], "added"',
            '"range_m": NaN, "added"',
            "line {R1}: .*range",
        ),
        ('"out": ["gw", "s2"]', '"out": ["gw", "ghost"]', "line {s1}: .*'ghost', which is not in the plan"),
        ('"out": ["gw", "s2"]', '"out": ["gw", "gw"]', "line {s1}: .*a neighbour twice"),
        ('"spare": []', '"spare": ["s1"]', "line {gw}: .*a neighbour twice"),
        ('"spare": []', '"spare": 7', "line {gw}: .*neighbors.spare"),
        ('"out": ["gw", "s2"]', '"out": 7', "line {s1}: .*neighbors.out"),
        ("[50.00000000000001, 0.0]", "[1e999, 0.0]", "line {gw}: .*coordinate"),
        ("[50.00000000000001, 0.0]", "[1, 2, 3]", "has 2 coordinates"),
    ],
)
def test_damage_is_named_with_its_line(old, new, message):
    text = format_plan(ring_plan())
    assert old in text
    lines = {node.id: text.count("\n", 0, text.index(f'"id": "{node.id}"')) + 1 for node in ring_plan().nodes}
    with pytest.raises(InputError, match=f"^plan.json.*{message.format(**lines)}"):
        parse_plan(text.replace(old, new, 1).encode(), "plan.json")


@pytest.mark.parametrize(
    "data", [b"", b"[]", b"id,x,y\n", b"\xff\xfe\xfd", b"[" * 100_000, b'{"a":' * 100_000]
)
def test_other_files_are_not_plans(data):
    with pytest.raises(InputError, match="not a plan"):
        parse_plan(data)


def test_any_value_of_the_wrong_kind_is_an_input_error_or_harmless():
    fields = json.loads((FIXTURES / "plan-v1.json").read_text("utf-8"))

    def places(value):
        keys = (
            list(value) if isinstance(value, dict) else [0, -1] if isinstance(value, list) and value else []
        )
        for key in keys:
            yield value, key
            yield from places(value[key])

    refused = 0
    for holder, key in list(places(fields)):
        right = holder[key]
        for holder[key] in (None, "x", "\ud800", -1, 10**400, float("nan"), [], {}):
            try:
                format_plan(parse_plan(json.dumps(fields).encode())).encode()
            except InputError:
                refused += 1
        holder[key] = right
    assert refused > 500


def test_the_plan_id_follows_what_motes_store():
    plan = ring_plan()
    assert replace(plan, lower_bound=0).id == plan.id
    assert replace(plan, network=replace(plan.network, channel=11)).id != plan.id


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "plan.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomic(path, "new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("plan.json", "old")]


def test_to_networkx_is_the_graph_of_the_tables():
    graph = ring_plan().to_networkx()
    assert (len(graph), graph.number_of_edges(), graph.nodes["R1"]["role"]) == (6, 12, "relay")
