"""The autoregressive forecast of Reifman et al. 2007. docs/forecasts.md lists what the paper leaves open."""

import math
from bisect import bisect_left

import numpy as np

from companion.api import HOUR, MINUTE, Calibration, Event, Fact, Forecast, Forecaster, Recent, Setting
from companion_forecast import autoregression, coefficients
from companion_forecast.band import Band, widths_by_level
from companion_forecast.recursion import path_matrix
from companion_forecast.series import Array, Series, too_thin

STEPS = (5, 15)
"""The minutes between a model's values. Each has its own model, since interpolated values would spoil a fit."""
REGULARISATION = 10.0
_TRAINING_MINUTES = 2000
_SETTLING = 210 * MINUTE
_FEWEST_RESIDUALS = 3 * autoregression.WHITENESS_LAGS


def step_of(recent: Recent) -> int:
    """The shorter step where the last half hour has the readings for it."""
    times = recent.times
    first = min(bisect_left(times, times[-1] - 31 * MINUTE), len(times) - 2)
    return STEPS[(times[-1] - times[first]) / (len(times) - 1 - first) > 6.5 * MINUTE]


def last_hour(series: Series, step: int) -> Array:
    """Glucose at each step back from now, newest first; NaN where it is not known."""
    return series.known(series.now - np.arange(0, HOUR + 1, step * MINUTE))


def is_example(series: Series, values: Array, step: int) -> bool:
    """Whether the hour is whole, and the value a step ago was not interpolated from the one it is to predict."""
    return bool(series.now - series.times[-2] <= 1.25 * step * MINUTE and np.isfinite(values).all())


class _Model:
    """The portable model for one step, and then the person's own, fitted afresh on each 2,000 minutes."""

    def __init__(self, step: int, portable: Array) -> None:
        self.step = step
        self.examples = np.zeros((_TRAINING_MINUTES // step, len(portable) + 1))
        self.count = 0
        self.own_residuals: Array | None = None
        self._last_example = -math.inf
        self._use(np.trim_zeros(portable, "b"))

    def learn(self, time: float, example: Array, regularisation: float) -> None:
        if time - self._last_example < 0.85 * self.step * MINUTE:
            return
        self._last_example, self.examples[self.count] = time, example
        self.count = (self.count + 1) % len(self.examples)
        if self.count == 0:
            own = autoregression.fit_by_aic(self.examples, regularisation)
            if not autoregression.runs_away(own):
                self.own_residuals = autoregression.residuals(self.examples, own)
                self._use(own)

    def whiteness(self) -> autoregression.Whiteness | None:
        if self.own_residuals is not None:
            return autoregression.whiteness(self.own_residuals, fitted=len(self.coefficients))
        if self.count < _FEWEST_RESIDUALS:
            return None
        return autoregression.whiteness(autoregression.residuals(self.examples[: self.count], self.coefficients), 0)

    def _use(self, fitted: Array) -> None:
        self.coefficients, self.path = fitted, path_matrix(fitted, self.step)


class Ar(Forecaster):
    """Reifman et al. 2007: a regularised autoregression, portable at first and then your own."""

    name = "ar"
    uses = ("sensor_start",)
    settings = (
        Setting("regularisation", REGULARISATION, "λ: more gives a smoother, later forecast.", 0.0, 200.0),
        Setting("personal", True, "Fit your own model; off keeps the portable one."),
        coefficients.SETTING,
    )

    def start(self) -> None:
        portable = coefficients.load(Ar.name, self.values["coefficients"])
        self._models = {step: _Model(step, portable[f"step_{step}"]) for step in STEPS}
        self._model = self._models[STEPS[0]]
        self._band = Band()
        self._settled_at: float | None = None

    def observe(self, event: Event) -> None:
        if event.kind == "sensor_start":
            self._settled_at = event.time + _SETTLING

    def forecast(self, recent: Recent) -> Forecast | None:
        time, now = recent.times[-1], recent.values[-1]
        if self._settled_at is None:
            self._settled_at = recent.times[0] + _SETTLING
        if too_thin(recent):
            return None
        series, model = Series.of(recent), self._models[step_of(recent)]
        self._model, values = model, last_hour(series, model.step)
        if self.values["personal"] and time >= self._settled_at and is_example(series, values, model.step):
            model.learn(time, values, self.values["regularisation"])
        latest = values[: len(model.coefficients)]
        if np.isnan(latest).any():
            return None
        return self._band.forecast(recent, model.path @ latest - now, widths_by_level(now))

    def describe(self, time: float) -> Calibration:
        model = self._model
        facts = [Fact("Order", str(len(model.coefficients)), group="Model"), Fact("Step", model.step, "min", "Model")]
        if check := model.whiteness():
            lags = autoregression.WHITENESS_LAGS
            facts += [
                Fact("White", "yes" if check.p_value >= 0.05 else "no: some pattern is left", group="Residuals"),
                Fact("Ljung–Box test", f"Q = {check.statistic:.1f}, p = {check.p_value:.3f}", group="Residuals"),
                Fact("Autocorrelations outside 95% limits", f"{check.outside} of {lags}", group="Residuals"),
            ]
        if model.own_residuals is not None:
            summary = "Forecasts come from your own model."
        elif self.values["personal"]:
            minutes = f"{model.count * model.step:,} of the {_TRAINING_MINUTES:,} minutes"
            summary = f"Forecasts come from the portable model. Your own has {minutes} that it needs."
        else:
            summary = "Forecasts come from the portable model."
        return Calibration(summary, facts=[*facts, *self._band.facts()])
