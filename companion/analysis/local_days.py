"""Calendar days and the time of day in a zone, for many times at once."""

from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats
from companion.api import DAY, HOUR, MINUTE


class LocalDay(NamedTuple):
    date: date
    start: float
    end: float
    """23, 24 or 25 hours after `start`."""
    part: slice
    """Which of the times fall on it."""


def local_date(moment: float, zone: tzinfo) -> date:
    return datetime.fromtimestamp(moment, zone).date()


def midnight(day: date, zone: tzinfo) -> float:
    """When the day begins."""
    return datetime.combine(day, time(), zone).timestamp()


def whole_days(last: date, count: int, zone: tzinfo) -> tuple[float, float]:
    """The start and end of `count` days, up to and including `last`."""
    first = date.fromordinal(max(last.toordinal() - count + 1, date(1900, 1, 1).toordinal()))
    return midnight(first, zone), midnight(last + timedelta(1), zone)


def local_days(times: Floats, zone: tzinfo) -> list[LocalDay]:
    """The days on which the sorted `times` fall."""
    days, first = [], 0
    while first < len(times):
        day = local_date(times[first], zone)
        start, end = whole_days(day, 1, zone)
        following = max(int(np.searchsorted(times, end)), first + 1)
        days.append(LocalDay(day, start, end, slice(first, following)))
        first = following
    return days


def clock_hours(times: Floats, zone: tzinfo) -> Floats:
    """What the clock on the wall shows at each of the sorted `times`, in hours from 0 up to 24."""
    seconds = np.empty(len(times))
    for day in local_days(times, zone):
        if day.end - day.start == DAY:
            seconds[day.part] = times[day.part] - day.start
        else:
            clocks = (datetime.fromtimestamp(moment, zone) for moment in times[day.part])
            seconds[day.part] = [clock.hour * HOUR + clock.minute * MINUTE + clock.second for clock in clocks]
    return seconds / HOUR
