import zlib
from dataclasses import replace

import msgpack
import pytest

from planner.config.blob import changed_nodes, decode_blob, encode_blobs, mote_configs, mote_name
from planner.model import InputError
from tests.sample_plans import changed
from tests.support import FIXTURES, ring_plan


def test_a_blob_is_plain_msgpack_and_has_not_changed():
    blob = encode_blobs(ring_plan())["s1"]
    assert blob == (FIXTURES / "blob-v1.msgpack").read_bytes()
    assert msgpack.unpackb(blob) == {
        "relayplan": 1,
        "network": 0x12345678,
        "plan": ring_plan().id,
        "id": "s1",
        "address": 2,
        "role": "sensor",
        "channel": 26,
        "pan": 0x2345,
        "tx_dbm": 0,
        "filter": False,
        "neighbors": [[1, 3], [3, 3]],
        "next_hops": [1, 3],
        "closer": 1,
        "crc": zlib.crc32(blob[:-4]),
    }


def test_next_hops_lead_to_the_nearest_gateway():
    configs = mote_configs(changed(ring_plan(7), "s4", role="gateway"))
    routes = {node_id: (config.next_hops, config.closer) for node_id, config in configs.items()}
    assert routes == {
        "gw": ((), 0),
        "s1": ((1, 3), 1),
        "s2": ((2, 4), 2),
        "s3": ((5, 3), 1),
        "s4": ((), 0),
        "s5": ((5, 7), 1),
        "R1": ((1, 6), 1),
    }
    assert not any(c.next_hops for c in mote_configs(changed(ring_plan(), "gw", role="sensor")).values())


def test_one_way_links_keep_their_direction():
    plan = ring_plan(4)
    nodes = tuple(replace(n, sends_to=n.sends_to[1:], hears=n.hears[:1]) for n in plan.nodes)
    config = mote_configs(replace(plan, nodes=nodes))["s1"]
    assert (config.neighbors, config.next_hops) == (((1, 2), (3, 1)), (3,))


def test_table_order_and_plan_identity_are_no_change():
    old = ring_plan()
    new = changed(changed(old, "s1", sends_to=("s2", "gw")), "s3", tx_power_dbm=5)
    assert changed_nodes(old, new) == ["s3"]
    assert encode_blobs(new)["s1"] != encode_blobs(old)["s1"]
    assert encode_blobs(changed(new, "s1", since_plan=old.id))["s1"] == encode_blobs(old)["s1"]


def test_names_fit_a_mote_and_stay_distinct():
    ids = ["x" * 32, "x" * 33, "x" * 34, "井" * 11, "井" * 5000, "a\0b", "ab", "\0"]
    names = [mote_name(node_id) for node_id in ids]
    assert len(set(names)) == len(ids)
    assert names[0] == ids[0]
    assert all(0 < len(name.encode()) <= 32 and "\0" not in name for name in names)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(b"relayplan\x01", b"relayplan\x02", "upgrade"), (b"channel", b"chunnel", "not a relayplan blob")],
)
def test_other_versions_and_damage_are_refused(old, new, message):
    blob = encode_blobs(ring_plan())["s1"].replace(old, new)
    with pytest.raises(InputError, match="checksum"):
        decode_blob(blob)
    with pytest.raises(InputError, match=message):
        decode_blob(blob[:-4] + zlib.crc32(blob[:-4]).to_bytes(4, "big"))
