"""The base of the published methods: each gives a value, and Dicker's section 6 gives it an interval."""

import math
import statistics
from abc import abstractmethod
from collections import deque

from companion.api import Event, Setting, Verdict
from companion_calibration.calibrator import Band, Calibrator, Reading

NINE_IN_TEN = statistics.NormalDist().inv_cdf(0.95)
FIRST_SIGMA = 20.0
"""mg/dL. The paper starts its estimate of σ at zero, which would give the first readings no band at all."""
FEWEST_RESIDUALS = 20
FAR = 0.4
"""A fingerstick this share from the prediction asks for a second."""


def interval_setting(default: str) -> Setting:
    return Setting(
        "interval", default, "The band: from a normal model, or from past residuals.", choices=("normal", "residual")
    )


class PublishedCalibrator(Calibrator):
    """Takes every paired fingerstick in full, as its paper does."""

    def start(self) -> None:
        super().start()
        self._sigma_squared, self._sigma_count = FIRST_SIGMA**2, 1
        self._residuals: deque[float] = deque(maxlen=400)
        self._residual_band: tuple[float, float] | None = None

    @abstractmethod
    def _glucose(self, reading: Reading) -> float:
        """The method's value at the latest reading."""

    @abstractmethod
    def _update(self, glucose: float, reading: Reading) -> str | None:
        """Take a fingerstick's value, or return why the method refuses it."""

    def _variance_ratio(self, reading: Reading) -> float:
        """The variance of a fingerstick about the prediction, in units of σ²."""
        return 1.0

    def _predict(self, reading: Reading) -> Band:
        glucose = self._glucose(reading)
        if self._residual_band:
            return Band(glucose, glucose + self._residual_band[0], glucose + self._residual_band[1])
        reach = NINE_IN_TEN * math.sqrt(self._sigma_squared * self._variance_ratio(reading))
        return Band(glucose, glucose - reach, glucose + reach)

    def _learn(self, fingerstick: Event, reading: Reading) -> Verdict:
        predicted = self._band(reading).glucose
        residual = fingerstick.value - predicted
        was_shown = bool(self._calibrations) or self._factory_calibrated
        if was_shown:
            self._record(residual, self._variance_ratio(reading))
        if refusal := self._update(fingerstick.value, reading):
            return Verdict(False, refusal, repeat=True)
        if was_shown and abs(residual) > FAR * max(predicted, 100):
            reason = "This is far from the sensor's value, and this method does not discount it. Take a second."
            return Verdict(True, reason, repeat=True)
        return Verdict()

    def _record(self, residual: float, variance_ratio: float) -> None:
        self._sigma_count += 1
        self._sigma_squared += (residual**2 / variance_ratio - self._sigma_squared) / self._sigma_count
        self._residuals.append(residual)
        if self.values["interval"] == "residual" and len(self._residuals) >= FEWEST_RESIDUALS:
            low, *_, high = statistics.quantiles(self._residuals, n=20)
            self._residual_band = low, high
