"""What the page shows of a link on terrain or between walls: its budget, its profile and its walls."""

from typing import Any

import numpy as np

from planner.exporters.report.scene import Link, Scene
from planner.graph.arrays import pairs
from planner.model.text import printable
from planner.radio.margins import wanted_margin_db
from planner.radio.paths.view import Profile, profile_of, walls_of

_STEPS = 48
_MOST_PROFILES = 6000  # each adds about 300 bytes to the page


def ways(scene: Scene, lines: list[Link]) -> dict[str, Any] | None:
    """A list for each field, with an entry for each line. None where only distance counts."""
    model = scene.link_model
    if model.paths is None or model.budget is None:
        return None
    arcs = pairs([(link.src, link.dst) for link in lines])
    allowed_db = model.budget.allowed_loss_db(arcs)
    if model.two_way:
        allowed_db = np.minimum(allowed_db, model.budget.allowed_loss_db(arcs[:, ::-1]))
    profiles = [
        profile_of(model.paths, model.antennas, a, b, _STEPS) for a, b in arcs[:_MOST_PROFILES].tolist()
    ]
    return {
        "wanted": round(wanted_margin_db(scene.plan), 1),
        "allowed": allowed_db.round(1).tolist(),
        "losses": {
            cause: [round(each, 1) if each < np.inf else None for each in losses_db.tolist()]
            for cause, losses_db in model.losses_db(arcs).items()
            if losses_db.any()
        },
        "profiles": [each and _drawn(each) for each in profiles],
        "walls": [
            [(w.at_m, printable(w.material), w.loss_db) for w in walls_of(model.paths, model.antennas, *ends)]
            for ends in arcs.tolist()
        ],
    }


def _drawn(profile: Profile) -> dict[str, Any]:
    return {
        "ground": [round(each_m, 1) for each_m in profile.ground_m],
        "cover": profile.cover_m if profile.cover_m != profile.ground_m else None,
        "ends": [profile.ray_m[0], profile.ray_m[-1]],
        "fresnel": max(profile.fresnel_m),
        "says": profile.verdict,
    }
