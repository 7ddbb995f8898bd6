"""The lines of a DXF drawing, by layer, with its unit checked against the site."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from planner.inputs.extras import gis_library
from planner.inputs.projection import from_crs, load_crs, to_plane
from planner.model import InputError, Site, limits
from planner.model.files import StrPath, read_bytes
from planner.model.surroundings import Ring

UNITS_M = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_HEADER_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}  # $INSUNITS
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE")
_MOST_ENTITIES, _DEEPEST_BLOCK = 1_000_000, 16
_SAG_M = 0.02  # of the straight pieces that stand for a curve
_LEAST_BUILDING_M, _MOST_BUILDING_M = 2.0, 3000.0


@dataclass(frozen=True)
class Drawing:
    """`paths` are ezdxf's, each with its layer."""

    paths: list[tuple[str, Any]]
    unit: str | None

    @property
    def layers(self) -> Counter[str]:
        return Counter(layer for layer, _ in self.paths)

    def on_site(
        self, site: Site, layers: Collection[str], unit: str | None, note: Callable[[str], None]
    ) -> list[tuple[str, Ring]]:
        """The drawing shares the site's origin: that of its x and y, or of its --crs."""
        if site.projection and not site.crs:
            raise InputError(
                "a drawing has no latitude and longitude; give the nodes in its x and y, in metres, or "
                "give both in one --crs"
            )
        if unit is not None:
            limits.check_choice("--wall-unit", unit, tuple(UNITS_M))
        paths = [(layer, path) for layer, path in self.paths if layer in layers]
        points = np.array([(point.x, point.y) for _, path in paths for point in path.control_vertices()])
        if not (abs(points) < limits.MAX_LENGTH_M * 1000).all():
            raise InputError("the drawing has a coordinate that is no number, or far too large; mend it")
        corners = np.array([points.min(axis=0), points.max(axis=0)])
        fitting = [name for name, unit_m in UNITS_M.items() if _fits(site, corners * unit_m)]
        taken = unit or self.unit
        if taken is None or (unit is None and taken not in fitting):
            raise InputError(_wrong_unit(taken, corners, fitting))
        if taken not in fitting and fitting:
            raise InputError(_wrong_unit(taken, corners, fitting, "--wall-unit"))
        unit_m = UNITS_M[taken]
        note(f"walls: {len(paths):,} lines over {_size(corners * unit_m)}, at {unit_m:g} m a unit")
        sag = max(_SAG_M / unit_m, 1e-5 * np.ptp(corners, axis=0).max())
        lines = [
            (layer, [(p.x * unit_m, p.y * unit_m) for p in path.flattening(sag)]) for layer, path in paths
        ]
        return [(layer, _on_plane(site, line)) for layer, line in lines]


def read_drawing(path: StrPath) -> Drawing:
    if read_bytes(path).startswith(b"AC10"):
        raise InputError("this is a DWG file; save it as DXF")
    recover = gis_library("ezdxf.recover", "a DXF drawing", path)
    import ezdxf.path
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.validator import is_binary_dxf_file

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    paths = []
    try:
        document = readfile(path) if is_binary_dxf_file(str(path)) else recover.readfile(Path(path))[0]
        for count, (layer, entity) in enumerate(_entities(document.modelspace(), None, 0)):
            if count > _MOST_ENTITIES:
                raise InputError(f"the drawing has over {_MOST_ENTITIES:,} parts; export the walls alone")
            is_mesh = entity.dxftype() == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
            if entity.dxftype() in _LINES and not is_mesh and len(line := ezdxf.path.make_path(entity)):
                paths.append((layer, line))
    except InputError:
        raise
    except Exception as error:  # ezdxf fails in many ways on a damaged file
        raise InputError("this is no DXF drawing, or it is damaged; export it again") from error
    if not paths:
        raise InputError("the drawing holds no lines; export the floor plan as DXF again")
    return Drawing(paths, _HEADER_UNITS.get(document.header.get("$INSUNITS", 0)))


def _entities(entities: Iterable[Any], outer: str | None, depth: int) -> Iterator[tuple[str, Any]]:
    """What a block draws on layer 0 takes the layer on which the block stands."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = outer if layer == "0" and outer else layer
        yield layer, entity
        if entity.dxftype() == "MLINE":
            yield from _entities(entity.virtual_entities(), layer, depth + 1)
        elif entity.dxftype() == "INSERT" and depth < _DEEPEST_BLOCK:
            for each in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield layer, each
                yield from _entities(each.virtual_entities(), layer, depth + 1)


def _on_plane(site: Site, points_m: Iterable[tuple[float, float]]) -> Ring:
    if site.projection is None or site.crs is None:
        return tuple(points_m)
    unit_m = load_crs(site.crs).axis_info[0].unit_conversion_factor
    return tuple(
        to_plane(site.projection, from_crs(site.crs, [(x / unit_m, y / unit_m) for x, y in points_m]))
    )


def _fits(site: Site, corners_m: np.typing.NDArray[np.float64]) -> bool:
    """A building's size, not far from that of the site, with some of the nodes at it."""
    size_m = np.ptp(corners_m, axis=0).max()
    low_m, high_m = np.sort(_on_plane(site, corners_m.tolist()), axis=0)
    nodes_m = np.array([(*node.position, 0.0)[:2] for node in site.nodes])
    near = ((nodes_m > low_m - 0.1 * size_m) & (nodes_m < high_m + 0.1 * size_m)).all(axis=1)
    most_m = min(_MOST_BUILDING_M, max(10 * np.ptp(nodes_m, axis=0).max(), 60))
    return bool(_LEAST_BUILDING_M <= size_m <= most_m and near.mean() >= 0.5)


def _size(corners_m: np.typing.NDArray[np.float64]) -> str:
    return "{:.3g} × {:.3g} m".format(*np.ptp(corners_m, axis=0))


def _wrong_unit(
    unit: str | None, corners: np.typing.NDArray[np.float64], fitting: list[str], source: str = "its header"
) -> str:
    fault = "the drawing does not state its unit"
    if unit is not None:
        size = _size(corners * UNITS_M[unit])
        fault = f"in {unit}, as {source} says, the walls span {size} and do not fit the site"
    cures = [f"--wall-unit {name} makes them {_size(corners * UNITS_M[name])}" for name in fitting]
    other = f"give the nodes from the drawing's origin, and --wall-unit {', '.join(UNITS_M)}"
    return f"{fault}; {', or '.join(cures) or other}"
