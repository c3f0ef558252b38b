"""Reading an irregular series with gaps, and the points ahead at which it is forecast."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from companion.api import MINUTE, Recent

Array = NDArray[np.float64]

MINUTES = (5.0, 10.0, 15.0, 20.0, 30.0, 45.0, 60.0, 90.0, 120.0)
"""How far ahead the points of every path lie."""
AHEAD = np.array(MINUTES) * MINUTE
_NOW_AND_AHEAD = np.append(0.0, AHEAD)
USUAL_ERROR = np.array([4.5, 8.0, 11.0, 13.0, 17.0, 22.0, 26.0, 31.0, 35.0])
"""Roughly how far off a forecast is at those points, in mg/dL: the unit in which models see a change."""
LONGEST_STEP = 21 * MINUTE
"""Readings further apart than this have a gap between them. It allows for a late 15-minute reading."""


def too_thin(recent: Recent) -> bool:
    """Whether a trend would be a guess: one takes three readings in 50 minutes, over 9 or more, and no gap just now."""
    times = recent.times
    if len(times) < 3 or times[-1] - times[-2] > LONGEST_STEP or times[-1] - times[-3] > 50 * MINUTE:
        return True
    older = bisect_right(times, times[-1] - 9 * MINUTE)
    return older == 0 or times[-1] - times[older - 1] > 50 * MINUTE


class Series(NamedTuple):
    """Readings as arrays, oldest first."""

    times: Array
    values: Array
    now: float
    """The last of the times, as a plain number: numpy's are several times slower to reckon with."""

    @classmethod
    def of(cls, recent: Recent) -> Self:
        times, values = recent
        return cls(np.fromiter(times, float, len(times)), np.fromiter(values, float, len(values)), times[-1])

    def bridged(self, times: Array) -> Array:
        """Glucose at those times, along straight lines across any gap, and level beyond the ends."""
        return np.interp(times, self.times, self.values)

    def known(self, times: Array) -> Array:
        """Glucose at those times; NaN inside a gap and beyond the ends."""
        after = np.minimum(self.times.searchsorted(times), len(self.times) - 1)
        before = np.maximum(self.times.searchsorted(times, "right") - 1, 0)
        inside = (times >= self.times[0]) & (times <= self.times[-1])
        return np.where(inside & (self.times[after] - self.times[before] <= LONGEST_STEP), self.bridged(times), np.nan)

    def changes_after(self, times: Array) -> Array:
        """A row for each time: how far glucose had moved at each of the path's minutes; NaN where it is not known."""
        glucose = self.known(times[:, None] + _NOW_AND_AHEAD)
        return glucose[:, 1:] - glucose[:, :1]


class Moments:
    """The readings at which forecasts are wanted, in time order, each with the hours before it.

    Working on many at once is several times quicker, and must give the very numbers that one at a time would.
    """

    def __init__(self, recents: Sequence[Recent]) -> None:
        self.recents = recents
        self.times = [recent.times[-1] for recent in recents]
        self.values: Array = np.array([recent.values[-1] for recent in recents], float)
        self._changes: dict[tuple[float, ...], Array] = {}

    def past(self, lags: Array) -> Array:
        """A row for each moment: glucose so many seconds earlier, bridged."""
        starts = np.array([recent.times[0] for recent in self.recents])
        wanted: Array = np.maximum(np.array(self.times)[:, None] - lags, starts[:, None])
        breaks = [place for place in range(1, len(starts)) if not _continues(*self.recents[place - 1 : place + 1])]
        for start, end in zip([0, *breaks], [*breaks, len(starts)], strict=True):
            times, values = self.recents[start]
            later = slice(start + 1, end)
            wanted[start:end] = np.interp(
                wanted[start:end], [*times, *self.times[later]], [*values, *self.values[later]]
            )
        return wanted

    def changes_after(self, times: Sequence[float], place: int) -> Array:
        """As `Series.changes_after`, seen from one of the moments. Several learners ask the same."""
        if (key := (place, *times)) not in self._changes:
            self._changes[key] = Series.of(self.recents[place]).changes_after(np.array(times))
        return self._changes[key]


def each_times(rows: Array, matrix: Array) -> Array:
    """A product row by row, since that of two matrices is rounded differently for different numbers of rows."""
    product: Array = (rows[:, None] @ matrix)[:, 0]
    return product


def _continues(earlier: Recent, later: Recent) -> bool:
    """Whether one reading has been added, and none shifted or taken back."""
    kept = 1 - len(later.times)
    return earlier.values[kept:] == later.values[:-1] and earlier.times[kept:] == later.times[:-1]
