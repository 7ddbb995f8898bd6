"""While a first run compiles the search, another process compiles what comes after it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from planner.graph.jit import on_compile

# A whole plan but for the search, so this leaves in the cache every other kernel that plans use.
_SMALL_PLAN = """
from planner import Node, Site, plan
nodes = (Node(f"s{i}", (i % 3 * 130, i // 3 * 110), 100, "sensor" if i else "gateway") for i in range(6))
plan(Site(tuple(nodes)), stop=lambda: True)
"""


@contextmanager
def compiling_ahead(wanted: bool) -> Iterator[None]:
    """Does nothing unless a kernel has to be compiled within. If the other process fails, nothing is lost."""
    children: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        is_python = (
            Path(sys.executable or "").name.lower().startswith("python")
        )  # not so where it is embedded
        if wanted and is_python and not children and (os.cpu_count() or 1) > 1:
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, _search_path()))}
            with suppress(OSError):
                children.append(
                    subprocess.Popen(
                        [sys.executable, "-P", "-c", _SMALL_PLAN],
                        stdin=subprocess.DEVNULL,
                        stdout=subprocess.DEVNULL,
                        stderr=subprocess.DEVNULL,
                        env=environment,
                    )
                )

    try:
        with on_compile(start):
            yield
        for child in children:
            child.wait()
    finally:
        for child in children:
            child.kill()
            child.wait()


def _search_path() -> list[str]:
    return [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
