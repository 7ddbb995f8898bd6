"""Walls from GeoJSON, KML or a DXF drawing, each with a material or a loss."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from planner.inputs.sites.ground import tell_about
from planner.inputs.sites.shapes import read_shapes
from planner.inputs.surroundings.dxf import read_drawing
from planner.inputs.tables import located
from planner.inputs.tables.text import quoted
from planner.model import InputError, Site
from planner.model.files import StrPath
from planner.model.surroundings import MATERIALS, Floors, Ring, Wall
from planner.model.text import caution, counted, listed

Loss = str | float  # a material's name, or dB

_ALIASES = {"drywall": "plasterboard", "gypsum": "plasterboard", "reinforced concrete": "concrete"}
_MOST_POINTS = 200_000


@dataclass(frozen=True)
class WallOptions:
    """`layers` are those to read, each with its loss or None. `losses` overrule those of materials."""

    layers: Mapping[str, Loss | None]
    losses: Mapping[str, float]
    unit: str | None
    level: int | None


def read_walls(
    site: Site, path: StrPath, options: WallOptions, floors: Floors | None, note: Callable[[str], None]
) -> list[Wall]:
    notes: list[str] = []
    with located(path):
        if Path(path).suffix.lower() in (".dxf", ".dwg"):
            drawing = read_drawing(path)
            chosen = _chosen(options.layers, drawing.layers) or _wall_layer(drawing.layers, note)
            lines = [
                (ring, {"layer": name}) for name, ring in drawing.on_site(site, chosen, options.unit, note)
            ]
        else:
            if options.unit is not None:
                raise InputError("--wall-unit is for DXF; give these walls in the site's own coordinates")
            lines = [
                (ring, _properties(described))
                for shape, described in read_shapes(site, path, False, notes, mend=True)
                for ring in shape.rings
            ]
            chosen = _chosen(options.layers, Counter(each["layer"] for _, each in lines))
        walls = [
            _wall(ring, properties, chosen.get(properties["layer"]), options.losses)
            for ring, properties in lines
            if not chosen or properties["layer"] in chosen
        ]
        walls = _on_levels(site, walls, options.level, floors, note)
        if sum(len(wall.points) for wall in walls) > _MOST_POINTS:
            raise InputError(f"the walls have over {_MOST_POINTS:,} points; choose fewer with --wall-layer")
        _check_near(site, walls)
    tell_about(path, notes, note)
    if unknown := sum(wall.material == "unknown" and wall.loss_db is None for wall in walls):
        note(
            caution(
                f"{counted(unknown, 'wall line')} of no known material: {MATERIALS['unknown'][1]:g} dB "
                "each; name one with --wall-layer LAYER=MATERIAL"
            )
        )
    return walls


def _properties(described: Mapping[str, str]) -> dict[str, str]:
    found = {key.strip().lower(): value.strip() for key, value in described.items() if value.strip()}
    return {**found, "layer": found.get("layer") or found.get("kind", "")}


def _chosen(wanted: Mapping[str, Loss | None], layers: Mapping[str, int]) -> dict[str, Loss | None]:
    """A name may leave out what a CAD program puts in front, as in `xref$0$A-WALL`."""
    chosen: dict[str, Loss | None] = {}
    for name, loss in wanted.items():
        exact = [layer for layer in layers if layer.casefold() == name.casefold()]
        found = exact or [layer for layer in layers if short_name(layer).casefold() == name.casefold()]
        if not found:
            raise InputError(f"there is no layer {quoted(name)} with lines; {_offer(layers)}")
        chosen |= dict.fromkeys(found, loss)
    return chosen


def _wall_layer(layers: Mapping[str, int], note: Callable[[str], None]) -> dict[str, Loss | None]:
    if len(layers) != 1:
        raise InputError(f"say which layers are walls, as in --wall-layer NAME=brick; {_offer(layers)}")
    note(f"the walls are the drawing's only layer, {quoted(next(iter(layers)))}")
    return dict.fromkeys(layers)


def _offer(layers: Iterable[str]) -> str:
    names = sorted(
        {short_name(layer) for layer in layers if layer}, key=lambda n: ("wall" not in n.lower(), n)
    )
    return f"the file has {listed(names, 12)}" if names else "no line in the file has a layer"


def short_name(layer: str) -> str:
    return layer.replace("|", "$").rpartition("$")[2]


def _wall(ring: Ring, properties: Mapping[str, str], given: Loss | None, losses: Mapping[str, float]) -> Wall:
    """The layer's option comes first, then the line's own loss, then its material."""
    material, loss_db = properties.get("material", "unknown"), _number(properties, "loss_db", float)
    if isinstance(given, str):
        material, loss_db = given, None
    elif given is not None:
        material, loss_db = short_name(properties["layer"]), given
    material = _ALIASES.get(material.lower(), material.lower())
    loss_db = {name.lower(): each for name, each in losses.items()}.get(material, loss_db)
    points = tuple((round(x_m, 4), round(y_m, 4)) for x_m, y_m in ring)
    return Wall(points, material, loss_db, _number(properties, "level", int))


def _number(properties: Mapping[str, str], key: str, kind: type) -> Any:
    if key not in properties:
        return None
    try:
        value = float(properties[key].replace(",", "."))
        if kind(value) == value and abs(value) < 1000:
            return kind(value)
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"a wall's `{key}` is {quoted(properties[key])}; give a {'whole ' * (kind is int)}number"
    )


def _on_levels(
    site: Site, walls: list[Wall], level: int | None, floors: Floors | None, note: Callable[[str], None]
) -> list[Wall]:
    levels = sorted({wall.level for wall in walls if wall.level is not None})
    if level is not None and level not in levels:
        raise InputError(f"no wall is on level {level}; the file's levels are {levels or 'not given'}")
    if level is not None or floors is None:
        if level is None and len(levels) > 1:
            raise InputError(
                f"the walls are on levels {', '.join(map(str, levels))}, but the site is flat; choose one "
                "with --wall-level, or give the site a z column"
            )
        return [replace(wall, level=None) for wall in walls if level is None or wall.level in (level, None)]
    lowest = min(node.position[2] for node in site.nodes) // floors.height_m
    if levels and levels[0] == 1 and lowest == 0:
        note("the walls' levels start at 1, so level 1 is taken to start at z = 0")
        walls = [wall if wall.level is None else replace(wall, level=wall.level - 1) for wall in walls]
    walled = {wall.level for wall in walls}
    if None not in walled and (
        bare := [n.id for n in site.nodes if n.position[2] // floors.height_m not in walled]
    ):
        note(
            caution(f"{listed(bare, 5)}: on a level that has no walls; check --floor-height and the z column")
        )
    return walls


def _check_near(site: Site, walls: Sequence[Wall]) -> None:
    points_m = np.concatenate([wall.points for wall in walls])
    nodes_m = np.array([(*node.position, 0.0)[:2] for node in site.nodes])
    low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
    gap_m = np.maximum(low_m - nodes_m.max(axis=0), nodes_m.min(axis=0) - high_m).max()
    if gap_m > max(np.ptp(nodes_m, axis=0).max(), 10):
        raise InputError(
            f"the walls lie {gap_m:,.0f} m from the nodes, at x {low_m[0]:.6g} to {high_m[0]:.6g} and y "
            f"{low_m[1]:.6g} to {high_m[1]:.6g} m; give the site and the walls one origin"
        )
