"""Opens a table, whatever holds it. Text is streamed, so memory does not follow the number of rows."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from planner.inputs.tables import packed, text
from planner.inputs.tables.delimited import read_delimited
from planner.inputs.tables.foreign import refuse_foreign
from planner.inputs.tables.json_records import json_table
from planner.inputs.tables.layout import Score, Table
from planner.inputs.tables.sheets import OLE_MARK
from planner.inputs.tables.workbook import read_workbook
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import StrPath, read_bytes

_CHUNK_BYTES = 2**20


@contextmanager
def open_table(
    path: StrPath,
    score: Score,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    data: bytes | None = None,
    max_lines: int = 50_000_000,
) -> Iterator[Table]:
    """The header is the row near the top that `score` rates highest; `data` is the file, if already read.

    Any InputError raised in the block gets the file's name.
    """
    notes: list[str] = []
    with text.located(path), ExitStack() as stack:
        file = stack.enter_context(_open(path, data))
        mark = file.read(4)
        file.seek(0)
        if mark in (packed.ZIP_MARK, OLE_MARK):
            yield read_workbook(file.read(), score, sheet, notes)
            return
        if sheet is not None:
            raise InputError("--sheet is for XLSX, XLS and ODS workbooks, and this is none; leave it out")
        if mark.startswith(packed.GZIP_MARK):
            file = stack.enter_context(gzip.open(file))  # type: ignore[arg-type]
        try:
            found = _scan(file, [] if encoding else notes, max_lines)
        except (zlib.error, EOFError, gzip.BadGzipFile) as error:
            raise packed.damaged_archive() from error
        file.seek(0)
        encoding = text.check_encoding(encoding) if encoding else found
        try:
            lines = io.TextIOWrapper(file, encoding)
            is_json = _is_json(lines.read(2**16))
            lines.seek(0)
            yield json_table(lines.read(), score, notes) if is_json else read_delimited(lines, score, notes)
        except UnicodeError as error:
            raise InputError(f"the text is not valid {encoding}; save it as UTF-8") from error


def _is_json(head: str) -> bool:
    """A K7 trace opens with a line of JSON too, but a header follows it."""
    first, _, rest = head.strip().partition("\n")
    is_object = re.match(r'\{\s*(?:"|$)', first) and (not rest or re.match(r'\s*(?:\{|"[^"]*"\s*:)', rest))
    return bool(is_object or re.match(r"\s*\[\s*[{\[]", head))


def _open(path: StrPath, data: bytes | None) -> IO[bytes]:
    if data is not None:
        return io.BytesIO(data)
    try:
        if Path(path).is_file() and Path(path).stat().st_size <= limits.MAX_FILE_BYTES:
            return Path(path).open("rb")
    except OSError:
        pass
    return io.BytesIO(read_bytes(path))  # holds a pipe, which cannot be read twice, or says what is wrong


def _scan(file: IO[bytes], notes: list[str], max_lines: int) -> str:
    """One quick pass that enforces the limits before any parsing, and finds the encoding."""
    utf8 = codecs.getincrementaldecoder("utf-8")()
    wide = encoding = None
    size = lines = 0
    while chunk := file.read(_CHUNK_BYTES):
        if size == 0:
            refuse_foreign([chunk])
            wide = encoding = text.wide_encoding(chunk)
        if not wide and b"\0" in chunk:
            raise InputError("this is no text file, nor any other known format; save it as CSV or XLSX")
        size += len(chunk)
        if size > limits.MAX_UNPACKED_BYTES:
            raise packed.too_large_unpacked()
        ends = max(chunk.count(b"\n"), chunk.count(b"\r"))
        if ends == 0 and len(chunk) == _CHUNK_BYTES:
            raise InputError("a line is longer than the limit of 1 MiB; is this a table?")
        if (lines := lines + ends) > max_lines:
            raise InputError(f"the file has more than the limit of {max_lines:,} lines")
        if encoding is None:
            try:
                utf8.decode(chunk, final=len(chunk) < _CHUNK_BYTES)
            except UnicodeDecodeError as error:
                encoding = text.code_page(chunk[max(0, error.start - 100) : error.start + 2**16], notes)
    return encoding or "utf-8-sig"
