"""The unit of length that the text around a table states."""

import re
from collections.abc import Iterable

from planner.inputs.tables.headings import LENGTHS, METRES_PER, words_of
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError

# In a remark: what comes before a unit, and the words that say which columns it is for.
_LEAD = re.compile(
    r"(?i)(?:\b|_)(?P<word>units?|uom|einheit|unit[ée]s?|unidad(?:es)?)\b\W{1,5}(?:are |is )?(?:in )?"
    r"|\b(?:in|en) (?!(?:yard|foot|links)\b)|[(\[](?=[\w .]+[)\]])"
)
_SUBJECTS = {
    "x": "coord|koord|position|easting|xy|grid|^x$",
    "z": "^z$|elev|^alt|height",
    "range": "range|radius",
    "all": "^(all|distances?|lengths?|dimensions?|linear|values|measurements|map)$",
}


def remarked_unit(remarks: Iterable[str], field: str, if_not: str) -> str:
    """As in a title "All coordinates in feet", or `"units": "ft"` beside a list in JSON."""
    for remark in (part for text in remarks for part in re.split(r"[;,] (?=\w+ \w)", text[:300])):
        for lead in _LEAD.finditer(remark):
            unit = "".join(words_of(remark[lead.end() :])[:1])
            if unit == "in" or unit not in LENGTHS:
                continue
            words = words_of(remark[: lead.start()])
            subjects = {name for name, about in _SUBJECTS.items() if any(re.search(about, w) for w in words)}
            is_general = (
                subjects == {"all"} or not words or (not subjects and lead["word"] and lead[0][0] != "_")
            )
            if field in subjects or is_general:
                return unit
            if not subjects and METRES_PER.get(unit) != 1:
                raise InputError(
                    f"{quoted(remark)} may give the unit of the lengths; if so, write ({unit}) in "
                    f"their headings, and if not, {if_not}"
                )
    return ""
