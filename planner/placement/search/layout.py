"""A valid placement on the whole site, which is changed a few relays at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from planner.graph.adjacency import build_graph
from planner.graph.arrays import Floats, Ints, distances, ints, pairs, where
from planner.graph.flow import NONE, first_failure, shuffled
from planner.graph.hops import late_nodes
from planner.model import ALLOWANCE_M
from planner.placement.problem import Problem
from planner.placement.prune import Switchboard, border_of, new_switchboard
from planner.radio.links import LinkModel


@dataclass(frozen=True)
class Layout:
    """Relays are renumbered as they come and go; `tags` name them for good."""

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
    def board(self) -> Switchboard:
        return new_switchboard(self.problem, build_graph(len(self.link_model), self.arcs))

    def replaced(self, tags: Ints, relays_m: Floats, slack_m: float = -np.inf) -> "Layout | None":
        """The layout with other relays in place of the tagged ones; None if that one is not valid.

        Links at the new relays count only with at least `slack_m`.
        """
        gone = self.fixed + where(np.isin(self.tags, tags))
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
        checked = number[border_of(self.board, gone)]
        return (
            changed
            if changed._holds(np.concatenate([checked, new]) if self.problem.full else checked)
            else None
        )

    def _holds(self, terminals: Ints) -> bool:
        board = self.board
        if first_failure(board.graph, board.flow, shuffled(terminals), board.k, board.sides, 1)[0] != NONE:
            return False
        return not (board.hops.limited and late_nodes(board.graph, board.hops).any())


def _arcs_of(problem: Problem, link_model: LinkModel, new: Ints) -> Ints | None:
    """The arcs at the new relays, which are the last nodes; None if one stands where it may not."""
    if len(new) == 0:
        return pairs([])
    new_m = link_model.positions_m[new]
    reach_m = (
        np.maximum(link_model.reach_m, problem.relay_reach_m)
        if not link_model.two_way
        else problem.relay_reach_m
    )
    radius_m = np.maximum(reach_m, problem.separation_m) + 2 * ALLOWANCE_M
    in_box_m = np.clip(link_model.positions_m, new_m.min(axis=0), new_m.max(axis=0))
    near = where(distances(link_model.positions_m, in_box_m) <= radius_m)
    found = cKDTree(new_m).sparse_distance_matrix(
        cKDTree(link_model.positions_m[near]), float(np.max(radius_m)), output_type="ndarray"
    )
    ends = pairs(np.column_stack([new[found["i"]], near[found["j"]]]))
    once = ends[:, 0] > ends[:, 1]
    if (found["v"][once] < problem.separation_m - ALLOWANCE_M).any() or not problem.on_open_ground(
        new_m
    ).all():
        return None
    return link_model.usable(np.concatenate([ends[once], ends[once, ::-1]]))
