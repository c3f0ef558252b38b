"""What measured glucose did in the three hours after each meal."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, interpolate
from companion.analysis.report.trace import LONGEST_STEP, Trace
from companion.api import MINUTE, Event, meal_size

MINUTES = np.arange(0.0, 181.0, 5.0)
"""The times after a meal at which its curve is given."""

_TWO_HOURS = int(np.searchsorted(MINUTES, 120))
_ONE_SITTING = 15 * MINUTE


class Meal(NamedTuple):
    time: float
    size: int
    carbs: float | None
    note: str


class MealResponse(NamedTuple):
    meal: Meal
    before: float | None
    peak: float | None
    """Nothing unless the first two hours are free of gaps."""
    minutes_to_peak: float | None
    after_2h: float | None
    overlapped: bool
    """Whether another meal followed within the three hours."""
    change: Floats
    """Glucose at each of `MINUTES`, less `before`; NaN in a gap."""

    @property
    def rise(self) -> float | None:
        return None if self.peak is None or self.before is None else self.peak - self.before


def logged_meals(events: Iterable[Event]) -> list[Meal]:
    """`meal` and `carbs` entries within 15 minutes of the first of them are one meal."""
    modes: list[list[Event]] = []
    for entry in sorted(event for event in events if event.kind in ("meal", "carbs") and event.value > 0):
        if modes and entry.time - modes[-1][0].time <= _ONE_SITTING:
            modes[-1].append(entry)
        else:
            modes.append([entry])
    return [_meal(entries) for entries in modes]


def _meal(entries: list[Event]) -> Meal:
    carbs = sum(entry.value for entry in entries if entry.kind == "carbs")
    size = max((entry.value for entry in entries if entry.kind == "meal"), default=meal_size(carbs))
    note = "; ".join(dict.fromkeys(entry.note for entry in entries if entry.note))
    return Meal(entries[0].time, min(max(round(size), 1), 3), carbs or None, note)


def meal_responses(meals: list[Meal], trace: Trace) -> list[MealResponse]:
    times = np.array([meal.time for meal in meals])
    curves = interpolate(times[:, None] + MINUTES * MINUTE, trace.time, trace.value, LONGEST_STEP)
    overlapped = np.diff(times, append=np.inf) < MINUTES[-1] * MINUTE
    whole = np.isfinite(curves[:, : _TWO_HOURS + 1].sum(axis=1))
    tops = np.nan_to_num(curves).argmax(axis=1)
    return [
        MealResponse(
            meal=meal,
            before=_known(curve[0]),
            peak=float(curve[top]) if complete else None,
            minutes_to_peak=float(MINUTES[top]) if complete else None,
            after_2h=_known(curve[_TWO_HOURS]),
            overlapped=bool(overlap),
            change=curve - curve[0],
        )
        for meal, curve, top, complete, overlap in zip(meals, curves, tops, whole, overlapped, strict=True)
    ]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
