"""JSON that lists nodes: as objects, as rows, by id, or by column."""

from typing import Any

from planner.inputs.sites.formats.json_text import Array, Object, as_cell, as_record
from planner.inputs.sites.listing import Listing, from_records, from_table
from planner.inputs.tables import looks_numeric, parse_heading
from planner.inputs.tables.layout import Score, lay_out
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

_ROLE_LISTS = {"sensors": "sensor", "nodes": "", "gateways": "gateway", "sinks": "gateway", "relays": "relay"}
_NO_LIST = 'found no list of nodes; write one like [{"id": "a", "x": 0, "y": 0}]'


def read(value: Any, score: Score, sheet: str | None) -> Listing:
    if isinstance(value, Array):
        return _from_list(value, score)
    if not isinstance(value, Object) or not value:
        raise InputError(_NO_LIST, line=1)
    inner = {key: item for key, item in value.items() if isinstance(item, list | dict) and item}
    if sheet is not None:
        if sheet not in inner:
            raise InputError(f"there is no list {quoted(sheet)}; --sheet takes one of {_names(inner)}")
        listing = read(inner[sheet], score, None)
        listing.sheet = sheet
        return listing
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _from_list([value["columns"], *value["data"]], score)
    if _all_nodes(value, score):
        return from_records((node.line, {"id": key, **_node_record(node)}) for key, node in value.items())
    if len(inner) == len(value) and _has_position(value, score):
        return _from_columns(value)
    lists = {key: item for key, item in inner.items() if _holds_nodes(item, score)}
    if len(lists) > 1 and all(
        key.lower() in _ROLE_LISTS and isinstance(item, list) for key, item in lists.items()
    ):
        return _from_roles(lists)
    if len(lists) > 1:
        raise InputError(f"several lists could be the nodes ({_names(lists)}); name one with --sheet")
    if not lists and _has_position(as_record(value), score):
        return from_records([(value.line, as_record(value))])
    if len(lists or inner) == 1:
        return read(next(iter((lists or inner).values())), score, None)
    raise InputError(_NO_LIST + (f", or name one of {_names(inner)} with --sheet" if inner else ""), line=1)


def _names(members: dict[str, Any]) -> str:
    return ", ".join(map(quoted, list(members)[:10]))


def _has_position(members: dict[str, Any], score: Score) -> bool:
    return score([parse_heading(key) for key in list(members)[:500]]) > 0


def _is_node(value: Any, score: Score) -> bool:
    if isinstance(value, list):
        return sum(isinstance(item, str) and looks_numeric(item) for item in value) > 1
    return isinstance(value, dict) and _has_position(_own_values(value), score)


def _own_values(node: dict[str, Any]) -> dict[str, str]:
    """A node's record, but nothing for an object that only wraps others."""
    is_wrapper = all(isinstance(item, dict) for item in node.values()) and not any(map(_is_place, node))
    return {} if is_wrapper else as_record(node)


def _is_place(key: str) -> bool:
    return key.lower() in ("position", "pos", "location", "coordinates")


def _all_nodes(value: Object, score: Score) -> bool:
    """Whether this maps ids to nodes. Lists under `x` and `y` are columns instead."""
    first = next(iter(value.values()), None)
    if not all(isinstance(item, type(first)) for item in value.values()):
        return False
    return _is_node(first, score) and not (isinstance(first, list) and _has_position(value, score))


def _holds_nodes(value: Any, score: Score) -> bool:
    if isinstance(value, list):
        return bool(value) and _is_node(value[0], score)
    return isinstance(value, Object) and (
        _all_nodes(value, score)
        or any(isinstance(item, list) and _holds_nodes(item, score) for item in value.values())
    )


def _from_list(entries: list[Any], score: Score) -> Listing:
    if entries and all(isinstance(entry, Array) for entry in entries):
        rows = [(entry.line, [as_cell(value) for value in entry]) for entry in entries]
        return from_table(lay_out((row for row in rows if any(row[1])), score, []))
    if not entries or not all(isinstance(entry, Object) for entry in entries):
        raise InputError(_NO_LIST, line=getattr(entries, "line", 1))
    return from_records((entry.line, as_record(entry)) for entry in entries)


def _from_roles(lists: dict[str, Any]) -> Listing:
    return from_records(
        (getattr(entry, "line", 1), {"role": _ROLE_LISTS[key.lower()], **_node_record(entry)})
        for key, entries in lists.items()
        for entry in entries
    )


def _node_record(node: Any) -> dict[str, str]:
    if not isinstance(node, Object | Array):
        raise InputError(_NO_LIST, line=1)
    return as_record(node) if isinstance(node, dict) else {"position": as_cell(node)}


def _from_columns(columns: Object) -> Listing:
    records: dict[object, dict[str, str]] = {}
    for key, column in columns.items():
        for row, value in column.items() if isinstance(column, dict) else enumerate(column):
            records.setdefault(row, {})[key] = as_cell(value)
    return from_records((columns.line, record) for record in records.values())
