"""Limits on input, well above real use, and the range checks that enforce them."""

import math

from planner.model.errors import InputError

MAX_NODES = 65_000  # each takes an 802.15.4 short address
MAX_K = 16
MAX_ODDS = 0.999  # beyond this the draws take too long, and no law is that well known
MAX_TABLE_SIZE = 255
MAX_LENGTH_M = 1e9  # beyond this a double cannot resolve the link allowance
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_NESTING = 64


def too_many_nodes() -> InputError:
    return InputError(f"there are more than {MAX_NODES:,} nodes, the most that a plan holds; split the site")


def check_whole(name: str, value: int, least: int, most: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def check_between(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")


def check_range_m(name: str, value_m: float) -> None:
    if not (math.isfinite(value_m) and 0 < value_m <= MAX_LENGTH_M):
        raise InputError(f"{name} must be above 0 and at most {MAX_LENGTH_M:g} metres, not {value_m!r}")


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")


def check_confidence(confidence: float) -> None:
    if not 0.5 <= confidence < 1:
        raise InputError(f"the confidence is a share, from 0.5 to below 1 (0.9 is 90%), not {confidence!r}")
