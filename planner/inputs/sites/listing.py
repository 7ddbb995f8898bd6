"""What every file format is read into, before its columns get a meaning."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal

from planner.inputs.tables import Heading, Numbers, Row, Table, looks_numeric
from planner.inputs.tables.json_records import Record, table_of
from planner.inputs.tables.layout import holds_number
from planner.inputs.tables.sheets import MAX_CELLS
from planner.inputs.tables.text import all_quoted
from planner.model import limits
from planner.model.errors import InputError
from planner.model.text import caution

WGS84 = "EPSG:4326"
GEOMETRY = "geometry"
MAX_VERTICES = 1_000_000

Point = Sequence[Any]  # text; or numbers, in a line or polygon that a library has read


@dataclass(frozen=True)
class Feature:
    """One geometry of a map file. A point has one ring of one point; a feature with no place has none.

    A track is a line that was walked, with a ring for each of its segments. `line` is 0 in a binary file.
    """

    line: int
    kind: Literal["point", "line", "polygon", "track", "nowhere"]
    rings: Sequence[Sequence[Point]]
    properties: Mapping[str, str]

    @property
    def name(self) -> str:
        lowered = {key.lower(): value for key, value in self.properties.items()}
        name = next(filter(None, map(lowered.get, ("name", "id", "title", "label", "feature id"))), "")
        return name.encode(errors="replace").decode()


@dataclass
class Map:
    """`crs` is the coordinate system that the file itself states. `usually_degrees` is its format's habit."""

    features: list[Feature]
    crs: str | None = None
    usually_degrees: bool = False
    layer: str | None = None
    notes: list[str] = field(default_factory=list)


@dataclass
class Listing:
    """One row a node. With `has_geometry`, the last three columns are a point's east, north and up.

    `remarks` are the texts around the table, which may name its unit or coordinate system.
    """

    headings: list[Heading]
    rows: list[Row]
    header_line: int | None = None
    has_header: bool = True
    has_geometry: bool = False
    usually_degrees: bool = False
    crs: str | None = None
    sheet: str | None = None
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def cells(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def label(self, place: int) -> str:
        """How messages name a column, in a form that --column takes."""
        return self.headings[place].text[:40] or str(place + 1)


def too_many_vertices() -> InputError:
    return InputError(f"the shapes have more than the limit of {MAX_VERTICES:,} points; simplify them")


def skipped(what: str, features: Sequence[Feature]) -> str:
    names = [each.name or (f"line {each.line}" if each.line else "unnamed") for each in features]
    return f"{what}: {len(features):,} skipped ({all_quoted(list(dict.fromkeys(names)), 5)})"


def from_table(table: Table) -> Listing:
    width = len(table.headings)
    rows = list(islice(table.rows, min(limits.MAX_NODES, MAX_CELLS // max(width, 1)) + 1))
    if len(rows) > limits.MAX_NODES:
        raise limits.too_many_nodes()
    if len(rows) * width > MAX_CELLS:
        raise InputError(f"there are more than the limit of {MAX_CELLS:,} cells; remove unused columns")
    while table.footer and _is_node(table.footer[0][1], rows):
        rows.append(table.footer.pop(0))
        table.notes.append(caution(f"line {rows[-1][0]} is named like a total but is none, so it is a node"))
    has_header = table.header_line is not None
    if not has_header and rows and any(not line.startswith(("#", "//", "```")) for line in table.above):
        table.notes.append(caution(f"what stands above line {rows[0][0]} was skipped as a title"))
    remarks = [*table.above, *(" ".join(cells) for _, cells in table.footer)]
    notes = table.notes + table.footer_notes()
    return Listing(
        table.headings, rows, table.header_line, has_header, sheet=table.sheet, remarks=remarks, notes=notes
    )


def _is_node(cells: list[str], rows: Sequence[Row]) -> bool:
    """Whether a last row with a name such as `Sum` holds a position, and not the sums, means or count."""
    places = [place for place, cell in enumerate(cells) if holds_number(cell)]
    if not all(looks_numeric(cells[place]) for place in places):
        return True
    numbers, totals = Numbers(row[place] for _, row in rows[:1000] for place in places), 0
    for place in places:
        with suppress(InputError):
            values = [numbers.read(row[place], "it") for _, row in rows if looks_numeric(row[place])] or [0]
            value, whole = numbers.read(cells[place], "it"), math.fsum(values)
            is_mean = abs(value - whole / len(values)) <= 0.02 * (max(values) - min(values))
            totals += is_mean or value == len(rows) or math.isclose(value, whole, rel_tol=0.01)
    return len(places) > 1 and 2 * totals <= len(places)


def from_records(records: Iterable[Record]) -> Listing:
    listing = from_table(table_of(records))
    listing.header_line = None
    return listing


def from_map(drawn: Map) -> Listing:
    """The points are the nodes. Lines and polygons, such as an export's links and zones, are not."""
    nodes = [feature for feature in drawn.features if feature.kind in ("point", "nowhere")]
    if not nodes:
        found = "only lines or polygons" if drawn.features else "nothing"
        raise InputError(f"the file holds {found}; a site needs a point for each node")
    listing = from_records((node.line, node.properties) for node in nodes)
    listing.crs, listing.usually_degrees, listing.sheet = drawn.crs, drawn.usually_degrees, drawn.layer
    listing.notes += drawn.notes
    if any(node.kind == "point" for node in nodes):
        listing.has_geometry = True
        listing.headings += [Heading(GEOMETRY, ())] * 3
        for node, (_, cells) in zip(nodes, listing.rows, strict=True):
            cells += [*(node.rings[0][0] if node.rings else ()), "", "", ""][:3]
    if shapes := [feature for feature in drawn.features if feature.kind not in ("point", "nowhere")]:
        listing.notes.append(skipped("lines and polygons are not nodes", shapes))
    return listing
