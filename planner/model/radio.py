"""The radio settings that a plan records."""

from dataclasses import dataclass

from planner.model import limits
from planner.model.surroundings import check_height_m

DEFAULT_TABLE_SIZE = 16
DEFAULT_CHANNEL = 26
DEFAULT_CONFIDENCE = 0.9
DEFAULT_FADE_MARGIN_DB = 2.0  # that a trim keeps
DEFAULT_TX_POWER_DBM = 0


@dataclass(frozen=True)
class RelayKind:
    """The device that added relays are made of. With `height_m`, links feel the ground under them."""

    range_m: float
    device: str | None = None
    table_size: int = DEFAULT_TABLE_SIZE
    tx_power_dbm: int = DEFAULT_TX_POWER_DBM
    height_m: float | None = None

    def __post_init__(self) -> None:
        limits.check_range_m("the relay range", self.range_m)
        limits.check_whole("the table size", self.table_size, 1, limits.MAX_TABLE_SIZE)
        limits.check_whole("the transmit power", self.tx_power_dbm, -128, 127)
        check_height_m("the relays' antenna height", self.height_m)


@dataclass(frozen=True)
class Environment:
    """A log-distance law: loss at d metres is `loss_1m_db + 10 × exponent × log10(d)`, ± `sigma_db`.

    `floor_dbm` is the level at which links were measured to stop passing, if they were.
    """

    name: str
    loss_1m_db: float
    exponent: float
    sigma_db: float
    floor_dbm: float | None = None

    def __post_init__(self) -> None:
        limits.check_between("the path loss at 1 m", self.loss_1m_db, -100, 200)
        limits.check_between("the path-loss exponent", self.exponent, 0.1, 20)
        limits.check_between("the shadowing sigma", self.sigma_db, 0, 100)
        if self.floor_dbm is not None:
            limits.check_between("the floor, in dBm,", self.floor_dbm, -200, 0)


@dataclass(frozen=True)
class NodeOffset:
    """Every link of the node is `offset_db` ± `doubt_db` stronger than the law says, both ways.

    What it sends is `gain_db` stronger again, as for all radios of its kind.
    """

    id: str
    offset_db: float
    doubt_db: float
    gain_db: float = 0.0

    def __post_init__(self) -> None:
        limits.check_between(f"the offset of {self.id!r}", self.offset_db, -1e4, 1e4)
        limits.check_between(f"the doubt in the offset of {self.id!r}", self.doubt_db, 0, 100)
        limits.check_between(f"the gain of {self.id!r}", self.gain_db, -1e4, 1e4)


@dataclass(frozen=True)
class Calibration:
    """What surveys taught about a site. Margins count from `floor_dbm`, which was assumed if not measured."""

    law: Environment
    floor_dbm: float
    floor_measured: bool
    relay_gain_db: float = 0.0
    nodes: tuple[NodeOffset, ...] = ()

    def __post_init__(self) -> None:
        limits.check_between("the floor, in dBm,", self.floor_dbm, -300, 300)
        limits.check_between("the gain of a relay", self.relay_gain_db, -1e4, 1e4)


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
