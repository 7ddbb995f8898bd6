"""Times the readers on files at and past their limits, against a plain table of 65,000 nodes.

python -m benchmarks.input_limits
"""

import json
import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import openpyxl

from planner import read_ground, read_links, read_site
from planner.model import InputError, Site


def ring(points: int) -> list[list[float]]:
    angles = (2 * math.pi * (n % (points - 1)) / (points - 1) for n in range(points))
    return [[round(8.01 + 0.005 * math.cos(a), 12), round(47 + 0.005 * math.sin(a), 12)] for a in angles]


def cases(folder: Path) -> dict[str, Callable[[], object]]:
    def written(name: str, text: str) -> Path:
        (folder / name).write_text(text)
        return folder / name

    def zone(site: Site, points: list[list[float]], kml: bool = False) -> Callable[[], object]:
        text = json.dumps({"type": "Polygon", "coordinates": [points]})
        if kml:
            outline = f"<coordinates>{' '.join(f'{x},{y}' for x, y in points)}</coordinates>"
            text = f"<kml><Placemark><LinearRing>{outline}</LinearRing></Placemark></kml>"
        return partial(read_ground, site, keep_out=written(f"zone-{len(points)}-{kml}", text))

    table = "id,x,y\n" + "".join(f"n{n},{n % 250 * 7},{n // 250 * 7}\n" for n in range(65_000))
    site = read_site(written("site.csv", "lat,lon\n47,8\n47,8.02\n"))
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in (["x", "y"], [0, 0], [50, 0]):
        sheet.append(row)
    sheet["XFD1048576"] = "a note"
    book.save(folder / "far.xlsx")
    links = "src,dst,pdr\n" + "".join(f"a{n},b{n},1\n" for n in range(3_000_000))
    most, more = ring(1_000_000), ring(1_000_001)
    return {
        "a table of 65,000 nodes": partial(read_site, written("nodes.csv", table)),
        "a zone of 1,000,000 points, GeoJSON": zone(site, most),
        "a zone of 1,000,000 points, KML": zone(site, most, kml=True),
        "a zone of 1,000,001 points, GeoJSON": zone(site, more),
        "a zone of 1,000,001 points, KML": zone(site, more, kml=True),
        "a workbook with a note in its last cell": partial(read_site, folder / "far.xlsx"),
        "links with 6,000,000 different ids": partial(read_links, written("links.csv", links)),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        first_s = None
        for name, read in cases(Path(folder)).items():
            start_s, outcome = time.process_time(), "read"
            try:
                read()
            except InputError as error:
                outcome = f"refused: {error.reason}"
            spent_s = time.process_time() - start_s
            first_s = first_s or spent_s
            print(f"{name:42} {spent_s:5.1f} s {spent_s / first_s:5.1f}x  {outcome}", flush=True)


if __name__ == "__main__":
    main()
