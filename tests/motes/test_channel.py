import math

import pytest

from planner.motes.channel import Channel, Reception

TUNING = b"\x1a\0\1"


def heard(levels_dbm, sends, tuning=TUNING):
    """`levels_dbm` is by link, such as "ab". Returns the links that carried a frame, and the channel."""
    channel = Channel(lambda src: [Reception(b, 1, dbm) for (a, b), dbm in levels_dbm.items() if a == src], 0)
    for sender, time_ms, payload in sends:
        channel.send(sender, time_ms, tuning, payload)
    return [frame.sender + link.receiver for frame, link in channel.arrivals(1e9)], channel


@pytest.mark.parametrize(
    ("levels_dbm", "second_ms", "arrivals"),
    [
        ({"ax": -80, "bx": -80}, 0, []),
        ({"ax": -80, "bx": -80}, 7, ["ax", "bx"]),
        ({"ax": -70, "bx": -80}, 0, ["ax"]),
        ({"ax": -80, "bx": -80, "ab": -90}, 0, ["ax", "ab", "bx"]),  # b waits for a
        ({"ba": -80}, 0, []),  # a is sending
    ],
)
def test_frames_collide_where_their_senders_are_hidden(levels_dbm, second_ms, arrivals):
    assert heard(levels_dbm, [("a", 0, bytes(100)), ("b", second_ms, bytes(100))])[0] == arrivals


@pytest.mark.parametrize(("channel", "time_ms"), [(26, 4.256), (0, 21.28)])
def test_the_longest_frame_takes_its_time_on_air(channel, time_ms):
    traffic = heard({}, [("a", 0, bytes(110))], bytes([channel, 0, 1]))[1].traffic
    assert math.isclose(traffic.on_air_ms["a"], time_ms)


def test_hidden_beacons_collide_as_often_as_their_length_says():
    def beacon(number):
        return b">rp\1" + bytes(12) + b"\0\x32" + number.to_bytes(2) + bytes(4)  # in rounds of 50 ms

    sends = [(sender, 0, beacon(number)) for number in range(2000) for sender in "ab"]
    arrivals, channel = heard({"ax": -80, "bx": -80}, sends)
    assert channel.traffic.collisions == 4000 - len(arrivals)
    assert channel.traffic.collisions / 4000 == pytest.approx(2 * 1.504 / 50, rel=0.2)
    assert heard({"ax": -80, "bx": -80, "ab": -80, "ba": -80}, sends)[1].traffic.collisions == 0
