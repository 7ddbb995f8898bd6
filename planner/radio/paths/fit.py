"""Fits what a plan's model of paths gets wrong: its offset, its exponent, and the loss of each material.

Each term starts from what the plan assumed, so a wall that few links cross keeps about the loss that it had.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from planner.graph.arrays import Floats, Mask, floats

# The standard deviations of the priors.
_OFFSET_DB, _EXPONENT, _MATERIAL_DB, _LOG_SIGMA = 30.0, 0.25, 6.0, 0.5
_USUAL_SIGMA_DB = 6.0
_BLOCKED = 0.01  # links lost whatever their loss


@dataclass(frozen=True)
class Corrections:
    """Each is added to the loss: `offset_db` at `centre_m`, and `materials_db` for each crossing."""

    offset_db: float
    exponent: float
    centre_m: float
    materials_db: Floats
    sigma_db: float

    def loss_db(self, lengths_m: Floats, crossings: Floats) -> Floats:
        slope_db = 10 * self.exponent * np.log10(lengths_m / self.centre_m)
        return floats(self.offset_db + slope_db + crossings @ self.materials_db)


def fit_corrections(
    excess_db: Floats, lengths_m: Floats, crossings: Floats, assumed_db: Floats, heard: Mask
) -> Corrections:
    """`excess_db` is each link's loss over the model's; for one that was not `heard`, the least it can be.

    `crossings` is [link, material], and `assumed_db` what the model charges for each material.
    """
    centre_m = float(np.exp(np.log(lengths_m[heard]).mean()))
    terms = np.column_stack([np.ones(len(heard)), 10 * np.log10(lengths_m / centre_m), crossings])
    priors = floats([_OFFSET_DB, _EXPONENT, *[_MATERIAL_DB] * len(assumed_db)])

    def cost(guess: Floats) -> tuple[float, Floats]:
        sigma_db = _USUAL_SIGMA_DB * math.exp(_LOG_SIGMA * guess[-1])
        misses = (excess_db - terms @ (guess[:-1] * priors)) / sigma_db
        lost = _BLOCKED + (1 - _BLOCKED) * ndtr(-misses)
        pulls = np.where(
            heard, misses, (1 - _BLOCKED) * np.exp(-(misses**2) / 2) / math.sqrt(2 * math.pi) / lost
        )
        costs = np.where(heard, misses**2 / 2 + math.log(sigma_db), -np.log(lost))
        slopes = np.append(-priors * (pulls @ terms) / sigma_db, _LOG_SIGMA * (heard.sum() - pulls @ misses))
        return float(costs.sum() + guess @ guess / 2), slopes + guess

    first = np.zeros(len(priors) + 1)
    first[0] = excess_db[heard].mean() / _OFFSET_DB
    bounds = [(None, None), (-4, 12), *((-each / _MATERIAL_DB, None) for each in assumed_db), (-5, 4)]
    best = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds).x
    found = best[:-1] * priors
    sigma_db = _USUAL_SIGMA_DB * math.exp(_LOG_SIGMA * best[-1])
    return Corrections(float(found[0]), float(found[1]), centre_m, found[2:], sigma_db)
