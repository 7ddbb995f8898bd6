"""Updates motes over the air, one at a time. A config is confirmed once its mote is heard to run it."""

import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from planner.config.blob import MoteConfig, blob_crc
from planner.model.text import listed
from planner.motes import counters
from planner.motes.errors import MoteError, RefusedError
from planner.motes.inventory import Entry
from planner.motes.mote import SIMULATED, Code, Mote, Setting, readable_config
from planner.motes.push import Outcome, Provisioner, Result, caveat
from planner.motes.remote.network import Network, RemoteMote
from planner.motes.remote.session import UnreachableError

TRIAL_S = 180

_CHECK_S = 3  # more of a trial for each node that must be heard again before it is confirmed
_RESTART_S = 30  # a mote that still runs the old config by then has lost the new one
_TRIES = 3


class _UnfitError(MoteError):
    """The mote runs the config on trial, but must not keep it."""


class _TrialOverError(UnreachableError):
    """The mote stayed silent for as long as its trial lasts."""


class AirProvisioner(Provisioner):
    """Blank motes, and any change of who a mote is, are left to the cable."""

    def update(self, network: Network) -> list[str]:
        """Returns the nodes that did not answer, though the inventory has them as current."""
        self._network = network
        self._simulated = network.origin.mote.status.system == SIMULATED
        self._stale: dict[str, MoteConfig] = {}
        self._blobs: list[tuple[Mote, bytes | None]] = []
        self._refuse_another_channel()
        wanted = network.nearest_first(
            [self.assigner.node_id] if self.assigner.node_id else self.assigner.plan.index
        )
        failures = network.each(wanted, self._check, "checked")
        if self._may_write(self._blobs):
            failures |= network.each(self._order(), self._update, "updated")
        else:
            failures |= dict.fromkeys(self._stale, f"not written, since {self.older_remark()}")
        to_do = {*self.still_to_do(), *network.routes}
        for failed in (i for i in failures if i in to_do):
            self._finish(Result(network.origin.mote.link.port.url, "failed", failed, None, failures[failed]))
        return [i for i in failures if i not in to_do]

    def _refuse_another_channel(self) -> None:
        held, network = readable_config(self._network.origin.mote.pull()), self.assigner.plan.network
        if held and (held.channel, held.pan) != (network.channel, network.pan_id):
            raise MoteError(
                f"the motes are on channel {held.channel} and PAN {held.pan:#06x}, and any that missed the "
                "change to this plan's would be stranded; keep those in the plan, or push by cable"
            )

    def _check(self, node_id: str) -> None:
        mote = self._network.mote(node_id)
        known = self._inventory.by_node(self._simulated).get(node_id)
        if known and mote.status.eui64 in known.replaces:
            raise MoteError(
                f"{mote.status.eui64} answers for it, but was replaced by {known.eui64}; blank it"
            )
        if mote.status.running and mote.status.crc == blob_crc(self._fitter.blob(node_id, mote.status)):
            self._done(node_id, mote, "up-to-date")
            return
        if (held := readable_config(blob := mote.pull())) is None:
            raise MoteError("its config cannot be read; push to it by cable")
        self._stale[node_id] = held
        self._blobs.append((mote, blob))
        self._note(node_id, mote, mote.status.crc, None)

    def _order(self) -> list[str]:
        """More power can only help the rest, so that comes first. Then the farthest go first, so that the
        path to each mote, and the application's way from it, still run configs that are known to work."""
        nearest = self._network.nearest_first(self._stale)
        louder = [i for i in nearest if self._fitter.configs[i].tx_dbm > self._stale[i].tx_dbm]
        return louder + [i for i in reversed(nearest) if i not in louder]

    def _update(self, node_id: str) -> None:
        mote = self._network.mote(node_id)
        if self._dry_run:
            self._done(node_id, mote, "would-write")
            return
        blob = self._fitter.blob(node_id, mote.status)
        behind = self._behind(node_id)
        trial_s = min(TRIAL_S + _CHECK_S * len(behind), 0xFFFF)
        for tries_left in reversed(range(_TRIES)):
            try:
                self._try(node_id, mote, blob, trial_s, behind)
                break
            except RefusedError as error:  # it restarted meanwhile, and so lost what it was sent
                if error.code not in (Code.CHECKSUM, Code.CABLE) or not tries_left:
                    raise
            except _TrialOverError:
                raise
            except UnreachableError:
                self._outwait(node_id, mote, trial_s)
                raise
        self._done(node_id, mote, "written")

    def _behind(self, node_id: str) -> list[str]:
        """The nodes that its new config could cut off. Tables and filters do not hold our frames up."""
        if self._fitter.configs[node_id].tx_dbm >= self._stale[node_id].tx_dbm:
            return []
        network = self._network
        if self.assigner.node_id:  # the others have not been heard yet
            network.each(network.nearest_first(self.assigner.plan.index), self._hear, "checked")
        return [i for i, route in network.routes.items() if node_id in route[:-1]]

    def _hear(self, node_id: str) -> None:
        self._network.mote(node_id).refresh()

    def _try(self, node_id: str, mote: RemoteMote, blob: bytes, trial_s: int, behind: list[str]) -> None:
        crc = blob_crc(blob)
        if not self._runs(mote, crc) or mote.status.on_trial:
            mote.stage(blob)
            mote.call("Y", struct.pack(">HIH", len(blob), crc, trial_s))
            if not self._within(_RESTART_S, trial_s, node_id, lambda: self._runs(mote, crc)):
                raise RefusedError("it does not start the new config; push to it by cable", Code.CHECKSUM)
        try:
            if refused := mote.status.refused & ~Setting.POWER:
                raise _UnfitError(f"its system refused the new {', '.join(refused.names())}")
            if lost := self._network.each(behind, self._hear, f"heard behind {node_id}"):
                raise _UnfitError(f"at this plan's lower power it would cut off {listed(sorted(lost), 6)}")
        except _UnfitError as error:
            mote.call("B")
            self._within(_RESTART_S, trial_s, node_id, lambda: not self._runs(mote, crc))
            self._network.paths.forgive()
            raise MoteError(f"{error}, so it keeps its old config") from error
        mote.commit(blob)
        if not self._runs(mote, crc) or not mote.status.running:
            raise RefusedError("it did not keep the new config; push to it by cable", Code.CHECKSUM)

    def _runs(self, mote: RemoteMote, crc: int) -> bool:
        runs = counters.read_summary(mote).config_crc == crc
        mote.refresh()
        return runs

    def _within(
        self, heard_s: float, unheard_s: float, node_id: str, has_happened: Callable[[], bool]
    ) -> bool:
        """Ask a restarting mote again and again. It gets `heard_s` if it answers, and else `unheard_s`."""
        origin, began_s = self._network.origin, self._network.origin.waited_s
        while True:
            origin.pause(1)
            self._network.paths.forgive(node_id)
            try:
                if (happened := has_happened()) or origin.waited_s > began_s + heard_s:
                    return happened
            except UnreachableError as error:
                if origin.waited_s > began_s + unheard_s:
                    raise _TrialOverError(
                        "it was not heard with the new config, so it goes back to the old one by itself"
                    ) from error

    def _outwait(self, node_id: str, mote: RemoteMote, trial_s: int) -> None:
        """A mote that is left on trial may be on the way to others."""
        self._network.tell(f"{node_id} stopped answering; waiting for it, {trial_s} s at most")
        with suppress(UnreachableError):
            self._within(trial_s, trial_s, node_id, lambda: bool(mote.refresh()))

    def _done(self, node_id: str, mote: RemoteMote, outcome: Outcome) -> None:
        result = Result(mote.link.port.url, outcome, node_id, mote.status.eui64)
        if outcome != "would-write":
            remarks = (caveat(mote), *self._fitter.shortfalls(node_id, mote.status))
            result = replace(result, detail="; ".join(filter(None, remarks)))
            self._note(node_id, mote, mote.status.crc, self.assigner.plan.revision)
        self._finish(result)

    def _note(self, node_id: str, mote: RemoteMote, crc: int, revision: int | None) -> None:
        """At once, so that Ctrl-C loses nothing."""
        before = self._inventory.of_mote(mote.status.eui64, self._simulated)
        entry = before or Entry(node_id, mote.status.eui64, simulated=self._simulated)
        entry = replace(
            entry, node=node_id, crc=crc, revision=entry.revision if revision is None else revision
        )
        if entry != before:
            self._record([entry])
