"""Every node of a plan, as reached through the mote on one port."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from planner.config.blob import MoteConfig
from planner.config.holding import Expected
from planner.model import Plan, RelayplanError
from planner.motes.errors import MoteError, NoReplyError, PortError
from planner.motes.mote import Feature, Mote, readable_config, refusal
from planner.motes.ports import LineSettings, Port
from planner.motes.remote.keys import NetworkKey
from planner.motes.remote.paths import Pair, Paths
from planner.motes.remote.session import NO_AIR, Session, UnreachableError, has_key
from planner.motes.remote.trips import MAX_HOPS, Origin, Outcome
from planner.motes.visit import in_batches, visiting

_PROGRESS_S = 5
_LOST_TRIPS = 3  # then the path's last link is blamed, though no mote said which one failed

_log = logging.getLogger(__name__)


class RemoteMote(Mote):
    """A mote whose commands go over the air. Its `link` is that of the mote on the port."""

    def __init__(self, origin: Mote, session: Session) -> None:
        self._session = session
        super().__init__(origin.link)

    def call(self, command: str, payload: bytes = b"") -> bytes:
        error, reply = self._session.request(command, payload)
        if error:
            raise refusal(error)
        return reply


class Network:
    """`routes` has the path over which each node last answered. `tell` hears of progress."""

    def __init__(
        self,
        plan: Plan,
        mote: Mote,
        config: MoteConfig | None,
        key: NetworkKey | None,
        tell: Callable[[str], None],
    ) -> None:
        self.plan, self.tell = plan, tell
        self.origin = Origin(mote)
        self.paths = Paths(plan, origin_node(plan, mote, config, key))
        self.routes: dict[str, list[str]] = {}
        self._key = key
        self._motes: dict[str, RemoteMote] = {}
        self._lost_trips = 0

    def mote(self, node_id: str) -> RemoteMote:
        """It is greeted the first time."""
        if node_id not in self._motes:
            session = self._session(node_id, partial(self._carry, node_id))
            self._motes[node_id] = RemoteMote(self.origin.mote, session)
        return self._motes[node_id]

    def nearest_first(self, node_ids: Iterable[str]) -> list[str]:
        return sorted(node_ids, key=lambda node_id: len(self.paths.to(node_id) or self.plan.nodes))

    def each(self, node_ids: Sequence[str], work: Callable[[str], None], doing: str) -> dict[str, str]:
        """Returns why the work failed for some. Those out of reach get a second turn, over every link."""
        failures: dict[str, str] = {}
        turns, told_s, done = list(node_ids), time.monotonic(), 0
        for turn, node_id in enumerate(turns):
            if turn == len(node_ids):
                self.paths.forgive()
            try:
                work(node_id)
                failures.pop(node_id, None)
                done += 1
            except (NoReplyError, PortError):  # of the mote on the port
                raise
            except MoteError as error:
                failures[node_id] = str(error)
                if isinstance(error, UnreachableError) and turn < len(node_ids):
                    turns.append(node_id)
            _log.info("%s over %s: %s", node_id, self.routes.get(node_id), failures.get(node_id, doing))
            if time.monotonic() > told_s + _PROGRESS_S:
                told_s = time.monotonic()
                self.tell(f"{done:,} of {len(node_ids):,} {doing}")
        return failures

    def is_up(self, link: Pair) -> bool:
        """Send a request over this link between two nodes that have answered, unless one has crossed it."""
        near, far = sorted(link, key=lambda node_id: len(self.routes[node_id]))
        path = [*self.routes[near], far]
        if self.routes[far][-2:] == path[-2:] or len(path) > MAX_HOPS + 1:
            return True
        try:
            self._session(far, lambda request: self._send(path, request).answer).greet()
        except UnreachableError:
            return False
        return True

    def _session(self, node_id: str, carry: Callable[[bytes], bytes]) -> Session:
        return Session(self._key, self.plan.network.id, node_id, self.plan.node(node_id).address, carry)

    def _send(self, path: Sequence[str], request: bytes) -> Outcome:
        return self.origin.send([self.plan.node(hop).address for hop in path], request)

    def _carry(self, node_id: str, request: bytes) -> bytes:
        while path := self.paths.to(node_id):
            outcome = self._send(path, request)
            if outcome.answer:
                self.paths.worked(path)
                self.routes[node_id], self._lost_trips = path, 0
                return outcome.answer
            if outcome.silent is None:
                self._lost_trips += 1
                if self._lost_trips % _LOST_TRIPS == 0 and len(path) > 1:
                    self.paths.failed(*path[-2:])
                return b""
            _log.debug("%s did not take a frame from %s", path[outcome.silent], path[outcome.silent - 1])
            self.paths.worked(path[: outcome.silent])
            self.paths.failed(*path[outcome.silent - 1 : outcome.silent + 1])
        raise UnreachableError(
            f"no path reaches it: it is off, blank, without this key, cut off, or over {MAX_HOPS} hops away"
        )


def origin_node(plan: Plan, mote: Mote, config: MoteConfig | None, key: NetworkKey | None) -> str:
    """The node that the mote on a port is, if it can be the way into the network."""
    if Feature.AIR not in mote.status.features:
        raise MoteError(NO_AIR)
    node_id = Expected(plan).node_of(config)
    if not config or node_id is None or plan.node(node_id).address != config.address:
        raise MoteError(
            "the mote is no node of this plan; plug into one that is, or push to it without --air"
        )
    if not (mote.status.running or mote.status.on_trial):
        raise MoteError("the mote does not run the config that it holds; push to it without --air")
    if mote.status.keyed and not key:
        raise MoteError("the mote has a key; give its file with --key")
    if key and not has_key(mote, config, key):
        raise MoteError(lacks_key(mote))
    return node_id


def lacks_key(mote: Mote) -> str:
    if mote.status.keyed:
        return "the mote has another key; check --key"
    return "the mote has no key; every mote gets it by cable first, from `push --key` without --air"


@contextmanager
def network_on(
    plan: Plan,
    ports: Sequence[Port],
    settings: LineSettings,
    key: NetworkKey | None,
    tell: Callable[[str], None],
) -> Iterator[Network]:
    """Through the first of the ports that can serve. Errors name the port."""
    errors = []
    for some in in_batches(ports):
        with visiting(some, settings) as batch:
            for visit in sorted(batch.visits, key=lambda visit: not visit.mote):
                try:
                    if visit.error or not visit.mote:
                        raise visit.error or MoteError("no mote answered")
                    network = Network(plan, visit.mote, readable_config(visit.blob), key, tell)
                except MoteError as error:
                    errors.append(f"{visit.port.url}: {error}")
                    continue
                try:
                    yield network
                except MoteError as error:
                    raise RelayplanError(f"{visit.port.url}: {error}") from error
                return
    raise RelayplanError(errors[0])
