"""The ways in which users name ports: one, many, by node, or in a file."""

import codecs
import os
from collections.abc import Iterable, Mapping

from planner.model import InputError
from planner.model.files import StrPath, read_bytes

Ports = StrPath | Mapping[str, StrPath] | Iterable[StrPath | tuple[str, StrPath]]

READY = "ready"  # the last line that `simulate` prints

_MAX_FILE_BYTES = 16 * 2**20


def port_names(ports: Ports | None) -> dict[str, str | None]:
    """Each URL, with the id of the node that is said to be there. None gives none, which means "find them".

    An empty list is refused: a script that lost its ports must not write to whatever is plugged in.
    """
    if ports is None:
        return {}
    if isinstance(ports, str | os.PathLike) or not isinstance(ports, Iterable):
        ports = [ports]
    names: dict[str, str | None] = {}
    for entry in ports.items() if isinstance(ports, Mapping) else ports:
        node_id, port = entry if isinstance(entry, tuple) and len(entry) == 2 else (None, entry)
        if not isinstance(port, str | os.PathLike):
            raise InputError(f"{port!r} is no port; give a device such as /dev/ttyUSB0 or COM3, or a URL")
        earlier = names.get(url := os.fspath(port))
        if earlier and node_id and earlier != node_id:
            raise InputError(f"{url} is given for both {earlier!r} and {node_id!r}; a port has one mote")
        names[url] = earlier or node_id
    if not names:
        raise InputError("the list of ports is empty; name a port, or leave the list out to find motes")
    return names


def read_ports(path: StrPath) -> list[str | tuple[str, str]]:
    """A file with `URL` or `ID URL` on each line. An id may hold spaces, and may even begin with `#`."""
    data = read_bytes(path, _MAX_FILE_BYTES)
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell's > writes
    ports: list[str | tuple[str, str]] = []
    for number, line in enumerate(
        data.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines(), 1
    ):
        line = line.strip()
        if not line or line == READY or _is_comment(line):
            continue
        *node_id, url = line.rsplit(maxsplit=1)
        if not (url.isprintable() and _is_port(url)):
            raise InputError(
                f"{url[:40]!r} is no port; write one a line, as in `/dev/ttyUSB0` or `R1 socket://HOST:PORT`",
                path,
                number,
            )
        ports.append((node_id[0], url) if node_id else url)
    if not ports:
        raise InputError(f"it names no port; if `simulate` is writing it, wait for the line `{READY}`", path)
    return ports


def _is_comment(line: str) -> bool:
    words = line.split()
    is_node = len(words) > 1 and words[0].strip("#") and _is_port(words[-1])
    return line.startswith("#") and not is_node


def _is_port(word: str) -> bool:
    return "/" in word or word.removeprefix("\\\\.\\").upper().startswith("COM")
