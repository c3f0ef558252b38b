import json
from datetime import UTC
from random import Random

import numpy as np

from companion.analysis.as_json import report_json
from companion.analysis.estimated import EstimatedCurve
from companion.analysis.report.meter_tables import fingerstick_table, logbook_table, week_table
from companion.analysis.report.report import make_report
from companion.analysis.report.weeks import weeks_of
from companion.api import Event
from companion.units import Unit
from tests.support import at, meal, readings, stick

DAY = 1440
SEVEN = -300
"""07:00 on the first day, in minutes."""


def fortnight(fasting, after, tests_after=lambda day: True):
    random, events = Random(3), []
    for day in range(14):
        start = day * DAY + SEVEN
        events += [stick(start, fasting(day) + random.gauss(0, 6)), meal(start + 10), meal(start + 720)]
        events += [stick(start + 100, after + random.gauss(0, 6))] * tests_after(day)
    return events


def verdict(events):
    report = make_report(events, UTC)
    return week_table(report, weeks_of(report), Unit.MGDL).note


def test_fingersticks_are_told_apart_by_the_meals_around_them():
    sticks = [stick(SEVEN + minutes, 100) for minutes in (0, 100, 295, 302, 560)]
    report = make_report([*sticks, meal(SEVEN + 10), meal(SEVEN + 300)], UTC)
    assert [its.occasion for its in report.fingersticks] == ["fasting", "after_meal", *["before_meal"] * 2, "other"]
    assert {its.occasion for its in make_report(sticks, UTC).fingersticks} == {"other"}


def test_a_test_both_typed_and_metered_counts_once_and_hi_is_no_number():
    report = make_report([stick(0, 100), stick(1, 100, "meter"), stick(60, 600)._replace(flag="above")], UTC)
    assert fingerstick_table(report, Unit.MGDL).rows[0][:5] == ["All", "2", "350", "100", "HI"]


def test_a_better_week_is_told_but_testing_after_more_meals_is_not_a_worse_one():
    assert "lower" in verdict(fortnight(lambda day: 140 - 30 * (day > 6), 180))
    assert "too few to tell" in verdict(fortnight(lambda day: 100, 190, lambda day: day > 6))


def test_the_logbook_has_a_dated_line_for_each_entry():
    events = [stick(SEVEN, 99), meal(SEVEN + 10)._replace(note="oats"), Event(at(SEVEN + 10), "carbs", 45, "manual")]
    assert logbook_table(make_report([*events, Event(at(0), "insulin", 4)], UTC), Unit.MMOL).rows == [
        ["Mon 2 Mar", "07:00", "5.5", "Fingerstick, fasting"],
        ["Mon 2 Mar", "07:10", "", "Medium meal: oats, 45 g carbohydrate"],
        ["Mon 2 Mar", "12:00", "", "4 units of insulin"],
    ]


def test_estimates_change_nothing_that_is_measured():
    events = fortnight(lambda day: 100, 150) + readings([120] * 576)
    times = at(np.arange(SEVEN, 14 * DAY, 5))
    curve = EstimatedCurve(np.array([times, *(times * 0 + value for value in (300, 250, 350, 1, 0))]))
    plain, estimated = (json.loads(report_json(make_report(events, UTC, its))) for its in (None, curve))
    assert set(estimated.pop("estimates")["agp"]["p50"]) == {300} and plain.pop("estimates")["agp"] is None
    assert plain == estimated and plain["mean"] == 120


def test_of_two_values_for_one_moment_the_lower_counts_in_any_order():
    events = readings([100, 200]) + readings([180, 60])
    assert {make_report(its, UTC).figures.mean for its in (events, events[::-1])} == {80}
