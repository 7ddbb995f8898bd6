"""The fields that every field file gives a node or a link. The site reader knows these names."""

from urllib.parse import quote

from planner.exporters.report.scene import Link, Scene
from planner.exporters.report.sheet import Placement, placements
from planner.model import PlanNode

Record = dict[str, str | int | float | bool]


def node_record(node: PlanNode) -> Record:
    """All but the id and the position, which each format holds in its own way."""
    return _given(
        role=node.role,
        range_m=float(node.range_m),
        device=node.device,
        eui64=node.eui64,
        table_size=int(node.table_size),
        tx_power_dbm=int(node.tx_power_dbm),
        address=int(node.address),
        added=bool(node.added),
        stray_m=None if node.stray_m is None else float(node.stray_m),
        mount=node.mount,
        antenna_height_m=node.height_m,
        exact_id=None if _travels_well(node.id) else quote(node.id, safe=""),
    )


def link_record(scene: Scene, link: Link) -> Record:
    nodes = scene.plan.nodes
    return _given(
        src=nodes[link.src].id,
        dst=nodes[link.dst].id,
        distance_m=round(link.distance_m, 3),
        slack_m=round(link.slack_m, 3) + 0.0,
        status=link.reading.status,
        pdr=None if link.reading.pdr is None else round(float(link.reading.pdr), 4),
        rssi_dbm=None if link.reading.rssi_dbm is None else round(float(link.reading.rssi_dbm), 1),
    )


def altitude_m(node: PlanNode) -> float | None:
    """For a geographic site: the height that was planned on, or else the one that the site file gave."""
    return node.position[2] if len(node.position) > 2 else node.altitude_m


def node_notes(scene: Scene) -> dict[str, str]:
    """What to do at each node that has a job: mount it, push it, or both."""
    notes = {row.relay.id: _instructions(row) for row in placements(scene)}
    return notes | {
        node_id: ". ".join(filter(None, [f"Visit {text}", notes.get(node_id)]))
        for node_id, text in scene.visits.items()
    }


def _instructions(row: Placement) -> str:
    parts = [
        row.relay.mount and f"on mount {row.relay.mount}",
        row.relay.height_m and f"antenna {row.relay.height_m:g} m above the ground",
        row.directions,
        row.stray_m is not None and f"may stray {row.stray_m:g} m",
    ]
    return f"Relay to add: {'; '.join(part for part in parts if part)}".rstrip(": ")


def _travels_well(node_id: str) -> bool:
    """XML cannot hold control characters, and readers trim a cell."""
    return node_id.isprintable() and node_id == node_id.strip()


def _given(**fields: str | int | float | bool | None) -> Record:
    return {name: value for name, value in fields.items() if value is not None}
