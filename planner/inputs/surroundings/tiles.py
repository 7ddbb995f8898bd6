"""Reads the window that a site needs from GeoTIFF, SRTM and ASCII grid files."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from planner.inputs.extras import gis_library
from planner.inputs.surroundings.raster import Heights, Raster
from planner.model import InputError
from planner.model.surroundings import Source, Terrain

FOOT_M = 0.3048
Bounds = tuple[float, float, float, float]
Matrix = NDArray[np.float64]  # 3 × 3, from column and row to the map

_DRIVERS = ("GTiff", "SRTMHGT", "AAIGrid")  # others, such as VRT, may point at files that we cannot digest
_MOST_CELLS = 16_000_000  # a larger window is read at a coarser step
_VOID_BELOW_M, _VOID_ABOVE_M = -500, 32_000  # many files mark voids with -9999 or 32767, and do not say so
_ANY_CRS = "EPSG:3857"  # the warper wants one, even to copy cells


@dataclass(frozen=True)
class Tile:
    """`crs` is WKT, and `unit_m` the unit of the heights; each is None where the file does not say."""

    path: Path
    crs: str | None
    bounds: Bounds
    transform: Matrix
    unit_m: float | None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rasterio = gis_library("rasterio", "an elevation model", path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(),
            rasterio.io.DatasetReader(str(path.resolve()), driver=list(_DRIVERS)) as file,
        ):
            yield file
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError, UnicodeError) as error:
        cure = "an SRTM tile keeps its name, such as N46W123.hgt" if "hgt" in path.name.lower() else ""
        raise InputError(
            f"this is no GeoTIFF, SRTM .hgt or ASCII grid, or it is cut short; {cure or 'export it again'}",
            path,
        ) from error


def tile_at(path: Path) -> Tile:
    with _opened(path) as file:
        if file.count >= 3 and file.dtypes[0] == "uint8":
            raise InputError("this is a picture, not an elevation model; get one that holds heights", path)
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError("the raster does not say where it lies; georeference it", path)
        left, bottom, right, top = file.bounds
        crs = file.crs.to_wkt(version="WKT2_2019") if file.crs else None
        bounds = (min(left, right), min(bottom, top), max(left, right), max(bottom, top))
        return Tile(
            path, crs, bounds, np.reshape(tuple(file.transform), (3, 3)), _unit_m(file.units[0] or "", crs)
        )


def _unit_m(name: str, crs: str | None) -> float | None:
    if re.search(r"f(oo|ee)?t", name, re.IGNORECASE):
        return FOOT_M
    if re.fullmatch(r"m|met(er|re)s?", name.strip(), re.IGNORECASE):
        return 1.0
    upward = [axis for axis in pyproj.CRS(crs).axis_info if axis.direction == "up"] if crs else []
    return float(upward[0].unit_conversion_factor) if upward else None


def to_map(projection: str | None, crs: str | None) -> pyproj.Transformer | None:
    """None where the site's x and y are the raster's own."""
    if projection is None or crs is None:
        return None
    try:
        return pyproj.Transformer.from_crs(projection, pyproj.CRS(crs).to_2d(), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            "the raster's coordinate system is tied to no place on Earth; set it anew"
        ) from error


def overlap(tile: Tile, projection: str | None, terrain: Terrain) -> Bounds | None:
    """The part of the tile that the terrain's bounds cover, in the tile's coordinates."""
    onto = to_map(projection, tile.crs or terrain.crs)
    wanted = onto.transform_bounds(*terrain.bounds_m) if onto else terrain.bounds_m
    west, south = np.maximum(wanted[:2], tile.bounds[:2])
    east, north = np.minimum(wanted[2:], tile.bounds[2:])
    return (west, south, east, north) if west < east and south < north else None


@lru_cache(maxsize=2)
def read_raster(sources: Sequence[Source], terrain: Terrain, projection: str | None) -> Raster:
    """On the grid of the first tile. Each later tile fills in what the earlier ones lack."""
    tiles = [tile_at(Path(source.path)) for source in sources]
    crs, grid = tiles[0].crs or terrain.crs, tiles[0].transform
    parts = [_on_map(crs, tile, projection, terrain) for tile in tiles]
    corners = [np.linalg.solve(grid, (x, y, 1))[:2] for part in parts for x in part[::2] for y in part[1::2]]
    first, last = np.floor(np.min(corners, axis=0) + 1e-6), np.ceil(np.max(corners, axis=0) - 1e-6)
    step = max(1, math.ceil(math.sqrt((last - first).prod() / _MOST_CELLS)))
    width, height = (max(2, math.ceil(each / step)) for each in last - first)
    grid = grid @ [(step, 0, first[0]), (0, step, first[1]), (0, 0, 1)]
    heights_m = np.full((height, width), np.nan, np.float32)
    for tile in tiles:
        np.copyto(heights_m, _read(tile, terrain, crs, grid, width, height), where=np.isnan(heights_m))
    to_cell = np.linalg.inv(grid)[:2] - (0, 0, 0.5)
    return Raster(heights_m, to_map(projection, crs), to_cell)


def _on_map(crs: str | None, tile: Tile, projection: str | None, terrain: Terrain) -> Bounds:
    part, own = overlap(tile, projection, terrain), tile.crs or terrain.crs
    if part is None:
        raise InputError("the raster does not reach the site", tile.path)
    onto = None if own == crs else to_map(own, crs)
    return onto.transform_bounds(*part) if onto else part


def _read(tile: Tile, terrain: Terrain, crs: str | None, grid: Matrix, width: int, height: int) -> Heights:
    from rasterio import Affine
    from rasterio.enums import Resampling
    from rasterio.vrt import WarpedVRT

    own = tile.crs or terrain.crs
    within = np.linalg.solve(tile.transform, grid)
    aligned = own == crs and np.allclose(within[:, 2], within[:, 2].round(), rtol=0, atol=1e-3)
    same_cells = aligned and np.allclose(within[:2, :2], np.eye(2))
    with (
        _opened(tile.path) as file,
        WarpedVRT(
            file,
            src_crs=own or crs or _ANY_CRS,
            crs=crs or own or _ANY_CRS,
            transform=Affine(*grid[:2].ravel()),
            width=width,
            height=height,
            dtype="float32",
            nodata=np.nan,
            resampling=Resampling.nearest if same_cells else Resampling.bilinear,
        ) as window,
    ):
        heights_m: Heights = window.read(1) * np.float32(file.scales[0]) + np.float32(file.offsets[0])
    heights_m *= terrain.unit_m or tile.unit_m or 1.0
    heights_m[(heights_m < _VOID_BELOW_M) | (heights_m > _VOID_ABOVE_M)] = np.nan
    return heights_m
