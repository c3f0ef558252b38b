"""Week against week, from what was measured."""

from collections import defaultdict
from datetime import date, timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np

from companion.analysis.differences import Difference, difference
from companion.analysis.local_days import local_date
from companion.analysis.logbook import Entry
from companion.analysis.report.fingersticks import OCCASIONS, Fingerstick
from companion.analysis.report.report import ENOUGH_COVERAGE, Day, Report

FEWEST_DAYS = 4
CGM = "cgm"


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


def changes(report: Report, earlier: Week, later: Week) -> dict[str, Difference]:
    """The change in the CGM's mean, under `CGM`; without enough of that, in the fingersticks of each occasion.

    A day counts once, since its values go together. Occasions stay apart, so that testing after meals more often does
    not look like getting worse.
    """

    def day_means(week: Week, occasion: str) -> list[float]:
        if occasion == CGM:
            return [day.figures.mean for day in week.days if day.coverage >= ENOUGH_COVERAGE]
        days: defaultdict[date, list[float]] = defaultdict(list)
        for stick in week.fingersticks:
            if stick.occasion == occasion:
                days[local_date(stick.time, report.zone)].append(stick.value)
        return [fmean(values) for values in days.values()]

    levels = {name: (day_means(earlier, name), day_means(later, name)) for name in (CGM, *OCCASIONS)}
    asked = [name for name, pair in levels.items() if min(map(len, pair)) >= FEWEST_DAYS]
    asked = [CGM] if CGM in asked else asked
    found = {}
    for name in asked:
        values = np.concatenate(levels[name])
        found[name] = difference(values, np.arange(len(values)) >= len(levels[name][0]), questions=len(asked))
    return found
