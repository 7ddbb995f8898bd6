"""Says which nodes cannot be served, and which constraint is in the way."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from planner.graph.arrays import Ints, ints, pairs, where
from planner.model import InputError, NoPlanError
from planner.model.text import listed
from planner.placement.control import Control
from planner.placement.problem import Problem
from planner.placement.search.candidates import Unserved, first_pool
from planner.placement.search.discs.spots import Space
from planner.placement.search.start import first_relays
from planner.placement.spots.search import first_plan
from planner.radio.links import zones_of

_GROUND_PARTS = {
    "mounts": "the listed mounts (--mounts)",
    "keep_out": "the keep-out zones (--keep-out)",
    "allowed": "the allowed area (--allowed)",
    "obstacles": "the obstacles (--obstacles)",
}
_HOP_LIMITS = {
    "max_hops": ("the hop limit", "--max-hops"),
    "max_hops_after_failure": ("the hop limit after a failure", "--max-hops-after-failure"),
}


def check_possible(problem: Problem) -> None:
    """Refuse at once what no placement can mend."""
    if (options := _hop_options(problem)) and "gateway" not in problem.roles:
        raise InputError(f"{options[0]} counts hops to a gateway, and no node has the role `gateway`")
    count = len(problem.link_model)
    covered = problem.covered(count)
    small = where(covered & (problem.table_sizes(count) < problem.k))
    if len(small) and covered.sum() > 1:
        raise _error(
            problem, small, f"a table must hold at least k = {problem.k} neighbours; raise --table-size"
        )


def _hop_options(problem: Problem) -> list[str]:
    return [option for field, (_, option) in _HOP_LIMITS.items() if getattr(problem.requirement, field)]


def tables_too_small(problem: Problem, crowded: Ints, links: Ints) -> NoPlanError:
    fixed = len(problem.link_model)
    if crowded.min() >= fixed:  # name the nodes that the overfull relays serve
        crowded = ints(np.unique(links[np.isin(links, crowded).any(axis=1)]))
    cure = " or ".join(["raise --table-size", *_hop_options(problem)])
    return _error(problem, crowded[crowded < fixed], f"the links needed there overfill the tables; {cure}")


def unserved_error(problem: Problem, nodes: Ints) -> NoPlanError:
    """Blame each constraint whose removal alone lets a plan be found; failing that, a minimal set of them."""
    lifts = dict(_constraints(problem))

    def lifting_helps(names: Iterable[str]) -> bool:
        return _has_plan(reduce(lambda easier, name: lifts[name](easier), names, problem))

    if blamed := [name for name in lifts if len(lifts) == 1 or lifting_helps([name])]:
        cause = " and ".join(blamed) + ("; easing any one of them would do" if len(blamed) > 1 else "")
    else:
        blamed = list(lifts)
        for name in reversed(lifts):
            if len(blamed) > 2 and lifting_helps(other for other in blamed if other != name):
                blamed.remove(name)
        cause = " and ".join(blamed) + "; each of them must be eased" if blamed else "their short ranges"
    return _error(problem, nodes, f"in the way: {cause}{_hint(problem, nodes)}")


def _hint(problem: Problem, nodes: Ints) -> str:
    link_model = problem.link_model
    if link_model.zones is not None and len(
        inside := nodes[link_model.zones.walled_in(link_model.positions_m[nodes])]
    ):
        return f". {problem.nodes[inside[0]].id!r} stands inside an obstacle, which no link can leave"
    if len(short := nodes[link_model.reach_m[nodes] < problem.separation_m]):
        reach_m = link_model.reach_m[short[0]]
        return f". {problem.nodes[short[0]].id!r} reaches only {reach_m:g} m after the margin"
    return ""


def _constraints(problem: Problem) -> Iterator[tuple[str, Callable[[Problem], Problem]]]:
    """Each constraint in force, with the function that lifts it."""
    for part, name in _GROUND_PARTS.items():
        if getattr(problem.ground, part):
            yield name, partial(_without_ground, part)
    for field, (name, option) in _HOP_LIMITS.items():
        if hops := getattr(problem.requirement, field):
            yield f"{name} ({option} {hops})", partial(_without_limit, field)
    if paths := problem.link_model.paths:
        name = "the ground (raise --relay-height or --height)" if paths.outdoors else "the walls and floors"
        name += " and the slope limit (--max-slope)" * bool(
            paths.outdoors and paths.outdoors.max_slope_deg is not None
        )
        yield name, lambda p: replace(p, link_model=replace(p.link_model, paths=None))
    if apart_m := problem.separation_m:
        name = f"the minimum separation (--min-separation {apart_m:g})"
        yield name, lambda p: replace(p, requirement=replace(p.requirement, min_separation_m=0.0))
    if len(problem.link_model.failed):
        yield (
            "the links that failed the survey",
            lambda p: replace(p, link_model=replace(p.link_model, failed=pairs([]))),
        )


def _without_limit(field: str, problem: Problem) -> Problem:
    lifted: dict[str, Any] = {field: None}
    return replace(problem, requirement=replace(problem.requirement, **lifted))


def _without_ground(part: str, problem: Problem) -> Problem:
    lifted: dict[str, Any] = {part: ()}
    ground = replace(problem.ground, **lifted)
    return replace(problem, ground=ground, link_model=replace(problem.link_model, zones=zones_of(ground)))


def _has_plan(problem: Problem) -> bool:
    rng = np.random.default_rng(0)
    try:
        if problem.link_model.paths:
            first_plan(problem, Control(time_limit_s=0), rng)
        elif problem.mounts_m is None:
            first_relays(problem, Space.of(problem), Control(time_limit_s=0), rng)
        else:
            first_pool(problem, rng)
    except (Unserved, InputError):
        return False
    return True


def _error(problem: Problem, nodes: Ints, cause: str) -> NoPlanError:
    ids = tuple(problem.nodes[node].id for node in nodes)
    named = listed([repr(node_id) for node_id in ids]) or "every node"
    return NoPlanError(f"found no plan that serves {named}; {cause}", ids)
