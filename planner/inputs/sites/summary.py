"""Tells the user how a file was read, and which of its rows look wrong."""

from collections.abc import Sequence

from planner.inputs.projection import Pair, centre_of
from planner.inputs.sites import spread
from planner.inputs.sites.listing import GEOMETRY
from planner.inputs.sites.spots import Spots
from planner.inputs.tables.text import quoted
from planner.model.site import Node
from planner.model.text import caution, counted

_MAP_SCALE_M = 100_000  # local coordinates are seldom this large


def far_rows(spots: Spots, far: Sequence[int], distances_m: Sequence[float]) -> str:
    named = [
        f"{quoted(spots.ids[at])} (line {spots.listing.rows[at][0]}, {distances_m[at] / 1000:,.0f} km"
        f"{_likely_cause(spots, at, distances_m)})"
        for at in far[:8]
    ]
    more = f" and {len(far) - 8:,} more" if len(far) > 8 else ""
    return f"Far from the rest: {', '.join(named)}{more}"


def _likely_cause(spots: Spots, at: int, distances_m: Sequence[float]) -> str:
    first, second = spots.pairs[at]
    if spread.is_null_island((first, second)):
        return ": a lost GPS fix?"
    middle = spots.pairs[distances_m.index(min(distances_m))]
    slips = {
        (second, first): "swapped columns",
        (-first, second): "a lost sign",
        (first, -second): "a lost sign",
    }
    gap = max(abs(first - middle[0]), abs(second - middle[1]))
    for (a, b), cause in slips.items():
        if max(abs(a - middle[0]), abs(b - middle[1])) < gap / 10:
            return f": {cause}?"
    return ""


def warnings_on(spots: Spots, flat: Sequence[Pair]) -> list[str]:
    warnings: list[str] = []
    distances_m = spread.from_middle_m(flat)
    if far := spread.strays(distances_m):
        warnings.append(caution(f"check these positions. {far_rows(spots, far, distances_m)}"))
    if spots.frame.crs is not None and all(pair == (0, 0) for pair in spots.pairs):
        warnings.append(caution("every node is at latitude 0, longitude 0; did the GPS have a fix?"))
    if spots.frame.crs is None and not spots.frame.stated and 0 < max(distances_m) < 0.3:
        warnings.append(
            caution(
                "the site is under a metre wide; if x and y are degrees, give --crs EPSG:4326, "
                "and if kilometres, write (km) in their headings"
            )
        )
    middle = flat[distances_m.index(0)]
    is_remote = min(map(abs, middle)) > _MAP_SCALE_M and 10 * max(distances_m) < max(map(abs, middle))
    if spots.frame.crs is None and is_remote and not spots.frame.stated:
        warnings.append(
            caution(
                "x and y look projected, and were taken as ground metres; give --crs, since some "
                "projections, such as Web Mercator, stretch distances"
            )
        )
    return warnings


def summarise(spots: Spots, nodes: Sequence[Node], projection: str | None, upward: str | None) -> str:
    listing, axes = spots.listing, spots.frame.axes
    north, east = ("lat", "lon") if spots.frame.degrees else ("y", "x")
    order = (
        {north: axes.north, east: axes.east} if spots.frame.degrees else {east: axes.east, north: axes.north}
    )
    places = {field: spots.places[field] for field in ("id",) if field in spots.places} | order | spots.places
    taken = [] if "id" in places else ["ids by row"]
    for field, place in places.items():
        heading, name = listing.headings[place], {"type": "role"}.get(field, field)
        source = (
            "" if heading.text == name or heading.text == GEOMETRY else f"={heading.text[:40] or place + 1}"
        )
        taken.append(f"{name}{source}{' (not planned on)' * (field == 'altitude' and upward != field)}")
    where = (
        f" of sheet {quoted(listing.sheet)}"
        if listing.sheet
        else ""
        if listing.has_header
        else " (no header)"
    )
    positions = [node.position for node in nodes]
    if projection:
        lat, lon = centre_of(spots.pairs)
        centre = f"{abs(lat):.5f} {'NS'[lat < 0]}, {abs(lon):.5f} {'EW'[lon < 0]}"
    else:
        centre = ", ".join(f"{(min(axis) + max(axis)) / 2:z.1f}" for axis in zip(*positions, strict=True))
    extent_m = spread.extent_m(positions)
    return (
        f"{counted(len(nodes), 'node')}; columns{where}: {', '.join(taken)}; "
        f"centre {centre}; extent {extent_m:,.{1 if extent_m < 100 else 0}f} m"
    )
