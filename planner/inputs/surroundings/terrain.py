"""Chooses the tiles of an elevation model that a site needs, and checks that they fit it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import shapely

from planner.inputs.projection import load_crs, to_lat_lon
from planner.inputs.surroundings.raster import Raster
from planner.inputs.surroundings.sources import source_of
from planner.inputs.surroundings.tiles import FOOT_M, Tile, overlap, read_raster, tile_at, to_map
from planner.model import InputError, Mount, Node, Site, limits
from planner.model.files import StrPath
from planner.model.surroundings import Source, Terrain
from planner.model.text import caution, counted, listed

_SUFFIXES = (".tif", ".tiff", ".hgt", ".hgt.zip", ".asc")
_UNITS_M = {"m": 1.0, "ft": FOOT_M}
_BORDER, _LEAST_BORDER_M = 0.25, 500.0  # relays may stand outside the site by this share of its width
_FILL = "add the missing tile, fill the void with gdal_fillnodata, or use a model that has none"
_SAY_UNIT = "give --dem-unit ft, or --dem-unit m if they are metres"


def read_terrain(
    site: Site,
    mounts: Sequence[Mount],
    paths: Iterable[StrPath],
    unit: str | None,
    max_slope_deg: float | None,
    note: Callable[[str], None],
) -> tuple[Terrain, list[Source]]:
    if unit is not None:
        limits.check_choice("--dem-unit", unit, tuple(_UNITS_M))
    check_flat(site.nodes, "--dem")
    tiles = [tile_at(file) for path in paths for file in _files(Path(path))]
    terrain = Terrain(
        _bounds_m(site.nodes, mounts),
        _UNITS_M.get(unit or ""),
        _assumed_crs(site, tiles, note),
        max_slope_deg,
    )
    near = [tile for tile in tiles if overlap(tile, site.projection, terrain)]
    if not near:
        raise InputError(
            f"the site is off the elevation model. {_where(site, tiles[0], terrain)}", tiles[0].path
        )
    near.sort(key=lambda tile: _cell_area_m2(tile, site, terrain))
    sources = list(dict.fromkeys(source_of("dem", tile.path) for tile in near))
    raster = read_raster(tuple(sources), terrain, site.projection)
    check_on_raster(site.nodes, raster, near[0].path)
    _check_no_void(site.nodes, site.projection, raster, near[0].path)
    if unit is None and any(tile.unit_m is None for tile in near):
        _check_metres(site, raster, next(tile for tile in near if tile.unit_m is None), note)
    if mounts and (off := np.isnan(raster.ground_m(_flat_m(mounts))).sum()):
        note(caution(f"{counted(int(off), 'mount')} cannot be used: the elevation model has no height there"))
    note(
        f"terrain: {counted(len(sources), 'tile')}, cells of {max(raster.cell_m):.3g} m, "
        f"{np.nanmin(raster.heights_m):,.0f} to {np.nanmax(raster.heights_m):,.0f} m high"
    )
    return terrain, sources


def covering(terrain: Terrain, nodes: Sequence[Node]) -> Terrain:
    """The same, unless a node lies outside its bounds."""
    box, spots_m = shapely.box(*terrain.bounds_m), _flat_m(nodes)
    if shapely.intersects_xy(box, spots_m).all():
        return terrain
    return replace(terrain, bounds_m=box.union(shapely.box(*_bounds_m(nodes, ()))).bounds)


def check_flat(nodes: Sequence[Node], option: str) -> None:
    if len(nodes[0].position) != 2:
        raise InputError(
            f"with {option}, antennas stand at a height above the ground, so the site needs no third "
            "coordinate; leave out --use-altitude, or add --column z=none"
        )


def check_on_raster(nodes: Sequence[Node], raster: Raster, path: StrPath | None = None) -> None:
    cells = raster.cells(_flat_m(nodes))
    for lacking, fault, cure in (
        (
            np.isnan(cells[:, 0]),
            "off the elevation model",
            "add the tiles that hold them, or remove those rows",
        ),
        (np.isnan(raster.at_cells_m(cells)), "in a void of the elevation model", _FILL),
    ):
        if lacking.any():
            names = listed([repr(nodes[each].id) for each in np.flatnonzero(lacking).tolist()], 5)
            raise InputError(f"{lacking.sum():,} of {len(nodes):,} nodes lie {fault}: {names}; {cure}", path)


def _check_no_void(nodes: Sequence[Node], projection: str | None, raster: Raster, path: StrPath) -> None:
    """One outside the nodes' outline only keeps relays and links away."""
    cells = raster.cells(_flat_m(nodes))
    rows, columns = np.nonzero(np.isnan(raster.heights_m))
    between = shapely.contains_xy(shapely.MultiPoint(cells).convex_hull.buffer(1), columns, rows)
    if between.any():
        spot_m = raster.positions_m(np.column_stack([columns, rows])[between][:1].astype(float))[0]
        a, b = to_lat_lon(projection, [spot_m])[0] if projection else spot_m
        raise InputError(
            f"the elevation model has a void of {counted(int(between.sum()), 'cell')} between the nodes, "
            f"from {a:.5f}, {b:.5f}; {_FILL}",
            path,
        )


