"""Activity as lagged departures from the person's usual: an armband's readings at any cadence, or logged exercise."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.api import DAY, MINUTE
from companion_cdi.grid import STEP, STEP_MINUTES, Array

Tap = Callable[[], Iterable[tuple[str, Iterable[float], Iterable[float]]]]
"""Gives each kind that has new readings, with their times and values."""


class Channel(NamedTuple):
    label: str
    least: float
    most: float
    """With `least`, what an armband that is being worn can read."""
    quiet: float
    """Changes of about this size are noise, however steady the signal has been."""


CHANNELS = {
    "heart_rate": Channel("Heart rate", 25, 250, 3.6),
    "energy": Channel("Energy expenditure", 0, 50, 0.3),
    "accel_mad": Channel("Movement", 0, 16, 0.045),
    "gsr": Channel("Skin conductance", 0, 200, 0.3),
    "skin_temp": Channel("Skin temperature", 15, 45, 0.45),
    "accel_long": Channel("Arm posture", -16, 16, 0.15),
    "accel_peaks": Channel("Movement peaks", 0, 5000, 5),
    "heat_flux": Channel("Heat flux", -1000, 2000, 5),
    "steps": Channel("Steps", 0, 20000, 3),
}

LAG_MINUTES = (5.0, 20.0, 70.0, 240.0)

_LAGS_KEEP = tuple(math.exp(-STEP_MINUTES / lag) for lag in LAG_MINUTES)
_USUAL_KEEPS = math.exp(-STEP / (2 * DAY))
_LONGEST_INTERVAL = round(15 * MINUTE / STEP)
_FURTHEST = 3.0
_EXERCISE_DEPARTURE = 2.0
_LONGEST_EXERCISE = 360.0
_LAG_SECONDS = np.array(LAG_MINUTES) * MINUTE


_Filtered = tuple[float, float, float, float, float, float, float, float]
"""The end of the last whole step; the values' faded count, sum and sum of squares; the departure through each lag."""
_Step = tuple[float, float, int]
"""Its end, and the sum and count of its readings so far."""


@lru_cache(maxsize=16)
def _weights(gap: float) -> tuple[float, ...]:
    """What the usual keeps, and what each lag keeps and takes, for a step that ends so many seconds after the last."""
    steps = round(gap / STEP)
    covered = steps if steps <= _LONGEST_INTERVAL else 1
    return _USUAL_KEEPS**covered, *(its for keep in _LAGS_KEEP for its in (keep**steps, 1 - keep**covered))


def _through(filtered: _Filtered, steps: Iterable[_Step], quiet: float) -> _Filtered:
    """The lags are written out, because this is the hottest loop of a replay."""
    before, weight, total, squares, first, second, third, fourth = filtered
    gap = None
    for ends, summed, count in steps:
        if ends - before != gap:
            kept, keep1, take1, keep2, take2, keep3, take3, keep4, take4 = _weights(gap := ends - before)
        before, value = ends, summed / count
        weight, total, squares = weight * kept + 1.0, total * kept + value, squares * kept + value * value
        usual = total / weight
        departure = (value - usual) / (math.sqrt(abs(squares / weight - usual * usual)) + quiet)
        if not -_FURTHEST <= departure <= _FURTHEST:
            departure = math.copysign(_FURTHEST, departure)
        first, second = first * keep1 + departure * take1, second * keep2 + departure * take2
        third, fourth = third * keep3 + departure * take3, fourth * keep4 + departure * take4
    return before, weight, total, squares, first, second, third, fourth


class Signal:
    """One kind of reading. While the armband is off, its departures die away to the usual."""

    def __init__(self, channel: Channel) -> None:
        self._least, self._most, self._quiet = map(float, channel[1:])
        self.last_read = -math.inf
        """To the end of its step."""
        self._total, self._count = 0.0, 0
        self._filtered: _Filtered = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def add(self, time: float, value: float) -> None:
        if time > self.last_read:
            self.add_all((time,), (value,))
        elif self._least <= value <= self._most:
            self._total += value
            self._count += 1

    def add_all(self, times: Iterable[float], values: Iterable[float]) -> None:
        least, most, ends, total, count, whole = self._least, self._most, self.last_read, self._total, self._count, []
        for time, value in zip(times, values):  # noqa: B905
            if least <= value <= most:
                if time > ends:
                    if count:
                        whole.append((ends, total, count))
                    ends, total, count = -(-time // STEP) * STEP, value, 1
                else:
                    total += value
                    count += 1
        self.last_read, self._total, self._count = ends, total, count
        self._filtered = _through(self._filtered, whole, self._quiet)

    def departures(self, time: float) -> Sequence[float]:
        """In standard deviations of this person's last days, through each of the lags. It must have had a reading."""
        lagged = _through(self._filtered, [(self.last_read, self._total, self._count)], self._quiet)[4:]
        missed = time // STEP - self.last_read / STEP
        if missed <= 0:
            return lagged
        return [level * keep**missed for level, keep in zip(lagged, _LAGS_KEEP, strict=True)]


class Exercise:
    """Logged exercise, as the departure in heart rate and energy that an armband reads during a brisk walk."""

    def __init__(self) -> None:
        self.bouts: list[tuple[float, float]] = []

    def add(self, start: float, minutes: float) -> None:
        """What overlaps the last bout counts once."""
        end = start + min(minutes, _LONGEST_EXERCISE) * MINUTE
        self.bouts = [bout for bout in self.bouts if start - bout[1] < DAY]
        start = max(start, self.bouts[-1][1]) if self.bouts else start
        if end > start:
            self.bouts.append((start, end))

    def departures(self, times: Array) -> Array:
        """A row for each time, through each of the lags."""
        since = np.maximum(times[:, None, None] - np.array(self.bouts), 0)
        left = np.exp(-since[..., None] / _LAG_SECONDS).sum(axis=1)
        departures: Array = _EXERCISE_DEPARTURE * (left[:, 1] - left[:, 0])
        return departures
