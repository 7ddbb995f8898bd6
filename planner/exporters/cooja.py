"""A Cooja simulation with the plan's positions, its addresses as mote ids, and its table links."""

import xml.etree.ElementTree as ET
from copy import deepcopy

from planner.exporters.cooja_template import PACKAGE, Template
from planner.exporters.markup import add, document
from planner.exporters.records import node_record
from planner.exporters.report.scene import Scene
from planner.model import PlanNode

# Cooja will not run headless without a script. With its window open, this one stays switched off.
_SCRIPT = """TIMEOUT(300000, log.testOK());
while (true) {
  log.log(time + " " + id + " " + msg + "\\n");
  YIELD();
}"""


def render_cooja(scene: Scene, template: Template) -> str:
    root = ET.Element("simconf", {"version": template.version} if template.version else {})
    root.extend(deepcopy(template.projects))
    simulation = add(root, "simulation")
    add(simulation, "title", scene.plan.name)
    add(simulation, "randomseed", 1)
    add(simulation, "motedelay_us", 1_000_000)
    _add_medium(simulation, scene)
    add(add(simulation, "events"), "logoutput", 40_000)
    _add_motes(simulation, scene, template)
    _add_plugins(root, template)
    return document(root)


def _add_medium(simulation: ET.Element, scene: Scene) -> None:
    medium = add(simulation, "radiomedium", f"{PACKAGE}.radiomediums.DirectedGraphMedium")
    for link in scene.links:
        edge = add(medium, "edge")
        add(edge, "source", scene.plan.nodes[link.src].address)
        dest = add(edge, "dest", f"{PACKAGE}.radiomediums.DGRMDestinationRadio")
        add(dest, "radio", scene.plan.nodes[link.dst].address)
        add(dest, "ratio", link.delivery_ratio)
        if link.reading.rssi_dbm is not None:
            add(dest, "signal", round(float(link.reading.rssi_dbm), 1))


def _add_motes(simulation: ET.Element, scene: Scene, template: Template) -> None:
    nodes = scene.plan.nodes
    roles = [node.role for node in nodes]
    if "gateway" not in roles:
        roles[0] = "gateway"  # a routing protocol needs a root
    types = {place: deepcopy(template.types[place]) for place in sorted(set(template.by_role.values()))}
    # Cooja adds motes on another thread, and reads the edges without waiting for it. Loading one more
    # type, which has no motes, gives that thread time.
    spare = deepcopy(types[template.by_role["sensor"]])
    _set(spare, "description", "Spare type, with no motes")
    _set(spare, "identifier", "relayplanspare")
    for place, mote_type in types.items():
        if template.version is None and not mote_type.findtext("identifier"):
            _set(mote_type, "identifier", f"relayplan{place}")
        simulation.append(mote_type)
    for node, role in zip(nodes, roles, strict=True):
        mote_type = types[template.by_role[role]]
        mote = add(mote_type if template.version else simulation, "mote")
        _describe(mote, node, mote_type, nested=template.version is not None)
    simulation.append(spare)


def _describe(mote: ET.Element, node: PlanNode, mote_type: ET.Element, nested: bool) -> None:
    position = add(mote, "interface_config", f"{PACKAGE}.interfaces.Position")
    coordinates = dict(zip("xyz", (*node.position, 0.0, 0.0), strict=False))
    if nested:
        add(position, "pos", **coordinates)
    else:
        for axis, value_m in coordinates.items():
            add(position, axis, value_m)
    add(add(mote, "interface_config", _id_interface(mote_type)), "id", node.address)
    if not nested:
        add(mote, "motetype_identifier", mote_type.findtext("identifier"))
    add(mote, "relayplan", id=node.id, **node_record(node))  # Cooja skips it; `relayplan plan` reads it


def _id_interface(mote_type: ET.Element) -> str:
    listed = ((interface.text or "").strip() for interface in mote_type.findall("moteinterface"))
    default = f"{PACKAGE}.contikimote.interfaces.ContikiMoteID"  # Cooja takes any name that ends in MoteID
    return next((name for name in listed if name.endswith("ID")), default)


def _set(mote_type: ET.Element, tag: str, text: str) -> None:
    child = mote_type.find(tag)
    (add(mote_type, tag) if child is None else child).text = text


def _add_plugins(root: ET.Element, template: Template) -> None:
    view = add(add(root, "plugin", f"{PACKAGE}.plugins.Visualizer"), "plugin_config")
    for skin in ("IDVisualizerSkin", "MoteTypeVisualizerSkin", "DGRMVisualizerSkin"):
        add(view, "skin", f"{PACKAGE}.plugins.skins.{skin}")
    add(root, "plugin", f"{PACKAGE}.plugins.LogListener")
    if template.script is not None:
        root.append(deepcopy(template.script))
        return
    runner = add(add(root, "plugin", f"{PACKAGE}.plugins.ScriptRunner"), "plugin_config")
    add(runner, "script", _SCRIPT)
    add(runner, "active", False)
