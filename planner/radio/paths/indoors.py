"""The loss of links through walls and floors, as in the multi-wall model of COST 231."""

import math
from functools import cached_property

import numpy as np
import shapely

from planner.graph.arrays import Floats, Ints, Mask, flat, floats, ints
from planner.graph.jit import inner, kernel
from planner.model import Ground
from planner.model.surroundings import MATERIALS, WALL_THICKNESS_M, Wall
from planner.radio.paths.segments import Crossings, Segments, cross, new_crossings, segments_of
from planner.radio.paths.threads import in_chunks

_PARALLEL = 0.97  # the cosine between two faces of one wall, at least
_PLASTER_M = 0.01  # a relay that is closer to a wall's line is in the wall


class Indoors:
    def __init__(self, ground: Ground, frequency_mhz: float) -> None:
        self.walls, self.floors = ground.walls, ground.floors
        self.wall_db = floats([_loss_db(wall, frequency_mhz) for wall in self.walls])
        self._segments = segments_of([wall.points for wall in self.walls])
        self._levels = floats([np.nan if w.level is None or not self.floors else w.level for w in self.walls])
        self._solids: dict[int, shapely.Geometry] = {}

    def levels(self, positions_m: Floats) -> Floats:
        """The height of each position, counted in floors."""
        if self.floors is None or positions_m.shape[1] < 3:
            return np.zeros(len(positions_m))
        return floats(positions_m[:, 2] / self.floors.height_m + 1e-9)

    def antennas(self, positions_m: Floats) -> Floats:
        return floats(np.column_stack([flat(positions_m), self.levels(positions_m)]))

    def floors_crossed(self, antennas: Floats, links: Ints) -> Floats:
        return floats(abs(np.floor(antennas[links[:, 0], 2]) - np.floor(antennas[links[:, 1], 2])))

    def losses_db(self, antennas: Floats, links: Ints) -> Floats:
        """[link, 2]: walls and floors."""
        walls_db = np.zeros(len(links))

        def work(part: slice) -> None:
            found = new_crossings(self._segments)
            _losses(self._segments, self.wall_db, self._levels, antennas, links[part], found, walls_db[part])

        in_chunks(len(links), work)
        floor_db = self.floors.loss_db if self.floors else 0.0
        return floats(np.column_stack([walls_db, floor_db * self.floors_crossed(antennas, links)]))

    def crossed(self, antennas: Floats, src: int, dst: int) -> list[tuple[float, int]]:
        """How far along the link each wall stands, as a share, and its number; in order."""
        found = self._found
        link = ints([[src, dst]])
        count = _losses(self._segments, self.wall_db, self._levels, antennas, link, found, np.zeros(1))
        turned = tuple(antennas[dst]) < tuple(antennas[src])
        shares = 1 - found.share[:count] if turned else found.share[:count]
        return sorted(zip(shares.tolist(), self._segments.owner[found.segment[:count]].tolist(), strict=True))

    @cached_property
    def _found(self) -> Crossings:
        return new_crossings(self._segments)

    def solid(self, level: int) -> shapely.Geometry:
        """The walls of one level, with the space between their faces."""
        if level not in self._solids:
            lines = [self.walls[each].points for each in np.flatnonzero(~(abs(self._levels - level) > 0))]
            grown = shapely.union_all(
                shapely.buffer(
                    [shapely.LineString(line) for line in lines], WALL_THICKNESS_M / 2, quad_segs=4
                )
            )
            self._solids[level] = grown.buffer(_PLASTER_M - WALL_THICKNESS_M / 2, quad_segs=4)
            shapely.prepare(self._solids[level])
        return self._solids[level]

    def in_wall(self, positions_m: Floats, within_m: float = 0.0) -> Mask:
        levels, inside = np.floor(self.levels(positions_m)), np.zeros(len(positions_m), bool)
        for level in np.unique(levels):
            points = shapely.points(flat(positions_m[levels == level]))
            inside[levels == level] = shapely.dwithin(self.solid(int(level)), points, within_m)
        return inside


def _loss_db(wall: Wall, frequency_mhz: float) -> float:
    return MATERIALS[wall.material][frequency_mhz > 1000] if wall.loss_db is None else wall.loss_db


@kernel
def _losses(
    segments: Segments,
    wall_db: Floats,
    levels: Floats,
    antennas: Floats,
    links: Ints,
    found: Crossings,
    losses_db: Floats,
) -> int:
    """Leaves the last link's walls in `found`, and gives their number."""
    walls = 0
    for link in range(len(links)):
        a, b = antennas[links[link, 0]], antennas[links[link, 1]]
        if (b[0], b[1], b[2]) < (a[0], a[1], a[2]):  # both directions get one answer
            a, b = b, a
        dx, dy, count = b[0] - a[0], b[1] - a[1], 0
        for crossing in range(cross(segments, a[0], a[1], dx, dy, found)):
            segment, share = found.segment[crossing], found.share[crossing]
            if abs(levels[segments.owner[segment]] - math.floor(a[2] + share * (b[2] - a[2]))) > 0:
                continue
            place = count
            while place > 0 and found.share[place - 1] > share:
                found.segment[place], found.share[place] = found.segment[place - 1], found.share[place - 1]
                place -= 1
            found.segment[place], found.share[place] = segment, share
            count += 1
        walls = _merge_faces(segments, wall_db, dx, dy, found, count)
        for segment in found.segment[:walls]:
            losses_db[link] += wall_db[segments.owner[segment]]
    return walls


@inner
def _merge_faces(
    segments: Segments, wall_db: Floats, dx: float, dy: float, found: Crossings, count: int
) -> int:
    """Crossings within one wall's thickness of the first are one wall, which costs as the dearest does."""
    walls, face_x, face_y, length_m = 0, 0.0, 0.0, math.sqrt(dx * dx + dy * dy)
    for crossing in range(count):
        segment, share = found.segment[crossing], found.share[crossing]
        x = segments.ends_m[segment, 2] - segments.ends_m[segment, 0]
        y = segments.ends_m[segment, 3] - segments.ends_m[segment, 1]
        x, y = x / math.sqrt(x * x + y * y), y / math.sqrt(x * x + y * y)
        # Parallel faces are measured square to the wall, since a link may graze it.
        span_m = abs(dx * y - dy * x) if abs(x * face_x + y * face_y) > _PARALLEL else length_m
        if walls == 0 or (share - found.share[walls - 1]) * span_m > WALL_THICKNESS_M:
            found.segment[walls], found.share[walls], face_x, face_y = segment, share, x, y
            walls += 1
        elif wall_db[segments.owner[segment]] > wall_db[segments.owner[found.segment[walls - 1]]]:
            found.segment[walls - 1] = segment
    return walls
