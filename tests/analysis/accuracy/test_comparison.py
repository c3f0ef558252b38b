from datetime import UTC, datetime

import numpy as np
import pytest

from companion.analysis.accuracy.comparison import evaluate
from companion.analysis.accuracy.references import find_references
from companion.analysis.accuracy.tables import comparison_tables, failures
from companion.analysis.accuracy.time_lag import time_lag
from companion.analysis.accuracy.trials import entrants, run_trials
from companion.api import DAY, HOUR, MINUTE, Estimate, Estimator, Event, Forecast, Forecaster
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.units import Unit

START = datetime(2024, 1, 1, tzinfo=UTC).timestamp()


def wave(time):
    return 140 + 60 * np.sin((time - START) / HOUR)


def cgm(days):
    return [Event(time, "glucose", wave(time)) for time in np.arange(START, START + days * DAY, 300).tolist()]


def sticks(values, every=HOUR):
    return [Event(START + (index + 1) * every, "fingerstick", value) for index, value in enumerate(values)]


class LastStick(Estimator):
    """Would be perfect if it saw a reference, or the CGM, before it was asked."""

    name = "last-stick"
    uses = ("glucose",)
    quiet = 0

    def start(self):
        self.seen = []

    def observe(self, event):
        self.seen.append(event.value)

    calibrate = observe

    def estimate(self, time):
        return Estimate(self.seen[-1]) if len(self.seen) > self.quiet else None


class Slow(LastStick):
    name, quiet = "slow", 3


class Shy(LastStick):
    name, quiet = "shy", 8


class Broken(LastStick):
    name = "broken"

    def estimate(self, time):
        return Estimate(100 / (6 - len(self.seen)))


class Raw(LastStick):
    name, signals = "raw", ("isig",)


class Oracle(Forecaster):
    name = "oracle"

    def forecast(self, recent):
        path = [wave(recent.times[-1] + minutes * MINUTE) for minutes in (30, 60)]
        return Forecast((30, 60), path, np.subtract(path, 5), np.add(path, 5))


def evaluated(*recordings, estimators=(), forecasters=()):
    registry = Registry.discover()
    for plugin in (LastStick, Slow, Shy, Broken, Raw, Oracle):
        registry.add(plugin)
    plugins = entrants(registry, estimators, forecasters)
    return evaluate([run_trials(str(n), sorted(each), Setup(), registry, plugins) for n, each in enumerate(recordings)])


def scores(comparison):
    return {score.name: score for score in comparison.scores}


def test_each_fingerstick_is_predicted_before_it_is_seen_and_without_the_cgm():
    (comparison,) = evaluated(cgm(1) + sticks([100, 200, 150]), estimators=["last-stick", "sensor"]).comparisons
    last, sensor = scores(comparison)["last-stick"], scores(comparison)["sensor"]
    assert (last.pairs.reference.tolist(), last.pairs.estimate.tolist()) == ([200, 150], [100, 200])
    assert (sensor.answered, sensor.pairs.estimate[0]) == (3, pytest.approx(wave(START + 2 * HOUR)))


def test_a_quick_repeat_and_a_meters_hi_are_no_references():
    events = [*sticks([100, 102], every=5 * MINUTE), Event(START + DAY, "fingerstick", 600, flag="above")]
    assert find_references(events, UTC).scored == events[:1]


def test_neither_a_failure_nor_a_shy_plugin_shrinks_the_common_references():
    names = ["last-stick", "slow", "shy", "broken"]
    (comparison,) = evaluated(sticks(range(100, 112)), estimators=names).comparisons
    found = {
        name: (score.answered, len(score.pairs.reference), score.comparable)
        for name, score in scores(comparison).items()
    }
    assert found == {"last-stick": (11, 8, True), "slow": (8, 8, True), "shy": (3, 3, False), "broken": (6, 6, False)}
    assert "ZeroDivisionError" in failures(comparison)[0]
    assert comparison_tables(comparison, Unit.MGDL)[0].rows[-1][:3] == ["broken *", "no sensor", "failed"]


def test_without_fingersticks_the_cgm_is_withheld_and_never_scored_against_itself():
    evaluation = evaluated(cgm(7), estimators=["last-stick", "sensor", "raw"])
    (comparison,) = evaluation.comparisons
    (score,) = comparison.scores
    assert (comparison.against, score.name, comparison.references) == ("withheld_cgm", "last-stick", 4 * (14 * 12 - 4))
    assert len(set(score.pairs.estimate)) == 16
    assert not np.isin(score.pairs.reference, score.pairs.estimate).any()
    assert list(evaluation.left_out.values()) == [["sensor"], ["raw"]]


def test_recordings_are_pooled_only_with_their_like():
    evaluation = evaluated(sticks([90, 100]), cgm(2), sticks([90, 110, 120]), estimators=["last-stick"])
    assert [(each.recordings, each.against) for each in evaluation.comparisons] == [
        (["0", "2"], "fingersticks"),
        (["1"], "withheld_cgm"),
    ]
    assert [each.errors.pairs for each in evaluation.comparisons[0].scores[0].recordings] == [1, 2]


def test_forecasts_are_scored_against_what_followed():
    for comparison in evaluated(cgm(2), forecasters=["hold", "oracle"]).comparisons:
        oracle, hold = comparison.scores
        assert (oracle.name, oracle.accuracy.band.coverage) == ("oracle", 100)
        assert oracle.accuracy.errors.rmse == pytest.approx(0, abs=1e-6)
        assert hold.accuracy.errors.rmse == pytest.approx(60 * 2**0.5 * np.sin(comparison.horizon / 120), rel=0.02)
        assert (oracle.time_lag, hold.time_lag) == pytest.approx((0, comparison.horizon), abs=0.1)


def test_time_lag_lies_between_the_readings():
    times = START + 300.0 * np.arange(500)
    assert time_lag(times, wave(times), wave(times - 12 * MINUTE), 30) == pytest.approx(12, abs=0.2)
    assert time_lag(times, wave(times), np.full(500, np.nan), 30) is None


@pytest.mark.parametrize("events", [[], cgm(1)[:1], [Event(START, "heart_rate", 60)]])
def test_too_little_data_gives_a_reason_for_every_plugin(events):
    evaluation = evaluated(events, estimators=["last-stick"], forecasters=["hold"])
    assert (evaluation.comparisons, list(evaluation.left_out.values())) == ([], [["last-stick"], ["hold"]])
