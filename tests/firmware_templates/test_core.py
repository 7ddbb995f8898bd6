import os
import random
import re
import struct
import zlib
from dataclasses import replace

import msgpack
import pytest

from planner.config.blob import MoteConfig, decode_blob, encode_blob, encode_blobs, mote_name
from planner.model import InputError
from planner.motes.line import format_request
from planner.motes.mote import Code
from tests.firmware_templates.support import CORE, SANITIZERS, STRICT, build, parse_dump, run
from tests.support import FIXTURES, need_tool, ring_plan

EDGES = (0, 1, 127, 128, 255, 256, 0xFFFD, 0xFFFE, 0xFFFF, 0x10000, 2**32 - 1)


def random_config(rng):
    def number(least, most):
        return rng.choice([rng.randint(least, most), *(edge for edge in EDGES if least <= edge <= most)])

    own = number(1, 0xFFFD)
    pool = [address for address in rng.sample(range(1, rng.choice([300, 0xFFFE])), 256) if address != own]
    table = tuple((a, rng.randint(1, 3)) for a in sorted(pool[: rng.choice([0, 1, 15, 16, 17, 255])]))
    onward = [address for address, direction in table if direction & 1]
    next_hops = tuple(rng.sample(onward, rng.randint(0, len(onward))))
    return MoteConfig(
        network=number(0, 2**32 - 1),
        plan=number(0, 2**32 - 1),
        id=mote_name("".join(rng.choices('ab\0"\\é井🛰', k=rng.choice([1, 5, 12, 31, 32, 500])))),
        address=own,
        role=rng.choice(["sensor", "gateway", "relay"]),
        channel=number(0, 255),
        pan=number(0, 0xFFFE),
        tx_dbm=rng.choice([-128, -33, -32, -1, 0, 127, rng.randint(-128, 127)]),
        filter=rng.random() < 0.5,
        neighbors=table,
        next_hops=next_hops,
        closer=rng.randint(0, len(next_hops)),
        spare=tuple(sorted(set(onward) - set(next_hops)))[: rng.choice([0, 9, 255])],
        routes=tuple(rng.choices(onward, k=rng.choice([0, 2]))) if onward else (),
        first_tree=rng.randrange(2),
    )


@pytest.fixture(scope="module")
def decode_in_c(tmp_path_factory):
    program = build(tmp_path_factory.mktemp("dump"), "dump", *SANITIZERS, "-DRELAYPLAN_MAX_NEIGHBORS=255")

    def decode(blobs):
        framed = b"".join(len(blob).to_bytes(2, "big") + blob for blob in blobs)
        return [parse_dump(line) for line in run(program, input=framed).splitlines()]

    return decode


def test_c_decoder_agrees_with_python_encoder(decode_in_c):
    rng = random.Random(1)
    configs = [random_config(rng) for _ in range(500)]
    blobs = [encode_blob(config) for config in configs]
    assert decode_in_c(blobs) == configs
    assert [decode_blob(blob) for blob in blobs] == configs


def test_whatever_c_accepts_of_a_mutated_blob_python_reads_alike(decode_in_c):
    rng = random.Random(2)
    original = encode_blobs(ring_plan())["s1"][:-4]
    blobs = []
    for _ in range(4000):
        body = bytearray(original)
        body[rng.randrange(len(body))] = rng.randrange(256)
        blobs.append(bytes(body) + zlib.crc32(body).to_bytes(4, "big"))
    accepted = [
        (blob, config)
        for blob, config in zip(blobs, decode_in_c(blobs), strict=True)
        if isinstance(config, MoteConfig) and config.id.isascii()  # C leaves UTF-8 unchecked
    ]
    assert 100 < len(accepted) < 1000
    assert all(decode_blob(blob) == config for blob, config in accepted)


def test_c_refuses_configs_that_make_no_sense(decode_in_c):
    good = decode_blob(encode_blobs(ring_plan())["s1"])
    changes = [
        {"address": 0},
        {"address": 0xFFFE},
        {"address": 1},
        {"pan": 0xFFFF},
        {"role": "router"},
        {"tx_dbm": 128},
        {"id": ""},
        {"id": "x" * 33},
        {"neighbors": ((3, 3), (1, 3))},
        {"neighbors": ((1, 3), (1, 3), (3, 3))},
        {"neighbors": ((1, 2), (3, 3))},
        {"neighbors": ((1, 3), (3, 7))},
        {"next_hops": (9,)},
        {"closer": 3},
        {"spare": (9,)},
        {"first_tree": 2},
        {"routes": (1, 9)},
    ]
    errors = decode_in_c([encode_blob(replace(good, **change)) for change in changes])
    assert errors == [-Code.FORMAT] * len(changes)


