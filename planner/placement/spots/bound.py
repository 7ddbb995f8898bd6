"""A lower bound over the candidate spots, by the covering program of the disc bound with true links.

A group of nodes with fewer than k neighbours needs relays that it links with to make up the number.
"""

import math
from dataclasses import dataclass

import numpy as np

from planner.graph.arrays import Floats, Ints, Mask, ints, where
from planner.placement.bound.needs import Needs
from planner.placement.control import Control
from planner.placement.covering import solve_covering
from planner.placement.spots.sight import Sight

_ROUNDS = 12
_INTEGER_UP_TO = 60_000  # entries of the program; a larger one is solved in fractions
_NODE_LIMIT = 200
_MOST_NEEDS = 1500


@dataclass(frozen=True)
class Proof:
    """`cover` are spots that meet the needs found, `leaders` those that no other outdoes, and `merit` says
    for each spot how much of the needs it meets, the rare ones counting most."""

    bound: int
    cover: Ints
    leaders: Ints
    merit: Floats


def prove(sight: Sight, control: Control) -> Proof:
    needs, proof = Needs(sight.problem), Proof(0, ints([]), ints([]), np.zeros(len(sight)))
    for turn in range(_ROUNDS):
        cover = proof.cover.tolist()
        if not needs.add_open(sight.arcs(sight.of_fixed, cover), len(cover), tries=2) and turn:
            break
        found = needs.found[:_MOST_NEEDS]
        if not found:
            break
        rows = [
            np.bitwise_or.reduce(sight.of_fixed[list(each.nodes), sight.side(each.side)]) for each in found
        ]
        meets = sight.unpacked(np.stack(rows))
        # Mounts take one relay each. Letting a spot take k can only lower the bound, and leaves few columns.
        single = sight.problem.mounts_m is not None
        leaders = ints(np.flatnonzero(meets.any(axis=0))) if single else _leaders(meets)
        columns = [where(row) for row in meets[:, leaders]]
        if min(map(len, columns)) == 0:
            break
        integer = sum(map(len, columns)) <= _INTEGER_UP_TO
        demands, most = [each.relays for each in found], 1 if single else sight.problem.k
        solved = solve_covering(columns, demands, np.ones(len(leaders)), most, integer, _NODE_LIMIT)
        if not math.isfinite(solved.bound):
            break
        merit = np.zeros(len(sight))
        for row in meets:
            merit += row / math.sqrt(row.sum())
        bound = max(proof.bound, math.ceil(solved.bound - 1e-6))
        proof = Proof(bound, leaders.repeat(np.ceil(solved.counts - 1e-6).astype(int)), leaders, merit)
        if not integer or len(found) == _MOST_NEEDS or control.interrupted() or control.time_share() > 0.3:
            break
    return proof


def _leaders(meets: Mask) -> Ints:
    """Spots such that every other meets only needs that one of them meets too."""
    packed = np.packbits(meets, axis=0).T
    words = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)
    counts = meets.sum(axis=0)
    distinct = np.unique(words.view(f"V{8 * words.shape[1]}").ravel(), return_index=True)[1]
    order = distinct[np.argsort(-counts[distinct], kind="stable")]
    words, meets, left = words[order], meets[:, order], counts[order] > 0
    for place in range(len(order)):
        if left[place]:
            rest = (
                place
                + 1
                + np.flatnonzero(left[place + 1 :] & meets[meets[:, place], place + 1 :].any(axis=0))
            )
            left[rest] = (words[rest] & ~words[place]).any(axis=1)
    return ints(order[left])
