"""`validate`: judge a plan by what was measured, and by what its motes held at the time."""

from collections.abc import Iterable
from typing import Literal

from planner.checks import measured
from planner.checks.measured.status import DEFAULT_MIN_PDR
from planner.config.holding import Expected
from planner.inputs.links.measurements import Measurements
from planner.model import Plan


def validate(
    plan: Plan,
    measurements: Measurements,
    min_pdr: float = DEFAULT_MIN_PDR,
    *,
    channels: Iterable[int] | Literal["all"] = (),
    tx_power_dbm: int | None = None,
) -> measured.Validation:
    """Judge each link on `channels`: by default the plan's own, or all if the file lacks that one.

    If the file records what the motes held, a link counts only if both of them listed it. `tx_power_dbm`
    is the power at which the measurements were made, if not the plan's.
    """
    crcs = {node_id: mote.config_crc for node_id, mote in measurements.held.items()}
    stale = Expected(plan).stale(crcs) if crcs else []
    return measured.validate(
        plan, measurements, min_pdr, channels=channels, tx_power_dbm=tx_power_dbm, stale=stale
    )
