"""`status`: which nodes run a plan, and whether the configs that they do run meet its requirement."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Unpack

from planner.config.blob import MoteConfig, blob_crc, encode_blob
from planner.config.holding import Expected, Pair, listed_links
from planner.model import Plan, RelayplanError
from planner.model.files import StrPath
from planner.model.text import caution, counted, listed
from planner.motes import visit
from planner.motes.assign import simulated_eui
from planner.motes.census import rivalries, state_of, twins
from planner.motes.errors import MoteError
from planner.motes.inventory import Entry, Inventory, held_revision, inventory_path, read_inventory
from planner.motes.mote import SIMULATED, Status, readable_config
from planner.motes.port_names import Ports, port_names
from planner.motes.ports import find_ports
from planner.motes.remote.keys import read_key
from planner.motes.remote.network import Network, network_on
from planner.motes.remote.session import has_key
from planner.workflows.connecting import NO_PORTS, LineOptions, Note, as_plan, ignore, line_settings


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
    Otherwise `problems` say why not. The loss of any one `critical` node would cut what answered in two.
    """

    nodes: tuple[NodeState, ...]
    holds: bool
    problems: tuple[str, ...]
    failed_ports: dict[str, str]
    notes: tuple[str, ...]
    critical: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.holds and all(node.state == "current" for node in self.nodes)


@dataclass(frozen=True)
class Answer:
    """What one mote said of itself. `named` is the node that the user gave with its port."""

    port: str
    status: Status
    config: MoteConfig | None
    named: str | None = None
    lacks_key: bool = False


def status(
    plan: Plan | StrPath,
    ports: Ports | None = None,
    inventory: StrPath | None = None,
    *,
    key: StrPath | None = None,
    air: bool = False,
    note: Note = ignore,
    **line: Unpack[LineOptions],
) -> NetworkStatus:
    """Ask the motes on `ports` what they hold. Nothing is changed.

    With `air`, every node is asked through a mote on a port, and `note` hears how far that has come. A mote
    without the `key` in that file is stale, or over the air unreachable.
    """
    plan_path, plan = None if isinstance(plan, Plan) else plan, as_plan(plan)
    path = inventory or (plan_path and inventory_path(plan_path, plan))
    known = read_inventory(Path(path), plan.network.id) if path else Inventory(plan.network.id)
    settings = line_settings(line, plan)
    if not (found := find_ports(port_names(ports), settings)):
        raise RelayplanError(NO_PORTS)
    network_key = None if key is None else read_key(key, note)
    if air:
        with network_on(plan, found, settings, network_key, note) as network:
            return _over_the_air(network, known)
    answers, failed = [], {}

    def ask(seen: visit.Visit) -> None:
        try:
            if seen.error or not seen.mote:
                raise seen.error or MoteError("no mote answered")
            mote, config = seen.mote, readable_config(seen.blob)
            lacks_key = False
            if network_key and config and mote.status.running:
                lacks_key = not has_key(mote, config, network_key)
            answers.append(Answer(seen.port.url, mote.status, config, seen.port.node, lacks_key))
        except MoteError as error:
            if seen.port.named:
                failed[seen.port.url] = str(error)

    for some in visit.in_batches(found):
        with visit.visiting(some, settings) as batch:
            for seen in batch.visits:
                ask(seen)
    return judge(plan, answers, known, failed)


def _over_the_air(network: Network, inventory: Inventory) -> NetworkStatus:
    expected, answers = Expected(network.plan), []

    def ask(node_id: str) -> None:
        mote = network.mote(node_id)
        config: MoteConfig | None = expected.configs[node_id]
        if mote.status.crc != blob_crc(encode_blob(expected.configs[node_id])):
            config = readable_config(mote.pull())
        hops = len(network.routes[node_id]) - 1
        way = f"air, {counted(hops, 'hop')}" if hops else mote.link.port.url
        answers.append(Answer(way, mote.status, config, node_id))

    silent = network.each(network.nearest_first(network.plan.index), ask, "answered")
    table = {link for link in network.plan.table_links() if silent.keys().isdisjoint(link)}
    down = [
        link
        for link in sorted(table)
        if link < link[::-1] and link[::-1] in table and not network.is_up(link)
    ]
    found = judge(network.plan, answers, inventory, {}, set(down))
    notes = [caution(f"no frame crosses the link between {a} and {b}") for a, b in down]
    nodes = (replace(node, detail=silent.get(node.id, node.detail)) for node in found.nodes)
    return replace(found, nodes=tuple(nodes), notes=(*found.notes, *notes))


