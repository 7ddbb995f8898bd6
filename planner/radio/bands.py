"""The IEEE 802.15.4 bands, with their channel numbers on channel page 0."""

import math
from dataclasses import dataclass

from planner.model.errors import InputError
from planner.model.radio import DEFAULT_CHANNEL

_LIGHT_M_PER_S = 299_792_458


@dataclass(frozen=True)
class Band:
    name: str
    frequency_mhz: float
    channels: range
    default_channel: int

    @property
    def free_space_loss_1m_db(self) -> float:
        """By the Friis formula."""
        return 20 * math.log10(4 * math.pi * self.frequency_mhz * 1e6 / _LIGHT_M_PER_S)

    def describe(self) -> str:
        first, last = self.channels[0], self.channels[-1]
        return (
            f"{self.name} (channel {first})" if first == last else f"{self.name} (channels {first} to {last})"
        )


# In order of preference, where the radios share several.
BANDS = (
    Band("2.4GHz", 2440, range(11, 27), DEFAULT_CHANNEL),
    Band("868MHz", 868.3, range(1), 0),
    Band("915MHz", 915, range(1, 11), 1),
)


def band_of(channel: int) -> Band:
    for band in BANDS:
        if channel in band.channels:
            return band
    raise InputError(f"there is no channel {channel}; the bands are {', '.join(b.describe() for b in BANDS)}")


def byte_time_ms(channel: int) -> float:
    """At 250 kbit/s, or below 1 GHz at the 50 kbit/s that 802.15.4g radios start with."""
    return 0.032 if channel >= BANDS[0].channels[0] else 0.16


def band_named(name: str) -> Band:
    for band in BANDS:
        if "".join(name.split()).casefold() in (band.name.casefold(), band.name[:-3]):
            return band
    raise InputError(f"there is no band {name!r}; choose from {', '.join(band.name for band in BANDS)}")
