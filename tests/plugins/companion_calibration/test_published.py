"""Each published method against its paper."""

from random import Random

import numpy as np
import pytest
from scipy.signal import lfilter, lfiltic

from companion_calibration.calibrator import Reading
from companion_calibration.kalman import thresholded_slope
from companion_calibration.weighted_regression import confidence


@pytest.mark.parametrize(
    ("j", "threshold", "printed"),
    [(0, 0, (30.88, 54.00, 29.29)), (1, 0, (32.41, 22.66, 33.08)), (2, 1, (16.88, 39.98, 15.28))],
)
def test_dickers_table_2(j, threshold, printed):
    """Blood glucose falls from 180 to 40 in 15 minutes, and the sensor lags by 15."""
    minutes = np.arange(0, 151, 5)
    blood = np.interp(minutes, [60, 75], [180, 40])
    past = np.arange(0.025, 300, 0.05)
    tissue = np.interp(minutes[:, None] - past, [60, 75], [180, 40]) @ np.exp(-past / 15) * 0.05 / 15
    errors = []
    for signal in tissue + np.random.default_rng(0).normal(0, 5, (1000, len(minutes))):
        readings = list(map(Reading, (minutes * 60.0).tolist(), signal.tolist()))
        slopes = [thresholded_slope(readings[max(k - j, 0) : k + 1], threshold) for k in range(len(readings))]
        errors.append(100 * np.abs((signal + 15 * np.array(slopes)) / blood - 1))
    mean, active = np.mean(errors, axis=0), np.isin(minutes, [65, 70])
    assert (mean.mean(), mean[active].mean(), mean[~active].mean()) == pytest.approx(printed, abs=0.8)


def test_kalman_is_the_posterior_of_a_brownian_gain(wear):
    wearer, currents, values = wear("kalman"), np.array([20.0, 31, 12, 25]), np.array([120.0, 200, 85, 140])
    for current, value in zip(currents, values, strict=True):
        wearer.read(current, 300)
        wearer.stick(value)
    minutes = 369 + 295 + 300 * np.arange(4)
    drift = 0.002**2 * np.minimum.outer(minutes, minutes)
    weights = np.linalg.solve(drift * np.outer(currents, currents) + np.eye(4), values - 7 * currents)
    assert wearer.now.glucose == pytest.approx(25 * (7 + drift[-1] * currents @ weights))


def test_restart_returns_to_the_gain_of_new_sensors(wear):
    plain, restarting = wear("kalman"), wear("kalman-restart")
    for wearer in (plain, restarting):
        for value in (140, 160, 180, 200, 200, 200):
            wearer.read(20, 360)
            wearer.stick(value)
        wearer.give("sensor_start", 1)
    assert plain.read(20).glucose > 190
    assert restarting.read(20).glucose == pytest.approx(140)


def test_restart_learns_the_gain_of_new_sensors(wear):
    wearer = wear("kalman-restart", every=60)
    for _ in range(20):
        wearer.give("sensor_start", 1)
        first = wearer.read(20, 72 * 60)
        wearer.stick(100)
    assert first.glucose == pytest.approx(100, abs=8)


@pytest.mark.parametrize("every", [1, 5, 15])
def test_lag_adds_the_thresholded_slope(wear, every):
    wearer = wear("kalman-lag", every=every)
    for minutes in range(0, 301, every):
        wearer.read(10 + 0.05 * minutes)
    assert wearer.now.glucose == pytest.approx(7 * 25 + 60 * (0.05 - 0.01))


@pytest.mark.parametrize("interval", ["normal", "residual"])
def test_intervals_hold_nine_in_ten(wear, interval):
    wearer, random, inside = wear("kalman", every=360, interval=interval, v=0.0002), Random(0), []
    for _ in range(1500):
        estimate, value = wearer.read(20), random.gauss(140, 8)
        inside.append(estimate.low <= value <= estimate.high)
        wearer.stick(value)
    assert np.mean(inside[300:]) == pytest.approx(0.9, abs=0.025)


