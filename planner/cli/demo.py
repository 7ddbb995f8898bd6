"""relayplan demo"""

import math
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import say
from planner.model import Plan, RelayplanError, read_plan
from planner.model.files import write_atomic

_BUNDLED = Path(__file__).parent.parent / "demo"
_SITE, _POND = "farm.csv", "pond.geojson"
_PORTS = "ports.txt"
_GATEWAY = "farmhouse"
_KEY = ("--key", "farm.key")
_HEARD = 1.2  # no link of simulated motes passes beyond this many ranges
_RELAYPLAN = (sys.executable, "-m", "planner")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to work.")] = Path("relayplan-demo"),
) -> None:
    """Run a whole deployment on a made-up farm, with simulated motes. Needs a C compiler.

    Plan, push, survey, find a dead link, repair, and check again; each command is printed before it runs.
    A folder that is in use gets a new subfolder.

    Example: `relayplan demo`
    """
    if folder.is_dir() and any(folder.iterdir()):
        folder = next(run for number in count(2) if not (run := folder / f"run-{number}").exists())
    for name in (_SITE, _POND):
        write_atomic(folder / name, (_BUNDLED / name).read_bytes())
    shell = _Shell(folder)
    say(f"$ cd {shlex.quote(str(folder))}")

    _step("Plan relays for 14 nodes around a pond, so that any one node may fail.")
    shell.run("plan", _SITE, "--keep-out", _POND, "-k", "2", "-o", "plan.json")
    shell.run("verify", "plan.json")
    shell.run("paths", "plan.json", "orchard-2", "farmhouse")
    shell.run("export", "plan.json", "-o", "export")

    src, dst = _vital_link(plan := read_plan(folder / "plan.json"))
    _step("On the bench, give each mote its config and its key by cable.")
    with shell.simulate("plan.json", f"{src},{dst}") as urls:
        shell.run("push", "plan.json", "--ports", _PORTS, *_KEY)
        shell.run("pull", "--port", urls[_GATEWAY], "-o", "pulled.msgpack")
        _step(f"Mount them, and survey from the gateway. Something blocks the link between {src} and {dst}.")
        shell.run("survey", "plan.json", "--port", urls[_GATEWAY], "--air", *_KEY, "-o", "links.csv")
    shell.run("validate", "plan.json", "links.csv", status=1)

    _step(
        "The survey found it, and the check failed as it should. Repair, push what changed, and survey again."
    )
    shell.run("repair", "plan.json", "links.csv", "-o", "repaired.json")
    with shell.simulate("repaired.json", f"{src},{dst}") as urls:
        for relay in (node_id for node_id in urls if node_id not in plan.index):
            _step(f"{relay} is new, so it goes on the bench before it is mounted.")
            shell.run("push", "repaired.json", "--port", urls[relay], "--node", relay, *_KEY)
        from_gateway = ("repaired.json", "--port", urls[_GATEWAY], "--air", *_KEY)
        shell.run("push", *from_gateway)
        shell.run("survey", *from_gateway, "-o", "links-after.csv")
    shell.run("validate", "repaired.json", "links-after.csv")
    shell.run("export", "repaired.json", "-o", "export-repaired", "--links", "links-after.csv")
    _step(f"The repaired network holds. Open {folder / 'export-repaired' / 'map.html'} to see it.")


def _step(text: str) -> None:
    say()
    say(f"# {text}")


def _vital_link(plan: Plan) -> tuple[str, str]:
    """The shortest link that the guarantee cannot do without, and that no spare can stand in for."""
    from planner.checks.cuts import find_cut
    from planner.radio.links import in_range

    links = plan.table_links()
    working = links + [(a, b) for a, b in plan.spare_links() if in_range(plan.node(a), plan.node(b), _HEARD)]
    vital = [link for link in links if find_cut(plan, [other for other in working if other != link])]
    return min(vital, key=lambda link: math.dist(*(plan.node(end).position for end in link)))


class _Shell:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def run(self, *words: str, status: int = 0) -> None:
        say(f"$ relayplan {shlex.join(words)}")
        ended = subprocess.run([*_RELAYPLAN, *words], cwd=self._folder, check=False).returncode
        if ended != status:
            raise RelayplanError(
                f"the demo stopped: `relayplan {words[0]}` exited with {ended}, not {status}"
            )

    @contextmanager
    def simulate(self, plan: str, dead_link: str) -> Iterator[dict[str, str]]:
        """Run the motes in the background, with their ports in a file. Gives each one's, by id."""
        words = ["simulate", plan, "--state", "motes", "--kill-link", dead_link]
        say(f"$ relayplan {shlex.join(words)} > {_PORTS} &")
        with subprocess.Popen(
            [*_RELAYPLAN, *words], cwd=self._folder, stdout=subprocess.PIPE, text=True
        ) as motes:
            try:
                lines = []
                for line in motes.stdout or ():
                    lines.append(line)
                    if line == "ready\n":
                        break
                else:
                    raise RelayplanError("the demo stopped: the simulated motes did not start")
                write_atomic(self._folder / _PORTS, "".join(lines))
                yield dict(line.split() for line in lines[:-1])
            finally:
                motes.terminate()
