"""Shaded relief, from the plan's own elevation model."""

from collections.abc import Callable

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from PIL import Image
from scipy.ndimage import gaussian_filter

from planner.graph.arrays import Floats, floats

_PIXELS = 900  # along the longer side
_TINTS = LinearSegmentedColormap.from_list("heights", ["#cfe3c3", "#efe9c8", "#e6cfb0", "#f7f3f0"])


def shaded(
    box: tuple[float, float, float, float],
    ground_m: Callable[[Floats], Floats],
    metres_per_unit: float,
    cell_m: float,
) -> Image.Image | None:
    """Lit from the north-west, and pale enough for links to stand out. `ground_m` takes points of the map."""
    left, bottom, right, top = box
    step = max(right - left, top - bottom) / _PIXELS
    columns, rows = (max(2, round(side / step)) for side in (right - left, top - bottom))
    xs, ys = np.linspace(left, right, 2 * columns + 1)[1::2], np.linspace(top, bottom, 2 * rows + 1)[1::2]
    heights_m = ground_m(floats(np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2))).reshape(rows, columns)
    if not (known := np.isfinite(heights_m)).any():
        return None
    step_m, blur = step * metres_per_unit, min(0.4 * cell_m / (step * metres_per_unit), 20)
    # Blurred, or each cell would show as a facet.
    heights_m = gaussian_filter(np.nan_to_num(heights_m), blur) / np.maximum(
        gaussian_filter(1.0 * known, blur), 1e-9
    )
    southward, eastward = np.gradient(heights_m, step_m)
    facing = (southward + eastward)[known]
    light = np.tanh((southward + eastward) / max(3 * float(np.quantile(abs(facing), 0.75)), 0.05))
    low_m, span_m = heights_m[known].min(), np.ptp(heights_m[known]) or 1
    colors = _TINTS((heights_m - low_m) / span_m)[..., :3] * (0.88 + 0.24 * light)[..., None]
    return Image.fromarray(np.where(known[..., None], 255 * colors.clip(0, 1), 255).astype(np.uint8))
