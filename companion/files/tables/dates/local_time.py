"""Placing wall-clock times in a zone, so that readings keep their order where the clocks change."""

from datetime import datetime, timedelta, tzinfo
from functools import cache

import numpy as np
import pandas as pd

from companion.api import DAY, HOUR, MINUTE
from companion.files.tables.column import Floats, Integers, Mask

_EPOCH = datetime.fromisoformat("1970-01-01")
_REGULAR = 20 * MINUTE
_BLOCK = 1 << 15


class Times:
    """When each row of a file was."""

    def __init__(self, wall: Floats, offset: Floats, zone: tzinfo) -> None:
        """`wall` counts seconds since 1970 on the row's own clock; `offset` is NaN where that clock is the zone's."""
        local = np.isfinite(wall) & np.isnan(offset)
        self.wall, self.local = wall, bool(local.any())
        self.utc = wall - offset
        """NaN for a row with no time."""
        self.squeezed = False
        """Some rows lie in the hour that the clocks skipped, and had to be fitted between their neighbours."""
        changing, jumps = _place(self.utc, wall, local, zone)
        self._fit_skipped(wall, changing[jumps > 0])

        self._twice, self._lengths = changing[jumps < 0], -jumps[jumps < 0]
        """The rows in an hour that the clock showed twice, and that hour's length."""
        self._first_pass = self.utc[self._twice]
        self._unsettled = np.ones(len(self._twice), bool)
        if len(self._twice):
            self._follow_file(np.flatnonzero(local))

    @property
    def repeated(self) -> bool:
        """Some rows lie in an hour that came twice, and their order in the file does not tell in which."""
        return bool(self._unsettled.any())

    def of_series(self, rows: Integers, values: Floats) -> Floats:
        """The times of ascending rows that hold one series, whose rhythm places what the file's order did not."""
        times = self.utc[rows]
        if not self.repeated or not len(rows):
            return times
        places = np.searchsorted(rows, self._twice).clip(max=len(rows) - 1)
        own = rows[places] == self._twice
        for moment in self._first_pass[own & self._unsettled]:
            hour = np.flatnonzero(own & (np.abs(self._first_pass - moment) < DAY))
            if len(hour):
                hour = hour[np.argsort(self._first_pass[hour], kind="stable")]
                own[hour], times[places[hour]], length = False, self._first_pass[hour], self._lengths[hour[0]]
                times[places[hour][_second_pass(times, values, places[hour], length)]] += length
        return times

    def _fit_skipped(self, wall: Floats, skipped: Integers) -> None:
        for day in np.unique(wall[skipped] // DAY):
            rows = skipped[wall[skipped] // DAY == day]
            first, last = wall[rows].min(), wall[rows].max()
            following = self.utc.min(where=wall > last, initial=np.inf)
            if self.utc[rows].max() >= following:
                preceding = self.utc.max(where=wall < first, initial=following - HOUR)
                distinct, rank = np.unique(wall[rows], return_inverse=True)
                fitted = preceding + (following - preceding) * (rank + 1) / (len(distinct) + 1)
                self.utc[rows] = fitted
                self.squeezed = True

    def _follow_file(self, local: Integers) -> None:
        """Where consecutive rows go through the repeated hour and turn back once, the turn is the clock change."""
        twice = np.searchsorted(local, self._twice)
        for run in np.split(np.arange(len(twice)), np.flatnonzero(np.diff(twice) > 1) + 1):
            if len(run) < 2:
                continue
            around = self.utc[local[max(twice[run[0]] - 3, 0) : twice[run[-1]] + 4]]
            run = run if np.sign(np.diff(around)).sum() >= 0 else run[::-1]
            turns = np.flatnonzero(np.diff(self._first_pass[run]) < 0) + 1
            if len(turns) == 1 and _in_order(around):
                second = run[turns[0] :]
                self.utc[self._twice[second]] += self._lengths[second]
                self._unsettled[run] = False


def _in_order(times: Floats) -> bool:
    """They rise, or fall, but for one step of less than an hour."""
    steps = np.diff(times)
    against = steps[steps < 0] if np.sign(steps).sum() >= 0 else steps[steps > 0]
    return len(against) == 1 and abs(against[0]) < HOUR


def _place(utc: Floats, wall: Floats, local: Mask, zone: tzinfo) -> tuple[Integers, Floats]:
    """Fills in `utc` for the local rows, by the rule before any clock change.

    Returns the rows on the days of such a change, and for each the clock's jump if the row lies within it, else 0.
    """

    @cache
    def offset(time: float, fold: int) -> float:
        moment = (_EPOCH + timedelta(seconds=time)).replace(tzinfo=zone, fold=fold)
        return (moment.utcoffset() or timedelta()).total_seconds()

    changing = np.zeros(len(wall), bool)
    for start in range(0, len(wall), _BLOCK):
        rows = start + np.flatnonzero(local[start : start + _BLOCK])
        day_of_row, days = pd.factorize(np.floor(wall[rows] / DAY) * DAY)
        at_start = np.array([offset(day, 0) for day in days.tolist()])
        utc[rows] = wall[rows] - at_start[day_of_row]
        changing[rows] = (at_start != [offset(day + DAY, 1) for day in days.tolist()])[day_of_row]
    before, after = (np.array([offset(time, fold) for time in wall[changing].tolist()]) for fold in (0, 1))
    utc[changing] = wall[changing] - before
    return np.flatnonzero(changing), after - before


def _second_pass(times: Floats, values: Floats, hour: Integers, length: float) -> Integers:
    """Which of the rows `hour`, sorted by the clock, belong to the second time that the clock showed that hour."""
    clock = times[hour]
    outside = np.setdiff1d(np.flatnonzero(np.abs(times - clock[0]) < DAY), hour, assume_unique=True)
    steps = np.diff(np.unique(times[outside]))
    step = float(np.median(steps)) if len(steps) else np.inf
    earlier = outside[(times[outside] < clock[0]) & (times[outside] >= clock[0] - 2 * HOUR)]
    if step <= _REGULAR and not len(earlier) and len(hour) <= length / step + 1:
        return np.arange(len(hour))  # The series begins here and runs on.
    if step > _REGULAR or not len(earlier) or len(hour) <= length / step + 1:
        return np.flatnonzero(np.diff(clock) == 0) + 1
    # Both passes are there, mixed. The first continues the readings before it, in rhythm and in value.
    previous = earlier[np.argmax(times[earlier])]
    expected, value = times[previous], values[previous]
    free = np.ones(len(hour), bool)
    while (expected := expected + step) < clock[-1] + step / 2:
        near = np.flatnonzero(free & (np.abs(clock - expected) < step / 2))
        if len(near):
            # Ten seconds off the beat count as much as a change of a tenth.
            cost = np.abs(clock[near] - expected) / 10 + 10 * np.abs(values[hour[near]] - value) / (abs(value) or 1)
            chosen = near[np.argmin(cost)]
            free[chosen], expected, value = False, clock[chosen], values[hour[chosen]]
    return np.flatnonzero(free)
