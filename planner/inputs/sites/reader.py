"""From a site file to a Site."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from planner.inputs.projection import LOCAL, MAX_RADIUS_M, Pair, centre_of, load_crs, plane_about, to_plane
from planner.inputs.sites import attributes, plausible, spread
from planner.inputs.sites.listing import WGS84
from planner.inputs.sites.spots import Spots, read_spots
from planner.inputs.sites.summary import far_rows, summarise, warnings_on
from planner.inputs.tables import located
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.site import Node, Site


def read_site(
    path: StrPath,
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    crs: str | None = None,
    use_altitude: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_unplaced: bool = False,
) -> Site:
    """Read the nodes of a table, workbook, JSON, GeoJSON, KML, GPX, Shapefile, GeoPackage or Cooja file.

    `columns` maps fields to headings or column numbers, as in `{"lat": "Northing", "z": 4}`. `crs` is the
    coordinate system of x and y. `decimal` is "point" or "comma". `skip_unplaced` leaves out the rows that
    have no position. `Site.notes` say how the file was read.
    """
    if crs is not None and crs.strip().lower() != LOCAL:
        load_crs(crs)
    with located(path):
        spots = read_spots(
            path,
            columns=columns,
            sheet=sheet,
            crs=crs,
            decimal=decimal,
            encoding=encoding,
            skip_unplaced=skip_unplaced,
        )
        return _build(spots, Path(path), use_altitude)


def _build(spots: Spots, path: Path, use_altitude: bool) -> Site:
    listing, frame = spots.listing, spots.frame
    optional = {field: place for field, place in spots.places.items() if field not in ("id", "z", "altitude")}
    rows = attributes.read_attributes(spots.columns, optional, spots.numbers, path.parent)
    upward = "z" if "z" in spots.places else "altitude" if use_altitude else None
    altitudes_m = spots.heights_m("altitude", needed=upward == "altitude")
    ups_m = spots.heights_m("z", needed=True) if upward == "z" else altitudes_m
    for row, height_m in zip(rows, spots.antenna_heights_m(), strict=True):
        row["height_m"] = None if upward == "altitude" else height_m
    projection = None
    if frame.crs is not None:
        # Relays do not move the plane, so an exported plan reads back onto the same one.
        own = [pair for pair, row in zip(spots.pairs, rows, strict=True) if row.get("role") != "relay"]
        projection = _plane_for(spots, own or spots.pairs)
    flat = to_plane(projection, spots.pairs) if projection else spots.pairs
    nodes = []
    for at, (line, _) in enumerate(listing.rows):
        with located(None, line):
            lat, lon = spots.pairs[at] if projection else (None, None)
            position = (*flat[at], ups_m[at] or 0.0) if upward else flat[at]
            nodes.append(
                Node(spots.ids[at], position, lat=lat, lon=lon, altitude_m=altitudes_m[at], **rows[at])
            )
    summary = summarise(spots, nodes, projection, upward)
    notes = [summary, *listing.notes, *spots.numbers.notes, *warnings_on(spots, flat)]
    name = path.name.removesuffix(".gz").rpartition(".")[0] or path.name
    name = name.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    crs = frame.crs if frame.crs not in (None, WGS84) and not frame.degrees else None
    in_doubt = not (projection or frame.stated) and plausible.may_be_degrees(flat[:2000])
    return Site(tuple(nodes), name, projection, crs, tuple(dict.fromkeys(notes)), in_doubt)


def _plane_for(spots: Spots, own: Sequence[Pair]) -> str:
    for centred_on in (own, spots.pairs):
        if max(spread.distances_on_earth_m(centre_of(centred_on), spots.pairs)) <= MAX_RADIUS_M:
            return plane_about(centred_on)
    distances_m = spread.from_middle_on_earth_m(spots.pairs)
    least_m = min(MAX_RADIUS_M, 0.9 * max(distances_m))
    far = spread.strays(distances_m) or [at for at, each_m in enumerate(distances_m) if each_m > least_m]
    raise InputError(
        f"the site is too wide for one flat map (the limit is {MAX_RADIUS_M / 1000:g} km from its centre). "
        f"{far_rows(spots, far, distances_m)}; mend or remove them, or split the site",
        line=spots.listing.rows[far[0]][0],
    )