def test_a_residual_interval_follows_skewed_errors(wear):
    wearer, random = wear("kalman", every=360, interval="residual"), Random(0)
    for _ in range(200):
        estimate = wearer.read(20)
        wearer.stick(120 + random.expovariate(1 / 20))
    assert estimate.high - estimate.glucose > 1.3 * (estimate.glucose - estimate.low)


def test_np_bayes_learns_the_gain_of_each_sensor_age(wear):
    wearer = wear("np-bayes", every=60)
    for _ in range(12):
        wearer.give("sensor_start", 1)
        for value in (100, 100, 100, 180, 180):
            wearer.read(20, 7 * 60)
            wearer.stick(value)
    wearer.give("sensor_start", 1)
    assert wearer.read(20, 23 * 60).glucose == pytest.approx(100, abs=6)
    aged = wearer.read(20, 60)
    assert aged.glucose == pytest.approx(180, abs=15)
    assert aged.step > 50


def test_box_jenkins_is_leals_filter_from_the_last_fingerstick(wear):
    wearer, currents = wear("box-jenkins"), 20 + 8 * np.sin(np.arange(1, 80) / 9)
    wearer.read(20, 60)
    wearer.stick(100)
    assert wearer.now.glucose == pytest.approx(100)
    b, f = [1.465452, -1.786699, 0.334811], [1, -1.204988, 0.188096, 0.024471]
    expected = 400 * lfilter(b, f, currents / 100, zi=lfiltic(b, f, [100 / 400] * 3, [0.2] * 2))[0]
    assert [wearer.read(current).glucose for current in currents] == pytest.approx(expected)
    assert wearer.read(20, 5000).glucose == pytest.approx(7.16 * 20, abs=0.1)


@pytest.mark.parametrize(("every", "gap"), [(1, 0), (15, 0), (5, 90)])
def test_box_jenkins_reads_a_ramp_alike_at_any_rate_and_across_a_gap(wear, every, gap):
    def final(every, gap):
        wearer = wear("box-jenkins", every=every)
        wearer.read(20)
        wearer.stick(120)
        for minutes in range(every, 301, every):
            wearer.wait(every) if 60 < minutes < 60 + gap else wearer.read(20 + minutes / 30)
        return wearer.now.glucose

    assert final(every, gap) == pytest.approx(final(5, 0), abs=0.2)


def test_weighted_regression_confidence():
    assert [confidence(value) for value in (40, 100, 185, 400)] == pytest.approx([0.605, 0.853, 0.983, 0.150], abs=1e-3)


def test_weighted_regression_finds_a_line_and_replaces_a_slope_out_of_limits(wear):
    wearer = wear("weighted-regression", "glucose")
    for reading in (100, 200, 150):
        wearer.read(reading, 120)
        wearer.stick(1.2 * reading - 15)
    assert wearer.read(80).glucose == pytest.approx(81)
    wearer.give("sensor_start", 1)
    for reading, value in ((100, 100), (120, 160)):
        wearer.read(reading, 120)
        wearer.stick(value)
    assert wearer.read(130).glucose == pytest.approx(160 + 1.4 * 10)


def test_weighted_regression_raises_a_young_raw_signal(wear):
    wearer = wear("weighted-regression")
    assert wearer.read(20).glucose == pytest.approx(140 * 1.45)
    assert wearer.read(20, 48 * 60).glucose == pytest.approx(140)


def test_weighted_regression_explains_a_line_that_could_not_read_low(wear):
    wearer = wear("weighted-regression", "glucose")
    wearer.read(100, 60)
    verdict = wearer.stick(160)
    assert not verdict.used and "never read low" in verdict.reason
    assert wearer.now.glucose == pytest.approx(100)


@pytest.mark.parametrize(("learn_gain", "expected"), [(False, 7.16 * 30), (True, 4 * 30)])
def test_box_jenkins_can_learn_the_gain(wear, learn_gain, expected):
    wearer = wear("box-jenkins", learn_gain=learn_gain)
    for _ in range(3):
        wearer.read(20, 300)
        wearer.stick(80)
        assert wearer.now.glucose == pytest.approx(80)
    assert wearer.read(30, 5000).glucose == pytest.approx(expected, rel=0.01)
