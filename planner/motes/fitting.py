"""Fits a plan to what a mote says that it takes: which blob it gets, and where it falls short."""

from collections.abc import Iterator
from functools import cached_property

from planner.config.blob import MoteConfig, encode_blob
from planner.config.holding import Expected
from planner.config.next_hops import senders_of
from planner.graph.bfs import FAR, deepest, hop_counts
from planner.motes.mote import Feature, Status

_REBUILD = "rebuild it with `relayplan firmware`"
_RESIZE = "rebuild it with `relayplan firmware --plan PLAN`"


def fitted_blob(blob: bytes, config: MoteConfig, status: Status) -> bytes:
    """The whole blob if the mote takes it, or else the basic one, which every mote does."""
    return blob if _takes(blob, status) else encode_blob(config.basic())


def _takes(blob: bytes, status: Status) -> bool:
    return Feature.SKIPS_UNKNOWN_KEYS in status.features and len(blob) <= status.blob_room


class Fitter(Expected):
    def blob(self, node_id: str, status: Status) -> bytes:
        config = self.configs[node_id]
        return fitted_blob(encode_blob(config), config, status)

    def shortfalls(self, node_id: str, status: Status) -> Iterator[str]:
        """What the mote will not do for the plan, each with its cure."""
        config = self.configs[node_id]
        reads = status.features if _takes(encode_blob(config), status) else Feature.NONE
        losses = []
        if config.routes and Feature.ROUTES not in reads:
            losses.append("has only next hops, not the routes that survive a failure")
        if config.spare and Feature.SPARE not in reads:
            losses.append("takes its spare neighbours for ordinary ones")
        if losses:
            yield f"its firmware is older, so it {', and '.join(losses)}: {_REBUILD}"
        if config.role == "gateway" and (status.route_capacity or status.hop_limit):
            yield from self._too_small_a_root(self.plan.index[node_id], status)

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
        return senders_of(self.plan)
