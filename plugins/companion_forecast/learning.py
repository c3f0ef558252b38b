"""The parts from which the forecasters learn a person. Each has a fixed size, and forgets."""

import math

import numpy as np

from companion.api import MINUTE
from companion_forecast.series import AHEAD, Array, Series

_SPACING = 4 * MINUTE
_BATCH = 80 * MINUTE
"""With the two hours that an outcome takes, this has to fit in the four hours of `Recent`."""
_WAIT = float(AHEAD[-1])
_CAPACITY = int((_WAIT + _BATCH) / _SPACING) + 2
_MEMORY = 30 * 288
"""The number of later examples over which one fades to 1/e: 30 days of five-minute readings."""


class Backlog:
    """Rows that wait to see what glucose did next. Of one-minute readings it keeps every fourth.

    Outcomes are read from a single series, so neither a calibration nor a change of sensor counts as a change.
    """

    def __init__(self) -> None:
        self._times: list[float] = []
        self._rows = np.empty((0, 0))

    def add(self, time: float, row: Array) -> None:
        times = self._times
        if not times:
            self._rows = np.zeros((_CAPACITY, len(row)))
        elif time - times[-1] < _SPACING:
            return
        self._rows[len(times)] = row
        times.append(time)

    def settle(self, series: Series) -> tuple[Array, Array] | None:
        """Now and then, the rows whose whole path is known, and the changes that followed. Call it before `add`."""
        ripe_until = series.now - _WAIT
        if not self._times or self._times[0] > ripe_until - _BATCH:
            return None
        ripe = np.array([time for time in self._times if time <= ripe_until])
        changes = series.changes_after(ripe)
        whole = np.isfinite(changes).all(axis=1)
        rows = self._rows[: len(ripe)][whole]
        self._rows[: -len(ripe)] = self._rows[len(ripe) :]
        del self._times[: len(ripe)]
        return (rows, changes[whole]) if len(rows) else None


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

    __slots__ = ("_span", "_time", "_weight", "value")

    def __init__(self, span: float) -> None:
        self._span = span
        self._time = -math.inf
        self._weight = 0.0
        self.value = 0.0

    def add(self, time: float, value: float) -> float:
        """Returns the new mean."""
        self._weight = weight = self._weight * math.exp((self._time - time) / self._span) + 1
        self._time, mean = time, self.value
        self.value = mean = mean + (value - mean) / weight
        return mean
