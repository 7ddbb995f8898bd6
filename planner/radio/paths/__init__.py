"""The loss that a link meets on its way, beyond the law's: over the ground, and through walls and floors.

It is never negative. So a link that is out of range is out of reach here too, and bounds over discs hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from planner.graph.arrays import Floats, Ints, Mask, distances, floats, pair_keys, pairs, unique_pairs
from planner.inputs.surroundings.sources import lost_terrain
from planner.model import InputError, Node, Plan
from planner.model.site import Position
from planner.radio.bands import band_of
from planner.radio.environments import law_of
from planner.radio.margins import NEAREST_M

if TYPE_CHECKING:
    from planner.radio.paths.indoors import Indoors
    from planner.radio.paths.outdoors import Outdoors

PARTS = ("slant", "diffraction", "woodland", "walls", "floors")
SLANT, DIFFRACTION, WOODLAND, WALLS, FLOORS = range(len(PARTS))


@dataclass(frozen=True)
class Antennas:
    """Some nodes, as each kind of kernel wants them."""

    positions_m: Floats
    heights_m: Floats
    outdoors: Floats
    indoors: Floats


@dataclass(frozen=True)
class Paths:
    """`heights_m` are those of the plan's nodes; later nodes are relays, on a mount or not.

    Where the elevation model is `lost`, the loss over the ground is known only for the `recorded` links.
    """

    exponent: float
    outdoors: "Outdoors | None"
    indoors: "Indoors | None"
    heights_m: Floats
    relay_height_m: float
    mount_heights_m: dict[Position, float]
    lost: tuple[str, ...] = ()
    recorded: dict[int, float] = field(default_factory=dict)

    @property
    def is_flat_earth(self) -> bool:
        """Whether the loss depends on nothing but a link's length and its antennas' heights."""
        ground = self.outdoors
        bare = ground is not None and not (ground.raster or len(ground.roofs_m) or ground.canopy_m)
        return bare and self.indoors is None

    def flat_reach_m(self, first_m: float, second_m: float, reach_m: float) -> float:
        """What is left of a reach between antennas of these heights, were the ground flat and bare."""
        from planner.radio.paths.diffraction import flat_earth_reach_m

        assert self.outdoors is not None
        return flat_earth_reach_m(reach_m, self.exponent, (first_m, second_m), self.outdoors.wave)

    def require_ground(self, nodes: Sequence[Node] = ()) -> None:
        """Refuse to go on without the elevation model, or where it lacks these nodes."""
        if self.lost:
            raise InputError(
                f"this needs the plan's elevation model, but {self.lost[0]}; put the file back, or beside "
                "the plan"
            )
        if nodes and self.outdoors and self.outdoors.raster:
            from planner.inputs.surroundings.terrain import check_on_raster

            check_on_raster(nodes, self.outdoors.raster)

    def height_at_m(self, spot_m: Sequence[float]) -> float:
        """Of a relay's antenna there."""
        return self.mount_heights_m.get(tuple(spot_m), self.relay_height_m)

    def antennas(self, positions_m: Floats) -> Antennas:
        heights_m = np.full(len(positions_m), self.relay_height_m)
        heights_m[: len(self.heights_m)] = self.heights_m
        if self.mount_heights_m:
            heights_m[len(self.heights_m) :] = list(
                map(self.height_at_m, positions_m[len(self.heights_m) :].tolist())
            )
        return Antennas(
            positions_m,
            heights_m,
            self.outdoors.antennas(positions_m, heights_m) if self.outdoors else floats([]),
            self.indoors.antennas(positions_m) if self.indoors else floats([]),
        )

    def losses_db(self, antennas: Antennas, links: Ints, most_db: Floats | None = None) -> Floats:
        """[link, part]. A sum above `most_db` may come out too low, but still above it."""
        links, losses_db = pairs(links), np.zeros((len(links), len(PARTS)))
        if self.outdoors:
            from planner.radio.paths.outdoors import GROUND, HEIGHT

            limits_db = np.full(len(links), np.inf) if most_db is None else floats(most_db)
            losses_db[:, DIFFRACTION:WALLS] = self.outdoors.losses_db(antennas.outdoors, links, limits_db)
            top_m = np.nan_to_num(antennas.outdoors[:, GROUND]) + antennas.outdoors[:, HEIGHT]
            level_m = distances(antennas.positions_m[links[:, 0]], antennas.positions_m[links[:, 1]])
            rise = (top_m[links[:, 0]] - top_m[links[:, 1]]) / np.maximum(level_m, NEAREST_M)
            losses_db[:, SLANT] = 5 * self.exponent * np.log10(1 + rise**2)
        if self.lost:
            keys = pair_keys(np.sort(links, axis=1)).tolist()
            losses_db[:, DIFFRACTION] = [self.recorded.get(key, np.inf) for key in keys]
        if self.indoors:
            losses_db[:, WALLS:] = self.indoors.losses_db(antennas.indoors, links)
        return losses_db

    def misplaced(self, spots_m: Floats) -> dict[str, Mask]:
        """For each reason why a relay may not stand somewhere, the spots that it rules out."""
        found = {}
        if self.indoors:
            found["stands in a wall"] = self.indoors.in_wall(spots_m)
        if ground := self.outdoors:
            roof_m = ground.roof_m(spots_m)
            # Only a mount says that there is a way onto the roof.
            mounts_m = [self.mount_heights_m.get(tuple(each), 0) for each in spots_m[roof_m > 0].tolist()]
            found["stands in a building"] = inside = roof_m > 0
            inside[roof_m > 0] = floats(mounts_m) <= roof_m[roof_m > 0]
            if ground.raster:
                found["is off the elevation model"] = off = np.isnan(ground.raster.ground_m(spots_m))
                found["is on too steep a slope"] = ground.too_steep(spots_m) & ~off
        return found


