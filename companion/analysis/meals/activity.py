"""Whether the user was active after a meal, going by logged exercise or an armband."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from companion.analysis.arrays import Floats, Mask
from companion.api import MINUTE, Event

AFTER = 90 * MINUTE
ENOUGH = 10 * MINUTE
"""This much activity within `AFTER` makes a meal one with activity."""

_LONGEST_INTERVAL = 15 * MINUTE
_BRISK: dict[str, Callable[[Floats, Floats, float], Mask]] = {
    "steps": lambda count, seconds, _: count / seconds * MINUTE >= 60,
    "energy": lambda rate, _, resting: rate >= 2.5 * resting,
    "heart_rate": lambda rate, _, resting: rate >= resting + 30,
}
"""What counts as a walk or more, given values, their intervals and the resting level. The most direct comes first."""
ACTIVITY_KINDS = tuple(_BRISK)


def active_after(meals: Floats, events: Iterable[Event]) -> list[bool | None]:
    """For each meal's time. Unknown without an armband, unless the user logs exercise."""
    series: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    exercise = []
    for event in events:
        if event.kind in _BRISK:
            series[event.kind, event.source].append((event.time, event.value))
        elif event.kind == "exercise":
            exercise.append((event.time, event.time + event.value * MINUTE))
    sensed = np.full(len(meals), np.nan)
    for kind, source in sorted(series, key=lambda key: ACTIVITY_KINDS.index(key[0])):
        sensed = np.where(np.isnan(sensed), _brisk_seconds(meals, kind, series[kind, source]), sensed)
    logged = np.zeros(len(meals))
    for start, end in exercise:
        logged += (np.minimum(meals + AFTER, end) - np.maximum(meals, start)).clip(0)
    seconds = np.fmax(sensed, logged) if exercise else sensed
    return [None if np.isnan(its) else bool(its >= ENOUGH) for its in seconds]


def _brisk_seconds(meals: Floats, kind: str, points: list[tuple[float, float]]) -> Floats:
    """NaN where the device missed over half of the time, and saw too little activity in the rest."""
    times, values = np.array(sorted(dict(points).items())).T
    bounds = np.searchsorted(times, [meals, meals + AFTER], "right")
    inside = [np.arange(first, last) for first, last in bounds.T]
    steps = np.concatenate([np.diff(times[part]) for part in inside] or [np.empty(0)])
    if not len(steps):
        return np.full(len(meals), np.nan)
    interval = np.full(len(times), min(np.median(steps), _LONGEST_INTERVAL))
    for part in inside:
        interval[part[1:]] = np.minimum(np.diff(times[part]), 2 * interval[part[1:]])
    resting = float(np.percentile(values[np.concatenate(inside)], 10))
    brisk = _BRISK[kind](values, interval, resting) & (values > 0)
    active, worn = (np.array([its[part].sum() for part in inside]) for its in (interval * brisk, interval))
    return np.where((worn >= AFTER / 2) | (active >= ENOUGH), active, np.nan)
