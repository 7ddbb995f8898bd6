"""Writes one site in a random mix of the layouts, units and notations that tools and people use."""

import csv
import gzip
import io
import json
import zipfile
from dataclasses import dataclass, field
from functools import cache
from xml.sax.saxutils import escape

import openpyxl
import pyproj

NAMES = [
    ["a", "b", "c", "d"],
    ["Point", "N", "E", "Sum"],
    ["7", "120", "3300", "41"],
    ["Süd 1", "#2", "x", "Mean"],
]
PLACES = [
    (47.3769, 8.5417),
    (-33.9012, -70.6034),
    (35.6812, 139.7671),
    (39.7412, -104.9985),
    (45.0003, 5.9991),
]
OFFSETS_DEG = [(0, 0), (0.0021, 0.0007), (0.0004, 0.0033), (-0.0017, 0.0052)]
LAT_LON = [
    ("lat", "lon"),
    ("Lattitude", "Longtitude"),
    ("GPSLatitude", "GPSLongitude"),
    ("Enlem", "Boylam"),
    ("Szerokość geograficzna", "Długość geograficzna"),
    ("Geogr. Breite", "Geogr. Länge"),
    ("Hoch oben", "Quer"),
]
EAST_NORTH = [
    ("x", "y"),
    ("Grid Easting", "Grid Northing"),
    ("E", "N"),
    ("Rechtswert", "Hochwert"),
    ("Doğu", "Kuzey"),
    ("u", "v"),
]
UNITS_M = {
    "m": 1,
    "ft": 0.3048,
    "sft": 1200 / 3937,
    "US survey feet": 1200 / 3937,
    "km": 1000,
    "yd": 0.9144,
    "chains": 20.1168,
}


@dataclass
class Written:
    """`points` are the true (lat, lon), or (x, y) in metres for a site that is not `geographic`."""

    ids: list
    points: list
    geographic: bool = True
    columns: list = field(default_factory=list)
    title: str = ""
    id_heading: str = "id"
    needs_header: bool = False
    options: dict = field(default_factory=dict)

    def add(self, heading, cells):
        self.columns.append((heading, list(cells)))


@cache
def _to(code):
    return pyproj.Transformer.from_crs(4326, code, always_xy=True).transform


