"""From bytes to text: encodings, and what spreadsheets add to a cell."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.text import caution, listed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac-roman", "cp850")
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253"]
_USUAL_WESTERN = re.compile(
    r"[àáâãäåæçèéêëíîïñóôõöùúûüß]|(?<!\d)ø|\b[ÀÁÄÅÆÇÉÑÖØÜ]|(?<=[A-Z])[ÄÅÆÉÑÖØÜ](?![a-z])"
    r"|(?<=[\d(\[])[°º’”´\xa0]|–(?=[\d ])|’s"
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"
_GUARDED = re.compile(r"'+\s*[=+\-@\t\r\n]")


@contextmanager
def located(path: StrPath | None, line: int | None = None) -> Iterator[None]:
    """Give a file and line to any InputError that has none."""
    try:
        yield
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(error.reason, path, error.line or line or None) from error.__cause__


def quoted(text: str) -> str:
    """Users' text for a message, cut to a readable length."""
    return repr(str(text) if len(text) <= 60 else f"{text[:57]}...")


def all_quoted(texts: Sequence[str], most: int = 8) -> str:
    return listed([*map(quoted, texts[:most]), *texts[most:]], most)


def clean_cell(cell: str) -> str:
    """Undo what keeps a cell text in a spreadsheet: '=guarded and ="007"."""
    cell = cell.strip().strip(_INVISIBLE).strip()
    if _GUARDED.match(cell):
        return cell[1:]
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return cell


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, where the first bytes show it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def code_page(sample: bytes, notes: list[str]) -> str:
    """The likeliest encoding of text that is not Unicode. Only names depend on it, so it is a warning."""
    encoding = max(_WESTERN, key=lambda name: len(_USUAL_WESTERN.findall(sample.decode(name, "replace"))))
    if re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", sample):  # not accents: another script
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        if best := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            encoding = best.encoding
    notes.append(
        caution(f"the text is not UTF-8 and was read as {encoding}; if names look wrong, save it as UTF-8")
    )
    return encoding


def check_encoding(encoding: str) -> str:
    try:
        b"id".decode(encoding, "replace")
    except (LookupError, ValueError) as error:
        raise InputError(f"{quoted(encoding)} is no text encoding; try utf-8, cp1252 or cp1251") from error
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def decode(data: bytes, notes: list[str], encoding: str | None = None) -> str:
    """A whole file as text, with every kind of line end made a newline."""
    encoding = check_encoding(encoding) if encoding else wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the text is not valid {encoding}; save it as UTF-8") from error
        sample = data[max(0, error.start - 100) : error.start + 2**16]
        text = data.decode(code_page(sample, notes), "replace")
    except UnicodeError as error:
        raise InputError(f"the text is not valid {encoding}; save it as UTF-8") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")
