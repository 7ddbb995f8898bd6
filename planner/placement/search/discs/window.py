"""A valid layout of the whole site, and the small problems that are cut out of it and put back.

A window holds some relays, the nodes near them, and the paths that run outside.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from planner.graph import flow as flows
from planner.graph.adjacency import Graph, add_link, build_graph, components, empty_graph
from planner.graph.arrays import (
    Floats,
    Ints,
    Mask,
    both_ways,
    distances,
    floats,
    ints,
    pairs,
    unique_pairs,
    where,
)
from planner.graph.bfs import FAR
from planner.graph.flow import NONE, OFF, PATHS, PLAIN, Flow, first_failure, meet, shuffled
from planner.graph.hops import Hops, late_nodes, new_hops
from planner.graph.jit import kernel
from planner.graph.sparsify import sparsify
from planner.model import ALLOWANCE_M
from planner.placement.problem import Problem
from planner.placement.prune import Subgraph, border_of, in_time, new_subgraph
from planner.placement.search.discs.anneal import Window, anneal
from planner.placement.search.discs.spots import Frame, Space
from planner.placement.search.discs.topology import Topology
from planner.placement.search.discs.whole import new_whole
from planner.placement.search.routing import depth_cost
from planner.radio.links import LinkModel

_LEAST_BRIDGE_COST = 1.2  # or a missing relay would hide in a short gap, which no move can close
_NEAR_REACHES = 2.5  # how far from its relays a window looks for nodes to link to
# These keep a window's dense arrays small. What they leave out is checked when its result is put back.
_MOST_HOP_LAYERS = 40  # hops of a new route
_MOST_OUTSIDE = 60  # distant nodes whose paths the window answers for
_MOST_LINKED = 120  # neighbours of the relays, and three more for each relay


@dataclass(frozen=True)
class Layout:
    """Relays are renumbered as they come and go; `tags` name them for good, in rising order."""

    problem: Problem
    link_model: LinkModel
    arcs: Ints
    tags: Ints
    next_tag: int

    @classmethod
    def of(cls, problem: Problem, relays_m: Floats) -> "Layout":
        link_model = problem.with_relays(relays_m)
        return cls(
            problem, link_model, link_model.arcs(problem.k), ints(np.arange(len(relays_m))), len(relays_m)
        )

    @property
    def fixed(self) -> int:
        return len(self.problem.link_model)

    @property
    def relays_m(self) -> Floats:
        return self.link_model.positions_m[self.fixed :]

    @cached_property
    def subgraph(self) -> Subgraph:
        return new_subgraph(self.problem, build_graph(len(self.link_model), self.arcs))

    def replaced(self, tags: Ints, relays_m: Floats, slack_m: float = -np.inf) -> "Layout | None":
        """The layout with other relays in place of the tagged ones; None if that one is not valid.

        Links at the new relays count only with at least `slack_m`.
        """
        gone = self.fixed + ints(np.searchsorted(self.tags, tags))
        stays = np.ones(len(self.link_model), bool)
        stays[gone] = False
        number = ints(np.cumsum(stays) - 1)
        link_model = self.problem.with_relays(np.concatenate([self.relays_m[stays[self.fixed :]], relays_m]))
        new = ints(np.arange(len(link_model) - len(relays_m), len(link_model)))
        new_arcs = _arcs_of(self.problem, link_model, new)
        if new_arcs is None:
            return None
        new_arcs = new_arcs[link_model.slack_m(new_arcs) >= slack_m]
        arcs = np.concatenate([number[self.arcs[stays[self.arcs[:, 0]] & stays[self.arcs[:, 1]]]], new_arcs])
        all_tags = ints(np.concatenate([self.tags[stays[self.fixed :]], self.next_tag + np.arange(len(new))]))
        changed = Layout(self.problem, link_model, arcs, all_tags, self.next_tag + len(new))
        checked = number[border_of(self.subgraph, gone)]
        terminals = np.concatenate([checked, new]) if self.problem.full else checked
        return changed if changed._holds(terminals) else None

    def _holds(self, terminals: Ints) -> bool:
        subgraph = self.subgraph
        if (
            first_failure(subgraph.graph, subgraph.flow, shuffled(terminals), subgraph.k, subgraph.sides, 1)[
                0
            ]
            != NONE
        ):
            return False
        return in_time(subgraph)

    @cached_property
    def depth_cost(self) -> float:
        return 0.0 if self.problem.max_depth else depth_cost(self.problem, self.subgraph)


def _arcs_of(problem: Problem, link_model: LinkModel, new: Ints) -> Ints | None:
    """The arcs at the new relays, which are the last nodes; None if one stands where it may not."""
    if len(new) == 0:
        return pairs([])
    new_m = link_model.positions_m[new]
    reach_m = np.maximum(0.0 if link_model.two_way else link_model.reach_m, problem.relay_reach_m)
    radius_m = np.maximum(reach_m, problem.separation_m) + 2 * ALLOWANCE_M
    in_box_m = np.clip(link_model.positions_m, new_m.min(axis=0), new_m.max(axis=0))
    near = where(distances(link_model.positions_m, in_box_m) <= radius_m)
    found = cKDTree(new_m).sparse_distance_matrix(
        cKDTree(link_model.positions_m[near]), float(np.max(radius_m)), output_type="ndarray"
    )
    ends = pairs(np.column_stack([new[found["i"]], near[found["j"]]]))
    once = ends[:, 0] > ends[:, 1]
    crowded = (found["v"][once] < problem.separation_m - ALLOWANCE_M).any()
    if crowded or not problem.on_open_ground(new_m).all():
        return None
    return link_model.usable(np.concatenate([ends[once], ends[once, ::-1]]))


@dataclass(frozen=True)
class Task:
    """A window, ready to run on any thread."""

    tags: Ints
    frame: Frame
    window: Window

    def run(self, fewest: int, steps: int) -> Floats:
        fixed = self.window.topology.fixed
        count = anneal(self.window, fixed + len(self.tags), fixed + max(fewest, 0), steps, True)
        return self.frame.metres(self.window.best[fixed:count])

    def refit(self, steps: int) -> Floats | None:
        """The same number of relays, or fewer, with the slack that the window was cut for."""
        fixed = self.window.topology.fixed
        count = anneal(self.window, fixed + len(self.tags), fixed + len(self.tags), steps, False)
        return self.frame.metres(self.window.best[fixed:count]) if count <= fixed + len(self.tags) else None


def cut_window(
    layout: Layout, space: Space, relays: Ints, most_near: int, rng: np.random.Generator, slack_m: float = 0.0
) -> Task:
    """`relays` move, and may link to their neighbours and to the `most_near` nearest other nodes."""
    problem, positions_m = layout.problem, layout.link_model.positions_m
    near = _nodes_near(layout, relays, most_near)
    border = border_of(layout.subgraph, relays)
    is_near = _marked(layout, near)[border]
    outside = border[~is_near][:_MOST_OUTSIDE]  # the layout checks the rest, afterwards
    terminals = rng.permutation(np.concatenate([border[is_near], outside]))
    nodes, fixed_arcs = _with_outside(layout, relays, near, terminals)
    fixed, most = len(nodes), len(nodes) + len(relays)
    number = np.full(len(positions_m), NONE, np.int32)
    number[nodes] = np.arange(fixed)

    order = number[terminals]
    if problem.full:
        order = ints(np.concatenate([order, np.arange(fixed, most)]))
    graph, flow = empty_graph(most), flows.new_flow(most, problem.k)
    flow.rank[order] = np.arange(len(order))
    demands = _demands(order, problem.k, problem.two_way)
    demands = demands[_open_demands(graph, flow, fixed_arcs, demands, problem.k)]

    frame = Frame.around(space, positions_m[np.concatenate([near, relays])], space.reach_m)
    springs = frame.springs(fixed, most, most * (3 * len(relays) + 2 * problem.k))
    hops = _window_hops(layout, relays, nodes, len(near))
    layers = min(most, _MOST_HOP_LAYERS) + 1 if hops.limited else 1
    topology = Topology(
        near=len(near),
        fixed=fixed,
        k=problem.k,
        two_way=problem.two_way,
        allowance=springs.allowance,
        slack=float(slack_m / space.reach_m),
        reach=floats(layout.link_model.reach_m[np.concatenate([nodes, relays])] / space.reach_m),
        walls=springs.outlines.walls,
        graph=graph,
        fixed_size=graph.size.copy(),
        flow=flow,
        hops=hops,
        demands=ints(demands),
        bridge_cost=_bridge_costs(layout, near),
        cost=np.full((most, most), np.inf),
        bridged=np.ones(1, bool),
        witness=np.zeros((len(demands), len(flow.touched) + problem.k), np.int32),
        witnessed=np.full(len(demands), NONE, np.int32),
        links=np.zeros((most * most, 2), np.int32),
        stretch=np.zeros(most * most),
        needed_at=np.zeros(most, bool),
        route_cost=np.zeros((layers, most)),
        route_next=np.zeros((layers, most), np.int32),
        rng=rng.integers(2**62, size=1),
    )
    # Moves write new relays past the old ones, and use the last row as scratch.
    at = np.pad(frame.local(positions_m[np.concatenate([nodes, relays])]), ((0, len(relays) + 2), (0, 0)))
    depth = problem.depth_limit(len(positions_m))  # with scratch space of its own, for another thread
    modest = problem.modest_depth if problem.max_depth is None else FAR
    window = Window(
        topology,
        springs,
        new_whole(layout.arcs, nodes, relays, depth, modest, depth.limited or modest < FAR),
        separation=problem.separation_m / space.reach_m,
        table_size=int(problem.relay.table_size),
        demands_with=ints((demands[:, :1] < np.arange(most + 1).clip(fixed)).sum(axis=0)),
        best=at,
        current=at.copy(),
        trial=at.copy(),
        worst=np.zeros((2, at.shape[1])),
        depth_cost=np.zeros(1),
        share=np.zeros(most * most, np.int32),
    )
    return Task(layout.tags[relays - layout.fixed], frame, window)


def _marked(layout: Layout, nodes: Ints) -> Mask:
    marked = np.zeros(len(layout.link_model), bool)
    marked[nodes] = True
    return marked


def _nodes_near(layout: Layout, relays: Ints, most: int) -> Ints:
    """The relays' neighbours, and the nearest others."""
    positions_m, arcs, moves = layout.link_model.positions_m, layout.arcs, _marked(layout, relays)
    linked = arcs[moves[arcs[:, 0]] != moves[arcs[:, 1]]].ravel()
    relays_m = positions_m[relays]
    room_m = _NEAR_REACHES * layout.problem.relay_reach_m + (
        0 if layout.link_model.two_way else layout.link_model.reach_m[:, None]
    )
    in_box = (positions_m >= relays_m.min(axis=0) - room_m) & (positions_m <= relays_m.max(axis=0) + room_m)
    others = where(in_box.all(axis=1) & ~moves)
    gaps_m = cdist(relays_m, positions_m[others]).min(axis=0)
    linked = _marked(layout, linked)[others]
    # Beside a crowd, the neighbours with few other links are those that depend on the relays.
    crowding = np.log2(layout.subgraph.graph.size[:, others].sum(axis=0) + 1).astype(int)
    first = np.lexsort((gaps_m, crowding, ~linked))[: min(linked.sum(), _MOST_LINKED + 3 * len(relays))]
    then = np.argsort(np.where(linked, np.inf, gaps_m), kind="stable")[: min(most, (~linked).sum())]
    return ints(others[np.concatenate([first, then])])