def sealed(body):
    body += b"\xa3crc\xce"
    return body + zlib.crc32(body).to_bytes(4, "big")


def test_both_readers_skip_whatever_they_do_not_know(decode_in_c):
    pack, rng = msgpack.packb, random.Random(4)
    config = replace(decode_blob(encode_blobs(ring_plan())["s1"]), spare=(3,), routes=(1, 3))
    values = [None, True, -1, -100, -(2**14), -(2**30), -(2**60), 200, 2**15, 2**31, 2**63, 1.5]
    values += [each * size for each in ("x", b"x", [7]) for size in (0, 15, 16, 31, 32, 256)]
    values += [msgpack.ExtType(5, bytes(size)) for size in (0, 1, 2, 3, 4, 8, 16, 256)]
    values += [dict.fromkeys(map(str, range(size)), "id") for size in (0, 15, 16)] + [{"id": "inner"}]
    unknown = [*map(pack, values), pack(1.5, use_single_float=True), b"\x91" * 3000 + b"\x80", b"\xa1\xff"]
    unknown += [bytes([tag, 0, 0, 0, 2]) + b"abcd"[:size] for tag, size in ((0xC6, 2), (0xC9, 3), (0xDB, 2))]
    unknown += [b"\xdd\0\0\0\x02ab", b"\xdf\0\0\0\x02abcd", b"\xd4\xff\0"]
    blobs = []
    for place, value in enumerate(unknown):
        known = {key: pack(item) for key, item in {"relayplan": 1, **vars(config)}.items()}
        known["neighbors"] = b"\x92\x93\x01\x03" + value + b"\x92\x03\x03"
        known["routes"] = b"\x93\x01\x03" + value
        entries = [pack(key) + item for key, item in known.items()] + [pack("new") + value, value + value]
        entries += [pack(f"key {i}") + b"\0" for i in range(300 * (place % 2))]
        rng.shuffle(entries)
        blobs.append(sealed(msgpack.Packer().pack_map_header(len(entries) + 1) + b"".join(entries)))
    assert decode_in_c(blobs) == [decode_blob(blob) for blob in blobs] == [config] * len(blobs)


def test_another_version_is_told_at_any_number_of_keys(decode_in_c):
    blobs = [
        sealed(msgpack.packb({"relayplan": 2, **dict.fromkeys(map(str, range(count))), "crc": 0})[:-5])
        for count in (0, 13, 14, 300)
    ]
    assert decode_in_c(blobs) == [-Code.VERSION] * 4


@pytest.mark.parametrize(
    "value", [b"\xc1", b"\xdf\xff\xff\xff\xff", b"\xdb\xff\xff\xff\xff", b"\x92\0", b"\0\0"]
)
def test_an_unknown_value_must_still_be_whole(decode_in_c, value):
    blob = sealed(b"\x8f" + encode_blobs(ring_plan())["s1"][1:-9] + b"\xa1x" + value)
    assert decode_in_c([blob]) == [-Code.FORMAT]
    with pytest.raises(InputError, match="not a relayplan blob"):
        decode_blob(blob)


@pytest.mark.parametrize("name", ["blob-v1.msgpack", "blob-v1-routes.msgpack"])
def test_c_opens_stored_blobs(decode_in_c, name):
    blob = (FIXTURES / name).read_bytes()
    assert decode_in_c([blob]) == [decode_blob(blob)]


def test_python_has_the_error_codes_of_c():
    defined = re.findall(r"RP_E_(\w+) = -(\d+)", (CORE[0].parent / "rp_error.h").read_text())
    assert {name: int(number) for name, number in defined} == {code.name: code.value for code in Code}


