"""A person's own table: a time, and columns that are recognised by their names."""

import re

import numpy as np

from companion.formats.glucose import METER_RANGE, SENSOR_RANGE, UNIT, is_continuous, read_glucose
from companion.formats.header import Layout
from companion.formats.numbers import read_numbers
from companion.formats.spreadsheet_columns import BLOOD, VALUE_NAMES, locate
from companion.formats.table import Table
from companion.formats.text import plain

_SIZES = {
    1: r"^(1([.,]0+)?|s)$|\b(small|light|little|snack|klein|petit|pequen)",
    2: r"^(2([.,]0+)?|m)$|\b(medium|med\b|normal|regular|moderate|mittel|moyen|median)",
    3: r"^(3([.,]0+)?|x?l)$|\b(large|big|heavy|huge|gross|grand)",
}
_NO_MEAL = r"^(0([.,]0+)?|no?|none|nein|false|falsch|n/?a|nan|null|\W*)$"
_CONTEXT = (
    r"\b(before|after|pre|post|fasting|bedtime|skipped|no (meal|food)|vor|nach|nuchtern|avant|apres|antes|despues)\b"
    r"|^(pre|post)(meal|prand)"
)
"""A meter's tag for when a test was made, which is no meal."""

LAYOUT = Layout("spreadsheet", "spreadsheet", locate, exported=False, lists_unread=True)


def read(table: Table) -> None:
    table.place_in_time(dates_run_on=True)
    read_glucose(table, "fingerstick", METER_RANGE).add_to(table, "fingerstick")
    read_glucose(table, "sensor", SENSOR_RANGE).add_to(table, "glucose")
    read_glucose(table, "second sensor", SENSOR_RANGE).add_to(table, "glucose", f"{LAYOUT.source}-2")
    if "glucose" in table.headings:
        _add_unlabelled_glucose(table)
    _add_food(table)
    table.add_amounts("insulin", table.amounts("insulin"))
    table.add("heart_rate", table.numbers("heart_rate", "bpm"))
    _add_steps(table)
    table.add_notes(table["note"].stripped())


def _add_unlabelled_glucose(table: Table) -> None:
    """A column that does not say what measured it is a sensor's if its readings come as often as a sensor's."""
    blood = bool(re.search(BLOOD, table.headings["glucose"]))
    # Beside a column of units, a column of values may hold other things too.
    rows = table["glucose"].filled() & (table["unit"].has(UNIT) | (table.headings["glucose"] not in VALUE_NAMES))
    times = table.times.utc[rows]
    continuous = is_continuous(times, fewest=6 if blood else 2)
    if "sensor" not in table.headings and (continuous or ("fingerstick" in table.headings and not blood)):
        read_glucose(table, "glucose", SENSOR_RANGE, rows).add_to(table, "glucose")
        table.findings.remark("The glucose column was read as a sensor's. Head it Fingerstick if a meter measured it.")
    elif continuous:
        read_glucose(table, "glucose", SENSOR_RANGE, rows).add_to(table, "glucose", f"{LAYOUT.source}-3")
    else:
        read_glucose(table, "glucose", METER_RANGE, rows).add_to(table, "fingerstick")
        table.findings.remark("The glucose column was read as fingersticks. Head it CGM if a sensor measured it.")


def _add_steps(table: Table) -> None:
    """Steps are whole, so a point or comma before three digits sets off thousands."""
    steps, bad = read_numbers(table["steps"].edited(lambda cell: re.sub(r"(?<=\d)[.,](?=\d{3}$)", "", cell.strip())))
    table.skip(bad, "steps is not a number")
    table.add("steps", steps)


def _add_food(table: Table) -> None:
    meal, size = table["meal"], table["meal size"]
    context = meal.has(_CONTEXT)
    eaten = ~meal.has(_NO_MEAL) & ~context
    grams = np.where(meal.has(r"\d ?g"), read_numbers(meal, r"g|grams?|g carbs?")[0], np.nan)
    carbs = table.amounts("carbs")
    carbs = np.where(np.isnan(carbs), grams, carbs)
    sizes = np.where(eaten, meal.map(_size, float), np.nan)
    # A word such as "snack" only suggests a size: grams know better.
    sizes[(carbs > 0) & meal.has("snack")] = np.nan
    sizes = np.where(size.filled(), size.map(_size, float), sizes)
    food = np.where(eaten & np.isnan(grams), meal.map(_description), "")
    number = meal.has(r"^[-\d.,]+$") & eaten & np.isnan(sizes)
    table.skip(number | (~size.has(_NO_MEAL) & np.isnan(sizes)), "a meal's size is not 1 to 3, small, medium or large")
    table.add("meal", sizes, note=food)
    table.add_amounts("carbs", carbs, np.where(np.isnan(sizes), food, ""))
    table.add_unsized_meals(eaten & ~number & np.isnan(sizes) & np.isnan(carbs), food)
    table.skip(context, "a meal cell that only says when the test was made")


def _size(cell: str) -> float:
    return next((size for size in (3, 2, 1) if re.search(_SIZES[size], plain(cell))), np.nan)


def _description(cell: str) -> str:
    """What was eaten, if the cell says more than a size or a tick."""
    return "" if re.fullmatch(r"[\d.,]+|.|small|medium|large|yes|true|ja", plain(cell).rstrip(".")) else cell.strip()