def paths_of(plan: Plan) -> Paths | None:
    """None where only distance counts. The ground counts if relays have a height."""
    ground, relay_m = plan.ground, plan.relay.height_m
    if relay_m is None and not (ground.walls or ground.floors):
        return None
    frequency_mhz, outdoors, indoors = band_of(plan.network.channel).frequency_mhz, None, None
    lost, raster = lost_terrain(plan), None
    if ground.terrain and not lost:
        from planner.inputs.surroundings.terrain import covering
        from planner.inputs.surroundings.tiles import read_raster

        tiles = tuple(source for source in ground.sources if source.kind == "dem")
        raster = read_raster(tiles, covering(ground.terrain, plan.nodes), plan.projection)
    if relay_m is not None and not lost:
        from planner.radio.paths.outdoors import Outdoors

        outdoors = Outdoors(ground, raster, frequency_mhz)
    if ground.walls or ground.floors:
        from planner.radio.paths.indoors import Indoors

        indoors = Indoors(ground, frequency_mhz)
    known = [link for link in plan.ground_losses if lost and {*link[:2]} <= plan.index.keys()]
    keys = pair_keys(np.sort(pairs([(plan.index[a], plan.index[b]) for a, b, _ in known]), axis=1))
    relay_m = relay_m or 0.0
    lowest_m = min((node.height_m for node in plan.nodes if node.height_m), default=relay_m)
    mounts = sorted(
        ground.mounts, key=lambda mount: -(mount.height_m or relay_m)
    )  # the lowest on a spot wins
    return Paths(
        (plan.environment or law_of(plan)).exponent,  # that of the ranges, whatever a survey taught since
        outdoors,
        indoors,
        floats([node.height_m or lowest_m for node in plan.nodes]),
        relay_m,
        {tuple(mount.position): mount.height_m or relay_m for mount in mounts},
        lost,
        dict(zip(keys.tolist(), (loss_db for *_, loss_db in known), strict=True)),
    )


def ground_losses(plan: Plan, paths: Paths, antennas: Antennas) -> tuple[tuple[str, str, float], ...]:
    """What the plan records of each link in its tables, so that it can do without the elevation model."""
    links = [(place, plan.index[other]) for place, node in enumerate(plan.nodes) for other in node.neighbors]
    once = unique_pairs(np.sort(pairs(links), axis=1))
    losses_db = np.floor(100 * paths.losses_db(antennas, once)[:, :WALLS].sum(axis=1)) / 100
    return tuple(
        (plan.nodes[a].id, plan.nodes[b].id, loss_db)
        for (a, b), loss_db in zip(once.tolist(), losses_db.tolist(), strict=True)
        if loss_db < np.inf
    )
