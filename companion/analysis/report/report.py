"""The report: everything that is worked out from a period's measured glucose, meals and fingersticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats
from companion.analysis.local_days import clock_hours, local_date, local_days
from companion.analysis.meals.response import MealResponse, logged_meals, meal_responses
from companion.analysis.report.agp import Profile, glucose_profile
from companion.analysis.report.episodes import Episode, find_episodes
from companion.analysis.report.ranges import Figures, figures
from companion.analysis.report.trace import Trace, measured_trace
from companion.api import DAY, Event

MEASURED_KINDS = ("glucose", "fingerstick")
REPORT_KINDS = (*MEASURED_KINDS, "meal", "carbs")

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
    fingersticks: list[Event]
    """These enter no other figure."""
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
    def day_count(self) -> int:
        """Calendar days from the first to the last."""
        return (local_date(self.end, self.zone) - local_date(self.start, self.zone)).days + 1

    @property
    def representative(self) -> bool:
        """Whether there is as much data as the consensus asks for: 70% of 14 days, and of the whole period."""
        enough = self.measured_seconds >= STANDARD_DAYS * DAY * ENOUGH_COVERAGE / 100
        return enough and self.day_count >= STANDARD_DAYS and self.coverage >= ENOUGH_COVERAGE


def make_report(events: Sequence[Event], zone: tzinfo) -> Report | None:
    """Nothing when there is neither measured glucose nor a fingerstick."""
    events = [event for event in events if event.kind in REPORT_KINDS and math.isfinite(event.value)]
    trace = measured_trace(events)
    fingersticks = sorted(event for event in events if event.kind == "fingerstick")
    if not len(trace):
        return Report(zone, fingersticks[0].time, fingersticks[-1].time, fingersticks) if fingersticks else None
    start, end, seconds = float(trace.time[0]), float(trace.time[-1]), float(trace.seconds.sum())
    hours = clock_hours(trace.time, zone)
    return Report(
        zone,
        start,
        end,
        fingersticks,
        figures=figures(trace),
        readings=len(trace),
        measured_seconds=seconds,
        coverage=100 * seconds / float(trace.end[-1] - trace.start[0]),
        profile=glucose_profile(trace, hours),
        episodes=find_episodes(trace),
        days=_days(trace, hours, zone),
        meals=meal_responses([meal for meal in logged_meals(events) if start <= meal.time <= end], trace),
    )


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
