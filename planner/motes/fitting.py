"""Fits a plan to what a mote says that it takes: which blob it gets, and where it falls short."""

from collections.abc import Iterator
from functools import cached_property

from planner.config.blob import blob_crc, encode_blob, mote_configs
from planner.config.next_hops import senders_of
from planner.graph.bfs import FAR, deepest, hop_counts
from planner.model import Plan
from planner.motes.mote import Feature, Status

_REBUILD = "rebuild it with `relayplan firmware`"
_RESIZE = "rebuild it with `relayplan firmware --plan PLAN`"


class Fitter:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._configs = mote_configs(plan)

    def blob(self, node_id: str, status: Status) -> bytes:
        """The node's whole blob if the mote takes it, or else the basic one, which every mote does."""
        config = self._configs[node_id]
        return encode_blob(config if self._takes_whole(node_id, status) else config.basic())

    def is_current(self, node_id: str, crc: int | None) -> bool:
        """Whether this is the checksum of a blob that the plan gives the node, on any firmware."""
        config = self._configs[node_id]
        return any(crc == blob_crc(encode_blob(each)) for each in (config, config.basic()))

    def shortfalls(self, node_id: str, status: Status) -> Iterator[str]:
        """What the mote will not do for the plan, each with its cure."""
        config = self._configs[node_id]
        reads = status.features if self._takes_whole(node_id, status) else Feature.NONE
        losses = []
        if config.routes and Feature.ROUTES not in reads:
            losses.append("has only next hops, not the routes that survive a failure")
        if config.spare and Feature.SPARE not in reads:
            losses.append("takes its spare neighbours for ordinary ones")
        if losses:
            yield f"its firmware is older, so it {', and '.join(losses)}: {_REBUILD}"
        if config.role == "gateway" and (status.route_capacity or status.hop_limit):
            yield from self._too_small_a_root(self._plan.index[node_id], status)

    def _takes_whole(self, node_id: str, status: Status) -> bool:
        size = len(encode_blob(self._configs[node_id]))
        return Feature.SKIPS_UNKNOWN_KEYS in status.features and size <= status.blob_room

    def _too_small_a_root(self, gateway: int, status: Status) -> Iterator[str]:
        """Any node that can reach a gateway may join it, as it must once the other gateways have failed."""
        hops = hop_counts(self._senders, [gateway])
        members = sum(0 < count < FAR for count in hops)
        if 0 < status.route_capacity < members:
            yield (
                f"this gateway cannot hold its network: it has routes for {status.route_capacity:,} "
                f"of the {members:,} nodes that may join it, so {_RESIZE}"
            )
        if 0 < status.hop_limit < deepest(hops):
            yield (
                f"this gateway's hop limit is {status.hop_limit}, but nodes are up to {deepest(hops):,} "
                f"hops from it: {_RESIZE}, or plan with --max-hops"
            )

    @cached_property
    def _senders(self) -> list[list[int]]:
        return senders_of(self._plan)
