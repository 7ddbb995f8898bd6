"""The graph of the tables as GraphML; a two-way link is two edges."""

import io

import networkx as nx

from planner.exporters.markup import as_text
from planner.exporters.records import Record, link_record, node_record
from planner.exporters.report.scene import Scene


def render_graphml(scene: Scene) -> bytes:
    plan = scene.plan
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.graph.update(_writable({"name": plan.name, "k": int(plan.requirement.k)}))
    keys = []
    for place, node in enumerate(plan.nodes):
        key = as_text(node.id)
        while key != node.id and (key in plan.index or key in graph):  # its escapes spell another id
            key += "_"
        keys.append(key)
        record: Record = {"label": node.id, **dict(zip("xyz", node.position, strict=False))}
        if scene.lat_lons:
            record["lat"], record["lon"] = map(float, scene.lat_lons[place])
        graph.add_node(key, **_writable(record | node_record(node)))
    for link in scene.links:
        record = {
            name: value for name, value in link_record(scene, link).items() if name not in ("src", "dst")
        }
        graph.add_edge(keys[link.src], keys[link.dst], **record)
    stream = io.BytesIO()
    nx.write_graphml_xml(graph, stream, named_key_ids=True)  # the lxml writer would give other bytes
    return stream.getvalue()


def _writable(record: Record) -> Record:
    return {name: as_text(value) if isinstance(value, str) else value for name, value in record.items()}
