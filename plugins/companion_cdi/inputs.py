"""Meals, the clock and the armband as the rows of numbers in which log glucose is linear."""

import numpy as np

from companion.api import MINUTE
from companion_cdi.armband import CHANNELS, LAG_MINUTES, Signal
from companion_cdi.food import SHAPE_COUNT, TRAITS, Food
from companion_cdi.grid import Array

HARMONICS = 4
EXERTION = ("heart_rate", "energy")
"""These act through every lag, and also change a meal's effect. The others act through the middle two lags."""

_LAGS = {kind: range(len(LAG_MINUTES)) if kind in EXERTION else (1, 2) for kind in CHANNELS}
_ARMBAND_COLUMNS = [(kind, lag) for kind in CHANNELS for lag in _LAGS[kind]]
_WITH_FOOD = [(kind, lag) for kind in EXERTION for lag in (1, 2)]
_KINDS = [kind for kind, _ in _ARMBAND_COLUMNS + _WITH_FOOD]
_PICKED = np.array([list(CHANNELS).index(kind) * len(LAG_MINUTES) + lag for kind, lag in _ARMBAND_COLUMNS + _WITH_FOOD])
_RATES = np.array([-1 / LAG_MINUTES[lag] for _, lag in _ARMBAND_COLUMNS + _WITH_FOOD])
_AT_REST = [0.0] * len(LAG_MINUTES)

_TURNS = np.repeat(np.arange(1, HARMONICS + 1), 2) * np.pi / 12
_PHASES = np.tile([0, np.pi / 2], HARMONICS)

SOURCES = np.array(["level", *["meal"] * (len(TRAITS) * SHAPE_COUNT), *["clock"] * (2 * HARMONICS), *_KINDS])
"""The input behind each column."""

MEALS = slice(1, 1 + len(TRAITS) * SHAPE_COUNT)
CLOCK = slice(MEALS.stop, MEALS.stop + 2 * HARMONICS)
_ARMBAND = slice(CLOCK.stop, None)

_FULLNESS = np.zeros(len(SOURCES))
_FULLNESS[MEALS.start + 2 : MEALS.start + 7] = 1
"""Adds up the shapes that peak from half an hour to three and a half hours after a meal."""

SPREAD_COLUMNS = [0, *range(MEALS.start, MEALS.start + SHAPE_COUNT), CLOCK.start, CLOCK.start + 1]
"""Those on which the size of the model's errors depends."""


class Inputs:
    def __init__(self) -> None:
        self.food = Food()
        self.signals = {kind: Signal(channel) for kind, channel in CHANNELS.items()}

    def rows(self, time: float, hour: float, ahead: Array) -> Array:
        """A row for each of the minutes `ahead`, supposing no further meal and the usual activity."""
        rows = np.empty((len(ahead), len(SOURCES)))
        rows[:, 0] = 1
        rows[:, MEALS] = self.food.responses(time + ahead * MINUTE)
        rows[:, CLOCK] = np.sin((hour + ahead / 60)[:, None] * _TURNS + _PHASES)
        departures: list[float] = []
        for signal in self.signals.values():
            departures += signal.departures(time) if signal.last_read > 0 else _AT_REST
        rows[:, _ARMBAND] = np.array(departures)[_PICKED] * np.exp(ahead[:, None] * _RATES)
        rows[:, -len(_WITH_FOOD) :] *= np.tanh(rows @ _FULLNESS)[:, None]
        return rows
