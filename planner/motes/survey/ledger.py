"""What has been collected of one survey, and the rows of the links file that follow from it."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import msgspec

from planner.config.blob import HEARS, SENDS_TO
from planner.config.holding import Expected
from planner.inputs.links.held import Record, survey_id
from planner.inputs.links.measurements import Pair
from planner.model import Plan, PlanNode
from planner.model.files import read_bytes, write_atomic
from planner.motes.counters import MAX_ID, Counter
from planner.motes.survey.appending import GrowingFile, Row, beside
from planner.radio.links import in_range

PLAUSIBLE_RANGES = 2  # silence from farther away tells nothing
_MARKED_CHANGE = 0.3
_FOLLOW_UP_S = 86_400  # a survey's id is the time at which it began


@dataclass(frozen=True)
class Report:
    """The counters of a mote that ran the whole survey. If `full`, it may have heard others too.

    `config_crc` and `table` are of the config that it ran, if they are known. A `keyed` mote is deaf to
    those without its key.
    """

    counters: list[Counter]
    full: bool
    config_crc: int | None = None
    table: list[tuple[int, int]] | None = None
    keyed: bool = False


@dataclass
class Collected:
    """Kept beside the links file, since a row may need two motes that are collected on different runs.

    `written` serves files that have no `survey` column to tell which rows they hold. `wrong_addresses`
    answered under another node's name, and the nodes `out_of_step` were started too late. `owes_rows` is
    whether the file may lack rows that follow from the reports. With `pool`, its rows add to earlier ones.
    The nodes `settled` got all of their rows from the survey that this one follows up.
    """

    survey: int
    plan: int
    count: int
    reports: dict[str, Report] = field(default_factory=dict)
    written: set[Pair] = field(default_factory=set)
    wrong_addresses: set[int] = field(default_factory=set)
    out_of_step: set[str] = field(default_factory=set)
    owes_rows: bool = False
    pool: bool = False
    settled: set[str] = field(default_factory=set)
    format: Literal["relayplan-collected"] = "relayplan-collected"
    version: Literal[1] = 1


class Ledger:
    """`current` is the survey being collected, or None if this file has none of this plan."""

    def __init__(self, plan: Plan, file: GrowingFile, pool: bool = False) -> None:
        self.plan, self.file = plan, file
        self.expected = Expected(plan)
        self._pool = pool
        self.added: list[Row] = []
        self._path = beside(file.path, "survey")
        self._in_file: defaultdict[int, set[Pair]] = defaultdict(set)
        self._counted: set[Pair] = set()
        for row in file.rows:
            if row["sent"] == "0":
                self._counted.discard((row["src"], row["dst"]))
                continue
            self._counted.add((row["src"], row["dst"]))
            if (survey := survey_id(row.get("survey", ""))) is not None:
                self._in_file[survey].add((row["src"], row["dst"]))
        self._last = self._load()
        self.current = self._last if self._last and self._last.plan == plan.id else None

    @property
    def known_ids(self) -> list[int]:
        return [known for known in (*self._in_file, self.last_id) if known < MAX_ID]

    @property
    def last_id(self) -> int:
        return self._last.survey if self._last else 0

    @property
    def reports(self) -> dict[str, Report]:
        return self.current.reports if self.current else {}

    @property
    def to_collect(self) -> list[str]:
        done = self.reports.keys() | (self.current.settled if self.current else set())
        return [node.id for node in self.plan.nodes if node.id not in done]

    @property
    def owes_rows(self) -> bool:
        return bool(self.current and self.current.owes_rows)

    @property
    def is_marked(self) -> bool:
        """Whether the file has a place for what the motes held, and for which rows replace which."""
        return "survey" in self.file.columns

    @property
    def pools(self) -> bool:
        return not self.is_marked or self._pool or bool(self.current and self.current.pool)

    @property
    def stale(self) -> list[str]:
        """The collected nodes that ran another config than the plan's."""
        return self.expected.stale({node_id: report.config_crc for node_id, report in self.reports.items()})

    def settled(self) -> set[str]:
        """The nodes that need no second visit if today's unfinished survey has to be run again."""
        current = self.current
        if not current or not self.to_collect or abs(time.time() - current.survey) > _FOLLOW_UP_S:
            return set()
        rows = {pair for pair, _ in self._rows(current)}
        whole = {i for i in self.reports if all((src, i) in rows for src in self.plan.node(i).hears)}
        return (current.settled | whole) - set(self.stale)

    def begin(self, survey: int, count: int, settled: Iterable[str] = ()) -> Collected:
        """Turn to this survey, keeping what is known of it."""
        if not self.current or self.current.survey != survey:
            if self.owes_rows:
                self.flush()
            same = self._last and self._last.survey == survey
            self.current = Collected(survey, self.plan.id, count, pool=self._pool, settled=set(settled))
            self.current.written = self._last.written if self._last and same else set()
        self.file.add([])
        self._save()
        return self.current

    def keep(self) -> None:
        """Save what has been collected, and leave its rows for later."""
        if self.current:
            self.current.owes_rows = True
            self._save()

    def flush(self) -> None:
        """Add the rows that the file lacks."""
        if not (current := self.current):
            return
        written = self._in_file[current.survey] if self.is_marked else current.written
        new = {pair: row for pair, row in self._rows(current) if pair not in written}
        voids = {pair: row for pair, row in self._voids(current) if pair not in written}
        size_before = self.file.size
        try:
            written.update(new)  # noted first, so that a kill between the two writes counts no row twice
            self.keep()
            self.file.add([*new.values(), *voids.values()])
            self._counted = (self._counted | new.keys()) - voids.keys()
        finally:
            # Ctrl-C may come before or after the write, so only the file itself tells.
            if new and self.file.size == size_before:
                written.difference_update(new)
            else:
                current.owes_rows = False
                self.added += new.values()
            self._save()

    def unheard(self) -> list[str]:
        """Nodes still to collect that no mote heard, though one that should have has been collected."""
        heard = {c.address for report in self.reports.values() for c in report.counters if c.received}
        nodes = map(self.plan.node, self.to_collect)
        return [
            n.id for n in nodes if n.address not in heard and not self.reports.keys().isdisjoint(n.sends_to)
        ]

    def contradicted(self) -> list[Pair]:
        """Links whose new rows differ markedly from the sum of those that the file had."""
        totals: defaultdict[Pair, list[int]] = defaultdict(lambda: [0, 0])
        for old in self.file.rows:
            if old["sent"].isdecimal() and old["received"].isdecimal():
                totals[old["src"], old["dst"]][0] += int(old["sent"])
                totals[old["src"], old["dst"]][1] += int(old["received"])
        return [
            pair
            for row in self.added
            if (total := totals.get(pair := (str(row["src"]), str(row["dst"]))))
            and total[0]
            and abs(total[1] / total[0] - float(row["received"] or 0) / float(row["sent"] or 1))
            > _MARKED_CHANGE
        ]

    def _rows(self, current: Collected) -> Iterator[tuple[Pair, Row]]:
        senders = self._proven_senders(current)
        keyed = {self.plan.node(i).address for i, report in current.reports.items() if report.keyed}
        keyed |= {c.address for r in current.reports.values() if r.keyed for c in r.counters if c.received}
        for receiver in (node for node in self.plan.nodes if node.id in current.reports):
            report = current.reports[receiver.id]
            counters = {counter.address: counter for counter in report.counters}
            for sender in senders:
                counter = counters.get(sender.address)
                if sender is receiver or (not counter and (report.full or not _plausible(sender, receiver))):
                    continue
                if report.keyed and sender.address not in keyed:
                    continue
                if not self.is_marked and self._is_unlisted(sender, receiver):
                    continue  # this file could not tell `validate` so
                row = self._row(current, sender, receiver.id, current.count, counter)
                if row["received"] or _plausible(sender, receiver):
                    yield (sender.id, receiver.id), row

    def _voids(self, current: Collected) -> Iterator[tuple[Pair, Row]]:
        """Rows without packets, so that earlier ones do not make a mote look alive that nobody hears now."""
        for sender in map(self.plan.node, [] if self.pools else self.unheard()):
            for dst in sender.sends_to:
                if dst in current.reports and (sender.id, dst) in self._counted:
                    yield (sender.id, dst), self._row(current, sender, dst, 0, None)

    def _row(self, current: Collected, sender: PlanNode, dst: str, sent: int, counter: Counter | None) -> Row:
        report = current.reports[dst]
        direction = None if report.table is None else dict(report.table).get(sender.address, 0)
        held = str(Record(report.config_crc, direction, self.pools))
        return {
            "src": sender.id,
            "dst": dst,
            "sent": sent,
            "received": counter.received if counter else 0,
            "rssi_dbm": counter.rssi_dbm if counter else None,
            "survey": current.survey if "held" in self.file.columns else f"{current.survey} {held}",
            "channel": self.plan.network.channel,
            "held": held,
        }

    def _is_unlisted(self, sender: PlanNode, receiver: PlanNode) -> bool:
        """Whether the plan has this link, and one of its motes is known not to."""
        tables = (
            (report.table, other.address, direction)
            for node, other, direction in ((sender, receiver, SENDS_TO), (receiver, sender, HEARS))
            if (report := self.reports.get(node.id))
        )
        return receiver.id in sender.sends_to and any(
            table is not None and not dict(table).get(address, 0) & direction
            for table, address, direction in tables
        )

    def _proven_senders(self, current: Collected) -> list[PlanNode]:
        """Those known to have sent every beacon: by their own word, or because one was heard at the end."""
        heard = {c.address for report in self.reports.values() for c in report.counters if c.to_the_end}
        heard -= current.wrong_addresses
        return [node for node in self.plan.nodes if node.id in self.reports or node.address in heard]

    def _load(self) -> Collected | None:
        """Losing this costs a new survey and nothing else, so one that cannot be used is passed over."""
        if self.file.is_new or not self._path.is_file():
            return None
        try:
            return msgspec.json.decode(read_bytes(self._path), type=Collected)
        except msgspec.MsgspecError:
            return None

    def _save(self) -> None:
        write_atomic(self._path, msgspec.json.encode(self.current))


def _plausible(sender: PlanNode, receiver: PlanNode) -> bool:
    near = in_range(sender, receiver, PLAUSIBLE_RANGES)
    return near or sender.id in receiver.hears + receiver.spare or receiver.id in sender.sends_to
