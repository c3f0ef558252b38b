import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion.api import DAY, Calibration, Estimate, Estimator, Event, Fact, Forecaster
from companion.estimation.checkpoints import Checkpoint, Checkpoints
from companion.estimation.history import ListHistory
from companion.estimation.pipeline_run import PipelineRun
from companion.estimation.replay import replay, run_through
from companion.estimation.setup import Setup
from tests import support
from tests.support import Gain, at, meal, readings, registry_with, stick, wavy_day

REGISTRY = registry_with(Gain, support.Crashes, support.GivesNan, support.Exits, support.Spins)


def rows_of(events, estimator="auto", **setup):
    results = replay(events, Setup(estimator, **setup), REGISTRY)
    assert not results.faults
    return [row for row in results.rows if row.scheduled]


@pytest.mark.parametrize("every", [1, 5, 15])
def test_a_row_for_each_reading_with_its_trend(every):
    rows = rows_of(readings([100 + every * i for i in range(20)], every))
    assert [row.time for row in rows] == [at(every * i) for i in range(20)]
    assert rows[-1].interval == every * 60
    assert rows[-1].trend.rate == pytest.approx(1)


def test_there_is_no_trend_across_a_gap():
    assert rows_of(readings([100, 100, None, None, None, None, 160]))[-1].trend is None


def test_two_sources_are_not_interleaved_and_the_second_takes_over():
    rows = rows_of(readings([100] * 6, source="a") + readings([200] * 14, start=2, source="b"))
    assert [row.source for row in rows] == ["a"] * 6 + ["b"] * 7
    assert all(abs(row.trend.rate) < 1e-9 for row in rows if row.trend)


def test_one_sensors_calibration_is_not_applied_to_another():
    events = [*readings([10] * 3, kind="isig", source="a"), stick(6, 100)]
    events += readings([40] * 9, start=1, kind="isig", source="b")
    assert {(row.source, row.estimate.glucose) for row in rows_of(events, "gain")[2:]} == {("a", 100), ("b", 100)}


def test_auto_goes_from_the_cgm_to_the_raw_signal_to_the_virtual_sensor():
    events = readings([120] * 12) + readings([20] * 24, kind="isig") + [stick(7, 120), meal(8), meal(200)]
    rows = rows_of(events)
    assert list(dict.fromkeys(row.estimator for row in rows)) == ["sensor", "fusion", "cdi"]
    assert [row.time for row in rows if row.virtual] == [at(minutes) for minutes in range(130, 201, 5)]


def test_no_virtual_sensor_for_someone_who_logs_no_meals():
    assert not any(row.virtual for row in rows_of([*readings([120] * 3), stick(7, 120), stick(300, 110)]))


def test_a_calibration_step_is_neither_a_trend_nor_given_to_the_forecaster():
    seen = []

    class Spy(Forecaster):
        name = "spy"

        def forecast(self, recent):
            seen.append(recent.values)

    results = replay([*readings([100] * 8), stick(22, 150)], Setup("gain", "spy"), registry_with(Gain, Spy))
    assert all(abs(row.trend.rate) < 1e-9 for row in results.rows[1:])
    assert seen[-1] == (150,) * 8
    [check] = results.checks
    assert (check.before.glucose, check.after.glucose) == (100, 150)
    assert [(row.time, row.estimate.glucose) for row in results.rows if not row.scheduled] == [(at(22), 150)]


def test_one_test_from_two_sources_calibrates_once():
    events = [*readings([100] * 4), stick(6, 150), stick(7, 150, "meter")]
    assert [check.verdict.used for check in replay(events, Setup("gain"), REGISTRY).checks] == [True, False]


def test_plugins_get_unknown_kinds_and_a_meal_for_carbohydrate():
    seen = []

    class Listens(Estimator):
        name = "listens"
        uses = ("meal", "ketones")

        def observe(self, event):
            seen.append(event[1:3])

        def estimate(self, time):
            return Estimate(100)

    events = [Event(at(0), "ketones", 0.4), Event(at(1), "carbs", 120), meal(60, 1), Event(at(60), "carbs", 10)]
    replay(events, Setup("listens"), registry_with(Listens))
    assert seen == [("ketones", 0.4), ("meal", 3), ("meal", 1)]


