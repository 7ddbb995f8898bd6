"""`status`: which nodes run a plan, and whether the configs that they do run meet its requirement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Unpack

from planner.config.blob import MoteConfig
from planner.config.holding import Expected, listed_links
from planner.model import Plan, RelayplanError
from planner.model.files import StrPath
from planner.model.text import caution, listed
from planner.motes import visit
from planner.motes.assign import simulated_eui
from planner.motes.census import rivalries, state_of, twins
from planner.motes.inventory import Entry, Inventory, held_revision, inventory_path, read_inventory
from planner.motes.mote import SIMULATED, Status, readable_config
from planner.motes.port_names import Ports, port_names
from planner.motes.ports import find_ports
from planner.workflows.connecting import NO_PORTS, LineOptions, as_plan, line_settings


@dataclass(frozen=True)
class NodeState:
    """`detail` says what a stale mote holds."""

    id: str
    state: Literal["current", "stale", "unreachable"]
    port: str | None = None
    eui64: str | None = None
    detail: str = ""


@dataclass(frozen=True)
class NetworkStatus:
    """True when every node is current and the requirement `holds`.

    It holds if the links that both motes list meet it, and no two motes hold one node or one address.
    Otherwise `problems` say why not.
    """

    nodes: tuple[NodeState, ...]
    holds: bool
    problems: tuple[str, ...]
    failed_ports: dict[str, str]
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.holds and all(node.state == "current" for node in self.nodes)


@dataclass(frozen=True)
class Answer:
    """What one mote said of itself. `named` is the node that the user gave with its port."""

    port: str
    status: Status
    config: MoteConfig | None
    named: str | None = None


def status(
    plan: Plan | StrPath,
    ports: Ports | None = None,
    inventory: StrPath | None = None,
    **line: Unpack[LineOptions],
) -> NetworkStatus:
    """Ask the motes on `ports` what they hold. Nothing is changed."""
    plan_path, plan = None if isinstance(plan, Plan) else plan, as_plan(plan)
    path = inventory or (plan_path and inventory_path(plan_path, plan))
    known = read_inventory(Path(path), plan.network.id) if path else Inventory(plan.network.id)
    settings = line_settings(line, plan)
    if not (found := find_ports(port_names(ports), settings)):
        raise RelayplanError(NO_PORTS)
    visits = visit.scan(found, settings)
    answers = [
        Answer(seen.port.url, seen.mote.status, readable_config(seen.blob), seen.port.node)
        for seen in visits
        if seen.mote and not seen.error
    ]
    failed = {seen.port.url: str(seen.error) for seen in visits if seen.error and seen.port.named}
    return judge(plan, answers, known, failed)


def judge(
    plan: Plan, answers: Sequence[Answer], inventory: Inventory, failed_ports: dict[str, str]
) -> NetworkStatus:
    expected = Expected(plan)
    meant = {simulated_eui(n.id): n.id for n in plan.nodes} | {n.eui64: n.id for n in plan.nodes if n.eui64}

    def entry_of(answer: Answer) -> Entry | None:
        return inventory.of_mote(answer.status.eui64, answer.status.system == SIMULATED)

    nodes: dict[str, NodeState] = {}
    running: dict[str, MoteConfig] = {}
    notes = list(twins([(answer.port, answer.status) for answer in answers]))
    # Of two motes for one node, the one that holds it comes first, and then the one in the inventory.
    for answer in sorted(answers, key=lambda one: (not expected.node_of(one.config), not entry_of(one))):
        eui64, entry, held = answer.status.eui64, entry_of(answer), expected.node_of(answer.config)
        claims = (held, entry and entry.node, answer.named, meant.get(eui64))
        node_id = next((claim for claim in claims if claim in plan.index), None)
        if node_id is None or node_id in nodes:
            if answer.config and not held:
                notes.append(f"the mote on {answer.port} {_holding(expected, answer, entry)}")
            continue
        if state_of(expected, answer.status, answer.config) == "current":
            nodes[node_id] = NodeState(node_id, "current", answer.port, eui64)
        else:
            detail = _holding(expected, answer, entry)
            nodes[node_id] = NodeState(node_id, "stale", answer.port, eui64, detail)
        if held and answer.config and answer.status.running:
            running[node_id] = answer.config
        recorded = inventory.by_node(answer.status.system == SIMULATED).get(node_id)
        if held and recorded and recorded.eui64 != eui64:
            notes.append(f"{answer.port} holds {node_id!r}, but the inventory gives that to {recorded.eui64}")
    own = [(one.port, one.config) for one in answers if one.config and expected.is_own(one.config)]
    problems = (*rivalries(own), *_shortfalls(plan, running))
    states = tuple(nodes.get(node.id) or NodeState(node.id, "unreachable") for node in plan.nodes)
    return NetworkStatus(states, not problems, problems, failed_ports, tuple(map(caution, notes)))


def _holding(expected: Expected, answer: Answer, entry: Entry | None) -> str:
    config = answer.config
    if config is None:
        return "is blank" if answer.status.source == "blank" else "holds a config that cannot be read"
    if not expected.is_own(config):
        return f"is node {config.id!r} of another network ({config.network:08x})"
    if (node_id := expected.node_of(config)) is None:
        return f"holds node {config.id!r}, which is not in this plan"
    if expected.is_current(node_id, answer.status.crc):
        return "has not restarted since it got this config"
    revision, own = held_revision(config, answer.status.crc, entry), expected.plan.revision
    order = "a newer" if revision > own else "an older" if revision < own else "another"
    return f"holds {order} plan's config (revision {revision}; this plan is {own})"


def _shortfalls(plan: Plan, configs: dict[str, MoteConfig]) -> Iterator[str]:
    """A link counts if both motes list it, unless it is only a spare, or the plan knows that it is bad."""
    full = plan.requirement.tolerance == "full"
    if absent := [n.id for n in plan.nodes if n.id not in configs and (full or n.role != "relay")]:
        yield f"no mote that answered runs a config for {listed(absent, 12)}"
        return
    from planner.checks import cuts  # loads numba, so only once every node is there to be judged
    from planner.radio.links import link_model_of

    planned = set(plan.table_links())
    links = [
        (src, dst)
        for src, dst in listed_links(configs)
        if (src, dst) in planned or configs[dst].address not in configs[src].spare
    ]
    usable = link_model_of(plan).usable(cuts.numbered(plan, links))
    links = [(plan.nodes[src].id, plan.nodes[dst].id) for src, dst in usable]
    if cut := cuts.find_cut(plan, links):
        yield str(cut)
    if late := cuts.beyond_hop_limit(plan, links):
        yield f"more than {plan.requirement.max_hops} hops from a gateway: {listed(late, 12)}"
    if not cut and (deep := cuts.beyond_limit_after_failure(plan, links)):
        yield deep
