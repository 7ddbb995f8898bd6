"""Which of a plan's links the motes really listed when they were surveyed."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from planner.inputs.links.held import IN, OUT
from planner.inputs.links.measurements import Measurements, Pair
from planner.model import Plan
from planner.model.text import caution, listed


@dataclass(frozen=True)
class Listing:
    stale: tuple[str, ...] = ()
    unlisted: tuple[Pair, ...] = ()
    notes: tuple[str, ...] = ()
    unlisted_spares: tuple[Pair, ...] = ()

    def among(self, links: Iterable[Pair]) -> list[Pair]:
        """Those of the links that count."""
        unlisted = {*self.unlisted, *self.unlisted_spares}
        return [link for link in links if link not in unlisted]


def listing_of(plan: Plan, measurements: Measurements, stale: Collection[str]) -> Listing:
    """The `stale` nodes list what the file says. The others are taken to hold the plan."""
    held = measurements.held
    unknown = [node.id for node in plan.nodes if node.id in held and held[node.id].config_crc is None]
    tables = {node_id: held[node_id].table for node_id in stale}

    def lists(node_id: str, other: str, direction: int) -> bool:
        return node_id not in tables or bool(tables[node_id].get(other, 0) & direction)

    unlisted, spares = (
        tuple((a, b) for a, b in links if not (lists(a, b, OUT) and lists(b, a, IN)))
        for links in (plan.table_links(), plan.spare_links())
    )
    doubt = (
        f"the survey could not tell which config ran on {listed(unknown, 12)}, so the verdict assumes this "
        "plan's; check with `relayplan status`"
    )
    return Listing(tuple(stale), unlisted, (caution(doubt),) if unknown else (), spares)
