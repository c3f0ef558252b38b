"""Fingersticks by when they were taken: fasting, before a meal or after one."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from companion.analysis.meals.response import TESTED_AFTER
from companion.api import DAY, HOUR, MINUTE, Event
from companion.readings.duplicates import is_same_test

FASTING, BEFORE_MEAL, AFTER_MEAL, OTHER = OCCASIONS = ("fasting", "before_meal", "after_meal", "other")

_FAST = 8 * HOUR
_MORNING = range(4, 11)
_JUST_BEFORE = 30 * MINUTE
_WITH_THE_MEAL = 5 * MINUTE
"""A test that is logged this soon after a meal was taken on sitting down to it."""


class Fingerstick(NamedTuple):
    event: Event
    occasion: str
    since_meal: float
    """Seconds since the last logged meal."""

    @property
    def time(self) -> float:
        return self.event.time

    @property
    def value(self) -> float:
        return self.event.value


def fingersticks_of(events: Iterable[Event], meals: Sequence[float], zone: tzinfo) -> list[Fingerstick]:
    """`meals` are their times, in order. A test that was both typed and sent by the meter counts once."""
    sticks: list[Fingerstick] = []
    times = [-math.inf, *meals, math.inf]
    for event in sorted(event for event in events if event.kind == "fingerstick"):
        if not (sticks and is_same_test(event, sticks[-1].event)):
            following = bisect_left(times, event.time - _WITH_THE_MEAL)
            since, until = event.time - times[following - 1], times[following] - event.time
            sticks.append(
                Fingerstick(event, _occasion(since, until, datetime.fromtimestamp(event.time, zone).hour), since)
            )
    return sticks


def _occasion(since: float, until: float, hour: int) -> str:
    """Someone who logs no meals is not taken to be fasting."""
    if since >= _FAST and hour in _MORNING and min(since, until) < DAY:
        return FASTING
    if TESTED_AFTER[0] <= since <= TESTED_AFTER[1]:
        return AFTER_MEAL
    return BEFORE_MEAL if until <= _JUST_BEFORE and since > TESTED_AFTER[1] else OTHER
