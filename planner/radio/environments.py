"""Path-loss laws: named, given inline, or saved in a file. docs/radios.md gives the format."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path

import msgspec

from planner.inputs.tables.text import decode, located, quoted
from planner.model.errors import InputError
from planner.model.files import StrPath, read_bytes, write_atomic
from planner.model.plan import Plan
from planner.model.radio import Environment
from planner.model.text import percent
from planner.radio.bands import BANDS, Band

FORMAT = "relayplan-environment"
VERSION = 1
DEFAULT_ENVIRONMENT = "generic"
_INLINE_EXAMPLE = "loss=40,exponent=3,sigma=4"
_INLINE_KEYS = {
    **dict.fromkeys(["loss", "loss_1m", "loss_1m_db", "pl0"], "loss_1m_db"),
    **dict.fromkeys(["exponent", "n"], "exponent"),
    **dict.fromkeys(["sigma", "sigma_db"], "sigma_db"),
    **dict.fromkeys(["floor", "floor_dbm"], "floor_dbm"),
}


@dataclass(frozen=True)
class NamedLaw:
    """Where the source gives no loss at 1 m, it is None, and that of free space is used, plus `allowance_db`.

    `bands` and `most_m` say where the law is worth anything. With `over_ground`, each link adds the loss of
    the ground under it.
    """

    loss_1m_db: float | None
    exponent: float
    sigma_db: float
    source: str
    bands: tuple[str, ...] = tuple(band.name for band in BANDS)
    most_m: float | None = None
    allowance_db: float = 0.0
    over_ground: bool = False
    unconfirmed: bool = True


_TOSSIM = "TinyOS doc/html/tutorial/usc-topologies.html, which names no frequency"
_WIKIPEDIA = 'Wikipedia, "Log-distance path loss model"'
_BELOW_1_GHZ = ("868MHz", "915MHz")
NAMED_LAWS = {
    "free-space": NamedLaw(None, 2.0, 0.0, "the Friis formula", unconfirmed=False),
    "generic": NamedLaw(
        55.0, 2.4, 4.0, "the Castalia simulator's default, WirelessChannel.ned", ("2.4GHz",), 300
    ),
    "field": NamedLaw(55.4, 4.7, 3.2, f"a football field: {_TOSSIM}", _BELOW_1_GHZ, 50),
    "aisle": NamedLaw(52.1, 3.3, 5.5, f"the aisle of a building: {_TOSSIM}", _BELOW_1_GHZ, 50),
    "office": NamedLaw(None, 3.0, 7.0, f"hard partitions, at 1.5 GHz: {_WIKIPEDIA}", most_m=100),
    "open-office": NamedLaw(None, 2.4, 9.6, f"soft partitions, at 900 MHz: {_WIKIPEDIA}", _BELOW_1_GHZ, 100),
    "retail": NamedLaw(None, 2.2, 8.7, f"a store, at 914 MHz: {_WIKIPEDIA}", _BELOW_1_GHZ, 100),
    "factory": NamedLaw(None, 2.0, 3.0, f"a textile or chemical plant, at 1.3 GHz: {_WIKIPEDIA}", most_m=100),
    "open-field": NamedLaw(None, 2.0, 3.2, "free space over flat earth; a field's spread", over_ground=True),
    "terrain": NamedLaw(None, 2.0, 6.5, "free space over the ground", allowance_db=10, over_ground=True),
    "multi-wall": NamedLaw(None, 2.0, 7.0, "free space between walls", allowance_db=10),
}


def load_environment(name_or_path: StrPath | Environment, band: Band = BANDS[0]) -> Environment:
    """A law by name, from a file, or from text such as `loss=40,exponent=3,sigma=4`."""
    if isinstance(name_or_path, Environment):
        return name_or_path
    if not isinstance(name_or_path, str):
        return _read(name_or_path)
    name = re.sub(r"[ _]", "-", name_or_path.strip().lower())
    if law := NAMED_LAWS.get(name):
        loss_1m_db = law.loss_1m_db or round(band.free_space_loss_1m_db + law.allowance_db, 1)
        return Environment(name, loss_1m_db, law.exponent, law.sigma_db)
    if "=" in name_or_path and not re.search(r"[/\\]|\.json$", name):
        return _inline(name_or_path, band)
    if re.search(r"[/\\.]", name) or (0 < len(name) < 200 and Path(name_or_path).exists()):
        return _read(name_or_path)
    raise InputError(
        f"there is no environment {quoted(name_or_path)}; choose from {', '.join(NAMED_LAWS)}, or give a "
        f"file that `relayplan validate` saved, or a law such as {_INLINE_EXAMPLE}"
    )


def beyond_its_limits(law: Environment, band: Band, range_m: float) -> str | None:
    """Why a named law cannot be trusted in this band, or this far."""
    most_m = holds_up_to_m(law, band)
    if most_m is None or range_m <= most_m:
        return None
    if most_m == 0:
        return f"{law.name!r} is a law for {' and '.join(NAMED_LAWS[law.name].bands)}, not for {band.name}"
    return f"{law.name!r} holds up to about {most_m:g} m, but gives a range of {range_m:,.0f} m"


def holds_up_to_m(law: Environment, band: Band) -> float | None:
    """Zero in a band that the law is not for, and None where no limit is known."""
    named = NAMED_LAWS.get(law.name)
    if named is None or law != load_environment(law.name, band):
        return None
    return named.most_m if band.name in named.bands else 0


def law_of(plan: Plan) -> Environment:
    if plan.evidence.calibration:
        return plan.evidence.calibration.law
    return plan.environment or load_environment(DEFAULT_ENVIRONMENT)


def stated_odds(plan: Plan) -> str | None:
    """None where the plan has none, or its law has no shadowing and so knows no doubt."""
    return None if plan.odds is None or not law_of(plan).sigma_db else percent(plan.odds)


def assumed_law(plan: Plan) -> str:
    """What a plan's odds rest on, in words."""
    law = law_of(plan)
    name = f"the {law.name!r} law" if plan.environment else "the default law"
    figures = f"exponent {law.exponent:g}, shadowing {law.sigma_db:g} dB"
    if learned := plan.evidence.calibration:
        floor = f"{'measured' if learned.floor_measured else 'assumed'} floor {learned.floor_dbm:g} dBm"
        return (
            f"that measured links stay as they were, and others follow the survey's law ({figures}, {floor})"
        )
    if law.floor_dbm is not None:
        return f"{name} ({figures}) and its floor of {law.floor_dbm:g} dBm"
    return f"that {100 * plan.confidence:g}% of links work at full range, under {name} ({figures})"


