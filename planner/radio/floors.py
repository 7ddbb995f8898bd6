"""The floor: the signal level at which links stop passing. It may lie 10 dB above a datasheet's figure."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from planner.graph.arrays import Floats, Mask
from planner.radio.fit import Fit

_LEAST_FAILURES = 3  # of links that were heard; twice as many of those that were not
_NEAR_DB = 3.0
_INTERFERENCE_DB = 10.0  # a link that fails this far above the floor has another cause
_BLOCKED = 0.005  # links that fail whatever their length
_LEVEL_DOUBT_DB, _SIGMA_DOUBT = 2.0, 0.15  # how far outcomes may move a law; sigma by this share
_SIGNIFICANT = 25.0  # a gain in log-likelihood; so large because a few lucky nodes make many links pass


@dataclass(frozen=True)
class Outcomes:
    """Directions of links that passed or failed. `rssi_dbm` is NaN where there is none.

    `extra_db` is how much more power the sender had than the law is for.
    """

    distances_m: Floats
    rssi_dbm: Floats
    passed: Mask
    extra_db: Floats

    def expected_dbm(self, law: Fit) -> Floats:
        return np.asarray(law.rssi_1m_dbm - 10 * law.exponent * np.log10(self.distances_m) + self.extra_db)


def measured_floor_dbm(outcomes: Outcomes, law: Fit | None) -> float | None:
    """The level that as many of the links heard lie below as failed. None unless links end there.

    They do if several near it failed, or if several that the law expects below it were never heard.
    """
    heard = np.isfinite(outcomes.rssi_dbm)
    if not (heard & outcomes.passed).any():
        return None
    levels_dbm, failed_dbm = np.sort(outcomes.rssi_dbm[heard]), outcomes.rssi_dbm[heard & ~outcomes.passed]
    floor_dbm = levels_dbm[len(failed_dbm)]
    floor_dbm = levels_dbm[(failed_dbm <= floor_dbm + _INTERFERENCE_DB).sum()]
    near = abs(outcomes.rssi_dbm - floor_dbm) <= _NEAR_DB
    faded = (failed_dbm <= floor_dbm + _NEAR_DB).sum()
    lost = 0 if law is None else (~heard & ~outcomes.passed & (outcomes.expected_dbm(law) < floor_dbm)).sum()
    ends_there = near.sum() >= _LEAST_FAILURES and faded + lost / 2 >= _LEAST_FAILURES
    return round(float(floor_dbm), 1) if ends_there and -200 <= floor_dbm <= 0 else None  # or it is no dBm


def tuned(law: Fit, outcomes: Outcomes, floor_dbm: float) -> Fit:
    """The law with the level and sigma that best say which likely links pass, if its own clearly do not.

    Real shadowing has a longer tail of strong links than of weak ones, and channels differ.
    """
    margins_db = outcomes.expected_dbm(law) - floor_dbm
    likely = margins_db > -law.sigma_db / 2  # about one chance in three, or better
    if not law.sigma_db or not likely.any():
        return law
    margins_db, passed = margins_db[likely], outcomes.passed[likely]

    def cost(doubts: Floats) -> float:
        sigma_db = law.sigma_db * np.exp(_SIGMA_DOUBT * doubts[1])
        chance = (1 - _BLOCKED) * ndtr((margins_db + _LEVEL_DOUBT_DB * doubts[0]) / sigma_db)
        # The two directions of a link fade together, so each counts half.
        return float(doubts @ doubts - np.log(np.where(passed, chance + 1e-12, 1 - chance)).sum()) / 2

    best = minimize(cost, np.zeros(2), method="Nelder-Mead", options={"initial_simplex": np.eye(3)[:, 1:]})
    if cost(np.zeros(2)) - best.fun < _SIGNIFICANT:
        return law
    return replace(
        law,
        rssi_1m_dbm=law.rssi_1m_dbm + _LEVEL_DOUBT_DB * float(best.x[0]),
        sigma_db=law.sigma_db * float(np.exp(_SIGMA_DOUBT * best.x[1])),
    )
