"""A baseline after the mathematics of xDrip+: a weighted line through the last four days' fingersticks."""

from collections import deque
from typing import NamedTuple

import numpy as np

from companion.api import MINUTE, Fact, Setting
from companion_calibration.calibrator import NOMINAL_GAIN, Reading, clamp
from companion_calibration.published import PublishedCalibrator, interval_setting

ACCEPTED = (40.0, 400.0)
LARGEST_INTERCEPT = 39.0
WINDOW_DAYS = 4.0
STEEPEST_TREND = 4.0
"""mg/dL a minute at which a fingerstick has no weight for steadiness left."""


class _Point(NamedTuple):
    age: float
    signal: float
    glucose: float
    steadiness: float


def confidence(glucose: float) -> float:
    """Fingersticks in the middle of the range count most."""
    return max(0.0, (-0.0018 * glucose**2 + 0.6657 * glucose + 36.7505) / 100)


class WeightedRegression(PublishedCalibrator):
    """xDrip+'s weighted regression, as a baseline."""

    name = "weighted-regression"
    settings = (
        Setting("age_boost", 0.45, "How much a new sensor's raw signal is raised; 0 for none.", 0.0, 1.0, fit=True),
        Setting("age_days", 1.9, "The days over which that fades.", 0.1, 14.0, fit=True),
        Setting("gain", NOMINAL_GAIN, "The nominal mg/dL per nA, which the slope limits assume.", 1.0, 30.0, fit=True),
        interval_setting("residual"),
    )

    def start(self) -> None:
        super().start()
        self._replace_sensor()

    def _replace_sensor(self) -> None:
        self._points: deque[_Point] = deque(maxlen=400)
        self._slope, self._intercept, self._trend, self._first_age = 1.0, 0.0, 0.0, 0.0

    def _raw(self, reading: Reading) -> float:
        """The signal at about one unit per mg/dL."""
        return reading.current * (NOMINAL_GAIN if self._factory_calibrated else float(self.values["gain"]))

    def _signal(self, reading: Reading) -> float:
        youth = 0.0 if self._factory_calibrated else max(0.0, 1 - self._age(reading.time) / self.values["age_days"])
        return self._raw(reading) * (1 + float(self.values["age_boost"]) * youth)

    def _follow(self, reading: Reading) -> None:
        if (last := self._reading) and reading.time > last.time:
            self._trend = (self._glucose(reading) - self._glucose(last)) / (reading.time - last.time) * MINUTE

    def _glucose(self, reading: Reading) -> float:
        return clamp(self._slope * self._signal(reading) + self._intercept, LARGEST_INTERCEPT, ACCEPTED[1])

    def _update(self, glucose: float, reading: Reading) -> str | None:
        if not ACCEPTED[0] <= glucose <= ACCEPTED[1]:
            return "This method takes no fingerstick this low or this high."
        steadiness = 0.5 if len(self._points) < 2 else 1 - abs(self._trend) / STEEPEST_TREND
        if steadiness <= 0:
            return "Glucose is changing too fast for this method. Try again when it is steady."
        newest = _Point(self._age(reading.time), self._signal(reading), glucose, steadiness)
        if not self._points:
            self._first_age = newest.age
        self._points.append(newest)
        points = [point for point in self._points if newest.age - point.age <= WINDOW_DAYS]
        slope, intercept = self._fit(points) if len(points) > 1 else (1.0, glucose - self._raw(reading))
        if intercept > LARGEST_INTERCEPT:
            return "The line through this fingerstick could never read low, so the last calibration stays."
        self._slope, self._intercept = slope, intercept
        return None

    def _fit(self, points: list[_Point]) -> tuple[float, float]:
        newest = points[-1]
        ages, signals, values, steadiness = np.array(points).T
        recency = np.minimum(1, (ages - self._first_age) / max(0.85 * (newest.age - self._first_age), 1e-9)) + 0.01
        weights = np.maximum(1, 50 * (steadiness + [confidence(value) for value in values]) * recency)
        weights[-1] *= 1 + 0.14 * len(points)
        signal, glucose = np.average([signals, values], axis=1, weights=weights)
        spread = weights @ (signals - signal) ** 2
        slope = float(weights @ ((signals - signal) * (values - glucose)) / spread) if spread > 1e-9 else 1.0
        lowest, highest = (0.75, 1.5) if len(points) == 2 else (0.70, 1.6)
        if lowest <= slope <= highest:
            return slope, float(glucose - slope * signal)
        floor, ceiling = (0.70, 1.4) if len(self._points) == 2 else (0.75, 1.5)
        slope = max(1.1 - 0.048 * newest.age, floor) if slope < lowest else ceiling
        return slope, newest.glucose - slope * newest.signal

    def _facts(self, reading: Reading) -> list[Fact]:
        gain = self._slope * self._signal(reading) / reading.current
        return [self._gain_fact(gain), Fact("Offset", self._intercept, "mg/dL")]
