"""The plan as one picture, for a report and for the printed sheet."""

import io
import math
from collections import defaultdict
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from shapely import LinearRing

from planner.exporters.report.drawing import EARTH_RADIUS_M, Drawing, link_kind, marker_scale, node_kind
from planner.exporters.report.style import AREAS, INK, MARKERS, STROKES
from planner.graph.arrays import Floats, floats
from planner.model.text import printable

_WIDTH_IN, _DPI = 9.0, 200
_MAP_WIDTH_IN, _LEFT_IN, _TOP_IN, _BOTTOM_IN = 7.9, 0.85, 0.85, 1.25
_PT_PER_PX = 0.65
_LABEL_PT, _MAX_LABEL_LETTERS, _MAX_LABELS = 7.0, 18, 400
_MAX_ARROWS = 3000
_SHAPES = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "plus": "P"}
_SIDES = floats([(1, 1), (-1, 1), (1, -1), (-1, -1), (1.3, 0), (-1.3, 0), (0, 1.3), (0, -1.3)])
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


def render_png(drawing: Drawing) -> bytes:
    # The user's own matplotlib settings would change the bytes, and `$` in a name is no formula.
    with matplotlib.style.context(["default", {"text.parse_math": False, "font.size": 9}]):
        figure, axes = _frame(drawing)
        keys = [*_draw_nodes(axes, drawing), *_draw_links(axes, drawing), *_draw_ground(axes, drawing)]
        _draw_labels(axes, drawing)
        _draw_scale(axes, drawing)
        columns = len(keys) if sum(len(str(key.get_label())) + 8 for key in keys) < 130 else 4
        figure.legend(handles=keys, loc="lower center", ncols=columns, frameon=False, fontsize=8.5)
        stream = io.BytesIO()
        figure.savefig(stream, format="png", metadata={"Software": "relayplan"})
    return stream.getvalue()


def _frame(drawing: Drawing) -> tuple[Figure, Axes]:
    left, bottom, right, top = drawing.box
    map_height_in = min(max(_MAP_WIDTH_IN * (top - bottom) / (right - left), 3.0), 8.5)
    height_in = map_height_in + _TOP_IN + _BOTTOM_IN
    figure = Figure(figsize=(_WIDTH_IN, height_in), dpi=_DPI)
    FigureCanvasAgg(figure)
    axes = figure.add_axes(
        (_LEFT_IN / _WIDTH_IN, _BOTTOM_IN / height_in, _MAP_WIDTH_IN / _WIDTH_IN, map_height_in / height_in)
    )
    per_in = max((right - left) / (_MAP_WIDTH_IN - 0.8), (top - bottom) / (map_height_in - 0.9))
    x, y = (left + right) / 2, (bottom + top) / 2 - 0.1 * per_in  # leaves a strip for the scale
    axes.set_xlim(x - per_in * _MAP_WIDTH_IN / 2, x + per_in * _MAP_WIDTH_IN / 2)
    axes.set_ylim(y - per_in * map_height_in / 2, y + per_in * map_height_in / 2)
    axes.set_autoscale_on(False)
    axes.spines[:].set_color("#b7c0ca")
    axes.tick_params(color="#b7c0ca", labelcolor="#4d5966", labelsize=8)
    axes.grid(color="#edf0f3", linewidth=0.6)
    axes.set_axisbelow(True)
    if drawing.is_mercator:
        _mark_degrees(axes)
    else:
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set(xlabel="x (m)", ylabel="y (m)")
    scene = drawing.scene
    title = f"{_lettered(scene.plan.name, 36, 'Plan')}: {scene.headline}"
    guarantee = _lettered(scene.guarantee, 110, "This plan does not hold")
    figure.text(_LEFT_IN / _WIDTH_IN, 1 - 0.38 / height_in, title, size=12.5, weight="bold", color=INK)
    color = "#4d5966" if scene.holds else STROKES["broken"].color
    figure.text(_LEFT_IN / _WIDTH_IN, 1 - 0.64 / height_in, guarantee, size=9.5, color=color)
    return figure, axes