def write_environment(environment: Environment, path: StrPath) -> None:
    """Save a law, atomically, in the form that `--environment` takes."""
    known = {key: value for key, value in asdict(environment).items() if value is not None}
    fields = {"format": FORMAT, "version": VERSION, **known}
    write_atomic(path, json.dumps(fields, indent=2) + "\n")


def _inline(text: str, band: Band) -> Environment:
    wrong = InputError(f"cannot read the path-loss law {quoted(text)}; write it like {_INLINE_EXAMPLE}")
    given: dict[str, float] = {}
    for part in re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", text.strip())):
        key, _, value = part.lower().partition("=")
        if key not in _INLINE_KEYS or _INLINE_KEYS[key] in given:
            raise wrong
        try:
            given[_INLINE_KEYS[key]] = float(value)
        except ValueError:
            raise wrong from None
    if "exponent" not in given:
        raise wrong
    return Environment(
        "custom", **{"loss_1m_db": round(band.free_space_loss_1m_db, 1), "sigma_db": 0.0, **given}
    )


def _read(path: StrPath) -> Environment:
    cure = "save it again with `relayplan validate`"
    with located(path):
        text = decode(read_bytes(path, 2**20), [])
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError) as error:
            line = getattr(error, "lineno", None)
            raise InputError(f"this is no environment file, or it is damaged; {cure}", line=line) from error
        if not isinstance(fields, dict) or fields.get("format") != FORMAT:
            raise InputError(f'this is no environment file (its "format" is not "{FORMAT}"); {cure}')
        version = fields.get("version")
        if type(version) is not int or version < 1:
            raise InputError(f"the environment is damaged (its version is {version!r}); {cure}")
        if version > VERSION:
            raise InputError(f"the file has version {version}, from a newer relayplan; upgrade relayplan")
        try:
            return msgspec.convert({"name": Path(path).stem, **fields}, Environment)
        except (msgspec.ValidationError, UnicodeError) as error:
            raise InputError(f"the environment is damaged ({error}); {cure}") from error
