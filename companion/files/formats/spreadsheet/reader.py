"""A person's own table: a time, and columns that are recognised by their names."""

import re

import numpy as np

from companion.files.formats.spreadsheet.columns import CARB_WORDS, locate
from companion.files.formats.spreadsheet.glucose import add_glucose
from companion.files.tables.encodings import plain
from companion.files.tables.header import Layout
from companion.files.tables.numbers import read_numbers
from companion.files.tables.table import Table

_SIZES = {
    1: r"^(1([.,]0+)?|sm?)$|\b(small|light|little|snack|klein|petit|pequen)",
    2: r"^(2([.,]0+)?|m)$|\b(medium|med\b|normal|regular|moderate|mittel|moyen|median)",
    3: r"^(3([.,]0+)?|x?l|lg)$|\b(large|big|heavy|huge|gross|grande?\b)",
}
_FOOD = r"^(meal|food|mahlzeit)"
_NO = r"^(0([.,]0+)?|no?|none|nein|false|falsch|n/?a|nan|null|\W*)$"
_CONTEXT = (
    r"\b(before|after|pre|post|fasting|bedtime|skipped|no (meal|food)|vor|nach|nuchtern|avant|apres|antes|despues)\b"
    r"|^(pre|post)(meal|prand)"
)
"""A meter's tag for when a test was made, which is no meal."""
_STARTS_WITH_SIZE = r"^(small|medium|large|big|light)\b"

LAYOUT = Layout("spreadsheet", "spreadsheet", locate, sections=True, exported=False, lists_unread=True)


def read(table: Table) -> None:
    table.place_in_time(dates_run_on=True)
    table.close(~table["control"].has(_NO) | table["type"].has("control|kontroll"), "a test with control solution")
    if 1 < len(set(people := table["person"].stripped()[table.open].tolist()) - {""}) <= len(people) / 2:
        table.findings.remark("The rows have several IDs, and were all read as one person's. Split the file if not.")
    add_glucose(table)
    _add_food(table)
    table.add_amounts("insulin", table.amounts("insulin"))
    _add_listed(table)
    table.add("heart_rate", table.numbers("heart_rate", "bpm"))
    _add_steps(table)
    table.add_notes(table["note"].stripped())


def _add_listed(table: Table) -> None:
    """Food and insulin in a table that has one column of values, and another that says what each is."""
    types, values = table["type"], table["value"]
    carbs = types.has(CARB_WORDS) | (types.has(_FOOD) & (table["unit"].has("^g(ram.*)?$") | values.has(r"\d ?g")))
    table.add_amounts("carbs", table.amounts("carbs", "value", carbs))
    table.add_amounts("insulin", table.amounts("insulin", "value", types.has("^(?!.*(basal|long)).*(insulin|bolus)")))
    table.add("meal", np.where(types.has(_FOOD) & ~carbs, values.map(_size, float), np.nan))


def _add_steps(table: Table) -> None:
    """Steps are whole, so a point or comma before three digits sets off thousands."""
    steps, bad = read_numbers(table["steps"].edited(lambda cell: re.sub(r"(?<=\d)[.,](?=\d{3}$)", "", cell.strip())))
    table.skip(bad, "steps is not a number")
    table.add("steps", steps)


def _add_food(table: Table) -> None:
    meal, size = table["meal"], table["meal size"]
    context = meal.has(_CONTEXT) & ~meal.has(_STARTS_WITH_SIZE)
    eaten = ~meal.has(_NO) & ~context
    grams = np.where(meal.has(r"\d ?g"), read_numbers(meal, r"g|grams?|g carbs?")[0], np.nan)
    carbs = table.amounts("carbs")
    carbs = np.where(np.isnan(carbs), grams, carbs)
    sizes = np.where(eaten, meal.map(_size, float), np.nan)
    # A word such as "snack" only suggests a size: grams know better.
    sizes[(carbs > 0) & meal.has("snack")] = np.nan
    sizes = np.where(size.filled(), size.map(_size, float), sizes)
    food = np.where(eaten & np.isnan(grams), meal.map(_description), "")
    number = meal.has(r"^[-\d.,]+$") & eaten & np.isnan(sizes)
    table.skip(number | (~size.has(_NO) & np.isnan(sizes)), "a meal's size is not 1 to 3, small, medium or large")
    table.add("meal", sizes, note=food)
    table.add_amounts("carbs", carbs, np.where(np.isnan(sizes), food, ""))
    table.add_unsized_meals(eaten & ~number & np.isnan(sizes) & np.isnan(carbs), food)
    table.skip(context, "a meal cell that only says when the test was made")


def _size(cell: str) -> float:
    return next((size for size in (3, 2, 1) if re.search(_SIZES[size], plain(cell))), np.nan)


def _description(cell: str) -> str:
    """What was eaten, if the cell says more than a size or a tick."""
    return "" if re.fullmatch(r"[\d.,]+|.|small|medium|large|yes|true|ja", plain(cell).rstrip(".")) else cell.strip()
