"""Meals, the clock and the armband as the rows of numbers in which log glucose is linear."""

import numpy as np

from companion.api import DAY, MINUTE
from companion_cdi.armband import CHANNELS, LAG_MINUTES, Exercise, Signal, Tap
from companion_cdi.food import SHAPE_COUNT, SLOTS, TRAITS, Food
from companion_cdi.grid import Array

HARMONICS = 4
EXERTION = ("heart_rate", "energy")
"""These act through every lag, act again when above the usual, and change a meal's effect. The others act through
the middle two lags."""

_PLAIN = [(kind, lag) for kind in CHANNELS for lag in (range(len(LAG_MINUTES)) if kind in EXERTION else (1, 2))]
_ABOVE_USUAL = [(kind, lag) for kind in EXERTION for lag in range(3)]
_WITH_FOOD = [(kind, lag) for kind in EXERTION for lag in range(len(LAG_MINUTES))]
_LAGGED = _PLAIN + _ABOVE_USUAL + _WITH_FOOD
_PICKED = np.array([list(CHANNELS).index(kind) * len(LAG_MINUTES) + lag for kind, lag in _LAGGED])
_LEAST = np.repeat([-np.inf, 0, -np.inf], [len(_PLAIN), len(_ABOVE_USUAL), len(_WITH_FOOD)])
_RATES = -1 / np.tile(LAG_MINUTES, len(CHANNELS))
_EXERTED = slice(0, len(EXERTION) * len(LAG_MINUTES))
_AT_REST = [0.0] * len(LAG_MINUTES)
_WORN_WITHIN = 30 * MINUTE

_TURNS = np.repeat(np.arange(1, HARMONICS + 1), 2) * np.pi / 12
_PHASES = np.tile([0, np.pi / 2], HARMONICS)

CLOCK = slice(1, 1 + 2 * HARMONICS)
ARMBAND = slice(CLOCK.stop, CLOCK.stop + len(_LAGGED))
MEALS = slice(ARMBAND.stop, ARMBAND.stop + len(TRAITS) * SHAPE_COUNT)
SHARED = MEALS.stop
"""The columns up to here mean the same for everyone, and have a prior. The rest are the slots of named meals."""

SOURCES = np.array(
    [
        "level",
        *["clock"] * (2 * HARMONICS),
        *(kind for kind, _ in _LAGGED),
        *["meal"] * ((len(TRAITS) + SLOTS) * SHAPE_COUNT),
    ]
)
"""The input behind each column."""

_FULLNESS = np.zeros(len(SOURCES))
_FULLNESS[MEALS.start + 2 : MEALS.start + 7] = 1
"""Adds up the shapes that peak from half an hour to three and a half hours after a meal."""

SPREAD_COLUMNS = [0, *range(MEALS.start, MEALS.start + SHAPE_COUNT), CLOCK.start, CLOCK.start + 1]
"""Those on which the size of the model's errors depends."""


class Inputs:
    def __init__(self) -> None:
        self.food, self._exercise = Food(), Exercise()
        self.signals = {kind: Signal(channel) for kind, channel in CHANNELS.items()}
        self._tap: Tap = tuple

    def draw_from(self, tap: Tap) -> None:
        self._catch_up()
        self._tap = tap

    def exercise(self, start: float, minutes: float) -> None:
        """An armband that is being worn measures the exercise itself."""
        self._catch_up()
        if all(start - self.signals[kind].last_read > _WORN_WITHIN for kind in EXERTION):
            self._exercise.add(start, minutes)

    def departures(self, time: float) -> list[float]:
        """Of every channel through every lag."""
        self._catch_up()
        departures: list[float] = []
        for signal in self.signals.values():
            departures += signal.departures(time) if signal.last_read > 0 else _AT_REST
        return departures

    def rows(self, time: float, hour: float, ahead: Array, food: Food | None = None) -> Array:
        """A row for each of the minutes `ahead`, supposing no further meal and the usual activity."""
        departures = np.exp(np.maximum(ahead, 0)[:, None] * _RATES) * self.departures(time)
        return self.rows_at(time + ahead * MINUTE, hour + ahead / 60, departures, food)

    def rows_at(self, times: Array, hours: Array, departures: Array, food: Food | None = None) -> Array:
        """For rising times since the last meal, each with the armband's departures as they were then."""
        if self._exercise.bouts and times[0] - self._exercise.bouts[-1][1] < DAY:
            departures = departures.copy()
            departures[:, _EXERTED] += np.tile(self._exercise.departures(times), len(EXERTION))
        rows = np.empty((len(times), len(SOURCES)))
        rows[:, 0] = 1
        rows[:, CLOCK] = np.sin(hours[:, None] * _TURNS + _PHASES)
        rows[:, ARMBAND] = np.maximum(departures[:, _PICKED], _LEAST)
        rows[:, MEALS.start :] = (food or self.food).responses(times)
        rows[:, ARMBAND.stop - len(_WITH_FOOD) : ARMBAND.stop] *= np.tanh(rows @ _FULLNESS)[:, None]
        return rows

    def _catch_up(self) -> None:
        for kind, times, values in self._tap():
            self.signals[kind].add_all(times, values)
