import math
import struct
import time

import pytest
from bleak.exc import BleakError

from companion.simulation.devices.bleak_backend import VirtualClient
from companion.simulation.devices.wearable import RATE, EmulatedWearable
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.polar.minutes import Minutes
from tests.sources.rig import until


@pytest.fixture
def band(rig):
    return EmulatedWearable(rig.clock)


def flush(rig, band):
    """Wait until all that was sent has arrived, by a bad packet behind it."""
    skipped = rig.status.skipped
    rig.do(band.send, wearable.HEART_RATE, b"")
    until(lambda: rig.status.skipped > skipped)


def beat(rig, band, rate, after):
    rig.measure(band, "heart_rate", rate, after=after)
    flush(rig, band)


def test_streams_become_one_value_a_minute(rig, band):
    band.streaming = True  # Left running by an earlier connection.
    rig.start(band)
    beat(rig, band, 60, after=0)
    rig.measure(band, "skin_temp", 33.25, after=0)
    rig.do(band.move, [(0.9, 0.2 + 0.5 * math.sin(math.tau * 2 * step / RATE), 0.1) for step in range(30 * RATE)])
    flush(rig, band)
    band.kilojoules = 21
    beat(rig, band, 80, after=50)
    beat(rig, band, 200, after=15)
    expected = {
        "heart_rate": 70,
        "skin_temp": 33.25,
        "energy": 21 / 4.184 * 60 / 50,
        "accel_long": 0.9,
        "accel_mad": 0.5 * 2 / math.pi,
        "accel_peaks": 120,
    }
    for kind, value in expected.items():
        assert rig.logged(kind, 1) == [(60, pytest.approx(value, rel=0.01))], kind


def test_off_the_skin_nothing_counts_and_a_dropped_link_keeps_its_part_minute(rig, band):
    rig.start(band)
    band.on_skin = False
    beat(rig, band, 150, after=1)
    assert "skin" in rig.status.problem and not rig.status.alarming
    band.on_skin = True
    beat(rig, band, 64, after=9)
    rig.do(band.leave)
    assert rig.logged("heart_rate", 1) == [(10, 64)]


def test_a_full_energy_counter_is_reset(rig, band):
    rig.start(band)
    band.kilojoules = 70_000
    beat(rig, band, 60, after=1)
    assert band.kilojoules == 0


def test_energy_is_not_guessed_across_a_reset_or_a_gap():
    minutes = Minutes()
    for second, total in ((0, 500), (50, 3), (4000, 900)):
        assert minutes.advance(second) == []
        minutes.add_energy(second, total)
    assert minutes.close(4020) == []


def test_a_stored_temperature_is_not_taken_for_a_fresh_one(rig, band):
    rig.start(band)
    for age, degrees in ((7200, 39), (0, 33)):
        shown = struct.pack("<H5B", *time.localtime(rig.clock() - age)[:6])
        rig.do(band.send, wearable.TEMPERATURE, b"\2" + struct.pack("<i", degrees) + shown)
    until(lambda: rig.status.skipped)
    flush(rig, band)
    rig.do(band.leave)
    assert rig.logged("skin_temp", 1) == [(0, 33)]


def test_a_band_that_wants_pairing_for_acceleration_is_paired(rig, band):
    band.wants_pairing = True
    rig.start(band)
    assert band.streaming and not rig.status.problem


def test_heart_rate_goes_on_when_pairing_fails_and_takes_the_link_with_it(rig, band, monkeypatch):
    async def fail(_):
        band.drop()
        raise BleakError("Authentication Failed")

    band.wants_pairing = True
    monkeypatch.setattr(VirtualClient, "pair", fail)
    rig.start(band)
    until(lambda: band.connections == 2 and rig.status.state == "connected")
    beat(rig, band, 64, after=1)
    assert "pairing failed" in rig.status.problem and "charger" not in rig.status.problem
    rig.do(band.leave)
    assert rig.logged("heart_rate", 1) == [(1, 64)]


def test_a_minute_on_a_table_is_left_out_and_one_of_breathing_is_not(rig, band):
    rig.start(band)
    for swing, after in ((0.001, 0), (0.006, 60)):
        beat(rig, band, 70, after=after)
        assert ("off the arm" in rig.status.problem) == bool(after)
        rig.do(band.move, [(0.9 + swing * math.sin(step / RATE * 1.5), 0.2, 0.1) for step in range(12 * RATE)])
        flush(rig, band)
    beat(rig, band, 70, after=60)
    assert rig.logged("heart_rate", 1) == [(120, 70)] and not rig.status.problem
    assert len(rig.events("accel_mad")) == 1


def test_the_stream_is_stopped_before_disconnecting(rig, band):
    rig.start(band)
    assert band.streaming
    rig.hub.stop()
    assert not band.streaming
