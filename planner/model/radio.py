"""The radio settings that a plan records."""

from dataclasses import dataclass

from planner.model import limits

DEFAULT_TABLE_SIZE = 16
DEFAULT_CHANNEL = 26
DEFAULT_CONFIDENCE = 0.9
DEFAULT_TX_POWER_DBM = 0


@dataclass(frozen=True)
class RelayKind:
    """The device that added relays are made of."""

    range_m: float
    device: str | None = None
    table_size: int = DEFAULT_TABLE_SIZE
    tx_power_dbm: int = DEFAULT_TX_POWER_DBM

    def __post_init__(self) -> None:
        limits.check_range_m("the relay range", self.range_m)
        limits.check_whole("the table size", self.table_size, 1, limits.MAX_TABLE_SIZE)
        limits.check_whole("the transmit power", self.tx_power_dbm, -128, 127)


@dataclass(frozen=True)
class Environment:
    """A log-distance law: loss at d metres is `loss_1m_db + 10 × exponent × log10(d)`, ± `sigma_db`."""

    name: str
    loss_1m_db: float
    exponent: float
    sigma_db: float

    def __post_init__(self) -> None:
        limits.check_between("the path loss at 1 m", self.loss_1m_db, -100, 200)
        limits.check_between("the path-loss exponent", self.exponent, 0.1, 20)
        limits.check_between("the shadowing sigma", self.sigma_db, 0, 100)


@dataclass(frozen=True)
class Network:
    """What all motes share. With `filter_frames`, motes drop frames from nodes outside their tables."""

    id: int
    pan_id: int
    channel: int = DEFAULT_CHANNEL
    filter_frames: bool = False

    def __post_init__(self) -> None:
        limits.check_whole("the network id", self.id, 0, 2**32 - 1)
        limits.check_whole("the PAN id", self.pan_id, 0, 0xFFFE)  # 0xFFFF is broadcast
        limits.check_whole("the channel", self.channel, 0, 26)
