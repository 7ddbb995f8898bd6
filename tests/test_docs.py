"""The manual's commands and examples run, and its links lead somewhere."""

import doctest
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import planner
from planner.model.planfile import parse_plan
from planner.workflows import planning
from tests import oracle, readme_run
from tests.support import ROOT, need_tool


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


@pytest.fixture
def farm(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "planner" / "demo", tmp_path / "farm"))


def test_the_readme_shows_a_real_run():
    assert readme_run.printed() == readme_run.shown(), "refresh it with: python -m tests.readme_run"


def test_the_walk_through(farm):
    need_tool("cc")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [need_tool("bash"), "-ec", "".join(blocks("walkthrough.md", "sh"))]
    with subprocess.Popen(command, env=os.environ | {"PATH": path}, start_new_session=True) as shell:
        try:
            assert shell.wait(timeout=500) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGTERM)  # simulated motes, if a step failed
    repaired = json.loads(Path("repaired.json").read_text())
    oracle.check(repaired)
    assert repaired["evidence"]["dead"] == ["R3"]


def test_the_api_examples(farm):
    names = {}
    exec("".join(block for block in blocks("api.md", "python") if "planner.simulate" not in block), names)
    assert planner.verify(names["plan"])
    assert Path("out/blob/R1.msgpack").is_file()
    assert doctest.testmod(planning) == (0, 3)


def test_ten_lines_run_a_whole_deployment(farm, capfd):
    need_tool("cc")
    [script] = [block for block in blocks("api.md", "python") if "planner.simulate" in block]
    assert len(script.splitlines()) <= 10
    names = {}
    exec(script, names)
    src, dst = names["plan"].table_links()[0]
    failed = {(link.src, link.dst) for link in names["validation"].links if link.status != "pass"}
    assert failed == {(src, dst), (dst, src)}
    assert failed.isdisjoint(names["repaired"].table_links())
    oracle.check(json.loads(Path("repaired.json").read_text()))
    assert capfd.readouterr() == ("", "")


def test_the_format_example_is_a_plan():
    assert planner.verify(parse_plan(blocks("plan-format.md", "json")[0].encode()))


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert all(getattr(planner, name) for name in planner.__all__)
    assert [name for name in planner.__all__ if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / (target or page.name)
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text("utf-8")
