"""The default effort. A step is one node visited by a flow, or a like amount of other work."""

import numpy as np

STEPS_PER_RELAY = 2_500_000  # the most for the whole search
WINDOW_STEPS_PER_RELAY = 20_000  # for one window
_STEPS_PER_NODE = 30  # of the site, in place of that: up to twice as many
MOUNT_MOVES_PER_RELAY = 400  # the search over mounts counts moves, up to the two limits below
MOST_MOUNT_MOVES, MOST_MOUNT_STEPS = 40_000, 80_000_000

# So that large sites stay quick, relays past the first ones get a share of the steps, and at last none.
_FULL_EFFORT_RELAYS, _SHARE_BEYOND, _MOST_RELAYS = 150, 0.25, 5000

_IDLE_SHARE = 0.08  # of the most steps: what a search spends without any gain
_LONG_IDLE_SHARE = 0.6  # for k = 1, where junctions are hard to find; and where the most steps are few
_LONG_IDLE_RELAYS = (200, 350)  # between these counts the first share rises to the second
_FEW_RELAYS = 8  # but at least all the steps of a site of so few relays
_WIDE_GAP = 0.1  # of the relays: where the bound leaves less room than this, that patience shrinks
_LEAST_ROOM = 0.6  # though only to this share
_STRETCH = 1.3  # and a gain after so many steps earns this many times as many


def search_steps(relays: int) -> int:
    relays = min(relays, _MOST_RELAYS)
    return round(STEPS_PER_RELAY * (relays - (1 - _SHARE_BEYOND) * max(0, relays - _FULL_EFFORT_RELAYS)))


def window_steps(relays: int, site_nodes: int) -> int:
    """Many short windows find more than a few long ones, but on a large site each takes long to cut."""
    return relays * max(WINDOW_STEPS_PER_RELAY, min(_STEPS_PER_NODE * site_nodes, 2 * WINDOW_STEPS_PER_RELAY))


class Budget:
    """A search goes on for a while after each gain, and the longer the more it has spent to get there."""

    def __init__(self, relays: int, fewest: int, k: int, share: float) -> None:
        shares = (_LONG_IDLE_SHARE if k == 1 else _IDLE_SHARE, _LONG_IDLE_SHARE)
        self._fewest, self._idle = fewest, float(np.interp(relays, _LONG_IDLE_RELAYS, shares))
        self.spent, self._share, self._most = 0, share, share * search_steps(relays)
        self.gained(relays)

    def gained(self, relays: int) -> None:
        room = min(1, max(_LEAST_ROOM, (relays - self._fewest) / (_WIDE_GAP * max(relays, 1))))
        patience = max(self._idle * search_steps(relays), search_steps(min(relays, _FEW_RELAYS)))
        self._end = min(self._most, _STRETCH * self.spent + self._share * room * patience)

    @property
    def used(self) -> float:
        """From 0 to 1; a gain sets it back."""
        return self.spent / self._end if self._end else 1.0


def slack_windows(relays: int) -> int:
    """Two for each relay on a small site, and a tenth of one on a large site."""
    return min(8 + 2 * relays, 32 + relays // 10)
