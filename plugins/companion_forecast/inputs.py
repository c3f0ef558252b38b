"""Everything that the network is told, scaled to about one. Fitting and forecasting both run this code."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

import numpy as np

from companion.api import DAY, HOUR, MINUTE, Event, Recent
from companion_forecast.context import MEAL_PHASES, Effort, Meals
from companion_forecast.habits import SLOTS_AN_HOUR, Habits
from companion_forecast.learning import FadingMean
from companion_forecast.series import Array, Series

LOW = 70.0
"""The limit that `Forecast.low_risk` speaks of."""

_LAGS = np.array([*range(0, 61, 5), 75, 90, 105, 120, 150, 180, 210, 235]) * MINUTE
_STEPS, _SPAN = len(_LAGS) - 1, float(_LAGS[-1])
_STEP, _LAST_HOUR = 5 * MINUTE, 12
_DIFFERENCES = -np.diff(np.eye(len(_LAGS)), axis=0) / np.sqrt(np.diff(_LAGS) / (5 * MINUTE))[:, None]
_BENDS = -np.diff(_DIFFERENCES[:_LAST_HOUR], axis=0)
_SHAPE = np.vstack([_DIFFERENCES / 8, _BENDS / 4])
"""Takes glucose at the lags to the change over each step, newest first, and then the changes between those."""
_ANGLES = np.outer(np.arange(24 * SLOTS_AN_HOUR) * 2 * np.pi / (24 * SLOTS_AN_HOUR), (1, 2, 3))
_HARMONICS = 0.8 * np.hstack([np.sin(_ANGLES), np.cos(_ANGLES)])
_LINEAR_STEPS = 10
LINEAR_INPUTS = _LINEAR_STEPS + MEAL_PHASES + _HARMONICS.shape[1] + 9
PERSONAL_INPUTS = _HARMONICS.shape[1] + 13
"""The network's last inputs: time of day, activity and long-run traits. These could identify a person."""


class Description(NamedTuple):
    """One moment."""

    for_network: Array
    """The last four hours, the meals, the level, what the person's own habits predict, and the personal inputs."""
    linear: Array
    """The short list of inputs for a regression on one person."""
    levels: list[float]
    """Glucose now and before, five minutes apart for the first hour."""


class Inputs:
    def __init__(self) -> None:
        self._meals = Meals()
        self.efforts = {"heart_rate": Effort(floor=30.0, gain=6.0), "energy": Effort(floor=0.5, gain=1.5)}
        self._habits = Habits(LINEAR_INPUTS)
        self._mean, self._mean_of_hours = FadingMean(2 * DAY), FadingMean(8 * HOUR)
        self._spread, self._roughness, self._pace = FadingMean(2 * DAY), FadingMean(DAY), FadingMean(2 * DAY)
        self._low, self._low_lately, self._nearly_low = FadingMean(3 * DAY), FadingMean(6 * HOUR), FadingMean(3 * DAY)

    def observe(self, event: Event) -> None:
        if event.kind == "meal":
            self._meals.add(event)
        elif event.kind in self.efforts:
            self.efforts[event.kind].add([event.time], [event.value])

    def describe(self, recent: Recent, series: Series, hour: float) -> Description:
        """Call it once for each reading that is not too thin, in time order: it learns."""
        time, now = recent.times[-1], min(max(recent.values[-1], 30.0), 600.0)
        past = series.bridged(time - _LAGS)
        shape = _SHAPE.dot(past)
        sizes, levels = np.abs(shape).tolist(), past.tolist()
        pace, roughness = 8 * sum(sizes[:_STEPS]) / _STEPS, 4 * sum(sizes[_STEPS:]) / len(_BENDS)
        shape = np.arcsinh(shape)
        mean = self._mean.add(time, now)
        above_mean = math.asinh((now - mean) / 30)
        above_hours = math.asinh((levels[0] - sum(levels[:17]) / 17) / 20)
        level = (
            3 * math.log(now / 130),
            3 * math.exp(-max(now - 60, 0) / 25),
            above_mean,
            above_hours,
            math.asinh((now - self._mean_of_hours.add(time, now)) / 30),
            math.asinh((max(levels) - levels[0]) / 30),
            math.asinh((levels[0] - min(levels)) / 30),
            math.log(roughness + 0.5) - 1,
            math.log(pace + 0.5) - 1.5,
        )
        slot = int(hour * SLOTS_AN_HOUR)
        meals, harmonics = self._meals.phases(time), _HARMONICS[slot]
        heart, energy = self.efforts["heart_rate"].above_usual(time), self.efforts["energy"].above_usual(time)
        others = (*heart[:2], *energy[:2], (levels[10] - levels[14]) / 40, above_mean, above_hours, level[1], 1.0)
        present = (*level, *_sampling(recent.times), *self._meals.latest(time))
        personal = (*heart, *energy, *self._traits(time, now, roughness, pace))
        # Making one array and slicing it is much quicker than making three.
        numbers, first, second = (
            np.array((*present, *personal, *others, slot, above_mean)),
            len(present),
            -len(others) - 2,
        )
        linear = np.concatenate((shape[:_LINEAR_STEPS], meals, harmonics, numbers[second:]))
        advice = self._habits.advise(series, linear, slot)
        parts = (shape[: _STEPS + 4], meals, numbers[:first], *advice, harmonics, numbers[first:second])
        return Description(np.concatenate(parts), linear[:-2], levels)

    def _traits(self, time: float, now: float, roughness: float, pace: float) -> tuple[float, ...]:
        mean = self._mean.value
        return (
            3 * math.log(mean / 130),
            math.log(self._spread.add(time, abs(now - mean)) + 3) - 3,
            math.log(self._roughness.add(time, roughness) + 0.5) - 1,
            math.log(self._pace.add(time, pace) + 0.5) - 1.5,
            math.asinh(5 * math.sqrt(self._low.add(time, now < LOW))),
            math.asinh(3 * math.sqrt(self._low_lately.add(time, now < LOW))),
            math.asinh(3 * math.sqrt(self._nearly_low.add(time, now < LOW + 15))),
        )


def _sampling(times: Sequence[float]) -> tuple[float, ...]:
    """How the readings are spaced. All zero for four whole hours at five minutes or less."""
    now = times[-1]
    first = max(bisect_right(times, now - 25 * MINUTE) - 1, 0)
    last, longest = (now - times[-2]) / _STEP, max(map(sub, times[first + 1 :], times[first:])) / _STEP
    return (
        max(last, 1.0) - 1,
        min(max(longest, 1.0), 5.0) - 1,
        1 - last / longest if longest > 1.5 else 0.0,
        max(1 - (len(times) - bisect_left(times, now - HOUR)) / _LAST_HOUR, 0.0),
        max(1 - (now - times[0]) / _SPAN, 0.0),
    )
