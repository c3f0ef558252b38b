"""A report, laid out."""

from datetime import timedelta
from itertools import groupby

import numpy as np

from companion.analysis.local_days import clock_hours
from companion.analysis.report import tables as words
from companion.analysis.report.report import Report
from companion.ui.documents.daily import FingerstickChart, ProfileChart, WeekChart, ceiling
from companion.ui.documents.document import Document, Note, Part, Section
from companion.ui.documents.meals import MealChart
from companion.ui.documents.summary import HeadlineChart, RangesChart
from companion.units import Unit


def report_document(report: Report, unit: Unit) -> Document:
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
    if report.meals:
        parts: list[Part] = [MealChart(report, unit), words.meal_size_table(report, unit)._replace(title="")]
        sections += [Section(f"Change after meals, {unit}", parts), Section("", [words.meal_table(report, unit)])]
    if report.fingersticks:
        times, values = np.transpose([(stick.time, stick.value) for stick in report.fingersticks])
        table, chart = (
            words.fingerstick_table(report, unit),
            FingerstickChart(clock_hours(times, report.zone), values, unit),
        )
        sections.append(Section(table.title, [chart, table._replace(title="")]))
    return Document("Glucose report", words.period(report), sections, words.FOOTNOTE)


def _weeks(report: Report, unit: Unit) -> list[Part]:
    top = ceiling(max(day.trace.value.max() for day in report.days))
    first = report.days[0].date
    weeks = groupby(report.days, lambda day: (day.date - first).days // 7)
    return [WeekChart(first + timedelta(weeks=week), list(days), top, unit) for week, days in weeks]
