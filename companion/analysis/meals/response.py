"""What glucose did in the three hours after each meal: measured where there is a CGM, and otherwise estimated."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, Mask, interpolate
from companion.analysis.estimated import EstimatedCurve
from companion.analysis.meals.activity import active_after
from companion.analysis.report.trace import LONGEST_STEP, Trace
from companion.api import HOUR, MINUTE, Event, meal_size

MINUTES = np.arange(0.0, 181.0, 5.0)
"""The times after a meal at which its curve is given."""
TESTED_AFTER = (30 * MINUTE, 3 * HOUR)
"""When a fingerstick says something of the meal before it."""

_TWO_HOURS = int(np.searchsorted(MINUTES, 120))
_ONE_SITTING = 15 * MINUTE
_MISTIMED = np.arange(-15, 16, 5) * MINUTE
_SENSOR_NOISE = 8.0
"""Nine in ten differences between two readings are this near, by the noise in Table I of Lunn et al. 2011."""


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
    minutes_to_next: float
    change: Floats
    """Glucose at each of `MINUTES`, less `before`; NaN in a gap."""
    measured: bool
    """Whether the curve is a CGM's."""
    reliable: bool
    """False for an estimate that was `learning` or `unreliable`. Its numbers are shown nowhere but in JSON."""
    uncertainty: float | None
    """How far the rise may be off, either way."""
    active: bool | None
    """Whether activity followed, if that is known."""
    tested: bool
    """Whether a fingerstick followed, or a raw sensor saw the peak."""

    @property
    def rise(self) -> float | None:
        return None if self.peak is None or self.before is None else self.peak - self.before

    @property
    def overlapped(self) -> bool:
        """Whether another meal followed within the three hours."""
        return bool(self.minutes_to_next < MINUTES[-1])

    @property
    def undisturbed(self) -> bool:
        """Whether the rise is known and this meal's own: no other came within two hours, or before the peak."""
        to_peak = self.minutes_to_peak
        return self.reliable and to_peak is not None and self.minutes_to_next >= max(MINUTES[_TWO_HOURS], to_peak)


def logged_meals(events: Iterable[Event]) -> list[Meal]:
    """`meal` and `carbs` entries within 15 minutes of the first of them are one meal."""
    sittings: list[list[Event]] = []
    for entry in sorted(event for event in events if event.kind in ("meal", "carbs") and event.value >= 0):
        if sittings and entry.time - sittings[-1][0].time <= _ONE_SITTING:
            sittings[-1].append(entry)
        else:
            sittings.append([entry])
    return [_meal(entries) for entries in sittings if any(entry.value for entry in entries)]


def _meal(entries: list[Event]) -> Meal:
    grams = [entry.value for entry in entries if entry.kind == "carbs"]
    size = max((entry.value for entry in entries if entry.kind == "meal"), default=meal_size(sum(grams)))
    note = "; ".join(dict.fromkeys(" ".join(entry.note.split()) for entry in entries if entry.note.strip()))
    return Meal(entries[0].time, min(max(round(size), 1), 3), sum(grams) if grams else None, note)


def near_readings(times: Floats, trace: Trace) -> Mask:
    """Which meals a CGM saw anything of. Those get no estimate, even where a gap leaves their rise unknown."""
    return np.searchsorted(trace.time, times - LONGEST_STEP) < np.searchsorted(trace.time, times + 3 * HOUR)


def meal_responses(events: Sequence[Event], trace: Trace, estimated: EstimatedCurve) -> list[MealResponse]:
    meals = logged_meals(events)
    if not meals:
        return []
    times = np.array([meal.time for meal in meals])
    after, measured = times[:, None] + MINUTES * MINUTE, near_readings(times, trace)
    known_at, *lines = estimated.table
    guess, low, high, ok, sensed = (interpolate(after, known_at, line, LONGEST_STEP) for line in lines)
    curves = np.where(measured[:, None], interpolate(after, trace.time, trace.value, LONGEST_STEP), guess)
    whole = np.isfinite(curves[:, : _TWO_HOURS + 1].sum(axis=1))
    tops, each = np.nan_to_num(curves).argmax(axis=1), np.arange(len(meals))
    reliable = measured | ((ok[:, 0] == 1) & (ok[each, tops] == 1))
    # A measured rise is off by the sensor's noise, and by as much as the start moves if the meal was logged late.
    around = interpolate(times[:, None] + _MISTIMED, trace.time, trace.value, LONGEST_STEP)
    mistimed = (np.fmax.reduce(around, axis=1) - np.fmin.reduce(around, axis=1)) / 2
    band = (high - low) / 2
    uncertainty = np.where(measured, np.hypot(_SENSOR_NOISE, mistimed), np.hypot(band[:, 0], band[each, tops]))
    to_next, active = np.diff(times, append=np.inf), active_after(times, events)
    sticks = np.sort([event.time for event in events if event.kind == "fingerstick"])
    first, last = np.searchsorted(sticks, [times + TESTED_AFTER[0], times + np.minimum(TESTED_AFTER[1], to_next)])
    return [
        MealResponse(
            meal=meal,
            before=_known(curves[at, 0]),
            peak=float(curves[at, tops[at]]) if whole[at] else None,
            minutes_to_peak=float(MINUTES[tops[at]]) if whole[at] else None,
            after_2h=_known(curves[at, _TWO_HOURS]),
            minutes_to_next=float(to_next[at] / MINUTE),
            change=curves[at] - curves[at, 0],
            measured=bool(measured[at]),
            reliable=bool(reliable[at]),
            uncertainty=_known(uncertainty[at]) if whole[at] else None,
            active=active[at],
            tested=bool(first[at] < last[at] or sensed[at, tops[at]] == 1),
        )
        for at, meal in enumerate(meals)
    ]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