def _mark_degrees(axes: Axes) -> None:
    lons = np.degrees(floats(axes.get_xlim()) / EARTH_RADIUS_M)
    lats = np.degrees(np.arctan(np.sinh(floats(axes.get_ylim()) / EARTH_RADIUS_M)))
    for axis, (low, high), sides in ((axes.xaxis, lons, "EW"), (axes.yaxis, lats, "NS")):
        ticks = floats(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
        digits = max(0, math.ceil(-math.log10(ticks[1] - ticks[0]) - 1e-6))
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        places = np.radians(ticks) if sides == "EW" else np.arcsinh(np.tan(np.radians(ticks)))
        texts = [f"{abs(tick):.{digits}f}°{sides[int(tick < 0)]}" for tick in (ticks + 180) % 360 - 180]
        axis.set_ticks(places * EARTH_RADIUS_M, texts)


def _draw_ground(axes: Axes, drawing: Drawing) -> list[Artist]:
    if drawing.relief:
        relief, (left, bottom, right, top) = drawing.relief
        axes.imshow(relief, extent=(left, right, bottom, top), aspect="auto", zorder=0.55)
    if drawing.floor_plan and drawing.floor_box:
        left, bottom, right, top = drawing.floor_box
        image = drawing.floor_plan.image
        axes.imshow(image, extent=(left, right, bottom, top), aspect="auto", alpha=0.6, zorder=0.6)
    keys: dict[str, Artist] = {}
    for outline in drawing.outlines:
        area = AREAS[outline.kind]
        look: dict[str, Any] = {
            "facecolor": (area.color, area.opacity),
            "edgecolor": (area.color, 0.7),
            "hatch": area.hatch * 3,
            "linestyle": (0, area.dash_px or None),
        }
        keys[outline.kind] = Patch(label=area.label, **look)
        if outline.closed:
            axes.add_artist(PathPatch(_polygon(outline.rings), linewidth=0.8, zorder=1, **look))
        else:
            width_pt = area.line_px * _PT_PER_PX
            axes.add_collection(
                LineCollection(outline.rings, colors=area.color, linewidths=width_pt, zorder=1)
            )
    return list(keys.values())


def _polygon(rings: list[Floats]) -> Path:
    """A hole is a ring that turns against the outer one."""
    turned = [ring if LinearRing(ring).is_ccw == (i == 0) else ring[::-1] for i, ring in enumerate(rings)]
    return Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in turned))


def _draw_links(axes: Axes, drawing: Drawing) -> list[Artist]:
    surveyed = drawing.scene.validation is not None
    ends, one_way = defaultdict(list), []
    for link, both in drawing.scene.lines:
        ends[link.reading.status if surveyed else link_kind(link)].append((link.src, link.dst))
        if not both and link.distance_m > 0:
            one_way.append((link.src, link.dst))
    keys: list[Artist] = []
    thin = _PT_PER_PX * marker_scale(len(drawing.nodes))
    for kind, stroke in STROKES.items():
        if kind in ends:
            dashes = (0, [length / stroke.width_px for length in stroke.dash_px] or None)
            look: dict[str, Any] = {"color": stroke.color, "linestyle": dashes}
            lines = list(drawing.nodes[ends[kind]])
            axes.add_collection(LineCollection(lines, linewidth=stroke.width_px * thin, zorder=2, **look))
            keys.append(Line2D([], [], label=stroke.label, linewidth=stroke.width_px, **look))
    if 0 < len(one_way) <= _MAX_ARROWS:
        start, end = drawing.nodes[one_way].transpose(1, 0, 2)
        heading = (end - start) / np.maximum(np.linalg.norm(end - start, axis=1, keepdims=True), 1e-12)
        head: dict[str, Any] = {"headwidth": 5, "headlength": 7, "headaxislength": 6, "width": 0.017 * thin}
        size: dict[str, Any] = {"units": "inches", "scale_units": "inches", "scale": 8.4 / thin}
        at = start + 0.6 * (end - start)
        axes.quiver(*at.T, *heading.T, pivot="middle", color="#4d5966", zorder=2.5, **head, **size)
        keys.append(Line2D([], [], label="One way", color="#4d5966", linewidth=0.8, marker=">", markersize=4))
    return keys


