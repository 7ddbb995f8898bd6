"""How well terrain and walls predict real links that were left out of the fit.

python -m benchmarks.propagation REFERENCE_DATA
"""

import csv
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import planner
from planner.checks.measured.surroundings import crossings_of
from planner.graph.arrays import Floats, Mask, floats, pairs
from planner.model import Network, Plan, PlanNode, RelayKind, Requirement
from planner.radio.environments import load_environment
from planner.radio.links import link_model_of
from planner.radio.paths.diffraction import diffraction_db, wave_at
from planner.radio.paths.fit import fit_corrections

_FOLDS = 5


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def _errors_db(
    loss_db: Floats,
    model_db: Floats,
    lengths_m: Floats,
    walls: tuple[Floats, Floats],
    splits: Iterable[tuple[Mask, Mask]],
) -> tuple[float, float]:
    """The RMS error of a fitted log-distance law, and of the model as `validate` fits it."""
    (crossings, assumed_db), misses = walls, []
    for fit, test in splits:
        line = np.polyfit(np.log10(lengths_m[fit]), loss_db[fit], 1)
        found = fit_corrections(
            (loss_db - model_db)[fit], lengths_m[fit], crossings[fit], assumed_db, fit[fit]
        )
        guesses = np.polyval(line, np.log10(lengths_m)), model_db + found.loss_db(lengths_m, crossings)
        misses.append((loss_db - np.array(guesses))[:, test])
    by_distance, by_model = np.sqrt((np.hstack(misses) ** 2).mean(axis=1))
    return float(by_distance), float(by_model)


def brazil(data: Path) -> tuple[float, float]:
    """Each link is left out in turn."""
    links, samples = (_rows(data / "terrain" / f"brazil-915-{name}.csv") for name in ("links", "profiles"))
    lengths_m, loss_db = (floats([link[key] for link in links]) for key in ("distance_m", "loss_db"))
    model_db = 31.7 + 20 * np.log10(lengths_m)
    for at, link in enumerate(links):
        along_m, ground_m = floats(
            [(s["distance_m"], s["ground_m"]) for s in samples if s["link"] == link["link"]]
        ).T
        heights_m = float(link["src_height_m"]), float(link["dst_height_m"])
        model_db[at] += diffraction_db(along_m, ground_m, heights_m, wave_at(float(link["mhz"])))
    splits = ((~one, one) for one in np.eye(len(links), dtype=bool))
    return _errors_db(loss_db, model_db, lengths_m, (np.zeros((len(links), 0)), floats([])), splits)


def office(data: Path) -> tuple[float, float]:
    """At 2.4 GHz, on one floor. The fit sees neither end of a link that it predicts."""
    rows = _rows(data / "buildings" / "office-rssi.csv")
    rows = [row for row in rows if row["band"] == "2.4G" and row["level"] == row["ap_level"]]
    ends = [
        (float(r[x]), float(r[y]), 3 * int(r["level"]) + 1.0)
        for r in rows
        for x, y in (("ap_x", "ap_y"), ("x", "y"))
    ]
    nodes = tuple(PlanNode(str(i), end, range_m=100, address=i + 1) for i, end in enumerate(ends))
    layers = dict.fromkeys(["room", "structure"])
    walls = data / "buildings" / "office-walls.geojson"
    ground = planner.read_surroundings(planner.Site(nodes), walls=walls, wall_layers=layers)
    law = load_environment("multi-wall")
    model = link_model_of(
        Plan(Requirement(), nodes, Network(1, 1), RelayKind(100), environment=law, ground=ground)
    )
    arcs = pairs(range(len(ends)))
    senders, places = (
        np.unique([row[key] for row in rows], return_inverse=True)[1] % _FOLDS for key in ("ap", "point")
    )
    splits = (
        ((senders != a) & (places != b), (senders == a) & (places == b))
        for a, b in np.ndindex(_FOLDS, _FOLDS)
    )
    loss_db = -floats([row["rssi"] for row in rows])
    return _errors_db(
        loss_db, model.loss_db(arcs), model.lengths_m(arcs), crossings_of(model, arcs)[1:], splits
    )


if __name__ == "__main__":
    for case in (brazil, office):
        print(
            "{}: {:.2f} dB by distance alone, {:.2f} dB by the model".format(
                case.__name__, *case(Path(sys.argv[1]))
            )
        )
