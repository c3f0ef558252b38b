import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion.estimation.outputs import forecast_at
from companion.readings.series import Series
from companion_forecast.adaptive import Adaptive
from companion_forecast.ar import Ar
from companion_forecast.ar2 import Ar2
from companion_forecast.hold import Hold

pytestmark = pytest.mark.parametrize("plugin", [Adaptive, Ar, Ar2, Hold])


@pytest.mark.parametrize("step", [1, 5, 15])
def test_a_path_with_a_band_after_an_hour_at_any_interval(plugin, feed, step):
    forecast = feed(plugin).all(range(0, 61, step), 120)[-1]
    assert {30, 60, 120} <= set(forecast.minutes)
    assert np.all(np.less(forecast.low, forecast.glucose) & np.less(forecast.glucose, forecast.high))
    assert forecast_at(forecast, 30)[0] == pytest.approx(120, abs=8)


@pytest.mark.parametrize(
    "minutes", [[0], [0, 5], [0, 1, 2, 3], [*range(0, 120, 5), 160], [*range(0, 120, 5), 200, 205]]
)
def test_nothing_from_thin_data(plugin, feed, minutes):
    assert feed(plugin).all(minutes, 120)[-1] is None


def test_a_missed_reading_or_a_scan_does_not_stop_it(plugin, feed):
    assert feed(plugin).all([*range(0, 100, 5), 105, 110], 120)[-1]
    assert feed(plugin).all([0, 15, 30, 37, 45, 60, 61, 75, 82], 120)[-1]


def test_a_calibration_step_is_not_a_trend(plugin, feed):
    run = feed(plugin)
    run.all(range(0, 600, 5), 110)
    run.series.shift(30)
    assert 125 < forecast_at(run.one(600, 140), 30)[0] < 146


def test_calibrations_and_new_sensors_are_not_errors(plugin, feed):
    run, level = feed(plugin), 120
    for minute in range(0, 2 * 1440, 5):
        if minute % 200 == 0:
            step = 40 if level == 120 else -40
            level += step
            run.series.shift(step)
        if minute == 1440:
            run.series = Series()
        forecast = run.one(minute, level)
    _, low, high = forecast_at(forecast, 60)
    _, first_low, first_high = forecast_at(feed(plugin).all(range(0, 240, 5), level)[-1], 60)
    assert high - low < first_high - first_low


@pytest.mark.parametrize("noise", [3.0, 6.0])
def test_the_band_holds_nine_in_ten_after_five_days(plugin, feed, wander, noise):
    values = wander(3200, noise)
    forecasts = feed(plugin).all(range(0, 5 * len(values), 5), values)
    _, low, high = np.transpose([forecast_at(forecast, 30) for forecast in forecasts[1440:-6]])
    assert np.mean((low <= values[1446:]) & (values[1446:] <= high)) == pytest.approx(0.9, abs=0.035)


def test_state_is_bounded_and_a_pickled_copy_carries_on_alike(plugin, feed, wander):
    run, values = feed(plugin), wander(1200)
    run.all(range(0, 3000, 5), values[:600])
    copy, early = feed(plugin), pickle.dumps(run.forecaster)
    copy.forecaster, copy.series = pickle.loads(early), pickle.loads(pickle.dumps(run.series))
    copy.forecaster.describe(run.time(3000))
    assert copy.all(range(3000, 6000, 5), values[600:]) == run.all(range(3000, 6000, 5), values[600:])
    assert len(pickle.dumps(run.forecaster)) < min(len(early) + 5000, 200_000)


_READING = st.tuples(st.sampled_from([0.01, 1, 4, 5, 5, 15, 20, 45, 3000]), st.floats(10, 900), st.floats(-200, 200))


@settings(max_examples=15)
@given(readings=st.lists(_READING, min_size=40, max_size=90))
def test_wild_input_gives_a_plausible_path(plugin, readings):
    forecaster, series, time = plugin(), Series(), 0.0
    for minutes, value, step in readings:
        time += 60 * minutes
        series.shift(step)
        series.add(time, value)
        if forecast := forecaster.forecast(series.recent()):
            for low, glucose, high in zip(forecast.low, forecast.glucose, forecast.high, strict=True):
                assert min(30, value) <= low <= glucose <= high <= max(600, value)
            assert 0 <= (forecast.low_risk or 0) <= 1