def _draw_nodes(axes: Axes, drawing: Drawing) -> list[Artist]:
    kinds = np.array([node_kind(node) for node in drawing.scene.plan.nodes])
    keys: list[Artist] = []
    for kind, marker in MARKERS.items():
        points = drawing.free_mounts if kind == "mount" else drawing.nodes[kinds == kind]
        if len(points) == 0:
            continue
        scale = marker_scale(max(len(points), len(kinds)))
        if kind in ("gateway", "added"):  # the few that matter stay large among the many
            scale = math.sqrt(scale * marker_scale(len(points)))
        size_pt = marker.size_px * _PT_PER_PX * (0.75 if marker.shape == "diamond" else 1)
        look: dict[str, Any] = {
            "marker": _SHAPES[marker.shape],
            "mfc": marker.fill,
            "mec": marker.edge,
            "linestyle": "",
        }
        axes.plot(*points.T, markersize=size_pt * scale, markeredgewidth=0.7 * scale, zorder=3, **look)
        label = f"{marker.label} ({len(points):,})"
        keys.append(Line2D([], [], label=label, markersize=size_pt, **look))
    return keys


def _draw_labels(axes: Axes, drawing: Drawing) -> None:
    """Name the nodes that have room beside them: gateways, then relays to add, then the rest."""
    nodes = drawing.scene.plan.nodes
    points_pt, frame_pt = (
        axes.transData.transform(drawing.nodes) * 72 / _DPI,
        floats(axes.bbox.extents) * 72 / _DPI,
    )
    gap_pt = 4.5 * marker_scale(len(nodes)) ** 0.5
    boxes = np.hstack([points_pt - 0.6 * gap_pt, points_pt + 0.6 * gap_pt])
    matters = np.array([node.added or node.role == "gateway" for node in nodes])
    order = sorted(range(len(nodes)), key=lambda i: (nodes[i].role != "gateway", not nodes[i].added))
    for place in order if len(nodes) <= _MAX_LABELS else order[: matters.sum()]:
        node = nodes[place]
        if matters.sum() > _MAX_LABELS and node.role != "gateway":
            break
        text = _lettered(node.id, _MAX_LABEL_LETTERS, f"#{node.address}")
        half_pt = floats([len(text) * _LABEL_PT * 0.7, _LABEL_PT]) / 2
        offsets_pt = _SIDES * 0.8 * gap_pt + np.sign(_SIDES) * half_pt
        places = np.tile(points_pt[place] + offsets_pt, 2) + np.hstack([-half_pt, half_pt])
        side = _first_free(places, boxes, frame_pt)
        if side is None and matters[place]:  # the sheet names it, so its label may cover sensors
            side = _first_free(
                places, np.vstack([boxes[: len(nodes)][matters], boxes[len(nodes) :]]), frame_pt
            )
        if side is None:
            continue
        boxes = np.vstack([boxes, places[side] + floats([-1, -1, 1, 1])])
        axes.annotate(
            text,
            tuple(drawing.nodes[place]),
            tuple(offsets_pt[side]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=_LABEL_PT,
            weight="bold" if matters[place] else "normal",
            color=MARKERS["relay"].edge if node.added else INK,
            path_effects=_HALO,
            zorder=4,
        )


def _first_free(places: Floats, taken: Floats, frame: Floats) -> int | None:
    """All are boxes: left, bottom, right, top."""
    for number, (low, high) in enumerate(places.reshape(-1, 2, 2)):
        inside = (low > frame[:2]).all() and (high < frame[2:]).all()
        if inside and not ((taken[:, :2] < high) & (taken[:, 2:] > low)).all(axis=1).any():
            return number
    return None


def _draw_scale(axes: Axes, drawing: Drawing) -> None:
    left, right = axes.get_xlim()
    width_m = (right - left) * drawing.metres_per_unit
    power = 10.0 ** math.floor(math.log10(width_m / 5))
    length_m = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= width_m / 5)
    end, y = 0.025 + length_m / width_m, 0.17 * _DPI / axes.bbox.height
    axes.plot([0.025, end], [y, y], transform=axes.transAxes, color=INK, linewidth=1.5, marker="|", zorder=5)
    text = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    north = "     ↑ N" if drawing.is_mercator else ""
    axes.text(end + 0.012, y, text + north, transform=axes.transAxes, va="center", path_effects=_HALO)


def _lettered(text: str, most: int, otherwise: str) -> str:
    """The text, shortened; or `otherwise`, if the font that comes with matplotlib lacks its script."""
    text = printable(text)
    text = text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans:bold"))
    return text if all(font.get_char_index(ord(letter)) for letter in text) else otherwise
