"""Building the C core for tests."""

import json
import subprocess
from pathlib import Path

from planner.config.blob import MoteConfig
from planner.motes.firmware import sources
from tests.support import need_tool

HERE = Path(__file__).parent
CORE = [path for path in sources("core") if path.suffix == ".c"]
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
SANITIZERS = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, timeout=1200, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-4000:]
    return (done.stdout or done.stderr).decode(errors="replace")


def build(folder, name, *flags, compiler="cc"):
    program = folder / name
    run(need_tool(compiler), *STRICT, *flags, f"-I{CORE[0].parent}", *CORE, HERE / f"{name}.c", "-o", program)
    return program


def parse_dump(line):
    """A line of dump.c's output: a config, an error code, or None for a blank mote."""
    fields = json.loads(line)
    if not isinstance(fields, dict):
        return fields
    fields["id"] = bytes.fromhex(fields["id"]).decode(errors="replace")
    fields["neighbors"] = tuple(map(tuple, fields["neighbors"]))
    return MoteConfig(**{**fields, **{key: tuple(fields[key]) for key in ("next_hops", "spare", "routes")}})