def judge(
    plan: Plan,
    answers: Sequence[Answer],
    inventory: Inventory,
    failed_ports: dict[str, str],
    down: Set[Pair] | None = None,
) -> NetworkStatus:
    """`down` are the links that failed, if every node was asked over the air."""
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
        if state_of(expected, answer.status, answer.config) == "current" and not answer.lacks_key:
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
    shortfalls, critical = _shortfalls(plan, running, down)
    problems = (*rivalries(own), *shortfalls)
    states = tuple(nodes.get(node.id) or NodeState(node.id, "unreachable") for node in plan.nodes)
    return NetworkStatus(
        states, not problems, problems, failed_ports, tuple(map(caution, notes)), tuple(critical)
    )


def _holding(expected: Expected, answer: Answer, entry: Entry | None) -> str:
    config = answer.config
    if config is None:
        return "is blank" if answer.status.source == "blank" else "holds a config that cannot be read"
    if not expected.is_own(config):
        return f"is node {config.id!r} of another network ({config.network:08x})"
    if (node_id := expected.node_of(config)) is None:
        return f"holds node {config.id!r}, which is not in this plan"
    if answer.status.on_trial:
        return "runs a config on trial, and will go back to its old one unless a push confirms it"
    if expected.is_current(node_id, answer.status.crc) and answer.lacks_key:
        return "has another key" if answer.status.keyed else "has no key"
    if expected.is_current(node_id, answer.status.crc):
        return "has not restarted since it got this config"
    revision, own = held_revision(config, answer.status.crc, entry), expected.plan.revision
    order = "a newer" if revision > own else "an older" if revision < own else "another"
    return f"holds {order} plan's config (revision {revision}; this plan is {own})"


def _shortfalls(
    plan: Plan, configs: dict[str, MoteConfig], down: Set[Pair] | None
) -> tuple[list[str], list[str]]:
    """The problems, and the critical nodes. A link counts if both motes list it, unless it is only a spare,
    or is known to be bad. Over the air a silent relay is lost, and the rest are judged without it."""
    covers_relays = plan.requirement.tolerance == "full" and down is None
    absent = [n.id for n in plan.nodes if n.id not in configs and (covers_relays or n.role != "relay")]
    problems = [f"no mote that answered runs a config for {listed(absent, 12)}"] if absent else []
    if absent and down is None:
        return problems, []
    from planner.checks import cuts  # loads numba, so only once there is a network to be judged
    from planner.radio.links import link_model_of

    planned = set(plan.table_links())
    links = [
        (src, dst)
        for src, dst in listed_links(configs)
        if (src, dst) in planned or configs[dst].address not in configs[src].spare
        if not down or down.isdisjoint({(src, dst), (dst, src)})
    ]
    usable = link_model_of(plan).usable(cuts.numbered(plan, links))
    links = [(plan.nodes[src].id, plan.nodes[dst].id) for src, dst in usable]
    lost = plan.index.keys() - configs.keys()
    problems += map(str, cuts.weak_pairs(plan, links, most=1, without=lost))
    if late := [node_id for node_id in cuts.beyond_hop_limit(plan, links) if node_id not in lost]:
        problems.append(f"more than {plan.requirement.max_hops} hops from a gateway: {listed(late, 12)}")
    if not problems and not lost and (deep := cuts.beyond_limit_after_failure(plan, links)):
        problems.append(deep)
    return problems, cuts.single_points_of_failure(plan, links)
