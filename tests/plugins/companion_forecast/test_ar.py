import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from companion.api import Event
from companion_forecast import autoregression
from companion_forecast.ar import Ar
from companion_forecast.recursion import path_matrix


def examples(values):
    return sliding_window_view(values, 13)[:, ::-1]


def facts(run):
    return {fact.label: fact.value for fact in run.forecaster.describe(0).facts}


def test_aic_finds_a_known_process(wander):
    assert autoregression.fit_by_aic(examples(wander(4000) - 140), 0) == pytest.approx([1.5, -0.56], abs=0.04)


def test_the_fit_solves_the_regularised_normal_equations(wander):
    rows = examples(wander(200))
    past, target = rows[:, 1:5], rows[:, 0]
    expected = np.linalg.solve(past.T @ past + 30**2 * np.eye(4), past.T @ target)
    assert autoregression.fit(rows, 4, 30) == pytest.approx(expected)


def test_whiteness_tells_noise_from_pattern(wander):
    assert autoregression.whiteness(wander(500, first=0, second=0), 0).p_value > 0.05
    assert autoregression.whiteness(wander(500, first=0.4, second=0), 0).p_value < 0.001


def test_the_path_is_the_recursion_with_lines_between_its_steps():
    assert path_matrix(np.array([2.0, -1.0]), 15) @ [115, 100] == pytest.approx(
        [120, 125, 130, 135, 145, 160, 175, 205, 235]
    )


@pytest.mark.parametrize("step", [1, 5, 15])
def test_portable_at_first_and_own_after_2000_minutes_and_settling(feed, wander, step):
    run, minutes = feed(Ar), np.arange(0, 2300, step)
    values = np.interp(minutes, np.arange(0, 2300, 5), wander(460))
    run.all(minutes[minutes < 2150], values[minutes < 2150])
    assert "portable" in run.forecaster.describe(0).summary
    assert "Ljung–Box test" in facts(run)
    run.all(minutes[minutes >= 2150], values[minutes >= 2150])
    assert run.forecaster.describe(0).summary == "Forecasts come from your own model."


def test_the_own_model_whitens_what_the_portable_one_does_not(feed, wander):
    own, portable = feed(Ar), feed(Ar, personal=False)
    values = wander(460, first=0.3, second=0.6)
    own.all(range(0, 1500, 5), values[:300])
    assert facts(own)["White"].startswith("no")
    own.all(range(1500, 2300, 5), values[300:])
    assert facts(own)["White"] == "yes"
    portable.all(range(0, 2300, 5), values)
    assert portable.forecaster.describe(0).summary == "Forecasts come from the portable model."


def test_a_new_sensor_settles_before_it_teaches(feed):
    run = feed(Ar)
    run.all(range(0, 400, 5), 120)
    before = run.forecaster.describe(0).summary
    run.forecaster.observe(Event(run.time(400), "sensor_start", 1))
    run.all(range(400, 610, 5), 120)
    assert run.forecaster.describe(0).summary == before
    run.one(610, 120)
    assert run.forecaster.describe(0).summary != before


def test_an_explosive_fit_is_not_taken(feed):
    run = feed(Ar)
    run.all(range(0, 2300, 5), 5 * 1.01 ** np.arange(460))
    assert "portable" in run.forecaster.describe(0).summary


@pytest.mark.parametrize("freedom", [1, 2, 13, 22])
def test_the_chi_square_tail_agrees_with_scipy(freedom):
    for statistic in (0, 0.5, 20, 90, 1e5):
        assert autoregression.chi_square_tail(freedom, statistic) == pytest.approx(chdtrc(freedom, statistic), rel=1e-4)
