"""What one person's own past says of the next two hours. The network is given it as advice."""

import numpy as np

from companion_forecast.learning import Backlog, Ridge, fading
from companion_forecast.series import MINUTES, USUAL_ERROR, Array, Moments, each_times

SLOTS_AN_HOUR = 12
_POINTS = [MINUTES.index(minutes) for minutes in (15, 30, 60, 120)]
_APART = (np.arange(24 * SLOTS_AN_HOUR)[:, None] / SLOTS_AN_HOUR - np.arange(0, 24, 0.5) + 12) % 24 - 12
_NEARNESS = np.exp(-0.5 * (_APART / 0.35) ** 2)
_NEARNESS /= _NEARNESS.sum(axis=1, keepdims=True)
"""How each five-minute slot of the day is shared among the half hours."""
_PROFILE_DOUBT = 8.0
"""Readings of no change that each half hour starts with."""
_PENALTY = 30.0


class Habits:
    """A linear forecast fitted to this person alone, and what their glucose usually does at this time of day."""

    def __init__(self, inputs: int) -> None:
        self._backlog = Backlog()
        self._linear = Ridge(inputs, len(_POINTS), _PENALTY)
        self._counts = np.zeros(_NEARNESS.shape[1])
        self._totals = np.zeros((_NEARNESS.shape[1], len(_POINTS) + 2))
        self._profile = np.zeros_like(self._totals)

    def advise(self, moments: Moments, rows: Array) -> tuple[Array, Array]:
        """A row holds the linear forecast's inputs, then the slot of the day, and the distance from the mean."""
        nearness, linear, usual = _NEARNESS[rows[:, -2].astype(int)], [], []
        for part in self._backlog.walk(moments, self._learn):
            linear.append(each_times(rows[part, :-2], self._linear.weights))
            usual.append(each_times(nearness[part], self._profile))
            self._backlog.add(moments.times[part], rows[part])
        return 1.5 * np.arcsinh(np.concatenate(linear)), np.concatenate(usual)

    def _learn(self, rows: Array, changes: Array) -> None:
        changes = changes[:, _POINTS] / USUAL_ERROR[_POINTS]
        self._linear.learn(rows[:, :-2], changes)
        nearness, kept = _NEARNESS[rows[:, -2].astype(int)], fading(len(rows))
        unrest = np.abs(changes[:, 1]) - 0.7
        self._counts = kept * self._counts + nearness.sum(axis=0)
        self._totals = kept * self._totals + nearness.T @ np.column_stack([changes, rows[:, -1], unrest])
        self._profile = 2 * self._totals / (self._counts[:, None] + _PROFILE_DOUBT)
