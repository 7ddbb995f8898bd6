"""The default effort. A step is one node visited by a flow, or a like amount of other work."""

STEPS_PER_RELAY = 2_500_000  # for the whole search
WINDOW_STEPS_PER_RELAY = 25_000  # for one window, so that each relay is in about a hundred
MOUNT_MOVES_PER_RELAY = 400  # the search over mounts counts moves, up to the two limits below
MOST_MOUNT_MOVES, MOST_MOUNT_STEPS = 40_000, 80_000_000

# So that large sites stay quick, relays past the first ones get a share of the steps, and at last none.
_FULL_EFFORT_RELAYS, _SHARE_BEYOND, _MOST_RELAYS = 150, 0.25, 5000


def search_steps(relays: int) -> int:
    relays = min(relays, _MOST_RELAYS)
    return round(STEPS_PER_RELAY * (relays - (1 - _SHARE_BEYOND) * max(0, relays - _FULL_EFFORT_RELAYS)))


def slack_windows(relays: int) -> int:
    """Two for each relay on a small site, and a tenth of one on a large site."""
    return min(8 + 2 * relays, 300 + relays // 10)
