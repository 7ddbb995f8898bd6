"""Runs the commands in the README's console block. `python -m tests.readme_run` writes their output there."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile

from tests.support import ROOT

README = ROOT / "README.md"
_BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.S)


def shown():
    return _BLOCK.search(README.read_text("utf-8"))[0]


def printed():
    """Each command with its standard output. Standard error holds progress, which depends on the machine."""
    commands = re.findall(r"^\$ relayplan (.*)", shown(), re.M)
    assert commands, "the README shows no command"
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "planner" / "demo", folder, dirs_exist_ok=True)
        return "".join(f"$ relayplan {command}\n{_run(command, folder)}" for command in commands)


def _run(command, folder):
    return subprocess.check_output(
        [sys.executable, "-m", "planner", *shlex.split(command)],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1"},
        encoding="utf-8",
        timeout=600,
    )


if __name__ == "__main__":
    run = printed()
    README.write_text(_BLOCK.sub(lambda _: run, README.read_text("utf-8"), count=1), "utf-8")
