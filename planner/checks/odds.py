"""The odds of a plan: the chance that the table links which really work meet the requirement."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from planner.checks import cuts
from planner.graph.arrays import Floats, Ints, Mask, among, floats, ints, pair_keys, where
from planner.graph.hops import Hops
from planner.graph.sampling import Chances, Failures, sample_failures
from planner.graph.sparsify import sparsify
from planner.model import Plan, Risk
from planner.radio.links import LinkModel, link_model_of

STANDARD_ERROR = 0.007  # draws go on until the estimate is this good
_BATCH = 250
_FULL_EFFORT_LINKS = 20_000  # a network with more links takes half as many draws
_MINIMAL_NODES = 2000  # on a larger network, a minimal certificate can cost more than the draws that it saves
_RISKS = 5  # links, and as many nodes
_LEAST_RISK = 0.002
_LEAST_SIGMA_DB = 1e-6


@dataclass(frozen=True)
class Mesh:
    """Numbered nodes with the arcs of their tables, spares included, and what those must meet.

    `certificate` is a subset that meets it, with a two-way link listed once.
    """

    link_model: LinkModel
    arcs: Ints
    certificate: Ints
    covered: Mask
    k: int
    hops: Hops

    @cached_property
    def links(self) -> Ints:
        return self.arcs[self.arcs[:, 0] < self.arcs[:, 1]] if self.link_model.two_way else self.arcs

    @cached_property
    def margins_db(self) -> Floats:
        """Infinite where a survey has settled it."""
        model, links = self.link_model, self.links
        settled = among(links, model.good) & (not model.two_way or among(links[:, ::-1], model.good))
        return floats(np.where(settled, np.inf, model.weaker_margin_db(links)))

    def failures(self, draws: int, seed: int, handicap_db: float = 0.0, every_cut: bool = False) -> Failures:
        """With a handicap every link is that much weaker, so that rare cuts show."""
        assert self.link_model.budget is not None
        pair_db, ends_db = self.link_model.budget.spreads_db(len(self.link_model))
        pair_db = max(pair_db, _LEAST_SIGMA_DB)
        chances = Chances(
            self.links,
            ints(pair_keys(np.sort(self.links, axis=1)) % (2**31 - 1)),
            floats((self.margins_db - handicap_db) / pair_db),
            floats(ends_db / pair_db),
            where(among(self.links, self.certificate)),
            self.link_model.two_way,
        )
        return sample_failures(chances, self.covered, self.k, self.hops, draws, seed, every_cut)

    def blamed(self, failures: Failures) -> Ints:
        """For each cut, the place in `links` of the likeliest link across it."""
        order = np.argsort(-self.margins_db, kind="stable")
        order = order[np.isfinite(self.margins_db[order])]
        return ints(order[_first_across(failures, self.links[order], self.link_model.two_way)])


def estimate(mesh: Mesh, seed: int = 0, error: float = STANDARD_ERROR) -> tuple[float, Failures]:
    """The odds to about this standard error, and the failures of the draws that gave them."""
    trial = max(_BATCH, round(2 / error))
    failed = mesh.failures(trial, 2 * seed).failed
    share = min(0.5, (min(failed, trial - failed) + 3) / trial)
    draws = round(share * (1 - share) / error**2 / (2 if len(mesh.links) > _FULL_EFFORT_LINKS else 1))
    found = mesh.failures(max(draws, _BATCH), 2 * seed + 1)
    return 1 - found.failed / found.draws, found


def error_for(target: float) -> float:
    """An error small enough to judge odds against the target: 12,000 draws at 0.95, and at most 100,000."""
    return max((1 - target) / 25, math.sqrt((1 - target) / 100_000))


def odds_of(plan: Plan) -> tuple[float, tuple[Risk, ...]]:
    """For a plan that holds on paper: its odds, and the links and nodes that put it most at risk."""
    mesh = mesh_of(plan)
    odds, failures = estimate(mesh, error=min(STANDARD_ERROR, error_for(plan.requirement.min_odds or 0)))
    return round(odds, 3), _risks(plan, mesh, failures)


def mesh_of(plan: Plan) -> Mesh:
    model, count, k = link_model_of(plan), len(plan.nodes), plan.requirement.k
    sure = cuts.numbered(plan, plan.table_links())
    arcs = cuts.numbered(plan, [*plan.table_links(), *plan.spare_links()])
    sure = sure[sure[:, 0] < sure[:, 1]] if model.two_way else sure
    sure = sure[np.argsort(-model.weaker_margin_db(sure), kind="stable")]
    covered = np.isin(np.arange(count), cuts.terminals_of(plan))
    certificate = sure[sparsify(count, sure, k, model.two_way, minimal=count <= _MINIMAL_NODES)]
    return Mesh(model, arcs, certificate, covered, k, cuts.hops_of(plan))


def _risks(plan: Plan, mesh: Mesh, failures: Failures) -> tuple[Risk, ...]:
    """A failed draw is blamed on the likeliest link across its cut, and on that link's ends."""
    links, blamed = mesh.links, mesh.blamed(failures)
    by_link = np.bincount(blamed, minlength=len(links)) / failures.draws
    by_node = np.bincount(links[blamed].ravel(), minlength=len(plan.nodes)) / failures.draws
    return tuple(
        Risk(tuple(plan.nodes[node].id for node in members[place]), round(float(shares[place]), 3))
        for shares, members in ((by_link, links), (by_node, np.arange(len(by_node))[:, None]))
        for place in np.argsort(-shares, kind="stable")[:_RISKS]
        if shares[place] >= _LEAST_RISK
    )


def _first_across(failures: Failures, links: Ints, two_way: bool) -> Ints:
    """For each cut that some link crosses, the place of the first such link."""
    places, count = np.arange(len(links)), failures.sides.shape[1]
    # Each link's entry says where its ends lie: 1 for the source in the side, 2 for the destination there.
    ends = csr_array(
        (np.repeat([1.0, 2.0], len(links)), (links.T.ravel(), np.tile(places, 2))), (count, len(links))
    )
    found = ((failures.sides + 10 * failures.cuts) @ ends).tocoo()
    wanted = np.where(failures.sending[found.row], 1, 2)
    across = found.data < 3 if two_way else found.data == wanted
    first = np.full(len(failures.sending), len(links))
    np.minimum.at(first, found.row[across], found.col[across])
    return ints(first[first < len(links)])
