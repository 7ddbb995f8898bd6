"""What every file format is read into, before its columns get a meaning."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from planner.inputs.tables import Heading, Row, Table, parse_heading
from planner.model import limits
from planner.model.errors import InputError
from planner.model.text import caution

MAX_CELLS = 20_000_000
WGS84 = "EPSG:4326"
GEOMETRY = "geometry"

Record = tuple[int, Mapping[str, str]]
Point = Sequence[str]


@dataclass(frozen=True)
class Feature:
    """One geometry of a map file. A point has one ring of one point; a feature with no place has none."""

    line: int
    kind: Literal["point", "line", "polygon", "nowhere"]
    rings: Sequence[Sequence[Point]]
    properties: Mapping[str, str]


@dataclass
class Map:
    """`crs` is the coordinate system that the file itself states."""

    features: list[Feature]
    crs: str | None = None


@dataclass
class Listing:
    """One row a node. With `has_geometry`, the last three columns are a point's east, north and up."""

    headings: list[Heading]
    rows: list[Row]
    header_line: int | None = None
    has_header: bool = True
    has_geometry: bool = False
    crs: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)

    def cells(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def label(self, place: int) -> str:
        """How messages name a column, in a form that --column takes."""
        return self.headings[place].text[:40] or str(place + 1)


def too_many_nodes() -> InputError:
    return InputError(
        f"there are more than {limits.MAX_NODES:,} nodes, the most that a plan holds; split the site"
    )


def _check_size(rows: int, columns: int) -> None:
    if rows > limits.MAX_NODES:
        raise too_many_nodes()
    if rows * columns > MAX_CELLS:
        raise InputError(f"there are more than the limit of {MAX_CELLS:,} cells; remove unused columns")


def from_table(table: Table) -> Listing:
    width = len(table.headings)
    rows = list(islice(table.rows, min(limits.MAX_NODES, MAX_CELLS // width) + 1))
    _check_size(len(rows), width)
    has_header = table.header_line is not None
    if not has_header and any(not line.startswith(("#", "//", "```")) for line in table.above):
        table.notes.append(caution(f"what stands above line {rows[0][0]} was skipped as a title"))
    return Listing(table.headings, rows, table.header_line, has_header, sheet=table.sheet, notes=table.notes)


def from_records(records: Iterable[Record]) -> Listing:
    spellings: dict[str, str] = {}

    def respelled(record: Mapping[str, str]) -> Mapping[str, str]:
        """`X` in one record and `x` in the next are one column; both in one record are two."""
        merged = {spellings.setdefault(key.strip().casefold(), key): cell for key, cell in record.items()}
        return merged if len(merged) == len(record) else record

    listed = [(line, respelled(record)) for line, record in records]
    keys = list(dict.fromkeys(key for _, record in listed for key in record))
    _check_size(len(listed), len(keys))
    rows = [(line, [record.get(key, "") for key in keys]) for line, record in listed]
    return Listing([parse_heading(key) for key in keys], rows)


def from_map(drawn: Map) -> Listing:
    """The points are the nodes. Lines and polygons, such as an export's links and zones, are not."""
    nodes = [feature for feature in drawn.features if feature.kind in ("point", "nowhere")]
    if not nodes:
        found = "only lines or polygons" if drawn.features else "nothing"
        raise InputError(f"the file holds {found}; a site needs a point for each node")
    listing = from_records((node.line, node.properties) for node in nodes)
    listing.crs = drawn.crs
    if any(node.kind == "point" for node in nodes):
        listing.has_geometry = True
        listing.headings += [Heading(GEOMETRY, ())] * 3
        for node, (_, cells) in zip(nodes, listing.rows, strict=True):
            cells += [*(node.rings[0][0] if node.rings else ()), "", "", ""][:3]
    if skipped := len(drawn.features) - len(nodes):
        listing.notes.append(f"lines and polygons are not nodes: {skipped:,} skipped")
    return listing
