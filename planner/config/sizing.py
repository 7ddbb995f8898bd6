"""What firmware must hold to run a plan's network, and the network's IPv6 prefix."""

from dataclasses import dataclass
from ipaddress import IPv6Address, IPv6Network

from planner.model import InputError, Plan
from planner.model.limits import MAX_TABLE_SIZE
from planner.model.radio import DEFAULT_TABLE_SIZE

PREFIX_BITS = 64
DEFAULT_HOP_LIMIT = 64  # of both systems
MAX_HOP_LIMIT = 255

# Headroom, so that a repair needs no new firmware.
_EXTRA_NEIGHBORS = 4
_EXTRA_ROUTES = 8
_EXTRA_ROUTE_SHARE = 0.25

_MAX_ROUTES = 0xFFFD
_ROUTABLE = (IPv6Network("2000::/3"), IPv6Network("fc00::/7"))


@dataclass(frozen=True)
class Sizing:
    """`routes` is how many other nodes a root can reach. With several gateways each must hold them all,
    since all join the last one that lives."""

    neighbors: int
    routes: int
    hop_limit: int
    prefix: IPv6Network
    channel: int
    highest_address: int

    @property
    def root_address(self) -> IPv6Address:
        return self.prefix[1]


def size_for(plan: Plan, prefix: str | None = None) -> Sizing:
    others = len(plan.nodes) - 1
    routes = min(others + max(_EXTRA_ROUTES, int(others * _EXTRA_ROUTE_SHARE)), _MAX_ROUTES)
    widest = max(len(node.neighbors) for node in plan.nodes)
    return Sizing(
        neighbors=min(max(widest + _EXTRA_NEIGHBORS, DEFAULT_TABLE_SIZE), MAX_TABLE_SIZE),
        routes=routes,
        # However many nodes fail, no path is longer than this.
        hop_limit=min(max(routes, DEFAULT_HOP_LIMIT), MAX_HOP_LIMIT),
        prefix=local_prefix(plan.network.id) if prefix is None else parse_prefix(prefix),
        channel=plan.network.channel,
        highest_address=max(node.address for node in plan.nodes),
    )


def local_prefix(network_id: int) -> IPv6Network:
    """The unique local prefix (RFC 4193) whose global id is the network's: fd00:1234:5678::/64."""
    return IPv6Network((0xFD00 << 112 | network_id << 80, PREFIX_BITS))


def parse_prefix(text: str) -> IPv6Network:
    example = "such as 2001:db8:1::/64"
    try:
        prefix = IPv6Network(text.strip() if "/" in text else f"{text.strip()}/{PREFIX_BITS}")
    except ValueError as error:
        raise InputError(f"--prefix must be an IPv6 prefix {example} ({error})") from error
    if prefix.prefixlen != PREFIX_BITS:
        raise InputError(f"--prefix must be {PREFIX_BITS} bits long, {example}, not {prefix.prefixlen}")
    if "%" in text or not any(prefix.subnet_of(routable) for routable in _ROUTABLE):
        raise InputError(f"--prefix must be a global or a unique local prefix, {example}, not {text!r}")
    return prefix
