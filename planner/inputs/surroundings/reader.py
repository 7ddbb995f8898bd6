"""`read_surroundings`: adds to a site's ground what weakens its links."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import shapely

from planner.inputs.surroundings.footprints import BUILDING_HEIGHT_M, TREE_HEIGHT_M, read_footprints
from planner.inputs.surroundings.sources import source_of
from planner.inputs.surroundings.terrain import read_terrain
from planner.inputs.surroundings.walls import WallOptions, read_walls
from planner.model import Ground, InputError, Site
from planner.model.files import StrPath
from planner.model.surroundings import Floors, Footprint
from planner.model.text import caution, listed


def read_surroundings(
    site: Site,
    ground: Ground | None = None,
    *,
    dem: StrPath | Iterable[StrPath] = (),
    dem_unit: str | None = None,
    max_slope_deg: float | None = None,
    buildings: StrPath | None = None,
    woodland: StrPath | None = None,
    walls: StrPath | None = None,
    wall_layers: Mapping[str, str | float | None] | None = None,
    wall_losses_db: Mapping[str, float] | None = None,
    wall_unit: str | None = None,
    wall_level: int | None = None,
    floor_height_m: float | None = None,
    floor_loss_db: float | None = None,
    note: Callable[[str], None] | None = None,
) -> Ground:
    """`ground`, as `read_ground` gives it, with terrain, buildings, woodland, walls and floors.

    The arguments are the options of `relayplan plan`. `wall_layers` maps each layer to read to a material, a
    loss in dB or None. `note` is told how the files were read.
    """
    ground, tell = ground or Ground(), note or (lambda _: None)
    tiles = [dem] if isinstance(dem, str | os.PathLike) else list(dem)
    if not tiles and (dem_unit, max_slope_deg) != (None, None):
        raise InputError("--dem-unit and --max-slope describe an elevation model; give one with --dem")
    if walls is None and (wall_layers or wall_losses_db or wall_unit or wall_level is not None):
        raise InputError("the --wall options describe a file of walls; give one with --walls")
    ground = replace(ground, floors=_floors(site, walls is not None, floor_height_m, floor_loss_db, tell))
    if tiles:
        terrain, sources = read_terrain(site, ground.mounts, tiles, dem_unit, max_slope_deg, tell)
        ground = replace(ground, terrain=terrain, sources=(*ground.sources, *sources))
    if buildings is not None:
        found = tuple(read_footprints(site, buildings, BUILDING_HEIGHT_M, tell))
        ground = replace(
            ground, buildings=found, sources=(*ground.sources, source_of("buildings", buildings))
        )
        if inside := _under_roofs(site, found):
            tell(caution(f"{listed(inside, 5)}: inside a building, whose roof then shades every link"))
    if woodland is not None:
        found = tuple(read_footprints(site, woodland, TREE_HEIGHT_M, tell))
        ground = replace(ground, woodland=found, sources=(*ground.sources, source_of("woodland", woodland)))
    if walls is not None:
        options = WallOptions(wall_layers or {}, wall_losses_db or {}, wall_unit, wall_level)
        lines = tuple(read_walls(site, walls, options, ground.floors, tell))
        if unused := sorted({name.lower() for name in options.losses} - {wall.material for wall in lines}):
            raise InputError(
                f"no wall is of {unused[0]!r}; they are of {listed(sorted({w.material for w in lines}))}"
            )
        ground = replace(ground, walls=lines, sources=(*ground.sources, source_of("walls", walls)))
    return ground


def _floors(
    site: Site, walled: bool, height_m: float | None, loss_db: float | None, note: Callable[[str], None]
) -> Floors | None:
    given = (height_m, loss_db) != (None, None)
    if len(site.nodes[0].position) < 3 and given:
        raise InputError("floors need a site in 3D; give it a z column")
    if len(site.nodes[0].position) < 3 or not (given or walled):
        return None
    floors = Floors(
        Floors.height_m if height_m is None else height_m, Floors.loss_db if loss_db is None else loss_db
    )
    note(
        f"floors lie every {floors.height_m:g} m from z = 0 and cost {floors.loss_db:g} dB each; "
        "--floor-height and --floor-loss change that"
    )
    return floors


def _under_roofs(site: Site, buildings: tuple[Footprint, ...]) -> list[str]:
    tree = shapely.STRtree([shapely.Polygon(each.rings[0], each.rings[1:]) for each in buildings])
    points = shapely.points([(*node.position, 0.0)[:2] for node in site.nodes])
    found = zip(*tree.query(points, predicate="within"), strict=True)
    under = [site.nodes[n] for n, b in found if (site.nodes[n].height_m or 0) <= buildings[b].height_m]
    return list(dict.fromkeys(node.id for node in under))
