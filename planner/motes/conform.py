"""The conformance suite: checks any mote against docs/protocol.md, and leaves it as it was found."""

import struct
import time
import zlib
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import msgpack

from planner.config.blob import HEARS, MAX_NAME_BYTES, SENDS_TO, MoteConfig, blob_crc, encode_blob
from planner.motes import counters
from planner.motes.counters import Schedule, Spread
from planner.motes.errors import MoteError, NoReplyError, RefusedError
from planner.motes.line import format_request
from planner.motes.mote import Code, Feature, Mote, Setting, readable_config

_TRIES = 8  # the line itself may be lossy
_TRIAL_NETWORK = 0xC0FFEE00
_WOULD_LOSE_KEY = "the mote would lose its key"


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Literal["pass", "fail", "skip"]
    detail: str = ""


class _DoesNotApplyError(Exception):
    pass


def check_mote(mote: Mote, read_only: bool = False) -> Generator[Check, None, None]:
    """Run every check that applies. With `read_only`, nothing is sent that a sound mote would store."""
    suite = _Suite(mote)
    writes = [
        suite.runs_a_survey_to_its_end,
        suite.stores_a_config_across_a_restart,
        suite.applies_the_config,
        suite.takes_a_repeated_commit,
        suite.holds_a_full_table,
        suite.takes_the_blobs_that_it_claims_to,
        suite.erases,
    ]
    why_not = "--read-only" if read_only else "" if mote.status.has_storage else "the mote has no storage"
    if mote.status.keyed and mote.status.source != "flash":
        why_not = why_not or _WOULD_LOSE_KEY
    try:
        for check in suite.harmless():
            yield suite.run(check)
        for check in writes:
            yield Check(_name(check), "skip", why_not) if why_not else suite.run(check)
    finally:
        suite.gone = False
        restored = suite.run(suite.is_left_as_found)
    yield restored


def _name(check: Callable[[], None]) -> str:
    return check.__name__.replace("_", " ")


def _expect(condition: object, complaint: str) -> None:
    if not condition:
        raise MoteError(complaint)


def _resealed(blob: bytes, old: bytes, new: bytes) -> bytes:
    return _sealed(blob[:-4].replace(old, new, 1))


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4, "big")


