"""The default forecaster. docs/forecasts.md gives the method and its figures."""

from array import array
from collections.abc import Mapping
from itertools import repeat

import numpy as np

from companion.api import MINUTE, Calibration, Event, Forecast, Forecaster, Recent
from companion_forecast import coefficients, early, network
from companion_forecast.band import Band
from companion_forecast.context import DOSE_PHASES, Doses, Tap
from companion_forecast.inputs import LINEAR_INPUTS, LOW, Inputs
from companion_forecast.learning import Backlog, Ridge
from companion_forecast.series import MINUTES, USUAL_ERROR, Array, Moments, each_times, too_thin

_CORRECTION_INPUTS = network.HIDDEN[-1] + LINEAR_INPUTS + DOSE_PHASES
_MINUTES = array("d", MINUTES)
_PENALTY = 2000.0
_LARGEST_LESSON = 3.0
"""In usual errors. A sensor's fault or an unlogged feast teaches no more than this."""
_STEADY_FALL_RISKS = ((5.0, 0.55), (10.0, 0.5))
"""By the minutes that such a fall has left to the limit. It is about how often a low followed in the recordings."""
_WORTH_A_SECOND_LOOK = 0.02
"""Under this chance of a low, which is most of the time, the second network is not asked."""


def _steady_fall_risks(moments: Moments, levels: Array) -> Array:
    """The least chance of a low, if half an hour's fall, still going, is about to reach the limit.

    The network expects a fall to turn round in someone who is usually steady. This warns them all the same.
    """
    now, just_before, before, earlier = levels.T[[0, 1, 3, 6]]
    rate = np.minimum(np.minimum(earlier - before, before - now) / 15, 1.5 * (just_before - now) / 5)
    to_next_reading = np.array([recent.times[-1] - recent.times[-2] for recent in moments.recents]) / MINUTE
    risks = np.zeros(len(now))
    for minutes, risk in reversed(_STEADY_FALL_RISKS):
        risks[(rate > 0) & (now - rate * (np.maximum(minutes, to_next_reading) + 0.5) < LOW)] = risk
    return risks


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
        self._acting: list[Array] = []
        self._backlog = Backlog()
        self._correction = Ridge(_CORRECTION_INPUTS, len(MINUTES), _PENALTY)
        self._band = Band(trust=800)

    def observe(self, event: Event) -> None:
        if event.kind == "insulin":
            self._doses.add(event)
        else:
            self._inputs.observe(event)

    def _tap_armband(self, tap: Tap) -> None:
        self._inputs.draw_from(tap)

    def forecast(self, recent: Recent) -> Forecast | None:
        return self._forecasts()[0] if self._note(recent) else None

    def _note(self, recent: Recent) -> bool:
        """Whether there will be a forecast for this reading."""
        if too_thin(recent):
            return False
        self._inputs.note(recent, self.hour(recent.times[-1]))
        self._acting.append(self._doses.phases(recent.times[-1]))
        return True

    def _forecasts(self) -> list[Forecast]:
        """For the readings noted since the last call. The monitor takes them as they are, so they are checked here."""
        moments, inputs, linear, levels = self._inputs.describe()
        _, hidden, outputs = network.run_each(self._weights(), inputs)
        rows, self._acting = np.hstack((hidden, linear, self._acting, outputs[:, network.CHANGES])), []
        widths = np.exp(np.minimum(outputs[:, network.WIDTHS], 3.0)).reshape(len(rows), 2, -1)
        paths = self._band.paths(moments, self._corrected(moments, rows) * USUAL_ERROR, widths * USUAL_ERROR)
        early_risks = network.chance(outputs[:, network.LOW_ODDS])
        low_risks = np.maximum(early_risks, _steady_fall_risks(moments, levels))
        if (near := early_risks >= _WORTH_A_SECOND_LOOK).any():
            early_risks[near] = early.low_risks(self._early_weights(), inputs[near], levels[near])
        if not np.isfinite(paths.sum() + low_risks.sum() + early_risks.sum()):
            raise ValueError("its forecast is NaN or infinity")
        points, size = array("d", paths.tobytes()), len(MINUTES)
        lines = (points[start : start + size] for start in range(0, len(points), size))
        return list(map(Forecast, repeat(_MINUTES), lines, lines, lines, low_risks.tolist(), early_risks.tolist()))

    def describe(self, time: float) -> Calibration:
        facts = self._band.facts()
        if not facts:
            return Calibration("Forecasts come from the population model until there are a few hours of your glucose.")
        return Calibration("Forecasts and their bands go on learning from what your glucose did next.", facts=facts)

    def _weights(self) -> Mapping[str, Array]:
        return coefficients.load(Adaptive.name, self.values["coefficients"])

    def _early_weights(self) -> Mapping[str, Array]:
        return coefficients.load(early.NAME, self.values[early.SETTING.name])

    def _corrected(self, moments: Moments, rows: Array) -> Array:
        """The network's change, which ends a row, plus the part of its errors on this person that the rest explains."""
        corrections = []
        for part in self._backlog.walk(moments, self._learn):
            corrections.append(each_times(rows[part, :_CORRECTION_INPUTS], self._correction.weights))
            self._backlog.add(moments.times[part], rows[part])
        return rows[:, _CORRECTION_INPUTS:] + np.concatenate(corrections)

    def _learn(self, rows: Array, changes: Array) -> None:
        errors = changes / USUAL_ERROR - rows[:, _CORRECTION_INPUTS:]
        self._correction.learn(rows[:, :_CORRECTION_INPUTS], errors.clip(-_LARGEST_LESSON, _LARGEST_LESSON))
