"""Who hears whom among simulated motes, and how well. docs/survey.md describes the model."""

import json
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import NormalDist
from typing import Literal

import msgspec
import numpy as np

from planner.graph.arrays import floats, pairs
from planner.model import Environment, InputError, Plan, PlanNode, limits
from planner.model.files import read_bytes, write_atomic
from planner.motes.channel import Reception, keyed_random
from planner.radio.bands import Band, band_of
from planner.radio.devices import find_device
from planner.radio.links import link_model_of
from planner.radio.margins import Budget, budget_by_range, shadow_db

Pair = tuple[str, str]

_PLAIN_LAW = Environment("plain", loss_1m_db=40.0, exponent=3.0, sigma_db=0.0)
_RSSI_AT_RANGE_DBM = -88.0
_SENSITIVITY_DBM = -95.0  # for a node with no device profile
_FADE_DB = 8.0  # from every frame to none
_NINE_IN_TEN_DB = 1.57  # this far into the fade, a link stops passing: that is a measured floor
_STRONGEST_DBM = -10.0
_MOST_SIGMAS = 4


@dataclass(frozen=True)
class World:
    """What the state folder keeps of the medium, since a repair changes the plan's ranges but no radio."""

    format: Literal["relayplan-medium"] = "relayplan-medium"
    version: Literal[1] = 1
    seed: int = 0
    shadowing_db: float | None = None
    environment: Environment | None = None
    relay_range_m: float = 0.0
    ranges_m: dict[str, float] = field(default_factory=dict)

    def save(self, state: Path) -> None:
        write_atomic(state / "medium.json", json.dumps(asdict(self)) + "\n")


def world_for(
    plan: Plan,
    state: Path,
    seed: int | None = None,
    shadowing_db: float | None = None,
    environment: Environment | None = None,
) -> World:
    """A repaired plan lives in the world that `state` last had, but for what is given here."""
    old, path = World(), state / "medium.json"
    if plan.is_mounted and path.is_file():
        try:
            old = msgspec.json.decode(read_bytes(path), type=World)
        except msgspec.MsgspecError as error:
            raise InputError(
                f"it is damaged, or from a newer relayplan ({error}); delete it", path
            ) from error
    if shadowing_db is not None:
        limits.check_between("--shadowing", shadowing_db, 0, 100)
    relay_m = max(old.relay_range_m, plan.relay.range_m)
    return replace(
        old,
        seed=old.seed if seed is None else seed,
        shadowing_db=old.shadowing_db if shadowing_db is None else shadowing_db,
        environment=environment or old.environment,
        relay_range_m=relay_m,
        ranges_m={
            node.id: max(
                node.range_m, old.ranges_m.get(node.id, relay_m if node.added and old.ranges_m else 0)
            )
            for node in plan.nodes
        },
    )


def parse_links(plan: Plan, texts: Iterable[str]) -> set[Pair]:
    """`A,B` is both directions and `A>B` is one. An id may itself hold either sign."""
    pairs: set[Pair] = set()
    for text in texts:
        splits = [(text[:at], sign, text[at + 1 :]) for at, sign in enumerate(text) if sign in ",>"]
        if not splits:
            raise InputError(f"{text!r} names no link; write A,B for both directions, or 'A>B' for one")
        src, sign, dst = max(splits, key=lambda parts: (parts[0] in plan.index) + (parts[2] in plan.index))
        src, dst = (plan.node(name if name in plan.index else name.strip()).id for name in (src, dst))
        pairs |= {(src, dst), (dst, src)} if sign == "," else {(src, dst)}
    return pairs


class Medium:
    """The link model with its shadowing drawn. `killed` links overrule it."""

    def __init__(self, plan: Plan, world: World, killed: Collection[Pair] = ()) -> None:
        self._plan, self._seed, self._killed = plan, world.seed, killed
        self._budget = _true_budget(plan, world)
        self._link_model = replace(link_model_of(plan), budget=self._budget)
        self._measured = {(link.src, link.dst): link for link in plan.evidence.links}
        self._known: dict[str, list[Reception]] = {}

    def listeners(self, sender: str) -> list[Reception]:
        if sender not in self._known:
            on_site = sender in self._plan.index  # a spare is still in its box
            self._known[sender] = self._find(sender) if on_site else []
        return self._known[sender]

    def _find(self, sender: str) -> list[Reception]:
        index = self._plan.index
        arcs = pairs(np.column_stack([np.full(len(index), index[sender]), np.arange(len(index))]))
        expected_db = self._link_model.predicted_margin_db(arcs)
        audible = expected_db + _MOST_SIGMAS * self._budget.law.sigma_db > -_FADE_DB
        audible[audible] = ~self._link_model.blocked(arcs[audible])
        found = []
        for receiver, place in index.items():
            measured = self._measured.get((sender, receiver))
            if receiver == sender or (sender, receiver) in self._killed or not (audible[place] or measured):
                continue
            margin_db = float(expected_db[place]) + self._shadow_db(sender, receiver)
            rssi_dbm = float(self._budget.floor_dbm[place]) + margin_db
            pdr = _delivery(margin_db) if audible[place] else 0.0
            if measured:
                rssi_dbm = rssi_dbm if measured.rssi_dbm is None else measured.rssi_dbm
                pdr = 1.0 if measured.good else min(pdr, measured.pdr)
            if pdr:
                found.append(Reception(receiver, pdr, min(rssi_dbm, _STRONGEST_DBM)))
        return found

    def _shadow_db(self, *ends: str) -> float:
        """The same in both directions, and whatever else the plan holds."""
        if not self._budget.law.sigma_db:
            return 0.0
        pair, first, second = (
            NormalDist().inv_cdf(keyed_random(self._seed, *key)) for key in (sorted(ends), ends[:1], ends[1:])
        )
        return shadow_db(self._budget.law.sigma_db, floats(pair), floats(first + second)).item()


def _true_budget(plan: Plan, world: World) -> Budget:
    """The world's own, which need not be the one that the plan assumed."""
    law = world.environment or _PLAIN_LAW
    if world.shadowing_db is not None:
        law = replace(law, sigma_db=world.shadowing_db)
    if world.environment is None:
        return budget_by_range(law, floats([world.ranges_m[n.id] for n in plan.nodes]), 0, _RSSI_AT_RANGE_DBM)
    band = band_of(plan.network.channel)
    floors_dbm = [
        _sensitivity_dbm(node, band) if law.floor_dbm is None else law.floor_dbm + _NINE_IN_TEN_DB
        for node in plan.nodes
    ]
    return Budget(law, floats([node.tx_power_dbm + plan.gains_db for node in plan.nodes]), floats(floors_dbm))


def _sensitivity_dbm(node: PlanNode, band: Band) -> float:
    device = find_device(node.device) if node.device else None
    return device.radio_in(band).sensitivity_dbm if device and band in device.bands else _SENSITIVITY_DBM


def _delivery(spare_db: float) -> float:
    left = min(max(1 + float(spare_db) / _FADE_DB, 0.0), 1.0)
    return left * left * (3 - 2 * left)
