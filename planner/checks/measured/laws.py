"""The path-loss fits of one set of measurements: plain, and corrected for the links that were lost."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.checks.measured.status import DEFAULT_MIN_PDR, Link, judge
from planner.inputs.links.measurements import Measurements, Tally, total
from planner.model import Environment, InputError, RelayplanError
from planner.model.radio import DEFAULT_TX_POWER_DBM
from planner.radio.fit import LEAST_POINTS, Fit, Floats, censored, least_squares
from planner.radio.floors import Outcomes, measured_floor_dbm, tuned

NO_FIT = f"a fit needs at least {LEAST_POINTS} RSSI readings, and at different distances"
NO_FLOOR = (
    "too few links faded out to show where they stop passing, so plans will trust the datasheet's "
    "sensitivity, which may be 10 dB too hopeful; measure some longer links"
)
_FADING_DB = 3.0  # this near the weakest signal, only the luckier packets arrive and RSSI bottoms out


class Path(NamedTuple):
    """A link, or one distance of a log: its rows on each channel, and how many channels were silent."""

    distance_m: float
    tallies: Iterable[Tally]
    silent: int
    tx_power_dbm: float


@dataclass(frozen=True)
class Laws:
    """`per_row` and `per_link` are plain least squares, on each row and on each link's mean RSSI.

    `corrected` is for a sender at `tx_power_dbm`. It also counts the `lost` links, and those heard at or
    below `floor_dbm`, as fainter than that. `passing_dbm` is the measured floor, where links stop passing.
    In a log, a link is a distance.
    """

    per_row: Fit
    per_link: Fit | None
    corrected: Fit | None
    lost: int
    floor_dbm: float | None
    tx_power_dbm: float
    passing_dbm: float | None = None

    @property
    def bias(self) -> str:
        """How lost packets bend the plain fit, in a sentence or two."""
        cause = "Lost packets leave no RSSI, so a plain fit is too hopeful at long range"
        if self.floor_dbm is None or self.corrected is None:
            why = "Too few links were heard well" if self.lost else "The file records no lost links"
            return f"{cause}. {why}, so that cannot be corrected."
        far_m = self.per_row.longest_m
        gap_db = self.per_row.rssi_dbm(far_m) - self.corrected.rssi_dbm(far_m)
        return (
            f"{cause}. Counting what was never heard ({self.lost:,} of the links) as below "
            f"{self.floor_dbm:.0f} dBm makes the signal at {far_m:.4g} m {abs(gap_db):.1f} dB "
            f"{'weaker' if gap_db >= 0 else 'stronger'}."
        )

    def environment(self, name: str) -> Environment:
        """The corrected law, in the form that `plan` takes."""
        if self.corrected is None:
            raise RelayplanError(
                f"a law to plan by needs RSSI from at least {LEAST_POINTS} links or distances"
            )
        return self.corrected.environment(name, self.tx_power_dbm, self.passing_dbm)

    def judged_by(self, outcomes: Outcomes) -> "Laws":
        """With the floor that these links show, and the corrected law checked against them."""
        passing_dbm = measured_floor_dbm(outcomes, self.corrected)
        if passing_dbm is None or self.corrected is None:
            return self
        return replace(self, passing_dbm=passing_dbm, corrected=tuned(self.corrected, outcomes, passing_dbm))


def outcomes_of(links: Iterable[tuple[Link, float]]) -> Outcomes:
    """From links, each with how much more power its sender had than the law is for."""
    rows = [
        (link.distance_m, link.rssi_dbm, link.status == "pass", extra_db)
        for link, extra_db in links
        if link.status != "not-measured" and link.distance_m
    ]
    distances_m, rssi_dbm, passed, extra_db = np.array(rows, float).reshape(-1, 4).T
    return Outcomes(distances_m, rssi_dbm, passed > 0, extra_db)


def fit_log(
    measurements: Measurements, tx_power_dbm: float = DEFAULT_TX_POWER_DBM, min_pdr: float = DEFAULT_MIN_PDR
) -> Laws | None:
    """Fit the distances that the file itself gives; None if they fix no line."""
    if not measurements.by_distance_m:
        raise InputError("the file gives no distances, so it needs a plan: `relayplan validate PLAN LINKS`")
    paths = (
        Path(distance_m, [tally], tally.lost, tx_power_dbm)
        for distance_m, tally in measurements.by_distance_m.items()
    )
    laws = fit_paths(paths, tx_power_dbm)
    links = (judge("", "", *each, min_pdr) for each in measurements.by_distance_m.items())
    return laws and laws.judged_by(outcomes_of((link, 0) for link in links))


def fit_paths(paths: Iterable[Path], tx_power_dbm: float) -> Laws | None:
    links: list[tuple[float, float | None, int, float]] = []
    heard: list[tuple[float, float | None, float, float]] = []
    silent: list[tuple[float, int, float]] = []
    lost = 0
    for path in paths:
        if path.distance_m == 0:  # the law has no value there
            continue
        extra_db = path.tx_power_dbm - tx_power_dbm
        tallies = [tally for tally in path.tallies if tally.readings]
        if tallies:
            whole = total(tallies)
            links.append((path.distance_m, whole.rssi_dbm, whole.readings, whole.rssi_variance))
            heard += [(path.distance_m, each.rssi_dbm, each.rssi_variance, extra_db) for each in tallies]
        if path.silent:
            silent.append((path.distance_m, path.silent, extra_db))
            lost += not tallies
    distances_m, means_dbm, counts, variances = np.array(links, float).reshape(-1, 4).T
    if (per_row := least_squares(distances_m, means_dbm, counts, variances)) is None:
        return None
    corrected, floor_dbm = _corrected(np.array(heard, float), np.array(silent, float).reshape(-1, 3))
    return Laws(per_row, least_squares(distances_m, means_dbm), corrected, lost, floor_dbm, tx_power_dbm)


def _corrected(heard: Floats, silent: Floats) -> tuple[Fit | None, float | None]:
    """One point for each link and channel, so that sigma is the spread that a one-channel network meets."""
    distances_m, rssi_dbm, variances, extra_db = heard.T
    if len(silent):
        weakest_dbm = float(np.quantile(rssi_dbm, 0.01, method="lower"))
        for floor_dbm in (weakest_dbm + _FADING_DB, float(rssi_dbm.min()) - 0.5):  # the latter for few links
            clear = rssi_dbm > floor_dbm
            faint = np.column_stack([distances_m, np.ones(len(heard)), extra_db])[~clear]
            faint_m, counts, faint_extra_db = np.vstack([silent, faint]).T
            levels_dbm = (rssi_dbm - extra_db)[clear]
            below_dbm = floor_dbm - faint_extra_db
            if fit := censored(distances_m[clear], levels_dbm, variances[clear], faint_m, below_dbm, counts):
                return fit, floor_dbm
    return least_squares(distances_m, rssi_dbm - extra_db, 1, variances), None
