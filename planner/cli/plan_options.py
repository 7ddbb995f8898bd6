"""The options that state a requirement and the search's effort."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

REQUIREMENT, SEARCH = "Requirement", "Search"


class Links(StrEnum):
    TWO_WAY = "two-way"
    ONE_WAY = "one-way"


class Tolerance(StrEnum):
    FULL = "full"
    PARTIAL = "partial"


class Algorithm(StrEnum):
    SEARCH = "search"
    PAPER = "paper"


OutputOption = Annotated[
    Path, typer.Option("-o", "--output", metavar="PLAN", help="Where to write the plan.")
]
LinksOption = Annotated[
    Links, typer.Option(help="Whether a link must work in both directions.", rich_help_panel=REQUIREMENT)
]
ToleranceOption = Annotated[
    Tolerance,
    typer.Option(
        help="Paths between all nodes, or between sensors and gateways only.", rich_help_panel=REQUIREMENT
    ),
]
MarginOption = Annotated[
    float,
    typer.Option(
        metavar="SHARE", help="The share of each range that is held back.", rich_help_panel=REQUIREMENT
    ),
]
SeparationOption = Annotated[
    float | None,
    typer.Option(
        metavar="M",
        help="Between an added relay and any other node. Default: 5% of the relay range.",
        rich_help_panel=REQUIREMENT,
    ),
]
MaxHopsOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="From each sensor to a row with role gateway.", rich_help_panel=REQUIREMENT
    ),
]
OddsOption = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Add relays until the plan has this chance of holding once mounted, such as 0.95.",
        rich_help_panel=REQUIREMENT,
    ),
]
NoSparesOption = Annotated[
    bool,
    typer.Option(
        "--no-spares", help="List only the neighbours in range in each table.", rich_help_panel=REQUIREMENT
    ),
]
MaxHopsAfterFailureOption = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="From each covered node to a gateway, after any one node has failed.",
        rich_help_panel=REQUIREMENT,
    ),
]
AlgorithmOption = Annotated[
    Algorithm,
    typer.Option(help="The search, or the paper's algorithms as published.", rich_help_panel=SEARCH),
]
SeedOption = Annotated[
    int, typer.Option(metavar="N", help="One seed gives one plan.", rich_help_panel=SEARCH)
]
TimeLimitOption = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="Search for this many seconds, not for the default number of steps.",
        rich_help_panel=SEARCH,
    ),
]


@dataclass(frozen=True)
class Needs:
    """The requirement, but for k."""

    links: LinksOption = Links.TWO_WAY
    tolerance: ToleranceOption = Tolerance.FULL
    margin: MarginOption = 0.1
    min_separation: SeparationOption = None
    max_hops: MaxHopsOption = None
    no_spares: NoSparesOption = False
    max_hops_after_failure: MaxHopsAfterFailureOption = None

    def arguments(self) -> dict[str, Any]:
        """As `planner.plan` takes them."""
        return {
            "links": self.links.value,
            "tolerance": self.tolerance.value,
            "margin": self.margin,
            "min_separation_m": self.min_separation,
            "spares": not self.no_spares,
            "max_hops": self.max_hops,
            "max_hops_after_failure": self.max_hops_after_failure,
        }
