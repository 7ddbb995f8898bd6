"""Learns from a survey the site's law and each node's own offset, for the links that were not measured.

A link's margin is what the plan expected, plus a change of level and of slope, plus the gain of its sender's
kind of radio, plus an offset at each end, plus shadowing. A link that passed gives its margin by its RSSI, or
else only that it is positive; one that failed, that it is negative. Each term has a Gaussian prior, so a few
links move it little, and the estimate is the most probable one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack
from scipy.special import ndtr

from planner.graph.arrays import Floats, Ints, Mask, among, floats, ints, pairs
from planner.model import Calibration, Environment, NodeOffset, Plan
from planner.radio.links import link_model_of
from planner.radio.margins import END_SHARE

# The standard deviations of the priors. Without RSSI, passes alone would push the level up without end.
_LEVEL_DB, _LEVEL_WITHOUT_RSSI_DB = 15.0, 3.0
_EXPONENT = 2.0
_KIND_DB = 3.0
_LOG_SIGMA = 1.0
_END_SPREAD = math.sqrt(END_SHARE / 2 / (1 - END_SHARE))  # in sigmas of a pair

_BLOCKED = 0.003  # links that fail whatever their length, so that one dead link does not bend the law
_SIGMA_BOUNDS_DB = (0.5, 30.0)
_EXPONENT_BOUNDS = (1.0, 10.0)


@dataclass(frozen=True)
class _Survey:
    """One entry an arc. `margins_db` is NaN where only `passed` is known."""

    arcs: Ints
    expected_db: Floats
    margins_db: Floats
    passed: Mask
    weights: Floats

    def scores(self, means: Floats, sigma_db: float) -> tuple[float, Floats, Floats]:
        """For means in sigmas: the log-likelihood, and for each link its slope and about its curvature."""
        exact, sign = np.isfinite(self.margins_db), np.where(self.passed, 1, -1)
        blocked = np.where(self.passed, 1e-12, _BLOCKED)
        chances = blocked + (1 - blocked) * ndtr(sign * means)
        pulls = sign * (1 - blocked) * np.exp(-(means**2) / 2) / math.sqrt(2 * math.pi) / chances
        misses = self.margins_db / sigma_db - means
        logs = np.where(exact, -(misses**2) / 2 - math.log(sigma_db), np.log(chances))
        curvatures = np.where(exact, 1, (pulls * (pulls + means)).clip(0, 1))
        slopes = np.where(exact, misses, pulls)
        return float(self.weights @ logs), self.weights * slopes, self.weights * curvatures


def calibrate(plan: Plan, floor_dbm: float, floor_measured: bool) -> Calibration | None:
    """From the links in the plan's evidence. An earlier calibration's law is the first guess."""
    if (earlier := plan.evidence.calibration) is not None:
        offsets = tuple(replace(node, offset_db=0.0) for node in earlier.nodes)
        plan = replace(plan, evidence=replace(plan.evidence, calibration=replace(earlier, nodes=offsets)))
    model, links = link_model_of(plan), plan.evidence.links
    assert model.budget is not None
    budget, law = model.budget, model.budget.law
    arcs = pairs([(plan.index[link.src], plan.index[link.dst]) for link in links])
    expected_db = model.predicted_margin_db(arcs)
    telling = (model.lengths_m(arcs) > 0) & ~model.blocked(arcs) & np.isfinite(expected_db)
    if not telling.any():
        return earlier
    arcs = arcs[telling]
    survey = _Survey(
        arcs,
        expected_db[telling],
        np.array([link.rssi_dbm if link.good else None for link in links], float)[telling] - floor_dbm,
        np.array([link.good for link in links])[telling],
        np.where(among(arcs, arcs[:, ::-1]), 0.5, 1.0),  # the two directions fade together
    )
    decibels = 10 * np.log10(model.lengths_m(arcs))
    centre = float(np.median(decibels[survey.passed] if survey.passed.any() else decibels))
    allowed_db = budget.power_dbm - budget.floor_dbm
    kinds = ints(np.unique(allowed_db.round(1), return_inverse=True)[1])
    terms, sigma_db, doubts = _most_probable(survey, centre - decibels, kinds, law)

    level_db, steeper = terms[:2]
    kind_db, offsets_db = np.split(terms[2:], [kinds.max() + 1])
    power_dbm = floats([*(node.tx_power_dbm for node in plan.nodes), plan.relay.tx_power_dbm])
    gains_db = floats(allowed_db + kind_db[kinds]) - power_dbm
    usual_db = float(np.median(gains_db))
    loss_1m_db = law.loss_1m_db - level_db - steeper * centre - usual_db - floor_dbm
    gains_db, doubts_db = gains_db - usual_db, doubts[-len(plan.nodes) :]
    surveyed = np.unique(arcs)
    # Mounts may differ more than the prior says, and the level is no surer than the mean of their offsets.
    end_variance = max((_END_SPREAD * sigma_db) ** 2, (offsets_db**2 + doubts_db**2)[surveyed].mean())
    whole_db = math.sqrt(sigma_db**2 + (2 + 4 / len(surveyed)) * end_variance + doubts[0] ** 2)
    whole_db *= math.sqrt(
        1 + 3 / max(float(survey.weights @ survey.passed), 3)
    )  # few links leave sigma in doubt too
    # A node that the survey missed keeps all the doubt of a new one.
    doubts_db[~np.isin(np.arange(len(doubts_db)), surveyed)] = whole_db * math.sqrt(END_SHARE / 2)
    return Calibration(
        Environment(
            "surveyed",
            round(float(np.clip(loss_1m_db, -100, 200)), 2),
            round(float(law.exponent + steeper), 3),
            round(whole_db, 2),
        ),
        floor_dbm,
        floor_measured,
        _rounded(gains_db[-1]),
        tuple(
            NodeOffset(node.id, *map(_rounded, figures))
            for node, *figures in zip(plan.nodes, offsets_db, doubts_db, gains_db[:-1], strict=True)
        ),
    )


def _most_probable(
    survey: _Survey, nearness: Floats, kinds: Ints, law: Environment
) -> tuple[Floats, float, Floats]:
    """The terms in dB (level, exponent, each kind, each node), a pair's sigma, and the doubt in each term.

    The nodes' offsets are searched for in sigmas, which keeps them from making sigma look smaller than it is.
    """
    arcs, count, exact = survey.arcs, len(kinds) - 1, np.isfinite(survey.margins_db)

    def marks(columns: Ints, width: int) -> csr_array:
        return csr_array((np.ones(len(arcs)), (np.arange(len(arcs)), columns)), (len(arcs), width))

    line = csr_array(np.column_stack([np.ones(len(arcs)), nearness]))
    shared = hstack([line, marks(kinds[arcs[:, 0]], kinds.max() + 1)], format="csr")
    ends = marks(arcs[:, 0], count) + marks(arcs[:, 1], count)
    split, squares = shared.shape[1], hstack([shared, ends]).power(2).T
    level_db = _LEVEL_DB if exact.any() else _LEVEL_WITHOUT_RSSI_DB
    priors = floats([level_db, _EXPONENT, *[_KIND_DB] * (split - 2), *[_END_SPREAD] * count, _LOG_SIGMA])
    first_db = max(law.sigma_db, 2.0) * math.sqrt(1 - END_SHARE)

    def evaluate(terms: Floats) -> tuple[float, Floats, Floats]:
        """The cost, its gradient, and about its curvature along each term."""
        sigma_db = first_db * math.exp(terms[-1])
        common = (survey.expected_db + shared @ terms[:split]) / sigma_db
        score, slopes, curvatures = survey.scores(common + ends @ terms[split:-1], sigma_db)
        widening = slopes @ (np.nan_to_num(survey.margins_db) / sigma_db - common) - survey.weights @ exact
        pulls = np.concatenate([shared.T @ slopes / sigma_db, ends.T @ slopes, [widening]])
        bends = np.append(squares @ curvatures, 2 * curvatures.sum())
        bends[:split] /= sigma_db**2
        return float(((terms / priors) ** 2).sum() / 2 - score), terms / priors**2 - pulls, bends + priors**-2

    lowest, highest = np.full((2, len(priors)), [[-np.inf], [np.inf]])
    lowest[1], highest[1] = np.subtract(_EXPONENT_BOUNDS, law.exponent)
    lowest[-1], highest[-1] = np.log(np.divide(_SIGMA_BOUNDS_DB, first_db))
    terms = np.zeros(len(priors))
    for _ in range(2):  # each term is searched for in units of its doubt, which the first round corrects
        units = evaluate(terms)[2] ** -0.5

        def cost(steps: Floats, units: Floats = units) -> tuple[float, Floats]:
            value, gradient, _ = evaluate(steps * units)
            return value, gradient * units

        bounds = np.column_stack([lowest / units, highest / units])
        terms = units * minimize(cost, terms / units, jac=True, method="L-BFGS-B", bounds=bounds).x
    sigma_db = first_db * math.exp(terms[-1])
    in_db = np.where(np.arange(len(terms) - 1) < split, 1, sigma_db)
    return floats(terms[:-1] * in_db), sigma_db, floats(evaluate(terms)[2][:-1] ** -0.5 * in_db)


def _rounded(value_db: float) -> float:
    return round(float(value_db), 1) + 0.0
