"""The export formats: which apply to a plan, and where their files go."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, partial

from planner.config import blob
from planner.exporters import csv_tables, headers
from planner.exporters.cooja import render_cooja
from planner.exporters.cooja_template import Template
from planner.exporters.folder import File
from planner.exporters.geojson import render_geojson
from planner.exporters.gpx import render_gpx
from planner.exporters.graphml import render_graphml
from planner.exporters.kml import render_kml
from planner.exporters.names import file_names
from planner.exporters.report.drawing import Drawing
from planner.exporters.report.floor_plan import FloorPlan
from planner.exporters.report.scene import Scene
from planner.exporters.zep import render_zep
from planner.model import InputError

Files = Iterable[tuple[str, bytes | str]]

HEADER = "relayplan_config.h"


@dataclass(frozen=True)
class Job:
    """What one export draws on."""

    scene: Scene
    floor_plan: FloorPlan | None
    template: Template
    euis: Mapping[str, str]

    @cached_property
    def names(self) -> dict[str, str]:
        return file_names([node.id for node in self.scene.plan.nodes])

    @cached_property
    def drawing(self) -> Drawing:
        return Drawing(self.scene, self.floor_plan)

    @cached_property
    def figure(self) -> bytes:
        from planner.exporters.report.figure import render_png  # matplotlib is slow to load

        return render_png(self.drawing)


def _blobs(job: Job) -> Files:
    for node_id, content in blob.encode_blobs(job.scene.plan).items():
        yield f"blob/{job.names[node_id]}.msgpack", content


def _headers(system: str, job: Job) -> Files:
    for node_id, text in headers.render_headers(job.scene.plan, system).items():
        yield f"{system}/{job.names[node_id]}/{HEADER}", text
    yield f"network/{system}/{HEADER}", headers.render_network_header(job.scene.plan, system, job.euis)


def _tables(job: Job) -> Files:
    yield "csv/nodes.csv", csv_tables.nodes_csv(job.scene)
    yield "csv/links.csv", csv_tables.links_csv(job.scene)
    yield "csv/relays.csv", csv_tables.relays_csv(job.scene)


def _page(job: Job) -> Files:
    from planner.exporters.report.page import render_page  # so is Bokeh

    yield "map.html", render_page(job.drawing, job.figure)


FORMATS: dict[str, Callable[[Job], Files]] = {
    "blob": _blobs,
    **{system: partial(_headers, system) for system in headers.SYSTEMS},
    "csv": _tables,
    "geojson": lambda job: [("plan.geojson", render_geojson(job.scene))],
    "kml": lambda job: [("plan.kml", render_kml(job.scene))],
    "gpx": lambda job: [("plan.gpx", render_gpx(job.scene))],
    "graphml": lambda job: [("plan.graphml", render_graphml(job.scene))],
    "html": _page,
    "png": lambda job: [("map.png", job.figure)],
    "cooja": lambda job: [("plan.csc", render_cooja(job.scene, job.template))],
    "zep": lambda job: [("plan.topo", render_zep(job.scene))],
}
_GEOGRAPHIC = ("geojson", "kml", "gpx")


def choose_formats(asked: Iterable[str] | None, geographic: bool) -> list[str]:
    if asked is None:
        return [name for name in FORMATS if geographic or name not in _GEOGRAPHIC]
    given = [asked] if isinstance(asked, str) else asked
    names = [name.strip().lower() for listed in given for name in listed.split(",")]
    for name in names:
        if name not in FORMATS:
            close = "".join(f"did you mean {match}? " for match in get_close_matches(name, FORMATS, n=1))
            raise InputError(f"there is no format {name!r}; {close}choose from {', '.join(FORMATS)}")
        if name in _GEOGRAPHIC and not geographic:
            raise InputError(
                f"{name} needs latitude and longitude, but this site is in plain metres; export csv, "
                "or plan it again with --crs if x and y are map coordinates"
            )
    if not names:
        raise InputError(f"no format is named; choose from {', '.join(FORMATS)}")
    return [name for name in FORMATS if name in names]


def render(job: Job, formats: Iterable[str]) -> Iterator[File]:
    for name in formats:
        for path, content in FORMATS[name](job):
            yield File(name, path, content.encode() if isinstance(content, str) else content)
