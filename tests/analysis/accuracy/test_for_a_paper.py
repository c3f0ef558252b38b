import numpy as np
import pytest

from companion.analysis.accuracy import tables
from companion.analysis.accuracy.comparison import evaluate
from companion.analysis.accuracy.intervals import interval, resampled_means
from companion.analysis.accuracy.trials import entrants, run_trials
from companion.api import Estimate, Estimator, Forecast
from companion.estimation.setup import Setup
from companion.units import Unit
from tests.support import Gain, at, readings, registry_with, stick


class Shy(Gain):
    name = "shy"

    def estimate(self, time):
        return super().estimate(time) if time > at(150) else None


class Projects(Estimator):
    name = "projects"

    def estimate(self, time):
        return Estimate(100)

    def project(self, time):
        return Forecast([30, 60], [110, 130], [90, 90], [150, 150])


def compared(people, *names):
    registry = registry_with(Gain, Shy, Projects)
    outcomes = [
        run_trials(name, sorted(its), Setup(), registry, entrants(registry, names)) for name, its in people.items()
    ]
    return evaluate(outcomes).comparisons


def test_an_interval_follows_the_number_of_people_and_not_of_points():
    few, many_points = (interval(resampled_means([10, 14, 20, 12], [count] * 4)) for count in (5, 5000))
    assert few == pytest.approx(many_points) and few[0] < 14 < few[1]
    assert np.ptp(interval(resampled_means([10, 14, 20, 12] * 16, [5] * 64))) < np.ptp(few) / 3
    assert interval(resampled_means([10, None], [5, 0])) is None


def test_every_fingerstick_that_is_not_scored_has_its_reason_and_a_plugins_gaps_are_named():
    sticks = [stick(minutes, 100) for minutes in (61, 121, 125, 181, 241, 301, 900)]
    events = [*readings([20] * 70, kind="isig"), *sticks, stick(400, 20)._replace(flag="below")]
    [found] = compared({"one": events}, "gain", "shy")
    assert sum(found.not_scored.values()) + found.common == 8 and sorted(found.not_scored.values()) == [1, 1, 1, 2]
    assert found.gaps == {"shy": 2} and "shy 2" in tables.method(found) and "no fresh reading" in tables.method(found)
    gain = next(score for score in found.scores if score.name == "gain")
    assert (gain.accuracy.errors.pairs, gain.own.pairs) == (3, 5) and gain.own.mard > gain.accuracy.errors.mard


def test_each_recording_has_a_row():
    people = {name: [*readings([100] * 40), stick(61, value)] for name, value in (("a", 125), ("b", 200))}
    [found] = compared(people, "gain")
    table = next(its for its in tables.comparison_tables(found, Unit.MGDL) if "by recording" in its.title)
    assert [list(row) for row in table.rows] == [["a", "1", "20.0"], ["b", "1", "50.0"]]


def test_a_virtual_sensors_own_forecast_is_scored():
    found = compared({"one": [stick(minutes, 100) for minutes in range(0, 600, 120)]}, "projects")
    assert [(its.horizon, its.scores[0].accuracy.errors.rmse) for its in found] == [(0, 0), (30, 10), (60, 30)]
