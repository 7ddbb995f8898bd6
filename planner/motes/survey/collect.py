"""Runs a survey, and collects it from the motes on serial ports and from those in their radio range."""

import logging
import math
import time
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from planner.config.blob import MoteConfig, mote_name
from planner.model import Plan, PlanNode, RelayplanError
from planner.motes import counters
from planner.motes.counters import OutOfReachError, Schedule, Spread, Summary
from planner.motes.errors import MoteError
from planner.motes.inventory import Inventory
from planner.motes.mote import SIMULATED, Mote, readable_config
from planner.motes.ports import LineSettings, Port
from planner.motes.remote.keys import NetworkKey
from planner.motes.remote.network import Network, RemoteMote, lacks_key, origin_node
from planner.motes.remote.session import WrongKeyError, has_key
from planner.motes.survey.ledger import PLAUSIBLE_RANGES, Ledger, Report
from planner.motes.survey.schedule import Beacons, choose_schedule
from planner.motes.visit import Batch, Visit, in_batches, visiting
from planner.radio.links import in_range

Mode = Literal["auto", "new", "collect"]

_STALLED_S = 60
_REMIND_S = 15

_log = logging.getLogger(__name__)


@dataclass
class _Plugged:
    """A node of the plan, on a port."""

    port: Port
    mote: Mote
    node: PlanNode
    summary: Summary
    config: MoteConfig
    failed: bool = False


