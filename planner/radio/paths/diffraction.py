"""Delta-Bullington diffraction, after ITU-R P.526 section 4.5 in the form of P.1812 section 4.3."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.graph.arrays import Floats, floats
from planner.graph.jit import inline, inner, kernel
from planner.model import ALLOWANCE_M

EARTH_RADIUS_M = 8_494_667.0  # four thirds of the true one, for the bending of rays in standard air
FEWEST_STEPS = 32  # along a profile
_PERMITTIVITY, _CONDUCTIVITY_S_PER_M = 22.0, 0.003  # of land

Horizon = tuple[float, float, float]  # the steepest slope from each end, and the least clearance


class Wave(NamedTuple):
    wavelength_m: float
    earth_radius_m: float
    vertical: bool


def wave_at(frequency_mhz: float, earth_radius_m: float = EARTH_RADIUS_M, vertical: bool = True) -> Wave:
    return Wave(299.8 / frequency_mhz, float(earth_radius_m), vertical)


def diffraction_db(
    along_m: ArrayLike,
    ground_m: ArrayLike,
    heights_m: tuple[float, float],
    wave: Wave,
    clutter_m: ArrayLike = 0.0,
) -> float:
    """The loss over free space of one profile. `clutter_m` stands on the ground, as buildings do."""
    along, ground = floats(along_m), floats(ground_m)
    tops = floats(ground + np.asarray(clutter_m))[1:-1]
    return profile_db(along, ground, along[1:-1], tops, float(heights_m[0]), float(heights_m[1]), wave)


def flat_earth_reach_m(reach_m: float, exponent: float, heights_m: tuple[float, float], wave: Wave) -> float:
    """What flat earth leaves of the reach that a law of this exponent gives on a clear path."""
    from scipy.optimize import brentq

    def spare_db(length_m: float) -> float:
        along_m = np.linspace(0, length_m, FEWEST_STEPS + 1)
        ground_db = (
            diffraction_db(along_m, 0 * along_m, heights_m, wave) if length_m >= wave.wavelength_m else 0
        )
        return (
            10 * exponent * math.log10(reach_m / math.hypot(length_m, heights_m[0] - heights_m[1]))
            - ground_db
        )

    if spare_db(reach_m) >= 0:
        return reach_m
    if spare_db(3 * ALLOWANCE_M) <= 0:
        return ALLOWANCE_M
    return float(brentq(spare_db, 3 * ALLOWANCE_M, reach_m)) - 2 * ALLOWANCE_M


@kernel
def profile_db(
    along_m: Floats,
    ground_m: Floats,
    edges_m: Floats,
    tops_m: Floats,
    first_m: float,
    last_m: float,
    wave: Wave,
) -> float:
    """Besides the ground there are edges, such as roofs. The antennas are `first_m` and `last_m` above it."""
    length_m, start_m, end_m = along_m[-1], ground_m[0] + first_m, ground_m[-1] + last_m
    actual = open_horizon()
    for point in range(1, len(along_m) - 1):
        actual = raised(actual, along_m[point], ground_m[point], length_m, start_m, end_m, wave)
    for edge in range(len(edges_m)):
        actual = raised(actual, edges_m[edge], tops_m[edge], length_m, start_m, end_m, wave)
    first_m, last_m = _over_smooth_earth_m(along_m, ground_m, start_m, end_m)
    sphere_db = _sphere_db(length_m, first_m, last_m, wave)
    if sphere_db > 0:
        smooth = open_horizon()
        for point in range(1, len(along_m) - 1):
            smooth = raised(smooth, along_m[point], 0.0, length_m, first_m, last_m, wave)
        sphere_db = max(sphere_db - bullington_db(smooth, length_m, wave), 0.0)
    return bullington_db(actual, length_m, wave) + sphere_db


@inline
def open_horizon() -> Horizon:
    return -math.inf, -math.inf, math.inf


@inline
def raised(
    horizon: Horizon, at_m: float, top_m: float, length_m: float, start_m: float, end_m: float, wave: Wave
) -> Horizon:
    """With one more point. Slopes are taken from the line between the antennas."""
    left_m = length_m - at_m
    above_m = (
        top_m + at_m * left_m * (0.5 / wave.earth_radius_m) - start_m - at_m * ((end_m - start_m) / length_m)
    )
    scaled = above_m / (at_m * left_m)
    return max(horizon[0], scaled * left_m), max(horizon[1], scaled * at_m), min(horizon[2], scaled * above_m)


@inner
def bullington_db(horizon: Horizon, length_m: float, wave: Wave) -> float:
    """One knife edge stands where the two horizons meet. More points never lower it."""
    scale = 2 * length_m / wave.wavelength_m
    nu = math.sqrt(scale * horizon[0] * horizon[1]) if horizon[0] > 0 else -math.sqrt(scale * horizon[2])
    if nu <= -0.78:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02e-3 * length_m)


@inner
def _over_smooth_earth_m(
    along_m: Floats, ground_m: Floats, start_m: float, end_m: float
) -> tuple[float, float]:
    """The antennas' heights above a line fitted to the ground, and lowered for its highest obstruction."""
    length_m = along_m[-1]
    area = moment = highest_m = from_start = from_end = 0.0
    for point in range(1, len(along_m)):
        at_m, before_m = along_m[point], along_m[point - 1]
        here_m, there_m = ground_m[point], ground_m[point - 1]
        area += (at_m - before_m) * (here_m + there_m)
        moment += (at_m - before_m) * (here_m * (2 * at_m + before_m) + there_m * (at_m + 2 * before_m))
        above_m = here_m - start_m - at_m * ((end_m - start_m) / length_m)
        if above_m > 0:
            highest_m = max(highest_m, above_m)
            from_start, from_end = max(from_start, above_m / at_m), max(from_end, above_m / (length_m - at_m))
    first_m, last_m = (2 * area * length_m - moment) / length_m**2, (moment - area * length_m) / length_m**2
    if highest_m > 0:
        first_m -= highest_m * from_start / (from_start + from_end)
        last_m -= highest_m * from_end / (from_start + from_end)
    return start_m - min(first_m, ground_m[0]), end_m - min(last_m, ground_m[-1])


