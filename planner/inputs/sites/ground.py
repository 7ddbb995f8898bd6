"""Reads zones, obstacles and mounts onto a site's plane."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence

from planner.inputs.projection import LOCAL, MAX_RADIUS_M, to_plane
from planner.inputs.sites.spots import Spots, read_spots
from planner.inputs.tables import located
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.site import Ground, Mount, Position, Shape, Site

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
) -> Ground:
    """Read GeoJSON, KML or KMZ shapes, and mounts in any site format, all in the site's own coordinates.

    That is metres for an x/y site, and longitude and latitude for a geographic one. A site read with a
    `crs` takes either that or longitude and latitude.
    """
    return Ground(
        keep_out=_shapes(site, keep_out, areas_only=True),
        allowed=_shapes(site, allowed, areas_only=True),
        obstacles=_shapes(site, obstacles, areas_only=False),
        mounts=() if mounts is None else _read_mounts(site, mounts, mount_columns, mount_sheet),
    )


def _shapes(site: Site, paths: Paths, areas_only: bool) -> tuple[Shape, ...]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())
    if not listed:
        return ()
    from planner.inputs.sites.shapes import read_shapes  # imports shapely

    return tuple(shape for path in listed for shape in read_shapes(site, path, areas_only))


def _read_mounts(
    site: Site, path: StrPath, columns: Mapping[str, str | int] | None, sheet: str | None
) -> tuple[Mount, ...]:
    try:
        with located(path):
            spots = _spots_like(site, path, columns, sheet)
            flat = to_plane(site.projection, spots.pairs) if site.projection else spots.pairs
            positions: Sequence[Position] = flat
            if len(site.nodes[0].position) > 2:
                positions = [(*pair, up_m) for pair, up_m in zip(flat, _heights_m(spots), strict=True)]
            mounts = []
            for (line, _), mount_id, position in zip(spots.listing.rows, spots.ids, positions, strict=True):
                with located(None, line):
                    if site.projection and not math.hypot(*position[:2]) <= MAX_RADIUS_M:
                        raise InputError(
                            f"mount {quoted(mount_id)} is {math.hypot(*position[:2]) / 1000:,.0f} km "
                            "from the site; look for a lost GPS fix or swapped columns"
                        )
                    mounts.append(Mount(mount_id, position))
            return tuple(mounts)
    except InputError as error:
        reason = error.reason.replace("--column", "--mount-column").replace("--sheet", "--mount-sheet")
        raise InputError(reason, error.path, error.line) from error.__cause__


def _spots_like(
    site: Site, path: StrPath, columns: Mapping[str, str | int] | None, sheet: str | None
) -> Spots:
    """Lengths in the file are in the site's system; latitudes and longitudes stay what they are."""
    lengths = site.crs or (None if site.projection else LOCAL)
    spots = read_spots(path, columns=columns, sheet=sheet, lengths_crs=lengths)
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
