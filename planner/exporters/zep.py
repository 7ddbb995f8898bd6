"""A topology for RIOT's ZEP dispatcher (dist/tools/zep_dispatch)."""

import json
import re

from planner.config.blob import long_address
from planner.exporters.report.scene import Scene

# The dispatcher keeps 31 bytes of a name, splits lines at spaces, and hands names to Graphviz unquoted.
_PLAIN = re.compile(r"[A-Za-z]\w{0,30}|\d{1,31}", re.ASCII)
_GRAPHVIZ_WORDS = ("node", "edge", "graph", "digraph", "subgraph", "strict")


def render_zep(scene: Scene) -> str:
    plan = scene.plan
    names = [
        node.id
        if _PLAIN.fullmatch(node.id) and node.id.lower() not in _GRAPHVIZ_WORDS
        else f"_{node.address}"
        for node in plan.nodes
    ]
    lines = [f"# relayplan: plan {plan.id:08x}. Start each native node with --eui64= and its address."]
    for name, node in zip(names, plan.nodes, strict=True):
        if name != node.id:
            lines.append(f"# {name} is {json.dumps(node.id)}")
        lines.append(f"{name} := {long_address(int(plan.network.id), int(node.address))}")
    lines.append("# A, B, and the share of frames that arrive from A at B and from B at A")
    ratios = {(link.src, link.dst): link.delivery_ratio for link in scene.links}
    for (src, dst), ratio in ratios.items():
        if src < dst or (dst, src) not in ratios:
            lines.append(f"{names[src]} {names[dst]} {ratio:g} {ratios.get((dst, src), 0):g}")
    return "\n".join(lines) + "\n"
