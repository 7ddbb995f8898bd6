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
    xs, ys = plane_of(projection)([float(p[1]) for p in points], [float(p[0]) for p in points])
    return list(zip(xs, ys, strict=True))


def to_lat_lon(projection: str, positions_m: Iterable[Sequence[float]]) -> list[Pair]:
    """(lat, lon) for each position; a third coordinate is ignored."""
    points = list(positions_m)
    lons, lats = plane_of(projection)(
        [float(p[0]) for p in points], [float(p[1]) for p in points], inverse=True
    )
    return list(zip(lats, lons, strict=True))


@lru_cache(maxsize=8)
def plane_of(projection: str) -> "pyproj.Proj":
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


def crs_name(code: str) -> str:
    """For messages: the code as given, or the name in a long definition."""
    return code if len(code) < 40 else quoted(load_crs(code).name)


def same_system(first: str, second: str) -> bool:
    if LOCAL in (first, second):
        return first == second
    one, other = load_crs(first), load_crs(second)
    return one.equals(other, ignore_axis_order=True) or (one.to_epsg() or 0) == other.to_epsg()


def utm_system(zone: int, south: bool, like: str | None = None) -> str:
    """A UTM zone on WGS 84, or on the datum of the system `like`."""
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    if like is None:
        return f"EPSG:{(32700 if south else 32600) + zone}"
    if load_crs(like).utm_zone == (name := f"{zone}{'NS'[south]}"):
        return like
    conversion = UTMConversion(str(zone), "NS"[south])
    return ProjectedCRS(conversion, f"UTM zone {name}", geodetic_crs=load_crs(like).geodetic_crs).to_wkt()


def in_area(code: str, east_north: Sequence[float], slack_deg: float) -> bool:
    """Whether a point lies in the part of the Earth that its coordinate system is meant for."""
    ((lat, lon),) = from_crs(code, [east_north])
    if not (area := load_crs(code).area_of_use) or not math.isfinite(lat + lon):
        return math.isfinite(lat + lon)
    width = (area.east - area.west) % 360 or 360
    is_along = (lon - area.west + slack_deg) % 360 <= width + 2 * slack_deg
    return is_along and area.south - slack_deg <= lat <= area.north + slack_deg


def from_crs(code: str, east_norths: Iterable[Sequence[float]]) -> list[Pair]:
    """(lat, lon) for each point, given east first in the system's own unit; infinite where it has none."""
    points = list(east_norths)
    lons, lats = to_wgs84(code).transform([p[0] for p in points], [p[1] for p in points])
    return list(zip(lats, lons, strict=True))


@lru_cache(maxsize=8)
def to_wgs84(code: str) -> "pyproj.Transformer":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(load_crs(code), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{quoted(code)} cannot be converted to WGS 84; give another --crs") from error
