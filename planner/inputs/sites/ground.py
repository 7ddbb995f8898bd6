"""Reads zones, obstacles and mounts onto a site's plane."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from planner.inputs.projection import LOCAL, MAX_RADIUS_M, to_plane
from planner.inputs.sites.listing import WGS84
from planner.inputs.sites.spots import Spots, read_spots
from planner.inputs.tables import located
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.site import Ground, Mount, Position, Shape, Site
from planner.model.text import Caution, caution

Paths = StrPath | Iterable[StrPath] | None


def read_ground(
    site: Site,
    *,
    keep_out: Paths = (),
    allowed: Paths = (),
    obstacles: Paths = (),
    mounts: StrPath | None = None,
    mount_columns: Mapping[str, str | int] | None = None,
    mount_sheet: str | None = None,
    skip_unplaced_mounts: bool = False,
    note: Callable[[str], None] | None = None,
) -> Ground:
    """Read the shapes of map files, and mounts in any site format, by default in the site's own coordinates.

    That is metres for an x/y site, and longitude and latitude for a geographic one. A site read with a
    `crs` takes either that or longitude and latitude. `note` is told what was left out of each file.
    """
    tell = note or (lambda _: None)
    ground = Ground(
        keep_out=_shapes(site, keep_out, True, tell),
        allowed=_shapes(site, allowed, True, tell),
        obstacles=_shapes(site, obstacles, False, tell),
    )
    if mounts is None:
        return ground
    return replace(
        ground, mounts=_read_mounts(site, mounts, mount_columns, mount_sheet, skip_unplaced_mounts, tell)
    )


def tell_about(path: StrPath, notes: Iterable[str], tell: Callable[[str], None]) -> None:
    """Pass on a file's notes with its name, since a command reads several."""
    for line in dict.fromkeys(notes):
        text = f"{path}: {line.removeprefix('warning: ')}"
        tell(caution(text) if isinstance(line, Caution) else text)


def _shapes(site: Site, paths: Paths, areas_only: bool, tell: Callable[[str], None]) -> tuple[Shape, ...]:
    shapes: list[Shape] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths or ():
        from planner.inputs.sites.shapes import read_shapes  # imports shapely

        notes: list[str] = []
        shapes += (shape for shape, _ in read_shapes(site, path, areas_only, notes))
        tell_about(path, notes, tell)
    return tuple(shapes)


def _read_mounts(
    site: Site,
    path: StrPath,
    columns: Mapping[str, str | int] | None,
    sheet: str | None,
    skip: bool,
    tell: Callable[[str], None],
) -> tuple[Mount, ...]:
    try:
        with located(path):
            spots = _spots_like(site, path, columns, sheet, skip)
            flat = to_plane(site.projection, spots.pairs) if site.projection else spots.pairs
            positions: Sequence[Position] = flat
            if len(site.nodes[0].position) > 2:
                positions = [(*pair, up_m) for pair, up_m in zip(flat, _heights_m(spots), strict=True)]
            mounts, masts_m = [], iter(spots.antenna_heights_m())
            for (line, _), mount_id, position in zip(spots.listing.rows, spots.ids, positions, strict=True):
                with located(None, line):
                    if site.projection and not math.hypot(*position[:2]) <= MAX_RADIUS_M:
                        raise InputError(
                            f"mount {quoted(mount_id)} is {math.hypot(*position[:2]) / 1000:,.0f} km "
                            "from the site; look for a lost GPS fix or swapped columns"
                        )
                    mounts.append(Mount(mount_id, position, next(masts_m)))
            tell_about(path, map(_for_mounts, [*spots.listing.notes, *spots.numbers.notes]), tell)
            return tuple(mounts)
    except InputError as error:
        raise InputError(_for_mounts(error.reason), error.path, error.line) from error.__cause__


def _for_mounts(message: str) -> str:
    text = re.sub("--(?=column|sheet)", "--mount-", message).replace(
        "--skip-unplaced", "--skip-unplaced-mounts"
    )
    return type(message)(text)


def _spots_like(
    site: Site, path: StrPath, columns: Mapping[str, str | int] | None, sheet: str | None, skip: bool
) -> Spots:
    site_crs = site.crs or (WGS84 if site.projection else LOCAL)
    spots = read_spots(path, columns=columns, sheet=sheet, skip_unplaced=skip, site_crs=site_crs)
    if spots.frame.crs is None and site.projection:
        raise InputError(
            "the mounts are in x and y, but the site is in latitude and longitude; give lat and lon"
        )
    if spots.frame.crs is not None and not site.projection:
        raise InputError("the mounts are in latitude and longitude, but the site is in metres; give x and y")
    return spots


def _heights_m(spots: Spots) -> list[float]:
    field = "z" if "z" in spots.places else "altitude"
    if field not in spots.places:
        raise InputError(
            "the site is planned in 3D, so each mount needs a height; add a z or altitude column"
        )
    return [height_m or 0.0 for height_m in spots.heights_m(field, needed=True)]
