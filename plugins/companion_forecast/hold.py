"""The baseline that every forecast has to beat."""

import numpy as np

from companion.api import Forecast, Forecaster, Recent
from companion_forecast.band import Band, widths_by_level
from companion_forecast.series import MINUTES, too_thin


class Hold(Forecaster):
    """Baseline: glucose stays where it is."""

    name = "hold"

    def start(self) -> None:
        self._band = Band()

    def forecast(self, recent: Recent) -> Forecast | None:
        if too_thin(recent):
            return None
        return self._band.forecast(recent, np.zeros(len(MINUTES)), widths_by_level(recent.values[-1]))
