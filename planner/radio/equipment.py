"""Gives every node, and the relays to come, a range, a transmit power and a table size."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from planner.inputs.sites.plausible import check_against_range
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import StrPath
from planner.model.radio import (
    DEFAULT_CONFIDENCE,
    DEFAULT_TABLE_SIZE,
    DEFAULT_TX_POWER_DBM,
    Environment,
    RelayKind,
)
from planner.model.site import Ground, Node, Site
from planner.model.surroundings import check_height_m
from planner.model.text import caution
from planner.radio import antennas
from planner.radio.bands import BANDS, Band, band_of
from planner.radio.budget import budget_range_m, fade_margin_db
from planner.radio.devices import Device, find_device, is_profile_path, load_device, unknown_device
from planner.radio.environments import DEFAULT_ENVIRONMENT, NAMED_LAWS, beyond_its_limits, load_environment

_T = TypeVar("_T")
_LEAST_RANGE_M = 1.0  # a log-distance law says nothing below its reference distance


@dataclass(frozen=True)
class Equipment:
    """`environment` is the law that was given or used. `notes` say where the ranges came from."""

    site: Site
    relay: RelayKind
    channel: int
    environment: Environment | None
    notes: tuple[str, ...]
    sensor: RelayKind | None  # what the rows that name no radio got


@dataclass(frozen=True)
class Radios:
    """What the user says of the radios. The fields are named as `planner.plan` names its arguments."""

    range_m: float | None = None
    relay_range_m: float | None = None
    device: StrPath | Device | None = None
    relay_device: StrPath | Device | None = None
    table_size: int | None = None
    environment: StrPath | Environment | None = None
    confidence: float = DEFAULT_CONFIDENCE
    channel: int | None = None
    tx_power_dbm: int | None = None
    height_m: float | None = None
    relay_height_m: float | None = None
    gain_dbi: float | None = None

    def __post_init__(self) -> None:
        check_height_m("--height", self.height_m)
        check_height_m("--relay-height", self.relay_height_m)
        limits.check_between("--gain, in dBi,", self.gain_dbi or 0, -30, 30)
        if self.range_m is not None:
            limits.check_range_m("--range", self.range_m)
        if self.relay_range_m is not None:
            limits.check_range_m("--relay-range", self.relay_range_m)
        if self.table_size is not None:
            limits.check_whole("--table-size", self.table_size, 1, limits.MAX_TABLE_SIZE)
        if self.tx_power_dbm is not None:
            limits.check_whole("--tx-power", self.tx_power_dbm, -128, 127)
        limits.check_confidence(self.confidence)


def equip(site: Site, radios: Radios, ground: Ground | None = None) -> Equipment:
    """Each figure comes from the node's own row, else from `radios`, else from its device.

    Rows with role `relay` take `relay_range_m` and `relay_device` in place of `range_m` and `device`.
    Given neither, relays are like the longest-reaching node.
    """
    range_m, relay_range_m = radios.range_m, radios.relay_range_m
    environment, channel = radios.environment, radios.channel
    default = None if radios.device is None else load_device(radios.device)
    for_relays = None if radios.relay_device is None else load_device(radios.relay_device)
    own = [each for each in (default, for_relays) if each]
    notes: list[str] = []
    named = _named_devices(site.nodes, own, notes)
    devices = {
        node.id: named[node.device] if node.device else for_relays if node.role == "relay" else default
        for node in site.nodes
    }
    only_relays = all(node.role == "relay" for node in site.nodes)
    in_use = (*devices.values(), for_relays or (default if only_relays else None))
    present = list(dict.fromkeys(each for each in in_use if each))
    band = _shared_band(present, channel)
    ground, heights_given = ground or Ground(), bool(radios.height_m or radios.relay_height_m)
    usual = antennas.usual_environment(ground, heights_given)
    law = load_environment(usual if environment is None else environment, band)
    if law.floor_dbm is not None:  # it may have been measured with a better receiver
        law = replace(
            law, floor_dbm=max([law.floor_dbm, *(d.radio_in(band).sensitivity_dbm for d in present)])
        )
    fitter = _Fitter(
        band, law, radios.confidence, present, radios.table_size, radios.tx_power_dbm, radios.gain_dbi or 0.0
    )

    fitted = {
        node.id: fitter.fit(node, devices[node.id], relay_range_m if node.role == "relay" else range_m)
        for node in site.nodes
        if node.role != "relay" or devices[node.id]
    }
    if for_relays:
        relay = fitter.relay(for_relays, relay_range_m)
    else:
        reaching = [fitted.get(node.id, node) for node in site.nodes if node.id in fitted or node.range_m]
        if longest := max(reaching, key=lambda node: node.range_m or 0, default=None):
            relay = fitter.relay(devices[longest.id], relay_range_m or longest.range_m, longest)
        else:  # the site holds only relays
            relay = fitter.relay(default, relay_range_m or range_m)
        if relay_range_m is None:
            notes.append(
                f"relays are like the site's longest-reaching node ({relay.range_m:g} m); "
                "--relay-range or --relay-device changes that"
            )
    check_against_range(site, relay.range_m)
    nodes = tuple(fitted.get(node.id) or _mounted(node, relay) for node in site.nodes)
    if antennas.ground_counts(ground, law, heights_given):
        nodes, relay = antennas.with_heights(nodes, relay, radios.height_m, radios.relay_height_m)
    notes += antennas.notes_on(nodes, relay, ground, law)
    return Equipment(
        replace(site, nodes=nodes),
        relay,
        band.default_channel if channel is None else channel,
        law if environment is not None or fitter.budgets or usual != DEFAULT_ENVIRONMENT else None,
        (*fitter.notes(environment is not None), *notes),
        fitter.relay(default, range_m) if any(map(_names_no_radio, site.nodes)) else None,
    )


def _names_no_radio(node: Node) -> bool:
    return node.role != "relay" and not (node.range_m or node.device)


def _first(*values: _T | None, default: _T) -> _T:
    return next((value for value in values if value is not None), default)


def _name(device: Device | None) -> str:
    return device.name if device else "a radio"


def _named_devices(
    nodes: Sequence[Node], own: Sequence[Device], notes: list[str]
) -> dict[str, Device | None]:
    """The profile for each name in the `device` column. None where there is no such profile."""
    counts = Counter(node.device for node in nodes if node.device)
    found = {name: load_device(name) if is_profile_path(name) else find_device(name, own) for name in counts}
    if labels := [name for name, device in found.items() if device is None]:
        rows = sum(counts[name] for name in labels)
        notes.append(caution(f"the radios of {rows} of the nodes are unchecked: {unknown_device(labels[0])}"))
    return found


def _shared_band(devices: Sequence[Device], channel: int | None) -> Band:
    shared = [band for band in BANDS if all(band in device.bands for device in devices)]
    if not shared:
        listing = "; ".join(f"{d.name} has {', '.join(band.name for band in d.bands)}" for d in devices)
        raise InputError(f"the radios share no band, so they cannot hear each other: {listing}")
    if channel is None:
        return shared[0]
    limits.check_whole("--channel", channel, 0, 255)
    band = band_of(channel)
    for device in devices:
        if band not in device.bands:
            raise InputError(
                f"{device.name} has no channel {channel} ({band.name}); "
                f"choose from {', '.join(each.describe() for each in shared)}"
            )
    return band


def _mounted(node: Node, relay: RelayKind) -> Node:
    """A relay row with no profile of its own is like the added relays, but for the figures that it gives."""
    return replace(
        node,
        range_m=node.range_m or relay.range_m,
        device=node.device or relay.device,
        table_size=node.table_size or relay.table_size,
        tx_power_dbm=_first(node.tx_power_dbm, default=relay.tx_power_dbm),
    )


@dataclass
class _Fitter:
    """Fills in one node at a time, and remembers which link budgets that took."""

    band: Band
    law: Environment
    confidence: float
    devices: Sequence[Device]
    table_size: int | None
    tx_power_dbm: int | None
    gain_dbi: float
    budgets: dict[tuple[Device | None, int], float] = field(default_factory=dict)

    def fit(self, node: Node, device: Device | None, range_m: float | None) -> Node:
        power_dbm = self._power_dbm(device, node.tx_power_dbm)
        range_m = node.range_m or range_m
        if range_m is None and device is None and self.law.floor_dbm is None:
            cause = f", and {unknown_device(node.device)}. Or" if node.device else ";"
            other = "a range column" if node.device else "--device, or a range column"
            raise InputError(f"node {node.id!r} has no range{cause} give --range in metres, or {other}")
        return replace(
            node,
            range_m=range_m or self._range_m(device, power_dbm),
            device=device.name if device else node.device,
            table_size=node.table_size or self._table_size(device),
            tx_power_dbm=power_dbm,
        )

    def relay(self, device: Device | None, range_m: float | None, like: Node | None = None) -> RelayKind:
        power_dbm = self._power_dbm(device, like.tx_power_dbm if like else None)
        return RelayKind(
            range_m or self._range_m(device, power_dbm),
            device.name if device else None,
            (like and like.table_size) or self._table_size(device),
            power_dbm,
        )

    def notes(self, law_was_given: bool) -> list[str]:
        if not self.budgets:
            unused = caution(
                "--environment sets only the odds: it gives ranges to nodes with a device and no range"
            )
            no_gain = caution("--gain changes nothing: it serves nodes with a device and no range")
            return [line for line, given in ((unused, law_was_given), (no_gain, self.gain_dbi)) if given]
        law, used = self.law, [(device, "tx_") for device, _ in self.budgets if device]
        ranges = "; ".join(f"{_name(d)} at {dbm} dBm reaches {m:g} m" for (d, dbm), m in self.budgets.items())
        floor = "measured floor"
        if law.floor_dbm is None:
            floor, used = f"receiver {self._deafest.name}", [(self._deafest, "sensitivity"), *used]
        notes = [
            f"link budget at {self.band.name}: {ranges} ({floor} at {self._floor_dbm:g} dBm; {law.name}: "
            f"{law.loss_1m_db:.1f} dB at 1 m, exponent {law.exponent:.2f}; "
            f"fade margin {fade_margin_db(law, self.confidence):.1f} dB "
            f"for {100 * self.confidence:g}% confidence)"
        ]
        if self.gain_dbi:
            notes.append(f"the ranges include a gain of {self.gain_dbi:g} dBi at both ends")
        if beyond := beyond_its_limits(law, self.band, max(self.budgets.values())):
            notes.append(caution(f"{beyond}; measure with `relayplan walk`, or see `relayplan devices`"))
        if (named := NAMED_LAWS.get(law.name)) and named.allowance_db:
            notes.append(
                f"{law.name!r} is free space, with {named.allowance_db:g} dB allowed for clutter and a "
                f"spread of {law.sigma_db:g} dB; its ranges are those of a clear path"
            )
        if not law_was_given and law.name == DEFAULT_ENVIRONMENT:
            notes.append(
                caution(f"with no --environment, {law.name!r} was used; `relayplan devices` compares them")
            )
        for device, start in dict.fromkeys(used):
            notes += [
                caution(f"{figure} of {device.name} is an unconfirmed figure")
                for figure in device.radio_in(self.band).unconfirmed
                if figure.startswith(start)
            ]
        return notes

    @cached_property
    def _deafest(self) -> Device:
        return max(self.devices, key=lambda device: device.radio_in(self.band).sensitivity_dbm)

    @property
    def _floor_dbm(self) -> float:
        measured_dbm = self.law.floor_dbm
        return self._deafest.radio_in(self.band).sensitivity_dbm if measured_dbm is None else measured_dbm

    def _table_size(self, device: Device | None) -> int:
        return self.table_size or (device.table_size if device else DEFAULT_TABLE_SIZE)

    def _power_dbm(self, device: Device | None, own_dbm: int | None) -> int:
        if device is None:
            return _first(own_dbm, self.tx_power_dbm, default=DEFAULT_TX_POWER_DBM)
        radio = device.radio_in(self.band)
        power_dbm = _first(own_dbm, self.tx_power_dbm, default=radio.tx_powers_dbm[-1])
        if power_dbm not in radio.tx_powers_dbm:
            raise InputError(
                f"{device.name} cannot send at {power_dbm} dBm; "
                f"at {self.band.name} it has {radio.describe_powers()}"
            )
        return power_dbm

    def _range_m(self, device: Device | None, power_dbm: int) -> float:
        if device is None and self.law.floor_dbm is None:
            raise InputError("the relays have no range; give --relay-range in metres, or --relay-device")
        if (device, power_dbm) not in self.budgets:
            range_m = budget_range_m(
                power_dbm + 2 * self.gain_dbi, self._floor_dbm, self.law, self.confidence
            )
            if range_m < _LEAST_RANGE_M:
                raise InputError(
                    f"{_name(device)} at {power_dbm} dBm reaches less than {_LEAST_RANGE_M:g} m; "
                    "raise --tx-power, lower --confidence, or check --environment"
                )
            self.budgets[device, power_dbm] = round(range_m, 2)
        return self.budgets[device, power_dbm]
