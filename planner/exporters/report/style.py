"""How each kind of thing looks, on the page and in the figure. No two differ in colour alone."""

from typing import NamedTuple

TIGHT_SHARE = 0.1  # a link with less slack than this share of its reach is drawn as tight

LOAD = "#f2b705"
INK = "#17212b"


class Marker(NamedTuple):
    label: str
    shape: str
    fill: str
    edge: str
    size_px: float


class Stroke(NamedTuple):
    label: str
    color: str
    width_px: float
    dash_px: tuple[float, ...] = ()


class Area(NamedTuple):
    label: str
    color: str
    opacity: float
    hatch: str = ""
    dash_px: tuple[float, ...] = ()
    line_px: float = 4


# In drawing order.
MARKERS = {
    "mount": Marker("Free mount", "plus", "#6b7683", "#ffffff", 9),
    "sensor": Marker("Sensor", "circle", "#1f6fb2", "#ffffff", 10),
    "relay": Marker("Relay in place", "diamond", "#ffffff", "#8a3b00", 12),
    "added": Marker("Relay to add", "triangle", "#f0731d", "#5c2700", 14),
    "gateway": Marker("Gateway", "square", INK, "#ffffff", 14),
}
STROKES = {
    "tight": Stroke(f"Under {TIGHT_SHARE:.0%} slack", "#a9834a", 1.1, (4, 3)),
    "link": Stroke("Link", "#8496a9", 1.1),
    "proven": Stroke("Beyond range, but measured good", "#00806a", 1.8, (9, 3, 2, 3)),
    "broken": Stroke("Cannot work", "#c8102e", 2.6, (6, 4)),
    "not-measured": Stroke("Not measured", "#7b8794", 1.3, (1.5, 3.5)),
    "pass": Stroke("Passed", "#00806a", 1.3),
    "fail": Stroke("Failed", "#c8102e", 2.6, (6, 4)),
}
AREAS = {
    "woodland": Area("Woodland", "#3f7d44", 0.2, hatch="."),
    "building": Area("Building", "#8a7f78", 0.3, hatch="x"),
    "wall": Area("Wall", "#2f353c", 1.0, hatch="|", line_px=1.3),
    "allowed": Area("Allowed area", "#3d8b4f", 0.08, dash_px=(8, 4)),
    "keep-out": Area("Keep out", "#c2566a", 0.10, hatch="/"),
    "obstacle": Area("Obstacle", "#4a5058", 0.45),
}
