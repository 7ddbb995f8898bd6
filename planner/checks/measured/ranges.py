"""The range that measurements support: the distance at which nine links in ten still pass.

Under log-normal shadowing, the chance of passing falls along a normal curve in the logarithm of the
distance. Its place and width are estimated on a grid, by Bayes' rule, from the links that passed and
failed; the RSSI fit supplies the first guess. Lengths are counted in decades of the sender's planned
range, so that radios of different reach inform each other.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import median

import numpy as np
from scipy.special import ndtr, ndtri

from planner.checks.measured.laws import Laws
from planner.checks.measured.status import Link
from planner.model import ALLOWANCE_M, Plan, PlanNode, RelayKind
from planner.model.radio import DEFAULT_CONFIDENCE
from planner.radio.fit import Floats

_STEP = 0.01
_GRID = np.arange(-200, 201) * _STEP  # from a hundredth of the planned range to a hundred times it
_WIDTHS = np.geomspace(0.01, 0.4, 9)  # sigma / (10 × exponent)
_USUAL_WIDTH = 0.15
_DOUBT = 0.35  # the standard deviation of the first guess, in decades
_BLOCKED = 0.02  # links that fail, or pass, whatever their length
_LEAST_FAILURES = 3
_NARROW = math.log10(1.6)
_AS_PLANNED = 0.05  # this little short of the planned range, with no failures to show, is that range
_STANDARD_SENSITIVITY_DBM = -85.0  # what IEEE 802.15.4 asks of every 2.4 GHz receiver


@dataclass(frozen=True)
class SupportedRange:
    """Both ranges are before the margin. `supported_range_m` is None where the survey cannot tell.

    It is below `range_m` only where that is `well_supported`. `longest_pass_m` is the longest link from
    the node that passed.
    """

    range_m: float
    supported_range_m: float | None = None
    well_supported: bool = False
    longest_pass_m: float | None = None


@dataclass(frozen=True)
class _Estimate:
    """Quantiles of the range, in decades of the planned one, and the failures that lie within that."""

    least: float  # 0.5%
    low: float  # 5%
    middle: float
    high: float  # 95%
    most: float  # 99.5%
    failures: int

    @property
    def shrinks(self) -> bool:
        return self.failures >= _LEAST_FAILURES and self.high < 0

    @property
    def narrow(self) -> bool:
        return self.high - self.low <= _NARROW

    @property
    def firm(self) -> bool:
        return self.shrinks or (self.narrow and self.high >= -_AS_PLANNED)

    def overrules(self, wider: "_Estimate") -> bool:
        """Whether these links cannot belong with the wider set."""
        standing = wider.middle if wider.shrinks else max(wider.middle, 0)
        return self.least > standing or (self.shrinks and self.most < standing)

    def range(self, range_m: float, extrapolate: bool, longest_m: float | None = None) -> SupportedRange:
        if self.firm:
            decades = self.middle if self.shrinks else max(self.middle, 0)
        elif (decades := self.middle if extrapolate else self.low) < 0:
            return SupportedRange(range_m, None, False, longest_m)
        supported_m = float(f"{range_m * 10**decades:.4g}") if decades else range_m
        return SupportedRange(range_m, supported_m, self.firm, longest_m)


def supported_ranges(
    plan: Plan, links: Sequence[Link], laws: Laws | None, suspects: Collection[str]
) -> tuple[dict[str, SupportedRange], SupportedRange]:
    """For each node, and for a new relay, from the conclusive `links`. `suspects` may simply be dead.

    A node has the range of its kind of radio, and a kind that of the network, unless its own links differ.
    """
    if not links:
        unknown = {node.id: SupportedRange(node.range_m) for node in plan.nodes}
        return unknown, SupportedRange(plan.relay.range_m)
    guess = _guess(plan, links, laws)
    centre, width = guess or (0.0, _USUAL_WIDTH)
    odd = _odd_nodes(plan, links, suspects)
    usual = [link for link in links if link.src not in odd and link.dst not in odd]
    network = _estimate(plan, usual, centre, width, weight=0.5)  # the two directions of a link fade together

    of_kind: defaultdict[tuple[float, int], list[Link]] = defaultdict(list)
    for link in usual:
        of_kind[_kind(plan.node(link.src))].append(link)
    kinds = defaultdict(lambda: network, {} if len(of_kind) > 1 else dict.fromkeys(of_kind, network))
    for kind in of_kind.keys() - kinds.keys():
        own = _estimate(plan, of_kind[kind], centre, width, weight=0.5)
        kinds[kind] = own if own.overrules(network) or (own.firm and own.narrow) else network

    sent_by: defaultdict[str, list[Link]] = defaultdict(list)
    for link in links:
        if link.dst not in odd or link.status == "pass":
            sent_by[link.src].append(link)
    ranges = {}
    for node in plan.nodes:
        wider, sent = kinds[_kind(node)], sent_by[node.id]
        own = _estimate(plan, sent, wider.middle, width) if sent else wider
        longest_m = max((link.distance_m for link in sent if link.status == "pass"), default=None)
        ranges[node.id] = (own if own.overrules(wider) else wider).range(node.range_m, bool(guess), longest_m)
    return ranges, kinds[_kind(plan.relay)].range(plan.relay.range_m, bool(guess))


def _passing_level_dbm(links: Iterable[Link]) -> float | None:
    """The RSSI above which links pass: as many of those heard lie below it as failed."""
    heard = [(link.rssi_dbm, link.status) for link in links if link.rssi_dbm is not None]
    levels_dbm = sorted(level_dbm for level_dbm, _ in heard)
    failures = sum(status == "fail" for _, status in heard)
    if failures == len(heard):
        return None
    if failures < _LEAST_FAILURES:
        return min(levels_dbm[failures], _STANDARD_SENSITIVITY_DBM)
    return levels_dbm[failures]


def _kind(radio: PlanNode | RelayKind) -> tuple[float, int]:
    return radio.range_m, radio.tx_power_dbm


def _guess(plan: Plan, links: Sequence[Link], laws: Laws | None) -> tuple[float, float] | None:
    """The place and width of the curve by the link budget, where the fit is a plausible law."""
    level_dbm = _passing_level_dbm(links)
    if laws is None or (law := laws.corrected) is None or level_dbm is None:
        return None
    if law.exponent < 1 or law.longest_m < 1.5 * law.shortest_m:
        return None
    spare_db = law.rssi_1m_dbm + plan.gains_db - level_dbm - float(ndtri(DEFAULT_CONFIDENCE)) * law.sigma_db
    centre = median(
        (spare_db + node.tx_power_dbm - laws.tx_power_dbm) / (10 * law.exponent) - math.log10(node.range_m)
        for node in plan.nodes
    )
    return min(max(centre, -1.5), 1.5), min(max(law.sigma_db / (10 * law.exponent), 0.03), 0.4)


def _odd_nodes(plan: Plan, links: Sequence[Link], suspects: Collection[str]) -> set[str]:
    """The few nodes whose failures are their own: the silent, and one that has most of those in range."""
    failed = _failed_in_range(plan, links)
    blamed = Counter(node for pair in failed for node in pair)
    odd = {
        *suspects,
        *(n for n, count in blamed.items() if count >= _LEAST_FAILURES and 2 * count > len(failed)),
    }
    touched = sum(link.src in odd or link.dst in odd for link in links)
    return odd if 2 * touched <= len(links) else set()


def _failed_in_range(plan: Plan, links: Iterable[Link]) -> set[frozenset[str]]:
    return {
        frozenset((link.src, link.dst))
        for link in links
        if link.status == "fail" and link.distance_m <= plan.node(link.src).range_m + ALLOWANCE_M
    }


@cache
def _log_chances() -> Floats:
    """By outcome (fail, pass), width, and how many steps the range lies beyond the link's length."""
    beyond = np.arange(-len(_GRID) + 1, len(_GRID)) * _STEP
    curve = ndtr(beyond / _WIDTHS[:, None] + ndtri(DEFAULT_CONFIDENCE))
    passing = _BLOCKED / 4 + (1 - _BLOCKED * 5 / 4) * curve
    return np.asarray(np.log([1 - passing, passing]), float)


def _estimate(plan: Plan, links: Sequence[Link], centre: float, width: float, weight: float = 1) -> _Estimate:
    shares = np.array([link.distance_m / plan.node(link.src).range_m for link in links])
    steps = np.rint(np.log10(shares.clip(10 ** _GRID[0], 10 ** _GRID[-1])) / _STEP).astype(int)
    outcomes = Counter(zip((link.status == "pass" for link in links), steps.tolist(), strict=True))
    belief = -0.5 * ((_GRID - centre) / _DOUBT) ** 2 - np.log(_WIDTHS / width)[:, None] ** 2
    for (passed, step), count in outcomes.items():
        start = len(_GRID) // 2 - step
        belief += weight * count * _log_chances()[int(passed), :, start : start + len(_GRID)]
    chances = np.exp(belief - belief.max()).sum(axis=0).cumsum()
    places = np.searchsorted(chances, chances[-1] * np.array([0.005, 0.05, 0.5, 0.95, 0.995]))
    least, low, middle, high, most = _GRID[places].tolist()
    return _Estimate(least, low, middle, high, most, len(_failed_in_range(plan, links)))
