"""The plan as the page's scripts read it: a list for each field, with nodes named by their place."""

from typing import Any

from planner.checks.cuts import terminals_of
from planner.config.next_hops import usable_routes
from planner.exporters.report import style
from planner.exporters.report.drawing import EARTH_RADIUS_M, Drawing, link_kind, node_kind
from planner.exporters.report.page.ways import ways
from planner.exporters.report.scene import Link, Scene
from planner.exporters.report.sheet import Placement
from planner.graph.arrays import Floats
from planner.model import PlanNode
from planner.model.text import printable

# OpenStreetMap's own servers want a Referer, which a page opened from a file does not send.
TILE_HOST = "https://server.arcgisonline.com"
BACKGROUNDS = {
    name: {
        "url": f"{TILE_HOST}/ArcGIS/rest/services/{service}/MapServer/tile/{{Z}}/{{Y}}/{{X}}",
        "credit": f"Tiles © Esri. Sources: Esri, {sources}",
    }
    for name, service, sources in (
        ("Streets", "World_Street_Map", "DeLorme, NAVTEQ, USGS, Intermap, NRCAN, METI, TomTom and others"),
        ("Satellite", "World_Imagery", "i-cubed, USDA, USGS, GeoEye, IGN and the GIS User Community"),
    )
}


def page_data(drawing: Drawing, rows: list[Placement]) -> dict[str, Any]:
    scene, plan = drawing.scene, drawing.scene.plan
    lines = _by_importance(scene)
    return {
        "k": plan.requirement.k,
        "twoWay": plan.requirement.links == "two-way",
        "covered": terminals_of(plan).tolist(),
        "busyRelays": scene.busiest_relays,
        "loadColor": style.LOAD,
        "box": drawing.box,
        "earthRadius": EARTH_RADIUS_M if drawing.is_mercator else None,
        "backgrounds": BACKGROUNDS if drawing.is_mercator else {},
        "floorBox": drawing.floor_box,
        "nodes": _nodes(drawing),
        "lines": _lines(scene, lines),
        "ways": ways(scene, [link for link, _ in lines]),
        "reliefBox": drawing.relief and drawing.relief[1],
        "readings": {
            f"{link.src} {link.dst}": link.reading._asdict() for link in scene.links if link.reading.status
        },
        "survey": _survey(scene),
        "relays": {
            plan.index[row.relay.id]: {
                "stray": row.stray_m,
                "mount": printable(row.relay.mount or ""),
                "directions": printable(row.directions),
            }
            for row in rows
        },
        "mounts": _xy(drawing.free_mounts),
        "outlines": [{**o._asdict(), "rings": [_xy(ring) for ring in o.rings]} for o in drawing.outlines],
        "markers": {kind: look._asdict() for kind, look in style.MARKERS.items()},
        "strokes": {kind: look._asdict() for kind, look in style.STROKES.items()},
        "areas": {kind: look._asdict() for kind, look in style.AREAS.items()},
    }


def _xy(points: Floats) -> dict[str, list[float]]:
    return {"x": points[:, 0].round(4).tolist(), "y": points[:, 1].round(4).tolist()}


def _nodes(drawing: Drawing) -> dict[str, Any]:
    plan, lat_lons = drawing.scene.plan, drawing.scene.lat_lons
    return {
        **_xy(drawing.nodes),
        "name": [printable(node.id) for node in plan.nodes],
        "kind": [node_kind(node) for node in plan.nodes],
        "address": [int(node.address) for node in plan.nodes],
        "load": drawing.scene.loads,
        "spare": [[plan.index[other] for other in node.spare] for node in plan.nodes],
        "visit": [drawing.scene.visits.get(node.id) for node in plan.nodes],
        "routes": [[plan.index[hop] for hop in hops] for hops in usable_routes(plan).values()],
        "place": [_place(node, lat_lons[i] if lat_lons else None) for i, node in enumerate(plan.nodes)],
        "height": [node.height_m if plan.relay.height_m else None for node in plan.nodes],
        "range": [round(float(node.range_m), 3) for node in plan.nodes],
        "reach": [round(float(plan.requirement.reach_m(node.range_m)), 3) for node in plan.nodes],
        "device": [printable(", ".join(filter(None, [node.device, node.eui64]))) for node in plan.nodes],
    }


def _place(node: PlanNode, lat_lon: tuple[float, float] | None) -> str:
    parts = [f"{axis} {value_m:z.2f} m" for axis, value_m in zip("xyz", node.position, strict=False)]
    if lat_lon:
        parts[:2] = (f"{degrees:z.6f}" for degrees in lat_lon)
    return ", ".join(parts)


def _by_importance(scene: Scene) -> list[tuple[Link, bool]]:
    """Faults first, then by rank in the tables: a crowded view draws only the start of this list."""
    nodes = scene.plan.nodes
    ranks = [{other: rank for rank, other in enumerate(node.neighbors)} for node in nodes]

    def importance(line: tuple[Link, bool]) -> tuple[bool, int]:
        link = line[0]
        rank = min(ranks[link.src][nodes[link.dst].id], ranks[link.dst][nodes[link.src].id])
        return link.sound and link.reading.status != "fail", rank

    return sorted(scene.lines, key=importance)


def _lines(scene: Scene, lines: list[tuple[Link, bool]]) -> dict[str, Any]:
    return {
        "src": [link.src for link, _ in lines],
        "dst": [link.dst for link, _ in lines],
        "both": [int(both) for _, both in lines],
        "length": [round(link.distance_m, 2) for link, _ in lines],
        "slack": [round(link.slack_m, 2) for link, _ in lines],
        "kind": [link_kind(link) for link, _ in lines],
        "status": [link.reading.status for link, _ in lines] if scene.readings else None,
    }


def _survey(scene: Scene) -> dict[str, Any] | None:
    if scene.validation is None:
        return None
    points: dict[str, dict[str, list[float]]] = {}
    for in_tables, links in ((True, scene.validation.links), (False, scene.validation.others)):
        for link in links:
            if link.rssi_dbm is not None and link.distance_m > 0:
                group = points.setdefault(link.status if in_tables else "other", {"x": [], "y": []})
                group["x"].append(float(f"{link.distance_m:.4g}"))
                group["y"].append(round(link.rssi_dbm, 1))
    fit = scene.validation.fit
    return {
        "points": points,
        "fit": fit and {"exponent": fit.exponent, "rssi1m": fit.rssi_1m_dbm, "sigma": fit.sigma_db},
    }