class _Suite:
    def __init__(self, mote: Mote) -> None:
        self.mote = mote
        self.link = mote.link
        self.found = mote.status
        self.found_blob = mote.pull()
        self.trial = self._trial_blob(1)
        self.gone = False

    def run(self, check: Callable[[], None]) -> Check:
        if self.gone:
            return Check(_name(check), "skip", "the mote stopped answering")
        try:
            check()
        except _DoesNotApplyError as reason:
            return Check(_name(check), "skip", str(reason))
        except MoteError as error:
            self.gone = isinstance(error, NoReplyError)
            return Check(_name(check), "fail", str(error))
        return Check(_name(check), "pass")

    def harmless(self) -> list[Callable[[], None]]:
        return [
            self.keeps_its_identity,
            self.takes_either_line_ending,
            self.answers_a_repeated_request,
            self.ignores_damaged_lines,
            self.survives_stray_bytes_and_long_lines,
            self.refuses_unknown_commands,
            self.refuses_wrong_sizes_and_offsets,
            self.stages_without_storing,
            self.refuses_requests_for_another_mote,
            self.refuses_bad_configs,
            self.refuses_unbounded_surveys,
            self.reports_its_counters,
        ]

    def keeps_its_identity(self) -> None:
        _expect(self.found.eui64.strip("0:") and self.found.table_size, "its EUI-64 or table size is zero")
        _expect(self.mote.refresh() == self.found, "two greetings differ")

    def takes_either_line_ending(self) -> None:
        for ending in (b"\r", b"\r\n"):
            sequence = self.link.next_sequence()
            line = b"\n" + format_request(sequence, "H")[:-1] + ending
            answered = any(self.link.send_once(line, sequence) for _ in range(_TRIES))
            _expect(answered, f"no reply to a line that ends with {ending!r}")

    def answers_a_repeated_request(self) -> None:
        sequence = self.link.next_sequence()
        line = b"\n" + format_request(sequence, "H")
        replies = [reply for _ in range(_TRIES) if (reply := self.link.send_once(line, sequence))]
        _expect(len(replies) > 1 and len(set(replies)) == 1, "the same request did not get the same reply")

    def ignores_damaged_lines(self) -> None:
        sequence = self.link.next_sequence()
        line = format_request(sequence, "H")
        wrong_digit = b"1" if line[-2:-1] == b"0" else b"0"
        for damaged in (line[:-2] + wrong_digit + b"\n", line[:-3] + b"\n", line.replace(b":H:", b":R:")):
            _expect(not self.link.send_once(damaged, sequence), f"it answered {damaged!r}")

    def survives_stray_bytes_and_long_lines(self) -> None:
        # Not 0xff or Ctrl-D: the shell of native RIOT takes them for the end of input, and powers off.
        for stray in (b"AT+GCAP\r", b"\x00\xf8\xfe\x80", b"rp " + b"A" * 57, b"A" * 60, b"A" * 60):
            self.link.send_once(stray, self.link.next_sequence(), wait_s=0.05)
        _expect(self.mote.refresh() == self.found, "its greeting changed")

    def refuses_unknown_commands(self) -> None:
        self._refuses(Code.COMMAND, lambda: self.mote.call("z"))

    def refuses_wrong_sizes_and_offsets(self) -> None:
        self._refuses(Code.ARGUMENT, lambda: self.mote.call("R", b"\0"))
        self._refuses(Code.ARGUMENT, lambda: self.mote.call("R", struct.pack(">H", self.found.size)))
        self._refuses(Code.ARGUMENT, lambda: self.mote.call("W", b"\xff\xff\0"))
        self._refuses(Code.ARGUMENT, lambda: self.mote.call("C"))

    def stages_without_storing(self) -> None:
        self.mote.stage(self.trial)
        self._holds(self.found_blob)

    def refuses_requests_for_another_mote(self) -> None:
        other = bytes(byte ^ 1 for byte in bytes.fromhex(self.found.eui64.replace(":", "")))
        named = struct.pack(">HI", len(self.trial), blob_crc(self.trial))
        self._refuses(Code.IDENTITY, lambda: self.mote.call("C", other + named))
        self._refuses(Code.IDENTITY, lambda: self.mote.call("X", other))

    def refuses_bad_configs(self) -> None:
        bad = {
            Code.CHECKSUM: self.trial.replace(b"conform", b"Conform"),
            Code.FORMAT: _resealed(self.trial, b"channel", b"chunnel"),
            Code.VERSION: _resealed(self.trial, b"relayplan\x01", b"relayplan\x7f"),
        }
        if self.found.table_size < 255:
            bad[Code.TABLE] = self._trial_blob(self.found.table_size + 1)
        for code, blob in bad.items():
            self.mote.stage(blob)
            expected = code if self.found.has_storage else Code.NO_STORAGE
            self._refuses(expected, partial(self.mote.commit, blob))
        self._holds(self.found_blob)

    def refuses_unbounded_surveys(self) -> None:
        sound = Schedule(1, 20, 1000, 30, Spread.NONE)
        changes = {
            "count": counters.MAX_COUNT + 1,
            "interval_ms": counters.MIN_INTERVAL_MS - 1,
            "round": 3601,
        }
        for name, value in changes.items():
            self._refuses(Code.ARGUMENT, partial(counters.start, self.mote, replace(sound, **{name: value})))

    def reports_its_counters(self) -> None:
        summary = counters.read_summary(self.mote)
        _expect(counters.read_counters(self.mote, summary) is not None, "its counters do not fit its summary")
        self._refuses(Code.ARGUMENT, lambda: self.mote.call("P"))
        self._refuses(Code.ARGUMENT, lambda: self.mote.call("A", b"\0"))

    def runs_a_survey_to_its_end(self) -> None:
        """One that does not spread, so no other mote loses its counters."""
        held = counters.read_summary(self.mote).schedule.id
        schedule = Schedule(held + 1 if held < 2**32 - 1 else 1, 5, counters.MIN_INTERVAL_MS, 20, Spread.NONE)
        began_s = time.monotonic()
        counters.start(self.mote, schedule)
        while (summary := counters.read_summary(self.mote)).schedule.round:
            _expect(
                time.monotonic() - began_s < 3 * schedule.left_s + self.link.settings.timeout_s,
                "it never ends",
            )
            time.sleep(0.1)
        _expect(summary.schedule.id == schedule.id and summary.whole, "it did not take the survey")
        _expect(time.monotonic() - began_s > 0.8 * schedule.left_s, "its clock runs fast")
        counters.start(self.mote, schedule)
        _expect(counters.read_summary(self.mote) == summary, "a repeated request started the survey again")

    def stores_a_config_across_a_restart(self) -> None:
        self.mote.store(self.trial)
        _expect(not self.mote.refresh().running, "it claims to run the config before its restart")
        self.mote.restart()
        self._holds(self.trial)

    def applies_the_config(self) -> None:
        refused = self.mote.refresh().refused & ~Setting.POWER
        _expect(not refused, f"its system refused the {', '.join(refused.names())}")

    def takes_a_repeated_commit(self) -> None:
        blob = self._trial_blob(0)
        self.mote.store(blob)
        self.mote.commit(blob)
        self._holds(blob)

    def holds_a_full_table(self) -> None:
        self.mote.push(self._trial_blob(self.found.table_size, widest=True))
        self.applies_the_config()

    def takes_the_blobs_that_it_claims_to(self) -> None:
        """The optional keys, and one that no firmware knows, which fills the room that it reports."""
        if Feature.SKIPS_UNKNOWN_KEYS not in self.found.features:
            raise _DoesNotApplyError("its firmware reads only the basic blob")
        fields = msgpack.unpackb(self.trial)
        crc = fields.pop("crc") | 1 << 31  # at full width
        fields |= {"spare": [2], "routes": [2, 2], "unknown": [{"a": None}, 1.5], "padding": b"", "crc": crc}
        room = self.found.blob_room - len(msgpack.packb(fields))
        _expect(room > 0, f"it reports room for a blob of only {self.found.blob_room} bytes")
        fields["padding"] = bytes(room - (room > 255))  # a longer length takes a byte more
        self.mote.push(_sealed(msgpack.packb(fields)[:-4]))

    def erases(self) -> None:
        if self.found.keyed:
            raise _DoesNotApplyError(_WOULD_LOSE_KEY)
        self.mote.erase()
        self.mote.restart()
        _expect(self.mote.status.source != "flash", "an older config came back")

    def is_left_as_found(self) -> None:
        try:
            now = self.mote.refresh()
            if (now.source, now.crc) != (self.found.source, self.found.crc):
                if self.found_blob and self.found.source == "flash":
                    self.mote.store(self.found_blob)
                else:
                    self.mote.erase()
                self.mote.restart()
            self._holds(self.found_blob)
        except NoReplyError as error:
            raise MoteError(f"it may hold a trial config, so push its plan with --force: {error}") from error

    def _trial_blob(self, count: int, widest: bool = False) -> bytes:
        """On the mote's own channel and power if it has them, which its radio is known to take."""
        own = readable_config(self.found_blob)
        channel, tx_dbm = (own.channel, own.tx_dbm) if own else (26, 0)
        addresses = tuple(range(0x1000, 0x1000 + count) if widest else range(2, 2 + count))
        table = tuple((address, SENDS_TO | HEARS) for address in addresses)
        config = MoteConfig(
            _TRIAL_NETWORK, 1, "conform", 1, "relay", channel, 0x7E57, tx_dbm, False, table, (), 0
        )
        if widest:
            name = "conform".ljust(MAX_NAME_BYTES, "-")
            config = replace(config, plan=2**32 - 1, id=name, address=0xFFFD, role="gateway", filter=True)
            config = replace(config, next_hops=addresses, closer=count)
        return encode_blob(config)

    def _holds(self, blob: bytes | None) -> None:
        self.mote.refresh()
        _expect(self.mote.pull() == blob, "it does not hold the config that it should")

    def _refuses(self, code: Code, action: Callable[[], object]) -> None:
        try:
            action()
        except RefusedError as error:
            _expect(error.code == code, f"it gave error {error.code}, not {code.value} ({code.name.lower()})")
        else:
            raise MoteError(f"it accepted what should give error {code.value} ({code.name.lower()})")
