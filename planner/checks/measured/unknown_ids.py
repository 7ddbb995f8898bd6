"""Says what became of ids that the plan does not know. They are never matched by guess."""

import re
import unicodedata
from collections.abc import Sequence

from planner.inputs.tables.text import quoted
from planner.model import Plan
from planner.model.text import caution

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_SPREADSHEET = re.compile(
    rf"\d+-({_MONTH})|({_MONTH})-\d+|\d+[/.]\d+[/.]\d+|\d{{4}}-\d\d-\d\d.*|\d([.,]\d+)?e\+\d+|#name\?|#ref!",
    re.IGNORECASE,
)
_CURE = "import the id columns as text"
_SHOWN = 5


def unknown_id_notes(plan: Plan, unknown: Sequence[str], known: int) -> list[str]:
    if not unknown:
        return []
    alike = {_skeleton(node.id): node.id for node in plan.nodes}
    notes: list[str] = []
    for node_id in unknown:
        if (match := alike.get(_skeleton(node_id))) is not None:
            notes.append(
                caution(
                    f"{quoted(node_id)} is not in the plan, but {quoted(match)} is; ids must match "
                    f"exactly, so correct it, and if a spreadsheet changed it, {_CURE}"
                )
            )
        elif _SPREADSHEET.fullmatch(node_id):
            notes.append(caution(f"{quoted(node_id)} looks like an id that a spreadsheet changed; {_CURE}"))
    if len(notes) > _SHOWN:
        notes[_SHOWN:] = [caution(f"{len(notes) - _SHOWN:,} more ids look changed")]
    if not known:
        notes.append(
            caution(
                f"no id in the file is in the plan: it has ids like {quoted(unknown[0])}, "
                f"and the plan like {quoted(plan.nodes[0].id)}"
            )
        )
    elif len(set(unknown) - set(plan.evidence.retired_ids)) > known:
        notes.append(
            caution(
                f"most ids in the file, such as {quoted(unknown[0])}, are not in the plan; "
                "check that it was measured on this site"
            )
        )
    return notes


def _skeleton(node_id: str) -> str:
    """What is left of an id after changes of case, punctuation and number format."""
    text = unicodedata.normalize("NFKC", node_id).casefold()
    try:
        return repr(float(text))
    except ValueError:
        return re.sub(r"[\W_]+", "", text) or text
