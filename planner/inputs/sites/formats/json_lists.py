"""JSON that lists nodes: as objects, as rows, by id, or by column, at any depth."""

import re
from collections.abc import Iterator
from typing import Any

from planner.inputs.sites.formats import esri
from planner.inputs.sites.listing import Listing, from_records, from_table
from planner.inputs.tables import looks_numeric, parse_heading
from planner.inputs.tables.json_records import Record, as_cell, as_record, table_of_rows
from planner.inputs.tables.json_text import Array, Object
from planner.inputs.tables.layout import Score
from planner.inputs.tables.text import all_quoted, quoted
from planner.model.errors import InputError
from planner.model.text import caution

_ROLE_LISTS = {"sensors": "sensor", "nodes": "", "gateways": "gateway", "sinks": "gateway", "relays": "relay"}
_NO_LIST = 'found no list of nodes; write one like [{"id": "a", "x": 0, "y": 0}]'
_PROBED = 200  # entries, since the first few may have no position


def read(value: Any, score: Score, sheet: str | None) -> Listing:
    if isinstance(value, Array):
        return _from_list(value, score)
    if not isinstance(value, Object) or not value:
        raise InputError(_NO_LIST, line=1)
    inner = {key: item for key, item in value.items() if isinstance(item, list | dict) and item}
    if sheet is not None:
        if sheet not in inner:
            raise InputError(f"there is no list {quoted(sheet)}; --sheet takes one of {all_quoted([*inner])}")
        listing = _with_remarks(read(inner[sheet], score, None), value, [sheet])
        listing.sheet = sheet
        return listing
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _from_list([value["columns"], *value["data"]], score)
    lists = {key: item for key, item in inner.items() if _holds_nodes(item, score)}
    if not lists.keys() & _ROLE_LISTS.keys() and _all_nodes(value, score):
        return from_records((node.line, {"id": key, **_node_record(node)}) for key, node in value.items())
    if not lists and len(inner) == len(value) and _has_position(value, score):
        return _from_columns(value)
    if lists.keys() & _ROLE_LISTS.keys():  # so that gateways with no position are named
        lists |= {key: item for key, item in inner.items() if key in _ROLE_LISTS and _is_group(key, item)}
    if len(lists) > 1:
        if not all(key.lower() in _ROLE_LISTS and isinstance(item, list) for key, item in lists.items()):
            raise InputError(
                f"several lists could be the nodes ({all_quoted([*lists])}); name one with --sheet"
            )
        listing = _from_roles(lists)
    elif not lists and _has_position(_own_values(value), score):
        return from_records([(value.line, as_record(value))])
    elif len(lists := lists or inner) == 1:
        listing = read(next(iter(lists.values())), score, None)
    else:
        others = f", or name one of {all_quoted([*inner])} with --sheet" if inner else ""
        raise InputError(_NO_LIST + others, line=1)
    singles = [key for key, item in inner.items() if key not in lists and _is_node(item, score)]
    if singles := [
        key for key in singles if isinstance(inner[key], dict) or key.lower() + "s" in _ROLE_LISTS
    ]:
        listing.notes.append(
            caution(f"these have a position but stand outside the list: {all_quoted(singles)}")
        )
    return _with_remarks(listing, value, [*lists])


def _with_remarks(listing: Listing, around: Object, taken: list[str]) -> Listing:
    """What stands beside the list may name its unit or coordinate system."""
    rest = {key: item for key, item in around.items() if key not in taken and not isinstance(item, list)}
    listing.remarks += [f"{key}: {cell}" for key, cell in as_record(rest).items()]
    listing.crs = listing.crs or esri.system(around.get("spatialReference"))
    return listing


def _has_position(members: dict[str, Any], score: Score) -> bool:
    return score([parse_heading(key) for key in list(members)[:500]]) > 0


def _is_node(value: Any, score: Score) -> bool:
    if isinstance(value, list):
        return sum(isinstance(item, str) and looks_numeric(item) for item in value) > 1
    return isinstance(value, dict) and _has_position(_own_values(value), score)


def _own_values(node: dict[str, Any]) -> dict[str, str]:
    """A node's record without its lists of other things, and nothing for an object that only wraps others."""
    is_wrapper = all(isinstance(item, dict) for item in node.values()) and not any(map(_is_place, node))
    return (
        {} if is_wrapper else as_record({key: item for key, item in node.items() if not _is_group(key, item)})
    )


def _is_place(key: str) -> bool:
    return bool(re.fullmatch(r"pos(itions?)?|locations?|coord(inate)?s|geo(metry)?|gps", key.lower()))


def _is_group(key: str, value: Any) -> bool:
    """A list of things of their own, unlike a gateway's antennas or a node's past positions."""
    if not (isinstance(value, list) and value and isinstance(value[0], dict)) or key == "antennas":
        return False
    is_named = any(re.search(r"(?i)(id|name|eui|label)$", each) for each in value[0])
    return is_named or (len(value) > 1 and not _is_place(key))


def _all_nodes(value: Object, score: Score) -> bool:
    """Whether this maps ids to nodes. Lists under `x` and `y` are columns instead."""
    first = next(iter(value.values()), None)
    if not all(isinstance(item, type(first)) for item in value.values()):
        return False
    if isinstance(first, list):
        return _is_node(first, score) and not _has_position(value, score)
    probed = list(value.values())[:_PROBED]
    return any(_is_node(item, score) for item in probed) and not any(
        _holds_nodes(item, score) and not _is_node(item, score) for item in probed
    )


def _holds_nodes(value: Any, score: Score) -> bool:
    if isinstance(value, list):
        probed = value[:_PROBED]
        return any(
            _has_position(as_record(e), score) or (isinstance(e, list) and _is_node(e, score)) for e in probed
        )
    return isinstance(value, Object) and (
        _all_nodes(value, score) or any(_holds_nodes(item, score) for item in list(value.values())[:_PROBED])
    )


def _from_list(entries: list[Any], score: Score) -> Listing:
    if entries and all(isinstance(entry, Array) for entry in entries):
        return from_table(table_of_rows(entries, score))
    if not entries or not all(isinstance(entry, Object) for entry in entries):
        raise InputError(_NO_LIST, line=getattr(entries, "line", 1))
    notes: list[str] = []
    listing = from_records(record for entry in entries for record in _records(entry, score, notes))
    listing.notes += notes
    return listing


def _records(entry: Object, score: Score, notes: list[str]) -> Iterator[Record]:
    """An entry, and the nodes that are listed inside it, as a field lists its sensors."""
    lists = {k: v for k, v in entry.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    placed = {key: items for key, items in lists.items() if _holds_nodes(items, score)}
    groups = [key for key, items in placed.items() if _is_group(key, items)]
    record = as_record({key: item for key, item in entry.items() if key not in groups})
    if not groups or _has_position(record, score):
        yield entry.line, record
    for key, items in placed.items():
        if key in groups:
            yield from (
                each for item in items if isinstance(item, Object) for each in _records(item, score, notes)
            )
        elif len(items) > 1:
            notes.append(
                caution(f"line {entry.line}: of the {len(items)} in {quoted(key)}, only the first was taken")
            )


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
