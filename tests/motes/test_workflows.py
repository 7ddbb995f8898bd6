"""The mote commands as a script calls them."""

import logging

import pytest

import planner
from planner import InputError, RelayplanError
from planner.config.blob import encode_blobs
from planner.model.text import Caution
from planner.motes.port_names import port_names, read_ports
from planner.workflows.connecting import Interrupted
from tests.motes.support import WAIT

pytestmark = pytest.mark.usefixtures("compiled_once")


def test_ports_may_be_given_in_any_form(plan, tmp_path):
    with planner.simulate(plan, str(tmp_path / "state")) as ports:
        assert list(ports) == [node.id for node in plan.nodes]
        first = planner.push(plan, ports["s1"], **WAIT)
        assert (bool(first), len(first.to_do), first.notes) == (True, 5, ())
        for form in (ports, ports.values(), ports.items(), list(ports.values()), iter(ports.values())):
            pushed = planner.push(plan, form, inventory=str(tmp_path / "inventory.json"), **WAIT)
            assert pushed
            assert [mote.node for mote in pushed.motes] == list(ports)
        assert planner.pull(ports["R1"], **WAIT) == encode_blobs(plan)["R1"]
        assert [found.node for found in planner.scan(ports, **WAIT)] == list(ports)
    gone = planner.push(plan, tmp_path / "gone")
    assert not gone
    assert "no such port" in gone.failed[0].detail


def test_a_dict_says_which_node_a_blank_mote_becomes(plan_file, tmp_path):
    with planner.simulate(plan_file, nodes="gw", spares=3) as ports:
        _, first, second, third = ports.values()
        pushed = planner.push(plan_file, {"s2": first, "s22": second, "(spare-3)": third}, **WAIT)
        assert [(m.node, m.needs_label) for m in pushed.motes] == [("s2", True), (None, False), ("R1", True)]
        assert "'s22', which is not in this plan" in pushed.failed[0].detail
        with pytest.raises(RelayplanError, match="blank"):
            planner.pull(second, **WAIT)
        assert "holds node 's2'" in planner.push(plan_file, {"s3": first}, **WAIT).failed[0].detail
    assert (tmp_path / "inventory-12345678.json").is_file()


def test_handing_out_relays_with_no_inventory_is_a_caution(plan):
    with planner.simulate(plan, spares=1) as ports:
        [doubt] = planner.push(
            plan, [ports[name] for name in ports if name != "R1"], force=True, **WAIT
        ).notes
    assert isinstance(doubt, Caution)
    assert "without an inventory" in doubt


def test_a_survey_is_measurements_and_a_path(plan, tmp_path, caplog):
    caplog.set_level(logging.INFO, "planner")
    with planner.simulate(plan, kill_links="s1>s2", faults={"echo": True}) as ports:
        assert not planner.survey(plan, ports, **WAIT)  # they are blank
        planner.push(plan, ports, **WAIT)
        saved = planner.survey(plan, ports, str(tmp_path / "links.csv"), **WAIT)
        unsaved = planner.survey(plan, ports, **WAIT)
    assert (bool(saved), saved.to_collect) == (True, ())
    for links in (saved, unsaved, planner.read_links(saved)):
        judged = planner.validate(plan, links).links
        assert [(link.src, link.dst) for link in judged if link.status != "pass"] == [("s1", "s2")]
    assert "taken for s1: it was named so" in caplog.text
    assert " > rp " not in caplog.text


def test_ctrl_c_stops_the_script_and_tells_what_was_done(plan):
    def interrupt(_):
        raise KeyboardInterrupt

    with planner.simulate(plan, nodes="gw") as ports, pytest.raises(Interrupted) as stop:
        planner.push(plan, ports, progress=interrupt, **WAIT)
    assert isinstance(stop.value, KeyboardInterrupt)
    assert not stop.value.result
    assert [mote.outcome for mote in stop.value.result.motes] == ["written"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plan: planner.push(plan, []), "list of ports is empty"),
        (lambda plan: planner.push(plan, 3), "3 is no port"),
        (lambda plan: planner.push(plan, {"gw": "a", "s1": "a"}), "both 'gw' and 's1'"),
        (lambda plan: planner.pull(["a", "b"]), "one port"),
        (lambda plan: planner.scan("a", baud=0), "--baud"),
        (lambda plan: planner.survey(plan, "a", beacons=1001), "--beacons"),
        (lambda plan: planner.survey(plan, "a", interval_s=0), "--interval"),
        (lambda plan: planner.simulate(plan, table_size=0).__enter__(), "--table-size"),
    ],
)
def test_bad_arguments(plan, call, message):
    with pytest.raises(InputError, match=message):
        call(plan)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_ports(tmp_path, encoding):
    lines = [
        "# the bench",
        "#/dev/old",
        "COM10",
        "",
        " gate way\t/dev/a ",
        "#3 socket://127.0.0.1:9",
        "ready",
    ]
    (tmp_path / "ports").write_bytes("\r\n".join(lines).encode(encoding))
    expected = {"COM10": None, "/dev/a": "gate way", "socket://127.0.0.1:9": "#3"}
    assert port_names(read_ports(tmp_path / "ports")) == expected


def test_other_files_are_no_ports(tmp_path, plan_file):
    with pytest.raises(InputError, match=r"line 1.*is no port"):
        read_ports(plan_file)
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match="names no port"):
        read_ports(tmp_path / "empty")
