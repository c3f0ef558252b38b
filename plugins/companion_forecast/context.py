"""Meals, insulin and activity as inputs to a model. Each reads as zeros where there is none."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from companion.api import DAY, HOUR, MINUTE, Event
from companion_forecast.learning import FadingMean
from companion_forecast.series import Array


def _phases(*knots: int) -> Array:
    """A row for each minute after something was taken, shared between the two nearest knots."""
    return np.column_stack([np.interp(range(knots[-1]), knots, knot) for knot in np.eye(len(knots))[:-1]])


_PHASES = _phases(0, 15, 30, 45, 60, 90, 120, 180, 300)
_DOSE_PHASES = _phases(0, 20, 45, 90, 150, 240, 360)
MEAL_PHASES, DOSE_PHASES = _PHASES.shape[1], _DOSE_PHASES.shape[1]
_NO_DOSE = np.zeros(DOSE_PHASES)
_MOST_MEALS = 16
_PORTIONS = {1: 0.8, 2: 2.0, 3: 2.6}
_MOST_PORTIONS = 3.0
_PORTION_PHASES = {size: portions * np.pad(_PHASES, ((0, 1), (0, 0))) for size, portions in _PORTIONS.items()}
"""The last row, of zeros, holds from then on."""
_FIRST_DOSES, _FIRST_UNITS = 3, 4.0
"""The usual dose starts as if there had been this many, of this size."""
_LARGEST_DOSE = 4.0
"""In usual doses. A slip of the finger counts for no more."""
_DOSE_GAIN = 4.0
"""Doses are rare among readings, so they are scaled up to be held back less by a regression's penalty."""
_POOLED = 4.5 * MINUTE
_MOST_WAITING = 100

Tap = Callable[[], Iterable[tuple[str, Iterable[float], Iterable[float]]]]
"""Gives each armband kind that has new readings, with their times and values."""


class Meals(NamedTuple):
    """The last few, as their times and sizes. Each method gives a row for each of the rising times after the last."""

    eaten: tuple[tuple[float, int], ...] = ()

    def adding(self, meal: Event) -> "Meals":
        return Meals((*self.eaten[1 - _MOST_MEALS :], (meal.time, min(max(round(meal.value), 1), 3))))

    def phases(self, times: Array) -> Array:
        """How much food is at each stage of digestion."""
        total = np.zeros((len(times), MEAL_PHASES))
        for eaten, size in reversed(self.eaten):
            minutes = np.maximum((times - eaten) / MINUTE, 0).astype(int)
            if minutes[0] >= len(_PHASES):
                break
            total += _PORTION_PHASES[size].take(minutes, axis=0, mode="clip")
        return np.minimum(total, _MOST_PORTIONS)

    def latest(self, times: Array) -> Array:
        """Whether meals are being logged, the time since the last, its size, and the fast before it."""
        if not self.eaten:
            return np.zeros((len(times), 4))
        eaten, size = self.eaten[-1]
        hours = np.maximum(times - eaten, 0.0) / HOUR
        fast = (eaten - self.eaten[-2][0]) / HOUR if len(self.eaten) > 1 else math.inf
        fresh = np.exp(-hours)
        columns = np.ones(len(times)), np.minimum(hours, 8) / 4, fresh * (size - 2), fresh * min(fast, 8) / 4
        return np.where(times - eaten > DAY, 0.0, columns).T


class Doses:
    """Fast insulin, in the person's usual doses. Long-acting insulin is basal, and is left out."""

    def __init__(self) -> None:
        self._doses: deque[tuple[float, float]] = deque(maxlen=128)
        self._count, self._usual = _FIRST_DOSES, _FIRST_UNITS

    def add(self, dose: Event) -> None:
        if dose.value > 0 and "long-acting" not in dose.note.lower():
            self._count += 1
            self._usual += (min(dose.value, _LARGEST_DOSE * self._usual) - self._usual) / min(self._count, 200)
            self._doses.append((dose.time, min(dose.value / self._usual, _LARGEST_DOSE)))

    def phases(self, time: float) -> Array:
        """How much is at each stage of its action."""
        while self._doses and time - self._doses[0][0] >= len(_DOSE_PHASES) * MINUTE:
            self._doses.popleft()
        if not self._doses:
            return _NO_DOSE
        minutes = [max(int((time - taken) / MINUTE), 0) for taken, _ in self._doses]
        acting: Array = np.arcsinh(np.dot([size for _, size in self._doses], _DOSE_PHASES.take(minutes, axis=0)))
        return _DOSE_GAIN * acting


class Effort:
    """One armband signal, as the logarithm of its ratio to the person's usual level."""

    def __init__(self, floor: float, gain: float) -> None:
        """Values under `floor` count as that; `gain` brings the usual swings to about one."""
        self._floor, self._gain = floor, gain
        self._means = [FadingMean(span) for span in (2 * DAY, 4 * MINUTE, 20 * MINUTE, 90 * MINUTE)]
        self._times, self._above = [-math.inf], np.zeros((1, len(self._means) - 1))
        self._levels: list[float] = []
        """Those of the last `_times`, which are not yet in `_above`."""
        self._total, self._count = 0.0, 0

    def add(self, times: Iterable[float], values: Iterable[float]) -> None:
        """Readings are pooled over five minutes, as they were in the recordings that the model was fitted on."""
        total, count, pooled_at = self._total, self._count, self._times[-1]
        for time, value in zip(times, values):  # noqa: B905
            total += value
            count += 1
            if time - pooled_at > _POOLED:
                self._levels.append(math.log(max(total / count, self._floor)))
                self._times.append(time)
                pooled_at, total, count = time, 0.0, 0
        self._total, self._count = total, count

    def trim(self) -> None:
        """Keeps it small while no forecast is asked for."""
        if len(self._levels) > _MOST_WAITING:
            self.above_usual(self._times[-1:])

    def above_usual(self, times: Sequence[float]) -> Array:
        """A row for each of the rising times, over the last 4, 20 and 90 minutes or so. The past is then forgotten."""
        pooled, above = np.array(self._times), self._above
        if self._levels:
            usual, *lately = (mean.add(self._times[1:], self._levels) for mean in self._means)
            above = np.concatenate((above, np.arcsinh(self._gain * (np.array(lately) - usual)).T))
        self._times, self._above, self._levels = self._times[-1:], above[-1:].copy(), []
        last = pooled.searchsorted(times, "right") - 1
        return np.where((times - pooled[last] > 15 * MINUTE)[:, None], 0.0, above[last])
