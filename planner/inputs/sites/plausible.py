"""Whether numbers that come without a unit make sense as the metres that they would be taken for."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from planner.model.errors import InputError
from planner.model.site import Site

DEGREES_OR_METRES = "give --crs EPSG:4326 if x is longitude and y latitude, or --crs local if they are metres"
_FEW_METRES = 10.0
_TINY_SHARE = 0.1  # of the range


def _spread(points: Sequence[Sequence[float]]) -> tuple[float, float, int]:
    """How far off the origin and how wide points are that could be degrees, and their usual decimals.

    The stray points of receivers without a fix have no say.
    """
    fixed = [point for point in points if any(point)]
    if not fixed:
        return 0, 0, 0
    a, b = (median(axis) for axis in zip(*fixed, strict=True))
    if max(abs(a), abs(b)) > 360 or min(abs(a), abs(b)) > 90:
        return 0, 0, 0
    offsets = sorted(max(abs(p - a), abs(q - b)) for p, q in fixed)
    decimals = sorted(
        next((n for n in range(6) if round(p, n) == p and round(q, n) == q), 6) for p, q in fixed
    )
    return max(abs(a), abs(b)), 2 * offsets[(4 * len(offsets)) // 5], decimals[2 * len(decimals) // 3]


def look_like_degrees(points: Sequence[Sequence[float]]) -> bool:
    """As metres they would be a speck, measured to fractions of a metre, well away from its own origin."""
    off, width, decimals = _spread(points)
    if width == 0:
        return off > 2 and decimals > 3
    return width < _FEW_METRES and off > max(2, 3 * width) and (decimals > 0 or width < 1)


def may_be_degrees(points: Sequence[Sequence[float]]) -> bool:
    """The weaker suspicion, which only the radios' range can bear out."""
    off, width, decimals = _spread(points)
    return width > 0 and decimals > 2 and off > width


def check_against_range(site: Site, range_m: float) -> None:
    extent_m = max(
        max(axis) - min(axis) for axis in zip(*(node.position[:2] for node in site.nodes), strict=True)
    )
    if site.may_be_degrees and extent_m < _TINY_SHARE * range_m:
        raise InputError(
            f"x and y may be degrees, since in metres the site is {extent_m:.1f} m wide and its radios "
            f"reach {range_m:,.0f} m; {DEGREES_OR_METRES}"
        )


def counts_rows(values: Sequence[float]) -> bool:
    return len(values) > 2 and values[0] == int(values[0]) and all(b - a == 1 for a, b in pairwise(values))
