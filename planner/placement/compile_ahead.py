"""A first run compiles the search's kernel, while another process compiles all the others."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from planner.graph.arrays import both_ways, floats, ints, pairs
from planner.graph.jit import on_compile
from planner.model import Node, RelayKind, Requirement
from planner.placement.problem import Problem
from planner.placement.search.discs.spots import Space
from planner.placement.search.discs.window import Layout, cut_window

# A whole plan but for the search, which takes about as long to compile as the search does.
_SMALL_PLAN = """
from planner import Node, Site, plan
nodes = (Node(f"s{i}", (i % 3 * 330, i // 3 * 270), 100, "sensor" if i else "gateway") for i in range(6))
plan(Site(tuple(nodes)), stop=lambda: True)
"""


@cache
def compile_ahead() -> None:
    """Only loads the search's kernel if that is compiled. If the other process fails, nothing is lost."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # not so where it is embedded
    if is_python and (os.cpu_count() or 1) > 1:
        with on_compile(cache(_start_other_process)):
            _run_one_window()


def _start_other_process() -> None:
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    with suppress(OSError):
        other = subprocess.Popen(
            [sys.executable, "-P", "-c", _SMALL_PLAN],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
        )
        atexit.register(other.wait)
        atexit.register(other.kill)  # the later one runs first


def _run_one_window() -> None:
    problem = Problem.build(
        [Node("a", (0, 0), 100), Node("b", (150, 0), 100)], Requirement(1), RelayKind(100)
    )
    link_model, arcs = problem.with_relays(floats([[75, 0]])), both_ways(pairs([(0, 2), (1, 2)]))
    layout = Layout(problem, link_model, arcs, tags=ints([0]), next_tag=1)
    cut_window(layout, Space.of(problem), ints([2]), 0, np.random.default_rng(0)).run(0, steps=0)
