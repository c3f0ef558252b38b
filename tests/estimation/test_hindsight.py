import csv
import io
import math

import pytest

from companion.api import Estimate
from companion.estimation import hindsight as module
from companion.estimation.hindsight import hindsight, hindsight_rows
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from tests.support import Crashes, Gain, readings, registry_with, stick, wavy_day

EVENTS = [*readings([10] * 4, kind="isig"), stick(12, 120)]


class LastGain(Gain):
    name = "last-gain"

    def hindsight(self, events, times):
        signals = {}
        for event in events:
            (self.calibrate if event.kind == "fingerstick" else self.observe)(event)
            signals[event.time] = self.signal
        return [Estimate(self.gain * signals[time]) for time in times]


def without_cgm():
    return [event for event in wavy_day(48) if event.kind != "glucose"]


def test_rows_come_at_the_times_of_a_plain_replay_and_the_cgms_are_untouched():
    events = without_cgm() + readings([120] * 50, start=600)
    live, later = replay(events, Setup(), registry_with()).rows, hindsight_rows(events, Setup(), registry_with())
    assert [(row.time, row.estimator, row.scheduled) for row in later] == [
        (row.time, row.estimator, row.scheduled) for row in live
    ]
    assert not any(row.forecast for row in later)
    assert {row.glucose for row in later if not row.virtual} == {120}
    assert later[0].virtual
    assert later[0].glucose != live[0].glucose


def test_each_sensor_gets_its_own_events():
    events = EVENTS + readings([40] * 9, start=1, kind="isig", source="second")
    rows = hindsight_rows(events, Setup("last-gain"), registry_with(LastGain))
    assert {(row.source, row.glucose) for row in rows} == {("cgm", 120), ("second", 120)}


@pytest.mark.parametrize("plugin", [Gain, Crashes])
def test_without_the_method_rows_and_faults_are_the_live_ones(plugin):
    setup, registry = Setup(plugin.name, None), registry_with(plugin)
    live, later = replay(EVENTS, setup, registry), hindsight(EVENTS, setup, registry)
    assert (later.rows, later.faults) == (live.rows, live.faults)


def spin(times):
    while True:
        pass


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda times: 1 / 0, "ZeroDivisionError"),
        (lambda times: [Estimate(math.nan)] * len(times), "NaN"),
        (lambda times: [Estimate(100)], "one estimate for each time"),
        (lambda times: iter(lambda: None, 1), "one estimate for each time"),
        (spin, "did not answer"),
    ],
)
def test_a_hindsight_that_fails_is_named_and_leaves_the_live_rows(answer, cause, monkeypatch):
    class Fails(Gain):
        def hindsight(self, events, times):
            return answer(times)

    if answer is spin:
        monkeypatch.setattr(module, "PATIENCE", 0.1)
    setup, registry = Setup("gain", None), registry_with(Fails)
    results = hindsight(EVENTS, setup, registry)
    assert results.rows == replay(EVENTS, setup, registry).rows
    [fault] = results.faults
    assert fault.plugin == "gain"
    assert cause in fault.reason


def test_progress_may_cancel():
    def cancel(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hindsight_rows(without_cgm(), Setup(), registry_with(), cancel)


def test_the_command_writes_no_forecasts_and_refuses_alarms(companion, tmp_path):
    path = tmp_path / "in.csv"
    path.write_text(
        "time,kind,value\n2026-03-02T12:00:00Z,meal,2\n2026-03-02T12:00:00Z,fingerstick,100\n"
        "2026-03-02T13:00:00Z,fingerstick,170\n"
    )
    live, later = (list(csv.DictReader(io.StringIO(companion("replay", path, *o)[1]))) for o in ([], ["--hindsight"]))
    assert [row["time"] for row in later] == [row["time"] for row in live]
    assert float(later[-2]["glucose"]) > float(live[-2]["glucose"]) + 5
    assert not any(row["forecast_30"] for row in later)
    code, _, error = companion("replay", path, "--hindsight", "--alarms", tmp_path / "alarms.csv")
    assert code
    assert "--hindsight cannot go with --alarms" in error
