"""Between latitude and longitude (WGS 84) and a site's plane, where x is east and y north, in metres."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

if TYPE_CHECKING:
    import pyproj

Pair = tuple[float, float]

# The plane is azimuthal equidistant. Its scale errs by at most (r / R)² / 6, which is 0.083% here.
MAX_RADIUS_M = 450_000.0
LOCAL = "local"  # as a coordinate system: plain metres, tied to no place on Earth


def centre_of(lat_lons: Sequence[Pair]) -> Pair:
    """The middle of these points, whatever their order, also across 180° and the poles."""
    vectors = [unit_vector(*point) for point in lat_lons]
    x, y, z = ((min(axis) + max(axis)) / 2 for axis in zip(*vectors, strict=True))
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def plane_about(lat_lons: Sequence[Pair]) -> str:
    """The PROJ string of a plane centred on these points."""
    lat, lon = centre_of(lat_lons)
    return f"+proj=aeqd +lat_0={lat:z.5f} +lon_0={lon:z.5f} +datum=WGS84 +units=m"


def unit_vector(lat: float, lon: float) -> tuple[float, float, float]:
    phi, lam = math.radians(lat), math.radians(lon)
    return math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)


def to_plane(projection: str, lat_lons: Iterable[Sequence[float]]) -> list[Pair]:
    """(x, y) in metres for each (lat, lon)."""
    points = list(lat_lons)
    xs, ys = _plane(projection)([float(p[1]) for p in points], [float(p[0]) for p in points])
    return list(zip(xs, ys, strict=True))


def to_lat_lon(projection: str, positions_m: Iterable[Sequence[float]]) -> list[Pair]:
    """(lat, lon) for each position; a third coordinate is ignored."""
    points = list(positions_m)
    lons, lats = _plane(projection)(
        [float(p[0]) for p in points], [float(p[1]) for p in points], inverse=True
    )
    return list(zip(lats, lons, strict=True))


@lru_cache(maxsize=8)
def _plane(projection: str) -> "pyproj.Proj":
    import pyproj

    try:
        return pyproj.Proj(projection)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"the projection {quoted(projection)} is damaged; plan the site again") from error


@lru_cache(maxsize=8)
def load_crs(code: str) -> "pyproj.CRS":
    """A coordinate system from its EPSG code, PROJ string or WKT, or a UTM zone such as `UTM33N`."""
    import pyproj

    text = code.strip()
    if zone := re.fullmatch(r"utm[ :_-]*(?:zone ?)?0?([1-9]|[1-5]\d|60) ?([ns])", text, re.IGNORECASE):
        text = f"EPSG:{(32600 if zone[2] in 'nN' else 32700) + int(zone[1])}"
    cure = "give an EPSG code such as EPSG:32633, a UTM zone such as UTM33N, or `local` for plain metres"
    if not re.search(r"[:=\[]|^\d+$|^wgs ?84$", text, re.IGNORECASE):  # PROJ would take the nearest name
        raise InputError(f"the coordinate system {quoted(code)} is unknown; {cure}")
    try:
        crs = pyproj.CRS.from_user_input(text)
    except (pyproj.exceptions.ProjError, UnicodeError) as error:
        raise InputError(f"the coordinate system {quoted(code)} is unknown; {cure}") from error
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{quoted(code)} ({crs.name}) is no map's coordinate system; {cure}")
    return crs


def from_crs(code: str, east_norths: Iterable[Sequence[float]]) -> list[Pair]:
    """(lat, lon) for each point, given east first in the system's own unit; infinite where it has none."""
    points = list(east_norths)
    lons, lats = _to_wgs84(code).transform([p[0] for p in points], [p[1] for p in points])
    return list(zip(lats, lons, strict=True))


@lru_cache(maxsize=8)
def _to_wgs84(code: str) -> "pyproj.Transformer":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(load_crs(code), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{quoted(code)} cannot be converted to WGS 84; give another --crs") from error
