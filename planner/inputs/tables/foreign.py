"""Names the formats that are not read, with the way to convert each."""

import re
from collections.abc import Iterable

from planner.model.errors import InputError

_TABLE = "save its table as CSV or XLSX"
_MAP = "open it in a GIS such as QGIS, and export it as GeoJSON"
_GPS = "convert it to GPX, as with GPSBabel"
_UNPACK = "unpack it, and name the file inside"

# What a file starts with; or, as "member NAME" and "root NAME", what an archive or XML document holds.
_FORMATS = (
    (rb"%PDF-", "a PDF", "export the table or map from the program that made it"),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]|RIFF....WEBP|....ftyp",
        "a picture, and no text file",
        "list the positions in a CSV file",
    ),
    (rb"AC10\d\d\0|\x08\x09\xfe\x02", "a CAD drawing", _MAP),
    (rb"AutoCAD Binary DXF|\s*(?:999\s[^\n]*\n?[^\n]*\n\s*)?0\s+SECTION\s", "a DXF drawing", _MAP),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _TABLE),
    (rb"ARROW1\0", "an Arrow file", _TABLE),
    (rb"\x89HDF|CDF[\x01\x02]|MATLAB \d|\x93NUMPY", "an HDF5, NetCDF, MATLAB or NumPy file", _TABLE),
    (rb"SQLite format 3\0", "an SQLite database", _TABLE),
    (rb"\0\x01\0\0Standard (?:Jet|ACE)", "an Access database", _TABLE),
    (
        rb"\x03.[\x01-\x0c][\x01-\x1f]...\0.{4}\0\0",
        "a dBASE table",
        f"name the .shp file beside it, or {_TABLE}",
    ),
    (rb"\s*(?:GEOGCS|PROJCS)\[", "a Shapefile's coordinate system", "name the .shp file beside it"),
    (rb"fgb\x03", "a FlatGeobuf file", _MAP),
    (rb"!table\s|(?i:version) \d{3}\s+(?i:charset) ", "a MapInfo file", _MAP),
    (rb"LASF\0|LASF..\0", "a LAS point cloud", "list the nodes' positions in a CSV file"),
    (rb"....\x0a\x09OSMHeader|root osm$", "OpenStreetMap data", _MAP),
    (rb"[\x0c\x0e].{7}\.FIT|MsRcf|root trainingcenterdatabase$", "a Garmin file", _GPS),
    (rb"\s*\$G[A-Z]{4},", "an NMEA log", _GPS),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x0a\x0d\x0d\x0a...\0",
        "a packet capture",
        "count the packets of each link in a CSV file",
    ),
    (rb"\{\\rtf|member word/|member ppt/", "a text document or presentation", _TABLE),
    (rb"member Index/.*\.iwa", "an Apple Numbers file", _TABLE),
    (rb"member xl/workbook\.bin", "a binary Excel workbook (XLSB)", _TABLE),
    (rb"member .*\.gdbtable$", "an Esri geodatabase", _MAP),
    (
        rb"member .*\.qgs$|root qgis$",
        "a QGIS project, which only points to its data",
        "export the layer as GeoJSON",
    ),
    (rb"root (?:featurecollection|citymodel)$", "GML", _MAP),
    (rb"root landxml$", "LandXML", "export its points as CSV"),
    (rb"root (?:workbook|document)$", "a spreadsheet saved as XML", _TABLE),
    (rb"root (?:html|table)$", "a web page", f"download the file itself, or {_TABLE}"),
    (rb"(?:---\s+)?(?:\w+:[^\n]*\n)*\w+:\s*\n\s*- +\w+: ", "YAML", "convert it to JSON"),
    (rb"root svg$", "an SVG picture", "list the positions in a CSV file"),
    (rb'\s*\{\s*"type"\s*:\s*"Topology"', "TopoJSON", _MAP),
)


def refuse_foreign(signs: Iterable[bytes]) -> None:
    """Raise an error that names the format, if one of these signs is known."""
    for sign in signs:
        for pattern, name, cure in _FORMATS:
            if re.match(pattern, sign[:1000], re.DOTALL):
                raise InputError(f"this is {name}, which is not read here; {cure}")
