"""Buildings and woodland: polygons with a height."""

import math
import re
from collections.abc import Callable, Mapping

import shapely

from planner.inputs.sites.ground import tell_about
from planner.inputs.sites.shapes import read_shapes
from planner.model import InputError, Site
from planner.model.files import StrPath
from planner.model.surroundings import MAX_HEIGHT_M, Footprint
from planner.model.text import caution

BUILDING_HEIGHT_M, TREE_HEIGHT_M = 10.0, 20.0  # where the file gives none
_STOREY_M = 3.0
_HEIGHT_KEYS = ("height", "height_m", "building:height", "measuredheight", "canopy_height")
_STOREY_KEYS = ("building:levels", "levels", "storeys", "floors", "num_floors")
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?)\s*(m|ft|feet|')?")


def read_footprints(
    site: Site, path: StrPath, usual_m: float, note: Callable[[str], None]
) -> list[Footprint]:
    footprints, guessed, notes = [], 0, list[str]()
    for shape, properties in read_shapes(site, path, True, notes, mend=True):
        height_m = _height_m(shape.name, {key.lower(): value for key, value in properties.items()}, path)
        guessed += not height_m
        rings = tuple(tuple((round(x, 2), round(y, 2)) for x, y in ring) for ring in shape.rings)
        footprints.append(Footprint(rings, height_m or usual_m))
    tell_about(path, notes, note)
    if guessed:
        note(
            caution(f"{guessed:,} of the polygons in {path} have no `height`, and are taken as {usual_m:g} m")
        )
    outlines = shapely.MultiPoint([each.rings[0][0] for each in footprints]).envelope
    nodes = shapely.MultiPoint([node.position[:2] for node in site.nodes]).envelope
    if (gap_m := outlines.distance(nodes)) > max(nodes.length, outlines.length, 1000):
        note(caution(f"the polygons in {path} lie {gap_m / 1000:,.0f} km from the site"))
    return footprints


def _height_m(name: str, properties: Mapping[str, str], path: StrPath) -> float | None:
    for key in (*_HEIGHT_KEYS, *_STOREY_KEYS):
        if text := properties.get(key, "").strip():
            found = _LENGTH.fullmatch(text.lower())
            value = float(found[1].replace(",", ".")) if found else math.nan
            value *= (
                _STOREY_M if key in _STOREY_KEYS else 0.3048 if found and found[2] not in (None, "m") else 1
            )
            if not value <= MAX_HEIGHT_M:
                raise InputError(
                    f"the `{key}` of {name!r} is {text[:40]!r}; give metres above the ground, such as 12",
                    path,
                )
            return value
    return None
