"""Users' text, made safe to show."""

import math
import re
import unicodedata
from collections.abc import Sequence

_BIDI_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_FORMULA = re.compile(r"[\s']*[=+\-@\t\r\n]")


class Caution(str):
    """A remark that the user should act on. Other remarks are plain strings; tell them apart by type."""

    __slots__ = ()


def caution(text: str) -> Caution:
    return Caution(f"warning: {text}")


def canonical(node_id: str) -> str:
    """One spelling for ids that look the same: macOS writes ü as two characters, and Windows as one."""
    return unicodedata.normalize("NFC", node_id)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """For an estimate: rounded down, and never certain."""
    if share < 0.01:
        return "under 1%"
    return (
        f"{min(math.floor(1000 * share + 1e-9), 999) / 10:g}%"
        if share > 0.99
        else f"{math.floor(100 * share + 1e-9)}%"
    )


def listed(names: Sequence[str], most: int = 30) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def spreadsheet_cell(text: str) -> str:
    """A CSV cell that no spreadsheet runs as a formula."""
    text = text.replace("\0", "\\x00")  # which would mark the file as binary
    return f"'{text}" if _FORMULA.match(text) else text


def printable(text: str) -> str:
    """One line that cannot move the cursor, recolour the terminal or reverse what follows."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in _BIDI_OVERRIDES
        else letter
        for letter in text
    )
