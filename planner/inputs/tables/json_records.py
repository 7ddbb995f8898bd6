"""JSON objects as the rows of a table."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from planner.inputs.tables.headings import parse_heading
from planner.inputs.tables.json_text import Object, parse_json
from planner.inputs.tables.layout import SAMPLE_ROWS, Row, Score, Table, lay_out
from planner.inputs.tables.sheets import MAX_CELLS
from planner.inputs.tables.text import all_quoted
from planner.model.errors import InputError

Record = tuple[int, Mapping[str, str]]


def as_cell(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(as_cell, value))
    if value is None or isinstance(value, dict):
        return ""
    return value if isinstance(value, str) else str(value).lower()


def as_record(members: Any) -> dict[str, str]:
    """An object's values as cells. Those of inner objects count too, under their own keys where unique.

    Of a list of objects, the first stands for all. A GeoJSON point becomes WKT, which keeps its order.
    """
    if not isinstance(members, dict):
        return {}
    record: dict[str, str] = {}
    inner: dict[str, dict[str, str]] = {}
    for key, value in members.items():
        first = value[0] if isinstance(value, list) and value else value
        if not isinstance(first, dict):
            record[key] = as_cell(value)
        elif first.get("type") == "Point" and "coordinates" in first:
            record[key] = f"POINT ({as_cell(first['coordinates']).replace(';', '')})"
        else:
            inner[key] = as_record(first)
    uses = Counter(key for each in (record, *inner.values()) for key in each) if inner else {}
    for outer, cells in inner.items():
        for key, cell in cells.items():
            is_its_own = key.lower() in ("id", "name", "type") or "value" in cells
            record.setdefault(f"{outer}.{key}" if is_its_own or uses[key] > 1 else key, cell)
    return record


def table_of(records: Iterable[Record]) -> Table:
    spellings: dict[str, str] = {}

    def respelled(record: Mapping[str, str]) -> Mapping[str, str]:
        """`X` in one record and `x` in the next are one column; both in one record are two."""
        merged = {spellings.setdefault(key.strip().casefold(), key): cell for key, cell in record.items()}
        return merged if len(merged) == len(record) else record

    listed = [(line, respelled(record)) for line, record in records]
    keys = list(dict.fromkeys(key for _, record in listed for key in record))
    if len(listed) * len(keys) > MAX_CELLS:
        raise InputError(f"there are more than the limit of {MAX_CELLS:,} cells; remove unused columns")
    rows: list[Row] = [(line, [record.get(key, "") for key in keys]) for line, record in listed]
    return Table([parse_heading(key) for key in keys], 1, iter(rows), rows[:SAMPLE_ROWS], [])


def table_of_rows(lists: Iterable[Any], score: Score) -> Table:
    rows = ((getattr(each, "line", 1), [as_cell(value) for value in each]) for each in lists)
    return lay_out((row for row in rows if any(row[1])), score, [])


def json_table(text: str, score: Score, notes: list[str]) -> Table:
    """The one list of objects, at the top or under a key, whose keys `score` takes for a header."""
    value = parse_json(text)
    if isinstance(value, list) and value and all(isinstance(item, list) for item in value):
        return table_of_rows(value, score)
    members = {"": [value], **value} if isinstance(value, dict) else {"": value}
    lists = {
        key: items
        for key, items in members.items()
        if isinstance(items, list) and items and all(isinstance(item, Object) for item in items)
    }
    fitting = [key for key, items in lists.items() if score(list(map(parse_heading, as_record(items[0]))))]
    fitting = [key for key in fitting if key] or fitting or list(lists)[-1:]
    if len(fitting) != 1:
        found = f"several ({all_quoted(fitting)})" if fitting else "none"
        raise InputError(f"JSON must hold one list with an object for each row, and this has {found}", line=1)
    table = table_of((item.line, as_record(item)) for item in lists[fitting[0]])
    table.notes = notes
    return table
