"""One link's way, for showing: its profile with the Fresnel zone, and the walls that it crosses."""

from dataclasses import dataclass

import numpy as np
import shapely

from planner.graph.arrays import Floats, flat
from planner.radio.paths import Antennas, Paths


@dataclass(frozen=True)
class Profile:
    """Samples at equal steps from sender to receiver, with the earth's bulge added to the ground.

    `cover_m` is the top of buildings and woods, `ray_m` the straight line between the antennas, and
    `fresnel_m` the radius of the first Fresnel zone. `clearance` is the least share of that radius that is
    free of ground and buildings; it is negative without a line of sight.
    """

    distance_m: tuple[float, ...]
    ground_m: tuple[float, ...]
    cover_m: tuple[float, ...]
    ray_m: tuple[float, ...]
    fresnel_m: tuple[float, ...]
    clearance: float

    @property
    def verdict(self) -> str:
        if self.clearance < 0:
            return "there is no line of sight"
        if self.clearance >= 0.6:
            return "there is a line of sight, with the 60% of the Fresnel zone clear that a link wants"
        return (
            f"there is a line of sight, but only {self.clearance:.0%} of the Fresnel zone's radius is clear"
        )


@dataclass(frozen=True)
class CrossedWall:
    at_m: float
    material: str
    loss_db: float


_FINE = 8  # samples behind each one shown, so that no crest or building falls between two


def profile_of(paths: Paths, antennas: Antennas, src: int, dst: int, steps: int) -> Profile | None:
    """None where the ground does not count, or is not known."""
    start_m, end_m = flat(antennas.positions_m[[src, dst]])
    length_m, outdoors = float(np.hypot(*(end_m - start_m))), paths.outdoors
    if outdoors is None or length_m == 0:
        return None
    from planner.radio.paths.outdoors import COLUMN, ROW

    share = np.linspace(0, 1, steps * _FINE + 1)
    along_m, spots_m = share * length_m, start_m + share[:, None] * (end_m - start_m)
    ground_m = along_m * (length_m - along_m) / (2 * outdoors.wave.earth_radius_m)
    if outdoors.raster is not None:
        first, last = antennas.outdoors[[src, dst]][:, [COLUMN, ROW]]
        ground_m += outdoors.raster.at_cells_m(first + share[:, None] * (last - first))
    if np.isnan(ground_m).any():
        return None
    roofs_m = outdoors.roof_m(spots_m)
    trees_m = outdoors.canopy_m * shapely.contains_xy(outdoors.woods, spots_m) if outdoors.canopy_m else 0
    ray_m = np.interp(share, [0, 1], ground_m[[0, -1]] + antennas.heights_m[[src, dst]])
    fresnel_m = np.sqrt(outdoors.wave.wavelength_m * along_m * (1 - share))
    clearance = ((ray_m - ground_m - roofs_m)[1:-1] / fresnel_m[1:-1]).min()
    cover_m = np.pad(np.maximum(roofs_m, trees_m), _FINE // 2)[:-1].reshape(-1, _FINE).max(axis=1)
    return Profile(
        _shown(along_m[::_FINE]),
        _shown(ground_m[::_FINE]),
        _shown(ground_m[::_FINE] + cover_m),
        _shown(ray_m[::_FINE]),
        _shown(fresnel_m[::_FINE]),
        round(float(clearance), 2),
    )


def walls_of(paths: Paths, antennas: Antennas, src: int, dst: int) -> tuple[CrossedWall, ...]:
    if (indoors := paths.indoors) is None:
        return ()
    length_m = float(np.linalg.norm(antennas.positions_m[dst] - antennas.positions_m[src]))
    return tuple(
        CrossedWall(round(share * length_m, 2), indoors.walls[wall].material, float(indoors.wall_db[wall]))
        for share, wall in indoors.crossed(antennas.indoors, src, dst)
    )


def _shown(values_m: Floats) -> tuple[float, ...]:
    return tuple(values_m.round(2).tolist())
