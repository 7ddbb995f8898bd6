"""The module that `firmware --plan` writes."""

import subprocess
from dataclasses import replace

import pytest

from planner.config.sizing import size_for
from planner.model import InputError
from planner.model.text import Caution
from planner.workflows.firmware import write_firmware
from tests.support import need_tool, ring_plan


def riot_flags(module, *settings):
    """What RIOT's build would add to CFLAGS."""
    need_tool("make")
    lines = [f"LAST_MAKEFILEDIR = {module}", "USEMODULE = gnrc_ipv6_nib gnrc_rpl", *settings]
    lines += [f"include {module}/Makefile.include", "all: ; @echo $(CFLAGS)"]
    done = subprocess.run(
        ["make", "-sf-"], input="\n".join(lines), text=True, capture_output=True, check=True
    )
    return dict(flag.removeprefix("-D").partition("=")[::2] for flag in done.stdout.split())


@pytest.mark.parametrize(("count", "routes", "hop_limit"), [(6, 13, 64), (101, 125, 125), (401, 500, 255)])
def test_sizes_leave_room_for_repairs_and_for_the_way_round_a_broken_ring(count, routes, hop_limit):
    sizing = size_for(ring_plan(count))
    assert (sizing.neighbors, sizing.routes, sizing.hop_limit) == (16, routes, hop_limit)


def test_the_widest_table_sets_the_neighbours():
    plan = ring_plan(30)
    hub = replace(plan.nodes[0], hears=tuple(node.id for node in plan.nodes[1:]))
    assert size_for(replace(plan, nodes=(hub, *plan.nodes[1:]))).neighbors == 33


def test_the_prefix_follows_from_the_network_unless_given(tmp_path):
    assert str(size_for(ring_plan()).prefix) == "fd00:1234:5678::/64"
    module = write_firmware(tmp_path, "contiki-ng", plan=ring_plan(), prefix="2001:DB8:0:a::").module
    assert "0x20, 0x01, 0x0d, 0xb8, 0x00, 0x00, 0x00, 0x0a\n" in (module / "rp_plan.h").read_text()


@pytest.mark.parametrize(
    "prefix", ["", "10.0.0.0/8", "fd00::/48", "fd00::1/64", "fe80::/64", "ff02::/64", "::/64", "fd00::%1/64"]
)
def test_a_prefix_that_cannot_be_routed_is_refused_before_anything_is_written(tmp_path, prefix):
    with pytest.raises(InputError, match="--prefix must be"):
        write_firmware(tmp_path, "riot", plan=ring_plan(), prefix=prefix)
    assert not list(tmp_path.iterdir())


def test_the_application_s_own_settings_and_root_are_left_alone(tmp_path):
    module = write_firmware(tmp_path, "riot", plan=ring_plan()).module
    assert riot_flags(module)["RELAYPLAN_ROOT"] == "1"
    for setting in ("RELAYPLAN_ROOT = 0", "USEMODULE += gnrc_uhcpc"):
        assert riot_flags(module, setting)["RELAYPLAN_ROOT"] == "0"
    flags = riot_flags(module, "CFLAGS = -DCONFIG_GNRC_NETIF_DEFAULT_HL=9", "CONFIG_GNRC_IPV6_NIB_NUMOF = 5")
    assert flags["CONFIG_GNRC_NETIF_DEFAULT_HL"] == "9"
    assert "CONFIG_GNRC_IPV6_NIB_NUMOF" not in flags


def test_a_network_that_may_outgrow_riot_s_dao_is_warned_of(tmp_path):
    assert not write_firmware(tmp_path, "riot", plan=ring_plan(48)).remarks
    (remark,) = write_firmware(tmp_path, "riot", plan=ring_plan(49)).remarks
    assert "may get no replies" in remark


def test_a_new_plan_resizes_the_module_and_none_restores_it(tmp_path):
    module = write_firmware(tmp_path, "riot").module
    plain, names = riot_flags(module), set(module.iterdir())
    assert plain == {
        "RELAYPLAN_AIR": "1",
        "RELAYPLAN_MAX_NEIGHBORS": "16",
        "CONFIG_GNRC_IPV6_NIB_NUMOF": "20",
    }
    for count in (6, 101):
        sizing = write_firmware(tmp_path, "riot", plan=ring_plan(count)).sizing
        flags = riot_flags(module)
        assert int(flags["CONFIG_GNRC_IPV6_NIB_OFFL_NUMOF"]) > sizing.routes
        assert int(flags["CONFIG_GNRC_NETIF_DEFAULT_HL"]) == sizing.hop_limit
    (remark,) = write_firmware(tmp_path, "riot").remarks
    assert isinstance(remark, Caution)
    assert (riot_flags(module), set(module.iterdir())) == (plain, names)
