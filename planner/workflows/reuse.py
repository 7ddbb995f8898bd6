"""`blank` and `restore`: change one mote without a plan."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from planner.config.blob import MoteConfig, blob_crc, decode_blob
from planner.model import InputError
from planner.model.files import StrPath, read_bytes
from planner.motes.errors import MoteError
from planner.motes.fitting import fitted_blob
from planner.motes.inventory import Entry, editing, inventory_name, read_inventory
from planner.motes.mote import NO_STORAGE, SIMULATED, Status, readable_config
from planner.motes.port_names import Ports
from planner.motes.push import caveat
from planner.workflows.connecting import LineOptions, line_settings, mote_on, one_port

_MAX_BLOB_BYTES = 2**20


@dataclass(frozen=True)
class Changed:
    """`config` is what was erased or restored, and `inventory` the file that records it, if one was found."""

    status: Status
    config: MoteConfig | None
    inventory: Path | None
    detail: str = ""


def blank(port: Ports, inventory: StrPath | None = None, **line: Unpack[LineOptions]) -> Changed:
    """Erase the mote's config and key, and free its node. `inventory` is a file, or its folder."""
    settings = line_settings(line)
    with mote_on(one_port(port, settings), settings) as mote:
        config = readable_config(mote.pull())
        path = _inventory_file(inventory, config)
        if mote.status.source == "flash" or mote.status.keyed or not mote.status.running:
            mote.erase()
            mote.restart()
        if mote.status.source == "compiled-in":
            raise MoteError("the mote's config is compiled in, so flash it with firmware that has none")
        if mote.status.source != "blank":
            raise MoteError("the mote still holds a config; its flash may be failing")
    if path and config:
        with editing(path, config.network) as known:
            if entry := known.of_mote(mote.status.eui64, mote.status.system == SIMULATED):
                known.motes.remove(entry)
    return Changed(mote.status, config, path)


def restore(
    blob_path: StrPath,
    port: Ports,
    inventory: StrPath | None = None,
    *,
    force: bool = False,
    **line: Unpack[LineOptions],
) -> Changed:
    """Store a blob that `pull` or `export` wrote, restart the mote and read the blob back."""
    blob = read_bytes(blob_path, _MAX_BLOB_BYTES)
    try:
        config = decode_blob(blob)
    except InputError as error:
        raise InputError(error.reason, blob_path) from error
    path, settings = _inventory_file(inventory, config), line_settings(line)
    with mote_on(one_port(port, settings), settings) as mote:
        status, held = mote.status, mote.pull()
        entry = Entry(config.id, status.eui64, None, status.system == SIMULATED, config.revision)
        other = read_inventory(path, config.network).named(config.id, entry.simulated) if path else None
        if not force:
            _check_same_node(config, held, other, status)
        if not status.has_storage:
            raise MoteError(NO_STORAGE)
        fitted = fitted_blob(blob, config, status)
        mote.push(fitted)
        lost = "" if fitted == blob else "its firmware is older, so it got the blob without the optional keys"
        detail = "; ".join(filter(None, (lost, caveat(mote))))
    if path:
        with editing(path, config.network) as known:
            known.put(replace(entry, node=other.node if other else config.id, crc=blob_crc(fitted)))
    return Changed(mote.status, config, path, detail)


def _check_same_node(config: MoteConfig, held: bytes | None, entry: Entry | None, status: Status) -> None:
    before = readable_config(held)
    if held and not (before and (before.network, before.id) == (config.network, config.id)):
        holds = f"node {before.id!r} of network {before.network:08x}" if before else "an unreadable config"
        raise MoteError(f"the mote holds {holds}; --force turns it into {config.id!r}")
    if entry and entry.eui64 != status.eui64:
        raise MoteError(
            f"node {config.id!r} is another mote ({entry.eui64}); --force puts this one in its place"
        )


def _inventory_file(given: StrPath | None, config: MoteConfig | None) -> Path | None:
    """It is read at once, so that a wrong one is refused before the mote is changed."""
    if given is None or config is None:
        return None
    path = Path(given)
    if path.is_dir():
        path /= inventory_name(config.network)
        if not path.exists():
            return None
    elif not path.exists():
        raise InputError("there is no such inventory; check the path", path)
    read_inventory(path, config.network)
    return path
