"""The loss of links over the ground: terrain or flat earth, with its buildings and woodland."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from planner.graph.arrays import Floats, Ints, Mask, flat, floats
from planner.graph.jit import inline, inner, kernel, unsigned
from planner.inputs.surroundings.raster import Heights, Raster
from planner.model import Ground
from planner.model.surroundings import Footprint
from planner.radio.paths.diffraction import (
    FEWEST_STEPS,
    Wave,
    bullington_db,
    open_horizon,
    profile_db,
    raised,
    wave_at,
)
from planner.radio.paths.segments import Crossings, Segments, cross, new_crossings, segments_of
from planner.radio.paths.threads import in_chunks

# The columns of an antenna's row. COLUMN and ROW are its place on the raster.
X, Y, COLUMN, ROW, GROUND, HEIGHT, WOODED = range(7)

_SAMPLES_A_CELL = 2  # with fewer, the search finds the links whose samples straddle a crest
_MOST_STEPS = 2048
_STRIDE = 8  # a first look at one sample in so many settles most blocked links
_WOOD_EDGE_M = 0.00137  # woods grow by this, so that no node stands exactly on an edge

# ITU-R P.833: dB a metre, and the most in all, as measured at 949 MHz and at 2,118 MHz.
_WOODLAND_BELOW_1_GHZ, _WOODLAND_ABOVE = (0.17, 26.5), (0.34, 34.1)


class _Scene(NamedTuple):
    heights_m: Heights
    wave: Wave
    buildings: Segments
    roofs_m: Floats  # the height of each outline
    woods: Segments  # with the wood on their left
    canopy_m: float
    wood_db_per_m: float
    wood_most_db: float


class Outdoors:
    """Without a raster the earth is flat."""

    def __init__(self, ground: Ground, raster: Raster | None, frequency_mhz: float) -> None:
        self.raster, self.wave = raster, wave_at(frequency_mhz)
        self.max_slope_deg = ground.terrain.max_slope_deg if ground.terrain else None
        self.buildings = shapely.STRtree(_polygons(ground.buildings))
        self.roofs_m = floats([each.height_m for each in ground.buildings])
        self.woods = shapely.orient_polygons(
            shapely.union_all(_polygons(ground.woodland)).buffer(_WOOD_EDGE_M, join_style="mitre")
        )
        shapely.prepare(self.woods)
        self.canopy_m = max((each.height_m for each in ground.woodland), default=0.0)
        self._scene = _Scene(
            np.zeros((2, 2), np.float32) if raster is None else raster.heights_m,
            self.wave,
            segments_of([ring for each in ground.buildings for ring in each.rings]),
            floats([each.height_m for each in ground.buildings for _ in each.rings]),
            segments_of([tuple(ring.coords) for ring in shapely.get_rings(shapely.get_parts(self.woods))]),
            float(self.canopy_m),
            *(_WOODLAND_BELOW_1_GHZ if frequency_mhz < 1000 else _WOODLAND_ABOVE),
        )

    def antennas(self, positions_m: Floats, heights_m: Floats) -> Floats:
        """A row for each. Its ground is NaN where the raster has none."""
        rows = np.zeros((len(positions_m), WOODED + 1))
        rows[:, [X, Y]], rows[:, HEIGHT] = flat(positions_m), heights_m
        if self.raster is not None:
            rows[:, [COLUMN, ROW]] = cells = self.raster.cells(rows[:, [X, Y]])
            rows[:, GROUND] = self.raster.at_cells_m(cells)
        if self.canopy_m:
            rows[:, WOODED] = shapely.contains_xy(self.woods, rows[:, [X, Y]])
        return rows

    def losses_db(self, antennas: Floats, links: Ints, most_db: Floats) -> Floats:
        """[link, 2]: diffraction and woodland. A loss above `most_db` may come out too low, but above it."""
        losses_db = np.zeros((len(links), 2))

        def work(part: slice) -> None:
            scene = self._scene
            roofs, woods = new_crossings(scene.buildings), new_crossings(scene.woods)
            samples, tops_m = np.empty((3, _MOST_STEPS + 1)), np.empty(len(roofs.share))
            _losses(
                scene, antennas, links[part], most_db[part], samples, roofs, tops_m, woods, losses_db[part]
            )

        in_chunks(len(links), work)
        return losses_db

    def roof_m(self, positions_m: Floats) -> Floats:
        """The height of the building at each position, or 0."""
        roof_m = np.zeros(len(positions_m))
        if len(self.roofs_m):
            spot, building = self.buildings.query(shapely.points(flat(positions_m)), predicate="intersects")
            np.maximum.at(roof_m, spot, self.roofs_m[building])
        return roof_m

    def too_steep(self, positions_m: Floats) -> Mask:
        if self.raster is None or self.max_slope_deg is None:
            return np.zeros(len(positions_m), bool)
        return ~(self.raster.slope_deg(positions_m) <= self.max_slope_deg)


def _polygons(footprints: Sequence[Footprint]) -> list[shapely.Geometry]:
    return [shapely.make_valid(shapely.Polygon(each.rings[0], each.rings[1:])) for each in footprints]


@kernel
def _losses(
    scene: _Scene,
    antennas: Floats,
    links: Ints,
    most_db: Floats,
    samples: Floats,
    roofs: Crossings,
    tops_m: Floats,
    woods: Crossings,
    losses_db: Floats,
) -> None:
    for link in range(len(links)):
        a, b = antennas[links[link, 0]], antennas[links[link, 1]]
        if (b[X], b[Y]) < (a[X], a[Y]):  # both directions get one answer, however the nodes are numbered
            a, b = b, a
        dx, dy = b[X] - a[X], b[Y] - a[Y]
        length_m = math.sqrt(dx * dx + dy * dy)
        if math.isnan(a[GROUND] + b[GROUND]):
            losses_db[link, 0] = math.inf
            continue
        if length_m < scene.wave.wavelength_m:  # on one mast
            continue
        cells = math.sqrt((b[COLUMN] - a[COLUMN]) ** 2 + (b[ROW] - a[ROW]) ** 2)
        steps = min(max(math.ceil(_SAMPLES_A_CELL * cells), FEWEST_STEPS), _MOST_STEPS)
        if most_db[link] < math.inf:
            least_db = _at_least_db(scene, a, b, length_m, steps)
            if least_db > most_db[link]:
                losses_db[link, 0] = least_db
                continue
        along_m, ground_m, total_m = samples[0, : steps + 1], samples[1, : steps + 1], 0.0
        for step in range(steps + 1):
            along_m[step] = length_m * (step / steps)
            ground_m[step] = _ground_m(scene.heights_m, a, b, step / steps)
            total_m += ground_m[step]
        if math.isnan(total_m):  # nothing is known of a link over a void
            losses_db[link, 0] = math.inf
            continue
        count = cross(scene.buildings, a[X], a[Y], dx, dy, roofs)
        for edge in range(count):
            roof_m = scene.roofs_m[scene.buildings.owner[roofs.segment[edge]]]
            tops_m[edge] = ground_m[round(roofs.share[edge] * steps)] + roof_m
            roofs.share[edge] *= length_m
        losses_db[link, 0] = profile_db(
            along_m, ground_m, roofs.share[:count], tops_m[:count], a[HEIGHT], b[HEIGHT], scene.wave
        )
        if scene.canopy_m > 0:
            depth_m = length_m * _wooded_share(scene, a, b, ground_m, samples[2], woods)
            losses_db[link, 1] = scene.wood_most_db * (
                1 - math.exp(-scene.wood_db_per_m * depth_m / scene.wood_most_db)
            )


@inner
def _at_least_db(scene: _Scene, a: Floats, b: Floats, length_m: float, steps: int) -> float:
    """From some of the samples, the two next to the antennas among them."""
    horizon, start_m, end_m = open_horizon(), a[GROUND] + a[HEIGHT], b[GROUND] + b[HEIGHT]
    for step in range(1, steps - 1 + _STRIDE, _STRIDE):
        share = min(step, steps - 1) / steps
        ground_m = _ground_m(scene.heights_m, a, b, share)
        horizon = raised(horizon, length_m * share, ground_m, length_m, start_m, end_m, scene.wave)
    return bullington_db(horizon, length_m, scene.wave) - 1e-6


@inline
def _ground_m(heights_m: Heights, a: Floats, b: Floats, share: float) -> float:
    x, y = a[COLUMN] + share * (b[COLUMN] - a[COLUMN]), a[ROW] + share * (b[ROW] - a[ROW])
    column, row = unsigned(min(int(x), heights_m.shape[1] - 2)), unsigned(min(int(y), heights_m.shape[0] - 2))
    x, y = x - column, y - row
    above = heights_m[row, column] * (1 - x) + heights_m[row, column + 1] * x
    below = heights_m[row + 1, column] * (1 - x) + heights_m[row + 1, column + 1] * x
    return float(above * (1 - y) + below * y)


@inner
def _wooded_share(
    scene: _Scene, a: Floats, b: Floats, ground_m: Floats, low: Floats, woods: Crossings
) -> float:
    """The share of a link that runs in a wood and below its canopy."""
    steps, start_m, end_m = len(ground_m) - 1, a[GROUND] + a[HEIGHT], b[GROUND] + b[HEIGHT]
    low[0] = 0.0  # the steps so far that are below the canopy
    for step in range(steps):
        ray_m = start_m + (end_m - start_m) * (step + 0.5) / steps
        low[step + 1] = low[step] + (ray_m < (ground_m[step] + ground_m[step + 1]) / 2 + scene.canopy_m)
    dx, dy, inside = b[X] - a[X], b[Y] - a[Y], b[WOODED] * low[steps]
    for crossing in range(cross(scene.woods, a[X], a[Y], dx, dy, woods)):
        edge, at = scene.woods.ends_m[woods.segment[crossing]], woods.share[crossing] * steps
        so_far = low[int(at)] + (at - int(at)) * (low[int(at) + 1] - low[int(at)])
        inside += so_far if dx * (edge[3] - edge[1]) > dy * (edge[2] - edge[0]) else -so_far
    return float(max(inside, 0.0) / steps)
