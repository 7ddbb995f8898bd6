import itertools
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from planner import write_plan
from planner.cli.app import COMMANDS, app
from planner.motes import link
from tests.support import relayplan, ring_plan


@pytest.mark.parametrize("name", [name for names in COMMANDS.values() for name in names])
def test_each_help_has_an_example(name):
    result = CliRunner().invoke(app, [name, "--help"], env={"COLUMNS": "200"})
    assert result.exit_code == 0
    assert f"Example: relayplan {name}" in result.output


@pytest.mark.parametrize("words", [[], *([name] for names in COMMANDS.values() for name in names)], ids=str)
def test_help_shows_no_python_types_and_offers_the_log(words):
    said = CliRunner().invoke(app, [*words, "--help"], env={"COLUMNS": "200"}).output
    assert re.findall(r"<[a-z][^ ]*>|│.*  (?:str|int|float|path|bool|list\S*)  ", said) == []
    assert "--verbose" in said


@pytest.mark.parametrize(
    ("words", "shows_lines"),
    [("scan", False), ("scan -v", False), ("scan -vv", True), ("-vv scan", True), ("-v scan -v", True)],
)
def test_vv_logs_serial_lines_before_or_after_the_command(words, shows_lines, monkeypatch):
    ticks = itertools.count()  # a second passes at each look, however slow the machine is
    monkeypatch.setattr(link, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    said = CliRunner().invoke(app, [*words.split(), "--port", "loop://", "--timeout", "5"]).stderr
    assert bool(re.search(r"loop:// > rp \w{4}:H:", said)) == shows_lines


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "plan --help",
        "scan --port gone",
        "push plan.json --port gone",
        "pull --port gone -o blob",
        "status plan.json --port gone",
        "survey plan.json --port gone -o links.csv",
    ],
)
def test_help_and_the_serial_commands_do_without_numba(tmp_path, words):
    write_plan(ring_plan(), tmp_path / "plan.json")
    command = [sys.executable, "-X", "importtime", "-m", "planner", *words.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == (0 if "help" in words else 1)
    assert "planner.cli.app" in done.stderr
    assert "numba" not in done.stderr


def test_the_shell_completes_commands():
    asked = {"_RELAYPLAN_COMPLETE": "complete_bash", "COMP_WORDS": "relayplan v", "COMP_CWORD": "1"}
    assert relayplan(env=os.environ | asked).stdout.split() == ["verify", "validate"]


def test_a_missing_file_is_one_line(tmp_path):
    said = relayplan("verify", tmp_path / "none.json", status=2).stderr
    assert (
        said
        == f"error: {tmp_path / 'none.json'}: cannot read it (No such file or directory); check the path\n"
    )


def test_a_closed_standard_output_is_no_crash():
    relayplan("devices", preexec_fn=lambda: os.close(1))