def test_c_suite_under_sanitizers(tmp_path):
    plan = ring_plan(ids=["gw", "second", "a-third-with-a-longer-name", "R1"])
    nodes = (plan.nodes[0], replace(plan.nodes[1], hears=("gw",), spare=("R1",)), *plan.nodes[2:])
    plan = replace(plan, nodes=nodes, network=replace(plan.network, filter_frames=True))
    paths = [tmp_path / f"{place}.msgpack" for place in range(3)]
    for path, blob in zip(paths, encode_blobs(plan).values(), strict=False):
        path.write_bytes(blob)
    assert run(build(tmp_path, "core_test", *SANITIZERS, "-O1"), *paths) == "ok\n"


def test_fuzzing_finds_nothing(tmp_path):
    """RELAYPLAN_FUZZ_SECONDS=600 turns the quick run into a long one."""
    program = build(tmp_path, "fuzz", *SANITIZERS, "-O1", "-fsanitize=fuzzer", compiler="clang")
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    rng = random.Random(3)
    eui = bytes(range(1, 9))
    seeds = [blob for _ in range(20) if len(blob := encode_blob(random_config(rng))) < 400]
    seeds += [format_request(1, "W", b"\0\0abc"), b"0001:R:AAA:", b"X\x08" + eui, b"C\x0e" + eui + bytes(6)]
    terms = struct.pack(">IHHHB", 9, 2, 50, 12, 2)
    seeds += [b"S\x0b" + terms + b"P\x02\xff\xffP\x02\0\0A\x06abcdef", b"\x08\x02\x0a" + bytes(8)]
    seeds += [b"".join(b"\x10\x41\x05\0%c%b\0\0\x01" % (sender, terms) for sender in range(25))]
    for place, seed in enumerate(seeds):
        (corpus / str(place)).write_bytes(seed)
    seconds = os.environ.get("RELAYPLAN_FUZZ_SECONDS")
    budget = f"-max_total_time={seconds}" if seconds else "-runs=10000"
    log = run(program, "-seed=1", "-max_len=800", budget, corpus, cwd=tmp_path)
    print(*log.splitlines()[-2:], sep="\n")
    assert re.search(r"^Done \d+ runs", log, re.MULTILINE)


def test_c_survey_suite_under_sanitizers(tmp_path):
    plan = ring_plan()
    blob = encode_blobs(replace(plan, network=replace(plan.network, filter_frames=True)))["s1"]
    assert run(build(tmp_path, "survey_test", *SANITIZERS, "-O1"), input=blob) == "ok\n"


@pytest.mark.parametrize(
    ("part", "flash_bytes", "ram_bytes"), [("config", 5120, 1024), ("survey", 2048, 512)]
)
def test_core_fits_a_cortex_m0(tmp_path, part, flash_bytes, ram_bytes):
    core = tmp_path / "core.o"
    files = [path for path in CORE if path.name.startswith("rp_survey") == (part == "survey")]
    target = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-Wconversion", "-Wshadow", "-Wstack-usage=256"]
    run(need_tool("arm-none-eabi-gcc"), *STRICT, *target, "-r", "-nostdlib", *files, "-o", core)
    text, data, bss = map(int, run("arm-none-eabi-size", core).splitlines()[1].split()[:3])
    print(f"{part}: flash {text + data} bytes, RAM {data + bss} bytes")
    assert text + data <= flash_bytes
    assert data + bss <= ram_bytes
    # So it has no heap, no floats, no division and no printf.
    needs = set(run("arm-none-eabi-nm", "-uj", core).split())
    ours = {name for name in needs if name.startswith("rp_")}
    assert needs - ours <= {"memcmp", "memcpy", "memset", "strcmp", "strlen"}
    if part == "survey":  # nothing that comes over the air can reach the store
        assert {name for name in ours if "flash" in name or "store" in name or "restart" in name} == set()


def test_core_loses_no_bits_where_int_has_16(tmp_path):
    (tmp_path / "string.h").write_text(
        "#include <stddef.h>\n"
        "void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t);\n"
        "int memcmp(const void *, const void *, size_t), strcmp(const char *, const char *);\n"
        "size_t strlen(const char *);\n"
    )
    target = ["--target=msp430", "-ffreestanding", "-fsyntax-only", "-Wconversion", "-Wshift-sign-overflow"]
    assert run(need_tool("clang"), *STRICT, *target, "-DRELAYPLAN_AIR=1", f"-I{tmp_path}", *CORE) == ""
