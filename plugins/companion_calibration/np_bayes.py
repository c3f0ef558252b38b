"""The nonparametric empirical Bayes method of Dicker et al. (2013), section 4.2."""

import numpy as np

from companion.api import HOUR, Fact, Setting
from companion_calibration.calibrator import Reading
from companion_calibration.published import PublishedCalibrator, interval_setting

AGE_CLASSES = 14
GRID_POINTS = 281
MEMORY_SPAN = 6 * HOUR
"""The paper gives the last posterior a weight without saying after how long. This is its mean fingerstick interval."""


class NpBayes(PublishedCalibrator):
    """Dicker's empirical Bayes: the gain jumps now and then to one that sensors of this age have had."""

    name = "np-bayes"
    settings = (
        Setting("sigma", 20.0, "The error of a fingerstick, in mg/dL.", 2.0, 100.0, fit=True),
        Setting("memory", 0.6, "The weight of the last posterior after six hours.", 0.01, 1.0, fit=True),
        Setting("largest_gain", 14.0, "The end of the grid of gains, in mg/dL per nA.", 8.0, 40.0),
        interval_setting("residual"),
    )

    def start(self) -> None:
        super().start()
        self._gains = np.linspace(0, self.values["largest_gain"], GRID_POINTS)
        self._posterior = np.full(GRID_POINTS, 1 / GRID_POINTS)
        self._by_age = np.tile(self._posterior, (AGE_CLASSES, 1))
        """The mean of the posteriors in each age class, with the uniform start counted as one."""
        self._counts = [1] * AGE_CLASSES
        self._age_class = 0
        self._updated_at = 0.0

    def _follow(self, reading: Reading) -> None:
        age_class = min(int(self._age(reading.time)), AGE_CLASSES - 1)
        if age_class != self._age_class:
            before = self._band(reading).glucose
            self._age_class = age_class
            self._step += self._band(reading).glucose - before

    def _replace_sensor(self) -> None:
        self._age_class = 0

    def _prior(self, reading: Reading) -> np.ndarray:
        kept = self.values["memory"] ** ((reading.time - self._updated_at) / MEMORY_SPAN) if self._calibrations else 0.0
        return np.asarray(kept * self._posterior + (1 - kept) * self._by_age[self._age_class])

    def _glucose(self, reading: Reading) -> float:
        return float(self._prior(reading) @ self._gains) * reading.current

    def _update(self, glucose: float, reading: Reading) -> None:
        misfit = ((glucose - reading.current * self._gains) / self.values["sigma"]) ** 2 / 2
        # The tiny term keeps a posterior where prior and likelihood have both underflowed.
        posterior = (self._prior(reading) + 1e-300) * np.exp(misfit.min() - misfit)
        self._posterior, self._updated_at = posterior / posterior.sum(), reading.time
        self._counts[self._age_class] += 1
        mean = self._by_age[self._age_class]
        mean += (self._posterior - mean) / self._counts[self._age_class]

    def _facts(self, reading: Reading) -> list[Fact]:
        return [self._gain_fact(self._glucose(reading) / reading.current)]
