"""Provisioning: give each mote its node's config, and keep the inventory true."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from planner.config.blob import blob_crc
from planner.model.text import listed
from planner.motes.assign import Assigner, Assignment
from planner.motes.errors import MoteError, NoReplyError
from planner.motes.fitting import Fitter
from planner.motes.inventory import Entry, Inventory, editing, held_revision, read_inventory
from planner.motes.mote import NO_STORAGE, SIMULATED, Mote, Setting, readable_config
from planner.motes.ports import LineSettings, Port
from planner.motes.remote.keys import NetworkKey
from planner.motes.remote.session import give_key, has_key
from planner.motes.visit import Visit, in_batches, visiting

Outcome = Literal["written", "up-to-date", "would-write", "failed", "no-mote"]

_TWINS = "two boards cannot be told apart, so give one of them another address"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Result:
    """What became of one port. `needs_label` marks a mote that has just become its node."""

    port: str
    outcome: Outcome
    node: str | None = None
    eui64: str | None = None
    detail: str = ""
    needs_label: bool = False


@dataclass(frozen=True)
class _Job:
    mote: Mote
    held: bytes | None
    assignment: Assignment

    def entry(self, crc: int | None, revision: int) -> Entry:
        status, node = self.mote.status, self.assignment.node
        listed_eui = (node.eui64,) if node.eui64 and self.assignment.is_new else ()
        simulated = status.system == SIMULATED
        return Entry(node.id, status.eui64, crc, simulated, revision, listed_eui, _usb_serial(self.mote))


class Provisioner:
    """Pushes one plan to any number of ports. `report` hears of each result, from any thread.

    `handed_out` are the free nodes that blank motes were given, and `newer` the nodes whose motes held a
    later plan, with its revision. `served` are the EUI-64s that were given a config. `confirm` is asked
    once before a step that is usually a mistake.
    """

    def __init__(
        self,
        assigner: Assigner,
        inventory_path: Path | None,
        settings: LineSettings,
        dry_run: bool = False,
        report: Callable[[Result], None] = lambda _: None,
        confirm: Callable[[str], bool] | None = None,
        key: NetworkKey | None = None,
    ) -> None:
        self.assigner = assigner
        self._key = key
        self.settings = settings
        self.results: list[Result] = []
        self.handed_out: set[str] = set()
        self.served: set[str] = set()
        self.newer: dict[str, int] = {}
        self._confirm = None if dry_run or assigner.force else confirm
        self._answers: dict[str, bool] = {}
        self._remembers = inventory_path is not None
        self._fitter = Fitter(assigner.plan)
        self._path = None if dry_run else inventory_path
        self._dry_run = dry_run
        self._report = report
        self._simulated = False
        network = assigner.plan.network.id
        self._inventory = read_inventory(inventory_path, network) if inventory_path else Inventory(network)

    def push(self, ports: Sequence[Port], wanted: Callable[[Visit], bool] = lambda _: True) -> None:
        """Serve these ports, but for those that `wanted` turns down once they have been greeted."""
        for some in in_batches(ports):
            with visiting(some, self.settings) as batch:
                jobs = self._assign([visit for visit in batch.visits if wanted(visit)])
                verified: list[Entry] = []
                try:
                    batch.each(partial(self._serve, verified=verified), jobs)
                finally:
                    self._record(verified)

    def still_to_do(self) -> list[str]:
        """The nodes that no mote is known to run as this plan has them."""
        entries = self._inventory.by_node(self._simulated)
        return [
            node.id
            for node in self.assigner.plan.nodes
            if node.id not in entries or not self._fitter.is_current(node.id, entries[node.id].crc)
        ]

    def unknown_site_nodes(self) -> list[str]:
        """The sensors and gateways whose motes would be taken for blank relays."""
        entries = self._inventory.by_node(self._simulated)
        nodes = self.assigner.plan.nodes
        return [n.id for n in nodes if n.role != "relay" and not n.eui64 and n.id not in entries]

    def older_remark(self) -> str:
        return (
            f"this plan (revision {self.assigner.plan.revision}) is older than the one on "
            f"{listed(list(self.newer), 6)} (revision {max(self.newer.values())})"
        )

    def _assign(self, visits: list[Visit]) -> list[_Job]:
        """Known motes claim their nodes before blank ones are given what is left."""
        motes = self._answering(visits)
        if not motes:
            return []
        self._simulated = all(mote.status.system == SIMULATED for mote, _ in motes)
        if not self._may_write(motes):
            for mote, _ in motes:
                self._fail(mote, f"not written, since {self.older_remark()}")
            return []
        jobs: dict[str, _Job] = {}
        with self._editing() as inventory:
            is_first = not inventory.by_node(self._simulated)
            self._note_earlier_pushes(motes, inventory)
            free = [(mote, held) for mote, held in motes if not self._claim(mote, held, inventory, jobs)]
            is_first = is_first and not inventory.doubted(self._simulated)
        if free and (refusal := self._why_no_free_nodes(is_first)):
            for mote, _ in free:
                self._fail(mote, refusal)
        elif free:
            with self._editing() as inventory:
                for mote, held in free:
                    self._claim(mote, held, inventory, jobs, take_free=True)
        return list(jobs.values())

    def _may_write(self, motes: list[tuple[Mote, bytes | None]]) -> bool:
        """Going back to an older plan is allowed, but is more often a slip."""
        newer = {}
        for mote, held in motes:
            if (config := readable_config(held)) and self._fitter.is_own(config):
                entry = self._inventory.of_mote(mote.status.eui64, mote.status.system == SIMULATED)
                revision = held_revision(config, mote.status.crc, entry)
                node_id = self._fitter.node_of(config)
                is_current = node_id is not None and self._fitter.is_current(node_id, mote.status.crc)
                if revision > self.assigner.plan.revision and not is_current:
                    newer[node_id or config.id] = revision
        self.newer.update(newer)
        return not newer or self._agreed("older", f"{self.older_remark()}. Push it anyway?")

    def _note_earlier_pushes(self, motes: list[tuple[Mote, bytes | None]], inventory: Inventory) -> None:
        """A configured mote that the inventory lacks, or a repaired plan with no inventory, shows some."""
        plan, known = self.assigner.plan, inventory.by_node(self._simulated)
        doubted = inventory.doubted(self._simulated)
        strangers = {
            self._fitter.node_of(readable_config(held))
            for mote, held in motes
            if mote.status.source == "flash" and not inventory.of_mote(mote.status.eui64, self._simulated)
        }
        if strangers - {None, *known, *doubted}:
            doubted[:] = [node.id for node in plan.nodes if node.id not in known]
        elif not known and not doubted and plan.algorithm not in ("search", "paper"):
            doubted[:] = [node.id for node in plan.nodes if not node.added]

    def _why_no_free_nodes(self, is_first: bool) -> str | None:
        """Only the inventory knows which relays have been made already."""
        cure = "give the network's --inventory, or name the node with --node; --force takes the next free one"
        if not self._remembers and not self.assigner.force:
            return f"the mote is blank, and without an inventory it could become a second relay; {cure}"
        question = "the inventory has no earlier push, so blank motes become the first relays. Is that right?"
        if is_first and not self._agreed("first", question):
            return f"the mote is blank, and the inventory does not know which relays exist; {cure}"
        return None

    def _agreed(self, topic: str, question: str) -> bool:
        if topic not in self._answers:
            self._answers[topic] = self._confirm is None or self._confirm(question)
        return self._answers[topic]

    def _answering(self, visits: list[Visit]) -> list[tuple[Mote, bytes | None]]:
        seen: dict[str, tuple[Mote, bytes | None]] = {}
        for visit in sorted(visits, key=lambda visit: visit.blob is None):  # of twins, not the blank one
            if visit.error or not visit.mote:
                # Many boards show a second, silent port, and other gear shares their USB ids.
                absent = not visit.port.named and not visit.mote and isinstance(visit.error, NoReplyError)
                eui64 = visit.mote.status.eui64 if visit.mote else None
                outcome: Outcome = "no-mote" if absent else "failed"
                self._finish(Result(visit.port.url, outcome, None, eui64, str(visit.error)))
            elif twin := seen.get(visit.mote.status.eui64):
                self._fail(visit.mote, f"the mote on {twin[0].link.port.url} has the same EUI-64; {_TWINS}")
            else:
                seen[visit.mote.status.eui64] = visit.mote, visit.blob
        if self.assigner.node_id and len(seen) > 1:
            for mote, _ in seen.values():
                self._fail(mote, "--node is for one mote, but several answer; choose one with --port")
            return []
        return list(seen.values())

    def _claim(
        self,
        mote: Mote,
        held: bytes | None,
        inventory: Inventory,
        jobs: dict[str, _Job],
        take_free: bool = False,
    ) -> bool:
        """Add a job for the mote, or report why not. False if it is free, and so has to wait its turn."""
        try:
            self._check_no_twin(mote, held, inventory)
            if take_free:
                assignment: Assignment | None = self.assigner.next_free(mote.status, inventory)
            else:
                assignment = self.assigner.identify(mote.status, held, inventory, mote.link.port.node)
            if assignment is None:
                return False
            if rival := jobs.get(assignment.node.id):
                raise MoteError(f"the mote on {rival.mote.link.port.url} is node {assignment.node.id!r} too")
        except MoteError as error:
            self._fail(mote, str(error))
            return True
        job = jobs[assignment.node.id] = _Job(mote, held, assignment)
        if take_free:
            self.handed_out.add(assignment.node.id)
        # The claim is saved before the mote is touched, so a push that is cut short is resumed as it began.
        before = inventory.of_mote(mote.status.eui64, mote.status.system == SIMULATED)
        inventory.put(job.entry(None, before.revision if before else self.assigner.plan.revision))
        return True

    def _check_no_twin(self, mote: Mote, held: bytes | None, inventory: Inventory) -> None:
        """A blank mote with a known EUI-64 has been reflashed, or is another board that derives the same."""
        entry = inventory.of_mote(mote.status.eui64, mote.status.system == SIMULATED)
        if held or not entry or entry.crc is None or self.assigner.force:
            return
        serials = {entry.usb_serial, _usb_serial(mote)}
        if entry.eui64 in self.served or (len(serials) > 1 and None not in serials):
            raise MoteError(
                f"the mote is blank, and seems to be another board with the same EUI-64 as {entry.node!r}; "
                f"{_TWINS}. If it is that board, reflashed, --force gives it the node back"
            )

    def _serve(self, job: _Job, verified: list[Entry]) -> None:
        mote, node = job.mote, job.assignment.node
        blob = self._fitter.blob(node.id, mote.status)
        result = Result(mote.link.port.url, "written", node.id, mote.status.eui64)
        try:
            is_current, had_key = job.held == blob and mote.status.running, self._has_key(job)
            if is_current and (had_key or not self._key):
                result = replace(result, outcome="up-to-date")
            elif not mote.status.has_storage:
                raise MoteError(NO_STORAGE)
            elif self._dry_run:
                self._finish(replace(result, outcome="would-write", detail=self._remarks(job)))
                return
            elif not is_current:
                mote.push(blob)
            keying = self._see_to_key(job, had_key)
            detail = self._remarks(job, "; ".join(filter(None, (caveat(mote), keying))))
            result = replace(result, detail=detail, needs_label=job.assignment.is_new)
            self.served.add(mote.status.eui64)
            verified.append(job.entry(blob_crc(blob), self.assigner.plan.revision))
        except MoteError as error:
            unverified = "unverified, push again: " if isinstance(error, NoReplyError) else ""
            result = replace(result, outcome="failed", detail=f"{unverified}{error}")
        self._finish(result)

    def _has_key(self, job: _Job) -> bool:
        config, status = readable_config(job.held), job.mote.status
        runs = status.running or status.on_trial
        return bool(self._key and config and runs and has_key(job.mote, config, self._key))

    def _see_to_key(self, job: _Job, had_key: bool) -> str:
        """A mote's key is made for its node, so one that has become another node needs a new one."""
        config, was_keyed = self._fitter.configs[job.assignment.node.id], job.mote.status.keyed
        is_same_node = self._fitter.node_of(readable_config(job.held)) == job.assignment.node.id
        if not self._key:
            return "its key was made for another node, so push to it with --key" * (
                was_keyed and not is_same_node
            )
        if had_key and is_same_node:
            return ""
        if not had_key and has_key(job.mote, config, self._key):  # it had not started its config
            return ""
        give_key(job.mote, config, self._key)
        return "it had another key, and is now deaf to the motes that still have that" * (
            was_keyed and not had_key
        )

    def _remarks(self, job: _Job, unset: str = "") -> str:
        shortfalls = self._fitter.shortfalls(job.assignment.node.id, job.mote.status)
        framing = job.mote.link.framing
        twin = (
            "it was blank, though this EUI-64 was pushed before: unless it was reflashed, two boards share "
            "that address and are now both this node"
        )
        remarks = (twin if job.assignment.was_wiped else "", framing and f"reached through {framing}", unset)
        return "; ".join(filter(None, (*remarks, *shortfalls)))

    def _record(self, verified: list[Entry]) -> None:
        if verified:
            with self._editing() as inventory:
                for entry in verified:
                    inventory.put(entry)

    @contextmanager
    def _editing(self) -> Iterator[Inventory]:
        if self._path is None:
            yield self._inventory
            return
        with editing(self._path, self._inventory.network) as self._inventory:
            yield self._inventory

    def _fail(self, mote: Mote, detail: str) -> None:
        self._finish(Result(mote.link.port.url, "failed", None, mote.status.eui64, detail))

    def _finish(self, result: Result) -> None:
        _log.info("%s: %s %s", result.port, result.node or "no node", result.outcome)
        self.results.append(result)
        self._report(result)


def _usb_serial(mote: Mote) -> str | None:
    return mote.link.port.usb.serial if mote.link.port.usb else None


def caveat(mote: Mote) -> str:
    """What the system left unset. Radios round power to their own steps, so that alone is no failure."""
    status = mote.status
    if refused := status.refused & ~Setting.POWER:
        raise MoteError(
            f"the config is stored, but the mote's system refused its {', '.join(refused.names())}; "
            "check that the plan was made for this device, and the firmware for the plan's band"
        )
    unset = status.refused | status.unsupported
    return f"the radio did not take the planned {', '.join(unset.names())}" if unset else ""
