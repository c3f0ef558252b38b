"""A Kalman filter over one person's weights and over what the inputs leave unexplained, all in log glucose."""

import math

import numpy as np

from companion.api import DAY, HOUR
from companion_cdi.grid import Array
from companion_cdi.inputs import SOURCES, SPREAD_COLUMNS
from companion_cdi.prior import Prior

SWING_SECONDS = HOUR
"""How long the error over one meal, or an unlogged one, lasts. Its size follows the meals and the clock."""
DRIFT, DRIFT_SECONDS = 0.04, 2 * DAY
"""The size and the duration of good and bad days."""

_SENSOR_BIAS, _SENSOR_BIAS_SECONDS = 0.06, 10 * DAY
_LEAST_SWING = 0.06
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
        self._time = self._forgotten = -math.inf

    @property
    def weights(self) -> Array:
        return self._mean[_WEIGHTS]

    def predict(self, times: Array, rows: Array, *, blind: bool = False) -> tuple[Array, Array]:
        """The mean and the variance of blood glucose. `blind` leaves out what the last hours' readings showed."""
        loadings, unforeseen = self._loadings(times, rows, blind=blind)
        return loadings @ self._mean, np.vecdot(loadings @ self._covariance, loadings) + unforeseen

    def lesson(self, times: Array, rows: Array, noise: float) -> Array:
        """How much of the weights' doubt about each time a reading at that time would remove."""
        loadings, _ = self._loadings(times, rows, blind=False)
        shared = np.vecdot(rows @ self._covariance[_WEIGHTS], loadings)
        lesson: Array = shared**2 / (self.predict(times, rows)[1] + noise)
        return lesson

    def learn(
        self, time: float, row: Array, value: float, noise: float, *, jolt: float = 0, sensor: bool = False
    ) -> None:
        """`noise` is the reading's variance; `jolt` that of a passing cause, which then spares the weights."""
        self._move_to(time)
        swing = math.sqrt(max(row @ self._spread, _LEAST_SWING**2))
        self._covariance[_SWING, _SWING] += jolt / swing**2
        loading = np.concatenate([(swing, 1.0, sensor), row])
        shared = self._covariance @ loading
        deviation = math.sqrt(loading @ shared + noise)
        shared /= deviation
        self._mean += shared * ((value - loading @ self._mean) / deviation)
        self._covariance -= shared[:, None] @ shared[None]

    def change_sensor(self) -> None:
        self._mean[_BIAS] = self._covariance[_BIAS] = self._covariance[:, _BIAS] = 0
        self._covariance[_BIAS, _BIAS] = _VARIANCES[_BIAS]

    def _loadings(self, times: Array, rows: Array, *, blind: bool) -> tuple[Array, Array]:
        """How glucose at later times depends on the state as it stands, and the variance that is added on the way."""
        swings = np.maximum(rows @ self._spread, _LEAST_SWING**2)
        kept = np.exp((self._time - times)[:, None] / _SECONDS)
        kept[:, _BIAS] = 0
        kept[:, _SWING] *= 0 if blind else np.sqrt(swings)
        unforeseen = swings + DRIFT**2 - kept**2 @ _VARIANCES
        return np.concatenate([kept, rows], axis=1), unforeseen

    def _move_to(self, time: float) -> None:
        kept = np.exp((self._time - time) / _SECONDS)
        self._mean[_PASSING] *= kept
        self._covariance[_PASSING] *= kept[:, None]
        self._covariance[:, _PASSING] *= kept
        self._covariance[_DIAGONAL] += _VARIANCES * (1 - kept**2)
        self._time = time
        if time - self._forgotten >= DAY:
            self._forget(math.exp((self._forgotten - time) / _FORGETTING_SECONDS))
            self._forgotten = time

    def _forget(self, kept: float) -> None:
        """People change, so the weights slide back towards the prior."""
        self._mean[_WEIGHTS] = kept * self.weights + (1 - kept) * self._prior.mean
        self._covariance[_WEIGHTS] *= kept
        self._covariance[:, _WEIGHTS] *= kept
        self._covariance[_WEIGHTS, _WEIGHTS] += (1 - kept**2) * self._prior.covariance
