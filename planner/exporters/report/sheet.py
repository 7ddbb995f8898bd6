"""The installation sheet: where each added relay goes, and how to get there from a node that stands."""

import math
from dataclasses import dataclass

import pyproj
from scipy.spatial import cKDTree

from planner.exporters.report.scene import Scene
from planner.inputs.projection import LOCAL, Pair, load_crs
from planner.model import PlanNode

_ELLIPSOID = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Placement:
    """The way from `known`, the nearest of the site's own nodes, to the relay.

    The bearing is clockwise from true north, or from the y axis of a site in plain metres; a relay right
    above or below has none. `distance_m` is over the ground. `grid` is in the site file's own system.
    """

    relay: PlanNode
    lat_lon: Pair | None
    grid: Pair | None
    known: PlanNode | None = None
    bearing_deg: float | None = None
    distance_m: float | None = None
    rise_m: float | None = None

    @property
    def stray_m(self) -> float | None:
        """Rounded down, so that the figure on paper is itself safe."""
        if self.relay.stray_m is None:
            return None
        steps = 10 if self.relay.stray_m >= 1 else 100
        return math.floor(self.relay.stray_m * steps + 1e-9) / steps

    @property
    def directions(self) -> str:
        if self.known is None:
            return ""
        bearing = "" if self.bearing_deg is None else f" at {round(self.bearing_deg) % 360:03d}°"
        rise_m = round(self.rise_m or 0.0, 1)
        rise = f", {abs(rise_m):.1f} m {'higher' if rise_m > 0 else 'lower'}" if rise_m else ""
        return f"{self.distance_m:.1f} m{bearing} from {self.known.id}{rise}"


def placements(scene: Scene) -> list[Placement]:
    plan = scene.plan
    known = [node for node in plan.nodes if not node.added]
    tree = cKDTree([node.position for node in known]) if known else None
    to_grid = None
    if scene.lat_lons and plan.crs not in (None, LOCAL) and (crs := load_crs(plan.crs or "")).is_projected:
        to_grid = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    rows = []
    for relay in plan.added_relays:
        lat_lon = scene.lat_lons[plan.index[relay.id]] if scene.lat_lons else None
        grid = to_grid.transform(lat_lon[1], lat_lon[0]) if to_grid and lat_lon else None
        if tree is None:
            rows.append(Placement(relay, lat_lon, grid))
            continue
        start = known[tree.query(relay.position)[1]]
        rise_m = relay.position[2] - start.position[2] if len(relay.position) > 2 else None
        rows.append(Placement(relay, lat_lon, grid, start, *_course(scene, start, relay), rise_m))
    return rows


def _course(scene: Scene, start: PlanNode, end: PlanNode) -> tuple[float | None, float]:
    if scene.lat_lons:
        (lat, lon), (end_lat, end_lon) = (scene.lat_lons[scene.plan.index[n.id]] for n in (start, end))
        bearing_deg, _, distance_m = _ELLIPSOID.inv(lon, lat, end_lon, end_lat)
    else:
        east_m, north_m, *_ = (*(b - a for a, b in zip(start.position, end.position, strict=True)), 0.0)
        bearing_deg, distance_m = math.degrees(math.atan2(east_m, north_m)), math.hypot(east_m, north_m)
    return (bearing_deg % 360 if distance_m >= 0.005 else None), distance_m
