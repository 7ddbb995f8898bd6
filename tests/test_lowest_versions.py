"""What CI calls the lowest versions is what pyproject.toml lets users install."""

import re
import tomllib

from packaging.requirements import Requirement

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
USER_EXTRAS = {name: needs for name, needs in PROJECT["optional-dependencies"].items() if name != "dev"}


def entries(name):
    return re.findall(r"^[^#\s]+", (ROOT / ".ci" / name).read_text("utf-8"), re.M)


def versions(lines, operator):
    return {
        need.name: [clause.version for clause in need.specifier if clause.operator == operator]
        for need in map(Requirement, lines)
    }


def test_the_constraints_pin_each_library_at_its_floor():
    needs = PROJECT["dependencies"] + [need for extra in USER_EXTRAS.values() for need in extra]
    floors = versions(needs, ">=")
    assert [name for name, floor in floors.items() if not floor] == []
    assert versions(entries("constraints-lowest.txt"), "==") == floors


def test_dev_brings_the_extras_that_users_install():
    """A constraint installs nothing, so without `relayplan[EXTRA]` in dev their floors would go untried."""
    dev = map(Requirement, PROJECT["optional-dependencies"]["dev"])
    assert {extra for need in dev if need.name == PROJECT["name"] for extra in need.extras} == {*USER_EXTRAS}


def test_the_subset_names_tests_that_exist():
    for entry in entries("lowest-tests.txt"):
        path, _, test = entry.partition("::")
        assert (ROOT / path).exists(), entry
        assert not test or f"def {test}(" in (ROOT / path).read_text("utf-8"), entry
