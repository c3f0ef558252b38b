"""The virtual sensor: the network of Rollins et al. with a population prior, updated by every reading."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from companion.api import (
    ARMBAND_KINDS,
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
from companion_cdi.band import Band
from companion_cdi.belief import Belief
from companion_cdi.explanation import Influence, best_fingerstick_time, meal_curves
from companion_cdi.grid import AHEAD, Array, as_forecast
from companion_cdi.inputs import Inputs
from companion_cdi.prior import SHIPPED, read_prior
from companion_cdi.standing import BEYOND_RANGE, Standing, is_readable

_NOW = np.zeros(1)
_READINGS_NEEDED = 10
_SENSOR_SPACING = 19 * MINUTE
_SENSOR_VARIANCE = 0.05**2
_SENSOR_WORTH = 1 / 12
"""Of a fingerstick, towards the first number and the band: four hours of CGM count as one."""

_UNUSUAL, _DOUBTFUL = 2.0, 3.3
"""Standard deviations from the prediction, beyond which a reading teaches less, and is not taken on trust."""
_REPEAT_WITHIN = 30 * MINUTE
_DOUBT_LASTS = HOUR
_DISAGREES = "The last fingerstick was far from the estimate. Wash and dry your hands, and test again."
_COUNTS_LESS = "It is far from what was expected, so it counts for less until a second fingerstick agrees."


class _Doubted(NamedTuple):
    time: float
    error: float


class Cdi(Estimator):
    """Estimates glucose from meals, an armband and fingersticks, and learns from a CGM whenever one is worn."""

    name = "cdi"
    needs = ("fingerstick", "meal")
    uses = (*ARMBAND_KINDS, "glucose", "sensor_start", "insulin")
    settings = (
        Setting("meter_error", 5.0, "The meter's standard deviation, in percent.", minimum=1, maximum=25),
        Setting("prior", "", "A file of population coefficients to start from, instead of the built-in one."),
    )

    def start(self) -> None:
        self._meter_variance: float = (self.values["meter_error"] / 100) ** 2
        self._belief = Belief(read_prior(Path(self.values["prior"] or SHIPPED).expanduser()))
        self._band = Band(self._meter_variance)
        self._inputs, self._standing, self._influence = Inputs(), Standing(), Influence()
        self._signals = self._inputs.signals
        self._fingersticks = self._sensor_readings = 0
        self._last_fingerstick = self._last_sensor_reading = -math.inf
        self._doubted: _Doubted | None = None
        self._last_path: tuple[float, float, Array] | None = None

    def observe(self, event: Event) -> None:
        self._last_path = None
        time, kind, value = event[:3]
        if signal := self._signals.get(kind):
            signal.add(time, value)
        elif kind == "glucose":
            if time - self._last_sensor_reading >= _SENSOR_SPACING and is_readable(event):
                self._learn_from_sensor(time, value)
        elif kind == "meal":
            self._inputs.food.eat(time, value, self.hour(time))
            self._standing.observe(event)
        elif kind == "sensor_start":
            self._belief.change_sensor()
        else:
            self._standing.observe(event)

    def calibrate(self, fingerstick: Event) -> Verdict:
        time, value = fingerstick.time, fingerstick.value
        if not is_readable(fingerstick):
            self._doubted = _Doubted(time, 0.0)
            return BEYOND_RANGE
        self._last_path = None
        hour, first = self.hour(time), not self._calibrated
        rows = self._inputs.rows(time, hour, _NOW)
        sensor_worn = time - self._last_sensor_reading < HOUR
        mean, variance = self._belief.predict(_NOW + time, rows, blind=sensor_worn)
        error = math.log(value) - mean[0]
        expected = self._band.variance(_NOW + hour, variance)[0]
        noise, jolt = self._weigh(time, error, expected)
        self._belief.learn(time, rows[0], math.log(value), noise, jolt=jolt)
        if not first:
            bound = _DOUBTFUL * math.sqrt(expected)
            self._standing.check(time, math.exp(mean[0] + min(max(error, -bound), bound)), math.exp(mean[0]))
        if time - self._last_fingerstick >= HOUR:
            self._band.learn(hour, error, variance[0])
            self._influence.add(rows[0], self._belief.weights)
            self._fingersticks += 1
            self._last_fingerstick = time
        self._standing.last_reading = time
        return Verdict(reason=_COUNTS_LESS, repeat=True) if self._doubted else Verdict()

    def estimate(self, time: float) -> Estimate | None:
        if not self._calibrated:
            return None
        return self._standing.estimate(time, *self._path(time), *self._judge(time))

    def project(self, time: float) -> Forecast | None:
        return as_forecast(self._path(time)[1]) if self._calibrated else None

    def describe(self, time: float) -> Calibration:
        taught = f"{self._fingersticks} fingerstick{'' if self._fingersticks == 1 else 's'}"
        if self._sensor_readings:
            taught += f" and {math.ceil(self._sensor_readings / 3)} h of CGM"
        summary = f"It has learnt from {taught}. {self._judge(time)[1] or 'It has not been shown to detect lows.'}"
        return Calibration(
            summary,
            self._progress,
            [*self._standing.facts(), *self._influence.facts(time, self._inputs, self._belief.weights)],
            meal_curves(self._belief.weights),
            time
            if self._in_doubt(time) or not self._calibrated
            else best_fingerstick_time(time, self.hour(time), self._inputs, self._belief, self._meter_variance),
        )

    @property
    def _calibrated(self) -> bool:
        return self._fingersticks + self._sensor_readings > 0

    @property
    def _progress(self) -> float:
        return min((self._fingersticks + self._sensor_readings * _SENSOR_WORTH) / _READINGS_NEEDED, 1.0)

    def _in_doubt(self, time: float) -> bool:
        return self._doubted is not None and time - self._doubted.time < _DOUBT_LASTS

    def _judge(self, time: float) -> tuple[Status, str]:
        missing = math.ceil(round((1 - self._progress) * _READINGS_NEEDED, 6))
        needs = f"It needs {missing} more fingerstick{'s, at least an hour apart' if missing > 1 else ''}."
        return self._standing.judge(
            time, learning=needs if missing else "", fault=_DISAGREES if self._in_doubt(time) else ""
        )

    def _path(self, time: float) -> tuple[float, Array]:
        """The hour and the path; kept until the next event, since `estimate` and `project` are asked in turn."""
        if self._last_path is None or self._last_path[0] != time:
            hour = self.hour(time)
            mean, variance = self._belief.predict(time + AHEAD * MINUTE, self._inputs.rows(time, hour, AHEAD))
            self._last_path = time, hour, self._band.path(hour + AHEAD / 60, mean, variance)
        return self._last_path[1:]

    def _weigh(self, time: float, error: float, expected: float) -> tuple[float, float]:
        """The variance to blame on the meter, and that to blame on a passing cause such as an unlogged meal."""
        doubted = self._doubted if self._doubted and time - self._doubted.time <= _REPEAT_WITHIN else None
        self._doubted = None
        surprise = abs(error) / math.sqrt(expected)
        confirms = doubted is not None and doubted.error * error > 0 and surprise > _UNUSUAL
        if doubted and not confirms:
            self._standing.withdraw_check(doubted.time)
        if surprise > _DOUBTFUL and not confirms:
            self._doubted = _Doubted(time, error)
            return expected * (surprise / _UNUSUAL) ** 2, 0.0
        if self._progress < 1:
            return self._meter_variance, 0.0
        return self._meter_variance, expected * max((surprise / _UNUSUAL) ** 2 - 1, 0.0)

    def _learn_from_sensor(self, time: float, value: float) -> None:
        """Only while meals are logged: otherwise their effect would be learnt as the clock's, and counted twice."""
        if not self._standing.logs_meals(time):
            return
        hour = self.hour(time)
        rows = self._inputs.rows(time, hour, _NOW)
        if self._sensor_readings % 3 == 0:
            mean, variance = self._belief.predict(_NOW + time, rows, blind=True)
            self._band.learn(hour, math.log(value) - mean[0], variance[0], 3 * _SENSOR_WORTH)
            self._influence.add(rows[0], self._belief.weights)
        self._belief.learn(time, rows[0], math.log(value), _SENSOR_VARIANCE, sensor=True)
        self._sensor_readings += 1
        self._last_sensor_reading = self._standing.last_reading = time
