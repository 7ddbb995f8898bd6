"""However a site is written, it is read as itself or refused with a cause. There is no third outcome."""

import random
import re

import pytest

from planner.model import InputError
from tests.inputs.sites.writers import write_site

CURE = re.compile(r"--column|--crs|--decimal|[;,] (write|put|convert|add|export|fill)|minutes and seconds")


def is_read(read, seed):
    data, written = write_site(random.Random(seed))
    try:
        site = read(data, **written.options)
    except InputError as error:
        assert CURE.search(error.reason), f"seed {seed}: {error}"
        return False
    assert [node.id for node in site.nodes] == written.ids, f"seed {seed}"
    found = [(node.lat, node.lon) if written.geographic else node.position for node in site.nodes]
    tolerance = 3e-7 if written.geographic else 0.02  # centimetres, either way
    assert found == [pytest.approx(point, abs=tolerance) for point in written.points], f"seed {seed}"
    return True


def test_each_mix_is_the_same_site_or_a_question(read):
    outcomes = [is_read(read, seed) for seed in range(400)]
    assert sum(outcomes) > 290  # refusing everything would be safe, and useless
