"""The virtual sensor: the network of Rollins et al. with a population prior, updated by every reading."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain
from pathlib import Path

import numpy as np

from companion.api import (
    ARMBAND_KINDS,
    DAY,
    HOUR,
    MINUTE,
    Calibration,
    Estimate,
    Estimator,
    Event,
    Forecast,
    Setting,
    Status,
    Verdict,
)
from companion_cdi.armband import Tap
from companion_cdi.band import Band
from companion_cdi.belief import Belief
from companion_cdi.explanation import Influence, best_fingerstick_time, meal_curves
from companion_cdi.food import NUTRIENTS
from companion_cdi.grid import AHEAD, Array, as_forecast
from companion_cdi.inputs import Inputs
from companion_cdi.prior import SHIPPED, Prior, read_prior
from companion_cdi.smoother import Smoother
from companion_cdi.standing import NO_SKILL, Standing, beats_the_mean, is_readable
from companion_cdi.surprise import Blame, Surprise

_NOW = np.zeros(1)
_READINGS_NEEDED = 10
_SENSOR_SPACING = 29 * MINUTE
_SENSOR_VARIANCE = 0.05**2
_SENSOR_WORTH = 1 / 8
"""Of a fingerstick, towards the first number and the band: four hours of CGM count as one."""

_STRANGER = 0.3
"""The progress up to which a far-off fingerstick is put down to the person being unusual."""
_LONGEST_NAME = 100
_RECORD_AHEAD = 7 * DAY
_DOUBTED_WORTH = 0.3
_DISAGREES = "The last fingerstick was far from the estimate. Wash and dry your hands, and test again."
_UNTESTED = "This was before the first fingerstick."
_COUNTS_LESS = "It is far from what was expected, so it counts for less until a second fingerstick agrees."


class Cdi(Estimator):
    """Estimates glucose from meals, an armband and fingersticks, and learns from a CGM whenever one is worn."""

    name = "cdi"
    needs = ("fingerstick", "meal")
    uses = (*ARMBAND_KINDS, *NUTRIENTS, "meal_name", "exercise", "glucose", "sensor_start", "insulin")
    settings = (
        Setting("meter_error", 7.0, "The meter's standard deviation, in percent.", minimum=1, maximum=25),
        Setting("prior", "", "A file of population coefficients to start from, instead of the built-in one."),
    )

    def start(self) -> None:
        self._meter_variance: float = (self.values["meter_error"] / 100) ** 2
        self._belief = Belief(self._prior())
        self._band = Band(self._meter_variance)
        self._inputs, self._standing, self._influence = Inputs(), Standing(beats_the_mean), Influence()
        self._signals = self._inputs.signals
        self._fingersticks = self._sensor_readings = 0
        self._last_fingerstick = self._last_sensor_reading = -math.inf
        self._surprise = Surprise()
        self._last_path: tuple[float, float, Array] | None = None

    def observe(self, event: Event) -> None:
        self._last_path = None
        time, kind, value = event.time, event.kind, event.value
        if signal := self._signals.get(kind):
            signal.add(time, value)
        elif kind == "glucose":
            if time - self._last_sensor_reading >= _SENSOR_SPACING and is_readable(event):
                self._learn_from_sensor(time, value)
        elif kind == "meal":
            self._inputs.food.eat(time, value, self.hour(time), self._slot_for(event.note))
            self._standing.observe(event)
        elif kind == "meal_name":
            self._inputs.food.name_last(self._slot_for(event.note))
        elif kind in NUTRIENTS:
            self._inputs.food.describe(event)
        elif kind == "exercise":
            self._inputs.exercise(time, value)
        elif kind == "sensor_start":
            self._belief.change_sensor()
        else:
            self._standing.observe(event)

    def _tap_armband(self, tap: Tap) -> None:
        self._inputs.draw_from(tap)

    def calibrate(self, fingerstick: Event) -> Verdict:
        time, value = fingerstick.time, fingerstick.value
        if not is_readable(fingerstick):
            return self._standing.refuse(time)
        self._last_path = None
        hour, measured = self.hour(time), math.log(value)
        rows = self._inputs.rows(time, hour, _NOW)
        means, variances = self._belief.predict(_NOW + time, rows)
        expected = self._band.variance(_NOW + hour, variances)[0]
        deviations = (measured - means[0]) / math.sqrt(expected)
        if self._surprise.is_refuted(time, deviations):
            self._standing.withdraw_check(self._surprise.time)

        sensor_worn = time - self._last_sensor_reading < HOUR
        mean, variance = self._belief.predict_blind(rows[0]) if sensor_worn else (means[0], variances[0])
        blame = self._surprise.blame(time, deviations, expected, stranger=self._progress < _STRANGER)
        doubted = self._surprise.in_doubt(time)
        predicted = math.exp(mean) if self._calibrated else math.nan
        self._standing.check(time, value, predicted, variance + self._meter_variance, doubted=doubted)
        self._belief.learn(time, rows[0], measured, self._meter_variance, blame)
        if time - self._last_fingerstick >= HOUR:
            self._band.learn(hour, (measured - mean) ** 2, variance, _DOUBTED_WORTH if doubted else 1)
            self._influence.add(rows[0], self._belief.weights)
            self._fingersticks += 1
            self._last_fingerstick = time
        self._standing.last_reading = time
        return Verdict(reason=_COUNTS_LESS, repeat=True) if doubted else Verdict()

    def estimate(self, time: float) -> Estimate | None:
        if not self._calibrated:
            return None
        return self._standing.estimate(time, *self._path(time), *self._judge(time))

    def project(self, time: float) -> Forecast | None:
        return as_forecast(self._path(time)[1]) if self._calibrated else None

    def describe(self, time: float) -> Calibration:
        taught = f"{self._fingersticks} fingerstick{'' if self._fingersticks == 1 else 's'}"
        if self._sensor_readings:
            taught += f" and {math.ceil(self._sensor_readings / 2)} h of CGM"
        summary = f"It has learnt from {taught}. {self._judge(time)[1] or 'It has not been shown to detect lows.'}"
        best_time = time
        if self._calibrated and not self._surprise.in_doubt(time):
            best_time = best_fingerstick_time(time, self.hour(time), self._inputs, self._belief, self._meter_variance)
        facts = [*self._standing.facts(), *self._influence.facts(time, self._inputs, self._belief.weights)]
        curves, about_curves = meal_curves(time, self.hour(time), self._inputs, self._belief)
        return Calibration(f"{summary} {about_curves}", self._progress, facts, curves, best_time)

    def hindsight(self, events: Iterator[Event], times: Sequence[float]) -> Iterator[Estimate | None]:
        """The filter runs forward and then back. Its record and its band are taken as they stood a week later."""
        self._belief = smoother = Smoother(self._prior())
        stretches, records = [], []
        for stretch, hours, departures, judged in self._stretches(events, times):
            smoother.ask(stretch, self._inputs.rows_at(stretch, hours, departures))
            stretches.append((stretch[0], hours, judged))
            records.append((stretch[0], self._record()))
        records.append((math.inf, self._record()))
        for (start, hours, judged), answer in zip(stretches, smoother.answers(), strict=True):
            band, verdict = records[bisect_right(records, start + _RECORD_AHEAD, key=lambda its: its[0])][1]
            for (glucose, low, high), then in zip(band.path(hours, *answer).T.tolist(), judged, strict=True):
                status = verdict if then[0] == "ok" or verdict[0] == "learning" else then
                yield Estimate(glucose, low, high, *status) if self._calibrated else None

    def _stretches(
        self, events: Iterator[Event], times: Sequence[float]
    ) -> Iterator[tuple[Array, Array, Array, list[tuple[Status, str]]]]:
        """Takes the events. Before each that is not the armband's, it gives the times since the last such one, with
        their hours, the armband's departures, and their status but for the record."""
        upcoming = chain(times, [math.inf])
        time, passed = next(upcoming), list[tuple[float, float, list[float], tuple[Status, str]]]()
        for event in chain(events, [Event(math.inf, "", 0)]):
            while time < event.time:
                fault = _DISAGREES if self._surprise.in_doubt(time) else ""
                judged = self._standing.judge(
                    time, learning="" if self._calibrated else _UNTESTED, fault=fault, record=False
                )
                passed.append((time, self.hour(time), self._inputs.departures(time), judged))
                time = next(upcoming)
            if signal := self._signals.get(event.kind):
                signal.add(event.time, event.value)
                continue
            if passed:
                stretch, hours, departures, statuses = zip(*passed, strict=True)
                yield np.array(stretch), np.array(hours), np.array(departures), list(statuses)
                passed = []
            (self.calibrate if event.kind == "fingerstick" else self.observe)(event)

    def _record(self) -> tuple[Band, tuple[Status, str]]:
        """The band as it stands, and the status by the fingersticks so far."""
        if needs := self._needs():
            return copy(self._band), ("learning", needs)
        return copy(self._band), ("ok", "") if self._standing.has_skill else ("unreliable", NO_SKILL)

    def _prior(self) -> Prior:
        return read_prior(Path(self.values["prior"] or SHIPPED).expanduser())

    def _slot_for(self, note: str) -> int | None:
        name = " ".join(note.casefold().split())[:_LONGEST_NAME]
        if not name:
            return None
        slot, new = self._belief.slot_for(name)
        if new:
            self._inputs.food.vacate(slot)
        return slot

    @property
    def _calibrated(self) -> bool:
        return self._fingersticks + self._sensor_readings > 0

    @property
    def _progress(self) -> float:
        return min((self._fingersticks + self._sensor_readings * _SENSOR_WORTH) / _READINGS_NEEDED, 1.0)

    def _needs(self) -> str:
        missing = math.ceil(round((1 - self._progress) * _READINGS_NEEDED, 6))
        needs = f"It needs {missing} more fingerstick{'s, at least an hour apart' if missing > 1 else ''}."
        return needs if missing else ""

    def _judge(self, time: float) -> tuple[Status, str]:
        fault = _DISAGREES if self._surprise.in_doubt(time) else ""
        return self._standing.judge(time, learning=self._needs(), fault=fault)

    def _path(self, time: float) -> tuple[float, Array]:
        """The hour and the path; kept until the next event, since `estimate` and `project` are asked in turn."""
        if self._last_path is None or self._last_path[0] != time:
            hour = self.hour(time)
            mean, variance = self._belief.predict(time + AHEAD * MINUTE, self._inputs.rows(time, hour, AHEAD))
            self._last_path = time, hour, self._band.path(hour + AHEAD / 60, mean, variance)
        return self._last_path[1:]

    def _learn_from_sensor(self, time: float, value: float) -> None:
        """Only while meals are logged: otherwise their effect would be learnt as the clock's, and counted twice."""
        if not self._standing.logs_meals(time):
            return
        hour = self.hour(time)
        rows = self._inputs.rows(time, hour, _NOW)
        if self._sensor_readings % 2 == 0:
            mean, variance = self._belief.predict_blind(rows[0])
            by_meter = (math.log(value) - mean) ** 2 + max(self._meter_variance - _SENSOR_VARIANCE, 0)
            self._band.learn(hour, by_meter, variance, 2 * _SENSOR_WORTH)
            self._influence.add(rows[0], self._belief.weights)
        self._belief.learn(time, rows[0], math.log(value), _SENSOR_VARIANCE, Blame(), sensor=True)
        self._sensor_readings += 1
        self._last_sensor_reading = self._standing.last_reading = time
