"""The tables of a report that need no CGM: fingersticks, week against week, and the logbook. None holds an estimate."""

from collections.abc import Sequence
from datetime import datetime
from statistics import fmean

from companion.analysis.local_days import local_date
from companion.analysis.meals.response import logged_meals
from companion.analysis.meals.tables import TOO_FEW
from companion.analysis.report.fingersticks import AFTER_MEAL, BEFORE_MEAL, FASTING, OTHER, Fingerstick
from companion.analysis.report.ranges import HIGH, LOW
from companion.analysis.report.report import Report
from companion.analysis.report.tables import share
from companion.analysis.report.weeks import CGM, FEWEST_DAYS, Week, changes
from companion.analysis.tables import UNKNOWN, TextTable, day_text, duration
from companion.api import MINUTE
from companion.units import Unit

_OCCASIONS = {FASTING: "Fasting", BEFORE_MEAL: "Before other meals", AFTER_MEAL: "After meals", OTHER: "Other times"}
_COMPARED = {
    CGM: "mean glucose was",
    FASTING: "fasting tests were",
    BEFORE_MEAL: "tests before meals were",
    AFTER_MEAL: "tests after meals were",
    OTHER: "tests apart from logged meals were",
}
_PARTS_OF_DAY = ("Night, 00–06", "Morning, 06–12", "Afternoon, 12–18", "Evening, 18–24")


def fingerstick_table(report: Report, unit: Unit) -> TextTable:
    sticks = report.fingersticks
    groups = {"All": sticks}
    if any(stick.occasion != OTHER for stick in sticks):
        groups |= {title: [its for its in sticks if its.occasion == name] for name, title in _OCCASIONS.items()}
    for part, title in enumerate(_PARTS_OF_DAY):
        groups[title] = [its for its in sticks if datetime.fromtimestamp(its.time, report.zone).hour // 6 == part]
    rows = []
    for title, group in groups.items():
        if group:
            lowest, highest = (_value(pick(group, key=lambda its: its.value), unit) for pick in (min, max))
            rows.append([title, str(len(group)), _mean(group, unit), lowest, highest, *_out_of_range(group, unit)])
    note = "Fingersticks are taken at chosen moments, so they say nothing of time in range."
    if len(groups) > 1 + len(_PARTS_OF_DAY):
        note += " Fasting: 04–11 h, 8 hours after the last logged meal. After meals: from 30 minutes to 3 hours."
    if any(stick.event.flag for stick in sticks):
        note += " A mean counts HI and LO at the end of the meter's range."
    header = ["When", "Count", "Mean", "Lowest", "Highest", f"Under {unit.number(LOW)}", f"Over {unit.number(HIGH)}"]
    return TextTable(f"Fingersticks, {unit}", header, rows, note)


def week_table(report: Report, weeks: Sequence[Week], unit: Unit) -> TextTable:
    columns: dict[str, list[str]] = {
        "Days": [f"{its.first.day} {its.first:%b}–{its.last.day} {its.last:%b}" for its in weeks]
    }
    if report.days:
        means, inside, below = ([its.sensor_mean(name) for its in weeks] for name in ("mean", "in_range", "below_70"))
        columns["CGM\ndays"] = [f"{sum(day.coverage for day in its.days) / 100:.1f}" for its in weeks]
        columns["CGM\nmean"] = [UNKNOWN if its is None else unit.number(its) for its in means]
        columns["Time\nin range"] = [UNKNOWN if its is None else share(its) for its in inside]
        columns["Time\nlow"] = [UNKNOWN if its is None else share(its) for its in below]
    if report.meter_days:
        columns["Tests"] = [str(len(its.fingersticks)) for its in weeks]
        for title, occasion in (("Fasting\nmean (n)", FASTING), ("After meals\nmean (n)", AFTER_MEAL)):
            groups = [[stick for stick in its.fingersticks if stick.occasion == occasion] for its in weeks]
            columns[title] = [f"{_mean(group, unit)} ({len(group)})" if group else UNKNOWN for group in groups]
        columns["Mean of\nall tests"] = [_mean(its.fingersticks, unit) for its in weeks]
        limits = f"Under {unit.number(LOW)} /\nover {unit.number(HIGH)}"
        columns[limits] = [" / ".join(_out_of_range(its.fingersticks, unit)) for its in weeks]
    meals = [len(logged_meals(event for entry in its.entries for event in entry.events)) for its in weeks]
    exercise = [sum(entry.event.value for entry in its.entries if entry.event.kind == "exercise") for its in weeks]
    for title, amounts in (("Meals\nlogged", meals), ("Exercise,\nmin", exercise)):
        if any(amounts):
            columns[title] = [f"{amount:.0f}" for amount in amounts]
    rows = list(zip(*columns.values(), strict=True))
    return TextTable(f"Week against week, {unit}", list(columns), rows, _week_verdict(report, weeks, unit))


def _week_verdict(report: Report, weeks: Sequence[Week], unit: Unit) -> str:
    found = changes(report, *weeks[-2:])
    told = [
        f"{_COMPARED[name]} {unit.number(abs(its.size))} ± {unit.text(its.margin)} "
        + ("lower" if its.size < 0 else "higher")
        for name, its in found.items()
        if its.clear
    ]
    if told:
        return f"Against the week before, in the last week {', and '.join(told)}."
    why = "The difference could be chance" if found else f"It takes {FEWEST_DAYS} days of each"
    return f"Whether the last week differs from the one before: {TOO_FEW}. {why}."


def logbook_table(report: Report, unit: Unit) -> TextTable:
    """Every entry of the days on which only a meter measured."""
    lines = [(stick.time, 0, _value(stick, unit), _about(stick)) for stick in report.fingersticks]
    lines += [(entry.event.time, 1, "", entry.describe(unit)) for entry in report.entries]
    rows, measured = [], {day.date for day in report.days}
    for time, _, glucose, text in sorted(lines):
        if (day := local_date(time, report.zone)) not in measured:
            rows.append([day_text(day), f"{datetime.fromtimestamp(time, report.zone):%H:%M}", glucose, text])
    title = "Logbook of the days without a CGM" if measured else "Logbook"
    return TextTable(title, ["Day", "Time", unit.value, "Entry"], rows, "", (0, 1, 2, 3))


def _about(stick: Fingerstick) -> str:
    after = f"{duration(stick.since_meal / MINUTE)} after a meal" if stick.occasion == AFTER_MEAL else ""
    occasion = {FASTING: "fasting", BEFORE_MEAL: "before a meal"}.get(stick.occasion, after)
    return ", ".join(filter(None, ("Fingerstick", occasion, " ".join(stick.event.note.split()))))


def _value(stick: Fingerstick, unit: Unit) -> str:
    return {"below": "LO", "above": "HI"}.get(stick.event.flag) or unit.number(stick.value)


def _mean(sticks: Sequence[Fingerstick], unit: Unit) -> str:
    return unit.number(fmean(stick.value for stick in sticks)) if sticks else UNKNOWN


def _out_of_range(sticks: Sequence[Fingerstick], unit: Unit) -> list[str]:
    shown = [unit.shown(stick.value) for stick in sticks]
    return [str(sum(its < unit.shown(LOW) for its in shown)), str(sum(its > unit.shown(HIGH) for its in shown))]
