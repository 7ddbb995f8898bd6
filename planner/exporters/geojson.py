"""Nodes, links and zones as GeoJSON (RFC 7946), one feature a line."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from shapely.geometry import mapping

from planner.exporters.geometry import ground_shapes, link_shapes
from planner.exporters.records import Record, altitude_m, node_record
from planner.exporters.report.scene import Scene


def render_geojson(scene: Scene) -> str:
    features = (
        json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}, ensure_ascii=False)
        for properties, geometry in _features(scene)
    )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _features(scene: Scene) -> Iterator[tuple[Record, dict[str, Any]]]:
    for node, (lat, lon) in zip(scene.plan.nodes, scene.lat_lons, strict=True):
        point = [lon, lat] if altitude_m(node) is None else [lon, lat, altitude_m(node)]
        yield {"kind": "node", "id": node.id, **node_record(node)}, {"type": "Point", "coordinates": point}
    for properties, parts in chain(link_shapes(scene), ground_shapes(scene)):
        first, *more = map(mapping, parts)
        coordinates = [part["coordinates"] for part in (first, *more)]
        yield properties, {"type": f"Multi{first['type']}", "coordinates": coordinates} if more else first
