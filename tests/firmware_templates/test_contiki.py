"""The parts of the Contiki-NG module that need no Contiki-NG: its settings, and its judgement of a radio."""

import re
import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest

from planner.exporters import export
from planner.motes.mote import Setting
from planner.radio.devices import bundled_devices
from planner.workflows.firmware import write_firmware
from tests.firmware_templates.support import HERE, STRICT, run
from tests.support import need_tool, ring_plan

ADDRESSES = Setting.PAN | Setting.ADDRESS

# Contiki-NG's build forces module-macros.h into every file, and each board reads PROJECT_CONF_PATH first.
MAKEFILE = r"""
CFLAGS += $(if $(wildcard project-conf.h),-DPROJECT_CONF_PATH=\"project-conf.h\")
include relayplan/Makefile.relayplan
all: ; @$(CC) -Werror -E -dM -I. -Irelayplan $(CFLAGS) -imacros relayplan/module-macros.h $(MORE) board.h
"""


def macros(folder, plan, *settings):
    write_firmware(folder, "contiki-ng", plan=plan)
    (folder / "Makefile").write_text(MAKEFILE)
    (folder / "board.h").write_text("#ifdef PROJECT_CONF_PATH\n#include PROJECT_CONF_PATH\n#endif\n")
    text = run(need_tool("make"), "-s", f"CC={need_tool('cc')}", *settings, cwd=folder)
    return dict(re.findall(r"^#define (\w+) (.*)$", text, re.MULTILINE))


def number(defined, name):
    """The value of a macro, with Cooja's clock."""
    if name.isdigit():
        return int(name)
    text = (defined | {"CLOCK_SECOND": "1000"})[name]
    return eval(re.sub(r"\w+", lambda word: str(number(defined, word[0])), text))


def test_a_plan_sizes_the_tables_and_without_one_the_system_keeps_its_own(tmp_path):
    sized = macros(tmp_path, ring_plan(101))
    assert number(sized, "NETSTACK_MAX_ROUTE_ENTRIES") > 101
    assert number(sized, "UIP_CONF_TTL") >= 100
    assert number(sized, "RPL_CONF_MAX_RANKINC") >= 100 * 128  # the way round the broken ring
    assert sized["RP_ROOT"] == "1"
    assert not [name for name in macros(tmp_path, None) if re.match("UIP_|RPL_|NBR_|TSCH_|RP_ROOT", name)]


def test_the_applications_own_settings_win(tmp_path):
    (tmp_path / "project-conf.h").write_text("#define NETSTACK_MAX_ROUTE_ENTRIES 7\n")
    defined = macros(tmp_path, ring_plan(), "RELAYPLAN_HOP_LIMIT=99")
    assert (number(defined, "NETSTACK_MAX_ROUTE_ENTRIES"), number(defined, "UIP_CONF_TTL")) == (7, 99)


def test_cooja_builds_with_the_limits_that_the_module_gives_a_board(tmp_path):
    plan = ring_plan(101)
    defined = macros(tmp_path, plan)
    commands = ET.parse(export(plan, tmp_path / "out", "cooja")[0]).findtext(".//commands")
    given = dict(pair.split("=") for pair in commands.partition("DEFINES=")[2].split(","))
    assert given.pop("QUEUEBUF_CONF_NUM") == "8"
    assert given.pop("UIP_CONF_IPV6_QUEUE_PKT") == "0"
    ours = [name for name in defined if re.match("UIP_|RPL_|NBR_|NETSTACK_MAX", name)]
    assert given == {name: str(number(defined, name)) for name in ours}


@pytest.mark.parametrize(
    ("channel", "band"), [(26, "DOT_15_4G_FREQ_BAND_2450"), (0, None), (1, "DOT_15_4G_FREQ_BAND_915")]
)
def test_a_board_with_two_bands_is_built_for_the_plans(tmp_path, channel, band):
    plan = ring_plan()
    plan = replace(plan, network=replace(plan.network, channel=channel))
    defined = macros(tmp_path, plan, "MORE=-DCONTIKI_TARGET_SIMPLELINK")
    assert defined.get("DOT_15_4G_CONF_FREQ_BAND_ID") == band
    assert ("RF_CONF_MODE" in defined) == (channel == 26)


def test_every_listed_board_has_storage(tmp_path):
    boards = [(each.contiki_ng_target, each.contiki_ng_board or "") for each in bundled_devices()]
    for target, board in [*boards, ("cooja", "")]:
        if target:
            defined = macros(tmp_path, None, f"TARGET={target}", f"BOARD={board}")
            assert defined["RP_HAS_STORAGE"] == defined["RP_CONNECT_SERIAL"] == str(int(target != "cooja"))


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    module = write_firmware(tmp_path_factory.mktemp("radio"), "contiki-ng").module
    for header in ("linkaddr.h", "netstack.h", "mac/framer/frame802154.h"):
        (module / "net" / header).parent.mkdir(parents=True, exist_ok=True)
        (module / "net" / header).touch()
    files = [module / "rp_contiki_radio.c", HERE / "contiki/radio.c"]
    run(need_tool("cc"), *STRICT, f"-I{module}", f"-I{HERE}/contiki", *files, "-o", module / "radio")
    return lambda *arguments: tuple(map(int, run(module / "radio", *arguments).split()))


@pytest.mark.parametrize(
    ("first", "last", "accepted"),
    [
        (11, 26, [11, 26]),
        (0, 33, [0]),
        (0, 3, [0]),
        (0, 128, [1, 10]),
        (0, 37, []),
        (-1, -1, [0, 1, 10, 11, 26]),
    ],
    ids=["2400", "863", "863-wide", "902", "920", "untold"],
)
def test_a_channel_of_another_band_is_refused_and_not_tuned_to(radio, first, last, accepted):
    for channel in (0, 1, 10, 11, 26):
        expected = (0, 0, channel) if channel in accepted else (Setting.CHANNEL, 0, -1)
        assert radio(channel, first, last, 1, 1) == expected


@pytest.mark.parametrize(
    ("rx_mode", "refused", "unsupported"), [(1, ADDRESSES, 0), (0, 0, 0), (-1, 0, ADDRESSES)]
)
def test_a_radio_that_takes_no_addresses_is_deaf_only_if_it_filters(radio, rx_mode, refused, unsupported):
    assert radio(26, 11, 26, 0, rx_mode) == (refused, unsupported, 26)