@inner
def _sphere_db(length_m: float, first_m: float, last_m: float, wave: Wave) -> float:
    radius_m, roots = wave.earth_radius_m, math.sqrt(first_m) + math.sqrt(last_m)
    if length_m >= math.sqrt(2 * radius_m) * roots:
        return _first_term_db(length_m, first_m, last_m, radius_m, wave)
    c = (first_m - last_m) / (first_m + last_m)
    m = length_m**2 / (4 * radius_m * (first_m + last_m))
    angle = math.pi / 3 + math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3)) / 3
    near_m = length_m / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(angle))  # to the reflection
    far_m = length_m - near_m
    clear_m = (first_m - near_m**2 / (2 * radius_m)) * far_m + (last_m - far_m**2 / (2 * radius_m)) * near_m
    share = clear_m / length_m / (0.552 * math.sqrt(near_m * far_m * wave.wavelength_m / length_m))
    if not share < 1:
        return 0.0
    return (1 - share) * max(
        _first_term_db(length_m, first_m, last_m, (length_m / roots) ** 2 / 2, wave), 0.0
    )


@inner
def _first_term_db(length_m: float, first_m: float, last_m: float, radius_m: float, wave: Wave) -> float:
    ghz, radius_km = 0.2998 / wave.wavelength_m, radius_m / 1000
    conduction = (18 * _CONDUCTIVITY_S_PER_M / ghz) ** 2
    k = 0.036 * (radius_km * ghz) ** (-1 / 3) * ((_PERMITTIVITY - 1) ** 2 + conduction) ** -0.25
    if wave.vertical:
        k *= math.sqrt(_PERMITTIVITY**2 + conduction)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (ghz / radius_km**2) ** (1 / 3) * length_m / 1000
    loss_db = 17.6 * x - 11 - 10 * math.log10(x) if x >= 1.6 else 20 * math.log10(x) + 5.6488 * x**1.425
    for height_m in (first_m, last_m):
        b = 0.9575 * beta**2 * (ghz**2 / radius_km) ** (1 / 3) * height_m
        if b > 2:
            gain_db = 17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8
        else:
            gain_db = 20 * math.log10(b + 0.1 * b**3)
        loss_db -= max(gain_db, 2 + 20 * math.log10(k))
    return float(loss_db)