def _demands(order: Ints, k: int, two_way: bool) -> Ints:
    """Even's test as rows of (source, target, limit, side)."""
    terminals, sides = order.tolist(), (0,) if two_way else (0, 1)
    rows = [
        (a, b, 0, side) for place, a in enumerate(terminals[:k]) for b in terminals[:place] for side in sides
    ]
    rows += [(a, NONE, place, side) for place, a in enumerate(terminals[k:], k) for side in sides]
    return ints(rows).reshape(-1, 4)


@kernel
def _mark_open(graph: Graph, flow: Flow, arcs: Ints, demands: Ints, k: int, is_open: Mask) -> None:
    for arc in range(len(arcs)):
        add_link(graph, arcs[arc, 0], arcs[arc, 1], False)
    for row in range(len(demands)):
        is_open[row] = not meet(
            graph, flow, demands[row, 0], demands[row, 1], demands[row, 2], demands[row, 3], k
        )


def _open_demands(graph: Graph, flow: Flow, arcs: Ints, demands: Ints, k: int) -> Mask:
    is_open = np.zeros(len(demands), bool)
    _mark_open(graph, flow, arcs, demands, k, is_open)
    return is_open


def _with_outside(layout: Layout, relays: Ints, near: Ints, terminals: Ints) -> tuple[Ints, Ints]:
    """The window's fixed nodes and arcs: those near, then the paths further out, each chain as one node."""
    problem, subgraph, arcs = layout.problem, layout.subgraph, layout.arcs
    count, inside, moves = len(layout.link_model), _marked(layout, near), _marked(layout, relays)
    found = [arcs[inside[arcs[:, 0]] & inside[arcs[:, 1]]]]
    if len(near) + len(relays) < count:
        demands = _demands(terminals, problem.k, problem.two_way)
        subgraph.flow.rank[terminals] = np.arange(len(terminals))
        for rank in (OFF, PLAIN):  # what the outside can do alone, and what it does now
            subgraph.flow.rank[relays] = rank
            used = np.empty((2 * problem.k * count, 2), np.int32)
            found.append(used[: _trace(subgraph.graph, subgraph.flow, demands, problem.k, used)])
        subgraph.flow.rank[terminals] = PLAIN
    arcs = np.concatenate(found)
    arcs = arcs[~moves[arcs[:, 0]] & ~moves[arcs[:, 1]]]
    arcs = both_ways(arcs) if problem.two_way else unique_pairs(arcs)

    nodes = ints(np.concatenate([near, where(_marked(layout, np.append(arcs, terminals)) & ~inside)]))
    number = np.empty(count, np.int32)
    number[nodes] = np.arange(len(nodes))
    arcs = number[arcs]
    in_chain = np.bincount((arcs if problem.two_way else both_ways(arcs))[:, 0], minlength=len(nodes)) == 2
    in_chain[: len(near)] = in_chain[number[terminals]] = False
    if in_chain.any():
        chain = components(len(nodes), arcs[in_chain[arcs[:, 0]] & in_chain[arcs[:, 1]]])
        nodes, arcs = nodes[np.unique(chain, return_index=True)[1]], unique_pairs(chain[arcs])
        arcs = arcs[arcs[:, 0] != arcs[:, 1]]
    if not subgraph.hops.limited:
        links = arcs[arcs[:, 0] < arcs[:, 1]] if problem.two_way else arcs
        links = links[sparsify(len(nodes), links, problem.k, problem.two_way)]
        arcs = both_ways(links) if problem.two_way else links
    return nodes, pairs(arcs)


