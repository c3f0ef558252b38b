"""Week against week, from what was measured."""

from collections import defaultdict
from datetime import date, timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np

from companion.analysis.differences import Difference, difference
from companion.analysis.local_days import local_date
from companion.analysis.logbook import Entry
from companion.analysis.report.fingersticks import Fingerstick
from companion.analysis.report.report import ENOUGH_COVERAGE, Day, Report

FEWEST_DAYS = 4


class Week(NamedTuple):
    first: date
    last: date
    days: list[Day]
    """Those with CGM readings."""
    fingersticks: list[Fingerstick]
    entries: list[Entry]

    def sensor_mean(self, figure: str) -> float | None:
        """One of the days' `Figures`, weighted by the time that each day covers."""
        if not self.days:
            return None
        return fmean([getattr(day.figures, figure) for day in self.days], [day.coverage for day in self.days])


def weeks_of(report: Report) -> list[Week]:
    """Seven days at a time, counted back from the last. Oldest first, and only those with a measurement."""
    first, last = (local_date(time, report.zone) for time in report.span)
    weeks: dict[int, Week] = {}

    def week(day: date) -> Week:
        back = (last - day).days // 7
        end = last - timedelta(weeks=back)
        return weeks.setdefault(back, Week(max(end - timedelta(6), first), end, [], [], []))

    for day in report.days:
        week(day.date).days.append(day)
    for stick in report.fingersticks:
        week(local_date(stick.time, report.zone)).fingersticks.append(stick)
    for entry in report.entries:
        week(local_date(entry.event.time, report.zone)).entries.append(entry)
    return [its for _, its in sorted(weeks.items(), reverse=True) if its.days or its.fingersticks]


def latest_change(report: Report, earlier: Week, later: Week) -> Difference | None:
    """The change in mean glucose: the CGM's if it has enough days, else the fingersticks'. Nothing if neither has.

    A day counts once, since its values go together. A fingerstick is taken against others of its occasion, so that
    testing after meals more often does not look like getting worse.
    """
    levels = [[day.figures.mean for day in its.days if day.coverage >= ENOUGH_COVERAGE] for its in (earlier, later)]
    if min(map(len, levels)) < FEWEST_DAYS:
        sticks = [*earlier.fingersticks, *later.fingersticks]
        occasions = {stick.occasion for stick in sticks}
        usual = {name: fmean(stick.value for stick in sticks if stick.occasion == name) for name in occasions}
        levels = []
        for week in (earlier, later):
            days: defaultdict[date, list[float]] = defaultdict(list)
            for stick in week.fingersticks:
                days[local_date(stick.time, report.zone)].append(stick.value - usual[stick.occasion])
            levels.append([fmean(values) for values in days.values()])
    if min(map(len, levels)) < FEWEST_DAYS:
        return None
    values = np.concatenate(levels)
    return difference(values, np.arange(len(values)) >= len(levels[0]))
