"""Who hears whom among simulated motes, and how well. docs/survey.md describes the model."""

import json
import math
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import NormalDist
from typing import Literal

import msgspec
import numpy as np

from planner.graph.arrays import Floats
from planner.model import Environment, InputError, Plan, PlanNode, limits
from planner.model.files import read_bytes, write_atomic
from planner.motes.air import Reception, keyed_random
from planner.radio.bands import band_of
from planner.radio.devices import find_device

Pair = tuple[str, str]

_EXPONENT = 3.0
_RSSI_AT_RANGE_DBM = -88.0
_SENSITIVITY_DBM = -95.0  # for a node with no device profile
_FADE_DB = 8.0  # from every frame to none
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
    if plan.algorithm == "repair" and path.is_file():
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
    """What a repair measured overrules the law, and `killed` links overrule both."""

    def __init__(self, plan: Plan, world: World, killed: Collection[Pair] = ()) -> None:
        self._plan, self._world, self._killed = plan, world, killed
        self._positions_m = np.array([node.position for node in plan.nodes])
        self._measured = {(link.src, link.dst): link for link in plan.evidence.links}
        self._known: dict[str, list[Reception]] = {}
        own_db = world.environment.sigma_db if world.environment else 0.0
        self._sigma_db = own_db if world.shadowing_db is None else world.shadowing_db
        self._needed_dbm = np.array([self._needs_dbm(node) for node in plan.nodes])
        self._zones = None
        if plan.ground.obstacles:
            from planner.radio.zones import Zones  # open ground does without shapely

            self._zones = Zones(plan.ground)

    def listeners(self, sender: str) -> list[Reception]:
        if sender not in self._known:
            on_site = sender in self._plan.index  # a spare is still in its box
            self._known[sender] = self._find(self._plan.node(sender)) if on_site else []
        return self._known[sender]

    def _find(self, sender: PlanNode) -> list[Reception]:
        mean_dbm = self._mean_dbm(sender)
        audible = mean_dbm + _MOST_SIGMAS * self._sigma_db > self._needed_dbm - _FADE_DB
        if self._zones is not None:
            others = np.flatnonzero(audible)
            ends = np.sort([others, np.full(len(others), self._plan.index[sender.id])], axis=0)
            audible[others] = ~self._zones.blocked(*self._positions_m[ends])
        found = []
        for place, (node, in_reach) in enumerate(zip(self._plan.nodes, audible.tolist(), strict=True)):
            pair = sender.id, node.id
            measured = self._measured.get(pair)
            if node is sender or pair in self._killed or not (in_reach or measured):
                continue
            rssi_dbm = float(mean_dbm[place]) + self._shadow_db(pair)
            pdr = _delivery(rssi_dbm - self._needed_dbm[place]) if in_reach else 0.0
            if measured:
                rssi_dbm = rssi_dbm if measured.rssi_dbm is None else measured.rssi_dbm
                pdr = 1.0 if measured.good else min(pdr, measured.pdr)
            if pdr:
                found.append(Reception(node.id, pdr, min(rssi_dbm, _STRONGEST_DBM)))
        return found

    def _mean_dbm(self, sender: PlanNode) -> Floats:
        distances_m = np.linalg.norm(self._positions_m - sender.position, axis=1)
        decades: Floats = np.log10(np.maximum(distances_m, 1e-9))
        if law := self._world.environment:
            return sender.tx_power_dbm - law.loss_1m_db - 10 * law.exponent * decades
        return _RSSI_AT_RANGE_DBM - 10 * _EXPONENT * (decades - math.log10(self._world.ranges_m[sender.id]))

    def _needs_dbm(self, node: PlanNode) -> float:
        """The weakest signal of which the node loses nothing."""
        if not self._world.environment:
            return _RSSI_AT_RANGE_DBM
        device = find_device(node.device) if node.device else None
        band = band_of(self._plan.network.channel)
        radios = [radio for radio in device.radios if band in radio.bands] if device else []
        return radios[0].sensitivity_dbm if radios else _SENSITIVITY_DBM

    def _shadow_db(self, pair: Pair) -> float:
        """The same in both directions, and whatever else the plan holds."""
        if not self._sigma_db:
            return 0.0
        return self._sigma_db * NormalDist().inv_cdf(keyed_random(self._world.seed, *sorted(pair)))


def _delivery(spare_db: float) -> float:
    left = min(max(1 + float(spare_db) / _FADE_DB, 0.0), 1.0)
    return left * left * (3 - 2 * left)
