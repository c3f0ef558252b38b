"""The food block of `cdi`: response shapes that each meal sets off, cleared by the pseudo-insulin of later meals."""

import math

import numpy as np

from companion.api import MINUTE
from companion_cdi.grid import Array

_KNOTS = (0, 0, 0, 15, 30, 50, 80, 120, 170, 240, 340, 480, 600)
_LASTS = _KNOTS[-1]
_MOST_MEALS = 16
_AMOUNTS = {1: 0.5, 2: 1.0, 3: 1.25}
_INSULIN_MINUTES = 30.0
_PRELOAD_MINUTES = 120.0

TRAITS = ("any", "breakfast", "lunch", "soon after another", "small")
"""Each has a response of its own, and a meal's response is the sum of those that it shares in."""


def _quadratic_splines() -> Array:
    """By the recursion of Cox and de Boor: a row for each minute after a meal, the last all zero."""
    minute, knots = np.arange(_LASTS + 1.0)[:, None], np.array(_KNOTS, dtype=float)
    splines: Array = ((knots[:-1] <= minute) & (minute < knots[1:])).astype(float)
    for degree in (1, 2):
        rise = (minute - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1)
        splines = rise[:, :-1] * splines[:, :-1] + (1 - rise[:, 1:]) * splines[:, 1:]
    return splines


SHAPES = _quadratic_splines()
SHAPE_COUNT = SHAPES.shape[1]

_age = np.arange(_LASTS + 1) / _INSULIN_MINUTES
_INSULIN_SPENT = 1 - (1 + _age) * np.exp(-_age)
"""The step response of a critically damped second-order block: the share of a meal's insulin that has acted."""


class Food:
    """The meals that still have an effect."""

    def __init__(self) -> None:
        self._times = np.zeros(0)
        self._traits = np.zeros((0, len(TRAITS)))
        self._insulin_after = np.zeros((0, 0))

    def eat(self, time: float, size: float, hour: float) -> None:
        amount = _AMOUNTS[min(max(round(size), 1), 3)]
        ages = (time - self._times) / MINUTE
        preload = math.tanh(self._traits[:, 0] @ np.exp(-ages / _PRELOAD_MINUTES))
        shares = np.array([1, _near(hour, 8, 2.5), _near(hour, 13, 2), preload])
        kept = np.flatnonzero(ages < _LASTS)[1 - _MOST_MEALS :]
        self._times = np.append(self._times[kept], time)
        self._traits = np.vstack([self._traits[kept], [*amount * shares, amount == _AMOUNTS[1]]])
        self._insulin_after = np.tri(len(self._times), k=-1) * self._traits[:, :1]

    def responses(self, times: Array) -> Array:
        """For each time, from the last meal on, a row with each trait's shapes.

        Glucose falls in proportion to glucose times insulin (eq. 5 of Rollins et al.), so what is left of a meal
        is the exponential of minus the insulin that has acted since. Its own insulin is part of its shape.
        """
        ages = np.minimum((times[:, None] - self._times) / MINUTE, _LASTS).astype(np.intp)
        left = np.exp(-_INSULIN_SPENT[ages] @ self._insulin_after)
        responses: Array = self._traits.T @ (SHAPES[ages] * left[:, :, None])
        return responses.reshape(len(times), -1)


def _near(hour: float, centre: float, width: float) -> float:
    return math.exp(-0.5 * ((hour - centre) / width) ** 2)
