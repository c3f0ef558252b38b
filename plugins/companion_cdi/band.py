"""Turning the filter's variance into a band that holds nine fingersticks in ten for this person."""

import numpy as np

from companion_cdi.grid import GLUCOSE_RANGE, NINE_IN_TEN, Array

_HOURS = np.arange(24.0)
_DAY = np.arange(25.0)
_UNFAMILIAR_HOUR = 0.06
_PRIOR_SCALE, _PRIOR_READINGS = 0.85, 6.0
_MEMORY_READINGS = 100.0
_LARGEST_SQUARE = 9.0
_SIDES = np.array([[0.0], [-NINE_IN_TEN], [NINE_IN_TEN]])


class Band:
    """It learns how large this person's errors run against what the filter expects, and which hours it has seen."""

    def __init__(self, meter_variance: float) -> None:
        self._meter_variance = meter_variance
        self._readings = self._squares = 0.0
        self._by_hour = np.zeros(len(_HOURS))
        self._unfamiliar = np.full(len(_HOURS) + 1, _UNFAMILIAR_HOUR**2)

    @property
    def _scale(self) -> float:
        return (_PRIOR_SCALE * _PRIOR_READINGS + self._squares) / (_PRIOR_READINGS + self._readings)

    def variance(self, hours: Array, filter_variance: Array) -> Array:
        """Of a fingerstick's logarithm about the estimate."""
        unfamiliar = np.interp(hours % 24, _DAY, self._unfamiliar)
        floor = self._meter_variance
        variance: Array = np.maximum(self._scale * (filter_variance + floor), floor) + unfamiliar
        return variance

    def path(self, hours: Array, mean: Array, filter_variance: Array) -> Array:
        """The rows glucose, low and high, in mg/dL."""
        path: Array = np.exp(mean + _SIDES * np.sqrt(self.variance(hours, filter_variance)))
        return path.clip(*GLUCOSE_RANGE)

    def learn(self, hour: float, squared_error: float, filter_variance: float, weight: float = 1.0) -> None:
        kept = 1 - weight / _MEMORY_READINGS
        square = min(squared_error / (filter_variance + self._meter_variance), _LARGEST_SQUARE * max(self._scale, 1))
        self._readings, self._squares = self._readings * kept + weight, self._squares * kept + weight * square
        apart = (_HOURS - hour + 12) % 24 - 12
        self._by_hour = self._by_hour * kept + weight * np.exp(-0.5 * (apart / 1.5) ** 2)
        self._unfamiliar = _UNFAMILIAR_HOUR**2 / (1 + np.append(self._by_hour, self._by_hour[0]))
