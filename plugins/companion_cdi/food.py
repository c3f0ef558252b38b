"""The food block of `cdi`: response shapes that each meal sets off, cleared by the pseudo-insulin of later meals."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from companion.api import MINUTE, Event
from companion_cdi.grid import Array

NUTRIENTS = ("carbs", "protein", "fat", "fibre")
USUAL_CARBS = {1: 9.0, 2: 55.0, 3: 130.0}
"""The grams that a meal of each size is taken to have, when none are given."""

TRAITS = ("any", "breakfast", "lunch", "soon after another", "light", "protein", "fibre", "fat", "rich breakfast")
"""Each has a response of its own, and a meal's response is the sum of those that it shares in."""
SLOTS = 4
"""The last few named meals each have a further response, in one of this many places."""

_KNOTS = (0, 0, 0, 15, 30, 50, 80, 120, 170, 240, 340, 480, 600)
_LASTS = _KNOTS[-1]
_MOST_MEALS = 16
_MOST_GRAMS = 1000.0
_DESCRIBED_WITHIN = 15 * MINUTE
_HALF_CARBS = 80.0
"""The grams that have half the effect of an endless meal."""
_OTHERS = {"protein": (30.0, 0.4), "fat": (25.0, 0.3), "fibre": (8.0, 0.07)}
"""The same for each other nutrient, and its usual grams for a gram of carbohydrate."""
_INSULIN, _INSULIN_MINUTES = 0.4, 30.0
_PRELOAD_MINUTES = 120.0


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


class Meal(NamedTuple):
    time: float
    hour: float
    size: int
    grams: dict[str, float]
    """Of the nutrients that were given."""
    slot: int | None = None

    @property
    def carbs(self) -> float:
        return self.grams.get("carbs", USUAL_CARBS[self.size])

    @property
    def amount(self) -> float:
        """One for a medium meal. Fibre is not absorbed, and each further gram counts for less."""
        absorbed = max(self.carbs - self.grams.get("fibre", 0.0), 0.0)
        return _saturated(absorbed, _HALF_CARBS) / _saturated(USUAL_CARBS[2], _HALF_CARBS)

    def traits(self, preload: float) -> list[float]:
        """Its share in each of `TRAITS`, and then in each slot."""
        amount, breakfast, lunch = self.amount, _near(self.hour, 8, 2.5), _near(self.hour, 13, 2)
        protein, fat, fibre = map(self._excess, _OTHERS)
        return [
            *(amount * share for share in (1, breakfast, lunch, preload)),
            *(1 - 0.8 * amount, protein, fibre, amount * fat, amount * breakfast * (protein + fat) / 2),
            *((0.3 + 0.7 * amount) * (slot == self.slot) for slot in range(SLOTS)),
        ]

    def _excess(self, nutrient: str) -> float:
        """Over what is usual with this much carbohydrate, so that a nutrient that was not given counts as zero."""
        half, share = _OTHERS[nutrient]
        usual = share * self.carbs
        return 2 * (_saturated(self.grams.get(nutrient, usual), half) - _saturated(usual, half))


class Food:
    """The meals that still have an effect."""

    def __init__(self, meals: Iterable[Meal] = ()) -> None:
        self.meals = list(meals)
        self._portions: list[Event] = []

    def eat(self, time: float, size: float, hour: float, slot: int | None = None) -> None:
        """Meals of one moment are one meal, since nothing says which of the grams are whose."""
        whole = min(max(round(size), 1), 3)
        if self.meals and self.meals[-1].time == time:
            last = self.meals.pop()
            whole, slot = max(whole, last.size), last.slot if slot is None else slot
        else:
            self._share_out(before=time)
        kept = [meal for meal in self.meals if time - meal.time < _LASTS * MINUTE][1 - _MOST_MEALS :]
        self.meals = [*kept, Meal(time, hour, whole, {}, slot)]
        self._portions = [portion for portion in self._portions if portion.time == time]
        self._share_out()

    def describe(self, portion: Event) -> None:
        """Grams belong to the meal of their time, which may yet come, or else to one shortly before."""
        if portion.value >= 0:
            described_until = self.meals[-1].time + _DESCRIBED_WITHIN if self.meals else -math.inf
            kept = [its for its in self._portions if not described_until < its.time < portion.time]
            self._portions = [*kept, portion]
            self._share_out()

    def name_last(self, slot: int | None) -> None:
        self.meals = [*self.meals[:-1], *(meal._replace(slot=slot) for meal in self.meals[-1:])]
        self.__dict__.pop("_arrays", None)

    def vacate(self, slot: int) -> None:
        """Another name takes this slot."""
        self.meals = [meal._replace(slot=None) if meal.slot == slot else meal for meal in self.meals]
        self.__dict__.pop("_arrays", None)

    def responses(self, times: Array) -> Array:
        """For each time, from the last meal on, a row with the shapes of each trait and slot.

        Glucose falls in proportion to glucose times insulin (eq. 5 of Rollins et al.), so what is left of a meal
        is the exponential of minus the insulin that has acted since. Its own insulin is part of its shape.
        """
        eaten, traits, insulin_after = self._arrays
        ages = np.minimum((times[:, None] - eaten) / MINUTE, _LASTS).astype(np.intp)
        left = np.exp(-_INSULIN_SPENT[ages] @ insulin_after)
        responses: Array = traits @ (SHAPES[ages] * left[:, :, None])
        return responses.reshape(len(times), -1)

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        times, amounts = np.array([(meal.time, meal.amount) for meal in self.meals]).reshape(-1, 2).T
        earlier = np.tri(len(times), k=-1)
        preloads = np.tanh(earlier * np.exp(-np.abs(times[:, None] - times) / MINUTE / _PRELOAD_MINUTES) @ amounts)
        traits = np.array(list(map(Meal.traits, self.meals, preloads.tolist()))).reshape(-1, len(TRAITS) + SLOTS)
        return times, traits.T, _INSULIN * earlier * amounts[:, None]

    def _share_out(self, before: float = math.inf) -> None:
        """Sum the last meal's portions. Each nutrient is taken from one source, since a second only repeats it."""
        if not self.meals:
            return
        meal, grams, sources = self.meals[-1], dict[str, float](), dict[str, str]()
        for time, kind, value, source, *_ in self._portions:
            described = meal.time <= time <= meal.time + _DESCRIBED_WITHIN and time < before
            if described and sources.setdefault(kind, source) == source:
                grams[kind] = min(grams.get(kind, 0.0) + value, _MOST_GRAMS)
        self.meals[-1] = meal._replace(grams=grams)
        self.__dict__.pop("_arrays", None)


def _saturated(grams: float, half: float) -> float:
    return grams / (grams + half)


def _near(hour: float, centre: float, width: float) -> float:
    return math.exp(-0.5 * ((hour - centre) / width) ** 2)
