"""Activity as lagged departures from the person's usual: an armband's readings at any cadence, or logged exercise."""

import math
from collections.abc import Callable, Iterable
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


_Filtered = tuple[int, float, float, float, list[float]]
"""The last step; the faded count, sum and sum of squares of the values; and the departure through each lag."""


@lru_cache(maxsize=16)
def _lag_weights(gap: int) -> tuple[float, list[tuple[float, float]]]:
    """What the usual keeps, and what each lag keeps and takes, for a reading that many steps after the last."""
    covered = gap if gap <= _LONGEST_INTERVAL else 1
    return _USUAL_KEEPS**covered, [(keep**gap, 1 - keep**covered) for keep in _LAGS_KEEP]


class Signal:
    """One kind of reading. While the armband is off, its departures die away to the usual."""

    __slots__ = ("_count", "_ends", "_filtered", "_least", "_most", "_quiet", "_total")

    def __init__(self, channel: Channel) -> None:
        _, self._least, self._most, self._quiet = channel
        self._ends, self._total, self._count = -math.inf, 0.0, 0
        self._filtered: _Filtered = (0, 0.0, 0.0, 0.0, [0.0] * len(LAG_MINUTES))

    @property
    def last_read(self) -> float:
        """To the end of its step."""
        return self._ends

    def add(self, time: float, value: float) -> None:
        if time > self._ends:
            self.add_all((time,), (value,))
        elif self._least <= value <= self._most:
            self._total += value
            self._count += 1

    def add_all(self, times: Iterable[float], values: Iterable[float]) -> None:
        least, most, ends, total, count = self._least, self._most, self._ends, self._total, self._count
        for time, value in zip(times, values):  # noqa: B905
            if least <= value <= most:
                if time > ends:
                    self._filtered = self._with_step(ends, total, count)
                    self._ends = ends = -(-time // STEP) * STEP
                    total, count = value, 1
                else:
                    total += value
                    count += 1
        self._total, self._count = total, count

    def departures(self, time: float) -> list[float]:
        """In standard deviations of this person's last days, through each of the lags."""
        step, _, _, _, lagged = self._with_step(self._ends, self._total, self._count)
        missed = time // STEP - step
        if missed <= 0:
            return lagged
        return [level * keep**missed for level, keep in zip(lagged, _LAGS_KEEP, strict=True)]

    def _with_step(self, ends: float, summed: float, count: int) -> _Filtered:
        if not count:
            return self._filtered
        before, weight, total, squares, lagged = self._filtered
        step, value = int(ends / STEP), summed / count
        kept, (first, second, third, fourth) = _lag_weights(step - before)
        weight, total, squares = weight * kept + 1, total * kept + value, squares * kept + value * value
        usual = total / weight
        departure = (value - usual) / (math.sqrt(abs(squares / weight - usual * usual)) + self._quiet)
        if abs(departure) > _FURTHEST:
            departure = math.copysign(_FURTHEST, departure)
        # Written out, because a comprehension doubles the cost of the hottest path.
        lagged = [
            lagged[0] * first[0] + departure * first[1],
            lagged[1] * second[0] + departure * second[1],
            lagged[2] * third[0] + departure * third[1],
            lagged[3] * fourth[0] + departure * fourth[1],
        ]
        return step, weight, total, squares, lagged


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
