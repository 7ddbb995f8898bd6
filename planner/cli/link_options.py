"""The options of every command that judges measured links."""

from collections.abc import Sequence
from typing import Annotated, Literal

import typer

from planner.model import InputError

_PANEL = "Measured links"

MIN_PDR = 0.9  # as in planner.checks.measured, which is too heavy to import for --help

MinPdrOption = Annotated[
    float,
    typer.Option(
        metavar="SHARE", help="The share of packets that a link must deliver.", rich_help_panel=_PANEL
    ),
]
ChannelOption = Annotated[
    list[int] | None,
    typer.Option(
        metavar="N",
        help="Use this channel, not the plan's. Repeat it to pool several.",
        rich_help_panel=_PANEL,
    ),
]
AllChannelsOption = Annotated[
    bool,
    typer.Option(
        "--all-channels", help="Pool every channel, as for a network that hops.", rich_help_panel=_PANEL
    ),
]
SheetOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.", rich_help_panel=_PANEL)
]
MissingRowsOption = Annotated[
    Literal["lost", "unmeasured"] | None,
    typer.Option(
        help="What a link with no row means. Default: lost in a K7 trace of probes, else unmeasured.",
        rich_help_panel=_PANEL,
    ),
]


def chosen_channels(channel: list[int] | None, all_channels: bool) -> Sequence[int] | Literal["all"]:
    if channel and all_channels:
        raise InputError("give --channel or --all-channels, not both")
    return "all" if all_channels else channel or ()
