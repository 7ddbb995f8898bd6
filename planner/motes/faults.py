"""The ways in which a simulated mote can be told to misbehave."""

from collections.abc import Iterable

from planner.model import InputError

SHARES = ("lose", "repeat", "corrupt", "log")
SWITCHES = ("echo", "reset-on-open", "no-storage", "worn-flash")
COUNTS = ("power-cut", "brownout", "unplug")
CAPACITIES = {"routes": 0xFFFF, "hop-limit": 0xFF}  # the most that a greeting can report

_MAX_COUNT = 10**9


def parse_faults(texts: Iterable[str]) -> dict[str, float]:
    """Read settings such as `lose=0.1`, `echo` and `power-cut=3`, alone or parted by commas."""
    settings = (setting.strip().partition("=") for text in texts for setting in text.split(","))
    return {name: _value(name, value) for name, _, value in settings}


def _value(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = -1
    if name in SWITCHES:
        if text:
            raise InputError(f"the fault {name} takes no value")
        return 1
    if name in SHARES:
        if not 0 <= value <= 1:
            raise InputError(f"the fault {name} takes a share of lines from 0 to 1, as in {name}=0.1")
    elif name in COUNTS:
        if not (1 <= value <= _MAX_COUNT and value.is_integer()):
            raise InputError(f"the fault {name} takes the step at which it strikes, as in {name}=3")
    elif name in CAPACITIES:
        if not (1 <= value <= CAPACITIES[name] and value.is_integer()):
            raise InputError(f"the fault {name} takes a number from 1 to {CAPACITIES[name]}, as in {name}=15")
    else:
        known = ", ".join((*SHARES, *SWITCHES, *COUNTS, *CAPACITIES))
        raise InputError(f"there is no fault {name!r}; choose from {known}")
    return value
