"""The default forecaster. docs/forecasts.md gives the method and its figures."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from companion.api import MINUTE, Calibration, Event, Forecast, Forecaster, Recent
from companion_forecast import coefficients, early, network
from companion_forecast.band import Band
from companion_forecast.context import DOSE_PHASES, Doses
from companion_forecast.inputs import LINEAR_INPUTS, LOW, Inputs
from companion_forecast.learning import Backlog, Ridge
from companion_forecast.series import MINUTES, USUAL_ERROR, Array, Series, too_thin

_CORRECTION_INPUTS = network.HIDDEN[-1] + LINEAR_INPUTS + DOSE_PHASES
_PENALTY = 2000.0
_LARGEST_LESSON = 3.0
"""In usual errors. A sensor's fault or an unlogged feast teaches no more than this."""
_STEADY_FALL_RISKS = ((5.0, 0.55), (10.0, 0.5))
"""By the minutes that such a fall has left to the limit. It is about how often a low followed in the recordings."""
_WORTH_A_SECOND_LOOK = 0.02
"""Under this chance of a low, which is most of the time, the second network is not asked."""


def _steady_fall_risk(recent: Recent, levels: list[float]) -> float:
    """The least chance of a low, if half an hour's fall, still going, is about to reach the limit.

    The network expects a fall to turn round in someone who is usually steady. This warns them all the same.
    """
    now, just_before, before, earlier = levels[0], levels[1], levels[3], levels[6]
    rate = min((earlier - before) / 15, (before - now) / 15, 1.5 * (just_before - now) / 5)
    if rate > 0:
        to_next_reading = (recent.times[-1] - recent.times[-2]) / MINUTE
        for minutes, risk in _STEADY_FALL_RISKS:
            if now - rate * (max(minutes, to_next_reading) + 0.5) < LOW:
                return risk
    return 0.0


class Adaptive(Forecaster):
    """A population model that goes on learning you, and uses meals, insulin and activity where they are logged."""

    name = "adaptive"
    uses = ("meal", "insulin", "heart_rate", "energy")
    settings = (coefficients.SETTING, early.SETTING)

    def start(self) -> None:
        self._weights()
        self._early_weights()
        self._inputs = Inputs()
        self._doses = Doses()
        self._backlog = Backlog()
        self._correction = Ridge(_CORRECTION_INPUTS, len(MINUTES), _PENALTY)
        self._band = Band(trust=800)

    def observe(self, event: Event) -> None:
        if event.kind == "insulin":
            self._doses.add(event)
        else:
            self._inputs.observe(event)

    def _observe_armband(self, runs: Iterable[tuple[str, Sequence[float], Sequence[float]]]) -> None:
        efforts = self._inputs.efforts
        for kind, times, values in runs:
            if kind in efforts:
                efforts[kind].add(times, values)

    def forecast(self, recent: Recent) -> Forecast | None:
        if too_thin(recent):
            return None
        series = Series.of(recent)
        moment = self._inputs.describe(recent, series, self.hour(recent.times[-1]))
        _, hidden, outputs = network.run(self._weights(), moment.for_network)
        row = np.concatenate((hidden, moment.linear, self._doses.phases(series.now), outputs[network.CHANGES]))
        change = self._corrected(series, row)
        widths = np.exp(np.minimum(outputs[network.WIDTHS], 3.0)).reshape(2, -1)
        low_risk = early_risk = network.chance(outputs.item(network.LOW_ODDS))
        if low_risk >= _WORTH_A_SECOND_LOOK:
            early_risk = early.low_risk(self._early_weights(), moment.for_network, moment.levels)
        low_risk = max(low_risk, _steady_fall_risk(recent, moment.levels))
        return self._band.forecast(series, change * USUAL_ERROR, widths * USUAL_ERROR, low_risk, early_risk)

    def describe(self, time: float) -> Calibration:
        facts = self._band.facts()
        if not facts:
            return Calibration("Forecasts come from the population model until there are a few hours of your glucose.")
        return Calibration("Forecasts and their bands go on learning from what your glucose did next.", facts=facts)

    def _weights(self) -> Mapping[str, Array]:
        return coefficients.load(Adaptive.name, self.values["coefficients"])

    def _early_weights(self) -> Mapping[str, Array]:
        return coefficients.load(early.NAME, self.values[early.SETTING.name])

    def _corrected(self, series: Series, row: Array) -> Array:
        """The network's change, which ends `row`, plus the part of its errors on this person that the rest explains."""
        if settled := self._backlog.settle(series):
            rows, changes = settled
            errors = changes / USUAL_ERROR - rows[:, _CORRECTION_INPUTS:]
            self._correction.learn(rows[:, :_CORRECTION_INPUTS], errors.clip(-_LARGEST_LESSON, _LARGEST_LESSON))
        self._backlog.add(series.now, row)
        change: Array = row[_CORRECTION_INPUTS:] + row[:_CORRECTION_INPUTS].dot(self._correction.weights)
        return change
