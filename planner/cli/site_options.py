"""The options that describe a site, its radios and its ground, for every command that plans."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from planner.cli.output import note
from planner.model import Ground, InputError, Site
from planner.model.radio import DEFAULT_CONFIDENCE

_FILE, _RADIOS, _GROUND = "Site file", "Radios", "Ground"


def option(flag: str, metavar: str, panel: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


SiteArgument = Annotated[
    Path,
    typer.Argument(
        metavar="SITE",
        help="The sensors: a table, workbook, JSON, KML, GPX, Shapefile, GeoPackage or Cooja .csc.",
    ),
]

ColumnOption = Annotated[
    list[str] | None,
    option(
        "--column",
        "FIELD=HEADING",
        _FILE,
        "Which column holds a field, by heading or number: lat=Northing, z=4, range=none. Repeatable.",
    ),
]
SheetOption = Annotated[
    str | None, option("--sheet", "NAME", _FILE, "The sheet, layer or JSON list to read.")
]
CrsOption = Annotated[
    str | None,
    option("--crs", "CODE", _FILE, "The coordinate system of x and y: EPSG:25832, UTM33N, or local."),
]
UseAltitudeOption = Annotated[
    bool, typer.Option("--use-altitude", help="Plan in 3D, on the altitudes.", rich_help_panel=_FILE)
]
DecimalOption = Annotated[
    str | None, option("--decimal", "point|comma", _FILE, "The decimal mark, where 1,250 could be either.")
]
EncodingOption = Annotated[
    str | None,
    option("--encoding", "NAME", _FILE, "The text's encoding, such as cp1250, if names look wrong."),
]
SkipUnplacedOption = Annotated[
    bool, typer.Option("--skip-unplaced", help="Leave out the rows with no position.", rich_help_panel=_FILE)
]

RangeOption = Annotated[
    float | None, option("--range", "M", _RADIOS, "Radio range in metres, for the rows that give none.")
]
RelayRangeOption = Annotated[
    float | None,
    option("--relay-range", "M", _RADIOS, "The relays' range in metres. Default: the site's longest."),
]
DeviceOption = Annotated[
    str | None,
    option(
        "--device",
        "NAME",
        _RADIOS,
        "The mote, for the rows that name none: see `devices`, or give a .toml file.",
    ),
]
RelayDeviceOption = Annotated[
    str | None, option("--relay-device", "NAME", _RADIOS, "The mote that relays are made of.")
]
TableSizeOption = Annotated[
    int | None,
    option("--table-size", "N", _RADIOS, "Neighbours that a mote holds. Default: its device's, or 16."),
]
EnvironmentOption = Annotated[
    str | None,
    option(
        "--environment",
        "LAW",
        _RADIOS,
        "Path loss: a name from `devices`, a file from `validate`, or loss=40,exponent=3,sigma=4.",
    ),
]
ConfidenceOption = Annotated[
    float, option("--confidence", "SHARE", _RADIOS, "The share of links that work at full range.")
]
ChannelOption = Annotated[
    int | None,
    option("--channel", "N", _RADIOS, "11 to 26 at 2.4 GHz, 0 at 868 MHz, 1 to 10 at 915 MHz. Default: 26."),
]
TxPowerOption = Annotated[
    int | None, option("--tx-power", "DBM", _RADIOS, "Transmit power. Default: each device's highest, or 0.")
]
HeightOption = Annotated[
    float | None,
    option("--height", "M", _RADIOS, "Antennas' height above the ground, for the rows that give none."),
]
RelayHeightOption = Annotated[
    float | None, option("--relay-height", "M", _RADIOS, "The relays' antenna height. Default: --height.")
]
GainOption = Annotated[
    float | None, option("--gain", "DBI", _RADIOS, "The gain of every antenna, less its cable. Default: 0.")
]

KeepOutOption = Annotated[
    list[Path] | None,
    option("--keep-out", "FILE", _GROUND, "Polygons or circles where no relay may stand. Repeatable."),
]
AllowedOption = Annotated[
    list[Path] | None,
    option("--allowed", "FILE", _GROUND, "Polygons outside which no relay may stand. Repeatable."),
]
ObstaclesOption = Annotated[
    list[Path] | None,
    option("--obstacles", "FILE", _GROUND, "Lines or polygons that no link may cross. Repeatable."),
]
MountsOption = Annotated[
    Path | None, option("--mounts", "FILE", _GROUND, "The only spots that can carry a relay, one on each.")
]
MountColumnOption = Annotated[
    list[str] | None, option("--mount-column", "FIELD=HEADING", _GROUND, "As --column, for the mounts file.")
]
MountSheetOption = Annotated[
    str | None, option("--mount-sheet", "NAME", _GROUND, "As --sheet, for the mounts file.")
]
SkipUnplacedMountsOption = Annotated[
    bool,
    typer.Option(
        "--skip-unplaced-mounts", help="Leave out the mounts with no position.", rich_help_panel=_GROUND
    ),
]


@dataclass(frozen=True)
class SiteFile:
    column: ColumnOption = None
    sheet: SheetOption = None
    crs: CrsOption = None
    use_altitude: UseAltitudeOption = False
    decimal: DecimalOption = None
    encoding: EncodingOption = None
    skip_unplaced: SkipUnplacedOption = False

    def read(self, path: Path) -> Site:
        from planner.inputs.sites import read_site

        site = read_site(
            path,
            columns=parse_columns(self.column),
            sheet=self.sheet,
            crs=self.crs,
            use_altitude=self.use_altitude,
            decimal=self.decimal,
            encoding=self.encoding,
            skip_unplaced=self.skip_unplaced,
        )
        for line in site.notes:
            note(line)
        return site


@dataclass(frozen=True)
class Radios:
    """The fields are named as `planner.plan` names its arguments."""

    range_m: RangeOption = None
    device: DeviceOption = None
    table_size: TableSizeOption = None
    environment: EnvironmentOption = None
    confidence: ConfidenceOption = DEFAULT_CONFIDENCE
    channel: ChannelOption = None
    tx_power_dbm: TxPowerOption = None
    height_m: HeightOption = None
    gain_dbi: GainOption = None


@dataclass(frozen=True)
class GroundFiles:
    keep_out: KeepOutOption = None
    allowed: AllowedOption = None
    obstacles: ObstaclesOption = None
    mounts: MountsOption = None
    mount_column: MountColumnOption = None
    mount_sheet: MountSheetOption = None
    skip_unplaced_mounts: SkipUnplacedMountsOption = False

    @property
    def paths(self) -> list[Path | None]:
        return [self.mounts, *(self.keep_out or ()), *(self.allowed or ()), *(self.obstacles or ())]

    def read(self, site: Site) -> Ground:
        from planner.inputs.sites import read_ground

        return read_ground(
            site,
            keep_out=self.keep_out or (),
            allowed=self.allowed or (),
            obstacles=self.obstacles or (),
            mounts=self.mounts,
            mount_columns=parse_columns(self.mount_column),
            mount_sheet=self.mount_sheet,
            skip_unplaced_mounts=self.skip_unplaced_mounts,
            note=note,
        )


def parse_columns(pairs: Iterable[str] | None) -> dict[str, str]:
    """From the values of --column to `read_site`'s `columns`."""
    columns: dict[str, str] = {}
    for pair in pairs or ():
        field, equals, heading = (part.strip() for part in pair.partition("="))
        if not (field and equals):
            raise InputError(f"--column takes FIELD=HEADING, such as lat=Northing or x=2, not {pair!r}")
        if columns.setdefault(field.lower(), heading) != heading:
            raise InputError(f"--column names {field} twice; keep one")
    return columns
