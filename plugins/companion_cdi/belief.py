"""A Kalman filter over one person's weights and over what the inputs leave unexplained, all in log glucose."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.api import DAY, HOUR
from companion_cdi.grid import Array
from companion_cdi.inputs import SOURCES, SPREAD_COLUMNS
from companion_cdi.prior import Prior
from companion_cdi.surprise import Blame

SWING_SECONDS = HOUR
"""How long the error over one meal, or an unlogged one, lasts. Its size follows the meals and the clock."""
DRIFT, DRIFT_SECONDS = 0.04, 2 * DAY
"""The size and the duration of good and bad days."""

_SENSOR_BIAS, _SENSOR_BIAS_SECONDS = 0.06, 10 * DAY
_LEAST_SWING = 0.06
_BLIND_SECONDS = 3 * HOUR
_FORGETTING_SECONDS = 365 * DAY

_SWING, _DRIFT, _BIAS = range(3)
_PASSING, _WEIGHTS = slice(0, 3), slice(3, None)
_SECONDS = np.array([SWING_SECONDS, DRIFT_SECONDS, _SENSOR_BIAS_SECONDS])
_VARIANCES = np.array([1.0, DRIFT**2, _SENSOR_BIAS**2])
_DIAGONAL = np.diag_indices(3)


class Belief:
    """The state is the swing (in its own standard deviations), the drift, a CGM's bias, and then the weights."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._spread = np.zeros(len(SOURCES))
        self._spread[SPREAD_COLUMNS] = prior.spread
        self._mean = np.concatenate([np.zeros(3), prior.mean])
        self._covariance = np.pad(prior.covariance, (3, 0))
        self._covariance[_DIAGONAL] = _VARIANCES
        self._earlier_weights = prior.mean, prior.mean
        self._time = self._forgotten = self._copied = -math.inf

    @property
    def weights(self) -> Array:
        return self._mean[_WEIGHTS]

    def predict(self, times: Array, rows: Array) -> tuple[Array, Array]:
        """The mean and the variance of blood glucose."""
        loadings, unforeseen = self._loadings(times, rows)
        return loadings @ self._mean, np.vecdot(loadings @ self._covariance, loadings) + unforeseen

    def predict_blind(self, row: Array) -> tuple[float, float]:
        """The same from the weights of some hours ago, so that a CGM's latest readings cannot flatter it."""
        variance = row @ self._covariance[_WEIGHTS, _WEIGHTS] @ row + self._swing_variance(row) + DRIFT**2
        return float(row @ self._earlier_weights[0]), float(variance)

    def lesson(self, times: Array, rows: Array, noise: float) -> Array:
        """How much of the weights' doubt about each time a reading at that time would remove."""
        loadings, _ = self._loadings(times, rows)
        shared = np.vecdot(rows @ self._covariance[_WEIGHTS], loadings)
        lesson: Array = shared**2 / (self.predict(times, rows)[1] + noise)
        return lesson

    def learn(self, time: float, row: Array, value: float, noise: float, blame: Blame, *, sensor: bool = False) -> None:
        """`noise` is the reading's usual variance. What is blamed on something else spares the weights."""
        self._move_to(time)
        swing = math.sqrt(self._swing_variance(row))
        self._covariance[_SWING, _SWING] += blame.passing / swing**2
        self._covariance[_DRIFT, _DRIFT] += blame.lasting
        loading = np.concatenate([(swing, 1.0, sensor), row])
        shared = self._covariance @ loading
        deviation = math.sqrt(loading @ shared + noise + blame.reading)
        shared /= deviation
        self._mean += shared * ((value - loading @ self._mean) / deviation)
        self._covariance -= shared[:, None] @ shared[None]

    def smooth(
        self, times: Array, rows: Array, read: NDArray[np.intp], values: Array, noise: float
    ) -> tuple[Array, Array]:
        """The mean and the variance at all `times`, given the readings at the places `read`."""
        swings, apart = np.sqrt(self._swing_variance(rows)), np.abs(times[:, None] - times[read])
        shared = np.outer(swings, swings[read]) * np.exp(-apart / SWING_SECONDS)
        shared += DRIFT**2 * np.exp(-apart / DRIFT_SECONDS)
        gains = shared @ np.linalg.inv(shared[read] + noise * np.eye(len(read)))
        left = rows - gains @ rows[read]
        variance = np.vecdot(left @ self._covariance[_WEIGHTS, _WEIGHTS], left) - np.vecdot(gains, shared)
        return left @ self.weights + gains @ values, variance + swings**2 + DRIFT**2

    def change_sensor(self) -> None:
        self._mean[_BIAS] = self._covariance[_BIAS] = self._covariance[:, _BIAS] = 0
        self._covariance[_BIAS, _BIAS] = _VARIANCES[_BIAS]

    def _swing_variance(self, rows: Array) -> Array:
        return np.maximum(rows @ self._spread, _LEAST_SWING**2)

    def _loadings(self, times: Array, rows: Array) -> tuple[Array, Array]:
        """How glucose at later times depends on the state as it stands, and the variance that is added on the way."""
        swings = self._swing_variance(rows)
        kept = np.exp((self._time - times)[:, None] / _SECONDS)
        kept[:, _BIAS] = 0
        kept[:, _SWING] *= np.sqrt(swings)
        unforeseen = swings + DRIFT**2 - kept**2 @ _VARIANCES
        return np.concatenate([kept, rows], axis=1), unforeseen

    def _move_to(self, time: float) -> None:
        kept = np.exp((self._time - time) / _SECONDS)
        self._mean[_PASSING] *= kept
        self._covariance[_PASSING] *= kept[:, None]
        self._covariance[:, _PASSING] *= kept
        self._covariance[_DIAGONAL] += _VARIANCES * (1 - kept**2)
        self._time = time
        if time - self._copied >= _BLIND_SECONDS:
            self._earlier_weights, self._copied = (self._earlier_weights[1], self.weights.copy()), time
        if time - self._forgotten >= DAY:
            self._forget(math.exp((self._forgotten - time) / _FORGETTING_SECONDS))
            self._forgotten = time

    def _forget(self, kept: float) -> None:
        """People change, so the weights slide back towards the prior."""
        self._mean[_WEIGHTS] = kept * self.weights + (1 - kept) * self._prior.mean
        self._covariance[_WEIGHTS] *= kept
        self._covariance[:, _WEIGHTS] *= kept
        self._covariance[_WEIGHTS, _WEIGHTS] += (1 - kept**2) * self._prior.covariance
