import pytest

from companion.api import ARMBAND_KINDS, HOUR, Event
from companion.simulation.devices.faults import Faults
from companion.simulation.devices.open import EmulatedOpenDevice
from companion.sources.device_kinds import ARMBAND, SENSOR
from tests.sources.rig import START, until


@pytest.fixture
def band(rig):
    return EmulatedOpenDevice(ARMBAND, rig.clock, START - 1000)


def press(rig, band, times):
    for _ in range(times):
        rig.measure(band, "stamp", 1, after=2)


def test_every_armband_input_arrives_exactly(rig, band):
    values = dict(zip(ARMBAND_KINDS, (61.4, 1.0484, 12, 30, -0.0039571, 0.11373, 88.8, 33.398, 0.48938), strict=True))
    rig.start(band)
    rig.do(band.measure, [Event(START, kind, value) for kind, value in values.items()])
    assert {kind: rig.logged(kind, 1) for kind in values} == {kind: [(0, value)] for kind, value in values.items()}


def test_two_three_or_four_stamps_are_a_meal_at_the_first(rig, band):
    rig.start(band)
    for count in (2, 1, 3, 5, 4):
        press(rig, band, count)
        rig.clock.now += 100 - 2 * count
    assert rig.logged("meal", 3) == [(2, 1), (202, 2), (402, 3)]


def test_misdated_records_are_delivered_and_hold_up_nothing(rig, band):
    rig.start(band)
    rig.do(band.measure, [Event(START + HOUR, "gsr", 1), Event(START + HOUR, "stamp", 1)])
    until(lambda: rig.events("gsr", "ahead"))
    press(rig, band, 2)
    rig.clock.now += 100
    assert rig.logged("meal", 1) == [(2, 1)]
    until(lambda: rig.status.last_reading == START + 2)


def test_a_run_of_stamps_cut_by_a_restart_is_still_one_meal(rig, band):
    rig.start(band)
    press(rig, band, 2)
    rig.measure(band, "gsr", 1, after=0)
    rig.logged("gsr", 1)
    rig.hub.stop()
    rig.start(band)
    press(rig, band, 2)
    rig.clock.now += 10
    assert rig.logged("meal", 1) == [(2, 3)]


def test_a_backfill_is_whole_over_a_bad_link(rig):
    sensor = EmulatedOpenDevice(SENSOR, rig.clock, START)
    readings = [(61 * place, 10 + place / 100) for place in range(1000)]
    rig.clock.now += 20 * HOUR
    sensor.measure([Event(START + time, "isig", round(value, 2)) for time, value in readings])
    sensor.faults = Faults(corruption=0.1, breakage=0.05)
    rig.start(sensor)
    assert rig.logged("isig", 1000) == [(time, round(value, 2)) for time, value in readings]
    assert sum(map(len, rig.sink.batches)) == 1000
    assert sensor.faults.dropped and rig.status.skipped and rig.status.is_sensor


def test_a_store_that_overflowed_gives_what_is_left(rig):
    band = EmulatedOpenDevice(ARMBAND, rig.clock, START - 100, store=2)
    band.measure([Event(START - ago, "gsr", ago) for ago in (4, 3, 2, 1)])
    rig.start(band)
    assert rig.logged("gsr", 2) == [(-2, 2), (-1, 1)]


def test_a_device_that_restarts_loses_no_reading_to_its_old_numbers(rig, band):
    rig.start(band)
    rig.measure(band, "gsr", 1)
    rig.logged("gsr", 1)
    rig.do(band.restart, rig.clock(), epoch=7)
    rig.measure(band, "gsr", 2)
    assert rig.logged("gsr", 2) == [(300, 1), (600, 2)]


def test_after_a_jump_of_the_clock_readings_follow_the_computer(rig, band):
    rig.start(band)
    rig.jump = -HOUR
    rig.measure(band, "gsr", 1)
    assert rig.logged("gsr", 1) == [(300 - HOUR, 1)]


def test_faults_and_nonsense_are_counted_and_never_values(rig, band):
    rig.start(band)
    rig.measure(band, "heart_rate", float("nan"))
    rig.measure(band, "heart_rate", 900)
    rig.measure(band, "heart_rate", 70, flag="fault")
    until(lambda: rig.status.alarming)
    rig.measure(band, "heart_rate", 72)
    assert rig.logged("heart_rate", 1) == [(1200, 72)]
    assert (rig.status.skipped, rig.status.problem) == (3, "")
