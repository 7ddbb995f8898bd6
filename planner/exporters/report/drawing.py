"""A scene laid flat, as the page and the figure both draw it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from planner.exporters.report.floor_plan import FloorPlan
from planner.exporters.report.scene import Link, Scene
from planner.exporters.report.style import TIGHT_SHARE
from planner.graph.arrays import Floats, floats
from planner.inputs.projection import to_lat_lon
from planner.model import PlanNode

if TYPE_CHECKING:
    from PIL.Image import Image

Box = tuple[float, float, float, float]  # left, bottom, right, top

EARTH_RADIUS_M = 6_378_137.0  # of Web Mercator's sphere
_MAX_LATITUDE = 84.0  # map tiles end at 85°


class Outline(NamedTuple):
    kind: str
    closed: bool
    rings: list[Floats]


@dataclass(frozen=True)
class Drawing:
    """Geographic sites are drawn in Web Mercator, as map tiles are; others in their own metres."""

    scene: Scene
    floor_plan: FloorPlan | None = None

    @cached_property
    def is_mercator(self) -> bool:
        points = self.scene.lat_lons
        return bool(self.scene.plan.projection) and all(abs(lat) < _MAX_LATITUDE for lat, _ in points)

    @cached_property
    def nodes(self) -> Floats:
        return self._laid([node.position for node in self.scene.plan.nodes])

    @cached_property
    def free_mounts(self) -> Floats:
        taken = {node.mount for node in self.scene.plan.nodes}
        return self._laid([m.position for m in self.scene.plan.ground.mounts if m.id not in taken])

    @cached_property
    def outlines(self) -> list[Outline]:
        ground = self.scene.plan.ground
        drawn = [
            *(("woodland", True, each.rings) for each in ground.woodland),
            *(("building", True, each.rings) for each in ground.buildings),
            *([("wall", False, [wall.points for wall in ground.walls])] if ground.walls else []),
            *((kind, shape.kind == "polygon", shape.rings) for kind, shape in self.scene.shapes),
        ]
        return [Outline(kind, closed, [self._laid(ring) for ring in rings]) for kind, closed, rings in drawn]

    @cached_property
    def relief(self) -> "tuple[Image, Box] | None":
        """Around the nodes, where the plan has its elevation model at hand."""
        paths = self.scene.link_model.paths
        if paths is None or paths.outdoors is None or (raster := paths.outdoors.raster) is None:
            return None
        from planner.exporters.report.relief import shaded

        left, bottom, right, top = self.box
        spare = 0.4 * max(right - left, top - bottom)
        box = (left - spare, bottom - spare, right + spare, top + spare)
        image = shaded(
            box, lambda at: raster.ground_m(self._unlaid(at)), self.metres_per_unit, max(raster.cell_m)
        )
        return None if image is None else (image, box)

    @cached_property
    def floor_box(self) -> Box | None:
        """Where the floor plan lies. Without an extent, it is centred on the nodes and just covers them."""
        if self.floor_plan is None:
            return None
        if (extent := self.floor_plan.extent) is None:
            size_px = floats(self.floor_plan.image.size)
            half = size_px * (np.maximum(np.ptp(self.nodes, axis=0), 1) * 1.1 / size_px).max() / 2
            centre = (self.nodes.min(axis=0) + self.nodes.max(axis=0)) / 2
            extent = (*(centre - half), *(centre + half))
        elif self.is_mercator:
            extent = tuple(self._mercator([extent[1::-1], extent[:1:-1]]).ravel())
        left, bottom, right, top = map(float, extent)
        return left, bottom, right, top

    @cached_property
    def box(self) -> Box:
        """The nodes, the walls and the floor plan. Zones may be far larger, and are cut off."""
        walls = [ring for outline in self.outlines if outline.kind == "wall" for ring in outline.rings]
        points = np.concatenate([self.nodes, floats(self.floor_box or ()).reshape(-1, 2), *walls])
        low, high = points.min(axis=0), points.max(axis=0)
        longest = (high - low).max() or self.scene.plan.nodes[0].range_m
        spare = np.maximum(longest / 10 - (high - low), 0) / 2
        left, bottom, right, top = map(float, (*(low - spare), *(high + spare)))
        return left, bottom, right, top

    @property
    def metres_per_unit(self) -> float:
        """At the middle of the map."""
        return 1 / math.cosh((self.box[1] + self.box[3]) / 2 / EARTH_RADIUS_M) if self.is_mercator else 1.0

    def _laid(self, positions_m: Sequence[Sequence[float]]) -> Floats:
        if not positions_m:
            return np.empty((0, 2))
        points_m = floats([(*position, 0.0)[:2] for position in positions_m])  # as seen from above
        if self.is_mercator:
            return self._mercator(to_lat_lon(self.scene.plan.projection or "", points_m.tolist()))
        return points_m

    def _unlaid(self, points: Floats) -> Floats:
        if not self.is_mercator:
            return points
        from pyproj import Proj

        east, north = points.T / EARTH_RADIUS_M
        plane = Proj(self.scene.plan.projection)
        return floats(np.column_stack(plane(np.degrees(east), np.degrees(np.arctan(np.sinh(north))))))

    def _mercator(self, lat_lons: Sequence[Sequence[float]]) -> Floats:
        lat, lon = floats(lat_lons).T
        first = self.scene.lat_lons[0][1]
        lon = first + (lon - first + 180) % 360 - 180  # a site across the 180th meridian stays whole
        north = np.arcsinh(np.tan(np.radians(lat.clip(-89, 89))))
        return floats(np.column_stack([np.radians(lon), north]) * EARTH_RADIUS_M)


def node_kind(node: PlanNode) -> str:
    """A key of `MARKERS`."""
    return "added" if node.added else node.role


def link_kind(link: Link) -> str:
    """A key of `STROKES`, by slack."""
    if not link.sound:
        return "broken"
    if not link.in_reach:
        return "proven"
    return "tight" if link.slack_m < TIGHT_SHARE * link.limit_m else "link"


def marker_scale(node_count: int) -> float:
    """Markers shrink as the nodes in view crowd."""
    return min(1.0, max(0.3, (120 / max(node_count, 1)) ** 0.3))
