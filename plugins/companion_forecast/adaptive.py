"""The default forecaster. docs/forecasts.md gives the method and its figures."""

import math
from collections.abc import Mapping

import numpy as np

from companion.api import MINUTE, Calibration, Event, Forecast, Forecaster, Recent
from companion_forecast import coefficients, network
from companion_forecast.band import Band
from companion_forecast.inputs import LINEAR_INPUTS, LOW, Inputs
from companion_forecast.learning import Backlog, Ridge
from companion_forecast.series import MINUTES, USUAL_ERROR, Array, Series, too_thin

_CORRECTION_INPUTS = network.HIDDEN[-1] + LINEAR_INPUTS
_PENALTY = 2000.0
_LARGEST_LESSON = 3.0
"""In usual errors. A sensor's fault or an unlogged feast teaches no more than this."""
_STEADY_FALL_RISK = 0.5
"""The least chance of a low during such a fall, which is about how often one followed in the recordings."""


def _falling_steadily_to_low(recent: Recent, levels: list[float]) -> bool:
    """Whether half an hour's fall, still going, would reach the limit within ten minutes or by the next reading.

    The network expects a fall to turn round in someone who is usually steady. This warns them all the same.
    """
    now, just_before, before, earlier = levels[0], levels[1], levels[3], levels[6]
    rate = min((earlier - before) / 15, (before - now) / 15, 1.5 * (just_before - now) / 5)
    minutes = max(10.0, (recent.times[-1] - recent.times[-2]) / MINUTE) + 0.5
    return bool(rate > 0 and now - rate * minutes < LOW)


class Adaptive(Forecaster):
    """A population model that goes on learning you, and uses meals, time of day and activity where they exist."""

    name = "adaptive"
    uses = ("meal", "heart_rate", "energy")
    settings = (coefficients.SETTING,)

    def start(self) -> None:
        self._weights()
        self._inputs = Inputs()
        self._backlog = Backlog()
        self._correction = Ridge(_CORRECTION_INPUTS, len(MINUTES), _PENALTY)
        self._band = Band(trust=800)

    def observe(self, event: Event) -> None:
        self._inputs.observe(event)

    def forecast(self, recent: Recent) -> Forecast | None:
        if too_thin(recent):
            return None
        series = Series.of(recent)
        moment = self._inputs.describe(recent, series, self.hour(recent.times[-1]))
        _, hidden, outputs = network.run(self._weights(), moment.for_network())
        change = self._corrected(series, outputs[network.CHANGES], np.concatenate((hidden, moment.linear)))
        widths = np.exp(np.minimum(outputs[network.WIDTHS], 3.0)).reshape(2, -1)
        low_risk = 0.5 + 0.5 * math.tanh(float(outputs[network.LOW_ODDS]) / 2)
        if _falling_steadily_to_low(recent, moment.levels):
            low_risk = max(low_risk, _STEADY_FALL_RISK)
        return self._band.forecast(series, change * USUAL_ERROR, widths * USUAL_ERROR, low_risk)

    def describe(self, time: float) -> Calibration:
        facts = self._band.facts()
        if not facts:
            return Calibration("Forecasts come from the population model until there are a few hours of your glucose.")
        return Calibration("Forecasts and their bands go on learning from what your glucose did next.", facts=facts)

    def _weights(self) -> Mapping[str, Array]:
        return coefficients.load(Adaptive.name, self.values["coefficients"])

    def _corrected(self, series: Series, change: Array, row: Array) -> Array:
        """The network's change, plus the part of its errors on this person that `row` has explained so far."""
        if settled := self._backlog.settle(series):
            rows, changes = settled
            errors = changes / USUAL_ERROR - rows[:, _CORRECTION_INPUTS:]
            self._correction.learn(rows[:, :_CORRECTION_INPUTS], errors.clip(-_LARGEST_LESSON, _LARGEST_LESSON))
        self._backlog.add(series.now, np.concatenate((row, change)))
        return change + row @ self._correction.weights
