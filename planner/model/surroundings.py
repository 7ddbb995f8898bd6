"""What weakens links on their way: terrain, buildings, woodland, walls and floors."""

import os
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Literal

from planner.model import limits
from planner.model.errors import InputError

Ring = tuple[tuple[float, float], ...]

DEFAULT_HEIGHT_M = 1.5
MAX_HEIGHT_M = 1000.0
WALL_THICKNESS_M = 0.45  # lines that are closer are the faces of one wall

# dB for one wall, below 1 GHz and at 2.4 GHz. docs/walls.md gives the sources.
MATERIALS = {
    "concrete": (7.5, 14.8),
    "brick": (3.8, 3.4),
    "plasterboard": (0.8, 1.2),
    "glass": (0.4, 1.9),
    "light": (3.4, 3.4),
    "heavy": (6.9, 6.9),
    "unknown": (5.2, 5.2),
}


def check_height_m(name: str, height_m: float | None) -> None:
    if height_m is not None and not 0 < height_m <= MAX_HEIGHT_M:
        raise InputError(
            f"{name} is in metres above the ground, over 0 and up to {MAX_HEIGHT_M:g}, not {height_m!r}"
        )


def _check_points(name: str, points: Ring, least: int) -> None:
    if len(points) < least:
        raise InputError(f"{name} needs at least {least} points")
    if not all(abs(value_m) <= limits.MAX_LENGTH_M for point in points for value_m in point):
        raise InputError(f"{name} has a coordinate beyond {limits.MAX_LENGTH_M:g}")


@dataclass(frozen=True)
class Source:
    """A file that a plan rests on. A plan holds a copy of what it read, of all but a `dem`."""

    kind: Literal["dem", "walls", "buildings", "woodland"]
    path: str
    sha256: str

    def seen_from(self, folder: Path) -> "Source":
        """If the file is gone, as when a project has moved, the end of its path may lead on from `folder`."""
        parts = PureWindowsPath(self.path).parts[1:]  # which takes either slash
        tails = [parts[start:] for start in range(len(parts))]
        places = [
            Path(self.path),
            *(base.joinpath(*tail) for base in (folder, folder.parent) for tail in tails),
        ]
        return replace(self, path=next((str(each) for each in places if os.path.isfile(each)), self.path))  # noqa: PTH113 (raises nothing)


@dataclass(frozen=True)
class Terrain:
    """How the `dem` sources are read. `bounds_m` is west, south, east and north on the site's plane.

    `unit_m` is the unit of their heights where the user gave it, and `crs` serves tiles that state none.
    """

    bounds_m: tuple[float, float, float, float]
    unit_m: float | None = None
    crs: str | None = None
    max_slope_deg: float | None = None

    def __post_init__(self) -> None:
        west, south, east, north = self.bounds_m
        _check_points("the terrain", ((west, south), (east, north)), 2)
        if not (west < east and south < north):
            raise InputError("the terrain's bounds enclose nothing")
        if self.unit_m is not None:
            limits.check_between("the unit of the terrain's heights", self.unit_m, 0.001, 10)
        if self.max_slope_deg is not None:
            limits.check_between("--max-slope, in degrees,", self.max_slope_deg, 0, 90)


@dataclass(frozen=True)
class Footprint:
    """A building or a wood: its outer ring, then its holes, and its height above the ground."""

    rings: tuple[Ring, ...]
    height_m: float

    def __post_init__(self) -> None:
        check_height_m("a footprint's height", self.height_m)
        for ring in self.rings or ((),):
            _check_points("a footprint", ring, 4)


@dataclass(frozen=True)
class Wall:
    """A line of walls. Without `loss_db` it costs what its material does; without `level` it is on all."""

    points: Ring
    material: str = "unknown"
    loss_db: float | None = None
    level: int | None = None

    def __post_init__(self) -> None:
        _check_points("a wall", self.points, 2)
        if self.loss_db is not None:
            limits.check_between("a wall's loss in dB", self.loss_db, 0, 200)
        elif self.material not in MATERIALS:
            raise InputError(
                f"there is no material {self.material[:40]!r}; choose from {', '.join(MATERIALS)}, "
                "or give a loss in dB"
            )


@dataclass(frozen=True)
class Floors:
    """Level n reaches from z = n × `height_m` up to the next. Each floor that a link crosses costs it."""

    height_m: float = 3.0
    loss_db: float = 18.3  # COST 231

    def __post_init__(self) -> None:
        limits.check_between("--floor-height, in metres,", self.height_m, 1, 100)
        limits.check_between("--floor-loss, in dB,", self.loss_db, 0, 200)
