"""Meals from rows of food: all that was eaten at one time is one meal, with its nutrients at the same time."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from companion.api import meal_size
from companion.files.tables.column import Floats, Mask, Texts
from companion.files.tables.table import Table
from companion.kinds import NUTRIENTS

_LONGEST_NAME = 120


def read_food_log(table: Table) -> None:
    """For a diary with a `date`, a `time`, a `name` and a column for each nutrient."""
    table.place_in_time()
    untimed = table["date"].filled() & ~table["time"].filled() & np.isnan(table.times.utc)
    table.close(untimed, "the food has no time of day")
    add_meals(table, table["name"].stripped(), nutrients_in(table))


def nutrients_in(table: Table, rows: Mask | None = None) -> dict[str, Floats]:
    return {kind: table.amounts(kind, rows=rows) for kind in NUTRIENTS}


def add_meals(table: Table, names: Texts, grams: Mapping[str, Floats]) -> None:
    """`grams` has the carbs, and may have other nutrients. A row with none of them, such as tea, is no food."""
    grams = {kind: table.plausible(kind, values) for kind, values in grams.items()}
    eaten = table.dated(np.any([values > 0 for values in grams.values()], axis=0))
    carbs, times = np.nan_to_num(grams["carbs"]), table.times.utc
    meals = defaultdict(list)
    for row in np.flatnonzero(eaten).tolist():
        meals[times[row]].append(row)
    sizes, notes = np.full(len(eaten), np.nan), np.full(len(eaten), "", object)
    for rows in meals.values():
        foods = dict.fromkeys(names[row] for row in sorted(rows, key=lambda row: (-carbs[row], names[row])))
        sizes[rows[0]], notes[rows[0]] = meal_size(carbs[rows].sum()), "; ".join(filter(None, foods))[:_LONGEST_NAME]
    table.add("meal", sizes, note=notes)
    for kind, values in grams.items():
        sums = table.summed(np.where(eaten, values, np.nan))
        # That a meal had no carbohydrate is worth knowing: without it, its size would stand for some.
        table.add(kind, np.where((sums > 0) | (kind == "carbs"), sums, np.nan))
