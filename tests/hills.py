"""Made-up elevation models, and a plain check of links over them that shares no code with the planner."""

import math

import numpy as np
import pyproj
import rasterio
from scipy.ndimage import map_coordinates

from planner import Node, Site

WEST, NORTH, CRS = 500_000.0, 5_100_000.0, "EPSG:32632"


def ridge_m(size=100, cell_m=30):
    """A ridge 80 m high from north to south, across the middle of a plain at 400 m."""
    x_m = (np.arange(size) + 0.5 - size / 2) * cell_m
    return np.tile(400 + 80 * np.exp(-((x_m / 250) ** 2)), (size, 1)).astype("float32")


def write_dem(path, heights, cell=30, west=WEST, north=NORTH, crs=CRS, unit=None, driver="GTiff", **more):
    rows, columns = heights.shape
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    shape = {"width": columns, "height": rows, "count": 1, "dtype": heights.dtype}
    with rasterio.open(path, "w", driver=driver, crs=crs, transform=transform, **shape, **more) as file:
        file.write(heights, 1)
        if unit:
            file.units = [unit]
    return path


def site_on(points_m, **fields):
    """Nodes so far east and south of the raster's corner, in its own x and y. The first is a gateway."""
    return Site(
        tuple(
            Node(f"s{i}", (WEST + x, NORTH - y), role="sensor" if i else "gateway", **fields)
            for i, (x, y) in enumerate(points_m)
        )
    )


def margins_db(plan, dem, mhz, step_m):
    """For each link of a plan's JSON: by how much the loss over the raster stays under that at its range."""
    with rasterio.open(dem) as file:
        heights, to_cell, crs = file.read(1).astype(float), ~file.transform, file.crs.to_wkt()
    to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    nodes, found = {node["id"]: node for node in plan["nodes"]}, {}
    for a in nodes.values():
        for b in map(nodes.get, a["neighbors"]["out"]):
            ends = [to_map(n["lon"], n["lat"]) if "lat" in n else n["position"] for n in (a, b)]
            length_m = math.dist(a["position"], b["position"])
            count = max(math.ceil(length_m / step_m), 32) + 1
            column, row, _ = np.reshape(tuple(to_cell), (3, 3)) @ [
                *np.linspace(*ends, count).T,
                np.ones(count),
            ]
            ground = map_coordinates(heights, [row - 0.5, column - 0.5], order=1, mode="nearest")
            tx, rx = ground[0] + a["height_m"], ground[-1] + b["height_m"]
            loss = delta_bullington(np.linspace(0, length_m / 1000, count), ground, tx, rx, mhz / 1000)
            spare = math.log10(a["range_m"] / math.hypot(length_m, tx - rx))
            found[a["id"], b["id"]] = 10 * plan["environment"]["exponent"] * spare - loss
    return found


def delta_bullington(d, h, tx, rx, ghz, radius=8494.667):
    """In the units and steps of ITU-R P.1812: km, m and GHz."""
    total, inner = d[-1], d[1:-1]
    v1 = np.sum(np.diff(d) * (h[1:] + h[:-1]))
    v2 = np.sum(np.diff(d) * (h[1:] * (2 * d[1:] + d[:-1]) + h[:-1] * (d[1:] + 2 * d[:-1])))
    hst, hsr = (2 * v1 * total - v2) / total**2, (v2 - v1 * total) / total**2
    above = h[1:-1] - (tx * (total - inner) + rx * inner) / total
    if above.max() > 0:
        at, ar = (above / inner).max(), (above / (total - inner)).max()
        hst, hsr = hst - above.max() * at / (at + ar), hsr - above.max() * ar / (at + ar)
    hte, hre = tx - min(hst, h[0]), rx - min(hsr, h[-1])
    smooth = _sphere(total, hte, hre, ghz, radius) - _bullington(d, 0 * h, hte, hre, ghz, radius)
    return _bullington(d, h, tx, rx, ghz, radius) + max(smooth, 0)


def _bullington(d, h, tx, rx, ghz, radius):
    total, di = d[-1], d[1:-1]
    g = h[1:-1] + 500 * di * (total - di) / radius
    stim, srim = ((g - tx) / di).max(), ((g - rx) / (total - di)).max()
    if stim > (rx - tx) / total:
        di = np.array([(rx - tx + srim * total) / (stim + srim)])
        g = tx + stim * di
    over = g - (tx * (total - di) + rx * di) / total
    nu = (over * np.sqrt(0.002 * total * ghz / (0.2998 * di * (total - di)))).max()
    edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * total)


def _sphere(d, hte, hre, ghz, radius):
    if d >= math.sqrt(0.002 * radius) * (hte**0.5 + hre**0.5):
        return _first_term(d, hte, hre, ghz, radius)
    c, m = (hte - hre) / (hte + hre), 250 * d * d / (radius * (hte + hre))
    turn = math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))
    d1 = d / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + turn) / 3))
    d2 = d - d1
    hse = ((hte - 500 * d1**2 / radius) * d2 + (hre - 500 * d2**2 / radius) * d1) / d
    needed = 17.456 * math.sqrt(d1 * d2 * 0.2998 / ghz / d)
    first = _first_term(d, hte, hre, ghz, 500 * (d / (hte**0.5 + hre**0.5)) ** 2)
    return max(1 - hse / needed, 0) * max(first, 0)


def _first_term(d, hte, hre, ghz, radius):
    loss = 18 * 0.003 / ghz
    k = 0.036 / (radius * ghz) ** (1 / 3) / math.hypot(21, loss) ** 0.5 * math.hypot(22, loss)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (ghz / radius**2) ** (1 / 3) * d
    fx = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425

    def gain(height):
        b = beta * 0.9575 * beta * (ghz**2 / radius) ** (1 / 3) * height
        g = 17.6 * (b - 1.1) ** 0.5 - 5 * math.log10(b - 1.1) - 8 if b > 2 else 20 * math.log10(b + b**3 / 10)
        return max(g, 2 + 20 * math.log10(k))

    return -fx - gain(hte) - gain(hre)
