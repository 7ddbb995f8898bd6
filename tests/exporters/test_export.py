import json
import os

import msgpack
import pytest
from openpyxl import Workbook
from PIL import Image

from planner.config.blob import encode_blobs
from planner.exporters import export
from planner.model import InputError, write_plan
from planner.motes.inventory import Entry, editing, inventory_path
from tests.sample_plans import HOSTILE_IDS, changed, on_earth, surveyed
from tests.support import relayplan, ring_plan

EVERYWHERE = "blob contiki contiki-ng csv manifest.json map.html map.png network plan.csc plan.graphml"


def test_every_format_has_the_same_bytes_in_another_process_and_locale(tmp_path):
    plan = on_earth(ring_plan(ids=HOSTILE_IDS, name="<b>é"))
    write_plan(plan, tmp_path / "plan.json")
    (tmp_path / "matplotlibrc").write_text("font.size: 30\nsavefig.dpi: 20\ntext.usetex: True\n")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONHASHSEED": "1"}
    done = relayplan("export", "plan.json", "-o", "a", "--json", cwd=tmp_path, env=os.environ | locale)
    paths = export(plan, tmp_path / "b")
    assert len(json.loads(done.stdout)["files"]) == len(paths) == 4 * len(HOSTILE_IDS) + 15
    for path in paths:
        assert path.read_bytes() == (tmp_path / "a" / path.relative_to(tmp_path / "b")).read_bytes(), path

    names = json.loads(paths[-1].read_text())["names"]
    for node_id, blob in encode_blobs(plan).items():
        assert (tmp_path / f"b/blob/{names[node_id]}.msgpack").read_bytes() == blob
        assert msgpack.unpackb(blob)["address"] == plan.node(node_id).address
        assert (tmp_path / f"b/contiki-ng/{names[node_id]}/relayplan_config.h").is_file()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "matplotlibrc", "plan.json"]


def test_the_command_takes_links_a_floor_plan_and_the_inventory(tmp_path):
    plan, path, out = ring_plan(), tmp_path / "plan.json", tmp_path / "out"
    write_plan(plan, path)
    surveyed(plan, tmp_path / "links.csv", failing=[("gw", "s1")])
    Image.new("RGB", (40, 30), "blue").save(tmp_path / "floor.png")
    with editing(inventory_path(path, plan), plan.network.id) as inventory:
        inventory.put(Entry("s1", "00:11:22:33:44:55:66:77"))
    floor = ["--floor-plan", tmp_path / "floor.png", "--floor-plan-extent", "-60,-45,60,45"]
    done = relayplan("export", path, "-o", out, "--links", tmp_path / "links.csv", *floor)
    assert sorted(p.name for p in out.iterdir()) == [*EVERYWHERE.split(), "plan.topo", "riot"]
    assert f"files in {out}: blob/, " in done.stdout
    assert "gw s1 0.4 0.97" in (out / "plan.topo").read_text()
    assert "\\x00\\x11\\x22\\x33" in (out / "network/riot/relayplan_config.h").read_text()
    assert 'id="floor-plan"' in (out / "map.html").read_text()


def test_the_command_chooses_a_sheet_and_channels_as_validate_does(tmp_path):
    write_plan(ring_plan(), tmp_path / "plan.json")
    book = Workbook()
    for name, received in ("May", 20), ("June", 60):
        sheet = book.create_sheet(name)
        sheet.append(["src", "dst", "sent", "received", "channel"])
        sheet.append(["gw", "s1", 100, received, 15])
        sheet.append(["gw", "s1", 100, 100, 26])
    book.save(tmp_path / "links.xlsx")
    command = ["export", "plan.json", "-o", "out", "--format", "zep", "--sheet", "June"]
    for choice, pdr in (["--channel", 15], 0.6), (["--all-channels"], 0.8):
        relayplan(*command, "--links", "links.xlsx", *choice, cwd=tmp_path)
        assert f"gw s1 {pdr} " in (tmp_path / "out/plan.topo").read_text()
    assert "add --links" in relayplan(*command, cwd=tmp_path, status=2).stderr


def test_a_plan_that_does_not_hold_needs_force(tmp_path):
    write_plan(changed(ring_plan(), "s2", range_m=5.0), tmp_path / "plan.json")
    command = ["export", tmp_path / "plan.json", "-o", tmp_path / "out", "--format", "blob"]
    assert "--force" in relayplan(*command, status=1).stderr
    assert not (tmp_path / "out").exists()
    assert "does not hold" in relayplan(*command, "--force").stderr
    assert (tmp_path / "out/blob/s2.msgpack").is_file()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formats": ["kml"]}, "kml needs latitude and longitude"),
        ({"formats": "blob,htm"}, "did you mean html"),
        ({"formats": []}, "no format is named"),
        ({"formats": "blob", "floor_plan": __file__}, "add --format html"),
        ({"floor_plan": __file__}, "save it as PNG or JPEG"),
        ({"floor_plan": "missing.png"}, "cannot read it"),
        ({"floor_plan": __file__, "floor_plan_extent": (0, 0, -1, 1)}, "LEFT,BOTTOM,RIGHT,TOP"),
        ({"floor_plan": __file__, "floor_plan_extent": (0, 0, 1)}, "LEFT,BOTTOM,RIGHT,TOP"),
        ({"floor_plan_extent": (0, 0, 1, 1)}, "name that with --floor-plan"),
        ({"cooja_template": __file__}, "line 1: this is not valid XML"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        export(ring_plan(), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
