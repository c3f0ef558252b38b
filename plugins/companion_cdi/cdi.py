"""The virtual sensor: a Bayesian model of log glucose that starts from a population prior."""

import json
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from companion.api import DAY, HOUR, MINUTE, Estimate, Estimator, Event, Forecast, Verdict

PEAKS = np.array([25.0, 50.0, 90.0, 180.0])
DRIFT_SECONDS = np.array([70 * MINUTE, DAY])
DRIFT_VARIANCE = np.array([0.12, 0.04]) ** 2


class Cdi(Estimator):
    """Estimates glucose from meals and fingersticks, and learns from a CGM whenever one is worn."""

    name = "cdi"
    needs = ("fingerstick", "meal")
    uses = ("glucose",)

    def start(self) -> None:
        prior = json.loads(Path(__file__).with_name("prior.json").read_text())
        self.mean = np.array([0.0, 0.0, *prior["mean"]])
        self.covariance = np.pad(np.array(prior["covariance"]), (2, 0))
        self.covariance[:2, :2] = np.diag(DRIFT_VARIANCE)
        self.meals: list[Event] = []
        self.updated = -math.inf
        self.readings = 0

    def observe(self, event: Event) -> None:
        if event.kind == "meal":
            self.meals = [meal for meal in self.meals if event.time - meal.time < 10 * HOUR] + [event]
        elif event.kind == "glucose" and event.time - self.updated > 14 * MINUTE:
            self._learn(event)

    def calibrate(self, fingerstick: Event) -> Verdict:
        self._learn(fingerstick)
        return Verdict()

    def estimate(self, time: float) -> Estimate | None:
        if not self.readings:
            return None
        if self.readings < 8:
            return Estimate(*self._band(time), "learning", "It needs eight fingersticks.")
        return Estimate(*self._band(time))

    def project(self, time: float) -> Forecast | None:
        minutes = (30, 60, 90, 120)
        glucose, low, high = zip(*(self._band(time + ahead * MINUTE) for ahead in minutes), strict=True)
        return Forecast(minutes, glucose, low, high) if self.readings else None

    def features(self, time: float) -> NDArray[np.float64]:
        food = np.zeros(len(PEAKS))
        for meal in self.meals:
            age = (time - meal.time) / MINUTE / PEAKS
            food += math.sqrt(meal.value) * (age * np.exp(1 - age)) ** 2
        angle = self.hour(time) * math.pi / 12
        daily = [wave(turns * angle) for turns in (1, 2) for wave in (math.sin, math.cos)]
        return np.array([1.0, *np.tanh(food / 2), *daily])

    def _band(self, time: float) -> tuple[float, float, float]:
        kept = np.exp((self.updated - time) / DRIFT_SECONDS)
        row = np.concatenate([kept, self.features(time)])
        centre = row @ self.mean
        reach = 1.645 * math.sqrt(row @ self.covariance @ row + DRIFT_VARIANCE @ (1 - kept**2) + 0.05**2)
        return math.exp(centre), math.exp(centre - reach), math.exp(centre + reach)

    def _learn(self, reading: Event) -> None:
        kept = np.ones(len(self.mean))
        kept[:2] = np.exp((self.updated - reading.time) / DRIFT_SECONDS)
        self.mean *= kept
        self.covariance *= np.outer(kept, kept)
        self.covariance[:2, :2] += np.diag(DRIFT_VARIANCE * (1 - kept[:2] ** 2))
        row = np.concatenate([[1.0, 1.0], self.features(reading.time)])
        cross = self.covariance @ row
        variance = row @ cross + 0.05**2
        self.mean += cross * (math.log(max(reading.value, 20)) - row @ self.mean) / variance
        self.covariance -= np.outer(cross, cross) / variance
        self.updated = reading.time
        self.readings += 1
