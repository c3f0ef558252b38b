"""The Kalman filters of Dicker et al. (2013). As in the paper, time is in minutes and variances in units of σ²."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from companion.api import MINUTE, Fact, Setting
from companion_calibration.calibrator import NOMINAL_GAIN, Reading
from companion_calibration.published import PublishedCalibrator, interval_setting

PAPER_INTERVAL = 5 * MINUTE
HEAD_START = 369 * MINUTE
"""The first gain has no variance, so it has drifted for the paper's mean time between fingersticks when the signal
begins. Otherwise a prompt first fingerstick would change nothing."""


class Gain(NamedTuple):
    """What is believed of β, in mg/dL per nA."""

    mean: float
    variance: float = 0.0

    def drifted(self, volatility: float, seconds: float) -> "Gain":
        return Gain(self.mean, self.variance + volatility**2 * seconds / MINUTE)

    def updated(self, glucose: float, current: float) -> "Gain":
        """Eq. 4.3 and 4.4."""
        scale = self.variance * current**2 + 1
        return Gain((self.variance * glucose * current + self.mean) / scale, self.variance / scale)


class Kalman(PublishedCalibrator):
    """Dicker's Kalman filter: a gain that drifts like Brownian motion."""

    name = "kalman"
    settings: ClassVar[tuple[Setting, ...]] = (
        Setting("beta0", NOMINAL_GAIN, "The first gain of a raw signal, in mg/dL per nA.", 1.0, 30.0, fit=True),
        Setting("v", 0.002, "How fast the gain drifts, per root minute, in units of σ.", 0.0, 0.1, fit=True),
        interval_setting("normal"),
    )

    def start(self) -> None:
        super().start()
        self._gain = Gain(NOMINAL_GAIN)
        self._updated_at = -math.inf

    def _follow(self, reading: Reading) -> None:
        if self._updated_at == -math.inf:
            self._updated_at = reading.time - HEAD_START
            self._begin(NOMINAL_GAIN if self._factory_calibrated else self.values["beta0"])

    def _begin(self, gain: float) -> None:
        self._gain = Gain(gain)

    def _prior(self, reading: Reading) -> Gain:
        return self._gain.drifted(self.values["v"], reading.time - self._updated_at)

    def _glucose(self, reading: Reading) -> float:
        return self._gain.mean * reading.current

    def _variance_ratio(self, reading: Reading) -> float:
        return self._prior(reading).variance * reading.current**2 + 1

    def _update(self, glucose: float, reading: Reading) -> None:
        self._gain, self._updated_at = self._prior(reading).updated(glucose, reading.current), reading.time

    def _facts(self, reading: Reading) -> list[Fact]:
        return [self._gain_fact(self._gain.mean)]


class KalmanRestart(Kalman):
    """Dicker's Kalman filter, restarted for each new sensor from the gain that new sensors have had."""

    name = "kalman-restart"
    settings = (
        *Kalman.settings,
        Setting("v0", 0.0001, "How fast the gain of new sensors drifts, in the units of v.", 0.0, 0.1, fit=True),
    )

    def start(self) -> None:
        super().start()
        self._gain_when_new = self._gain
        self._restarted_at = self._updated_at

    def _begin(self, gain: float) -> None:
        self._gain = self._gain_when_new = Gain(gain)
        self._restarted_at = self._updated_at

    def _replace_sensor(self) -> None:
        self._gain = self._gain_when_new

    def _update(self, glucose: float, reading: Reading) -> None:
        """Eq. 4.6 to 4.9 at a sensor's first fingerstick."""
        if not self._calibrations:
            prior = self._gain_when_new.drifted(self.values["v0"], reading.time - self._restarted_at)
            self._gain_when_new, self._restarted_at = prior.updated(glucose, reading.current), reading.time
        super()._update(glucose, reading)


def thresholded_slope(readings: Sequence[Reading], threshold: float) -> float:
    """Eq. 5.3, in nA a minute, moved towards zero by `threshold`."""
    minutes = [(reading.time - readings[-1].time) / MINUTE for reading in readings]
    if minutes[0] == 0:
        return 0.0
    slope = statistics.linear_regression(minutes, [reading.current for reading in readings]).slope
    return math.copysign(max(abs(slope) - threshold, 0.0), slope)


class KalmanLag(Kalman):
    """Dicker's two-state Kalman filter, which adds the signal's slope to make up for its lag."""

    name = "kalman-lag"
    settings = (
        *Kalman.settings,
        Setting("gamma0", 60.0, "The first weight of the slope, in mg/dL per nA a minute.", 0.0, 400.0, fit=True),
        Setting("v_gamma", 0.001, "How fast that weight drifts, in the units of v.", 0.0, 1.0, fit=True),
        Setting("j", 30, "The slope looks back this many five-minute steps.", 1, 60, fit=True),
        Setting("lambda", 0.01, "Slopes are moved towards zero by this many nA a minute.", 0.0, 2.0, fit=True),
    )

    def start(self) -> None:
        super().start()
        self._recent: deque[Reading] = deque(maxlen=400)
        self._inputs, self._weights, self._covariance = np.zeros(2), np.zeros(2), np.zeros((2, 2))

    def _begin(self, gain: float) -> None:
        self._weights = np.array([gain, self.values["gamma0"]])

    def _replace_sensor(self) -> None:
        self._recent.clear()

    def _follow(self, reading: Reading) -> None:
        super()._follow(reading)
        self._recent.append(reading)
        while reading.time - self._recent[0].time > (self.values["j"] + 0.1) * PAPER_INTERVAL:
            self._recent.popleft()
        self._inputs = np.array([reading.current, thresholded_slope(self._recent, self.values["lambda"])])

    def _prior_covariance(self, reading: Reading) -> np.ndarray:
        drift = np.diag([self.values["v"] ** 2, self.values["v_gamma"] ** 2])
        return np.asarray(self._covariance + drift * (reading.time - self._updated_at) / MINUTE)

    def _glucose(self, reading: Reading) -> float:
        return float(self._weights @ self._inputs)

    def _variance_ratio(self, reading: Reading) -> float:
        return float(self._inputs @ self._prior_covariance(reading) @ self._inputs) + 1

    def _update(self, glucose: float, reading: Reading) -> None:
        prior, variance = self._prior_covariance(reading), self._variance_ratio(reading)
        shared = prior @ self._inputs
        self._weights = self._weights + shared * (glucose - self._glucose(reading)) / variance
        self._covariance, self._updated_at = prior - np.outer(shared, shared) / variance, reading.time

    def _facts(self, reading: Reading) -> list[Fact]:
        gain, slope_weight = self._weights.tolist()
        return [self._gain_fact(gain), Fact("Lag", f"{slope_weight / gain:.0f} minutes")]
