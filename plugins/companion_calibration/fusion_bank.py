"""A bank of extended Kalman filters over the model of `fusion`, weighted by how well each has predicted."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from companion.api import DAY
from companion_calibration.calibrator import clamp
from companion_calibration.fusion_model import (
    COLOURED,
    FALLING_LAG,
    FAST,
    FLOOR,
    LAG,
    OFFSET,
    PIVOT,
    SENSOR,
    Array,
    Prior,
    log_level,
)

DEGREES_OF_FREEDOM = 4
"""Errors follow Student's t, so a far fingerstick counts for less."""
UNKNOWN_SENSOR_SD = 0.2
CHANCE_OF_NEW_SENSOR = 0.3

# Each filter's noise, fast drift and slow drift, as multiples of the prior's.
_NOISE, _FAST, _SLOW = np.array(list(product((0.5, 1.0, 1.6), (0.5, 1.5), (0.4, 2.0)))).T


class Moment(NamedTuple):
    """The signal at one time, as the model needs it."""

    time: float
    current: float
    loadings: Array
    slope: float
    roughness: float
    averaged: float
    """The current that the trend follows."""


class Prediction(NamedTuple):
    glucose: float
    spread: float
    """The scale of a fingerstick's logarithm about it."""
    smooth: float
    """Glucose from the averaged current, without the learnt lag."""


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
        self.offset = float(self.state[OFFSET])
        self.lags = float(self.state[LAG]), float(self.state[LAG] + self.state[FALLING_LAG])
        """Minutes, while the signal rises and while it falls."""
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
        log_gain, offset = float(loadings.dot(self.state)), self.offset
        plain = clamp(math.exp(log_gain), *self._prior.gains) * moment.current
        steady_gain = clamp(math.exp(log_gain - self.lags[moment.slope < 0] * moment.slope), *self._prior.gains)
        glucose = offset + (1 - offset / PIVOT) * plain
        smooth = offset + (1 - offset / PIVOT) * steady_gain * moment.averaged
        per_gain = (1 - offset / PIVOT) * plain / max(glucose, FLOOR)
        loadings *= per_gain
        loadings[OFFSET] = (1 - plain / PIVOT) / max(glucose, FLOOR)
        noise = self._noise_scale * self._prior.noise_variance(glucose, moment.slope, moment.roughness)
        variance = loadings.dot(self._covariance).dot(loadings) + per_gain**2 * drift + noise
        return Prediction(glucose, math.sqrt(variance), smooth)

    def reach(self, current: float) -> tuple[float, float]:
        """The least and the most glucose that the bounds on the gain allow at this current."""
        least, most = (self.offset + (1 - self.offset / PIVOT) * gain * current for gain in self._prior.gains)
        return least, most

    def update(self, moment: Moment, glucose: float) -> None:
        self._pass_time(moment.time)
        offsets, plain = self._means[:, OFFSET], moment.current * np.exp(self._means @ moment.loadings)
        predicted = offsets + (1 - offsets / PIVOT) * plain
        level = np.maximum(predicted, FLOOR)
        slopes = np.outer((1 - offsets / PIVOT) * plain / level, moment.loadings)
        slopes[:, OFFSET] = (1 - plain / PIVOT) / level
        noise = _NOISE**2 * self._prior.noise_variance(float(level.mean()), moment.slope, moment.roughness)
        shared = np.einsum("kij,kj->ki", self._covariances, slopes)
        unsure = (shared * slopes).sum(axis=1)
        errors = log_level(glucose) - np.array([log_level(value) for value in predicted])
        surprise = errors**2 / (unsure + noise)
        fit = -np.log(unsure + noise) / 2 - (DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(surprise / DEGREES_OF_FREEDOM)
        self._scores = self._prior.forgetting * self._scores + fit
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
