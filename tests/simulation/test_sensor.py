import math

import numpy as np
import pytest

from companion.api import MG_PER_MMOL
from companion.simulation.sensor import Population, VirtualSensor

ONLY_LAG = Population(math.log(1 / 15), 0, 0, 0, 0, 0, 0, -20, 0, 0)


def readings(sensor, curve, kind="glucose"):
    return [event for time, glucose in curve for event in sensor.step(time, glucose) if event.kind == kind]


@pytest.mark.parametrize("seconds", [60, 420, 1800])
def test_a_ramp_is_followed_with_the_lag_however_it_is_sampled(seconds):
    curve = [(time, 100 + time / 60) for time in range(0, 12601, seconds)]
    expected = [100 + minutes - 15 * (1 - math.exp(-minutes / 15)) for minutes in range(0, 211, 5)]
    assert [event.value for event in readings(VirtualSensor(0, ONLY_LAG), curve)] == pytest.approx(expected, abs=0.06)


def test_the_noise_is_autoregressive():
    sensor = VirtualSensor(0, ONLY_LAG._replace(log_sigma_mean=math.log(0.12), rho_low=0.8, rho_high=0.8))
    noise = np.array([event.value - 150 for event in readings(sensor, [(hour * 3600, 150) for hour in range(600)])])
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(0.8, abs=0.02)
    assert noise.std() == pytest.approx(0.12 * MG_PER_MMOL / 0.6, rel=0.06)


def test_table_i_reads_about_a_tenth_off():
    values = [readings(VirtualSensor(seed), [(0, 144)])[0].value for seed in range(500)]
    assert np.abs(np.array(values) / 144 - 1).mean() == pytest.approx(0.11, abs=0.02)


def test_nothing_is_read_in_a_gap_and_the_ends_of_the_range_are_flagged():
    events = readings(VirtualSensor(0, ONLY_LAG), [(0, 30), (9000, 500)])
    assert [(event.time, event.value, event.flag) for event in events] == [(0, 40, "below"), (9000, 400, "above")]
