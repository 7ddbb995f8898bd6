import sys

import pytest

from planner.inputs.extras import gis_library
from planner.model.errors import InputError


def test_a_missing_library_gets_one_line_with_the_cure(monkeypatch):
    assert gis_library("json", "a list").loads("[1]") == [1]
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError) as refusal:
        gis_library("pyogrio", "a Shapefile", "a.shp")
    assert (
        str(refusal.value) == "a.shp: reading a Shapefile needs the gis extra: pip install 'relayplan[gis]'"
    )
