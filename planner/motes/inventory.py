"""Which mote is which node: a file beside the plan, shared by every plan of one network."""

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import filelock
import msgspec

from planner.config.blob import MoteConfig, mote_name
from planner.model import InputError, Plan
from planner.model.files import StrPath, read_bytes, write_atomic
from planner.model.plan import MAX_REVISION

FORMAT = "relayplan-inventory"
VERSION = 1

_LOCK_TIMEOUT_S = 60
_CURE = "restore it from a copy, or move it away and push to every mote again"


@dataclass(frozen=True)
class Entry:
    """`crc` names the blob that was last read back from the mote, and is None while that is unverified.

    Simulated motes are kept apart from real ones, so that a rehearsal uses up no relays. `revision` is that
    of the plan last pushed to it, and `replaces` are the motes that were this node before. `usb_serial`
    tells apart two boards that derive one EUI-64.
    """

    node: str
    eui64: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{2}(:[0-9a-f]{2}){7}$")]
    crc: int | None = None
    simulated: bool = False
    revision: Annotated[int, msgspec.Meta(ge=0, lt=MAX_REVISION)] = 0
    replaces: tuple[str, ...] = ()
    usb_serial: str | None = None


@dataclass
class Inventory:
    """The nodes `unaccounted` may be on motes that were pushed without this inventory."""

    network: int
    motes: list[Entry] = field(default_factory=list)
    unaccounted: list[str] = field(default_factory=list)
    unaccounted_simulated: list[str] = field(default_factory=list)

    def of_mote(self, eui64: str, simulated: bool) -> Entry | None:
        return next((e for e in self.motes if (e.eui64, e.simulated) == (eui64, simulated)), None)

    def by_node(self, simulated: bool) -> dict[str, Entry]:
        return {entry.node: entry for entry in self.motes if entry.simulated == simulated}

    def named(self, name: str, simulated: bool) -> Entry | None:
        """By the id as a blob has it."""
        return next((e for e in self.by_node(simulated).values() if mote_name(e.node) == name), None)

    def doubted(self, simulated: bool) -> list[str]:
        return self.unaccounted_simulated if simulated else self.unaccounted

    def put(self, new: Entry) -> None:
        """A node has one mote, and a mote one node."""
        before = self.by_node(new.simulated).get(new.node)
        former = dict.fromkeys((*before.replaces, before.eui64, *new.replaces) if before else new.replaces)
        new = replace(new, replaces=tuple(eui64 for eui64 in former if eui64 != new.eui64))
        if new.node in (doubted := self.doubted(new.simulated)):
            doubted.remove(new.node)
        self.motes = [
            old
            for old in self.motes
            if old.simulated != new.simulated or (old.node != new.node and old.eui64 != new.eui64)
        ] + [new]


def held_revision(config: MoteConfig, crc: int, entry: Entry | None) -> int:
    """Of the plan that a mote holds. The first firmware's blobs have none, but the inventory may know it."""
    return config.revision or (entry.revision if entry and entry.crc in (crc, None) else 0)


def inventory_name(network: int) -> str:
    return f"inventory-{network:08x}.json"


def inventory_path(plan_path: StrPath, plan: Plan) -> Path:
    return Path(plan_path).with_name(inventory_name(plan.network.id))


def known_euis(plan_path: StrPath, plan: Plan, inventory: Path | None = None) -> dict[str, str]:
    """The EUI-64 of each node of the plan that has been given a real mote."""
    path = inventory or inventory_path(plan_path, plan)
    entries = read_inventory(path, plan.network.id).by_node(simulated=False)
    return {node_id: entry.eui64 for node_id, entry in entries.items() if node_id in plan.index}


def read_inventory(path: Path, network: int) -> Inventory:
    """An empty inventory if there is no such file. Windows cannot replace a file while it is being read."""
    with ExitStack() as stack:
        if sys.platform == "win32" and path.exists():
            with suppress(OSError):  # a read-only folder has no writer either
                stack.enter_context(_lock(path).acquire())
        return _read(path, network)


def _lock(path: Path) -> filelock.BaseFileLock:
    return filelock.FileLock(path.with_name(f".{path.name}.lock"), timeout=_LOCK_TIMEOUT_S)


def _read(path: Path, network: int) -> Inventory:
    if not path.exists():
        return Inventory(network)
    data = read_bytes(path)
    try:
        fields = json.loads(data)
        if not isinstance(fields, dict) or fields.get("format") != FORMAT:
            raise ValueError("it is not an inventory")
        version = msgspec.convert(fields.get("version"), int)
        inventory = msgspec.convert(fields, Inventory) if version <= VERSION else None
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        line = getattr(error, "lineno", None)
        raise InputError(f"the inventory is damaged ({error}); {_CURE}", path, line) from error
    if inventory is None:
        raise InputError(f"the inventory has version {version}, from a newer relayplan; upgrade", path)
    if inventory.network != network:
        raise InputError("this inventory is of another network; give another --inventory", path)
    return inventory


@contextmanager
def editing(path: Path, network: int) -> Iterator[Inventory]:
    """Read, change and write under a lock, so that pushes run side by side never hand out a node twice."""
    lock = _lock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        reason = error.strerror or "another relayplan holds it"
        raise InputError(f"cannot write the inventory ({reason}); give another --inventory", path) from error
    try:
        inventory = _read(path, network)
        before = _format(inventory)
        yield inventory
        if (after := _format(inventory)) != before:
            write_atomic(path, after)
    finally:
        lock.release()


def _format(inventory: Inventory) -> str:
    entries = sorted(inventory.motes, key=lambda entry: (entry.simulated, entry.node))
    rows = ",\n".join(f"  {_json(vars(entry))}" for entry in entries)
    head = _json({"format": FORMAT, "version": VERSION, **vars(inventory), "motes": ()})
    return f'{head[:-1]}, "motes": [\n{rows}\n]}}\n'


def _json(fields: dict[str, object]) -> str:
    """What is empty is left out, but for the `crc` that every version has."""
    fields = {key: item for key, item in fields.items() if item not in ((), [], None) or key == "crc"}
    return json.dumps(fields, ensure_ascii=False)
