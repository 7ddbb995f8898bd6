"""The rule by which one direction of a link passes, fails or is not measured."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy.special import bdtr

from planner.inputs.links.measurements import Tally
from planner.model.errors import InputError

Status = Literal["pass", "fail", "not-measured"]

DEFAULT_MIN_PDR = 0.9
_LEAST_PACKETS = 20  # a link that delivers 70% then shows 90% less than one time in 25
_LOSSLESS_PACKETS = 100
_BAD_LUCK = 0.001
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Link:
    """One direction. `sent` and `received` are None where the file gives no counts."""

    src: str
    dst: str
    status: Status
    pdr: float | None
    rssi_dbm: float | None
    distance_m: float
    sent: int | None = None
    received: int | None = None


def check_min_pdr(min_pdr: float) -> None:
    if not 0 < min_pdr <= 1:
        raise InputError(f"--min-pdr is a share, above 0 and at most 1 (0.9 is 90%), not {min_pdr!r}")


def packets_needed(min_pdr: float) -> int:
    """The fewest with which a link can pass: 20, or as many as a link at the limit takes to lose one."""
    check_min_pdr(min_pdr)
    if min_pdr == 1:
        return _LOSSLESS_PACKETS
    return max(_LEAST_PACKETS, math.ceil((1 - _ROUNDING) / (1 - min_pdr)))


def status_of(tally: Tally, min_pdr: float) -> Status:
    """With too few packets a link can still fail, if a good link would hardly ever do so badly."""
    pdr = tally.pdr
    if pdr is None:
        return "not-measured"
    sent = round(tally.sent)
    if tally.uncounted or sent >= packets_needed(min_pdr):
        return "pass" if pdr >= min_pdr else "fail"
    hopeless = bdtr(round(tally.received), sent, min_pdr) < _BAD_LUCK - _ROUNDING
    return "fail" if hopeless else "not-measured"


def judge(src: str, dst: str, distance_m: float, tally: Tally, min_pdr: float) -> Link:
    counts = (round(tally.sent), round(tally.received)) if tally.sent and not tally.uncounted else ()
    return Link(src, dst, status_of(tally, min_pdr), tally.pdr, tally.rssi_dbm, distance_m, *counts)
