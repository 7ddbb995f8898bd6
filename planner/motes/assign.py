"""Deciding which node a mote is, and whether it may be written to."""

import hashlib
import logging
from dataclasses import dataclass
from functools import cached_property

from planner.config.blob import mote_name
from planner.model import Plan, PlanNode
from planner.model.text import printable
from planner.motes.errors import MoteError
from planner.motes.inventory import Inventory
from planner.motes.mote import SIMULATED, Status, readable_config

SPARE_PREFIX = "(spare-"

_NO_EUI = "00:00:00:00:00:00:00:00"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assignment:
    """`is_new` means that no push has yet shown the mote to be this node, and so needs its label.

    `was_wiped` means that it is blank, though a mote with its EUI-64 was this node.
    """

    node: PlanNode
    is_new: bool
    was_wiped: bool = False


def simulated_eui(node_id: str) -> str:
    """What a simulated mote has in place of a factory address. It follows from the id alone, so it is the
    same after a repair, and tells `push` which node a blank simulated mote was started as."""
    return (b"\x06" + hashlib.sha256(node_id.encode()).digest()[:7]).hex(":")


@dataclass(frozen=True)
class Assigner:
    """`node_id` is the user's own choice. With `any_node`, blank motes also become sensors and gateways."""

    plan: Plan
    node_id: str | None = None
    force: bool = False
    any_node: bool = False

    def identify(
        self, status: Status, blob: bytes | None, inventory: Inventory, port_node: str | None = None
    ) -> Assignment | None:
        """The node that the mote is, or is told to be; None if it is free. Raises if that is a mistake.

        `port_node` is the id that came with its port.
        """
        if status.eui64 == _NO_EUI:
            raise MoteError(
                "the mote has no EUI-64, so its firmware found no 802.15.4 radio; check the build"
            )
        simulated = status.system == SIMULATED
        held = self._held_node(blob)
        listed = self._by_eui.get(status.eui64)
        born_as = self._by_simulated_eui.get(status.eui64) if simulated else None
        started_as = None if held else born_as
        # A blank simulated mote is new, so what the inventory recalls of an earlier simulation is void.
        entry = None if started_as else inventory.of_mote(status.eui64, simulated)
        recorded = entry.node if entry and entry.node in self.plan.index else None
        claims = {
            "it was named so": self.node_id or self._named(port_node),
            "the site file has its EUI-64": listed,
            "it holds that config": held,
            "the inventory says so": recorded,
            "it was simulated as that": started_as,
        }
        reason, node_id = next((claim for claim in claims.items() if claim[1]), ("", None))
        if node_id is None:
            return None
        _log.info("mote %s is taken for %s: %s", status.eui64, node_id, reason)
        for claim, witness in ((held, "holds"), (listed, "is, by the site file,"), (recorded, "was given")):
            # What the mote holds and the site file says outranks an inventory that has fallen behind.
            if claim not in (None, node_id) and not (witness == "was given" and node_id in (held, listed)):
                self._refuse(f"the mote {witness} node {claim!r}", f"turns it into {node_id!r}")
        node = self.plan.node(node_id)
        if not started_as:
            self._check_vacant(node, status, inventory, newly_listed=node_id == listed != held)
        self._check_table(node, status)
        # A push that stored the config but could not read it back gave no label.
        labelled = None if entry and entry.crc is None else held
        was_wiped = not blob and recorded == node_id and bool(entry and entry.crc is not None)
        return Assignment(node, not was_wiped and node_id not in (labelled, listed, born_as), was_wiped)

    def next_free(self, status: Status, inventory: Inventory) -> Assignment:
        simulated = status.system == SIMULATED
        taken, doubted = inventory.by_node(simulated), set(inventory.doubted(simulated))
        untaken = [node for node in self._candidates if node.id not in taken]
        free = [node for node in untaken if node.id not in doubted]
        if untaken and not free:
            self._refuse(
                f"the mote is blank, but {untaken[0].id!r} may be on a mote already, since this network was "
                "pushed without this inventory; give that one with --inventory, or name the node with --node",
                f"makes it {untaken[0].id!r}",
            )
            free = untaken
        if not free:
            kind = "node" if self.any_node else "relay"
            cure = "" if self.any_node else "; say which node it is with --node ID, or use --any-node"
            raise MoteError(f"the mote is not known, and the plan has no free {kind} for it{cure}")
        node = next((node for node in free if len(node.neighbors) <= status.table_size), free[0])
        self._check_table(node, status)
        _log.info("mote %s is taken for %s: that is the next free node", status.eui64, node.id)
        return Assignment(node, is_new=True)

    def _named(self, name: str | None) -> str | None:
        """A mistyped id must not turn a sensor into the next free relay."""
        if name is None or name in self.plan.index:
            return name
        printed = (node.id for node in self.plan.nodes if printable(node.id).strip() == name)
        if (node_id := next(printed, None)) is None and not name.startswith(SPARE_PREFIX):
            self._refuse(f"the port is listed for {name!r}, which is not in this plan", "ignores that")
        return node_id

    def _held_node(self, blob: bytes | None) -> str | None:
        config = readable_config(blob)
        if blob and not config:
            self._refuse("the mote holds a config that this relayplan cannot read", "overwrites it")
        elif config and config.network != self.plan.network.id:
            self._refuse(
                f"the mote is node {config.id!r} of another network ({config.network:08x})", "takes it over"
            )
        elif config and config.id not in self._by_name:
            plan = "this older plan" if config.revision > self.plan.revision else "this plan"
            self._refuse(f"the mote holds node {config.id!r}, which is not in {plan}", "reuses it")
        elif config:
            return self._by_name[config.id]
        return None

    def _check_vacant(self, node: PlanNode, status: Status, inventory: Inventory, newly_listed: bool) -> None:
        """Two motes with one address would jam each other. The site file may name a node's next mote."""
        entry = inventory.by_node(status.system == SIMULATED).get(node.id)
        other = entry.eui64 if entry else node.eui64
        if entry and status.eui64 in entry.replaces:
            self._refuse(
                f"this mote was node {node.id!r}, which is another mote now ({other}); `relayplan blank` "
                "keeps it off the air",
                "gives it the node back",
            )
        elif other not in (None, status.eui64) and not newly_listed:
            self._refuse(f"node {node.id!r} is another mote ({other})", "puts this one in its place")

    def _check_table(self, node: PlanNode, status: Status) -> None:
        if len(node.neighbors) > status.table_size and not self.force:
            raise MoteError(
                f"the mote's table is too small: it holds {status.table_size} neighbours, and node "
                f"{node.id!r} has {len(node.neighbors)}; plan with --table-size {status.table_size}, or "
                "rebuild the firmware with a larger RELAYPLAN_MAX_NEIGHBORS"
            )

    def _refuse(self, reason: str, forced: str) -> None:
        if not self.force:
            raise MoteError(f"{reason}; --force {forced}")

    @cached_property
    def _candidates(self) -> list[PlanNode]:
        nodes = [n for n in self.plan.nodes if not n.eui64 and (self.any_node or n.role == "relay")]
        return sorted(nodes, key=lambda node: not node.added)

    @cached_property
    def _by_eui(self) -> dict[str, str]:
        return {node.eui64: node.id for node in self.plan.nodes if node.eui64}

    @cached_property
    def _by_simulated_eui(self) -> dict[str, str]:
        return {simulated_eui(node.id): node.id for node in self.plan.nodes}

    @cached_property
    def _by_name(self) -> dict[str, str]:
        return {mote_name(node.id): node.id for node in self.plan.nodes}
