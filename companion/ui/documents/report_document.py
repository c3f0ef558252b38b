"""A report, laid out."""

from datetime import timedelta
from itertools import groupby

import numpy as np

from companion.analysis.local_days import clock_hours
from companion.analysis.meals.tables import ESTIMATED, meal_table
from companion.analysis.report import tables as words
from companion.analysis.report.meter_tables import fingerstick_table, logbook_table, week_table
from companion.analysis.report.report import Report
from companion.analysis.report.weeks import weeks_of
from companion.ui.documents.daily import FingerstickChart, ProfileChart, WeekChart, ceiling
from companion.ui.documents.document import Document, Note, Part, Section
from companion.ui.documents.meals import meal_sections
from companion.ui.documents.summary import HeadlineChart, RangesChart
from companion.units import Unit


def report_document(report: Report, unit: Unit, name: str = "") -> Document:
    cautions: list[Part] = [Note(text, warning=True) for text in words.cautions(report)]
    sections = [Section("", cautions)]
    if report.figures and report.profile:
        profile_note = Note("All days laid over one. The inner band holds half of the time, and the outer band 90%.")
        sections = [
            Section("", [HeadlineChart(words.headline(report, report.figures, unit)), *cautions]),
            Section(
                "Time in ranges", [RangesChart(report.figures, unit), Note(words.range_note(report.figures, unit))]
            ),
            Section("Ambulatory glucose profile (AGP)", [ProfileChart(report.profile, unit), profile_note]),
            Section("", [words.episode_table(report, unit)]),
            Section(f"Each day, midnight to midnight, {unit}", _weeks(report, unit)),
        ]
    if len(weeks := weeks_of(report)) > 1:
        sections.append(Section("", [week_table(report, weeks, unit)]))
    if report.fingersticks:
        times, values = np.transpose([(stick.time, stick.value) for stick in report.fingersticks])
        table, chart = fingerstick_table(report, unit), FingerstickChart(clock_hours(times, report.zone), values, unit)
        sections.insert(len(sections) if report.figures else 1, Section(table.title, [chart, table._replace(title="")]))
    if report.meals:
        sections += meal_sections(report.meals, True, unit)
        sections.append(Section("", [meal_table(report.meals, True, report.zone, unit)]))
    if report.meter_days:
        sections.append(Section("", [logbook_table(report, unit)]))
    return Document(
        words.title(name), words.period(report), sections + _estimates(report, unit), words.footnote(report)
    )


def _estimates(report: Report, unit: Unit) -> list[Section]:
    """They come last, and begin a page of their own."""
    sections = []
    if report.estimated_profile or report.unmeasured_meals:
        sections.append(Section("Estimates", [Note(ESTIMATED, warning=True)], new_page=True))
    if report.estimated_profile:
        chart = ProfileChart(report.estimated_profile, unit, measured=False)
        parts: list[Part] = [chart, Note(words.ESTIMATED_PROFILE)]
        sections.append(Section("Daily profile, estimated", parts))
    if meals := report.unmeasured_meals:
        sections += meal_sections(meals, False, unit)
        if any(its.reliable for its in meals):
            sections.append(Section("", [meal_table(meals, False, report.zone, unit)]))
    if report.estimate_problem:
        sections.append(Section("", [Note(report.estimate_problem, warning=True)]))
    return sections


def _weeks(report: Report, unit: Unit) -> list[Part]:
    top = ceiling(max(day.trace.value.max() for day in report.days))
    first = report.days[0].date
    weeks = groupby(report.days, lambda day: (day.date - first).days // 7)
    return [WeekChart(first + timedelta(weeks=week), list(days), top, unit) for week, days in weeks]
