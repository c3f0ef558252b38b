"""Fetching what a report or the Meals page is made from."""

import math
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from companion.analysis.estimated import EstimatedCurve, LookBack
from companion.analysis.meals.activity import ACTIVITY_KINDS, AFTER
from companion.analysis.meals.response import MealResponse, logged_meals, meal_responses, near_readings
from companion.analysis.period import Period
from companion.analysis.report.report import REPORT_KINDS, Report, make_report
from companion.analysis.report.trace import measured_trace
from companion.api import HOUR, Event
from companion.estimation.history import History

MEAL_DAYS = 30
"""How much of the log the answers about meals rest on, unless the user says otherwise."""
DATING_MEALS = ("meal", "carbs")


def _gather(history: History, period: Period, look_back: LookBack) -> tuple[list[Event], EstimatedCurve]:
    """Of an armband, only what follows a meal is read. Estimates are worked out only where a CGM leaves a need."""
    events = [event for event in period.events(history, REPORT_KINDS) if math.isfinite(event.value)]
    meals = [meal.time for meal in logged_meals(events)]
    estimated = look_back(period) if _needs_estimates(events, meals) else EstimatedCurve()
    for time, following in zip(meals, [*meals[1:], math.inf], strict=False):
        events += history.between(time, min(time + AFTER, following), ACTIVITY_KINDS)
    return events, estimated


def report_on(history: History, period: Period, zone: tzinfo, look_back: LookBack) -> Report | None:
    events, estimated = _gather(history, period, look_back)
    return make_report(events, zone, estimated)


def responses_in(history: History, period: Period, look_back: LookBack) -> tuple[list[MealResponse], str]:
    """Also returns what went wrong in estimating, if anything did."""
    events, estimated = _gather(history, period._replace(end=period.end + 3 * HOUR), look_back)
    responses = meal_responses(events, measured_trace(events), estimated)
    return [its for its in responses if its.meal.time < period.end], estimated.problem


def _needs_estimates(events: Sequence[Event], meals: Sequence[float]) -> bool:
    if not any(event.kind == "fingerstick" for event in events):
        return False
    trace = measured_trace(events)
    return not (len(trace) and near_readings(np.array(meals), trace).all())
