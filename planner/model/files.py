"""Reading and writing whole files, with errors that name the cause."""

import os
import secrets
import shutil
import sys
import time
from itertools import count
from pathlib import Path

from planner.model.errors import InputError
from planner.model.limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]

_REPLACE_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def read_bytes(path: StrPath, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    too_large = InputError(f"the file is larger than the limit of {limit_bytes >> 20} MiB", path)
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > limit_bytes:
                raise too_large
            data = bytearray()
            while chunk := file.read(2**20):  # pipes and devices report no size
                data += chunk
                if len(data) > limit_bytes:
                    raise too_large
            return bytes(data)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path", path) from error


def write_atomic(path: StrPath, data: bytes | str) -> None:
    """Leave the old file or the new one, never a part. Text is written as UTF-8; folders are made."""
    content = data.encode() if isinstance(data, str) else data
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # renaming over a device or pipe would destroy it
            given.write_bytes(content)
            return
        target = given.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            _replace(temporary, target, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror}); choose another path", path) from error


def _replace(temporary: Path, target: Path, path: StrPath) -> None:
    """Windows cannot replace a file that is open, as a virus scanner or an indexer has it for a moment."""
    for wait_s in (*_REPLACE_WAITS_S, 0):
        try:
            temporary.replace(target)
            return
        except PermissionError:
            if sys.platform != "win32":
                raise
            time.sleep(wait_s)
    raise InputError("cannot replace it; close the program that has it open, such as a spreadsheet", path)


def keep_copy(path: Path) -> Path:
    """Copy a file to the first free name among NAME.bak, NAME.bak2 and so on."""
    names = (path.with_name(f"{path.name}.bak{number if number > 1 else ''}") for number in count(1))
    return Path(shutil.copy2(path, next(name for name in names if not os.path.lexists(name))))


def refuse_overwrite(output: StrPath, *inputs: StrPath | None) -> None:
    """Refuse an output path that is one of the command's own inputs."""
    for given in inputs:
        if (
            given is not None
            and Path(given).exists()
            and Path(output).exists()
            and Path(given).samefile(output)
        ):
            raise InputError(
                "this is also an input, which writing would destroy; choose another path", output
            )


def check_writable(path: StrPath) -> None:
    """Refuse before a long computation an output that `write_atomic` would refuse after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError("this is a folder; give -o a file's name", path)
    nearest = next(folder for folder in target.resolve().parents if folder.exists())
    if not target.exists() and not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write in {nearest}; choose another path", path)
