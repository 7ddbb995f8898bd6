"""`push`: give motes their configs."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from planner.model import InputError, Plan, RelayplanError
from planner.model.files import StrPath
from planner.model.text import caution, listed
from planner.motes.assign import Assigner
from planner.motes.inventory import inventory_path
from planner.motes.port_names import Ports, port_names
from planner.motes.ports import Port, find_ports
from planner.motes.push import Provisioner, Result
from planner.motes.remote.keys import NetworkKey, make_key, read_key
from planner.motes.remote.network import network_on
from planner.motes.remote.update import AirProvisioner
from planner.motes.watch import Watcher
from planner.workflows.connecting import (
    NO_PORTS,
    Interrupted,
    LineOptions,
    Note,
    as_plan,
    ignore,
    line_settings,
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pushed:
    """True when no mote failed. Nodes `to_do`, which no mote is known to run yet, are no failure.

    `to_visit` are the nodes that a push over the air failed to update, or got no answer from.
    """

    motes: tuple[Result, ...]
    to_do: tuple[str, ...]
    notes: tuple[str, ...]
    ok: bool
    to_visit: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.ok

    @property
    def failed(self) -> list[Result]:
        return [mote for mote in self.motes if mote.outcome == "failed"]


def push(
    plan: Plan | StrPath,
    ports: Ports | None = None,
    inventory: StrPath | None = None,
    *,
    node: str | None = None,
    any_node: bool = False,
    force: bool = False,
    dry_run: bool = False,
    watch: bool = False,
    progress: Callable[[Result], None] = ignore,
    confirm: Callable[[str], bool] | None = None,
    key: StrPath | None = None,
    air: bool = False,
    note: Note = ignore,
    **line: Unpack[LineOptions],
) -> Pushed:
    """Store each mote's config, restart the mote and read the config back. Running it again is always safe.

    The keys of `ports`, if it is a dict, say which node each mote is. The `inventory` file remembers that
    from one push to the next; a plan that is given by its path has one beside it. `progress` hears of each
    mote as it is done, from any thread. `confirm` is given a question before a step that is usually a
    mistake, such as pushing an older plan; without it, the push goes ahead and says so in its notes.

    By cable, each mote also gets the `key` in that file, which is made if there is none. With `air`, every
    mote that has that key is updated through one on a port, and `note` hears how far that has come.
    """
    plan_path, plan = None if isinstance(plan, Plan) else Path(plan), as_plan(plan)
    settings, names = line_settings(line, plan), port_names(ports)
    found = find_ports(names, settings)
    if air and key is None:
        raise InputError("--air needs --key, since a mote takes a config over the air only under its key")
    if air and (watch or any_node):
        raise InputError("--watch and --any-node are for motes on a cable; leave them out, or --air")
    if node is not None:
        plan.node(node)
        if watch or (names and len(found) > 1):
            raise InputError("--node is for one mote; give one --port, and no --watch")
    if not found and not watch:
        raise RelayplanError(NO_PORTS)
    notes: list[str] = []
    if inventory is None and plan_path:
        inventory = _beside(plan_path, plan, needed=node is None and not dry_run)
        if inventory is None:
            notes.append(caution("no inventory can be kept beside this plan; name a file with --inventory"))
    _log.info("inventory: %s", inventory or "none")
    assigner = Assigner(plan, node, force, any_node)
    kept = Path(inventory) if inventory else None
    network_key = None if key is None else _key(key, air, dry_run, notes.append)
    if air:
        return _over_the_air(
            AirProvisioner(assigner, kept, settings, dry_run, progress, confirm),
            found,
            network_key,
            note,
            notes,
        )
    provisioner = Provisioner(assigner, kept, settings, dry_run, progress, confirm, network_key)

    def result(finished: bool) -> Pushed:
        motes = _latest(provisioner.results, [port.url for port in found])
        outcomes = {mote.outcome for mote in motes}
        ok = finished and "failed" not in outcomes and (watch or not outcomes <= {"no-mote"})
        doubts = _doubts(provisioner, motes, remembered=bool(inventory))
        return Pushed(motes, tuple(provisioner.still_to_do()), (*notes, *doubts), ok)

    try:
        if watch:
            Watcher(provisioner, names).run()
        else:
            provisioner.push(found)
    except KeyboardInterrupt:
        raise Interrupted(result(finished=watch)) from None  # Ctrl-C is the usual end of watching
    return result(finished=True)


def _key(path: StrPath, air: bool, dry_run: bool, note: Note) -> NetworkKey:
    if air or os.path.lexists(path):
        return read_key(path, note)
    if dry_run:
        return NetworkKey()
    key = make_key(path)
    note(f"made a new key in {path}; keep a copy, since only a cable to each mote can replace it")
    return key


def _over_the_air(
    provisioner: AirProvisioner, ports: list[Port], key: NetworkKey | None, note: Note, notes: list[str]
) -> Pushed:
    plan = provisioner.assigner.plan

    def result(silent: Sequence[str], finished: bool) -> Pushed:
        motes = tuple(sorted(provisioner.results, key=lambda mote: plan.index[mote.node or ""]))
        failed = [mote.node or "" for mote in motes if mote.outcome == "failed"]
        doubts = _doubts(provisioner, motes, remembered=True)
        if silent:
            doubts.append(
                caution(f"no answer from {listed(silent, 12)}, which had this plan's config before")
            )
        to_do = tuple(provisioner.still_to_do())
        return Pushed(motes, to_do, (*notes, *doubts), finished and not failed, (*failed, *silent))

    try:
        with network_on(plan, ports, provisioner.settings, key, note) as network:
            return result(provisioner.update(network), finished=True)
    except KeyboardInterrupt:
        raise Interrupted(result((), finished=False)) from None


def _beside(plan_path: Path, plan: Plan, needed: bool) -> Path | None:
    """A plan on a read-only disk can still be pushed to a named node."""
    path = inventory_path(plan_path, plan)
    return path if plan_path.is_file() and (needed or os.access(path.parent, os.W_OK)) else None


def _latest(results: Sequence[Result], urls: Sequence[str]) -> tuple[Result, ...]:
    """In the order of the ports. While watching, a mote that is plugged in again gets a second try."""
    latest: dict[object, Result] = {}
    for result in results:
        latest.pop((result.port, None), None)
        earlier = latest.get((result.port, result.eui64))
        if not (result.outcome == "up-to-date" and earlier and earlier.outcome == "written"):
            latest[result.port, result.eui64] = result
    order = {url: place for place, url in enumerate(urls)}
    return tuple(sorted(latest.values(), key=lambda result: order.get(result.port, len(order))))


def _doubts(provisioner: Provisioner, motes: Sequence[Result], remembered: bool) -> list[str]:
    """What may be wrong with this plan, or with giving blank motes the next free node."""
    chosen = [mote.node for mote in motes if mote.needs_label and mote.node in provisioner.handed_out]
    doubts = [provisioner.older_remark()] if provisioner.newer else []
    if chosen and not provisioner.assigner.any_node and (unknown := provisioner.unknown_site_nodes()):
        doubts.append(
            f"blank motes were taken for relays, but no mote is known yet for {listed(unknown, 6)}; "
            "push to each of those with --node ID, or give the site file an eui64 column"
        )
    if chosen and not remembered:
        doubts.append("without an inventory, the next push gives blank motes these same nodes again")
    return [caution(doubt) for doubt in doubts]
