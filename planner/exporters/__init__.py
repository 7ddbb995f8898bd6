"""A plan as files: configs for the motes, maps and waypoints for people, topologies for simulators."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from planner.model import InputError, Plan, RelayplanError
from planner.model.files import StrPath
from planner.model.planfile import format_plan

if TYPE_CHECKING:
    from planner.checks.measured import Validation

__all__ = ["export"]


def export(
    plan: Plan,
    folder: StrPath,
    formats: Iterable[str] | None = None,
    *,
    validation: "Validation | None" = None,
    floor_plan: StrPath | None = None,
    floor_plan_extent: Sequence[float] | None = None,
    cooja_template: StrPath | None = None,
    euis: Mapping[str, str] | None = None,
    force: bool = False,
    warn: Callable[[str], None] = lambda _: None,
) -> list[Path]:
    """Write `formats`, or all that apply to the plan, into `folder`; give the files, the manifest last.

    `validation`, from `planner.validate`, brings in measured links. `floor_plan_extent` is the
    picture's (left, bottom, right, top) in the site's coordinates. `euis` gives motes' EUI-64s by node id,
    for the whole-network header. A plan that fails `verify` is refused, unless `force`. A failed export
    changes nothing.
    """
    # Imported here, since the serial commands need this package's blobs but none of this.
    from planner.checks.verify import verify
    from planner.exporters.cooja_template import example_template, read_template
    from planner.exporters.folder import update_folder
    from planner.exporters.formats import Job, choose_formats, render
    from planner.exporters.manifest import Manifest
    from planner.exporters.report.floor_plan import read_floor_plan
    from planner.exporters.report.scene import Scene

    scene = Scene(plan, verify(plan), validation)
    chosen = choose_formats(formats, bool(scene.lat_lons))
    picture, template = None, example_template(plan)
    if floor_plan is not None:
        _check_used("--floor-plan", ("html", "png"), chosen)
        picture = read_floor_plan(floor_plan, floor_plan_extent, bool(scene.lat_lons))
        if floor_plan_extent is None:
            warn("the floor plan is centred on the nodes, and not to scale; give --floor-plan-extent")
    elif floor_plan_extent is not None:
        raise InputError("--floor-plan-extent places a picture; name that with --floor-plan")
    if cooja_template is not None:
        _check_used("--cooja-template", ("cooja",), chosen)
        template = read_template(cooja_template, Path(folder))
    if not scene.verdict:
        problem = f"the plan does not hold: {scene.verdict.problems[0]}"
        if not force:
            raise RelayplanError(f"{problem}. See `relayplan verify`; --force exports it all the same")
        warn(problem)
    job = Job(scene, picture, template, euis or {})
    head = Manifest(hashlib.sha256(format_plan(plan).encode()).hexdigest(), job.names)
    return update_folder(Path(folder), head, chosen, render(job, chosen), warn)


def _check_used(option: str, users: Sequence[str], chosen: Sequence[str]) -> None:
    if not set(users) & set(chosen):
        raise InputError(f"{option} is for {' and '.join(users)}; add --format {users[0]}, or leave it out")
