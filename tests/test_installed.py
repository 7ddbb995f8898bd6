import os
import subprocess
import sys
from itertools import groupby

import planner
from tests.support import ROOT, need_tool, relayplan


def test_the_demo_runs_the_whole_loop_from_a_built_wheel(tmp_path):
    need_tool("cc")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        tmp_path / "site",
    ]
    subprocess.run([*install, *tmp_path.glob("*.whl")], check=True, capture_output=True)
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = subprocess.check_output(
        [sys.executable, "-c", "import planner; print(planner.__file__)"], text=True, **away
    )
    assert where.startswith(str(tmp_path))

    (tmp_path / "relayplan-demo").mkdir()
    (tmp_path / "relayplan-demo" / "farm.csv").write_text("mine")
    done = relayplan("demo", **away)
    said, lines = done.stdout, (done.stdout + done.stderr).splitlines()
    assert len(lines) <= 120
    assert max(map(len, lines)) <= 200
    commands = [line.split()[2] for line in said.splitlines() if line.startswith("$ relayplan")]
    loop = [name for name in commands if name in ("plan", "push", "survey", "validate", "repair")]
    assert [name for name, _ in groupby(loop)] == [
        "plan",
        "push",
        "survey",
        "validate",
        "repair",
        "push",
        "survey",
        "validate",
    ]
    assert said.count("--ports") == 1
    assert said.count("--air --key farm.key -o links-after.csv") == 1
    assert said.index("Does not hold") < said.index("$ relayplan repair") < said.index("Holds: ")
    assert "up-to-date" in said
    assert (tmp_path / "relayplan-demo" / "farm.csv").read_text() == "mine"
    assert planner.verify(planner.read_plan(tmp_path / "relayplan-demo" / "run-2" / "repaired.json"))
