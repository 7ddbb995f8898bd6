from dataclasses import replace

import pytest

from planner.config.blob import mote_configs
from planner.exporters.headers import render_headers, render_network_header
from tests.firmware_templates.support import STRICT, build, parse_dump, run
from tests.support import need_tool, ring_plan

ODD_ID = '*/"é??/\n#error\\'
PRINT_MACROS = r"""
#include <stdio.h>
int main(void) {
    static const unsigned table[][2] = RELAYPLAN_NEIGHBORS, hops[] = RELAYPLAN_NEXT_HOPS;
    static const unsigned char long_address[] = RELAYPLAN_LONG_ADDRESS;
    printf("%d %d %d %d %d %u %u %u %d|%s", CHANNEL, PAN, RELAYPLAN_ADDRESS, RELAYPLAN_TX_POWER_DBM,
           RELAYPLAN_NEIGHBOR_COUNT, table[1][0], table[1][1], hops[0], long_address[2], RELAYPLAN_NODE_ID);
    return 0;
}
"""


@pytest.fixture
def plan():
    plan = ring_plan(ids=["gw", ODD_ID, *(f"s{i}" for i in range(20)), "R1"])
    others = tuple(node.id for node in plan.nodes[1:])
    hub = replace(plan.nodes[0], sends_to=others, hears=others, eui64="01:02:03:04:05:06:07:01")
    nodes = (hub, replace(plan.nodes[1], tx_power_dbm=-7), *plan.nodes[2:])
    return replace(plan, nodes=nodes, network=replace(plan.network, channel=15))


@pytest.mark.parametrize(
    ("system", "channel", "pan"),
    [
        ("riot", "CONFIG_IEEE802154_DEFAULT_CHANNEL", "CONFIG_IEEE802154_DEFAULT_PANID"),
        ("contiki-ng", "IEEE802154_CONF_DEFAULT_CHANNEL", "IEEE802154_CONF_PANID"),
        ("contiki", "CC2420_CONF_CHANNEL", "IEEE802154_CONF_PANID"),
    ],
)
def test_a_header_overrides_the_systems_macros(tmp_path, plan, system, channel, pan):
    (tmp_path / "config.h").write_text(render_headers(plan, system)[ODD_ID])
    (tmp_path / "main.c").write_text(PRINT_MACROS)
    macros = [f"-D{channel}=26", f"-D{pan}=1", f"-DCHANNEL={channel}", f"-DPAN={pan}"]
    run(need_tool("cc"), *STRICT, *macros, "-include", "config.h", "main.c", "-o", "main", cwd=tmp_path)
    assert run(tmp_path / "main") == f"15 {0x2345} 2 -7 2 3 3 1 {0x12}|{ODD_ID}"


def test_sub_ghz_channels_use_their_own_macro(plan):
    header = render_headers(replace(plan, network=replace(plan.network, channel=3)), "riot")["gw"]
    assert "#define CONFIG_IEEE802154_DEFAULT_SUBGHZ_CHANNEL 3\n" in header


def boots_with(tmp_path, header, *last_bytes):
    (tmp_path / "config.h").write_text(header)
    program = build(tmp_path, "dump", "-include", tmp_path / "config.h")
    return [parse_dump(run(program, last)) for last in last_bytes]


def test_the_core_boots_from_a_nodes_header(tmp_path, plan):
    assert boots_with(tmp_path, render_headers(plan, "riot")["gw"], 9) == [mote_configs(plan)["gw"]]


def test_each_mote_finds_itself_in_the_network_header(tmp_path, plan):
    configs = mote_configs(plan)
    header = render_network_header(plan, "contiki-ng", {ODD_ID: "01:02:03:04:05:06:07:02"})
    assert boots_with(tmp_path, header, 1, 2, 3) == [configs["gw"], configs[ODD_ID], None]
    assert boots_with(tmp_path, render_network_header(ring_plan(), "riot"), 1) == [None]


def test_the_site_file_outranks_an_inventory_that_gives_its_mote_to_another_node(plan):
    stale = {"R1": plan.node("gw").eui64}
    assert render_network_header(plan, "riot", stale) == render_network_header(plan, "riot")
