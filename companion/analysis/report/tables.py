"""A report in words and tables."""

from datetime import date, datetime, tzinfo
from statistics import fmean, median
from typing import NamedTuple

from companion.analysis.local_days import local_date
from companion.analysis.meals.response import MealResponse
from companion.analysis.report.ranges import HIGH, LOW, VERY_HIGH, VERY_LOW, Figures
from companion.analysis.report.report import ENOUGH_COVERAGE, STANDARD_DAYS, Report
from companion.analysis.tables import UNKNOWN, TextTable, counted, number
from companion.api import DAY, MINUTE
from companion.kinds import MEAL_NAMES
from companion.units import Unit

FOOTNOTE = "Measured glucose only, weighted by time. Glucose Companion is not a medical device."
NOTHING_MEASURED = "There is no measured glucose and no fingerstick to report on."

_PARTS_OF_DAY = (
    ("Night, 00–06", 0, 6),
    ("Morning, 06–12", 6, 12),
    ("Afternoon, 12–18", 12, 18),
    ("Evening, 18–24", 18, 24),
)


class Figure(NamedTuple):
    """A figure as it is shown."""

    name: str
    value: str
    remark: str


def day_text(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def dates(start: float, end: float, zone: tzinfo) -> str:
    days = (local_date(time, zone) for time in (start, end))
    return " to ".join(dict.fromkeys(f"{day.day} {day:%b %Y}" for day in days))


def period(report: Report) -> str:
    return (
        f"{dates(report.start, report.end, report.zone)} · {counted(report.day_count, 'day')} · times in {report.zone}"
    )


def cautions(report: Report) -> list[str]:
    if report.figures is None:
        return [
            "There is no measured CGM glucose in this period, so no time in range, GMI or profile. Estimates from "
            "the virtual sensor or a raw signal never enter a report."
        ]
    lines = []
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


def duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"


def headline(report: Report, figures: Figures, unit: Unit) -> list[Figure]:
    return [
        Figure("Mean glucose", unit.text(figures.mean), f"SD {unit.text(figures.sd)}"),
        Figure("GMI", f"{number(figures.gmi)}%", f"{(figures.gmi - 2.152) * 10.929:.0f} mmol/mol"),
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


def profile_table(report: Report, unit: Unit) -> TextTable:
    rows = []
    if report.profile:
        for hour in range(0, 24, 3):
            values = report.profile.percentiles[:, report.profile.hours.searchsorted(hour)]
            rows.append([f"{hour:02}:00", *(unit.number(value) if value >= 0 else UNKNOWN for value in values)])
    return TextTable(f"Glucose by time of day (AGP), {unit}", ["Time", "5%", "25%", "Median", "75%", "95%"], rows)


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


def clear_responses(report: Report, size: int) -> list[MealResponse]:
    """The meals of that size that neither a gap nor another meal disturbs."""
    return [each for each in report.meals if each.meal.size == size and each.peak is not None and not each.overlapped]


def meal_size_table(report: Report, unit: Unit) -> TextTable:
    rows = []
    for size, name in MEAL_NAMES.items():
        if logged := sum(each.meal.size == size for each in report.meals):
            clear, typical = clear_responses(report, size), [UNKNOWN] * 2
            if clear:
                rise = median(each.rise or 0.0 for each in clear)
                typical = [
                    unit.number(rise, signed=True),
                    duration(median(each.minutes_to_peak or 0 for each in clear)),
                ]
            rows.append([name.capitalize(), str(logged), str(len(clear)), *typical])
    header = ["Size", "Logged", "Undisturbed", f"Median rise, {unit}", "Peak after"]
    return TextTable(
        "Meals", header, rows, "Undisturbed: no gap in the first two hours, and no other meal within three."
    )


def meal_table(report: Report, unit: Unit) -> TextTable:
    rows = []
    for response in report.meals:
        meal, rise, to_peak = response.meal, response.rise, response.minutes_to_peak
        when = datetime.fromtimestamp(meal.time, report.zone)
        about = [MEAL_NAMES[meal.size], f"{meal.carbs:.0f} g" if meal.carbs else "", " ".join(meal.note.split())]
        levels = (response.before, response.peak, response.after_2h)
        rows.append(
            [
                f"{day_text(when)} {when:%H:%M}{' *' if response.overlapped else ''}",
                ", ".join(filter(None, about)),
                *(UNKNOWN if level is None else unit.number(level) for level in levels),
                UNKNOWN if rise is None else unit.number(rise, signed=True),
                UNKNOWN if to_peak is None else duration(to_peak),
            ]
        )
    header = ["When", "Meal", "Before", "Peak", "At 2 h", "Rise", "Peak after"]
    return TextTable(f"Each meal, {unit}", header, rows, "* Another meal followed within three hours.", (0, 1))


def fingerstick_table(report: Report, unit: Unit) -> TextTable:
    hours = [datetime.fromtimestamp(stick.time, report.zone).hour for stick in report.fingersticks]
    rows = []
    for name, start, end in (("All", 0, 24), *_PARTS_OF_DAY):
        if values := [
            stick.value for stick, hour in zip(report.fingersticks, hours, strict=True) if start <= hour < end
        ]:
            low = sum(unit.shown(value) < unit.shown(LOW) for value in values)
            high = sum(unit.shown(value) > unit.shown(HIGH) for value in values)
            levels = map(unit.number, (fmean(values), min(values), max(values)))
            rows.append([name, str(len(values)), *levels, str(low), str(high)])
    header = [
        "Time of day",
        "Count",
        "Mean",
        "Lowest",
        "Highest",
        f"Under {unit.number(LOW)}",
        f"Over {unit.number(HIGH)}",
    ]
    note = "Fingersticks are taken at chosen moments, so they say nothing of time in range and enter no other figure."
    return TextTable(f"Fingersticks, {unit}", header, rows, note)
