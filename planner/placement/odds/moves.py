"""Moves, adds and removes relays where the draws that fail say so. It asks the link model alone.

Each failed draw leaves a cut. A relay mends that cut if it links to both sides, and the chance of that can be
worked out for any spot. So one set of draws prices many spots at once.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, hstack, vstack
from scipy.spatial import cKDTree

from planner.checks.odds import Mesh
from planner.graph.adjacency import OUT, build_graph, neighbors
from planner.graph.arrays import Floats, Ints, Mask, among, distances, floats, ints, pairs, where
from planner.graph.sampling import Failures
from planner.graph.sparsify import link_graph
from planner.model import ALLOWANCE_M
from planner.placement.needed import by_preference, needed_links, overfull
from planner.placement.problem import Problem
from planner.placement.search.candidates import kept_apart, may_stand
from planner.placement.slack import least_slack_m
from planner.placement.tables import Tables, fill_tables
from planner.radio.links import LinkModel

_HANDICAP = 0.4  # of sigma: links are drawn this much weaker, so that a few hundred draws show the weak cuts
_SPOTS_A_RELAY = 14
_NEAREST = 16  # nodes that a spot is expected to have in its table
_NEW_SPOTS = 400  # tried for each relay that is added
_RAREST = 0.002  # a cut that was this unlikely says no more than that
# On real sites, links from two spots that are close together fade together. The draws do not show that.
_SIDE_BY_SIDE = 0.25  # of the relay's reach
_SIDE_BY_SIDE_COST = 0.02  # in odds, for two relays on one spot
_PARTING = 0.05  # of their slack: what such relays may give up in each move
_LEAST_GAIN = 1e-4  # in odds, for a move


@dataclass(frozen=True)
class Placement:
    """Relays that meet the requirement on paper over `links`, the needed ones."""

    problem: Problem
    relays_m: Floats
    links: Ints
    old: Tables | None = None

    @property
    def fixed(self) -> int:
        return len(self.problem.link_model)

    @cached_property
    def link_model(self) -> LinkModel:
        return self.problem.with_relays(self.relays_m)

    @cached_property
    def mesh(self) -> Mesh:
        problem, count = self.problem, len(self.link_model)
        arcs = fill_tables(problem, self.link_model, self.links, self.old).all_arcs
        links = np.sort(self.links, axis=1) if problem.two_way else self.links
        return Mesh(self.link_model, arcs, links, problem.covered(count), problem.k, problem.hops(count))

    @property
    def least_slack_m(self) -> float:
        return least_slack_m(self.link_model, self.fixed, self.links)

    @property
    def handicap_db(self) -> float:
        assert self.link_model.budget is not None
        return _HANDICAP * self.link_model.budget.law.sigma_db

    def weak_cuts(self, draws: int, seed: int) -> Failures:
        return self.mesh.failures(draws, seed, self.handicap_db, every_cut=True)

    def with_relays(self, relays_m: Floats) -> "Placement | None":
        """Other relays, with their needed links chosen anew; None if they do not meet the requirement."""
        problem, model = self.problem, self.problem.with_relays(relays_m)
        arcs = model.arcs(problem.k)
        if not problem.holds_on(build_graph(len(model), arcs)):
            return None
        kept = pairs([]) if self.old is None else self.old.arcs
        links = needed_links(problem, len(model), by_preference(problem, model, arcs, kept))
        fits = overfull(problem, len(model), links).max() <= 0
        return Placement(problem, relays_m, links, self.old) if fits else None


def moved(placed: Placement, step: float, floor_m: float, draws: int, rng: np.random.Generator) -> Placement:
    """Move some relays by up to `step` of their reach. Needed links keep `floor_m` of their slack."""
    count, reach_m = len(placed.relays_m), placed.problem.hop_m
    owners = ints(np.arange(count).repeat(_SPOTS_A_RELAY))
    crowded = _crowding(placed, placed.relays_m[owners], owners) > 0
    steps = np.where(crowded, max(step, _SIDE_BY_SIDE / 2), step)[:, None]
    spots_m = _spots_near(placed, placed.relays_m[owners], steps * reach_m, rng)
    allowed = _is_free(placed, spots_m, owners) & _keeps_links(placed, spots_m, owners, floor_m, crowded)
    # The relays' own spots come first, as what the others are compared with.
    owners = ints(np.concatenate([np.arange(count), owners[allowed]]))
    spots_m = np.concatenate([placed.relays_m, spots_m[allowed]])
    failures = placed.weak_cuts(draws, int(rng.integers(2**31)))
    mends = _mends(placed, failures, spots_m, owners)
    # A cut was drawn although its relay stood where it does, so its odds change by the ratio of the misses.
    now = mends[:, owners]
    rarity = now.copy()
    rarity.data = 1 / np.maximum(1 - rarity.data, _RAREST) - 1
    gains = ((mends - now).sum(axis=0) + ((mends - now) * rarity).sum(axis=0)) / draws
    crowding = _crowding(placed, spots_m, owners)
    gains -= crowding - crowding[owners]
    return _taking_best(placed, spots_m, owners, gains)


def added(placed: Placement, most: int, draws: int, rng: np.random.Generator) -> Placement | None:
    """With up to `most` more relays, far from each other; None if no spot would help."""
    failures, reach_m = placed.weak_cuts(draws, int(rng.integers(2**31))), placed.problem.hop_m
    alone = failures.sides.indices[failures.sides.indptr[:-1][np.diff(failures.sides.indptr) == 1]]
    weak = np.concatenate([placed.mesh.links[placed.mesh.blamed(failures)], np.column_stack([alone, alone])])
    if len(weak) == 0:
        return None
    ends_m = placed.link_model.positions_m[rng.choice(weak, _NEW_SPOTS * most)]
    along_m = ends_m[:, 0] + rng.random((len(ends_m), 1)) * (ends_m[:, 1] - ends_m[:, 0])
    spots_m = np.unique(_spots_near(placed, along_m, 0.9 * reach_m, rng), axis=0)
    spots_m = spots_m[_is_free(placed, spots_m, _nobody(spots_m)) & _has_neighbors(placed, spots_m)]
    gains = _mends(placed, failures, spots_m, _nobody(spots_m)).sum(axis=0)
    gains = gains * (1 - 0.5 * _crowding(placed, spots_m, _nobody(spots_m)) / _SIDE_BY_SIDE_COST)
    for _ in range(5):  # the best spot may overfill a table
        chosen: list[int] = []
        rest = gains.copy()
        while len(chosen) < most and rest.max(initial=0) > 0.3 * gains.max(initial=0):
            chosen.append(int(rest.argmax()))
            rest[distances(spots_m, spots_m[chosen[-1]]) < 3 * reach_m] = 0
        if not chosen:
            return None
        if more := placed.with_relays(np.concatenate([placed.relays_m, spots_m[chosen]])):
            return more
        gains[chosen] = 0
    return None


def removed(placed: Placement, tries: int, draws: int, rng: np.random.Generator) -> list[Placement]:
    """Placements with one relay fewer, the likeliest first."""
    seed, owners = int(rng.integers(2**31)), ints(np.arange(len(placed.relays_m)))
    mends = _mends(placed, placed.weak_cuts(draws, seed), placed.relays_m, owners)
    mends.data = mends.data / np.maximum(1 - mends.data, 0.05)
    fewer = (
        placed.with_relays(np.delete(placed.relays_m, relay, axis=0))
        for relay in np.argsort(mends.sum(axis=0))
    )
    found = list(islice(filter(None, fewer), tries))
    return sorted(found, key=lambda each: each.mesh.failures(draws, seed).failed)


def _nobody(spots_m: Floats) -> Ints:
    return np.full(len(spots_m), -1, np.int32)


def _spots_near(
    placed: Placement, centres_m: Floats, radius_m: float | Floats, rng: np.random.Generator
) -> Floats:
    """One at random near each centre: a mount where there are mounts, and within the site's heights."""
    problem = placed.problem
    offsets = rng.normal(size=centres_m.shape)
    offsets *= np.sqrt(rng.random((len(offsets), 1))) / np.linalg.norm(offsets, axis=1, keepdims=True)
    spots_m = centres_m + radius_m * offsets
    if problem.mounts_m is not None:
        if len(problem.mounts_m) == 0:
            return problem.mounts_m
        places = range(1, min(len(problem.mounts_m), 4) + 1)
        near = cKDTree(problem.mounts_m).query(spots_m, places)[1]
        return floats(problem.mounts_m[near[np.arange(len(near)), rng.integers(len(places), size=len(near))]])
    heights_m = problem.link_model.positions_m[:, 2:]
    spots_m[:, 2:] = spots_m[:, 2:].clip(heights_m.min(axis=0), heights_m.max(axis=0))
    rounded_m = spots_m.round(3) + 0.0  # as plans store them
    return floats(rounded_m if problem.relay_reach_m > 1 else spots_m)


