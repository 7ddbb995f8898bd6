"""How many motes an update changes: `python -m benchmarks.updates`."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

import planner
from planner import Node, Plan, Site

RANGE_M = 100.0
TRIALS = 25


def site_of(count: int, ranges: float, seed: int) -> Site:
    """A square so many ranges wide, with the gateway first."""
    spots_m = np.random.default_rng(seed).uniform(0, ranges * RANGE_M, (count, 2))
    return Site(
        tuple(Node(f"s{i}", tuple(at), role="sensor" if i else "gateway") for i, at in enumerate(spots_m))
    )


def joined(plan: Plan, site: Site, rng: np.random.Generator) -> Site:
    """With a new sensor that at least two nodes reach."""
    positions_m = np.array([node.position for node in plan.nodes])
    while True:
        spot_m = rng.uniform(positions_m.min(axis=0), positions_m.max(axis=0))
        if (np.linalg.norm(positions_m - spot_m, axis=1) <= plan.requirement.reach_m(RANGE_M)).sum() >= 2:
            return replace(site, nodes=(*site.nodes, Node("new", tuple(spot_m))))


def nudged(plan: Plan, site: Site, rng: np.random.Generator) -> Site:
    """With a row for a relay that stands half a metre off."""
    relay, angle = plan.added_relays[rng.integers(len(plan.added_relays))], rng.uniform(0, math.tau)
    spot_m = relay.position[0] + math.cos(angle) / 2, relay.position[1] + math.sin(angle) / 2
    return replace(site, nodes=(*site.nodes, Node(relay.id, spot_m)))


def main() -> None:
    print("| nodes | change | motes to push: trials |")
    for count, ranges in ((20, 6), (200, 18), (300, 9)):
        site, rng = site_of(count, ranges, count), np.random.default_rng(0)
        plan = planner.plan(site, range_m=RANGE_M)
        for change in (joined, nudged)[: 1 + bool(plan.added_relays)]:
            visits = Counter(len(planner.update(plan, change(plan, site, rng)).visits) for _ in range(TRIALS))
            print(f"| {len(plan.nodes)} | {change.__name__} | {dict(sorted(visits.items()))} |", flush=True)


if __name__ == "__main__":
    main()
