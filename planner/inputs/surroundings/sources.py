"""The files that a plan rests on, and whether they are still what they were."""

import hashlib
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from planner.model import InputError, Plan
from planner.model.files import StrPath
from planner.model.surroundings import Source


def source_of(kind: Literal["dem", "walls", "buildings", "woodland"], path: StrPath) -> Source:
    digest = _sha256(Path(path))
    if digest is None:
        raise InputError("cannot read it as a file; check the path", path)
    return Source(kind, str(Path(path).resolve()), digest)


def trouble_with(source: Source) -> str | None:
    """None if the file is there, unchanged."""
    digest = _sha256(Path(source.path))
    if digest == source.sha256:
        return None
    return f"{source.path} {'is missing' if digest is None else 'has changed since the plan was made'}"


def source_notes(plan: Plan) -> list[str]:
    """What cannot be checked against the files that the plan was made from, and why."""
    lost = lost_terrain(plan)
    stale = [(each.kind, trouble_with(each)) for each in plan.ground.sources if each.kind != "dem"]
    return [
        *(
            f"could not recheck the terrain, since {why}; the plan's record of each link's loss stands in"
            for why in lost
        ),
        *(
            f"could not recheck the {kind}, since {why}; the plan's own copy stands in"
            for kind, why in stale
            if why
        ),
    ]


def lost_terrain(plan: Plan) -> tuple[str, ...]:
    """Why the plan's elevation model cannot be read; empty if it can, or there is none."""
    tiles = [source for source in plan.ground.sources if source.kind == "dem"]
    if tiles and find_spec("rasterio") is None:
        return ("rasterio is not installed (pip install 'relayplan[gis]')",)
    return tuple(filter(None, map(trouble_with, tiles)))


def _sha256(path: Path) -> str | None:
    try:
        status = path.stat()
        return _digest(path.resolve(), status.st_size, status.st_ctime_ns) if path.is_file() else None
    except (OSError, ValueError):
        return None


@lru_cache(maxsize=256)
def _digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
