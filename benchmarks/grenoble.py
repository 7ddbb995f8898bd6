"""The two Grenoble traces as sites that can be surveyed: any nodes, under any names."""

import csv
import gzip
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import planner
from planner import Node, Plan, Site, Validation

CHANNEL = 26
_UNHEARD = (0.0, "")


@dataclass(frozen=True)
class Testbed:
    """`heard` has each link's PDR and RSSI on the channel. The power was not recorded, and is taken as 0."""

    name: str
    nodes: tuple[Node, ...]
    heard: dict[tuple[str, str], tuple[float, str]]

    def passes(self, src: str, dst: str) -> bool:
        return self.heard.get((src, dst), _UNHEARD)[0] >= 0.9

    def survey(self, plan: Plan, path: Path, only: Collection[str] = ()) -> Validation:
        """Write what a survey of every pair would find, and judge it. A relay is the node on its mount."""
        real = {node.id: node.mount or node.id for node in plan.nodes if not only or node.id in only}
        with path.open("w", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(["src", "dst", "pdr", "rssi_dbm"])
            rows.writerows(
                (a, b, *self.heard.get((real[a], real[b]), _UNHEARD)) for a in real for b in real if a != b
            )
        return planner.validate(plan, planner.read_links(path))


def unplanned(nodes: Iterable[Node], **options: object) -> Plan:
    """A plan that adds no relay, as for motes that already stand."""
    return planner.plan(Site(tuple(nodes)), k=1, **{"range_m": 70.0, **options})  # type: ignore[arg-type]


def mercator(traces: Path) -> Testbed:
    with gzip.open(traces / "mercator-grenoble-links.csv.gz", "rt") as file:
        heard = {
            (row["src"], row["dst"]): (min(float(row["pdr"] or 0), 1), row["mean_rssi"])
            for row in csv.DictReader(file)
            if int(row["channel"]) == CHANNEL
        }
    return Testbed("mercator-grenoble", _nodes(traces / "mercator-grenoble-nodes.csv"), heard)


def k7(traces: Path) -> Testbed:
    nodes = _nodes(traces / "grenoble-positions-derived.csv")
    found = planner.validate(unplanned(nodes), planner.read_links(traces / "grenoble.k7"), channels=[CHANNEL])
    heard = {(x.src, x.dst): (x.pdr, str(x.rssi_dbm)) for x in (*found.links, *found.others) if x.pdr}
    return Testbed("grenoble.k7", nodes, heard)


def _nodes(path: Path) -> tuple[Node, ...]:
    rows: Iterable[Mapping[str, str]] = csv.DictReader(path.read_text().splitlines())
    return tuple(Node(row["id"], tuple(float(row[axis]) for axis in "xyz")) for row in rows if row["x"])
