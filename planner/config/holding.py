"""Compares what motes hold with a plan."""

from collections.abc import Mapping

from planner.config.blob import HEARS, SENDS_TO, MoteConfig, blob_crc, encode_blob, mote_configs, mote_name
from planner.model import Plan

Pair = tuple[str, str]


class Expected:
    """What the plan gives each mote."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.configs = mote_configs(plan)
        self._by_name = {mote_name(node.id): node.id for node in plan.nodes}

    def is_own(self, config: MoteConfig) -> bool:
        """Whether the config is of this plan's network."""
        return config.network == self.plan.network.id

    def node_of(self, config: MoteConfig | None) -> str | None:
        """The node of this plan that a mote with this config is, in whichever revision."""
        return self._by_name.get(config.id) if config and self.is_own(config) else None

    def is_current(self, node_id: str, crc: int | None) -> bool:
        """Whether this is the checksum of a blob that the plan gives the node, on any firmware."""
        config = self.configs[node_id]
        return any(crc == blob_crc(encode_blob(each)) for each in (config, config.basic()))

    def stale(self, crcs: Mapping[str, int | None]) -> list[str]:
        """The nodes that are known to run another config, in the plan's order."""
        return [i for i in self.configs if crcs.get(i) is not None and not self.is_current(i, crcs[i])]


def listed_links(configs: Mapping[str, MoteConfig]) -> list[Pair]:
    """Each (src, dst) that both of these motes list, on one channel and PAN. Tables go by address."""
    at = {(config.channel, config.pan, config.address): node_id for node_id, config in configs.items()}
    tables = {node_id: dict(config.neighbors) for node_id, config in configs.items()}
    return [
        (src, dst)
        for src, config in configs.items()
        for address, direction in config.neighbors
        if direction & SENDS_TO
        and (dst := at.get((config.channel, config.pan, address))) is not None
        and tables[dst].get(config.address, 0) & HEARS
    ]
