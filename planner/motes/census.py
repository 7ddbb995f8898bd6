"""How the motes that answer stand to a plan, and to each other."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

from planner.config.blob import MoteConfig
from planner.config.holding import Expected
from planner.motes.mote import Status

State = Literal["current", "stale", "blank", "foreign"]


def state_of(expected: Expected, status: Status, config: MoteConfig | None) -> State:
    """A `foreign` mote is of another network, or holds a node that the plan lacks."""
    if status.source == "blank":
        return "blank"
    if (node_id := expected.node_of(config)) is None:
        return "foreign"
    return "current" if status.running and expected.is_current(node_id, status.crc) else "stale"


def twins(motes: Sequence[tuple[str, Status]]) -> Iterator[str]:
    """Where two motes, given with their ports, have one EUI-64."""
    ports: defaultdict[str, list[str]] = defaultdict(list)
    for port, status in motes:
        ports[status.eui64].append(port)
    for eui64, alike in ports.items():
        if len(alike) > 1:
            yield f"the motes on {' and '.join(alike)} have the same EUI-64, {eui64}"


def rivalries(motes: Sequence[tuple[str, MoteConfig]]) -> Iterator[str]:
    """Where two motes, given with their ports, hold one node or one address."""
    nodes: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
    addresses: defaultdict[tuple[int, int], dict[str, str]] = defaultdict(dict)
    for port, config in motes:
        nodes[config.network, config.id].append(port)
        addresses[config.network, config.address][config.id] = port
    for (_, name), ports in nodes.items():
        if len(ports) > 1:
            yield (
                f"{len(ports)} motes claim node {name!r}, on {' and '.join(ports)}; "
                "`relayplan blank` all but one"
            )
    for (_, address), holders in addresses.items():
        if len(holders) > 1:
            names = " and ".join(f"{name!r} on {port}" for name, port in holders.items())
            yield f"{names} have the same address, {address}; push one plan to both, or blank one"
