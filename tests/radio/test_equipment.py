import pytest

from planner.model import InputError, Node, RelayKind, Site
from planner.radio import equipment as radio
from tests.support import FIXTURES

SUB_GHZ = str(FIXTURES / "device-v1.toml")
LAW = "loss=55,exponent=2"  # 0 dBm reaches 100 m at -95 dBm, and each 20 dB is a factor of 10


def equip(site, **radios):
    return radio.equip(site, radio.Radios(**radios))


def site(*rows):
    return Site(tuple(Node(f"n{at}", (at, 0), **row) for at, row in enumerate(rows)))


def ranges(equipment):
    return [node.range_m for node in equipment.site.nodes]


def test_a_row_s_range_beats_the_option_which_beats_the_device():
    rows = site({"range_m": 10}, {}, {"device": "telosb"})
    assert ranges(equip(rows, range_m=20, device="telosb", environment=LAW)) == [10, 20, 20]
    assert ranges(equip(rows, device="telosb", environment=LAW)) == [10, 100, 100]


def test_relays_are_like_the_longest_reaching_node_and_the_notes_say_so():
    equipment = equip(site({}, {"range_m": 70, "device": "firefly"}, {"role": "relay"}), range_m=20)
    assert equipment.relay == RelayKind(70, "firefly", 16, 7)
    assert ranges(equipment) == [20, 70, 70]
    assert "longest-reaching node (70 m)" in equipment.notes[0]
    assert (equipment.channel, equipment.environment) == (26, None)


def test_mounted_relays_take_the_relay_s_figures_unless_they_give_their_own():
    rows = site({}, {"role": "relay"}, {"role": "relay", "range_m": 5})
    equipment = equip(rows, range_m=20, relay_range_m=50)
    assert (ranges(equipment), equipment.relay, equipment.notes) == ([20, 50, 5], RelayKind(50), ())
    equipment = equip(rows, range_m=20, relay_device="telosb", environment=LAW)
    assert ranges(equipment) == [20, 100, 5]
    assert [node.table_size for node in equipment.site.nodes] == [16, 8, 8]
    assert ranges(equip(site({"role": "relay"}), range_m=20)) == [20]


def test_the_least_sensitive_receiver_sets_every_range():
    alone = equip(site({}), device="iotlab-m3", tx_power_dbm=0, environment=LAW)
    mixed = equip(site({}), device="iotlab-m3", relay_device="telosb", tx_power_dbm=0, environment=LAW)
    assert (ranges(alone), ranges(mixed)) == ([199.53], [100])
    assert "receiver telosb at -95 dBm" in mixed.notes[0]


def test_power_and_table_size_follow_the_device_unless_given():
    rows = site({"device": "telosb"}, {"device": "firefly"}, {"table_size": 3, "tx_power_dbm": -7})
    figures = [(n.tx_power_dbm, n.table_size) for n in equip(rows, range_m=9).site.nodes]
    assert figures == [(0, 8), (7, 16), (-7, 3)]
    given = equip(rows, range_m=9, tx_power_dbm=-1, table_size=5)
    assert [(n.tx_power_dbm, n.table_size) for n in given.site.nodes] == [(-1, 5), (-1, 5), (-7, 3)]


def test_guesses_are_said():
    notes = " ".join(equip(site({}), device="nrf52840dk").notes)
    assert "warning: with no --environment, 'generic' was used" in notes
    assert "sensitivity_dbm of nrf52840dk is an unconfirmed figure" in notes
    assert "--environment sets only the odds" in equip(site({}), range_m=9, environment="office").notes[0]
    assert "no device 'Davis 6345'" in equip(site({"device": "Davis 6345"}), range_m=9).notes[0]


def test_the_band_is_one_that_all_share():
    equipment = equip(site({"device": "firefly"}, {"device": "device-v1"}), relay_device=SUB_GHZ)
    assert (equipment.channel, equipment.site.nodes[0].tx_power_dbm) == (0, 14)
    assert equipment.site.nodes[1].table_size == 12


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ({}, {}, "'n0' has no range; give --range"),
        ({"device": "telsob"}, {}, "did you mean 'telosb'"),
        ({"device": "telsob"}, {"device": "firefly"}, "did you mean 'telosb'"),
        ({}, {"range_m": 0}, "--range must be above 0"),
        ({}, {"range_m": 9, "relay_range_m": float("nan")}, "--relay-range must be"),
        ({}, {"range_m": 9, "channel": 27}, "no channel 27"),
        ({}, {"range_m": 9, "confidence": 90}, "0.9 is 90%"),
        ({}, {"device": "telosb", "relay_device": SUB_GHZ}, "share no band"),
        ({}, {"device": "telosb", "channel": 0}, "telosb has no channel 0"),
        ({}, {"device": "telosb", "tx_power_dbm": 5}, "it has -25 to 0 dBm"),
        ({}, {"device": "nrf52840dk", "tx_power_dbm": 1}, "it has -40, -20,"),
        ({}, {"device": "telosb", "environment": "loss=120,n=2"}, "less than 1 m"),
    ],
)
def test_refusals(row, options, message):
    with pytest.raises(InputError, match=message):
        equip(site(row), **options)


@pytest.mark.parametrize(
    ("radios", "words"),
    [
        ({"environment": "factory"}, "'factory' holds up to about 100 m, but gives a range of 995 m"),
        ({"channel": 0}, "'generic' is a law for 2.4GHz, not for 868MHz"),
        ({"environment": "office", "height_m": 2}, "counts twice"),
    ],
)
def test_a_law_is_doubted_beyond_its_limits(radios, words):
    assert any(words in line for line in equip(site({}), device="firefly", **radios).notes)


def test_gain_counts_at_both_ends():
    assert ranges(equip(site({}), device="telosb", environment=LAW, gain_dbi=10)) == [1000]
