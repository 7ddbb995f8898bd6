import re
import xml.etree.ElementTree as ET

import pytest

from planner.config.blob import long_address
from planner.exporters import export
from planner.model import Evidence, InputError, MeasuredLink
from tests.sample_plans import HOSTILE_IDS, lifted, one_way_ring, surveyed
from tests.support import ring_plan

SIMULATION = """<simconf {version}><simulation><title>mine</title>{types}</simulation>
<plugin>org.contikios.cooja.serialsocket.SerialSocketServer<mote_arg>0</mote_arg></plugin>
<plugin>org.contikios.cooja.plugins.ScriptRunner<plugin_config><script>my(1 &lt; 2)</script></plugin_config>
</plugin></simconf>"""
MOTE_TYPE = """<motetype>org.contikios.cooja.mspmote.SkyMoteType<identifier>t{0}</identifier>
<description>{1}</description><source>[CONFIG_DIR]/app{0}.c</source>
<moteinterface>org.contikios.cooja.mspmote.interfaces.MspMoteID</moteinterface><mote/></motetype>"""


def with_template(tmp_path, descriptions, version='version="2022112801"'):
    types = "".join(MOTE_TYPE.format(*each) for each in enumerate(descriptions))
    (tmp_path / "mine.csc").write_text(SIMULATION.format(version=version, types=types))
    return ET.parse(export(ring_plan(4), tmp_path / "out", "cooja", cooja_template=tmp_path / "mine.csc")[0])


def test_cooja_gets_positions_addresses_and_directed_measured_links(tmp_path):
    plan = lifted(one_way_ring(4))
    survey = surveyed(plan, tmp_path / "links.csv", failing=[("s1", "s2")], missing=[("R1", "gw")])
    root = ET.parse(export(plan, tmp_path, "cooja", validation=survey)[0])
    motes = {
        int(mote.findtext("*/id")): tuple(map(float, mote.find("*/pos").attrib.values()))
        for mote in root.iter("mote")
    }
    assert motes == {node.address: node.position for node in plan.nodes}
    edges = [
        [edge.findtext(tag) for tag in ("source", "dest/radio", "dest/ratio")] for edge in root.iter("edge")
    ]
    assert edges == [["1", "2", "0.97"], ["2", "3", "0.4"], ["3", "4", "0.97"], ["4", "1", "1.0"]]
    assert float(root.findtext(".//signal")) == pytest.approx(survey.links[0].rssi_dbm)


@pytest.mark.parametrize(
    ("descriptions", "ids"),
    [
        (["Only"], [[1, 2, 3, 4]]),
        (["One", "Two", "Three"], [[1], [2, 3, 4]]),
        (["Relay", "Sensor", "Border router"], [[4], [2, 3], [1]]),
        (["Other", "Sink"], [[2, 3, 4], [1]]),
    ],
)
def test_roles_take_the_templates_mote_types(tmp_path, descriptions, ids):
    *used, spare = with_template(tmp_path, descriptions).iter("motetype")
    assert [[int(found.text) for found in each.iter("id")] for each in used] == ids
    assert spare.find("mote") is None


def test_an_old_template_keeps_its_layout_paths_and_script(tmp_path):
    root = with_template(tmp_path, ["Root", "Sender"], version="")
    assert [m.findtext("motetype_identifier") for m in root.findall("simulation/mote")] == [
        "t0",
        "t1",
        "t1",
        "t1",
    ]
    assert root.findtext("simulation/mote/*/x") == str(ring_plan(4).nodes[0].position[0])
    assert root.findall("simulation/mote/interface_config")[1].text.endswith("MspMoteID")
    assert root.findtext(".//motetype/source") == "[CONFIG_DIR]/../app0.c"
    assert root.findtext(".//script") == "my(1 < 2)"
    assert not [plugin for plugin in root.iter("plugin") if "Socket" in plugin.text]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<kml/>", "no mote types"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><simconf>&e;</simconf>', "entities"),
        ("<a>" * 2000 + "</a>" * 2000, "nesting"),
    ],
    ids=["kml", "entities", "deep"],
)
def test_a_wrong_template_is_refused(tmp_path, text, message):
    (tmp_path / "mine.csc").write_text(text)
    with pytest.raises(InputError, match=message):
        export(ring_plan(), tmp_path, "cooja", cooja_template=tmp_path / "mine.csc")


def topology(plan, folder):
    lines = export(plan, folder, "zep")[0].read_text(encoding="ascii").splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    return {row[0]: row[2] for row in rows if row[1] == ":="}, [row for row in rows if row[1] != ":="]


def test_zep_closes_the_way_back_of_a_one_way_link(tmp_path):
    _, edges = topology(one_way_ring(3), tmp_path)
    assert edges == [["gw", "s1", "1", "0"], ["s1", "R1", "1", "0"], ["R1", "gw", "1", "0"]]


def test_zep_uses_what_a_repair_measured(tmp_path):
    plan = ring_plan(3, evidence=Evidence((MeasuredLink("s1", "gw", True, 0.93),)))
    assert ["gw", "s1", "1", "0.93"] in topology(plan, tmp_path)[1]


def test_zep_names_fit_the_dispatcher(tmp_path):
    plan = ring_plan(ids=[*HOSTILE_IDS, "_2", "node", ":="])
    addresses, edges = topology(plan, tmp_path)
    assert list(addresses.values()) == [long_address(plan.network.id, node.address) for node in plan.nodes]
    assert all(re.fullmatch(r"\w{1,31}", name) for name in addresses)
    assert len(edges) == len(plan.nodes)
    assert {name for edge in edges for name in edge[:2]} == set(addresses)
