"""What a survey says of terrain and walls."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import planner
from benchmarks import propagation
from planner import Ground, Node, Site
from planner.graph.arrays import pairs
from planner.model.surroundings import Floors, Wall
from planner.radio.links import link_model_of
from tests.support import reference, relayplan


def walls(brick_db, glass_db, floor_db):
    lines = [Wall(((x, 0), (x, 20)), "brick", brick_db) for x in (6, 12, 18)]
    lines += [Wall(((0, y), (24, y)), "glass", glass_db) for y in (7, 14)]
    return Ground(walls=tuple(lines), floors=Floors(3, floor_db))


def test_a_survey_gives_the_offset_and_each_material(tmp_path):
    rng = np.random.default_rng(3)
    site = Site(tuple(Node(f"n{i}", rng.uniform(0, (24, 20, 6))) for i in range(40)))
    plan = planner.plan(site, 1, ground=walls(4, 2, 10), device="firefly", gain_dbi=2)
    truth = link_model_of(replace(plan, ground=walls(9, 1, 16)))
    arcs = pairs(list(itertools.permutations(range(40), 2)))
    rssi_dbm = 7 + 2 * 2 - truth.loss_db(arcs) - 5 + rng.normal(0, 3, len(arcs))
    rows = [
        f"n{a},n{b},100,100,{dbm:.1f}" if dbm > -95 else f"n{a},n{b},100,0,"
        for (a, b), dbm in zip(arcs, rssi_dbm, strict=True)
    ]
    assert 0.2 < (rssi_dbm < -95).mean() < 0.6  # a fit that left these out would find the walls too thin
    (tmp_path / "links.csv").write_text("src,dst,sent,received,rssi\n" + "\n".join(rows))
    validation = planner.validate(plan, planner.read_links(tmp_path / "links.csv"))
    fit = validation.path_fit
    assert {m.material: m.loss_db for m in fit.materials} == pytest.approx(
        {"brick": 9, "floor": 16, "glass": 1}, abs=0.6
    )
    assert (fit.offset_db, fit.law.sigma_db) == pytest.approx((5, 3), abs=0.7)
    law = validation.laws.environment("site")
    assert (law.loss_1m_db + 10 * law.exponent, law.floor_dbm) == pytest.approx((50.2 + 5 + 20, -95), abs=0.7)
    assert planner.verify(planner.repair(plan, validation))

    planner.write_plan(plan, tmp_path / "plan.json")
    said = relayplan("validate", tmp_path / "plan.json", tmp_path / "links.csv", status=None).stdout
    assert f"--wall-loss brick={fit.materials[0].loss_db:g} --floor-loss" in said


@pytest.mark.parametrize(("case", "most_db"), [(propagation.brazil, 7.0), (propagation.office, 7.3)])
def test_real_links_that_the_fit_did_not_see(case, most_db):
    by_distance_db, by_model_db = case(reference(""))
    assert by_model_db < most_db < by_distance_db
