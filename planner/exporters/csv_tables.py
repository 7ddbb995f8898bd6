"""Nodes, links and the installation sheet as CSV (RFC 4180)."""

import csv
import io
from collections.abc import Mapping, Sequence

from planner.exporters.markup import as_text
from planner.exporters.records import altitude_m, link_record, node_record
from planner.exporters.report.scene import Scene
from planner.exporters.report.sheet import placements
from planner.model import PlanNode
from planner.model.text import spreadsheet_cell

_NODE_COLUMNS = ("role", "range_m", "device", "eui64", "address", "added", "stray_m", "mount")


def nodes_csv(scene: Scene) -> str:
    rows = [{"id": node.id, **_position(scene, node), **node_record(node)} for node in scene.plan.nodes]
    return csv_text(["id", *_position(scene, scene.plan.nodes[0]), *_NODE_COLUMNS], rows)


def links_csv(scene: Scene) -> str:
    rows = [link_record(scene, link) for link in scene.links]
    return csv_text(["src", "dst", "distance_m", "slack_m"], rows)


def relays_csv(scene: Scene) -> str:
    """This one is for people, so it has the mark by which Excel knows UTF-8."""
    rows = [
        {
            "id": row.relay.id,
            **{axis: _rounded(at, axis) for axis, at in _position(scene, row.relay).items()},
            **{axis: round(at, 3) for axis, at in zip(("easting", "northing"), row.grid or (), strict=False)},
            "mount": row.relay.mount,
            "antenna_height_m": row.relay.height_m,
            "stray_m": row.stray_m,
            "from": row.known and row.known.id,
            "bearing_deg": None if row.bearing_deg is None else round(row.bearing_deg, 1) % 360,
            "distance_m": _rounded(row.distance_m),
            "rise_m": _rounded(row.rise_m),
        }
        for row in placements(scene)
    ]
    axes = _position(scene, scene.plan.nodes[0])
    return "\ufeff" + csv_text(["id", *axes, "stray_m", "from", "bearing_deg", "distance_m"], rows)


def _rounded(value: float | None, axis: str = "") -> float | None:
    return None if value is None else round(value, 8 if axis in ("lat", "lon") else 3) + 0.0


def _position(scene: Scene, node: PlanNode) -> dict[str, float | None]:
    if scene.lat_lons:
        lat, lon = scene.lat_lons[scene.plan.index[node.id]]
        return {"lat": lat, "lon": lon, "altitude_m": altitude_m(node)}
    axes = ["x", "y", "z", *(f"x{number + 1}" for number in range(3, len(node.position)))]
    heights = {"altitude_m": node.altitude_m} if node.altitude_m is not None else {}
    return {**dict(zip(axes, node.position, strict=False)), **heights}


def csv_text(always: Sequence[str], rows: Sequence[Mapping[str, object]]) -> str:
    """The columns in `always`, then those in which some row has a value."""
    filled = (name for row in rows for name, value in row.items() if value is not None)
    columns = list(dict.fromkeys([*always, *filled]))
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return stream.getvalue()


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else as_text(value)
    return spreadsheet_cell(value)
