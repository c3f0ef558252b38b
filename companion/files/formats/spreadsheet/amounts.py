"""The doses and the activity in a person's own table, and telling them from totals."""

import re

import numpy as np

from companion.api import DAY, HOUR, MINUTE
from companion.files.findings import TOTALS
from companion.files.formats.activity.series import HEART_RATES, ungrouped_steps
from companion.files.formats.insulins import LONG_ACTING_NAMES
from companion.files.formats.spreadsheet.entries import numbered
from companion.files.formats.spreadsheet.headings import DOSE_WORDS, LONG_ACTING, NO_DOSE
from companion.files.tables.column import Floats, Mask
from companion.files.tables.numbers import read_numbers, total
from companion.files.tables.table import Table

_INJECTIONS_APART = 6 * HOUR
_MOST_STEPS_A_MINUTE = 250


def summed(table: Table, role: str) -> Floats:
    """The sum of the columns that have this role, such as the meal's part of a dose and the correction."""
    kind = "insulin" if role == "long-acting" else role
    return total(np.full(len(table.lines), np.nan), *(table.amounts(kind, name) for name in numbered(table, role)))


def are_daily_totals(table: Table, name: str) -> bool:
    """There is one value a day, and it is headed Total or stamped at the day's start or end."""
    times = table.times.utc[table[name].has(r"\d") & table.open]
    steps = np.diff(np.sort(times[np.isfinite(times)]))
    if len(steps) and np.median(steps) < 20 * HOUR:
        return False
    if re.search("total|gesamt", table.headings[name]):
        return bool(len(steps)) or not name.startswith(("carbs", "protein", "fat", "fibre"))
    clocks = table.times.wall[table[name].has(r"\d") & table.open] % DAY
    at_the_edge = (clocks == 0) | (clocks >= DAY - 2 * MINUTE)
    return len(table.lines) > 1 if name == "steps" else bool(len(steps) and at_the_edge.all())


def add_insulin(table: Table) -> None:
    types, names = table["type"], table["insulin-type"]
    doses = summed(table, "insulin")
    if "value" in table.headings:
        listed = types.has(f"{DOSE_WORDS}|{LONG_ACTING_NAMES}") & ~table["unit"].has("/|%|min|^g")
        doses = np.where(listed, table.amounts("insulin", "value", listed & ~types.has(NO_DOSE)), doses)
    elif "insulin-type" in table.headings and "insulin" not in table.headings:
        doses = np.where(names.filled(), read_numbers(table["unit"])[0], np.nan)
    slow = types.has(LONG_ACTING) | names.has(LONG_ACTING)
    basal = (types.has("basal") | names.has("basal")) & ~slow
    table.skip(np.isfinite(doses) & types.has("total|daily"), TOTALS)
    doses[types.has(r"total|daily|\brate|\btemp|prim(e|ing)|\bfill|\biob\b|board")] = np.nan
    table.add_amounts("insulin", np.where(slow | basal, np.nan, doses))
    table.add_amounts("insulin", np.where(slow, doses, np.nan), "long-acting")
    for amounts in (np.where(basal, doses, np.nan), summed(table, "long-acting")):
        if _spacing(table, amounts > 0) < _INJECTIONS_APART:
            table.skip(amounts > 0, "basal insulin that comes too often to be injections")
        else:
            table.add_amounts("insulin", amounts, "long-acting")


def add_activity(table: Table, *, workouts: bool) -> None:
    """In a table of `workouts`, only rows that follow each other closely are samples."""
    if "heart-rate" in table.headings:
        pulse = table.numbers("heart-rate", "bpm")
        averaged = workouts or re.search("av(era)?g|mean", table.headings["heart-rate"])
        if averaged and _spacing(table, pulse > 0) > 15 * MINUTE and "glucose" not in table.headings:
            table.skip(pulse > 0, TOTALS)
        else:
            implausible = (pulse < HEART_RATES[0]) | (pulse > HEART_RATES[1])
            table.skip(implausible, "the heart rate is implausible")
            table.add("heart_rate", np.where(implausible, np.nan, pulse))
    if "steps" in table.headings:
        steps, bad = read_numbers(table["steps"].edited(ungrouped_steps))
        table.skip(bad | (steps < 0), "steps is not a number")
        spacing = _spacing(table, steps >= 0)
        if (workouts and spacing > HOUR) or _is_running_total(table, steps, spacing):
            table.skip(steps >= 0, TOTALS)
        else:
            table.add("steps", np.where(steps >= 0, steps, np.nan))


def _spacing(table: Table, rows: Mask) -> float:
    """The usual time from one of these rows to the next; infinite if there are not two."""
    steps = np.diff(np.unique(table.times.utc[rows & np.isfinite(table.times.utc)]))
    return float(np.median(steps)) if len(steps) else np.inf


def _is_running_total(table: Table, steps: Floats, spacing: float) -> bool:
    """The count only grows until the day is over, or is more than anyone walks from one row to the next."""
    rows = np.flatnonzero((steps >= 0) & np.isfinite(table.times.utc))
    rows = rows[np.argsort(table.times.utc[rows])]
    changes = np.diff(steps[rows])[np.diff(table.times.wall[rows] // DAY) == 0]
    too_many = len(rows) > 1 and np.median(steps[rows]) > _MOST_STEPS_A_MINUTE * spacing / MINUTE
    return bool(too_many or ((changes > 0).sum() >= 6 and not (changes < 0).any() and steps[rows].max() > 1000))
