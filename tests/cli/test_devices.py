import json

import pytest

from planner.cli.site_options import parse_columns
from planner.model import InputError
from tests.support import FIXTURES, relayplan


def test_devices_lists_each_range_in_each_environment():
    listed = {
        device["name"]: device for device in json.loads(relayplan("devices", "--json").stdout)["devices"]
    }
    ranges_m = listed["telosb"]["radios"][0]["range_m"]
    assert ranges_m["free-space"] == pytest.approx(10 ** ((95 - 40.2) / 20), abs=0.01)
    assert (len(listed), len(ranges_m)) == (10, 11)


def test_a_user_s_profile_is_shown_with_its_sources_and_doubts():
    shown = relayplan("devices", FIXTURES / "device-v1.toml", "--environment", "loss=64,n=3").stdout
    assert ["device-v1", "868MHz", "100"] in [line.split() for line in shown.splitlines()]
    assert "radio[0].sensitivity_dbm?: made up for this test" in shown


def test_devices_says_what_stops_a_board_under_a_system():
    shown = relayplan("devices", "cc2650", "nrf52840dk").stdout
    assert "cc2650-launchpad under riot: It cannot be used" in shown
    assert "nrf52840dk under riot" not in shown


def test_an_unknown_device_is_bad_input():
    assert "did you mean 'firefly'" in relayplan("devices", "firefy", status=2).stderr


def test_column_options():
    assert parse_columns(["Lat = N=S", "z=4"]) == {"lat": "N=S", "z": "4"}
    for wrong in (["lat"], ["x=1", "x=2"]):
        with pytest.raises(InputError, match="--column"):
            parse_columns(wrong)
