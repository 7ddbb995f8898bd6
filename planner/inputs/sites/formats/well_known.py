"""Geometries as WKT, WKB or GeoJSON text, in the cell of a table or from a GIS file."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from planner.inputs.sites.listing import Feature, Listing, Map
from planner.inputs.tables import Exact, Heading
from planner.inputs.tables.layout import WKT
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_OTHER_TEXT = re.compile(r'(?:\\x)?0[01](?:[0-9a-fA-F]{2}){20,}$|\{.{0,200}"(?:coordinates|geometries)"')


def is_geometry(cell: str) -> bool:
    return bool(WKT.match(cell) or _OTHER_TEXT.match(cell))


def parse(cell: str, line: int, properties: Mapping[str, str]) -> tuple[list[Feature], str | None]:
    """The parts of the geometry in a cell, and the coordinate system that it names."""
    import shapely

    wkt = WKT.match(cell)
    try:
        if wkt:
            with warnings.catch_warnings(action="ignore"):  # of an infinite number, which is refused later
                geometry = shapely.from_wkt(cell[wkt.start(2) :])
        else:
            geometry = (
                shapely.from_geojson(cell) if cell[0] == "{" else shapely.from_wkb(cell.removeprefix("\\x"))
            )
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        reason = f"{quoted(cell)} is no point, line or polygon of straight edges; export it again"
        raise InputError(reason, line=line) from error
    srid = int(wkt[1] or 0) if wkt else int(shapely.get_srid(geometry))
    return list(features(geometry, line, properties)), f"EPSG:{srid}" if srid > 0 else None


def features(geometry: Any, line: int, properties: Mapping[str, str]) -> Iterator[Feature]:
    """From a geometry of shapely's, or None."""
    import shapely

    if geometry is None or geometry.is_empty:
        yield Feature(line, "nowhere", (), properties)
    elif hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from features(part, line, properties)
    elif geometry.geom_type == "Point":
        (point,) = shapely.get_coordinates(geometry, include_z=geometry.has_z).tolist()
        yield Feature(line, "point", [[[Exact(value) for value in point if value == value]]], properties)
    else:
        is_area = geometry.geom_type == "Polygon"
        rings: Any = [
            shapely.get_coordinates(ring) for ring in (shapely.get_rings(geometry) if is_area else [geometry])
        ]
        yield Feature(line, "polygon" if is_area else "line", rings, properties)


def score(headings: list[Heading]) -> int:
    return any(re.search(r"wkt|geom|^geo$|shape", heading.key) for heading in headings)


def no_map() -> InputError:
    return InputError(
        "this is no GeoJSON, KML or KMZ file, GPX track, Shapefile, GeoPackage or table of WKT; "
        "draw the shapes in a map tool and save one"
    )


def from_column(listing: Listing) -> Map:
    places = [at for at in range(len(listing.headings)) if any(map(is_geometry, listing.cells(at)))]
    if len(places) != 1:
        raise no_map()
    drawn = Map([], notes=listing.notes)
    systems = set()
    for line, cells in listing.rows:
        properties = {heading.text: cell for heading, cell in zip(listing.headings, cells, strict=True)}
        if is_geometry(cell := cells[places[0]]):
            found, drawn.crs = parse(cell, line, properties)
            drawn.features += found
            systems.add(drawn.crs)
        else:
            drawn.features += features(None, line, properties)
    if len(systems) > 1:
        raise InputError("the rows name different SRIDs; export them all in one coordinate system")
    return drawn
