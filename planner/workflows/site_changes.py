"""What has changed between a plan and its site file, and the plan's nodes with those changes made."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from statistics import median_low

from planner.model import InputError, Node, Plan, PlanNode, RelayKind, Site
from planner.model.text import caution, counted, listed
from planner.placement.assemble import with_address
from planner.radio.equipment import Radios, equip
from planner.radio.links import in_range

_SAME_SPOT_M = 0.03  # what a file's rounding may shift a node by
_RADIO = ("range_m", "device", "table_size", "tx_power_dbm")
_FIGURES = (*_RADIO, "eui64", "height_m")
_RELAY_NAME = re.compile(r"R\d+")


@dataclass(frozen=True)
class Changes:
    """`nodes` are those of the site as it is now; the known ones keep their addresses."""

    nodes: tuple[PlanNode, ...]
    retired: tuple[str, ...]


def changes_of(plan: Plan, site: Site, radios: Radios, note: Callable[[str], None]) -> Changes:
    """`radios` serve the new rows that name no radio of their own."""
    site = replace(site, nodes=tuple(replace(row, id=plan.spelled(row.id)) for row in site.nodes))
    has_roles = any(node.role != "sensor" for node in site.nodes)
    rows = {row.id: _with_role(plan, row, has_roles) for row in _on_plane(plan, site)}
    own = [node for node in plan.nodes if node.role != "relay"]
    _check_same_site(own, rows)
    # Waypoints of the relays alone say nothing of the sensors.
    only_relays = all(row.role == "relay" for row in rows.values())
    retired = () if only_relays else tuple(node.id for node in own if node.id not in rows)
    if 2 * len(retired) > len(own):
        note(
            caution(f"{counted(len(retired), 'node')} of {len(own):,} retire; is this the whole site's file?")
        )
    if back := [
        row_id for row_id in rows if row_id in plan.evidence.retired_ids and row_id not in plan.index
    ]:
        note(caution(f"{listed(back, 10)} left the network earlier, and will join again with a new address"))
    taken = {*(node.address for node in plan.nodes), *plan.evidence.retired_addresses}
    addresses = (address for address in count(1) if address not in taken)
    known = [
        _updated(plan, n, rows[n.id], note) if n.id in rows else n for n in plan.nodes if n.id not in retired
    ]
    joining = [row for row in rows.values() if row.id not in plan.index]
    new = [with_address(row, next(addresses)) for row in _equipped(plan, joining, radios, note)]
    return Changes((*known, *new), retired)


def _on_plane(plan: Plan, site: Site) -> list[Node]:
    """A site file gets a plane of its own, which shifts whenever a row comes or goes."""
    if (plan.projection is None) != (site.projection is None):
        has, cure = (
            ("latitudes and longitudes", "give --crs")
            if plan.projection
            else ("plain metres", "give --crs local")
        )
        raise InputError(
            f"the plan is in {has}, and the site file is not; use the same coordinates, or {cure}"
        )
    rows, axes = list(site.nodes), len(plan.nodes[0].position)
    if plan.projection:
        from planner.inputs.projection import to_plane

        flat_m = to_plane(plan.projection, [(row.lat or 0.0, row.lon or 0.0) for row in rows])
        rows = [
            replace(row, position=(*at_m, *row.position[2:])) for row, at_m in zip(rows, flat_m, strict=True)
        ]
    return [replace(row, position=_with_axes(plan, row, axes)) for row in rows]


def _with_axes(plan: Plan, row: Node, axes: int) -> tuple[float, ...]:
    if len(row.position) == axes:
        return row.position
    if (
        len(row.position) == 2 and row.id in plan.index
    ):  # a waypoint's altitude is far rougher than the plan's
        return (*row.position, *plan.node(row.id).position[2:])
    if (len(row.position), axes) == (2, 3) and row.altitude_m is not None:
        return (*row.position, row.altitude_m)
    raise InputError(f"{row.id!r} has {len(row.position)} coordinates, but the plan's nodes have {axes}")


def _with_role(plan: Plan, row: Node, has_roles: bool) -> Node:
    """A row that names no role is read as a sensor, so only a file that has roles can change one."""
    if row.role != "sensor":
        return row
    if row.id in plan.index:
        role = plan.node(row.id).role
        return replace(row, role=role) if role == "relay" or not has_roles else row
    was_relay = row.id in plan.evidence.retired_ids and _RELAY_NAME.fullmatch(row.id)
    return replace(row, role="relay") if was_relay else row


def _check_same_site(own: list[PlanNode], rows: dict[str, Node]) -> None:
    listed_nodes = [node for node in own if node.id in rows]
    if own and not listed_nodes and any(row.role != "relay" for row in rows.values()):
        raise InputError(
            f"the site file has none of the plan's sensors, such as {own[0].id!r}; check the file and its id "
            "column, or use `relayplan plan` for a new site"
        )
    away = [node for node in listed_nodes if not in_range(node, rows[node.id])]
    if len(away) == len(listed_nodes) > 1:
        raise InputError(
            f"every sensor is far from its place in the plan ({away[0].id!r} by "
            f"{math.dist(away[0].position, rows[away[0].id].position):,.0f} m), so this seems to be another "
            "site; check the file, or use `relayplan plan`"
        )


def _updated(plan: Plan, node: PlanNode, row: Node, note: Callable[[str], None]) -> PlanNode:
    """What the row gives replaces what the plan has, but a range that a survey shortened stays short."""
    given = {name: value for name in _FIGURES if (value := getattr(row, name)) is not None}
    if row.device and row.device != node.device and row.range_m is None:
        fitted = _equipped(plan, [replace(row, height_m=row.height_m or node.height_m)], Radios(), note)[0]
        given |= {name: getattr(fitted, name) for name in _FIGURES if getattr(fitted, name) is not None}
    elif plan.evidence.links and row.range_m and row.device in (None, node.device):
        given["range_m"] = min(row.range_m, node.range_m)
    node = replace(node, role=row.role, **given)
    if math.dist(node.position, row.position) <= _SAME_SPOT_M:
        return node
    altitude_m = node.altitude_m if row.altitude_m is None else row.altitude_m
    return replace(node, position=row.position, lat=row.lat, lon=row.lon, altitude_m=altitude_m, stray_m=None)


def _equipped(plan: Plan, rows: list[Node], radios: Radios, note: Callable[[str], None]) -> list[Node]:
    """A row takes its own figures, else those of `radios`, else those of the plan's like nodes."""
    named = radios.range_m is not None or radios.device is not None
    usual, filled = _usual_radio(plan), []
    heights_m = [node.height_m for node in plan.nodes if node.height_m and node.role != "relay"]
    usual_height_m = median_low(heights_m) if heights_m else plan.relay.height_m
    for row in rows:
        like: RelayKind | PlanNode | None
        if row.device:
            like = next((node for node in plan.nodes if node.device == row.device), None)
        else:
            like = plan.relay if row.role == "relay" else None if named else usual
        figures = {name: getattr(like, name) for name in _RADIO if like and getattr(row, name) is None}
        height_m = row.height_m or (plan.relay.height_m if row.role == "relay" else usual_height_m)
        filled.append(replace(row, height_m=height_m, **figures))
    if not named and any(row.range_m is None and row.role != "relay" and not row.device for row in rows):
        note(f"new sensors reach {usual.range_m:g} m, like the plan's; --range or --device changes that")
    bare = [row for row in filled if row.range_m is None]
    if not bare:
        return filled
    radios = replace(
        radios,
        environment=plan.environment,
        confidence=plan.confidence,
        channel=plan.network.channel,
        gain_dbi=plan.gain_dbi,
    )
    fitted = {node.id: node for node in equip(Site(tuple(bare)), radios).site.nodes}
    return [fitted.get(row.id, row) for row in filled]


def _usual_radio(plan: Plan) -> RelayKind:
    """That which `plan` gave to rows without one; after a survey, or failing that, the commonest."""
    nodes = [node for node in plan.nodes if node.role == "sensor"] or plan.nodes
    kinds = Counter(RelayKind(n.range_m, n.device, n.table_size, n.tx_power_dbm) for n in nodes)
    commonest = min(kinds, key=lambda kind: (-kinds[kind], kind.range_m))
    if plan.sensor is None or (plan.evidence.links and commonest.range_m < plan.sensor.range_m):
        return commonest
    return plan.sensor
