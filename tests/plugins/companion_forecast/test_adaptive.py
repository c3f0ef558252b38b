import subprocess
import sys

import numpy as np
import pytest

from companion.alarms.early_warnings import low_soon
from companion.api import Event
from companion.estimation.outputs import forecast_at
from companion_forecast import coefficients
from companion_forecast.adaptive import Adaptive
from companion_forecast.context import Doses


def after_a_level_morning(feed, *events):
    run = feed(Adaptive)
    for minute in range(0, 721, 5):
        for kind, value, first, last in events:
            if first <= minute <= last:
                run.forecaster.observe(Event(run.time(minute), kind, value))
        forecast = run.one(minute, 110)
    return forecast


def test_a_meal_raises_the_path_before_glucose_moves(feed):
    fasting, small, large = (
        forecast_at(after_a_level_morning(feed, *meals), 60)[0]
        for meals in ([], [("meal", 1, 715, 715)], [("meal", 3, 715, 715)])
    )
    assert fasting < small < large
    assert large > fasting + 10


def test_exercise_counts_only_while_the_armband_reports(feed):
    rest = ("heart_rate", 65, 0, 600)
    unworn = after_a_level_morning(feed)
    assert after_a_level_morning(feed, rest, ("heart_rate", 140, 605, 720)).glucose != unworn.glucose
    assert after_a_level_morning(feed, rest, ("heart_rate", 0, 605, 610)).glucose == pytest.approx(
        unworn.glucose, abs=2
    )


def test_it_learns_a_daily_rise_that_nothing_announces(feed):
    minutes = np.arange(0, 8 * 1440, 5)
    forecasts = feed(Adaptive).all(minutes, 110 + 70 * np.exp(-0.5 * ((minutes % 1440 - 300) / 25) ** 2))
    first, last = (forecast_at(forecasts[(day * 1440 + 235) // 5], 60)[0] for day in (0, 7))
    assert last > first + 15


def test_the_band_is_wider_after_unrest(feed, wander):
    calm, restless = (feed(Adaptive).all(range(0, 180, 5), wander(36, noise))[-1] for noise in (0.5, 6))
    assert restless.high[4] - restless.low[4] > 1.5 * (calm.high[4] - calm.low[4])


@pytest.mark.parametrize("step", [1, 5, 15])
@pytest.mark.parametrize("rate", [0.5, 1, 2])
def test_a_steady_fall_warns_before_the_low_in_someone_who_never_fell(feed, step, rate):
    minutes = np.arange(-1440, 80 / rate, step)
    forecasts = feed(Adaptive).all(minutes, 150 - rate * np.maximum(minutes, 0))
    warned = [minute for minute, its in zip(minutes, forecasts, strict=True) if its and low_soon(its, 70, raised=False)]
    assert 80 / rate - 45 <= warned[0] <= 80 / rate - 5
    for choice, latest in (("earlier", warned[0]), ("fewer", 80 / rate)):
        made = zip(minutes, forecasts, strict=True)
        assert 0 < next(at for at, its in made if its and low_soon(its, 70, choice, raised=False)) <= latest


@pytest.mark.parametrize("level", [80, 100, 250])
def test_level_glucose_does_not_warn(feed, level):
    forecasts = [its for its in feed(Adaptive).all(range(0, 1440, 5), level) if its]
    assert max(its.low_risk for its in forecasts) < 0.3
    assert not any(low_soon(its, 70, "earlier", raised=False) for its in forecasts)


def after_days_of_doses(feed, note):
    """Each dose, at no set hour, lowers glucose by 50 mg/dL. Returns the forecast for an hour after the last."""
    doses = np.cumsum(5 * np.random.default_rng(0).integers(70, 110, 20))
    run = feed(Adaptive)
    for minutes in np.split(np.arange(0, doses[-1] + 1, 5), doses // 5):
        if minutes[0] and note is not None:
            run.forecaster.observe(Event(run.time(minutes[0]), "insulin", 5, note=note))
        since = minutes[:, None] - doses
        forecast = run.all(minutes, 170 - 50 * (np.exp(-0.5 * ((since - 80) / 30) ** 2) * (since > 0)).sum(axis=1))[-1]
    return forecast_at(forecast, 60)[0]


def test_it_learns_what_fast_insulin_does_and_leaves_out_the_long_acting(feed):
    unlogged, fast, slow = (after_days_of_doses(feed, note) for note in (None, "", "Long-acting, evening"))
    assert fast < unlogged - 10 and slow == unlogged


@pytest.mark.parametrize("units", [0, -3, 1e300])
def test_an_impossible_dose_counts_for_no_more_than_a_large_one(units):
    odd, large = Doses(), Doses()
    odd.add(Event(0, "insulin", units))
    large.add(Event(0, "insulin", 40))
    assert (odd.phases(3600) >= 0).all() and (odd.phases(3600) <= large.phases(3600)).all()


def test_another_file_of_coefficients(feed, tmp_path):
    path = tmp_path / "nothing.json"
    coefficients.save(path, {name: 0 * its for name, its in coefficients.load("adaptive").items()}, "", 3)
    assert set(feed(Adaptive, coefficients=str(path)).all([0, 5, 10], [100, 110, 120])[-1].glucose) == {120}


@pytest.mark.parametrize(
    ("text", "cause"),
    [(None, "No such file"), ("time,kind", "not a file of coefficients"), ('{"arrays": {"first": [1]}}', "version")],
)
def test_a_bad_file_of_coefficients_is_named(tmp_path, text, cause):
    path = tmp_path / "mine.json"
    if text:
        path.write_text(text)
    with pytest.raises(ValueError, match=f"mine.json: .*{cause}"):
        Adaptive({"coefficients": str(path)})


def test_the_default_forecaster_loads_neither_scipy_nor_pandas():
    code = "import sys, companion_forecast.adaptive; sys.exit('scipy' in sys.modules or 'pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
