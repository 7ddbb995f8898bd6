"""Link margins in dB, and the shadowing that turns a margin into a probability."""

import math
from dataclasses import dataclass, field

import numpy as np

from planner.graph.arrays import Floats, Ints, floats, ints, pair_keys, pairs
from planner.model import Calibration, Environment, Plan, PlanNode
from planner.radio.budget import fade_margin_db
from planner.radio.environments import law_of

# Of the shadowing's variance, this share belongs to a link's two ends, half each, and the rest to the pair.
# So a badly mounted node has many bad links. Both directions of a link share one draw.
END_SHARE = 0.3
NEAREST_M = 1e-9  # the law has no value at no distance


@dataclass(frozen=True)
class Budget:
    """Each node's power and floor. The last entry serves every node past the others: the relays to come.

    `fade_db` is the margin that a link has at its sender's full range. After a survey, `doubts_db` is what
    is left of each node's own shadowing, and the sorted arcs in `heard` had the margins in `heard_db`.
    """

    law: Environment
    power_dbm: Floats
    floor_dbm: Floats
    fade_db: float = 0.0
    doubts_db: Floats | None = None
    heard: Ints = field(default_factory=lambda: pairs([]))
    heard_db: Floats = field(default_factory=lambda: floats([]))

    def loss_db(self, lengths_m: Floats) -> Floats:
        return law_loss_db(self.law, lengths_m)

    def allowed_loss_db(self, arcs: Ints) -> Floats:
        src, dst = np.minimum(arcs, len(self.power_dbm) - 1).T
        return floats(self.power_dbm[src] - self.floor_dbm[dst])

    def spreads_db(self, node_count: int) -> tuple[float, Floats]:
        """The standard deviation of a pair's own shadowing, and of each node's."""
        return self.law.sigma_db * math.sqrt(1 - END_SHARE), self._end_spreads_db(ints(np.arange(node_count)))

    def probability(self, margin_db: Floats, arcs: Ints | None = None) -> Floats:
        """Given the arcs, it allows for what a survey learned of their ends."""
        from scipy.special import ndtr

        if not (sigma_db := self.law.sigma_db):
            return floats(margin_db >= 0)
        if arcs is None or self.doubts_db is None:
            return floats(ndtr(margin_db / sigma_db))
        variances = sigma_db**2 * (1 - END_SHARE) + (self._end_spreads_db(arcs) ** 2).sum(axis=1)
        return floats(ndtr(margin_db / np.sqrt(variances)))

    def heard_margin_db(self, arcs: Ints) -> Floats:
        """The measured margin of each arc, or NaN."""
        if len(self.heard) == 0:
            return np.full(len(arcs), np.nan)
        known, keys = pair_keys(self.heard), pair_keys(arcs)
        places = np.searchsorted(known, keys).clip(max=len(known) - 1)
        return floats(np.where(known[places] == keys, self.heard_db[places], np.nan))

    def _end_spreads_db(self, nodes: Ints) -> Floats:
        if self.doubts_db is None:
            return np.full(nodes.shape, self.law.sigma_db * math.sqrt(END_SHARE / 2))
        return floats(self.doubts_db[np.minimum(nodes, len(self.doubts_db) - 1)])


def law_loss_db(law: Environment, lengths_m: Floats) -> Floats:
    return floats(law.loss_1m_db + 10 * law.exponent * np.log10(np.maximum(lengths_m, NEAREST_M)))


def budget_by_range(law: Environment, ranges_m: Floats, fade_db: float, floor_dbm: float = 0.0) -> Budget:
    """Each radio gets the power with which it has `fade_db` to spare at its range."""
    power_dbm = floor_dbm + fade_db + law_loss_db(law, ranges_m)
    return Budget(law, power_dbm, np.full(len(ranges_m), floor_dbm), fade_db)


def budget_of(plan: Plan) -> Budget:
    """By what a survey taught; else by a measured floor; else a range is the law's confidence point."""
    law = law_of(plan)
    fade_db = fade_margin_db(law, plan.confidence)
    power_dbm = floats([*(node.tx_power_dbm for node in plan.nodes), plan.relay.tx_power_dbm])
    if learned := plan.evidence.calibration:
        offsets_db, doubts_db, gains_db = floats(_offsets(plan, learned)).T
        power_dbm, floor_dbm = power_dbm + gains_db + offsets_db, learned.floor_dbm - offsets_db
        return Budget(law, power_dbm, floor_dbm, fade_db, doubts_db, *_heard(plan))
    if law.floor_dbm is not None:
        return Budget(law, power_dbm + plan.gains_db, np.full(len(power_dbm), law.floor_dbm), fade_db)
    return budget_by_range(law, floats([*(node.range_m for node in plan.nodes), plan.relay.range_m]), fade_db)


def _offsets(plan: Plan, learned: Calibration) -> list[tuple[float, float, float]]:
    """Offset, doubt and gain, for each node and then a new relay. A newcomer has the gain of its like."""
    known = {each.id: each for each in learned.nodes}
    gains_db = {node.range_m: known[node.id].gain_db for node in plan.nodes if node.id in known}
    doubt_db = learned.law.sigma_db * math.sqrt(END_SHARE / 2)

    def figures(node: PlanNode) -> tuple[float, float, float]:
        if own := known.get(node.id):
            return own.offset_db, own.doubt_db, own.gain_db
        if node.role == "relay" or not gains_db:
            return 0, doubt_db, learned.relay_gain_db
        return 0, doubt_db, gains_db[min(gains_db, key=lambda range_m: abs(range_m - node.range_m))]

    return [*map(figures, plan.nodes), (0, doubt_db, learned.relay_gain_db)]


def _heard(plan: Plan) -> tuple[Ints, Floats]:
    index, evidence = plan.index, plan.evidence
    rows = sorted(
        (index[link.src], index[link.dst], margin_db)
        for link in evidence.links
        if (margin_db := evidence.margin_db(link)) is not None and link.src in index and link.dst in index
    )
    return pairs([row[:2] for row in rows]), floats([row[2] for row in rows])


def wanted_margin_db(plan: Plan) -> float:
    """The link margin of a link that only just counts toward the guarantee."""
    law = law_of(plan)
    return fade_margin_db(law, plan.confidence) - 10 * law.exponent * math.log10(1 - plan.requirement.margin)


def shadow_db(sigma_db: float, pair_draws: Floats, end_draws: Floats) -> Floats:
    """From standard normal draws: one for each link, and the sum of those of its two ends."""
    return floats(sigma_db * (np.sqrt(1 - END_SHARE) * pair_draws + np.sqrt(END_SHARE / 2) * end_draws))
