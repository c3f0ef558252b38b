"""Made-up glucose, and a way to give it to a forecaster as the monitor does."""

import numpy as np
import pytest

from companion.api import MINUTE
from companion.readings.series import Series

MIDNIGHT = 1_700_006_400.0


class Feed:
    def __init__(self, forecaster):
        self.forecaster, self.series = forecaster, Series()

    def time(self, minute):
        return MIDNIGHT + float(minute) * MINUTE

    def one(self, minute, value):
        return self.forecaster.forecast(self._recent(minute, value))

    def all(self, minutes, values):
        """Together where the forecaster can, as in a replay."""
        readings = zip(minutes, np.broadcast_to(values, len(minutes)), strict=True)
        if not hasattr(self.forecaster, "_note"):
            return [self.one(*reading) for reading in readings]
        noted = [self.forecaster._note(self._recent(*reading)) for reading in readings]
        forecasts = iter(self.forecaster._forecasts() if any(noted) else ())
        return [next(forecasts) if its else None for its in noted]

    def _recent(self, minute, value):
        self.series.add(self.time(minute), float(value))
        return self.series.recent()


@pytest.fixture
def feed():
    return lambda plugin, **values: Feed(plugin(values))


@pytest.fixture
def wander():
    """Five-minute glucose about 140 mg/dL, from a second-order autoregression."""

    def make(count, noise=3.0, first=1.5, second=-0.56):
        values = [0.0, 0.0]
        for shock in np.random.default_rng(1).normal(0, noise, count):
            values.append(first * values[-1] + second * values[-2] + shock)
        return 140 + np.array(values[2:])

    return make
