"""The map page: one file that holds the plan, Bokeh's script and ours, and asks the network for nothing."""

import base64
import io
from collections import Counter
from pathlib import Path, PureWindowsPath

import jinja2
from bokeh.resources import Resources
from markupsafe import Markup
from PIL.Image import Image

from planner.exporters.report import style
from planner.exporters.report.drawing import Drawing, link_kind, node_kind
from planner.exporters.report.page.data import BACKGROUNDS, TILE_HOST, page_data
from planner.exporters.report.scene import Scene
from planner.exporters.report.sheet import placements
from planner.model import Plan
from planner.model.text import counted, printable
from planner.radio.environments import assumed_law, stated_odds

_HERE = Path(__file__).parent
_SCRIPTS = (
    "dom.js",
    "graph.js",
    "labels.js",
    "viewport.js",
    "map.js",
    "survey.js",
    "panels.js",
    "way.js",
    "main.js",
)


def render_page(drawing: Drawing, figure_png: bytes) -> str:
    """The figure stands in for the map on paper, and where scripts do not run."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(printable=printable, counted=counted)
    scene, rows = drawing.scene, placements(drawing.scene)
    return environment.get_template("page.html.j2").render(
        scene=scene,
        plan=scene.plan,
        drawing=drawing,
        style=style,
        facts=_facts(scene),
        rows=rows,
        in_legend=_kinds_drawn(drawing),
        statuses=Counter(link.reading.status for link in scene.links),
        backgrounds=BACKGROUNDS if drawing.is_mercator else {},
        tile_host=TILE_HOST,
        figure=_data_url("png", figure_png),
        floor_plan=drawing.floor_plan
        and _picture_url(drawing.floor_plan.image, "jpeg" if drawing.floor_plan.is_photo else "png"),
        relief=drawing.relief and _picture_url(drawing.relief[0], "jpeg"),
        data=page_data(drawing, rows),
        css=Markup((_HERE / "page.css").read_text(encoding="utf-8")),
        bokeh=map(Markup, Resources(mode="inline", components=["bokeh", "bokeh-api"], dev=False).js_raw),
        scripts=[Markup((_HERE / name).read_text(encoding="utf-8")) for name in _SCRIPTS],
    )


def _facts(scene: Scene) -> dict[str, str]:
    plan, requirement = scene.plan, scene.plan.requirement
    kinds = Counter(map(node_kind, plan.nodes))
    own = [counted(kinds[role], role) for role in ("sensor", "gateway", "relay") if kinds[role]]
    spots = f" on the {plan.bound_spots:,} candidate spots" if plan.bound_spots else ""
    facts = {
        "Relays to add": f"{kinds['added']:,}",
        "Lower bound": f"{plan.lower_bound:,} (no plan{spots} needs fewer)",
        "On the site": ", ".join(own),
        "Relay": ", ".join(filter(None, [plan.relay.device, f"range {plan.relay.range_m:.6g} m"])),
        "Rests on": ", ".join(PureWindowsPath(source.path).name for source in plan.ground.sources),
        "Not rechecked": "; ".join(scene.verdict.unchecked),
        "Disjoint paths": f"{requirement.k}, over {requirement.links} links",
        "Table links": f"{len(scene.lines):,}",
        "Margin": f"{requirement.margin * 100:.3g}% of each range is held back",
        "Least slack": "" if plan.slack_m is None else f"{plan.slack_m:z.2f} m on a needed relay link",
        "Least link margin": ""
        if plan.slack_db is None
        else f"{plan.slack_db:z.1f} dB on a needed relay link",
        "Odds once mounted": f"{odds}, assuming {assumed_law(plan)}" if (odds := stated_odds(plan)) else "",
        "Links most at risk": _risks(plan, ends=2),
        "Nodes most at risk": _risks(plan, ends=1),
        "Spare links": f"{spares:,}" if (spares := len(plan.spare_links()) // 2) else "",
        "Hop limit": "" if requirement.max_hops is None else f"{requirement.max_hops} to a gateway",
        "Hop limit after a failure": str(requirement.max_hops_after_failure or ""),
        "Busiest relays": ", ".join(
            f"{plan.nodes[place].id} carries {counted(scene.loads[place], 'node')}"
            for place in scene.busiest_relays[:3]
        ),
        "Dead nodes": ", ".join(plan.evidence.dead),
        "Relays taken down": ", ".join(plan.evidence.removed),
        "Radio": f"channel {plan.network.channel}, PAN 0x{plan.network.pan_id:04X}",
        "Plan id": f"{plan.id:08x}",
    }
    return {name: text for name, text in facts.items() if text}


def _risks(plan: Plan, ends: int) -> str:
    """Each with the share of all deployments that it would break."""
    return ", ".join(f"{' – '.join(r.ids)} ({100 * r.share:.1f}%)" for r in plan.risks if len(r.ids) == ends)


def _kinds_drawn(drawing: Drawing) -> set[str | None]:
    scene = drawing.scene
    kinds: set[str | None] = {*map(node_kind, scene.plan.nodes), *(each.kind for each in drawing.outlines)}
    for link, both in scene.lines:
        kinds.update((link_kind(link), link.reading.status, None if both else "one-way"))
    kinds.add("load" if scene.busiest_relays else None)
    return kinds | ({"mount"} if len(drawing.free_mounts) else set())


def _picture_url(image: Image, kind: str) -> str:
    stream = io.BytesIO()
    image.save(stream, kind, quality=88)
    return _data_url(kind, stream.getvalue())


def _data_url(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
