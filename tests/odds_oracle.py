"""Simulates a plan's odds from its JSON, with the design's shadowing. It shares no code with the planner."""

import math
import random
from statistics import NormalDist

from tests import oracle


def simulated_odds(plan, draws, holds=oracle.survives):
    law = plan.get("environment", {"exponent": 2.4, "sigma_db": 4.0})
    need, nodes = plan["requirement"], {node["id"]: node for node in plan["nodes"]}
    at_range_db = NormalDist().inv_cdf(plan["confidence"]) * law["sigma_db"]
    margins_db = {}
    for src, node in nodes.items():
        for dst in node["neighbors"]["out"] + node["neighbors"]["spare"]:
            ranges = math.dist(node["position"], nodes[dst]["position"]) / node["range_m"]
            margins_db[src, dst] = at_range_db - 10 * law["exponent"] * math.log10(ranges)
    covered = [name for name, node in nodes.items() if need["tolerance"] == "full" or node["role"] != "relay"]
    rng, held = random.Random(1), 0
    pairs = sorted({tuple(sorted(pair)) for pair in margins_db})
    for _ in range(draws):
        own_db = {name: rng.gauss(0, law["sigma_db"] * math.sqrt(0.15)) for name in nodes}
        arcs = {name: [] for name in nodes}
        for a, b in pairs:
            shadow_db = rng.gauss(0, law["sigma_db"] * math.sqrt(0.7)) + own_db[a] + own_db[b]
            works = [arc for arc in ((a, b), (b, a)) if margins_db.get(arc, -math.inf) > shadow_db]
            for src, dst in works if len(works) == 2 or need["links"] == "one-way" else ():
                arcs[src].append(dst)
        held += holds(arcs, covered, need["k"]) and _in_time(arcs, nodes, need.get("max_hops"))
    return held / draws


def _in_time(arcs, nodes, max_hops):
    close = {name for name, node in nodes.items() if node["role"] == "gateway"}
    for _ in range(max_hops or 0):
        close |= {name for name in nodes if close.intersection(arcs[name])}
    return not max_hops or all(name in close for name, node in nodes.items() if node["role"] == "sensor")
