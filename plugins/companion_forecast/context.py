"""Meals and activity as inputs to a model. Each reads as zeros where there is none."""

import math
from collections import deque

import numpy as np

from companion.api import DAY, HOUR, MINUTE, Event
from companion_forecast.learning import FadingMean
from companion_forecast.series import Array

_KNOTS = (0, 15, 30, 45, 60, 90, 120, 180, 300)
_PHASES = np.column_stack([np.interp(range(_KNOTS[-1]), _KNOTS, knot) for knot in np.eye(len(_KNOTS))[:-1]])
"""A row for each minute after a meal, shared between the two nearest knots."""
MEAL_PHASES = _PHASES.shape[1]
_PORTIONS = {1: 0.8, 2: 2.0, 3: 2.6}
_MOST_PORTIONS = 3.0


class Meals:
    def __init__(self) -> None:
        self._meals: deque[tuple[float, int]] = deque(maxlen=16)

    def add(self, meal: Event) -> None:
        self._meals.append((meal.time, min(max(round(meal.value), 1), 3)))

    def phases(self, time: float) -> Array:
        """How much food is at each stage of digestion."""
        total = np.zeros(MEAL_PHASES)
        for eaten, size in reversed(self._meals):
            minute = max(int((time - eaten) / MINUTE), 0)
            if minute >= len(_PHASES):
                break
            total += _PORTIONS[size] * _PHASES[minute]
        return np.minimum(total, _MOST_PORTIONS)

    def latest(self, time: float) -> tuple[float, ...]:
        """Whether meals are being logged, the time since the last, its size, and the fast before it."""
        if not self._meals or time - self._meals[-1][0] > DAY:
            return 0.0, 0.0, 0.0, 0.0
        eaten, size = self._meals[-1]
        hours = max(time - eaten, 0.0) / HOUR
        fast = (eaten - self._meals[-2][0]) / HOUR if len(self._meals) > 1 else math.inf
        fresh = math.exp(-hours)
        return 1.0, min(hours, 8) / 4, fresh * (size - 2), fresh * min(fast, 8) / 4


class Effort:
    """One armband signal, as the logarithm of its ratio to the person's usual level."""

    def __init__(self, floor: float, gain: float) -> None:
        """Values under `floor` count as that; `gain` brings the usual swings to about one."""
        self._floor, self._gain = floor, gain
        self._usual = FadingMean(2 * DAY)
        self._lately = [FadingMean(minutes * MINUTE) for minutes in (4, 20, 90)]
        self._pooled_at = -math.inf
        self._total, self._count = 0.0, 0

    def add(self, reading: Event) -> None:
        """Readings are pooled over five minutes, as they were in the recordings that the model was fitted on."""
        self._total += reading.value
        self._count += 1
        if reading.time - self._pooled_at > 4.5 * MINUTE:
            level = math.log(max(self._total / self._count, self._floor))
            for mean in (self._usual, *self._lately):
                mean.add(reading.time, level)
            self._pooled_at, self._total, self._count = reading.time, 0.0, 0

    def above_usual(self, time: float) -> list[float]:
        """Over the last 4, 20 and 90 minutes or so."""
        if time - self._pooled_at > 15 * MINUTE:
            return [0.0] * len(self._lately)
        return [math.asinh(self._gain * (mean.value - self._usual.value)) for mean in self._lately]
