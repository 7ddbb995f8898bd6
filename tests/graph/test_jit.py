import gc
import importlib
import os
import re
import subprocess
import sys
import tomllib
from collections import namedtuple

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from planner.graph import jit
from planner.graph.adjacency import build_graph, empty_graph
from planner.placement.prune import Subgraph
from tests.support import ROOT


def test_compiling_is_announced_and_stops_the_working_clock():
    readings_s = []
    with jit.on_compile(lambda: readings_s.append(jit.working_clock_s())):
        double = numba.njit(lambda x: 2 * x)
        before_s = jit._compiling.total_s
        assert (double(1), double(2)) == (2, 4)
    assert len(readings_s) == 1
    assert jit._compiling.total_s > before_s
    assert jit.working_clock_s() >= readings_s[0]


SOURCES = {
    "jit_top/caller.py": """
from jit_far import constants
from jit_far.callee import scaled
from planner.graph.jit import inner, kernel
@kernel
def answer(x):
    return below(x) + constants.OFFSET
@inner
def below(x):
    return scaled(x)
""",
    "jit_far/callee.py": """
from jit_far.constants import SCALE
from planner.graph.jit import inner
@inner
def scaled(x):
    return SCALE * x + 0
@inner
def unused(x):
    return x - 5
""",
    "jit_far/constants.py": "SCALE = 2\nOFFSET = 100\n",
}


def test_the_cache_follows_exactly_what_a_kernel_uses(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, source in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)

    def run_after(name, old, new):
        """The kernel's answer when freshly imported, and whether it came from the cache."""
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        importlib.invalidate_caches()
        for module in [module for module in sys.modules if module.startswith(("jit_top", "jit_far"))]:
            del sys.modules[module]
        answer = importlib.import_module("jit_top.caller").answer
        return answer(1), bool(answer.stats.cache_hits)

    assert run_after("jit_far/callee.py", "", "") == (102, False)
    assert run_after("jit_far/callee.py", "x - 5", "x - 6") == (102, True)
    assert run_after("jit_far/callee.py", "+ 0", "+ 10") == (112, False)
    assert run_after("jit_far/constants.py", "SCALE = 2", "SCALE = 3") == (113, False)
    assert run_after("jit_far/constants.py", "100", "200") == (213, False)


def test_constants_and_narrow_integers_share_one_compiled_copy():
    double = jit.inner(lambda x: 2 * x)
    assert numba.njit(lambda values: double(values[0]) + double(3) + double(4))(np.ones(1, np.int32)) == 16
    assert double.signatures == [(numba.int64,)]


def test_named_tuples_are_passed_by_reference():
    nested = Subgraph(empty_graph(3), *range(1, len(Subgraph._fields)))
    add = jit.inner(lambda graph, amount: graph.start[1, 2] + amount)
    assert numba.njit(lambda each: add(each.graph, each.k))(nested) == 15 + nested.k
    assert not isinstance(add.signatures[0][0], numba.types.BaseTuple)


def test_a_program_keeps_its_own_use_of_numba():
    assert build_graph(2, [(0, 1)]).size.sum() == 2
    pair = namedtuple("pair", "a b")
    assert numba.njit(lambda each: np.full(each[0], each.b).sum())(pair(2, 3)) == 6
    assert gc.isenabled()


def test_kernels_cannot_allocate():
    allocate = jit.inner(lambda size: np.empty(size).size)
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: allocate(3))()


def test_numba_is_capped_and_used_in_one_package():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    versions = next(each.specifier for each in map(Requirement, dependencies) if each.name == "numba")
    assert numba.__version__ in versions
    assert "99" not in versions
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "planner").rglob("*.py")}
    users = [path for path, text in sources.items() if re.search(r"^\s*(import|from) numba", text, re.M)]
    assert {path.parent.name for path in users} == {"jit"}


PLANS = """
import planner
from planner.placement.search import effort
site = planner.Site(tuple(planner.Node(f"s{i}", (i % 2 * 290, i // 2 * 230), 100) for i in range(3)))
site = planner.Site((*site.nodes, planner.Node("g", (90, 60), 100, "gateway")))
ground = planner.Ground(
    keep_out=(planner.Shape("polygon", (((-20, 100), (40, 100), (40, 150), (-20, 150)),)),),
    obstacles=(planner.Shape("line", (((200, -40), (200, 50)),)),),
)
for name in ("STEPS_PER_RELAY", "WINDOW_STEPS_PER_RELAY"):
    patch(effort, name, 300)
for options in ({"max_hops": 3}, {"links": "one-way", "k": 1, "ground": ground}, {"algorithm": "paper"}):
    plan = planner.plan(site, **options)
    print([relay.position for relay in plan.added_relays], plan.lower_bound)
"""


def test_plans_are_the_same_without_the_compiler(monkeypatch, capsys):
    """Plain Python also checks every index, which compiled kernels do not."""
    exec(PLANS, {"patch": monkeypatch.setattr})
    plain = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", "patch = setattr" + PLANS],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert (plain.stderr, plain.stdout) == ("", capsys.readouterr().out)
