from random import Random

import pytest

from companion.api import Event
from companion_sensor.sensor import Sensor


def test_the_reading_is_unchanged_whatever_the_meter_says():
    sensor = Sensor()
    assert sensor.estimate(0) is None
    sensor.observe(Event(0, "glucose", 123.4))
    verdict = sensor.calibrate(Event(60, "fingerstick", 180))
    assert not verdict.used and "Corrected by my fingersticks" in verdict.reason
    assert sensor.estimate(60).glucose == 123.4


@pytest.mark.parametrize(("bias", "spread"), [(0, 0.06), (0.12, 0.1), (-0.05, 0.22)])
def test_the_band_learns_this_persons_meter(bias, spread):
    sensor, random, inside = Sensor(), Random(0), 0
    for time in range(0, 1000 * 3600, 3600):
        reading = random.uniform(90, 250)
        sensor.observe(Event(time, "glucose", reading))
        estimate, value = sensor.estimate(time), reading * random.gauss(1 + bias, spread)
        inside += estimate.low <= value <= estimate.high
        sensor.calibrate(Event(time, "fingerstick", value))
    assert 860 <= inside <= 950


def test_a_fingerstick_without_a_comparable_reading_leaves_the_band():
    sensor = Sensor()
    sensor.observe(Event(0, "glucose", 100))
    before = sensor.estimate(0)
    sensor.calibrate(Event(3600, "fingerstick", 200))
    sensor.observe(Event(3900, "glucose", 40, flag="below"))
    assert sensor.estimate(3900)[:2] == (40, 20)
    sensor.calibrate(Event(3900, "fingerstick", 90))
    sensor.observe(Event(4200, "glucose", 100))
    assert sensor.estimate(4200) == before
