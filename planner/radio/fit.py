"""Fits the log-distance law, RSSI(d) = A − 10 n log10(d / 1 m) ± sigma, to measured signal strengths."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize
from scipy.special import ndtr

from planner.model import Environment, RelayplanError

Floats = NDArray[np.float64]

LEAST_POINTS = 3  # two fix the line and leave nothing to measure sigma by
LEAST_SPAN = 1.05  # longest over shortest distance; below it the slope is noise
_BLOCKED = 0.01  # links lost whatever their length, so that one dead link does not bend the law
_LEAST_SIGMA_DB = 0.05


@dataclass(frozen=True)
class Fit:
    """A law, fitted to `points` values that were heard from `shortest_m` to `longest_m`."""

    exponent: float
    rssi_1m_dbm: float
    sigma_db: float
    points: int
    shortest_m: float
    longest_m: float

    def rssi_dbm(self, distance_m: float) -> float:
        return self.rssi_1m_dbm - 10 * self.exponent * math.log10(distance_m)

    def environment(self, name: str, tx_power_dbm: float, floor_dbm: float | None = None) -> Environment:
        """The law as path loss, given the power at which it was measured."""
        loss_1m_db = round(tx_power_dbm - self.rssi_1m_dbm, 2)
        try:
            return Environment(name, loss_1m_db, round(self.exponent, 3), round(self.sigma_db, 2), floor_dbm)
        except RelayplanError as error:
            raise RelayplanError(
                f"the fit is no usable law ({error}); check the distances, and measure a wider spread of them"
            ) from error


def least_squares(
    distances_m: ArrayLike, rssi_dbm: ArrayLike, counts: ArrayLike = 1, variances: ArrayLike = 0
) -> Fit | None:
    """Ordinary least squares, with sigma on N − 2 degrees of freedom. None if the data fix no line.

    An entry may stand for `counts` values with that mean and those `variances`; the result is the same as
    for the values themselves.
    """
    lengths, means, weights, spreads = _columns(distances_m, rssi_dbm, counts, variances)
    total = float(weights.sum())
    if total < LEAST_POINTS or lengths.max() < LEAST_SPAN * lengths.min():
        return None
    x = -10 * np.log10(lengths)
    slope, intercept = np.polyfit(x, means, 1, w=np.sqrt(weights))
    squares = weights @ ((means - intercept - slope * x) ** 2 + spreads)
    sigma_db = math.sqrt(squares / (total - 2))
    span_m = float(lengths.min()), float(lengths.max())
    return Fit(float(slope), float(intercept), sigma_db, round(total), *span_m)


def censored(
    distances_m: ArrayLike,
    rssi_dbm: ArrayLike,
    variances: ArrayLike,
    faint_distances_m: ArrayLike,
    faint_below_dbm: ArrayLike,
    faint_counts: ArrayLike = 1,
) -> Fit | None:
    """Maximum likelihood (Tobit regression), where the faint links are known only to lie below a level."""
    start = least_squares(distances_m, rssi_dbm, 1, variances)
    faint_m, below_dbm, counts = _columns(faint_distances_m, faint_below_dbm, faint_counts)
    if start is None or len(faint_m) == 0:
        return start
    lengths, means = _columns(distances_m, rssi_dbm)
    centre = float(np.log10(lengths).mean())  # centred, the slope and the level are nearly independent
    x = -10 * (np.log10(lengths) - centre)
    faint_x, below_dbm, counts = _merged(-10 * (np.log10(faint_m) - centre), below_dbm, counts)
    heard, level_dbm = len(x), float(means.mean())
    least, leverage = start.sigma_db**2 * (heard - 2), float(x @ x)

    def cost(law: Floats) -> float:
        slope, level, sigma = law[0], law[1], math.hypot(law[2], _LEAST_SIGMA_DB)
        squares = least + heard * (level - level_dbm) ** 2 + leverage * (slope - start.exponent) ** 2
        faint = _BLOCKED + (1 - _BLOCKED) * ndtr((below_dbm - level - slope * faint_x) / sigma)
        return float((heard - 2) * math.log(sigma) + squares / (2 * sigma**2) - counts @ np.log(faint))

    # The second start leans towards the faint links, in case the first lies where they all look blocked.
    guesses = [(start.exponent, level_dbm, start.sigma_db), (start.exponent + 2, level_dbm - 5, 10.0)]
    searches = [minimize(cost, each, method="Nelder-Mead", options={"maxiter": 2000}) for each in guesses]
    slope, level, sigma = map(float, min(searches, key=lambda search: search.fun).x)
    sigma_db = math.hypot(sigma, _LEAST_SIGMA_DB)
    return Fit(slope, level + 10 * slope * centre, sigma_db, heard, start.shortest_m, start.longest_m)


def _columns(*values: ArrayLike) -> list[Floats]:
    return list(np.broadcast_arrays(*(np.asarray(each, float) for each in values)))


def _merged(x: Floats, below_dbm: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Links within 0.2% of one length become one entry, so that the search takes no longer for many."""
    keys, places = np.unique(x.round(2) + 1j * below_dbm, return_inverse=True)
    return keys.real, keys.imag, np.bincount(places, counts).astype(float)
