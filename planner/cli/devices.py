"""relayplan devices"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planner.cli.output import JsonOption, say, say_json, say_table
from planner.cli.site_options import ConfidenceOption, EnvironmentOption
from planner.model.surroundings import DEFAULT_HEIGHT_M, check_height_m

if TYPE_CHECKING:
    from planner.radio.devices import Device


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DEVICE]...", help="Names or .toml files, to show with their sources."),
    ] = None,
    environment: EnvironmentOption = None,
    confidence: ConfidenceOption = 0.9,
    height_m: Annotated[
        float, typer.Option("--height", metavar="M", help="Of both antennas, above the ground.")
    ] = DEFAULT_HEIGHT_M,
    as_json: JsonOption = False,
) -> None:
    """List the device profiles, with their range in each environment.

    Example: `relayplan devices telosb my-mote.toml --confidence 0.99`
    """
    from planner.radio.devices import bundled_devices, load_device

    check_height_m("--height", height_m)
    devices = [load_device(name) for name in names] if names else bundled_devices()
    listed = [_describe(device, environment, confidence, height_m) for device in devices]
    if as_json:
        say_json({"confidence": confidence, "devices": listed})
        return
    _say_radios(listed)
    _say_caveats(devices)
    say()
    say(f"Range in metres between two alike, at full power, with {100 * confidence:g}% confidence:")
    _say_ranges(listed)
    say()
    say("- marks a law that is not for that band, and > one that does not hold further out.")
    say(f"open-field and terrain are over flat ground, with antennas {height_m:g} m high (--height).")
    say("? marks an unconfirmed figure. These ranges are estimates: `relayplan walk` measures your site.")
    for device in devices if names else ():
        say()
        say(f"{device.title}:")
        for figure, source in device.sources.items():
            say(f"  {figure}{'?' * (figure in device.unconfirmed)}: {source}")


def _describe(
    device: "Device", environment: str | None, confidence: float, height_m: float
) -> dict[str, Any]:
    from planner.radio.antennas import flat_range_m
    from planner.radio.budget import budget_range_m
    from planner.radio.environments import NAMED_LAWS, holds_up_to_m, load_environment

    radios = []
    for band in device.bands:
        radio = device.radio_in(band)
        laws = [load_environment(law, band) for law in (NAMED_LAWS if environment is None else [environment])]
        budget = (radio.tx_powers_dbm[-1], radio.sensitivity_dbm)
        radios.append(
            {
                "chip": radio.chip,
                "band": band.name,
                "channels": list(band.channels),
                "tx_powers_dbm": radio.tx_powers_dbm,
                "sensitivity_dbm": radio.sensitivity_dbm,
                "unconfirmed": radio.unconfirmed,
                "range_m": {
                    law.name: round(
                        flat_range_m(budget_range_m(*budget, law, confidence), law, band, height_m), 2
                    )
                    for law in laws
                },
                "holds_up_to_m": {
                    law.name: most_m for law in laws if (most_m := holds_up_to_m(law, band)) is not None
                },
            }
        )
    usb_ids = [f"{vid:04x}:{'*' if pid is None else f'{pid:04x}'}" for vid, pid in device.usb_ids]
    return {**asdict(device), "usb_ids": usb_ids, "radios": radios}


def _say_radios(listed: list[dict[str, Any]]) -> None:
    def doubt(radio: dict[str, Any], start: str) -> str:
        return "?" * any(figure.startswith(start) for figure in radio["unconfirmed"])

    rows = [
        (
            device["name"],
            radio["band"],
            radio["chip"],
            f"{radio['tx_powers_dbm'][0]} to {radio['tx_powers_dbm'][-1]}{doubt(radio, 'tx_')}",
            f"{radio['sensitivity_dbm']:g}{doubt(radio, 'sensitivity')}",
            device["table_size"],
        )
        for device in listed
        for radio in device["radios"]
    ]
    say_table(("device", "band", "radio", "power dBm", "sensitivity dBm", "table"), rows)


def _say_caveats(devices: list["Device"]) -> None:
    names: dict[tuple[str, str], list[str]] = {}
    for device in devices:
        for caveat in device.caveats.items():
            names.setdefault(caveat, []).append(device.name)
    if names:
        say()
    for (system, text), some in sorted(names.items()):
        say(f"{', '.join(some)} under {system}: {text}")


def _range(range_m: float, most_m: float | None) -> str:
    if most_m is not None and range_m > most_m:
        return f">{most_m:g}" if most_m else "-"
    return f"{range_m:.0f}" if range_m >= 10 else f"{range_m:.1f}"


def _say_ranges(listed: list[dict[str, Any]]) -> None:
    rows = [
        (
            device["name"],
            radio["band"],
            *(_range(m, radio["holds_up_to_m"].get(law)) for law, m in radio["range_m"].items()),
        )
        for device in listed
        for radio in device["radios"]
    ]
    say_table(("device", "band", *listed[0]["radios"][0]["range_m"]), rows)
