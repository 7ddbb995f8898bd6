"""The part of the core that holds keys and obeys requests over the air."""

import hmac
import os
import random
import re
import struct
from dataclasses import replace

from planner.config.blob import encode_blob, mote_configs
from planner.motes.firmware import sources
from tests.firmware_templates.support import CORE, SANITIZERS, STRICT, build, run
from tests.support import need_tool, ring_plan

WITH_AIR = ["-DRELAYPLAN_AIR=1", *(path for path in sources("host") if path.name == "hmac.c")]
CONFIG = mote_configs(ring_plan())["s1"]

# Test cases 1 to 4 of RFC 4231. The rest have longer keys than a port need take.
RFC_4231 = [
    (b"\x0b" * 20, b"Hi There", "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"),
    (
        b"Jefe",
        b"what do ya want for nothing?",
        "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
    ),
    (b"\xaa" * 20, b"\xdd" * 50, "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe"),
    (bytes(range(1, 26)), b"\xcd" * 50, "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b"),
]


def test_c_air_suite_under_sanitizers(tmp_path):
    rng = random.Random(1)
    vectors = [(key, data, bytes.fromhex(digest)) for key, data, digest in RFC_4231]
    assert all(hmac.digest(key, data, "sha256") == digest for key, data, digest in vectors)
    every_length = [(rng.randbytes(1 + size % 64), rng.randbytes(size)) for size in range(200)]
    vectors += [(key, data, hmac.digest(key, data, "sha256")) for key, data in every_length]
    paths = [tmp_path / name for name in ("old", "new", "other")]
    for path, change in zip(paths, ({}, {"tx_dbm": -3, "revision": 1}, {"channel": 15}), strict=True):
        path.write_bytes(encode_blob(replace(CONFIG, **change)))
    program = build(tmp_path, "air_test", *SANITIZERS, "-O1", *WITH_AIR)
    fields = b"".join(bytes([len(field)]) + field for vector in vectors for field in vector)
    assert run(program, *paths, input=fields) == "ok\n"


def test_fuzzing_the_air_finds_nothing(tmp_path):
    """RELAYPLAN_FUZZ_SECONDS=600 turns the quick run into a long one."""
    blob = encode_blob(CONFIG)
    literal = "".join(f"\\{byte:03o}" for byte in blob)
    compiled_in = [f'-DRELAYPLAN_BLOB="{literal}"', f"-DRELAYPLAN_BLOB_SIZE={len(blob)}"]
    flags = [*SANITIZERS, "-O1", "-fsanitize=fuzzer", *WITH_AIR, *compiled_in]
    program = build(tmp_path, "air_fuzz", *flags, compiler="clang")
    beacon = struct.pack(">BIHIHHHBHB", 1, CONFIG.network, 1, 9, 2, 50, 12, 2, 0, 1)
    parcel = b"\x02\x02\x03\x04" + bytes(15)
    seeds = [
        [(1, beacon), (5, bytes(9)), (7, b""), (1, beacon)],
        *([(2, b"\4\0\1%c\3" % step + bytes(30)), (5, bytes(20))] for step in range(1, 7)),
        [(3, b"H"), (3, b"W\0\0abc"), (3, b"R\0\0"), (3, b"B"), (5, bytes(20))],
        [(6, b"\x1f\1"), (5, bytes(20)), (3, b"C" + bytes(range(1, 9)) + bytes(6)), (5, bytes(200))],
        [(4, b"\0\0" + parcel), (4, b"\1\0\7%c" % len(parcel)), (5, bytes(20)), (4, b"\2\0\7\0")],
    ]
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    for place, acts in enumerate(seeds):
        (corpus / str(place)).write_bytes(b"".join(bytes([kind, len(data)]) + data for kind, data in acts))
    seconds = os.environ.get("RELAYPLAN_FUZZ_SECONDS")
    budget = f"-max_total_time={seconds}" if seconds else "-runs=1500"
    log = run(program, "-seed=1", "-max_len=600", budget, corpus, cwd=tmp_path)
    print(*log.splitlines()[-2:], sep="\n")
    assert re.search(r"^Done \d+ runs", log, re.MULTILINE)


def test_the_air_adds_little_on_a_cortex_m0(tmp_path):
    target = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-Wconversion", "-Wshadow", "-Wstack-usage=288"]
    sizes = []
    for air in (0, 1):
        core = tmp_path / f"core{air}.o"
        flags = [*STRICT, *target, f"-DRELAYPLAN_AIR={air}", "-r", "-nostdlib"]
        run(need_tool("arm-none-eabi-gcc"), *flags, *CORE, "-o", core)
        text, data, bss = map(int, run("arm-none-eabi-size", core).splitlines()[1].split()[:3])
        sizes.append((text + data, data + bss))
        needs = {name for name in run("arm-none-eabi-nm", "-uj", core).split() if "rp_port_" not in name}
        assert needs <= {"memcmp", "memcpy", "memset", "strcmp", "strlen"}
    flash_bytes, ram_bytes = (with_air - without for without, with_air in zip(*sizes, strict=True))
    print(f"air: flash {flash_bytes} bytes, RAM {ram_bytes} bytes")
    assert 0 < flash_bytes <= 6144
    assert 0 < ram_bytes <= 512
