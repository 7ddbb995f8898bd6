"""Link margins in dB, and the shadowing that turns a margin into a probability."""

import math
from dataclasses import dataclass

import numpy as np

from planner.graph.arrays import Floats, Ints, floats
from planner.model import Environment, Plan
from planner.radio.budget import fade_margin_db
from planner.radio.environments import law_of

# Of the shadowing's variance, this share belongs to a link's two ends, half each, and the rest to the pair.
# So a badly mounted node has many bad links. Both directions of a link share one draw.
END_SHARE = 0.3
_NEAREST_M = 1e-9  # the law has no value at no distance


@dataclass(frozen=True)
class Budget:
    """Each node's power and floor. The last entry serves every node past the others: the relays to come.

    `fade_db` is the margin that a link has at its sender's full range.
    """

    law: Environment
    power_dbm: Floats
    floor_dbm: Floats
    fade_db: float = 0.0

    def loss_db(self, lengths_m: Floats) -> Floats:
        return law_loss_db(self.law, lengths_m)

    def allowed_loss_db(self, arcs: Ints) -> Floats:
        src, dst = np.minimum(arcs, len(self.power_dbm) - 1).T
        return floats(self.power_dbm[src] - self.floor_dbm[dst])

    def spreads_db(self, node_count: int) -> tuple[float, Floats]:
        """The standard deviation of a pair's own shadowing, and of each node's."""
        sigma_db = self.law.sigma_db
        return sigma_db * math.sqrt(1 - END_SHARE), np.full(node_count, sigma_db * math.sqrt(END_SHARE / 2))

    def probability(self, margin_db: Floats) -> Floats:
        from scipy.special import ndtr

        return floats(ndtr(margin_db / self.law.sigma_db) if self.law.sigma_db else margin_db >= 0)


def law_loss_db(law: Environment, lengths_m: Floats) -> Floats:
    return floats(law.loss_1m_db + 10 * law.exponent * np.log10(np.maximum(lengths_m, _NEAREST_M)))


def budget_by_range(law: Environment, ranges_m: Floats, fade_db: float, floor_dbm: float = 0.0) -> Budget:
    """Each radio gets the power with which it has `fade_db` to spare at its range."""
    power_dbm = floor_dbm + fade_db + law_loss_db(law, ranges_m)
    return Budget(law, power_dbm, np.full(len(ranges_m), floor_dbm), fade_db)


def budget_of(plan: Plan) -> Budget:
    """A range is the confidence point of the law, whether a link budget gave it or the user did."""
    law = law_of(plan)
    ranges_m = floats([*(node.range_m for node in plan.nodes), plan.relay.range_m])
    return budget_by_range(law, ranges_m, fade_margin_db(law, plan.confidence))


def shadow_db(sigma_db: float, pair_draws: Floats, end_draws: Floats) -> Floats:
    """From standard normal draws: one for each link, and the sum of those of its two ends."""
    return floats(sigma_db * (np.sqrt(1 - END_SHARE) * pair_draws + np.sqrt(END_SHARE / 2) * end_draws))
