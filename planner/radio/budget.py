"""The link budget: how far a transmitter is heard, with a stated confidence."""

from statistics import NormalDist

from planner.model import limits
from planner.model.radio import DEFAULT_CONFIDENCE, Environment


def fade_margin_db(environment: Environment, confidence: float) -> float:
    """The shadowing loss that this share of links stays within."""
    limits.check_confidence(confidence)
    return NormalDist().inv_cdf(confidence) * environment.sigma_db


def budget_range_m(
    tx_power_dbm: float,
    sensitivity_dbm: float,
    environment: Environment,
    confidence: float = DEFAULT_CONFIDENCE,
) -> float:
    """The distance at which `confidence` of all links arrive at or above the sensitivity.

    It solves power − (loss at 1 m + 10 n log10(d)) − fade margin = sensitivity for d.
    """
    spare_db = (
        tx_power_dbm - sensitivity_dbm - environment.loss_1m_db - fade_margin_db(environment, confidence)
    )
    return min(10.0 ** min(spare_db / (10 * environment.exponent), 30), limits.MAX_LENGTH_M)
