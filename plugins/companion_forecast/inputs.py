"""Everything that the network is told, scaled to about one. Fitting and forecasting both run this code."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby, starmap
from operator import itemgetter, sub
from typing import NamedTuple

import numpy as np

from companion.api import DAY, HOUR, MINUTE, Event, Recent
from companion_forecast.context import MEAL_PHASES, Effort, Meals, Tap
from companion_forecast.habits import SLOTS_AN_HOUR, Habits
from companion_forecast.learning import FadingMean
from companion_forecast.series import Array, Moments, each_times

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
    """Each has a row for each moment."""

    moments: Moments
    for_network: Array
    """The last four hours, the meals, the level, what the person's own habits predict, and the personal inputs."""
    linear: Array
    """The short list of inputs for a regression on one person."""
    levels: Array
    """Glucose now and before, five minutes apart for the first hour."""


class Inputs:
    def __init__(self) -> None:
        self._meals = Meals()
        self._efforts = {"heart_rate": Effort(floor=30.0, gain=6.0), "energy": Effort(floor=0.5, gain=1.5)}
        self._tap: Tap = tuple
        self._habits = Habits(LINEAR_INPUTS)
        self._mean, self._mean_of_hours = FadingMean(2 * DAY), FadingMean(8 * HOUR)
        self._traits = [FadingMean(span) for span in (2 * DAY, DAY, 2 * DAY, 3 * DAY, 6 * HOUR, 3 * DAY)]
        self._noted: list[tuple[Recent, float, Meals]] = []

    def observe(self, event: Event) -> None:
        if event.kind == "meal":
            self._meals = self._meals.adding(event)
        else:
            self._add_effort(event.kind, [event.time], [event.value])

    def draw_from(self, tap: Tap) -> None:
        """The last one is emptied first. Call it before `describe`."""
        for run in self._tap():
            self._add_effort(*run)
        self._tap = tap

    def _add_effort(self, kind: str, times: Iterable[float], values: Iterable[float]) -> None:
        if effort := self._efforts.get(kind):
            effort.add(times, values)
            if not self._noted:
                effort.trim()

    def note(self, recent: Recent, hour: float) -> None:
        """Call it once for each reading that is not too thin, in time order."""
        self._noted.append((recent, hour, self._meals))

    def describe(self) -> Description:
        """The moments noted since the last call, of which there must be one. It learns from them."""
        (recents, hours, eaten), self._noted = zip(*self._noted, strict=True), []
        moments, slots = Moments(recents), (np.array(hours) * SLOTS_AN_HOUR).astype(int)
        meals, last_meal = _meal_inputs(moments, eaten)
        times, now, levels = moments.times, np.minimum(np.maximum(moments.values, 30.0), 600.0), moments.past(_LAGS)
        shape = each_times(levels, _SHAPE.T)
        sizes, shape = np.abs(shape), np.arcsinh(shape)
        pace, roughness = 8 * sizes[:, :_STEPS].sum(axis=1) / _STEPS, 4 * sizes[:, _STEPS:].sum(axis=1) / len(_BENDS)
        mean, mean_of_hours = (np.array(its.add(times, now.tolist())) for its in (self._mean, self._mean_of_hours))
        above_mean = np.arcsinh((now - mean) / 30)
        above_hours = np.arcsinh((levels[:, 0] - levels[:, :17].sum(axis=1) / 17) / 20)
        near_low = 3 * np.exp(-np.maximum(now - 60, 0) / 25)
        level = (
            3 * np.log(now / 130),
            near_low,
            above_mean,
            above_hours,
            np.arcsinh((now - mean_of_hours) / 30),
            np.arcsinh((levels.max(axis=1) - levels[:, 0]) / 30),
            np.arcsinh((levels[:, 0] - levels.min(axis=1)) / 30),
            np.log(roughness + 0.5) - 1,
            np.log(pace + 0.5) - 1.5,
        )
        harmonics = _HARMONICS[slots]
        heart, energy = (effort.above_usual(times) for effort in self._efforts.values())
        others = ((levels[:, 10] - levels[:, 14]) / 40, above_mean, above_hours, near_low, np.ones(len(now)))
        linear = np.column_stack(
            (shape[:, :_LINEAR_STEPS], meals, harmonics, heart[:, :2], energy[:, :2], *others, slots, above_mean)
        )
        personal = (harmonics, heart, energy, *self._long_run(times, now, mean, roughness, pace))
        sampling = np.array([_sampling(recent.times) for recent in recents])
        parts = (
            shape[:, : _STEPS + 4],
            meals,
            *level,
            sampling,
            last_meal,
            *self._habits.advise(moments, linear),
            *personal,
        )
        return Description(moments, np.column_stack(parts), linear[:, :-2], levels)

    def _long_run(self, times: list[float], now: Array, mean: Array, roughness: Array, pace: Array) -> list[Array]:
        present = np.array((np.abs(now - mean), roughness, pace, now < LOW, now < LOW, now < LOW + 15)).tolist()
        usual = np.array([trait.add(times, values) for trait, values in zip(self._traits, present, strict=True)])
        unrest = np.log(np.add(usual[:3].T, (3, 0.5, 0.5))) - (3, 1, 1.5)
        return [3 * np.log(mean / 130), unrest, np.arcsinh((5, 3, 3) * np.sqrt(usual[3:].T))]


def _meal_inputs(moments: Moments, eaten: Sequence[Meals]) -> tuple[Array, Array]:
    groups = groupby(zip(eaten, moments.times, strict=True), itemgetter(0))
    parts = [(meals, np.array([time for _, time in group])) for meals, group in groups]
    return np.concatenate(list(starmap(Meals.phases, parts))), np.concatenate(list(starmap(Meals.latest, parts)))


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
