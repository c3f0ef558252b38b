"""The report: everything that is worked out from a period's measured glucose, meals and fingersticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, interpolate
from companion.analysis.estimated import EstimatedCurve
from companion.analysis.local_days import clock_hours, local_date, local_days
from companion.analysis.logbook import Entry, as_entries
from companion.analysis.meals.activity import ACTIVITY_KINDS
from companion.analysis.meals.response import MealResponse, meal_responses
from companion.analysis.report.agp import Profile, glucose_profile
from companion.analysis.report.episodes import Episode, find_episodes
from companion.analysis.report.fingersticks import Fingerstick, fingersticks_of
from companion.analysis.report.ranges import Figures, figures
from companion.analysis.report.trace import LONGEST_STEP, Trace, measured_trace, trace_of
from companion.api import DAY, Event
from companion.kinds import ENTRY_KINDS

MEASURED_KINDS = ("glucose", "fingerstick")
REPORT_KINDS = ("glucose", *ENTRY_KINDS)
_USED = {*REPORT_KINDS, *ACTIVITY_KINDS}
_LOGGED = set(ENTRY_KINDS) - {"fingerstick"}

STANDARD_DAYS = 14
ENOUGH_COVERAGE = 70.0


class Day(NamedTuple):
    date: date
    trace: Trace
    hours: Floats
    """The clock time of each reading."""
    coverage: float
    figures: Figures


@dataclass(frozen=True)
class Report:
    zone: tzinfo
    start: float
    end: float
    """With `start`, the span of the measured glucose; of the fingersticks when there is none."""
    fingersticks: list[Fingerstick]
    """These enter none of the CGM's figures."""
    entries: list[Entry]
    """What else was logged."""
    unmeasured_meals: list[MealResponse]
    """With `estimated_profile`, all that rests on estimates."""
    estimated_profile: Profile | None
    estimate_problem: str
    figures: Figures | None = None
    """Nothing without measured glucose, and then all that follows is empty too."""
    readings: int = 0
    measured_seconds: float = 0.0
    coverage: float = 0.0
    profile: Profile | None = None
    episodes: dict[str, list[Episode]] = field(default_factory=dict)
    days: list[Day] = field(default_factory=list)
    """The days that have readings."""
    meals: list[MealResponse] = field(default_factory=list)

    @property
    def span(self) -> tuple[float, float]:
        """From the first measurement of either kind to the last."""
        times = [self.start, self.end, *(stick.time for stick in self.fingersticks)]
        return min(times), max(times)

    @property
    def meter_days(self) -> int:
        """How many days have fingersticks and no CGM reading."""
        return len({local_date(its.time, self.zone) for its in self.fingersticks} - {day.date for day in self.days})

    @property
    def day_count(self) -> int:
        """Calendar days from the first to the last."""
        return (local_date(self.end, self.zone) - local_date(self.start, self.zone)).days + 1

    @property
    def representative(self) -> bool:
        """Whether there is as much data as the consensus asks for: 70% of 14 days, and of the whole period."""
        enough = self.measured_seconds >= STANDARD_DAYS * DAY * ENOUGH_COVERAGE / 100
        return enough and self.day_count >= STANDARD_DAYS and self.coverage >= ENOUGH_COVERAGE


def make_report(events: Sequence[Event], zone: tzinfo, estimated: EstimatedCurve | None = None) -> Report | None:
    """Nothing when there is neither measured glucose nor a fingerstick."""
    events = [event for event in events if event.kind in _USED and math.isfinite(event.value)]
    trace, estimated = measured_trace(events), estimated or EstimatedCurve()
    others = sorted(event for event in events if event.kind != "glucose")
    meals = meal_responses(others, trace, estimated)
    fingersticks = fingersticks_of(others, [its.meal.time for its in meals], zone)
    if not (len(trace) or fingersticks):
        return None
    start, end = (float(trace.time[at]) if len(trace) else fingersticks[at].time for at in (0, -1))
    report = Report(
        zone,
        start,
        end,
        fingersticks,
        entries=as_entries(event for event in others if event.kind in _LOGGED),
        unmeasured_meals=[its for its in meals if not its.measured and its.before is not None],
        estimated_profile=_estimated_profile(estimated, trace, zone),
        estimate_problem=estimated.problem,
    )
    if not len(trace):
        return report
    seconds, hours = float(trace.seconds.sum()), clock_hours(trace.time, zone)
    return replace(
        report,
        figures=figures(trace),
        readings=len(trace),
        measured_seconds=seconds,
        coverage=100 * seconds / float(trace.end[-1] - trace.start[0]),
        profile=glucose_profile(trace, hours),
        episodes=find_episodes(trace),
        days=_days(trace, hours, zone),
        meals=[its for its in meals if its.measured and start <= its.meal.time <= end],
    )


def _estimated_profile(estimated: EstimatedCurve, measured: Trace, zone: tzinfo) -> Profile | None:
    """From the times that no CGM covers, if those come to a day."""
    time, value = estimated.shown()[:2]
    unmeasured = np.isnan(interpolate(time, measured.time, measured.value, LONGEST_STEP))
    trace = trace_of(time[unmeasured], value[unmeasured], np.zeros(unmeasured.sum()))
    return glucose_profile(trace, clock_hours(trace.time, zone)) if trace.seconds.sum() >= DAY else None


def _days(trace: Trace, hours: Floats, zone: tzinfo) -> list[Day]:
    days = local_days(trace.time, zone)
    total = np.cumsum(trace.seconds)
    edges, covered = np.ravel([trace.start, trace.end], "F"), np.ravel([total - trace.seconds, total], "F")
    bounds = np.array([(day.start, day.end) for day in days])
    coverage = 100 * np.diff(np.interp(bounds, edges, covered)).ravel() / np.diff(bounds).ravel()
    return [
        Day(day.date, trace[day.part], hours[day.part], float(share), figures(trace[day.part]))
        for day, share in zip(days, coverage, strict=True)
    ]
