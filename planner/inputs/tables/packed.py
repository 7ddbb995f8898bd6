"""Zip archives (XLSX, KMZ) and gzip, within the limit on unpacked size."""

import gzip
import io
import zipfile
import zlib

from planner.model import limits
from planner.model.errors import InputError

GZIP_MARK = b"\x1f\x8b"
ZIP_MARK = b"PK\x03\x04"
UNPACK_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def too_large_unpacked() -> InputError:
    return InputError(f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES >> 20} MiB")


def damaged_archive() -> InputError:
    return InputError("the archive is damaged, cut short or locked; save or copy it again")


def open_zip(data: bytes) -> zipfile.ZipFile:
    """The sizes that an archive declares can be trusted: zipfile reads no further."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except UNPACK_ERRORS as error:
        raise damaged_archive() from error
    if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise too_large_unpacked()
    return archive


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        with archive.open(name) as member:
            return member.read(archive.getinfo(name).file_size)
    except UNPACK_ERRORS as error:
        raise damaged_archive() from error


def gunzip(data: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            if file.seek(limits.MAX_UNPACKED_BYTES + 1) > limits.MAX_UNPACKED_BYTES:  # keeps nothing
                raise too_large_unpacked()
        return gzip.decompress(data)
    except (zlib.error, EOFError, OSError) as error:
        raise damaged_archive() from error
