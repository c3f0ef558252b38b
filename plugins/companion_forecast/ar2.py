"""The AR2 forecast of Nightscout, from its mathematics."""

import numpy as np

from companion.api import MINUTE, Forecast, Forecaster, Recent
from companion_forecast.band import Band, widths_by_level
from companion_forecast.recursion import path_matrix
from companion_forecast.series import Series, too_thin

_CENTRE, _FLOOR, _CEILING = 140.0, 36.0, 400.0
_LAGS = np.array([0.0, 5 * MINUTE])
_PATH = path_matrix(np.array([1.716, -0.723]), step=5)


class Ar2(Forecaster):
    """Baseline: Nightscout's fixed second-order autoregression of the logarithm of glucose."""

    name = "ar2"

    def start(self) -> None:
        self._band = Band()

    def forecast(self, recent: Recent) -> Forecast | None:
        if too_thin(recent):
            return None
        series, now = Series.of(recent), recent.values[-1]
        # A calibration can shift an earlier value below zero.
        latest = np.maximum(series.bridged(recent.times[-1] - _LAGS), 1.0)
        path = (_CENTRE * np.exp(_PATH @ np.log(latest / _CENTRE))).clip(_FLOOR, _CEILING)
        return self._band.forecast(recent, path - now, widths_by_level(now))
