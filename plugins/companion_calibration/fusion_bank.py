"""A bank of extended Kalman filters over the model of `fusion`, weighted by how well each has predicted."""

import math
from typing import NamedTuple

import numpy as np

from companion.api import DAY
from companion_calibration.calibrator import clamp
from companion_calibration.fusion_model import (
    COLOURED,
    FAST,
    FLOOR,
    OFFSET,
    PIVOT,
    SENSOR,
    Array,
    Prior,
    log_level,
    noise_variance,
)

DEGREES_OF_FREEDOM = 4
"""Errors follow Student's t, so a far fingerstick counts for less."""
FORGETTING = 0.97
"""What is kept of a filter's record at each fingerstick."""
UNKNOWN_SENSOR_SD = 0.2
CHANCE_OF_NEW_SENSOR = 0.3

# Each filter's noise, fast drift and slow drift, as multiples of the prior's.
_NOISE, _FAST, _SLOW = np.array(
    [
        (size, size * fast, size * slow)
        for size in (0.6, 1.0, 1.6)
        for fast, slow in ((1.0, 1.0), (0.5, 0.5), (2.0, 1.0), (1.0, 2.5))
    ]
).T


class Moment(NamedTuple):
    """The signal at one time, as the model needs it."""

    time: float
    current: float
    loadings: Array
    slope: float
    roughness: float


class Prediction(NamedTuple):
    glucose: float
    spread: float
    """The scale of a fingerstick's logarithm about it."""


class Bank:
    def __init__(self, prior: Prior, time: float) -> None:
        self._prior, self._time = prior, time
        self._resting, deviations, self._memory = prior.table()
        self._variances = np.tile(deviations**2, (len(_NOISE), 1))
        self._variances[:, FAST] *= _FAST**2
        self._variances[:, COLOURED] *= _NOISE**2
        self._walk = (prior.slow_drift * _SLOW) ** 2
        self._means = np.tile(self._resting, (len(_NOISE), 1))
        self._covariances = self._variances[:, :, None] * np.eye(len(deviations))
        self._scores = np.zeros(len(_NOISE))
        self._merge()

    def _merge(self) -> None:
        """One Gaussian with the bank's moments, so that a reading costs the same as with a single filter."""
        weights = np.exp(self._scores - self._scores.max())
        weights /= weights.sum()
        self.state: Array = weights @ self._means
        apart = self._means - self.state
        self._covariance = np.tensordot(weights, self._covariances, 1) + (weights * apart.T) @ apart
        self._noise_scale = float(weights @ _NOISE**2)
        self._passing_variances = (weights @ self._variances[:, [FAST, COLOURED]]).tolist()
        self._slow_variance = float(weights @ self._walk)

    def predict(self, moment: Moment) -> Prediction:
        """Between fingersticks only the drifts and the coloured noise move enough to matter."""
        days = (moment.time - self._time) / DAY
        loadings, drift = moment.loadings.copy(), self._slow_variance * days
        for index, variance in zip((FAST, COLOURED), self._passing_variances, strict=True):
            loadings[index] = kept = math.exp(-days / self._memory[index])
            drift += variance * (1 - kept**2)
        gain = clamp(math.exp(loadings.dot(self.state)), *self._prior.gains)
        offset, plain = float(self.state[OFFSET]), gain * moment.current
        glucose = offset + (1 - offset / PIVOT) * plain
        per_gain = (1 - offset / PIVOT) * plain / max(glucose, FLOOR)
        loadings *= per_gain
        loadings[OFFSET] = (1 - plain / PIVOT) / max(glucose, FLOOR)
        noise = self._noise_scale * noise_variance(self._prior.noise, glucose, moment.slope, moment.roughness)
        variance = loadings.dot(self._covariance).dot(loadings) + per_gain**2 * drift + noise
        return Prediction(glucose, math.sqrt(variance))

    def reach(self, current: float) -> tuple[float, float]:
        """The least and the most glucose that the bounds on the gain allow at this current."""
        offset = float(self.state[OFFSET])
        least, most = (offset + (1 - offset / PIVOT) * gain * current for gain in self._prior.gains)
        return least, most

    def update(self, moment: Moment, glucose: float) -> None:
        self._pass_time(moment.time)
        offsets, plain = self._means[:, OFFSET], moment.current * np.exp(self._means @ moment.loadings)
        predicted = offsets + (1 - offsets / PIVOT) * plain
        level = np.maximum(predicted, FLOOR)
        slopes = np.outer((1 - offsets / PIVOT) * plain / level, moment.loadings)
        slopes[:, OFFSET] = (1 - plain / PIVOT) / level
        noise = _NOISE**2 * noise_variance(self._prior.noise, float(level.mean()), moment.slope, moment.roughness)
        shared = np.einsum("kij,kj->ki", self._covariances, slopes)
        unsure = (shared * slopes).sum(axis=1)
        errors = log_level(glucose) - np.array([log_level(value) for value in predicted])
        surprise = errors**2 / (unsure + noise)
        fit = -np.log(unsure + noise) / 2 - (DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(surprise / DEGREES_OF_FREEDOM)
        self._scores = FORGETTING * self._scores + fit
        variances = unsure + noise * np.maximum(1, (DEGREES_OF_FREEDOM + surprise) / (DEGREES_OF_FREEDOM + 1))
        self._means += shared * (errors / variances)[:, None]
        self._covariances -= shared[:, :, None] * shared[:, None, :] / variances[:, None, None]
        self._bound_offset()
        self._merge()

    def _bound_offset(self) -> None:
        """Move to the likeliest state within the bounds: the gain takes up what the offset may not."""
        excess = self._means[:, OFFSET] - np.clip(self._means[:, OFFSET], *self._prior.offsets)
        self._means -= self._covariances[:, OFFSET] * (excess / self._covariances[:, OFFSET, OFFSET])[:, None]

    def _pass_time(self, time: float) -> None:
        days, self._time = (time - self._time) / DAY, time
        self._fade(np.exp(-days / self._memory))
        self._covariances[:, SENSOR, SENSOR] += self._walk * days

    def _fade(self, kept: Array) -> None:
        self._means = self._resting + kept * (self._means - self._resting)
        renewed = (self._variances * (1 - kept**2))[:, :, None] * np.eye(len(kept))
        self._covariances = self._covariances * np.outer(kept, kept) + renewed

    def replace_sensor(self, time: float) -> None:
        """Keep what was learnt of the person."""
        self._pass_time(time)
        kept = np.ones_like(self._resting)
        kept[[SENSOR, FAST, COLOURED]] = 0
        self._fade(kept)
        self._merge()

    def doubt_sensor(self) -> None:
        self.loosen(CHANCE_OF_NEW_SENSOR * (UNKNOWN_SENSOR_SD**2 + self.state[SENSOR] ** 2))

    def loosen(self, variance: float) -> None:
        """Allow that this sensor's gain has jumped."""
        self._covariances[:, SENSOR, SENSOR] += variance
        self._merge()
