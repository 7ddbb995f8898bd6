"""plan.json, as docs/plan-format.md specifies it."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from planner.model.errors import InputError
from planner.model.files import StrPath, read_bytes, write_atomic
from planner.model.plan import Plan, PlanNode, default_network
from planner.model.radio import RelayKind

FORMAT = "relayplan-plan"
VERSION = 2
_CURE = "restore it from a copy, or run `relayplan plan` again"


def write_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan atomically."""
    write_atomic(path, format_plan(plan))


def read_plan(path: StrPath) -> Plan:
    """Read a plan and check its structure. Whether it holds is for `verify` to say."""
    plan = parse_plan(read_bytes(path), path)
    sources = tuple(source.seen_from(Path(path).resolve().parent) for source in plan.ground.sources)
    return replace(plan, ground=replace(plan.ground, sources=sources)) if sources else plan


def format_plan(plan: Plan) -> str:
    """One node a line, so that plans diff well and errors can name a line."""
    fields = _without_nulls(msgspec.to_builtins(replace(plan), enc_hook=lambda number: number.item()))
    nodes = [_stored_node(node) for node in fields.pop("nodes")]
    if fields["revision"] == _first_revision(fields) == 0:
        del fields["revision"]
    head = {"format": FORMAT, "version": VERSION, **fields}
    lines = [f"  {_json(key)}: {_json(value)}," for key, value in head.items()]
    body = ",\n".join(f"    {_json(node)}" for node in nodes)
    return "\n".join(["{", *lines, '  "nodes": [', body, "  ]", "}", ""])


def parse_plan(data: bytes, path: StrPath | None = None) -> Plan:
    try:
        text = data.decode(json.detect_encoding(data))
        fields = json.loads(text)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith("{"):
            raise _not_a_plan(path) from error
        cause = re.sub(r"( starting)? at$", "", error.msg)
        raise InputError(
            f"the plan is damaged or cut short ({cause}); {_CURE}", path, error.lineno
        ) from error
    except (ValueError, RecursionError) as error:
        raise _not_a_plan(path) from error
    _check_version(fields, path)
    try:
        json.dumps(fields, ensure_ascii=False).encode()  # JSON can escape half of a surrogate pair
        return _build(fields)
    except (msgspec.ValidationError, InputError, OverflowError, UnicodeError, RecursionError) as error:
        line = _line_of(str(error), text, fields)
        raise InputError(f"the plan is damaged ({error}); {_CURE}", path, line) from error


def _not_a_plan(path: StrPath | None) -> InputError:
    return InputError("this is not a plan; make one with `relayplan plan SITE -o PLAN`", path, 1)


def _check_version(fields: object, path: StrPath | None) -> None:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise _not_a_plan(path)
    version = fields.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"the plan is damaged (its version is {version!r}); {_CURE}", path)
    if version > VERSION:
        raise InputError(
            f"the plan has format version {version}, from a newer relayplan; this one reads up to "
            f"version {VERSION}. Upgrade relayplan",
            path,
        )


def _build(fields: dict[str, Any]) -> Plan:
    stored = fields.get("nodes")
    if not isinstance(stored, list) or not stored:
        raise InputError("it has no list of `nodes`")
    requirement = fields.get("requirement")
    for key in ("k", "links", "tolerance", "margin"):
        if not isinstance(requirement, dict) or key not in requirement:
            raise InputError(f"`$.requirement` has no `{key}`")
    nodes = tuple(_node(entry, place) for place, entry in enumerate(stored))
    longest = max([node for node in nodes if node.added] or nodes, key=lambda node: node.range_m)
    defaults = {"network": default_network(nodes), "relay": RelayKind(longest.range_m)}
    return msgspec.convert({**defaults, "revision": _first_revision(fields), **fields, "nodes": nodes}, Plan)


def _first_revision(fields: dict[str, Any]) -> int:
    """Version 1 has no revision, but a repair came after the plan that it mended."""
    return int(fields.get("algorithm") == "repair")


def _node(entry: object, place: int) -> PlanNode:
    table = entry.get("neighbors") if isinstance(entry, dict) else None
    if not (isinstance(entry, dict) and isinstance(table, dict) and {"out", "in"} <= table.keys()):
        raise InputError(f"`$.nodes[{place}]` needs `neighbors`, with `out` and `in`")
    fields = {"added": entry.get("role") == "relay", **entry, "sends_to": table["out"], "hears": table["in"]}
    try:
        return msgspec.convert({**fields, "spare": table.get("spare", ())}, PlanNode)
    except msgspec.ValidationError as error:
        reason = str(error).replace("$.sends_to", "neighbors.out").replace("$.hears", "neighbors.in")
        reason = reason.replace("$.spare", "neighbors.spare")
        raise InputError(f"`$.nodes[{place}]`: {reason.replace('$.', '')}") from error


def _stored_node(node: dict[str, Any]) -> dict[str, Any]:
    table = {"out": node.pop("sends_to"), "in": node.pop("hears"), "spare": node.pop("spare")}
    if node["role"] != "relay":
        del node["added"]
    return {"id": node["id"], "role": node["role"], "address": node["address"], **node, "neighbors": table}


def _line_of(message: str, text: str, fields: dict[str, Any]) -> int | None:
    """The line of the node or top-level field that an error message names."""
    nodes = fields["nodes"] if isinstance(fields.get("nodes"), list) else []
    ids = [node.get("id") if isinstance(node, dict) else None for node in nodes]
    if by_place := re.search(r"\$\.nodes\[(\d+)\]", message):
        named = [ids[int(by_place[1])]]
    else:
        named = [node_id for node_id in ids if message.startswith(f"node {node_id!r}")]
    if named:
        spellings = (re.escape(json.dumps(named[0], ensure_ascii=escape)) for escape in (True, False))
        pattern = rf'"id"\s*:\s*(?:{"|".join(spellings)})'
    elif top := re.search(r"\$\.(\w+)", message):
        pattern = rf'"{top[1]}"\s*:'
    else:
        return None
    found = list(re.finditer(pattern, text))
    return text.count("\n", 0, found[-1 if named else 0].start()) + 1 if found else None


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
        return [_without_nulls(item) for item in value]
    return value


def _json(value: object) -> str:
    """A file's name may hold bytes that are no text; they become question marks."""
    return json.dumps(value, ensure_ascii=False, allow_nan=False).encode(errors="replace").decode()
