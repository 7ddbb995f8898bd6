"""The options that describe terrain, buildings and walls."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from planner.cli.output import note
from planner.cli.site_options import option
from planner.model import Ground, InputError, Site
from planner.model.surroundings import MATERIALS

_OUT, _IN = "Terrain", "Walls"


@dataclass(frozen=True)
class Surroundings:
    dem: Annotated[
        list[Path] | None,
        option("--dem", "FILE", _OUT, "Elevation: GeoTIFF, .hgt, an ASCII grid, or a folder. Repeatable."),
    ] = None
    dem_unit: Annotated[
        str | None, option("--dem-unit", "m|ft", _OUT, "The unit of its heights, if it does not say.")
    ] = None
    max_slope: Annotated[
        float | None, option("--max-slope", "DEGREES", _OUT, "No relay stands on steeper ground.")
    ] = None
    buildings: Annotated[
        Path | None, option("--buildings", "FILE", _OUT, "Footprints, each with a height in metres.")
    ] = None
    woodland: Annotated[
        Path | None, option("--woodland", "FILE", _OUT, "Polygons of trees. Their loss is not validated.")
    ] = None
    walls: Annotated[
        Path | None, option("--walls", "FILE", _IN, "Lines in GeoJSON, with loss_db or material; or DXF.")
    ] = None
    wall_layer: Annotated[
        list[str] | None,
        option(
            "--wall-layer",
            "NAME[=LOSS]",
            _IN,
            f"A layer of walls, with dB or one of {', '.join(MATERIALS)}. Repeatable.",
        ),
    ] = None
    wall_loss: Annotated[
        list[str] | None,
        option("--wall-loss", "MATERIAL=DB", _IN, "A material's loss, as `validate` fits it. Repeatable."),
    ] = None
    wall_unit: Annotated[
        str | None, option("--wall-unit", "UNIT", _IN, "The DXF's unit: mm, cm, m, in or ft.")
    ] = None
    wall_level: Annotated[
        int | None, option("--wall-level", "N", _IN, "Take only the walls whose `level` is this.")
    ] = None
    floor_height: Annotated[
        float | None, option("--floor-height", "M", _IN, "From one floor to the next, in 3D. Default: 3.")
    ] = None
    floor_loss: Annotated[
        float | None, option("--floor-loss", "DB", _IN, "For each floor that a link crosses. Default: 18.3.")
    ] = None

    @property
    def paths(self) -> list[Path | None]:
        return [*(self.dem or ()), self.buildings, self.woodland, self.walls]

    def read(self, site: Site, ground: Ground) -> Ground:
        if self == Surroundings():
            return ground
        import planner

        losses_db = {}
        for material, loss in map(_named_loss, self.wall_loss or ()):
            if not isinstance(loss, float):
                raise InputError(f"--wall-loss takes MATERIAL=DB, such as brick=5.5; {material!r} has no dB")
            losses_db[material] = loss
        return planner.read_surroundings(
            site,
            ground,
            dem=self.dem or (),
            dem_unit=self.dem_unit,
            max_slope_deg=self.max_slope,
            buildings=self.buildings,
            woodland=self.woodland,
            walls=self.walls,
            wall_layers=dict(map(_named_loss, self.wall_layer or ())),
            wall_losses_db=losses_db,
            wall_unit=self.wall_unit,
            wall_level=self.wall_level,
            floor_height_m=self.floor_height,
            floor_loss_db=self.floor_loss,
            note=note,
        )


def _named_loss(text: str) -> tuple[str, str | float | None]:
    name, _, loss = (part.strip() for part in text.partition("="))
    try:
        return name, float(loss.lower().removesuffix("db"))
    except ValueError:
        return name, loss or None