@kernel
def _trace(graph: Graph, flow: Flow, demands: Ints, k: int, used: Ints) -> int:
    """List the arcs on each demand's paths, as far as `used` has room; demands may fall short."""
    size = 0
    for row in range(len(demands)):
        source, target, side = demands[row, 0], demands[row, 1], demands[row, 3]
        meet(graph, flow, source, target, demands[row, 2], side, k)
        for path in range(flow.state[PATHS]):
            node, after = flow.ends[path], target
            while size < len(used):
                if after != NONE:
                    used[size, side], used[size, 1 - side] = node, after
                    size += 1
                if node == source:
                    break
                node, after = flow.pred[node], node
    return size


def _bridge_costs(layout: Layout, near: Ints) -> Floats:
    """For each two fixed nodes that have no link, the relays' worth of length that would join them."""
    link_model, reach_m = layout.link_model, layout.problem.relay_reach_m
    own_m, near_m = link_model.reach_m[near], link_model.positions_m[near]
    ends_m = np.add.outer(*[own_m.clip(max=reach_m)] * 2) if link_model.two_way else own_m[:, None] + reach_m
    cost = np.maximum((cdist(near_m, near_m) - ends_m) / reach_m + 1, _LEAST_BRIDGE_COST)
    place = np.full(len(link_model), NONE)
    place[near] = np.arange(len(near))
    src, dst = place[layout.arcs].T
    linked = (src != NONE) & (dst != NONE)
    cost[src[linked], dst[linked]] = np.inf
    np.fill_diagonal(cost, np.inf)
    return floats(cost)


def _window_hops(layout: Layout, relays: Ints, nodes: Ints, near_count: int) -> Hops:
    """Fixed nodes know their hops without the relays; one that needs them answers for its subtree."""
    known, deadline = np.full((2, len(nodes) + len(relays)), FAR, np.int32)
    subgraph = layout.subgraph
    if subgraph.hops.limited:
        rank = np.zeros(len(layout.link_model), np.int32)
        rank[relays] = OFF
        dependent = late_nodes(subgraph.graph, subgraph.hops, rank)
        known[:near_count] = subgraph.hops.found[nodes[:near_count]]
        late_nodes(subgraph.graph, subgraph.hops)
        due = np.where(dependent, subgraph.hops.deadline, FAR)
        behind, toward = where(dependent), subgraph.hops.toward
        while len(behind):
            behind = behind[toward[behind] != NONE]
            behind = behind[rank[toward[behind]] != OFF]
            np.minimum.at(due, toward[behind], due[behind] - 1)
            behind = np.unique(toward[behind])
        last = (toward != NONE) & (rank[toward] == OFF)
        deadline[:near_count] = np.where(last, due, FAR)[nodes[:near_count]]
    return new_hops(known, deadline)
