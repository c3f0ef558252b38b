import pytest

from companion.api import Event
from companion.simulation.devices.xbridge import TRANSMITTER, EmulatedXbridge
from companion.sources.bluetooth.xbridge import packets as xbridge
from tests.sources.rig import until


@pytest.fixture
def bridge(rig):
    made = EmulatedXbridge(rig.clock)
    rig.start(made)
    until(lambda: made.transmitter == xbridge.transmitter_number(TRANSMITTER))
    return made


def test_a_late_reading_is_placed_by_its_age_and_acknowledged(rig, bridge):
    rig.do(bridge.leave)
    rig.measure(bridge, "counts", 150_000)
    rig.measure(bridge, "counts", 150_000)
    rig.clock.now += 40
    rig.do(bridge.come_back)
    assert rig.logged("counts", 2) == [(300, 150_000), (600, 150_000)]
    until(lambda: not bridge.waiting)
    assert rig.status.battery == 80


def test_a_reading_sent_again_after_a_lost_acknowledgement_is_logged_once(rig, bridge):
    rig.measure(bridge, "counts", 150_000)
    until(lambda: not bridge.waiting)
    rig.measure(bridge, "counts", 150_000, after=20)
    until(lambda: not bridge.waiting)
    assert rig.logged("counts", 1) == [(300, 150_000)]


def test_what_the_disk_refused_is_not_acknowledged(rig, bridge):
    rig.sink.refusing = True
    rig.do(bridge.measure, [Event(rig.clock(), "counts", 140_000)])
    until(lambda: len(rig.sink.batches) >= 2)
    rig.sink.refusing = False
    assert rig.logged("counts", 1) == [(0, 140_000)]


def test_another_transmitter_and_a_broken_message_give_no_value(rig, bridge):
    foreign = xbridge.READING.pack(21, 0, 99_000, 99_000, 215, 50, 1234, 0, 1)
    for packet in (foreign, foreign[:20], b"\x15", b"\x15\0\1", b"1234 215"):
        rig.do(bridge.send, xbridge.SERIAL, packet)
    rig.measure(bridge, "counts", 150_000)
    assert rig.logged("counts", 1) == [(300, 150_000)]
    assert rig.status.skipped == 3
