"""Questions about a plan's nodes over a given set of links, with answers that can be checked by eye."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse import coo_array, csgraph

from planner.checks.depth import too_deep_after_failure
from planner.graph import flow as flows
from planner.graph.adjacency import OUT, Graph, build_graph
from planner.graph.arrays import Ints, among, ints, pairs, unique_pairs, where
from planner.graph.hops import Hops, hop_limit, late_nodes
from planner.graph.separations import separations
from planner.model import InputError, Plan
from planner.radio.links import link_model_of

Links = Iterable[tuple[str, str]]


@dataclass(frozen=True)
class Cut:
    """Once `nodes` fail, and with `direct` the link between the two as well, `src` has no route to `dst`."""

    src: str
    dst: str
    nodes: tuple[str, ...]
    direct: bool = False

    def __str__(self) -> str:
        lost = [*map(repr, self.nodes), *["their direct link"] * self.direct]
        route = f"{self.src!r} has no route to {self.dst!r}"
        return f"{route} after the loss of {' and '.join(lost)}" if lost else route


def numbered(plan: Plan, links: Links) -> Ints:
    """The links between the plan's nodes that count: for a two-way plan, those present both ways."""
    index = plan.index
    arcs = unique_pairs(
        pairs([(index[a], index[b]) for a, b in links if a != b and a in index and b in index])
    )
    return arcs[among(arcs, arcs[:, ::-1])] if plan.requirement.links == "two-way" else arcs


def terminals_of(plan: Plan, without: Collection[str] = ()) -> Ints:
    """The nodes that the guarantee is about."""
    full = plan.requirement.tolerance == "full"
    return ints([i for i, n in enumerate(plan.nodes) if (full or n.role != "relay") and n.id not in without])


def cuts_of(plan: Plan, graph: Graph, terminals: Ints, k: int) -> Iterator[Cut]:
    ids = [node.id for node in plan.nodes]
    for found in separations(graph, terminals, k, plan.requirement.links == "two-way"):
        src, dst = (found.near, found.far) if found.direction == OUT else (found.far, found.near)
        yield Cut(ids[src], ids[dst], tuple(ids[node] for node in sorted(found.cut)), found.direct)


def find_cut(plan: Plan, links: Links) -> Cut | None:
    """None exactly when `links` alone give the k paths that the plan requires."""
    return next(iter(weak_pairs(plan, links, most=1)), None)


def weak_pairs(plan: Plan, links: Links, most: int = 20, without: Collection[str] = ()) -> list[Cut]:
    """Some pairs that lack k paths; there is one if any pair does."""
    graph = build_graph(len(plan.nodes), numbered(plan, links))
    return list(islice(cuts_of(plan, graph, terminals_of(plan, without), plan.requirement.k), most))


def single_points_of_failure(plan: Plan, links: Links) -> list[str]:
    """The nodes whose loss alone parts two others that the guarantee covers and that were joined."""
    import networkx as nx

    arcs = numbered(plan, links)
    terminal = set(terminals_of(plan).tolist())
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_edges_from(arcs.tolist())
    critical: set[int] = set()
    for members in nx.strongly_connected_components(graph):
        part = nx.DiGraph(graph.subgraph(members))
        roots = sorted(members & terminal)[:2]
        # A node parts some pair exactly when it dominates a terminal, to or from one of two roots.
        for root in roots:
            for view in (part, part.reverse(copy=False)):
                dominator = nx.immediate_dominators(view, root)
                above: set[int] = set()
                for node in members & terminal - {root}:
                    while (node := dominator[node]) != root and node not in above:
                        above.add(node)
                critical |= above
    return [plan.nodes[node].id for node in sorted(critical)]


def beyond_hop_limit(plan: Plan, links: Links) -> list[str]:
    """The sensors that `links` leave more than `max_hops` from every gateway."""
    return late_sensors(plan, build_graph(len(plan.nodes), numbered(plan, links)))


def beyond_limit_after_failure(plan: Plan, links: Links) -> str | None:
    return too_deep_after_failure(plan, build_graph(len(plan.nodes), numbered(plan, links)))


def late_sensors(plan: Plan, graph: Graph) -> list[str]:
    if plan.requirement.max_hops is None:
        return []
    return [plan.nodes[node].id for node in where(late_nodes(graph, hops_of(plan)))]


def hops_of(plan: Plan) -> Hops:
    roles = np.array([node.role for node in plan.nodes])
    return hop_limit(len(roles), roles == "gateway", roles == "sensor", plan.requirement.max_hops)


def cut_off(plan: Plan, arcs: Ints, terminals: Ints) -> list[str]:
    """The terminals outside the largest group that can all reach each other."""
    if len(terminals) == 0:
        return []
    count = len(plan.nodes)
    matrix = coo_array((np.ones(len(arcs), bool), arcs.T), shape=(count, count))
    group = csgraph.connected_components(matrix, connection="strong")[1][terminals]
    return [plan.nodes[node].id for node in terminals[group != np.bincount(group).argmax()]]


def disjoint_paths(plan: Plan, src: str, dst: str) -> list[list[str]]:
    """Up to k paths that share only their ends, shortest first, over the table links that can exist."""
    source, target = plan.index[plan.node(src).id], plan.index[plan.node(dst).id]
    if source == target:
        raise InputError(f"both ends are {src!r}; name two different nodes")
    link_model = link_model_of(plan)
    graph = build_graph(len(plan.nodes), link_model.usable(numbered(plan, plan.table_links())))
    flow = flows.new_flow(len(plan.nodes), plan.requirement.k)
    flows.meet(graph, flow, source, target, 0, OUT, plan.requirement.k)
    paths = sorted(flows.paths_of(flow, source), key=len)
    return [[*(plan.nodes[node].id for node in path), plan.nodes[target].id] for path in paths]