def _flat_m(things: Sequence[Node] | Sequence[Mount]) -> np.typing.NDArray[np.float64]:
    return np.array([each.position[:2] for each in things], float).reshape(-1, 2)


def _files(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError("there is no such file or folder; check the path", path)
    files = [each for each in sorted(path.rglob("[!.]*")) if each.name.lower().endswith(_SUFFIXES)]
    if not files:
        raise InputError(f"the folder holds no elevation model ({', '.join(_SUFFIXES)})", path)
    return files


def _bounds_m(nodes: Sequence[Node], mounts: Sequence[Mount]) -> tuple[float, float, float, float]:
    spots_m = _flat_m(nodes)
    border_m = max(_BORDER * np.ptp(spots_m, axis=0).max(), _LEAST_BORDER_M)
    spots_m = np.concatenate([spots_m, _flat_m(mounts)])
    (west, south), (east, north) = spots_m.min(axis=0) - border_m, spots_m.max(axis=0) + border_m
    return math.floor(west), math.floor(south), math.ceil(east), math.ceil(north)


def _assumed_crs(site: Site, tiles: Sequence[Tile], note: Callable[[str], None]) -> str | None:
    """The coordinate system of the tiles that state none."""
    if site.projection is None:
        for tile in tiles:
            if tile.crs and not math.isclose(_map_unit_m(tile.crs), 1):
                raise InputError(
                    "the site is in plain metres, and the elevation model is not; give the site's --crs",
                    tile.path,
                )
        return None
    bare = next((tile for tile in tiles if tile.crs is None), None)
    if bare is None:
        return None
    crs = "EPSG:4326" if max(map(abs, bare.bounds)) <= 360 else site.crs
    if crs is None:
        raise InputError("the raster names no coordinate system; put its .prj file beside it", bare.path)
    note(f"{bare.path.name} names no coordinate system, and was taken to be in {load_crs(crs).name}")
    return load_crs(crs).to_string()


def _map_unit_m(crs: str) -> float:
    """Zero for degrees."""
    system = pyproj.CRS(crs)
    return 0.0 if system.is_geographic else float(system.axis_info[0].unit_conversion_factor)


def _cell_area_m2(tile: Tile, site: Site, terrain: Terrain) -> float:
    onto = to_map(site.projection, tile.crs or terrain.crs)
    here, east, north = np.transpose(onto.transform([0, 1, 0], [0, 0, 1]) if onto else ([0, 1, 0], [0, 0, 1]))
    return float(f"{abs(np.linalg.det(tile.transform) / np.linalg.det([east - here, north - here])):.3g}")


def _where(site: Site, tile: Tile, terrain: Terrain) -> str:
    x, y = site.nodes[0].position
    onto = to_map(site.projection, tile.crs or terrain.crs)
    x, y = onto.transform(x, y) if onto else (x, y)
    west, south, east, north = tile.bounds
    return (
        f"It spans x {west:.7g} to {east:.7g} and y {south:.7g} to {north:.7g}, and "
        f"{site.nodes[0].id!r} is at {x:.7g}, {y:.7g}; get the tile that holds the site"
        + ("" if site.projection else ", or give its --crs")
    )


def _check_metres(site: Site, raster: Raster, tile: Tile, note: Callable[[str], None]) -> None:
    """For a tile that does not state its unit."""
    highest = float(np.nanmax(raster.heights_m))
    if highest > _highest_m(site.projection):
        raise InputError(f"the heights reach {highest:,.0f}, so they seem to be feet; {_SAY_UNIT}", tile.path)
    if tile.crs and math.isclose(_map_unit_m(tile.crs), FOOT_M, rel_tol=1e-4):
        raise InputError(f"the raster's x and y are in feet, so its heights may be; {_SAY_UNIT}", tile.path)
    high = [node for node in site.nodes if (node.altitude_m or 0) > 60]
    ratios = raster.ground_m(_flat_m(high)) / [node.altitude_m for node in high]
    if high and abs(np.median(ratios) * FOOT_M - 1) < 0.1:
        raise InputError(
            f"the heights are {np.median(ratios):.2f} times the site's altitudes, so they seem to be feet; "
            f"{_SAY_UNIT}",
            tile.path,
        )
    low_m, high_m = _flat_m(site.nodes).min(axis=0), _flat_m(site.nodes).max(axis=0)
    slopes_deg = raster.slope_deg(low_m + (high_m - low_m) * np.random.default_rng(0).random((1000, 2)))
    if (steep := np.mean(slopes_deg > 55)) > 0.25:
        note(
            caution(
                f"{steep:.0%} of the site is steeper than 55°; if the heights are feet, give --dem-unit ft"
            )
        )


def _highest_m(projection: str | None) -> float:
    """Only Asia's ranges and the Andes rise above Denali."""
    if projection is None:
        return 8900
    lat, lon = to_lat_lon(projection, [(0, 0)])[0]
    return 8900 if 25 < lat < 45 and 65 < lon < 105 else 7000 if lat < 0 and -82 < lon < -62 else 6250