@pytest.mark.parametrize("kind", ["glucose", "isig", "steps"])
def test_cutting_off_the_end_changes_no_earlier_row(kind):
    events = wavy_day(kind=kind, scale=0.2 if kind == "isig" else 1)
    part, whole = rows_of(events[:400]), rows_of(events)
    assert len(part) > 100
    assert part == whole[: len(part)]


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from(["glucose", "isig", "steps"]))
def test_late_and_withdrawn_events_end_in_the_rows_of_a_plain_replay(seed, kind):
    chance, events = random.Random(seed), wavy_day(8, kind, 0.2 if kind == "isig" else 1)
    wrong = stick(100, 300)
    arrivals = sorted(events, key=lambda event: event.time + chance.choice([0] * 9 + [chance.uniform(0, 9000)]))
    history = ListHistory([wrong])
    monitor, rows = PipelineRun(Setup(), REGISTRY, history, Checkpoints()), []
    for index, event in enumerate(arrivals):
        history.events = sorted([*history.events, event])
        monitor.changed(event.time)
        if index == 150:
            history.events.remove(wrong)
            monitor.changed(wrong.time)
        for after, results in monitor.advance(max(known.time for known in arrivals[: index + 1])):
            rows = [row for row in rows if row.time <= after] + results.rows
    assert rows == replay(events, Setup(), REGISTRY).rows


@pytest.mark.parametrize(
    ("name", "reason"),
    [("crashes", "ZeroDivisionError"), ("gives-nan", "NaN"), ("exits", "SystemExit"), ("spins", "did not answer")],
)
def test_a_failing_plugin_is_set_aside_and_the_sensor_is_shown(name, reason):
    history = ListHistory(readings([100] * 5))
    results = run_through(PipelineRun(Setup(name, "hold"), REGISTRY, history, patience=0.5), history)
    assert [row.estimator for row in results.rows] == [name] * 2 + ["sensor"] * 3
    [fault] = results.faults
    assert (fault.plugin, fault.time) == (name, at(10))
    assert reason in fault.reason


def test_a_plugin_that_cannot_be_pickled_is_recomputed_from_the_start():
    class Local(Gain):
        name = "local"

    history = ListHistory(readings([100] * 30))
    monitor = PipelineRun(Setup("local"), registry_with(Local), history, Checkpoints())
    run_through(monitor, history)
    history.events = sorted([*history.events, stick(100, 120)])
    monitor.changed(at(100))
    assert run_through(monitor, history).rows[-1].estimate.glucose == 120
    assert "pickle" in monitor.unsaved or "local" in monitor.unsaved


def test_overlays_run_beside_the_estimator_on_display():
    row = rows_of([*readings([100] * 4), stick(6, 150)], overlays=("gain",))[-1]
    assert (row.estimate.glucose, row.others) == (100, (("gain", Estimate(150)),))


def test_a_year_of_checkpoints_stays_few_and_one_is_always_near():
    checkpoints = Checkpoints()
    for time in range(0, int(365 * DAY), 900):
        checkpoints.add(Checkpoint(time, b""))
    assert len(checkpoints.saved) < 40
    for age in (1000, 3600, DAY, 30 * DAY):
        assert time - checkpoints.before(time - age).time <= 2 * age + 900
    assert checkpoints.before(-math.inf) is None


def test_a_meters_lo_takes_the_virtual_sensors_number_away():
    rows = rows_of([*wavy_day(72, "steps"), stick(72 * 60, 20)._replace(flag="below"), meal(73 * 60)])
    assert rows[-1].status == "unreliable" and "range" in rows[-1].estimate.reason


@pytest.mark.parametrize("description", [lambda: 1 / 0, lambda: Calibration("", facts=[Fact("x", None, "mg/dL")])])
def test_looking_at_a_calibration_that_cannot_be_described_changes_no_row(description):
    class Mute(Gain):
        name = "mute"

        def describe(self, time):
            return description()

    history = ListHistory(readings([20] * 3, kind="isig"))
    monitor = PipelineRun(Setup("mute"), registry_with(Mute), history)
    list(monitor.advance(at(5)))
    assert "could not describe" in monitor.describe()["mute"].summary
    assert [row.estimator for row in run_through(monitor, history).rows] == ["mute"] and not monitor.faults


def test_an_uncalibrated_reading_is_not_vouched_for_by_an_estimator_that_has_used_no_fingerstick():
    events = [reading._replace(note="uncalibrated") for reading in readings([100] * 4)]
    assert [row.status for row in rows_of([*events, stick(7, 110)], "fusion")] == ["unreliable"] * 2 + ["ok"] * 2


def test_an_absurd_estimate_is_unreliable_and_kept_from_the_forecaster():
    row = rows_of(readings([1e200] * 20, kind="isig"), "gain")[-1]
    assert (row.status, row.forecast) == ("unreliable", None) and "1e+200 mg/dL" in row.estimate.reason


def test_a_doubled_reading_gives_no_row_and_the_lower_of_two_counts():
    events = readings([118, 100, 100], 0.5, source="nightscout") + readings([50], source="nightscout")
    assert [row.glucose for row in rows_of(events)] == [50, 100]
