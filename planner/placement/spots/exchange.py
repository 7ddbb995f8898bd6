"""Lifts a few relays, and puts back as many or fewer on the spots that bridge the most cuts."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from planner.graph.adjacency import OUT, Graph, build_graph, neighbors
from planner.graph.arrays import Floats, Ints, Mask, distances, ints, where
from planner.graph.flow import PLAIN, SPARE
from planner.graph.separations import Separation, separations
from planner.model import ALLOWANCE_M
from planner.placement.prune import new_subgraph, prune
from planner.placement.spots.sight import Bits, Sight

_MOST_CUTS = 24  # looked at for one choice
_LIFTED = (1, 1, 2, 2, 2, 3, 3, 4)
_STEP_WORK = 1500  # a step costs about as much as asking about this many links


class Exchange:
    """Solutions are lists of spots. `appeal`, from 0 to 1, breaks ties between spots."""

    def __init__(self, sight: Sight, appeal: Floats, rng: np.random.Generator) -> None:
        self.sight, self.problem, self._appeal, self._rng, self._work = sight, sight.problem, appeal, rng, 0

    @property
    def work(self) -> int:
        return self._work + self.sight.work

    def move(self, used: Sequence[int]) -> list[int] | None:
        """Another valid solution that is no larger, if this try finds one."""
        rng, sight = self._rng, self.sight
        spots_m = sight.spots_m[list(used)]
        gaps_m = distances(spots_m, spots_m[rng.integers(len(used))]) * rng.lognormal(0, 0.6, len(used))
        lifted, kept = np.split(np.argsort(gaps_m), [rng.choice(_LIFTED)])
        rows, graph = self._network(used)
        around = np.concatenate([neighbors(graph, OUT, sight.fixed + relay) for relay in lifted])
        return self.completed([used[each] for each in kept], len(used), used[lifted[0]], rows[around, OUT])

    def completed(
        self, used: list[int], most: int, barred: int | None = None, orphans: Bits | None = None
    ) -> list[int] | None:
        """Add spots until the requirement holds, then prune. `orphans` are the rows of nodes to stay near."""
        problem, sight = self.problem, self.sight
        while True:
            rows, graph = self._network(used)
            # For k up to 2, a relay that lacks its paths serves nobody, and pruning takes it away.
            covered = where(problem.covered(len(rows) if problem.k > 2 else sight.fixed))
            cuts = list(islice(separations(graph, covered, problem.k, problem.two_way), _MOST_CUTS))
            if not cuts and (fewer := self._pruned(used, graph)) is not None:
                return fewer
            if len(used) >= most:
                return None
            if cuts:
                gains = self._gains(rows, used, cuts, last=len(used) + 1 == most)
            else:  # a hop limit is broken
                gains = np.zeros(len(sight)) if orphans is None else sight.unpacked(orphans).sum(axis=0) / 2
            if barred is not None:
                gains[barred] = 0
            if (spot := self._best(gains, used)) is None:
                return None
            used = [*used, spot]

    def _network(self, used: Sequence[int]) -> tuple[Bits, Graph]:
        rows = self.sight.rows(used)
        arcs = np.concatenate([self.problem.fixed_arcs, self.sight.arcs(rows, used)])
        self._work += _STEP_WORK + len(arcs) // 20 + (len(rows) * len(used) + rows.size // 16) // 50
        return rows, build_graph(len(rows), arcs)

    def _pruned(self, used: list[int], graph: Graph) -> list[int] | None:
        problem, fixed = self.problem, self.sight.fixed
        if not problem.holds_on(graph):
            return None
        subgraph = new_subgraph(problem, graph)
        prune(subgraph, ints(fixed + np.arange(len(used))), SPARE)
        return [used[each] for each in where(subgraph.flow.rank[fixed:] == PLAIN)]

    def _gains(self, rows: Bits, used: list[int], cuts: list[Separation], last: bool) -> Floats:
        """A spot bridges a cut if it links with both sides. The last spot must bridge them all."""
        sight, gains = self.sight, np.zeros(len(self.sight))
        distinct = list({(cut.direction, np.sort(cut.side).tobytes()): cut for cut in cuts}.values())
        for cut in distinct:
            near, beyond = self._sides(rows, cut)
            there = np.bitwise_or.reduce(rows[beyond, sight.side(1 - cut.direction)])
            gains += sight.unpacked(near & there) * (1.0 if last else self._rng.uniform(0.7, 1.3))
        if last or gains.any():
            return gains * (gains == len(distinct)) if last else gains
        # No one spot will do, so go out from one side toward the other.
        near, beyond = self._sides(rows, distinct[self._rng.integers(len(distinct))])
        nodes_m = np.concatenate([self.problem.link_model.positions_m, sight.spots_m[used]])[beyond]
        if len(spots := where(sight.unpacked(near))) and len(nodes_m):
            goal_m = nodes_m[distances(nodes_m, sight.spots_m[self._rng.choice(spots)]).argmin()]
            gaps_m = distances(sight.spots_m[spots], goal_m)
            gains[spots] = 1 + 4 * (gaps_m.max() - gaps_m) / (np.ptp(gaps_m) + ALLOWANCE_M)
        return gains

    def _sides(self, rows: Bits, cut: Separation) -> tuple[Bits, Mask]:
        beyond = np.ones(len(rows), bool)
        beyond[cut.side] = beyond[cut.cut] = False
        return np.bitwise_or.reduce(rows[cut.side, self.sight.side(cut.direction)]), beyond

    def _best(self, gains: Floats, used: list[int]) -> int | None:
        spots: Ints = where(gains > 0)
        merit = gains[spots] + 0.5 * self._appeal[spots] + self._rng.gumbel(0, 0.08, len(spots))
        used_m, apart_m = self.sight.spots_m[used], self.problem.separation_m - ALLOWANCE_M / 2
        for spot in spots[np.argsort(-merit)[:64]].tolist():
            if spot not in used and (distances(used_m, self.sight.spots_m[spot]) >= apart_m).all():
                return int(spot)
        return None
