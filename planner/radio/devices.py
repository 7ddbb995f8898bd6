"""Device profiles: the TOML files in devices/, or a user's own. docs/radios.md gives the format."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from planner.inputs.tables.text import decode, located, quoted
from planner.model import limits
from planner.model.errors import InputError
from planner.model.files import StrPath, read_bytes
from planner.model.radio import DEFAULT_TABLE_SIZE
from planner.model.resources import resource_dir
from planner.radio.bands import Band, band_named

VERSION = 1
_MAX_PROFILE_BYTES = 2**20


@dataclass(frozen=True)
class Radio:
    """One transceiver. `tx_powers_dbm` is every setting that it takes, weakest first."""

    chip: str
    bands: tuple[Band, ...]
    tx_powers_dbm: tuple[int, ...]
    sensitivity_dbm: float
    unconfirmed: tuple[str, ...] = ()

    def describe_powers(self) -> str:
        powers = self.tx_powers_dbm
        if len(powers) > 1 and len(powers) == powers[-1] - powers[0] + 1:
            return f"{powers[0]} to {powers[-1]} dBm"
        return f"{', '.join(map(str, powers))} dBm"


@dataclass(frozen=True)
class Device:
    """A kind of mote. A USB id is (vendor, product), with None for any product; `baud` is by system.

    `caveats` say, by system, what the board cannot do under it.

    `sources` and `unconfirmed` name figures as the profile does, a radio's as `radio[0].sensitivity_dbm`.
    """

    name: str
    title: str
    radios: tuple[Radio, ...]
    table_size: int = DEFAULT_TABLE_SIZE
    aliases: tuple[str, ...] = ()
    usb_ids: tuple[tuple[int, int | None], ...] = ()
    baud: Mapping[str, int] = field(default_factory=dict, hash=False)
    ram_kb: float | None = None
    flash_kb: float | None = None
    riot_board: str | None = None
    contiki_ng_target: str | None = None
    contiki_ng_board: str | None = None
    sources: Mapping[str, str] = field(default_factory=dict, hash=False)
    unconfirmed: tuple[str, ...] = ()
    caveats: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def sensitivity_dbm(self) -> float:
        """That of its first radio."""
        return self.radios[0].sensitivity_dbm

    @property
    def bands(self) -> tuple[Band, ...]:
        return tuple(dict.fromkeys(band for radio in self.radios for band in radio.bands))

    def radio_in(self, band: Band) -> Radio:
        for radio in self.radios:
            if band in radio.bands:
                return radio
        raise InputError(f"{self.name} has no {band.name} radio")

    def answers_to(self, name: str) -> bool:
        return _plain(name) in map(_plain, (self.name, self.title, *self.aliases))


class _StoredRadio(msgspec.Struct, forbid_unknown_fields=True):
    bands: list[str]
    sensitivity_dbm: float
    chip: str = ""
    tx_power_dbm: tuple[int, int] | int | None = None
    tx_steps_dbm: list[int] = []


class _StoredDevice(msgspec.Struct, forbid_unknown_fields=True):
    radio: list[_StoredRadio]
    version: int = VERSION
    title: str = ""
    aliases: tuple[str, ...] = ()
    table_size: int = DEFAULT_TABLE_SIZE
    usb_ids: list[str] = []
    baud: dict[str, int] = {}
    ram_kb: float | None = None
    flash_kb: float | None = None
    riot_board: str | None = None
    contiki_ng_target: str | None = None
    contiki_ng_board: str | None = None
    caveats: dict[str, str] = {}


def bundled_devices() -> list[Device]:
    return list(_bundled())


@cache
def _bundled() -> tuple[Device, ...]:
    return tuple(_read_profile(path) for path in sorted(resource_dir("devices").glob("*.toml")))


def is_profile_path(name: str) -> bool:
    return name.lower().endswith(".toml")


def find_device(name: str, own: Sequence[Device] = ()) -> Device | None:
    """The profile of this name among `own`, then among the bundled ones. Case and punctuation are free."""
    return next((device for device in (*own, *_bundled()) if device.answers_to(name)), None)


def load_device(name_or_path: StrPath | Device) -> Device:
    """A bundled profile by name, or any profile by a path that ends in .toml."""
    if isinstance(name_or_path, Device):
        return name_or_path
    if not isinstance(name_or_path, str) or is_profile_path(name_or_path):
        return _read_profile(name_or_path)
    if device := find_device(name_or_path):
        return device
    raise InputError(unknown_device(name_or_path))


def unknown_device(name: str) -> str:
    close = get_close_matches(name.lower(), [device.name for device in _bundled()], n=1)
    hint = f"did you mean {close[0]!r}?" if close else "give a profile's name, or the path of a .toml file."
    return f"there is no device {quoted(name)}; {hint} `relayplan devices` lists the profiles"


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _read_profile(path: StrPath) -> Device:
    with located(path):
        try:
            fields = tomllib.loads(decode(read_bytes(path, _MAX_PROFILE_BYTES), []))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid TOML: {error}") from error
        version = fields.get("version", VERSION)
        if isinstance(version, int) and version > VERSION:
            raise InputError(f"the profile has version {version}, from a newer relayplan; upgrade relayplan")
        try:
            return _build(Path(path).stem, fields)
        except msgspec.ValidationError as error:
            reason = str(error).replace("$.", "")
            raise InputError(f"the profile is wrong: {reason}; docs/radios.md gives the format") from error


def _build(name: str, fields: dict[str, Any]) -> Device:
    sources: dict[str, str] = {}
    unconfirmed: list[str] = []

    def values(table: Any, prefix: str = "") -> Any:
        """Each figure is a plain value, or a table of `value`, `source` and `unconfirmed`."""
        if not isinstance(table, dict):
            return table
        for key, figure in table.items():
            if isinstance(figure, dict) and "value" in figure:
                table[key], sources[prefix + key] = figure["value"], str(figure.get("source", ""))
                if figure.get("unconfirmed"):
                    unconfirmed.append(prefix + key)
        return table

    if isinstance(radios := values(fields).get("radio"), dict | list):
        listed = [radios] if isinstance(radios, dict) else radios
        fields["radio"] = [values(radio, f"radio[{place}].") for place, radio in enumerate(listed)]
    stored = msgspec.convert(fields, _StoredDevice)
    limits.check_whole("table_size", stored.table_size, 1, limits.MAX_TABLE_SIZE)
    for rate in stored.baud.values():
        limits.check_whole("each baud rate", rate, 50, 20_000_000)
    if not stored.radio:
        raise InputError("the profile needs a [[radio]] section")
    kept = msgspec.structs.asdict(stored)
    del kept["version"], kept["radio"]
    kept |= {"title": stored.title or name, "usb_ids": tuple(map(_usb_id, stored.usb_ids))}
    built = tuple(_radio(radio, f"radio[{place}].", unconfirmed) for place, radio in enumerate(stored.radio))
    return Device(name=name, radios=built, sources=sources, unconfirmed=tuple(unconfirmed), **kept)


def _radio(stored: _StoredRadio, prefix: str, unconfirmed: list[str]) -> Radio:
    span = (stored.tx_power_dbm,) if isinstance(stored.tx_power_dbm, int) else stored.tx_power_dbm or ()
    if bool(span) == bool(stored.tx_steps_dbm):
        raise InputError("each radio needs either tx_power_dbm = [least, most] or tx_steps_dbm = [...]")
    if not stored.bands:
        raise InputError('each radio needs a band, as in bands = ["2.4GHz"]')
    for power_dbm in (*span, *stored.tx_steps_dbm):
        limits.check_whole("a transmit power in dBm", power_dbm, -128, 127)
    limits.check_between("sensitivity_dbm", stored.sensitivity_dbm, -200, -1)
    powers = range(min(span), max(span) + 1) if span else sorted(set(stored.tx_steps_dbm))
    doubts = tuple(key.removeprefix(prefix) for key in unconfirmed if key.startswith(prefix))
    return Radio(
        stored.chip, tuple(map(band_named, stored.bands)), tuple(powers), stored.sensitivity_dbm, doubts
    )


def _usb_id(text: str) -> tuple[int, int | None]:
    if not (parts := re.fullmatch(r"([0-9a-f]{4}):([0-9a-f]{4}|\*)", text.strip().lower())):
        raise InputError(f"the USB id {quoted(text)} must look like 0403:6001, or 1366:* for any product")
    return int(parts[1], 16), None if parts[2] == "*" else int(parts[2], 16)
