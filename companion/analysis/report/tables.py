"""A report in words and tables."""

from datetime import datetime, tzinfo
from statistics import fmean
from typing import NamedTuple

from companion.analysis.local_days import local_date
from companion.analysis.report.agp import Profile
from companion.analysis.report.ranges import HIGH, LOW, VERY_HIGH, VERY_LOW, Figures
from companion.analysis.report.report import ENOUGH_COVERAGE, STANDARD_DAYS, Report
from companion.analysis.tables import UNKNOWN, TextTable, counted, duration, number
from companion.api import DAY, MINUTE
from companion.units import Unit

_NO_DEVICE = "Glucose Companion is not a medical device."
ESTIMATED_PROFILE = (
    "The estimated curves of all days, laid over one. Real glucose varies more than they do, and at hours without "
    "fingersticks, such as the night, they are the model's guess."
)
NOTHING_MEASURED = "There is no measured glucose and no fingerstick to report on."


class Figure(NamedTuple):
    """A figure as it is shown."""

    name: str
    value: str
    remark: str


def dates(start: float, end: float, zone: tzinfo) -> str:
    days = (local_date(time, zone) for time in (start, end))
    return " to ".join(dict.fromkeys(f"{day.day} {day:%b %Y}" for day in days))


def title(name: str) -> str:
    name = " ".join(name.split())
    return f"Glucose report for {name}" if name else "Glucose report"


def period(report: Report) -> str:
    first, last = (local_date(time, report.zone) for time in report.span)
    return f"{dates(*report.span, report.zone)} · {counted((last - first).days + 1, 'day')} · times in {report.zone}"


def footnote(report: Report) -> str:
    estimates = report.estimated_profile or any(its.rise is not None for its in report.unmeasured_meals)
    basis = "Estimates are marked, and enter no measured figure" if estimates else "Measured glucose only"
    return f"{basis}{', weighted by time' if report.figures and not estimates else ''}. {_NO_DEVICE}"


def cautions(report: Report) -> list[str]:
    if report.figures is None:
        return ["There is no measured CGM glucose in this period, so no time in range or GMI."]
    lines = []
    if report.meter_days:
        lines.append(
            f"The CGM's figures cover {dates(report.start, report.end, report.zone)}. On "
            f"{counted(report.meter_days, 'day')} only a meter measured."
        )
    if not report.representative:
        seconds = report.measured_seconds
        amount = f"{number(seconds / DAY)} days" if seconds >= DAY else duration(seconds / MINUTE)
        lines.append(
            f"These figures rest on {amount} of readings. The consensus asks for "
            f"{STANDARD_DAYS} days, at least {ENOUGH_COVERAGE:.0f}% covered, so they may not be typical."
        )
    if past := report.figures.past_sensor_range:
        lines.append(
            f"Glucose was past the sensor's range for {share(past)} of the time. Mean, GMI and CV count that time at "
            "the end of the range."
        )
    return lines


def share(percent: float) -> str:
    """A little is never shown as nothing."""
    return "<0.1%" if 0 < percent < 0.05 else f"{number(percent)}%"


def headline(report: Report, figures: Figures, unit: Unit) -> list[Figure]:
    return [
        Figure("Mean glucose", unit.text(figures.mean), f"SD {unit.text(figures.sd)}"),
        Figure("GMI (≈ HbA1c)", f"{number(figures.gmi)}%", f"{(figures.gmi - 2.152) * 10.929:.0f} mmol/mol"),
        Figure("Variability (CV)", share(figures.cv), "goal 36% or less"),
        Figure("Risk index (GRI)", number(figures.gri, 0), "0 is best, 100 worst"),
        Figure("Data coverage", share(report.coverage), counted(report.readings, "reading")),
    ]


def range_table(figures: Figures, unit: Unit) -> TextTable:
    """From very high down to very low."""
    step = unit.factor / 10**unit.decimals
    very_low, low, high, very_high = map(unit.number, (VERY_LOW, LOW, HIGH, VERY_HIGH))
    bands = [
        ("Very high", f">{very_high}", "<5%"),
        ("High", f"{unit.number(HIGH + step)}–{very_high}", f"<25% over {high} in all"),
        ("In range", f"{low}–{high}", ">70%"),
        ("Low", f"{very_low}–{unit.number(LOW - step)}", f"<4% under {low} in all"),
        ("Very low", f"<{very_low}", "<1%"),
    ]
    rows = [
        [name, limits, share(percent), duration(percent * 14.4), goal]
        for (name, limits, goal), percent in zip(bands, reversed(figures.bands), strict=True)
    ]
    return TextTable(
        "Time in ranges", ["Range", unit.value, "Time", "Each day", "Goal"], rows, range_note(figures, unit), (0, 1, 4)
    )


def range_note(figures: Figures, unit: Unit) -> str:
    return (
        f"In all, {share(figures.above_180)} over {unit.number(HIGH)} and {share(figures.below_70)} under "
        f"{unit.number(LOW)}. Goals are the consensus for most adults with diabetes; yours may differ."
    )


def profile_table(profile: Profile, unit: Unit, *, measured: bool = True) -> TextTable:
    rows, mark = [], "" if measured else "≈ "
    for hour in range(0, 24, 3):
        values = profile.percentiles[:, profile.hours.searchsorted(hour)]
        rows.append([f"{hour:02}:00", *(mark + unit.number(value) if value >= 0 else UNKNOWN for value in values)])
    title = f"Glucose by time of day (AGP), {unit}" if measured else f"Daily profile, estimated, {unit}"
    return TextTable(title, ["Time", "5%", "25%", "Median", "75%", "95%"], rows, "" if measured else ESTIMATED_PROFILE)


def episode_table(report: Report, unit: Unit) -> TextTable:
    names = {
        "low": f"Low, under {unit.number(LOW)}",
        "very_low": f"Very low, under {unit.number(VERY_LOW)}",
        "extended_low": "Low for over 2 hours",
        "high": f"High, over {unit.number(HIGH)}",
        "very_high": f"Very high, over {unit.number(VERY_HIGH)}",
        "extended_high": "Very high for 90 of 120 min",
    }
    rows = []
    for kind, episodes in report.episodes.items():
        minutes = [episode.minutes for episode in episodes]
        at_night = sum(datetime.fromtimestamp(episode.start, report.zone).hour < 6 for episode in episodes)
        lengths = [duration(fmean(minutes)), duration(max(minutes))] if episodes else [UNKNOWN] * 2
        weekly = number(len(episodes) * 7 * DAY / report.measured_seconds)
        rows.append([names[kind], str(len(episodes)), weekly, str(at_night), *lengths])
    note = "An episode lasts 15 minutes or more. Very low and very high episodes also count as low and high ones."
    return TextTable("Episodes", ["Kind", "Count", "Per week", "Began 00–06", "Mean length", "Longest"], rows, note)
