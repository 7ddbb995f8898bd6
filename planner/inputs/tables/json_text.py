"""JSON that remembers its lines and keeps numbers as written. Comments and trailing commas are allowed."""

import json
import re
from collections.abc import Iterator
from typing import Any

from planner.inputs.tables.numbers import Exact
from planner.inputs.tables.text import quoted
from planner.model import limits
from planner.model.errors import InputError

MAX_VALUES = 10_000_000
_SPARE = r"//[^\n]*+|/\*.*?(?:\*/|\Z)|```\w*"
_SKIPPED = r'[^"\[\]{}/`,]++|"(?:[^"\\\n]++|\\.)*+"?|,(?!\s*+[\]}])'
_TOKEN, _TOKEN_OF_SHAPES = (
    re.compile(rf"(?:{skipped})*+(?:([\[\]{{}}])|({_SPARE}|,)|.|\Z)", re.DOTALL)
    for skipped in (_SKIPPED, rf"{_SKIPPED}|\[[-+.,\deE\s]++(?<!,)(?<!,\s)\]")
)
_SHAPES = re.compile(r'Polygon"|LineString"|"rings"|"paths"').search
_SPACE = re.compile(r"[\s\x1e\ufeff]*")


class Object(dict[str, Any]):
    line = 1


class Array(list[Any]):
    line = 1


def parse_json(text: str, most_items: int = MAX_VALUES) -> Any:
    """Objects and arrays have a `line`, and numbers are Exact text. Several values in a row make an array.

    The points of lines and polygons, which come by the million, are plain lists.
    """
    if text.count(",") + text.count("[") + text.count("{") > MAX_VALUES:
        raise InputError(f"the file holds more than the limit of {MAX_VALUES:,} values")
    has_shapes = bool(_SHAPES(text))
    text, lines = _scan(text, _TOKEN_OF_SHAPES if has_shapes else _TOKEN, most_items)
    decoder = json.JSONDecoder(
        parse_float=Exact, parse_int=Exact, parse_constant=str, object_pairs_hook=tuple, strict=False
    )
    values = Array()
    at = _skip_space(text, 0)
    while at < len(text):
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            reason = f"this is not valid JSON ({error.msg.removesuffix(' at')} at column {error.colno})"
            raise InputError(f"{reason}; mend it, or export it again", line=error.lineno) from error
        values.append(_with_lines(value, lines, has_shapes))
        at = _skip_space(text, at)
    return values[0] if len(values) == 1 else values


def _skip_space(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _scan(text: str, tokens: re.Pattern[str], most_items: int) -> tuple[str, Iterator[int]]:
    """Checks the limits and blanks the comments. Also gives the line of each opening bracket, in order."""
    lines: list[int] = []
    pieces: list[str] = []
    children = [0]  # so far, of each value that is still open
    counted = copied = 0
    line = 1
    for token in tokens.finditer(text):
        if token[2]:
            pieces += text[copied : token.start(2)], re.sub(r"[^\n]", " ", token[2])
            copied = token.end()
        elif token[1] in ("[", "{"):
            line += text.count("\n", counted, token.end())
            counted = token.end()
            lines.append(line)
            children[-1] += 1
            if children[-1] > most_items:
                raise limits.too_many_nodes()
            children.append(0)
            if len(children) - 1 > limits.MAX_NESTING:
                raise InputError(f"the nesting is deeper than the limit of {limits.MAX_NESTING}", line=line)
        elif token[1] and len(children) > 1:
            children.pop()
    return "".join([*pieces, text[copied:]]), iter(lines)


def _with_lines(value: Any, lines: Iterator[int], has_shapes: bool) -> Any:
    if isinstance(value, list):
        if has_shapes and value and type(value[0]) is type(value[-1]) is Exact:
            return value
        array = Array()
        array.line = next(lines, 1)
        array.extend(_with_lines(item, lines, has_shapes) for item in value)
        return array
    if not isinstance(value, tuple):
        return value
    members = Object()
    members.line = next(lines, 1)
    for key, item in value:
        if key in members:
            raise InputError(
                f"the key {quoted(key)} appears twice in one object; rename one", line=members.line
            )
        members[key] = _with_lines(item, lines, has_shapes)
    return members