def _dms(value, letters, form):
    minutes, seconds = divmod(round(abs(value) * 3600, 3), 60)
    return form.format(int(minutes // 60), int(minutes % 60), round(seconds, 3), letters[value < 0])


def degrees(rng, site):
    form = rng.choice([None, None, "{}°{}'{}\"{}", "{} deg {}' {}\" {}", "{3} {0} {1} {2}"])
    axes = list(enumerate(zip(rng.choice(LAT_LON), ("NS", "EW"), strict=True)))
    for axis, (heading, letters) in rng.sample(axes, 2):
        site.add(heading, (_dms(p[axis], letters, form) if form else p[axis] for p in site.points))


def hemispheres(rng, site):
    words = rng.choice(
        [("NS", "EW"), (("North", "South"), ("East", "West")), (("Norte", "Sur"), ("Este", "Oeste"))]
    )
    headings, where = rng.choice(LAT_LON), rng.choice(["next", "last", "heading"])
    refs = rng.choice([[f"{each} Ref" for each in headings], ["N/S", "E/W"], ["side 1", "side 2"]])
    sides = [[words[axis][point[axis] < 0] for point in site.points] for axis in (0, 1)]
    for axis in (0, 1):
        heading = headings[axis] + (f" ({sides[axis][0]})" if where == "heading" else "")
        site.add(heading, (abs(point[axis]) for point in site.points))
        if where == "next":
            site.add(refs[axis], sides[axis])
    for axis in (0, 1) if where == "last" else ():
        site.add(refs[axis], sides[axis])
    site.needs_header = where == "heading"


def scaled(rng, site):
    ending = rng.choice(["", "I", "E7", "_e7"])
    for axis, heading in enumerate(("latitude", "longitude")):
        site.add(heading + ending, (round(point[axis] * 1e7) for point in site.points))
    site.needs_header = True


def one_cell(rng, site):
    heading, form = rng.choice(
        [
            ("wkt_geom", "Point ({1} {0})"),
            ("WKT", "POINT Z ({1} {0} 410)"),
            ("shape", "MULTIPOINT (({1} {0}))"),
            ("geom", "SRID=4326;POINT({1} {0})"),
            (".geo", '{{"type":"Point","coordinates":[{1},{0}]}}'),
            ("Lat/Long", "{0}, {1}"),
            ("location", "{0} {1} 410.0 4.5"),
        ]
    )
    site.add(heading, (form.format(*point) for point in site.points))


def utm(rng, site):
    zones = [(int(lon // 6) + 31, "CDEFGHJKLMNPQRSTUVWX"[int(lat // 8) + 10]) for lat, lon in site.points]
    where = rng.choice(["zone", "srid", "cell", "ewkt", "title", "heading", "option"])
    if where in ("title", "heading", "option"):
        zones = [zones[0]] * len(zones)
    codes = [(32700 if band < "N" else 32600) + zone for zone, band in zones]
    grid = [_to(code)(lon, lat) for code, (lat, lon) in zip(codes, site.points, strict=True)]
    if where == "cell":
        site.add("Position", (f"{z} {b} {x:.2f} {y:.2f}" for (z, b), (x, y) in zip(zones, grid, strict=True)))
    elif where == "ewkt":
        site.add(
            "the_geom",
            (f"SRID={code};POINT({x:.2f} {y:.2f})" for code, (x, y) in zip(codes, grid, strict=True)),
        )
    else:
        axes = list(enumerate(rng.choice(EAST_NORTH)))
        for axis, heading in rng.sample(axes, 2):
            site.add(
                heading + f" (EPSG:{codes[0]})" * (where == "heading"), (round(p[axis], 2) for p in grid)
            )
    if where in ("zone", "srid"):
        tags = ("UTM Zone", [f"{z}{b}" for z, b in zones]) if where == "zone" else ("SRID", codes)
        site.columns.insert(rng.choice([0, 2]), tags)
    site.title = f"Coordinate system: EPSG:{codes[0]}" * (where == "title")
    site.options = {"crs": f"EPSG:{codes[0]}"} if where == "option" else {}
    site.needs_header = where in ("heading", "srid", "title", "zone")


def both(rng, site):
    site.add("lat", (point[0] for point in site.points))
    site.add("lon", (point[1] for point in site.points))
    site.add("Easting", (500_000 + 7 * at for at in range(4)))
    site.add("Northing", (4_000_000 + 9 * at for at in range(4)))
    site.columns = rng.sample(site.columns, 4)
    site.needs_header = True


def lengths(rng, site):
    site.geographic, site.points = False, [(2000.5, 5000), (2100, 5020.25), (2040, 5390), (1810.75, 5111)]
    unit, where = (
        rng.choice(list(UNITS_M)),
        rng.choice(["heading", "first heading", "column", "cell", "title"]),
    )
    for axis, heading in rng.sample(list(enumerate(rng.choice(EAST_NORTH))), 2):
        values = [round(point[axis] / UNITS_M[unit], 6) for point in site.points]
        is_named = where == "heading" or (where == "first heading" and not site.columns)
        site.add(
            heading + f" ({unit})" * is_named, [f"{v} {unit}" for v in values] if where == "cell" else values
        )
    if where == "column":
        site.columns.insert(rng.choice([0, 2]), (rng.choice(["units", "Einheit", "coord_unit"]), [unit] * 4))
    site.title = rng.choice([f"Units: {unit}", f"All coordinates in {unit}"]) * (where == "title")
    site.needs_header = True


def delimited(rng, site, rows):
    separator = rng.choice(",;\t| ")
    mark = rng.choice(".,") if separator != "," else "."
    file = io.StringIO()
    file.write(site.title + "\n" if site.title else rng.choice(["", "", "Field survey\n\n"]))
    if site.needs_header or rng.random() < 0.8:
        csv.writer(file, delimiter=separator if rng.random() < 0.8 else rng.choice(",;\t")).writerow(rows[0])
    for row in rows[1:]:
        csv.writer(file, delimiter=separator).writerow(
            str(c).replace(".", mark) if isinstance(c, float) else c for c in row
        )
    data = file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(data) if rng.random() < 0.1 else data


def xlsx(rng, site, rows):
    book = openpyxl.Workbook()
    for row in [[site.title], *rows]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(rng, site, rows):
    return ods_file([[site.title], *rows])


def ods_file(rows, more=""):
    def cell(value):
        number = "" if isinstance(value, str) else f' office:value="{value}"'
        return f"<table:table-cell{number}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="Nodes">{body}{more}</table:table>'
    return zipped(
        {"content.xml": f"<office:document-content {' '.join(spaces)}>{table}</office:document-content>"}
    )


def json_list(rng, site, rows):
    nest = rng.choice([dict, lambda cells: {"location": cells}, lambda cells: {"antennas": [{"at": cells}]}])
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    nodes = [{site.id_heading: record.pop(site.id_heading), **nest(record)} for record in records]
    return json.dumps(
        rng.choice([{"about": site.title, "nodes": nodes}, {"data": {"about": site.title, "result": nodes}}])
    ).encode()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def write_site(rng):
    """The file's bytes, and what it holds."""
    lat, lon = rng.choice(PLACES)
    site = Written(rng.choice(NAMES), [(round(lat + a, 4), round(lon + b, 4)) for a, b in OFFSETS_DEG])
    rng.choice([degrees, hemispheres, scaled, one_cell, utm, both, lengths, lengths])(rng, site)
    site.id_heading = rng.choice(["id", "name", "Point ID", "Nokta No", "Nazwa"])
    site.columns.insert(0, (site.id_heading, site.ids))
    if rng.random() < 0.3:
        site.add("Description", ["by the old north gate", "", "pump", "well"])
    rows = [
        [heading for heading, _ in site.columns],
        *map(list, zip(*(cells for _, cells in site.columns), strict=True)),
    ]
    return rng.choices([delimited, xlsx, ods, json_list], [12, 1, 2, 4])[0](rng, site, rows), site
