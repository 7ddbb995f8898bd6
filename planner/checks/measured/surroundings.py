"""What a survey says of a plan's terrain and walls: the offset, and the loss of each material."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.checks.measured.laws import Laws
from planner.checks.measured.status import Link
from planner.graph.arrays import Floats, Ints, floats, pairs
from planner.model import Plan
from planner.radio.fit import LEAST_POINTS, Fit
from planner.radio.links import LinkModel
from planner.radio.paths.fit import fit_corrections

FLOOR = "floor"


@dataclass(frozen=True)
class MaterialFit:
    """`links` counts the directions heard through it."""

    material: str
    assumed_db: float
    loss_db: float
    links: int


@dataclass(frozen=True)
class PathFit:
    """`offset_db` is how much more a link of `at_m` loses than the plan expected, walls apart.

    `law` is for a clear path and antennas without gain, so it goes with the fitted `materials`.
    """

    offset_db: float
    at_m: float
    law: Fit
    materials: tuple[MaterialFit, ...]


def arcs_of(plan: Plan, links: Sequence[Link]) -> Ints:
    return pairs([(plan.index[link.src], plan.index[link.dst]) for link in links])


def as_clear_paths(plan: Plan, model: LinkModel, links: Sequence[Link]) -> list[Link]:
    """Each as long as a clear path with its loss, so that a link lost behind a hill shortens no range."""
    arcs = arcs_of(plan, links)
    lengths_m, known = model.equivalent_m(arcs).tolist(), np.isfinite(model.path_db(arcs))
    return [replace(link, distance_m=lengths_m[at]) for at, link in enumerate(links) if known[at]]


def fit_path(
    plan: Plan, model: LinkModel, links: Sequence[Link], sent_dbm: Mapping[str, float], laws: Laws
) -> tuple[PathFit, list[tuple[Link, float]]] | None:
    """With each link, how much stronger it should be than the fitted law says. None if few were heard."""
    assert model.budget is not None
    known = np.isfinite(model.path_db(arcs_of(plan, links)))
    links = [link for link, is_known in zip(links, known, strict=True) if is_known and link.distance_m]
    links = [link for link in links if link.rssi_dbm is not None or link.pdr == 0]
    arcs, rssi_dbm = arcs_of(plan, links), np.array([link.rssi_dbm for link in links], float)
    heard = np.isfinite(rssi_dbm)
    if heard.sum() < LEAST_POINTS:
        return None
    power_dbm, lengths_m = floats([sent_dbm[link.src] for link in links]), model.lengths_m(arcs)
    excess_db = power_dbm - np.where(heard, rssi_dbm, np.nanmin(rssi_dbm)) - model.loss_db(arcs)
    names, crossings, assumed_db = crossings_of(model, arcs)
    found = fit_corrections(excess_db, lengths_m, crossings, assumed_db, heard)
    law = model.budget.law
    loss_1m_db = law.loss_1m_db + found.offset_db - 10 * found.exponent * math.log10(found.centre_m)
    span_m = float(lengths_m[heard].min()), float(lengths_m[heard].max())
    fit = Fit(
        law.exponent + found.exponent,
        laws.tx_power_dbm - loss_1m_db,
        found.sigma_db,
        int(heard.sum()),
        *span_m,
    )
    materials = tuple(
        MaterialFit(name, round(before_db, 1), round(before_db + more_db, 1) + 0.0, count)
        for name, before_db, more_db, count in zip(
            names,
            assumed_db.tolist(),
            found.materials_db.tolist(),
            (crossings[heard] > 0).sum(axis=0).tolist(),
            strict=True,
        )
    )
    extra_db = power_dbm - laws.tx_power_dbm - model.path_db(arcs) - crossings @ found.materials_db
    path_fit = PathFit(round(found.offset_db, 1), round(found.centre_m, 1), fit, materials)
    return path_fit, list(zip(links, extra_db.tolist(), strict=True))


def crossings_of(model: LinkModel, arcs: Ints) -> tuple[list[str], Floats, Floats]:
    """The materials that the arcs cross, [arc, material] how often, and the mean loss assumed for each."""
    indoors = model.paths.indoors if model.paths else None
    counts: dict[str, Floats] = {}
    totals_db: dict[str, float] = {}
    if indoors is not None:
        for at, (src, dst) in enumerate(arcs.tolist()):
            for _, wall in indoors.crossed(model.antennas.indoors, src, dst):
                name = indoors.walls[wall].material
                if name not in counts:
                    counts[name], totals_db[name] = np.zeros(len(arcs)), 0.0
                counts[name][at] += 1
                totals_db[name] += indoors.wall_db[wall]
        if indoors.floors and (floors := indoors.floors_crossed(model.antennas.indoors, arcs)).any():
            counts[FLOOR], totals_db[FLOOR] = floors, indoors.floors.loss_db * floors.sum()
    names = sorted(counts)
    crossings = floats([counts[name] for name in names]).reshape(len(names), len(arcs)).T
    return names, crossings, floats([totals_db[name] / counts[name].sum() for name in names])
