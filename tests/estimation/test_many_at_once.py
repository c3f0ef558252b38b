"""Readings in columns, and forecasts worked out together, give just what one at a time would."""

import pickle
import random
from collections import defaultdict

import pytest

from companion.api import ARMBAND_KINDS, DAY, HOUR, MINUTE, Estimate, Estimator, Event
from companion.estimation.history import ListHistory
from companion.estimation.pipeline import Pipeline
from companion.estimation.pipeline_run import PipelineRun
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion.kinds import ASSUMED_TIME
from companion.readings.sensor_choice import SensorChoice
from companion.readings.stretch import Samples, Stretch
from tests.support import at, meal, readings, registry_with, stick, wavy_day


class Listener(Estimator):
    name, uses = "listener", ("heart_rate", "glucose", "energy")

    def start(self):
        self.heard = []

    def observe(self, event):
        self.heard.append(event)

    def estimate(self, time):
        return Estimate(100, reason=repr(self.heard))


REGISTRY = registry_with(Listener)


def armband(minutes, source="armband", kinds=ARMBAND_KINDS):
    chance = random.Random(source)
    return [Event(at(minute), kind, chance.uniform(26, 44), source) for minute in minutes for kind in kinds]


def in_columns(events):
    series = defaultdict(list)
    for event in sorted(events):
        series[event.kind, event.source].append(event)
    samples = [
        Samples(kind, source, [its.time for its in own], [its.value for its in own])
        for (kind, source), own in series.items()
        if kind in ARMBAND_KINDS
    ]
    return Stretch(sorted(event for event in events if event.kind not in ARMBAND_KINDS), samples)


def rows_by(step, events, setup):
    history = ListHistory(*in_columns(events))
    steps = PipelineRun(setup, REGISTRY, history).advance(history.span()[1], step)
    return [row for _, results in steps for row in results.rows]


ARMBANDS = {
    "one": armband(range(480)),
    "off for hours": armband([*range(90), *range(300, 480)]),
    "two at once": armband(range(200)) + armband(range(100, 480), "watch", ["heart_rate"]),
    "doubled": armband(range(480)) + [its._replace(value=30.0) for its in armband([100, 101])],
    "without a real time": armband(range(480), ASSUMED_TIME),
}


@pytest.mark.parametrize("worn", ARMBANDS)
@pytest.mark.parametrize("estimator", ["auto", "cdi"])
def test_the_rows_depend_neither_on_the_form_nor_on_the_step(estimator, worn):
    events, setup = wavy_day(8) + ARMBANDS[worn], Setup(estimator)
    rows = replay(events, setup, REGISTRY).rows
    assert rows == rows_by(DAY, events, setup) == rows_by(23 * MINUTE, events, setup)
    assert (rows == replay(wavy_day(8), setup, REGISTRY).rows) == (worn == "without a real time")


def test_forecasts_of_a_day_at_once_are_those_of_a_reading_at_a_time():
    events = [*readings([120, 190, 121]), *(its for its in wavy_day(12) if its.time > at(10)), *armband(range(720))]
    rows = rows_by(DAY, events, Setup())
    assert rows == rows_by(1, events, Setup()) and sum(row.forecast is not None for row in rows) > 130


def test_a_plugin_is_given_samples_as_events_in_the_order_of_all_events():
    events = sorted([*readings([100] * 3), *armband(range(11))])
    heard = rows_by(DAY, events, Setup("listener"))[-1].estimate.reason
    assert heard == repr([event for event in events if event.kind in Listener.uses])


def test_the_armband_alone_keeps_a_chosen_virtual_sensor_speaking():
    events = [meal(0), stick(1, 100), *armband([20 * 1440, 20 * 1440 + 10])]
    times = [row.time for row in rows_by(DAY, events, Setup("listener"))]
    assert times[-4] < at(15 * 1440) and times[-3:] == [at(20 * 1440 + minute) for minute in (0, 5, 10)]


def test_the_state_stays_small_with_an_armband_and_no_forecasts():
    pipeline, sizes = Pipeline(Setup(), REGISTRY), []
    for day in range(8):
        minutes = range(day * 1440, (day + 1) * 1440, 5)
        pipeline.run(in_columns(armband(minutes, kinds=["heart_rate"])), at(minutes[-1]))
        sizes.append(len(pickle.dumps(pipeline)))
    assert max(sizes) < sizes[0] + 3000


@pytest.mark.parametrize("seed", range(20))
def test_offering_many_times_at_once_leaves_the_same_interval(seed):
    chance, times = random.Random(seed), [0.0]
    for _ in range(40):
        times.append(times[-1] + chance.choice([60, 300, 900] * (seed + 1) + [HOUR]))
    together, singly = SensorChoice(), SensorChoice()
    together.offer_all("armband", times)
    for time in times:
        singly.offer("armband", time)
    assert vars(together.sampling) == vars(singly.sampling) and together.source == "armband"
