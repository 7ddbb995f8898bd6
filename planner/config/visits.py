"""The order in which to visit the motes whose configs change, so that the network works in between."""

from dataclasses import replace

import numpy as np

from planner.checks import cuts
from planner.config.blob import changed_nodes
from planner.graph.adjacency import build_graph
from planner.graph.arrays import Ints, Mask, among, ints, pairs
from planner.graph.separations import is_connected
from planner.model import Plan, Visit
from planner.radio.links import link_model_of


def with_visits(old: Plan, new: Plan) -> Plan:
    """First a minimal set of visits that restores the guarantee, then those that only improve it."""
    changed = ints([new.index[node_id] for node_id in changed_nodes(old, new)])
    rollout = _Rollout(old, new)
    pushed = np.ones(len(new.nodes), bool)
    _skip_needless(rollout, pushed, changed)
    needed, others = changed[pushed[changed]], changed[~pushed[changed]]
    pushed[needed] = False
    # A new node breaks no link, so it goes first.
    needed = needed[np.argsort([new.nodes[node].id in old.index for node in needed], kind="stable")]
    visits = [
        Visit(new.nodes[node].id, is_needed, safe)
        for nodes, is_needed in ((needed, True), (others, False))
        for node, safe in _in_safe_order(rollout, pushed, nodes.tolist())
    ]
    return replace(new, visits=tuple(visits))


class _Rollout:
    """The links that work while some motes have their new config, and the others still their old one."""

    def __init__(self, old: Plan, new: Plan) -> None:
        self._plan, self._terminals = new, cuts.terminals_of(new)
        sent, heard = zip(*(_entries(plan, new) for plan in (old, new)), strict=True)
        self._arcs = link_model_of(new).usable(np.unique(np.concatenate(sent), axis=0))
        self._sends, self._hears = ([among(self._arcs, each) for each in lists] for lists in (sent, heard))

    def links(self, pushed: Mask) -> Ints:
        src, dst = self._arcs.T
        sends = np.where(pushed[src], self._sends[1], self._sends[0])
        arcs = self._arcs[sends & np.where(pushed[dst], self._hears[1], self._hears[0])]
        return arcs[among(arcs, arcs[:, ::-1])] if self._plan.requirement.links == "two-way" else arcs

    def holds(self, arcs: Ints) -> bool:
        need, graph = self._plan.requirement, build_graph(len(self._plan.nodes), arcs)
        connected = is_connected(graph, self._terminals, need.k, need.links == "two-way")
        return connected and not cuts.late_sensors(self._plan, graph)

    def harm(self, arcs: Ints) -> tuple[int, bool]:
        """The nodes that are cut off, and whether the guarantee is missing."""
        return (
            (0, False) if self.holds(arcs) else (len(cuts.cut_off(self._plan, arcs, self._terminals)), True)
        )


def _entries(plan: Plan, new: Plan) -> tuple[Ints, Ints]:
    """The arcs that their senders list, and those that their receivers do, by the numbers of `new`."""
    index = new.index
    nodes = [node for node in plan.nodes if node.id in index]
    return (
        pairs(
            [(index[n.id], index[other]) for n in nodes for other in n.sends_to + n.spare if other in index]
        ),
        pairs([(index[other], index[n.id]) for n in nodes for other in n.hears + n.spare if other in index]),
    )


def _skip_needless(rollout: _Rollout, pushed: Mask, nodes: Ints) -> None:
    """Unmark all of `nodes` that the guarantee can do without, by halves."""
    pushed[nodes] = False
    if len(nodes) == 0 or rollout.holds(rollout.links(pushed)):
        return
    pushed[nodes] = True
    if len(nodes) > 1:
        for half in np.array_split(nodes, 2):
            _skip_needless(rollout, pushed, half)


def _in_safe_order(rollout: _Rollout, pushed: Mask, nodes: list[int]) -> list[tuple[int, bool]]:
    """Each node, and whether the network is no worse after its visit than before. Marks them in `pushed`."""
    order: list[tuple[int, bool]] = []
    now = rollout.harm(rollout.links(pushed))
    while nodes:
        harms = {}
        for node in nodes:
            pushed[node] = True
            harms[node] = rollout.harm(rollout.links(pushed))
            pushed[node] = False
            if harms[node] <= now:
                break
        best = min(harms, key=harms.__getitem__)
        order.append((best, harms[best] <= now))
        pushed[best], now = True, harms[best]
        nodes.remove(best)
    return order
