import shutil

import pytest

from planner.config.blob import encode_blobs
from planner.model.resources import resource_dir
from planner.motes import firmware
from planner.motes.conform import check_mote
from planner.motes.simulate import MoteSpec, Simulation
from tests.motes.support import connect, push
from tests.support import FIXTURES


def verdicts(mote, **options):
    checks = list(check_mote(mote, **options))
    return {outcome: [c.name for c in checks if c.outcome == outcome] for outcome in ("fail", "skip")}


@pytest.mark.parametrize(("table_size", "pty"), [(1, False), (255, True)])
def test_a_blank_host_mote_conforms_and_stays_blank(motes, table_size, pty):
    with connect(motes(MoteSpec.spare(1, table_size), pty=pty)[0]) as mote:
        found = mote.status
        assert verdicts(mote) == {"fail": [], "skip": []}
        assert mote.refresh() == found


def test_a_configured_mote_conforms_and_keeps_its_config(motes, plan):
    [url] = motes(plan.nodes[0], faults={"echo": 1, "log": 0.05})
    push(plan, [url])
    with connect(url) as mote:
        assert verdicts(mote) == {"fail": [], "skip": []}
        assert mote.refresh().running
        assert mote.pull() == encode_blobs(plan)["gw"]


def test_an_interrupted_suite_still_restores_the_mote(motes, plan):
    [url] = motes(plan.nodes[0])
    push(plan, [url])
    with connect(url) as mote:
        checks = check_mote(mote)
        next(check for check in checks if check.name == "applies the config")
        assert mote.pull() != encode_blobs(plan)["gw"]
        checks.close()
        assert mote.pull() == encode_blobs(plan)["gw"]


@pytest.mark.parametrize(("faults", "read_only"), [({"no-storage": 1}, False), ({"power-cut": 1}, True)])
def test_nothing_is_written_where_that_is_impossible_or_unwanted(motes, plan, faults, read_only):
    with connect(motes(plan.nodes[0], faults=faults)[0]) as mote:
        found = verdicts(mote, read_only=read_only)
    assert (found["fail"], len(found["skip"])) == ([], 7)


def test_a_faulty_core_does_not_conform(tmp_path, monkeypatch, plan):
    copy = shutil.copytree(resource_dir("firmware_templates"), tmp_path / "sources")
    protocol = copy / "core" / "rp_protocol.c"
    protocol.write_text(
        protocol.read_text().replace("return RP_E_IDENTITY;", ";").replace("|| byte == '\\r'", "")
    )
    monkeypatch.setattr(firmware, "resource_dir", lambda _: copy)
    with (
        Simulation([MoteSpec.for_node(plan.nodes[0])], tmp_path / "state") as running,
        connect(running.urls["gw"]) as mote,
    ):
        failed = verdicts(mote)["fail"]
    assert {"takes either line ending", "refuses requests for another mote"} <= set(failed)


def test_flash_of_layout_1_boots(motes, plan, tmp_path):
    spec = MoteSpec.for_node(plan.node("s1"))
    (tmp_path / "state").mkdir()
    shutil.copy(FIXTURES / "flash-v1.bin", tmp_path / "state" / "s1-e8bc163c82eee187.flash")
    with connect(motes(spec)[0]) as mote:
        assert (mote.status.eui64, mote.status.running) == ("06:e8:bc:16:3c:82:ee:e1", True)
        assert mote.pull() == (FIXTURES / "blob-v1.msgpack").read_bytes()
