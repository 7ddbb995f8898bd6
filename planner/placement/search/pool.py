"""A pool of spots, each of which holds a relay or not: completing, pruning and improving a choice."""

import numpy as np

from planner.graph.adjacency import OUT, build_graph, neighbors
from planner.graph.arrays import Floats, Ints, Mask, ints, where
from planner.graph.flow import BOUGHT, BUY, NONE, OFF, PLAIN, SPARE, first_failure, shuffled
from planner.graph.hops import FAR, first_late, late_nodes
from planner.graph.separations import separations
from planner.placement.problem import Problem
from planner.placement.prune import new_switchboard, prune
from planner.radio.links import LinkModel


class Unserved(Exception):
    """Even with every spot in use, these fixed nodes lack their paths or their route in time."""

    def __init__(self, nodes: Ints) -> None:
        self.nodes = nodes


class Pool:
    """The spots are the nodes past the problem's own. Each is PLAIN (in use), SPARE or OFF."""

    def __init__(self, problem: Problem, link_model: LinkModel, arcs: Ints | None = None) -> None:
        self.problem, self.link_model, self.fixed = problem, link_model, len(problem.link_model)
        self.arcs = link_model.arcs(problem.k) if arcs is None else arcs
        self.board = new_switchboard(problem, build_graph(len(link_model), self.arcs))
        self.rank = self.board.flow.rank
        self.terminals = shuffled(where(self.board.covered[: self.fixed]))

    @property
    def used(self) -> Ints:
        return ints(self.fixed + where(self.rank[self.fixed :] == PLAIN))

    @property
    def relays_m(self) -> Floats:
        return self.link_model.positions_m[self.used]

    def begin(self, used: Mask) -> None:
        """Start from the given spots, and add the fewest that each demand in turn needs. Raises Unserved."""
        spots = self.rank[self.fixed :]
        spots[spots == SPARE] = PLAIN
        self._cull()
        spots[(spots == PLAIN) & ~used] = SPARE
        if not self.complete(
            np.concatenate([self.terminals, self.used]) if self.problem.full else self.terminals
        ):
            raise Unserved(self.terminals)

    def complete(self, terminals: Ints) -> bool:
        """Switch on spares until the terminals, and under full tolerance the new relays, have their paths."""
        board, state, begin = self.board, self.board.flow.state, 1
        routed = self._route()
        if routed is None:
            return False
        order = ints(np.concatenate([terminals, routed]) if self.problem.full else terminals)
        state[BUY], holds = 1, True
        while holds and begin < len(order):
            state[BOUGHT] = 0
            holds = first_failure(board.graph, board.flow, order, board.k, board.sides, begin)[0] == NONE
            begin = len(order)
            if self.problem.full:
                order = np.concatenate([order, board.flow.bought[: state[BOUGHT]]])
        state[BUY] = 0
        return holds

    def pruned(self, rng: np.random.Generator) -> "Pool":
        """A pool of the spots in use alone, which is quicker to check, with the needless ones spare."""
        on = self.rank == PLAIN
        arcs = ints(np.cumsum(on) - 1)[self.arcs[on[self.arcs[:, 0]] & on[self.arcs[:, 1]]]]
        pool = Pool(self.problem, self.problem.with_relays(self.relays_m), arcs)
        prune(pool.board, rng.permutation(pool.used), SPARE)
        return pool

    def _cull(self) -> None:
        """With every spot on: raise Unserved, or turn off the spots that could never have k paths."""
        board, changed = self.board, True
        while changed:
            self._check_served()
            changed = False
            order, place = ints(np.concatenate([self.terminals, shuffled(self.used)])), len(self.terminals)
            while self.problem.full:
                place = first_failure(board.graph, board.flow, order, board.k, board.sides, place)[0]
                if place == NONE:
                    break
                self.rank[order[place]] = OFF
                order, changed = np.delete(order, place), True

    def _check_served(self) -> None:
        board = self.board
        unserved = late_nodes(board.graph, board.hops, self.rank)
        for found in separations(board.graph, self.terminals, board.k, self.problem.two_way, board.flow):
            near = np.intersect1d(found.side, self.terminals)
            far = np.setdiff1d(self.terminals, np.concatenate([found.side, found.cut]))
            unserved[min(near, far, key=len)] = True
        if unserved.any():
            raise Unserved(where(unserved))

    def _route(self) -> Ints | None:
        """Give each late sensor, furthest first, a route in time; the spots that this switched on."""
        graph, hops, rank = self.board.graph, self.board.hops, self.rank
        if not hops.limited or first_late(graph, rank, hops) == NONE:
            return ints([])
        if first_late(graph, ints(np.where(rank == OFF, OFF, PLAIN)), hops) != NONE:
            return None
        fewest = hops.found.copy()
        bought: list[int] = []
        late = where(late_nodes(graph, hops, rank))
        for sensor in late[np.argsort(-fewest[late], kind="stable")]:
            here, left, before = sensor, hops.deadline[sensor], len(bought)
            while hops.found[here] > left:
                left -= 1
                onward = neighbors(graph, OUT, here)
                in_time = hops.found[onward] <= left
                closer = np.where(fewest[onward] < fewest[here], hops.found[onward], FAR + 1)
                here = onward[in_time.argmax() if in_time.any() else closer.argmin()]
                if rank[here] == SPARE:
                    rank[here] = PLAIN
                    bought.append(here)
            if len(bought) > before:
                first_late(graph, rank, hops)
        return ints(bought)
