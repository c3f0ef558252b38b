"""The parts from which the forecasters learn a person. Each has a fixed size, and forgets."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from companion.api import MINUTE
from companion_forecast.series import AHEAD, Array, Moments

_SPACING = 4 * MINUTE
_BATCH = 80 * MINUTE
"""With the two hours that an outcome takes, this has to fit in the four hours of `Recent`."""
_WAIT = float(AHEAD[-1])
_MEMORY = 30 * 288
"""The number of later examples over which one fades to 1/e: 30 days of five-minute readings."""


class Backlog:
    """Rows that wait to see what glucose did next. Of one-minute readings it keeps every fourth.

    Outcomes are read from a single series, so neither a calibration nor a change of sensor counts as a change.
    """

    def __init__(self) -> None:
        self._times: list[float] = []
        self._rows = np.empty((0, 0))

    def walk(self, moments: Moments, learn: Callable[[Array, Array], None]) -> Iterator[slice]:
        """The moments, in parts within which nothing is learnt. `add` each part's rows before taking the next.

        Between the parts, `learn` is given the rows whose whole path is known, and the changes that followed.
        """
        start, times = 0, moments.times
        while start < len(times):
            if self._times and self._times[0] + _WAIT + _BATCH <= times[start]:
                self._settle(moments, start, learn)
            end = bisect_left(times, (self._times[0] if self._times else times[start]) + _WAIT + _BATCH, start + 1)
            yield slice(start, end)
            start = end

    def add(self, times: Sequence[float], rows: Array) -> None:
        held, kept = len(self._times), []
        for place, time in enumerate(times):
            if not self._times or time - self._times[-1] >= _SPACING:
                self._times.append(time)
                kept.append(place)
        rows = rows if len(kept) == len(times) else rows[kept]
        self._rows = np.concatenate((self._rows, rows)) if held else rows.copy()

    def _settle(self, moments: Moments, place: int, learn: Callable[[Array, Array], None]) -> None:
        ripe = bisect_right(self._times, moments.times[place] - _WAIT)
        rows, changes = self._rows[:ripe], moments.changes_after(self._times[:ripe], place)
        self._times, self._rows = self._times[ripe:], self._rows[ripe:]
        if math.isnan(changes.sum()):
            whole = np.isfinite(changes).all(axis=1)
            rows, changes = rows[whole], changes[whole]
        if len(rows):
            learn(rows, changes)


def fading(examples: int) -> float:
    """What is left of older examples' weight after so many new ones."""
    return math.exp(-examples / _MEMORY)


class Ridge:
    """A linear regression that starts from zero and is solved again after each batch."""

    def __init__(self, inputs: int, outputs: int, penalty: float) -> None:
        self._penalty = penalty
        self._gram = np.zeros((inputs, inputs))
        self._moments = np.zeros((inputs, outputs))
        self.weights: Array = np.zeros((inputs, outputs))

    def learn(self, rows: Array, targets: Array) -> None:
        kept = fading(len(rows))
        self._gram *= kept
        self._gram += rows.T @ rows
        self._moments = kept * self._moments + rows.T @ targets
        penalised = self._gram.copy()
        penalised.flat[:: len(penalised) + 1] += self._penalty
        self.weights[:] = np.linalg.solve(penalised, self._moments)


class FadingMean:
    """A mean in which a value's weight falls to 1/e over `span` seconds."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._time = -math.inf
        self._weight = 0.0
        self._mean = 0.0

    def add(self, times: Sequence[float], values: Sequence[float]) -> list[float]:
        """Returns the mean after each."""
        before, weight, mean, gap, kept, means = self._time, self._weight, self._mean, 0.0, 1.0, []
        for time, value in zip(times, values, strict=True):
            if before - time != gap:
                kept = math.exp((gap := before - time) / self._span)
            weight = weight * kept + 1.0
            before, mean = time, mean + (value - mean) / weight
            means.append(mean)
        self._time, self._weight, self._mean = before, weight, mean
        return means