class Collector:
    """`failures` are by port. `missed` are nodes that answered but have no usable counters, with why.

    `reached` is whether any node was found on a port, and `started` whether a new survey was run.
    The `inventory` says what a mote runs if its firmware does not tell that over the air.
    With `air`, every node is asked through a mote on a port, and `unreachable` are those that did not answer.
    """

    def __init__(
        self,
        ledger: Ledger,
        settings: LineSettings,
        tell: Callable[[str], None],
        beacons: Beacons,
        inventory: Inventory | None = None,
        key: NetworkKey | None = None,
        air: bool = False,
    ) -> None:
        self.unreachable: dict[str, str] = {}
        self._key, self._air = key, air
        self.ledger = ledger
        self.failures: dict[str, str] = {}
        self.missed: dict[str, str] = {}
        self.started = False
        self.reached = False
        self._plan: Plan = ledger.plan
        self._settings, self._tell = settings, tell
        self._beacons = beacons
        self._ids_seen: set[int] = set()
        self._running_s = 0.0
        self._inventory = inventory or Inventory(ledger.plan.network.id)
        self._ports: dict[str, _Plugged] = {}

    def run(self, ports: Sequence[Port], mode: Mode = "auto") -> None:
        """What was collected is in the file afterwards, however this ends."""
        try:
            for some in in_batches(ports):
                with visiting(some, self._settings) as batch:
                    plugged = [found for found in batch.each(self._identify, batch.visits) if found]
                    plugged = [one for one in plugged if not self._is_rival(one)]
                    if self.reached:
                        self._collect(batch, plugged, over_the_air=self._asks_around(some, ports))
                    elif plugged := self._wait(plugged):
                        self.reached = True
                        self._choose_and_collect(batch, plugged, mode, self._asks_around(some, ports))
        finally:
            self.ledger.flush()

    def _asks_around(self, some: Sequence[Port], ports: Sequence[Port]) -> bool:
        """Not while every node may yet turn up on a port."""
        return some[-1] is ports[-1] or len(ports) < len(self._plan.nodes)

    def _choose_and_collect(self, batch: Batch, plugged: list[_Plugged], mode: Mode, around: bool) -> None:
        ledger = self.ledger
        if mode == "auto" and ledger.owes_rows and not ledger.to_collect:
            self._tell("adding the rows that the last run collected, but could not write")
            return
        if mode == "collect":
            held = [one.summary.schedule for one in plugged if one.summary.schedule.spread == Spread.ALL]
            latest = max(held, key=lambda schedule: schedule.id, default=None)
            if latest and latest.id >= ledger.last_id:  # the file may have an older one's rows, unmarked
                ledger.begin(latest.id, latest.count)
            elif not ledger.current:
                raise RelayplanError("no mote on these ports has a survey to add; leave out --collect")
        if mode == "collect" or (mode == "auto" and self._can_resume(plugged)):
            before = len(ledger.to_collect)
            self._tell("collecting the survey that the motes have already run")
            self._collect(batch, plugged, around)
            if self._running_s:  # plugging in has reset this mote, but the others carry on
                self._guarded(plugged[0], self._outwait)
                self._collect(batch, plugged, around)
            lost = self.missed.keys() & set(ledger.to_collect)
            is_last = {one.node.id for one in plugged} >= set(ledger.to_collect)
            if mode == "collect" or not lost or (len(ledger.to_collect) < before and not is_last):
                return
            self._tell("the nodes in reach that are left have no counters of it")
            ledger.flush()
        self._start(batch, plugged, follows_up=mode == "auto")
        self._collect(batch, self._wait(plugged), around)

    def _can_resume(self, plugged: list[_Plugged]) -> bool:
        """A lone mote that lacks the survey may only have been reset by its port, so its neighbours tell."""
        current = self.ledger.current
        if not current or not self.ledger.to_collect:
            return False
        return len(plugged) == 1 or any(one.summary.schedule.id == current.survey for one in plugged)

    def _identify(self, visit: Visit) -> _Plugged | None:
        try:
            if visit.error or not visit.mote:
                raise visit.error or MoteError("no mote answered")
            if (config := readable_config(visit.blob)) is None:
                raise MoteError("the mote is blank; give it its config with `relayplan push`")
            node = self._node_of(visit.mote, config)
            if self._air:
                origin_node(self._plan, visit.mote, config, self._key)
            elif self._key and not has_key(visit.mote, config, self._key):
                raise MoteError(lacks_key(visit.mote))
            return _Plugged(visit.port, visit.mote, node, counters.read_summary(visit.mote), config)
        except MoteError as error:
            if visit.port.named or visit.mote:
                self.failures[visit.port.url] = str(error)
            return None

    def _is_rival(self, one: _Plugged) -> bool:
        first = self._ports.setdefault(one.node.id, one)
        if first.mote.status.eui64 != one.mote.status.eui64:
            self.failures[one.port.url] = (
                f"the mote on {first.port.url} is node {one.node.id!r} too; `relayplan blank` one of them"
            )
        return first is not one

    def _node_of(self, mote: Mote, config: MoteConfig) -> PlanNode:
        network = self._plan.network
        if not self.ledger.expected.is_own(config):
            raise MoteError(f"the mote is {config.id} of another network; check the plan")
        node = next((node for node in self._plan.nodes if node.address == config.address), None)
        if node is None or mote_name(node.id) != config.id:
            raise MoteError(f"the mote is {config.id} of another plan; run `relayplan push`")
        radio = network.channel, network.pan_id, node.tx_power_dbm
        if (config.channel, config.pan, config.tx_dbm) != radio or not mote.status.running:
            raise MoteError(
                f"{node.id} does not run this plan's channel, PAN and power; run `relayplan push`"
            )
        return node

    def _guarded(self, one: _Plugged, work: Callable[[_Plugged], object]) -> None:
        """One port's failure does not stop the others."""
        try:
            if not one.failed:
                work(one)
        except MoteError as error:
            one.failed = True
            self.failures[one.port.url] = f"{one.node.id}: {error}"

    def _start(self, batch: Batch, plugged: list[_Plugged], follows_up: bool) -> None:
        held = (one.summary.schedule.id for one in plugged)
        survey = counters.next_id(*self.ledger.known_ids, *self._ids_seen, *held)
        starts = [one.node.id for one in plugged]
        schedule = choose_schedule(self._plan, starts, survey, self._beacons)
        settled = self.ledger.settled() if follows_up else set()
        current = self.ledger.begin(survey, schedule.count, settled)
        _log.info("starting survey %d, of %d rounds and %.0f s", survey, schedule.round, schedule.left_s)
        self.missed.clear()
        self.started = True
        began_s = time.monotonic()

        def start(one: _Plugged) -> None:
            counters.start(one.mote, schedule)
            lag_ms = (time.monotonic() - began_s) * 1000
            one.summary = counters.read_summary(one.mote)
            # Its last beacons would come after the others have stopped counting.
            if (
                lag_ms > counters.tail_rounds(schedule.count) * schedule.interval_ms
                and not one.summary.by_air
            ):
                lagging.append(one.node.id)

        lagging: list[str] = []
        batch.each(lambda one: self._guarded(one, start), plugged)
        if len(lagging) < len(plugged) and plugged[0].mote.status.system != SIMULATED:  # whose clock waits
            current.out_of_step.update(lagging)
        interval_s = schedule.interval_ms / 1000
        self._tell(f"survey started: {schedule.count} beacons from each mote, {interval_s:g} s apart")

    def _wait(self, plugged: list[_Plugged]) -> list[_Plugged]:
        """Until no survey runs. Returns the motes that still answer."""
        waited_for = next((one for one in plugged if one.summary.schedule.round and not one.failed), None)
        if waited_for:
            for one in plugged:
                self._guarded(one, self._wait_for)
            interval_s = waited_for.summary.schedule.interval_ms / 1000
            self._guarded(waited_for, lambda one: counters.pause(one.mote, 2 * interval_s))
        return [one for one in plugged if not one.failed]

    def _outwait(self, one: _Plugged) -> None:
        self._tell(f"{self._running_s:.0f} s to go; the motes carry on if you stop this")
        for _ in range(math.ceil(self._running_s) + 1):
            counters.pause(one.mote, 1)
            counters.read_summary(one.mote)  # which notices Ctrl-C

    def _wait_for(self, one: _Plugged) -> None:
        moved_s, told_s = time.monotonic(), -math.inf
        last: Schedule | None = None
        while (schedule := (summary := counters.read_summary(one.mote)).schedule).round:
            now_s = time.monotonic()
            if schedule != last:
                moved_s, last = now_s, schedule
            elif now_s - moved_s > _STALLED_S + schedule.interval_ms / 1000:
                raise MoteError("the mote's survey does not move on; check its firmware's clock")
            if now_s - told_s > _REMIND_S and schedule.left_s > 2 and one.mote.status.system != SIMULATED:
                told_s = now_s
                self._tell(f"{schedule.left_s:.0f} s to go; the motes carry on if you stop this")
            counters.pause(one.mote, schedule.left_s)
        one.summary = summary

    def _collect(self, batch: Batch, plugged: list[_Plugged], over_the_air: bool) -> None:
        batch.each(lambda one: self._guarded(one, lambda one: self._read(one.mote, one.node, None)), plugged)
        self.ledger.keep()  # no rows yet, since asking around may show that a sender is not who it seems
        for one in plugged if over_the_air else ():  # in turn, since they share the air
            self._guarded(one, self._ask_all if self._air else self._ask_around)

    def _ask_all(self, one: _Plugged) -> None:
        network = Network(self._plan, one.mote, one.config, self._key, self._tell)
        at = {node.address: node.id for node in self._plan.nodes}

        def learn(node_id: str) -> None:
            """What a mote counted shows the way to those behind it."""
            if (report := self.ledger.reports.get(node_id)) and (current := self.ledger.current):
                for counter in (counter for counter in report.counters if counter.address in at):
                    network.paths.measured(at[counter.address], node_id, counter.received / current.count)

        def read(node_id: str) -> None:
            try:
                self._read(network.mote(node_id), self._plan.node(node_id), None)
            except WrongKeyError:
                self._note_wrong_address(self._plan.node(node_id))
            learn(node_id)

        for node_id in self.ledger.reports:
            learn(node_id)
        left = [i for i in self._plan.index if i not in self.ledger.reports and i not in self.missed]
        self.unreachable = network.each(network.nearest_first(left), read, "collected")

    def _ask_around(self, one: _Plugged) -> None:
        own = self.ledger.reports.get(one.node.id)
        heard = {counter.address for counter in own.counters if counter.received} if own else set()
        for node in (node for node in self._plan.nodes if node.id not in self.ledger.reports):
            near = in_range(node, one.node, PLAUSIBLE_RANGES)
            # One that was not heard may have restarted, or have found no counter.
            likely = node.id in one.node.neighbors or (near and (own is None or own.full))
            if node.id not in self.missed and (node.address in heard or likely):
                with suppress(OutOfReachError):
                    self._read(one.mote, node, node.address)

    def _read(self, mote: Mote, node: PlanNode, remote: int | None) -> None:
        current = self.ledger.current
        if not current or node.id in current.reports:
            return
        summary = counters.read_summary(mote, remote)
        if summary.name_crc != zlib.crc32(mote_name(node.id).encode()):
            self._note_wrong_address(node)
        elif summary.schedule.id != current.survey:
            later = summary.schedule.id > current.survey
            if summary.schedule.id < counters.MAX_ID:  # it joins no survey with a lower id
                self._ids_seen.add(summary.schedule.id)
            self.missed[node.id] = (
                "it has run a later survey" if later else "it restarted, or never heard the survey"
            )
        elif not summary.whole or node.id in current.out_of_step:
            self.missed[node.id] = "it restarted during the survey, or joined late"
        elif summary.schedule.round:
            self._running_s = max(self._running_s, summary.schedule.left_s)
            return
        elif (found := counters.read_counters(mote, summary, remote)) is None:
            self.missed[node.id] = "it restarted while it was being read"
        elif summary.by_air and not any(counter.received for counter in found):
            self.missed[node.id] = "it heard the start of the survey, and nothing more"  # as from a replay
        else:
            held = self._held(mote, node, summary, remote)
            current.reports[node.id] = Report(found, summary.full, *held, summary.keyed)
        way = "by cable" if _is_cabled(mote, remote) else "over the air"
        _log.info("%s, %s on %s: %s", node.id, way, mote.link.port.url, self.missed.get(node.id, "collected"))

    def _note_wrong_address(self, node: PlanNode) -> None:
        if self.ledger.current:
            self.ledger.current.wrong_addresses.add(node.address)
        self.missed[node.id] = "another node has its address, so push this plan to that mote"

    def _held(
        self, mote: Mote, node: PlanNode, summary: Summary, remote: int | None
    ) -> tuple[int | None, list[tuple[int, int]] | None]:
        """The checksum of the config that the node ran, and its table. Either may be unknown."""
        if _is_cabled(mote, remote):
            return mote.status.crc, list(self._ports[node.id].config.neighbors)
        crc = summary.config_crc
        if crc is None and (entry := self._inventory.by_node(mote.status.system == SIMULATED).get(node.id)):
            crc = entry.crc
        if self.ledger.expected.is_current(node.id, crc):
            return crc, list(self.ledger.expected.configs[node.id].neighbors)
        if summary.config_crc is None:
            return crc, None
        return crc, counters.read_table(mote, summary.config_crc, remote)


def _is_cabled(mote: Mote, remote: int | None) -> bool:
    return remote is None and not isinstance(mote, RemoteMote)
