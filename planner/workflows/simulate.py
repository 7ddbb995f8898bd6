"""`simulate`: a mote for each node of a plan, running the real C core on this machine."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from planner.model import Environment, Plan
from planner.model.files import StrPath
from planner.model.limits import MAX_TABLE_SIZE, check_whole
from planner.motes.faults import parse_faults
from planner.motes.medium import Medium, parse_links, world_for
from planner.motes.simulate import MAX_MOTES, MoteSpec, Simulation
from planner.radio.bands import band_of
from planner.radio.environments import load_environment
from planner.workflows.connecting import Note, as_plan, ignore

_POLL_S = 0.5

_log = logging.getLogger(__name__)


@contextmanager
def simulate(
    plan: Plan | StrPath,
    state: StrPath | None = None,
    *,
    nodes: str | Iterable[str] = (),
    spares: int = 0,
    table_size: int | None = None,
    pty: bool = False,
    faults: str | Iterable[str] = (),
    seed: int | None = None,
    kill_links: str | Iterable[str | tuple[str, str]] = (),
    kill_nodes: str | Iterable[str] = (),
    shadowing_db: float | None = None,
    environment: Environment | StrPath | None = None,
    note: Note = ignore,
) -> Iterator[dict[str, str]]:
    """Run the motes for as long as the `with` block lasts, and give `{id: URL}`.

    They keep their flash in the folder `state`, or else forget it at the end. A link to kill is a pair of
    ids or `"A,B"` for both directions, and `"A>B"` for one. `note` hears of each mote that stops by itself.
    """
    plan = as_plan(plan)
    specs = _specs(plan, _each(nodes), _each(kill_nodes), spares, table_size)
    links = [kill_links] if isinstance(kill_links, str) else kill_links
    killed = parse_links(plan, [link if isinstance(link, str) else ",".join(link) for link in links])
    if isinstance(faults, Mapping):
        faults = [name if value is True else f"{name}={value}" for name, value in faults.items() if value]
    chosen_faults = parse_faults(_each(faults))
    if not (environment is None or isinstance(environment, Environment)):
        environment = load_environment(os.fspath(environment), band_of(plan.network.channel))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if state is None else state)
        world = world_for(plan, folder, seed, shadowing_db, environment)
        listeners = Medium(plan, world, killed).listeners
        simulation = stack.enter_context(
            Simulation(specs, folder, faults=chosen_faults, seed=world.seed, pty=pty, listeners=listeners)
        )
        world.save(folder)
        _log.info("%d motes run with seed %d, and keep their flash in %s", len(specs), world.seed, folder)
        stack.enter_context(_telling_of_stops(simulation, note))
        yield dict(simulation.urls)


def _each(texts: str | Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _specs(
    plan: Plan, only: list[str], dead: list[str], spares: int, table_size: int | None
) -> list[MoteSpec]:
    check_whole("--spares", spares, 0, MAX_MOTES)
    if table_size is not None:
        check_whole("--table-size", table_size, 1, MAX_TABLE_SIZE)
    chosen = [plan.node(node_id) for node_id in dict.fromkeys(only)] or plan.nodes
    gone = {plan.node(node_id).id for node_id in dead}
    specs = [MoteSpec.for_node(node, table_size) for node in chosen if node.id not in gone]
    return specs + [MoteSpec.spare(n + 1, table_size or plan.relay.table_size) for n in range(spares)]


@contextmanager
def _telling_of_stops(simulation: Simulation, note: Note) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        last = False
        while not last:
            last = ended.wait(_POLL_S)
            for node_id, reason in simulation.take_stopped().items():
                note(f"mote {node_id} {reason}")

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