def _gaps_m(placed: Placement, spots_m: Floats, owners: Ints) -> Floats:
    """From each spot to the nearest added relay that is not its owner."""
    gaps_m, nearest = cKDTree(placed.relays_m).query(spots_m, 2)
    return floats(np.where(nearest[:, 0] == owners, gaps_m[:, 1], gaps_m[:, 0]))


def _is_free(placed: Placement, spots_m: Floats, owners: Ints) -> Mask:
    apart = _gaps_m(placed, spots_m, owners) >= max(placed.problem.separation_m, 2 * ALLOWANCE_M)
    return apart & may_stand(placed.problem, spots_m)


def _crowding(placed: Placement, spots_m: Floats, owners: Ints) -> Floats:
    closeness = 1 - _gaps_m(placed, spots_m, owners) / (_SIDE_BY_SIDE * placed.problem.hop_m)
    return floats(_SIDE_BY_SIDE_COST * closeness.clip(0))


def _keeps_links(placed: Placement, spots_m: Floats, owners: Ints, floor_m: float, crowded: Mask) -> Mask:
    count, links = len(placed.link_model), placed.links
    ends = csr_array((np.ones(links.size, bool), (links.ravel(), np.arange(links.size))), (count, links.size))
    spot, end = ends[placed.fixed + owners].nonzero()
    before, after = links[end // 2], links[end // 2]
    after[np.arange(len(end)), end % 2] = count + spot
    model = placed.link_model.with_relays(spots_m, placed.problem.relay_reach_m)
    kept = model.slack_m(after) >= np.minimum(model.slack_m(before), floor_m) * (1 - _PARTING * crowded[spot])
    kept[kept] = among(after[kept], model.usable(after[kept]))
    if model.zones is not None:  # nor its room beside an obstacle
        ends_m = (model.positions_m[np.sort(each[kept], axis=1)] for each in (before, after))
        was_m, now_m = (model.zones.clearance_m(each[:, 0], each[:, 1]) for each in ends_m)
        kept[kept] = now_m >= np.minimum(was_m, floor_m)
    return np.asarray(np.bincount(spot[~kept], minlength=len(spots_m)) == 0)


def _around(placed: Placement, spots_m: Floats, owners: Ints) -> tuple[LinkModel, Ints]:
    """A link model with the spots last, and the arcs from each spot to its nearest nodes."""
    count = len(placed.link_model)
    most = min(_NEAREST, placed.problem.relay.table_size) + 1
    near = cKDTree(placed.link_model.positions_m).query(spots_m, range(1, min(most, count) + 1))[1]
    spot = np.arange(len(spots_m)).repeat(near.shape[1])
    others = (owners[spot] < 0) | (near.ravel() != placed.fixed + owners[spot])
    arcs = pairs(np.column_stack([count + spot, near.ravel()])[others])
    return placed.link_model.with_relays(spots_m, placed.problem.relay_reach_m), arcs


def _has_neighbors(placed: Placement, spots_m: Floats) -> Mask:
    """Whether a relay there would have k paths itself, where it must."""
    model, arcs = _around(placed, spots_m, _nobody(spots_m))
    sent, heard = model.usable(arcs)[:, 0], model.usable(arcs[:, ::-1])[:, 1]
    fewest = np.minimum(*(np.bincount(each, minlength=len(model)) for each in (sent, heard)))
    return np.asarray(fewest[len(placed.link_model) :] >= placed.problem.k * placed.problem.full)


def _mends(placed: Placement, failures: Failures, spots_m: Floats, owners: Ints) -> csc_array:
    """[cut, spot]: the chance that a relay there, in place of its owner, links to both sides of the cut."""
    model, arcs = _around(placed, spots_m, owners)
    assert model.budget is not None
    count, shape = len(placed.link_model), (len(placed.link_model), len(spots_m))
    mine = where(owners >= 0)
    own = csr_array((np.ones(len(mine)), (placed.fixed + owners[mine], mine)), shape)
    log_misses = []  # [node, spot], from the spot and then to it
    for each in (arcs, arcs[:, ::-1])[: 2 - model.two_way]:
        margin_db = model.weaker_margin_db(each) - placed.handicap_db
        chance = model.budget.probability(margin_db, each)
        if not placed.problem.spares:
            chance *= among(each, model.usable(each))
        log_misses.append(
            csr_array((np.log1p(-chance.clip(0, 0.9999)), (arcs[:, 1], arcs[:, 0] - count)), shape)
        )
    parts = []
    for sending in (True, False):
        rows = where(failures.sending == sending)
        sides, cuts = failures.sides[rows], failures.cuts[rows]
        inward, outward = (log_misses[-1], log_misses[0]) if sending else (log_misses[0], log_misses[-1])
        alone = diags_array((np.diff(sides.indptr) == 1).astype(float)) @ sides
        # One product gives two sums: links with the side as its real part, and those that lead nowhere.
        by_side = inward + 1j * outward
        by_cut = 1j * (outward - 1e6 * own)  # a relay in the cut mends nothing
        by_alone = -50 * own  # and a relay that is the whole side needs no link with it
        both = hstack([sides, cuts, alone], "csr") @ vstack([by_side, by_cut, by_alone], "csr")
        beyond = outward.sum(axis=0)[both.indices] - both.data.imag
        both.data = np.expm1(both.data.real) * np.expm1(beyond.clip(max=0))
        both.eliminate_zeros()
        parts.append(both)
    return csc_array(vstack(parts))


def _taking_best(placed: Placement, spots_m: Floats, owners: Ints, gains: Floats) -> Placement:
    """Each spot was priced as if no other relay moved, so no two that move are linked or end up close."""
    relays_m, fixed = placed.relays_m.copy(), placed.fixed
    graph = link_graph(len(placed.link_model), placed.links, two_way=True)
    order = np.argsort(-gains, kind="stable")
    order = order[gains[order] > _LEAST_GAIN]
    best = order[np.sort(np.unique(owners[order], return_index=True)[1])]
    apart_m = max(placed.problem.separation_m, _SIDE_BY_SIDE * placed.problem.hop_m)
    held = np.zeros(len(placed.link_model), bool)
    for spot in best[kept_apart(spots_m[best], apart_m, np.ones(len(best), bool))]:
        if not held[fixed + owners[spot]]:
            relays_m[owners[spot]] = spots_m[spot]
            held[neighbors(graph, OUT, fixed + owners[spot])] = True
    return replace(placed, relays_m=relays_m)
