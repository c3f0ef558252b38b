"""Cronometer's servings and biometrics."""

import re
from collections.abc import Sequence

import numpy as np

from companion.files.formats.food.meals import read_food_log
from companion.files.formats.insulins import insulin_note
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, UNIT, is_continuous, read_glucose
from companion.files.tables.header import Layout, Positions, requiring
from companion.files.tables.table import Table

_WHEN = {"date": "day$|date$", "time": "time$"}
_SERVINGS = _WHEN | {
    "name": "food name$",
    "amount": "amount$",
    "carbs": r"carbs \(g",
    "protein": r"protein \(g",
    "fat": r"fat \(g",
    "fibre": r"fib(er|re) \(g",
}
_BIOMETRICS = {"date": "day$", "time": "time$", "metric": "metric$", "unit": "unit$", "amount": "amount$"}
_servings = requiring(_SERVINGS, "name", "date", "amount")
_biometrics = requiring(_BIOMETRICS, "metric", "date", "unit", "amount")
_FEWEST_OF_A_SENSOR = 12


def _locate(names: Sequence[str]) -> Positions | None:
    if any(re.search(UNIT, name) for name in names):  # Somebody's own sheet, with glucose beside the food.
        return None
    return _servings(names) or _biometrics(names)


LAYOUT = Layout("Cronometer", "cronometer", _locate)


def read(table: Table) -> None:
    if "metric" in table.headings:
        _read_biometrics(table)
    elif "carbs" in table.headings:
        read_food_log(table)
    else:
        table.close(table["name"].filled(), "the export has no column of carbohydrate, and Amount is the food's weight")


def _read_biometrics(table: Table) -> None:
    """Heart rates here are a day's or a workout's mean, and are left out."""
    table.place_in_time()
    metrics, units = table["metric"], table["unit"]
    glucose = metrics.has("glucose|blood sugar") & units.has(UNIT) & ~metrics.has("average|mean|estimated")
    sensor = glucose & metrics.has("dexcom|libre|cgm|stelo|lingo")
    for metric in np.unique(metrics.codes[glucose]):
        rows = glucose & (metrics.codes == metric)
        sensor |= rows & is_continuous(table.times.utc[rows], _FEWEST_OF_A_SENSOR)
    read_glucose(table, "amount", SENSOR_RANGE, sensor).add_to(table, "glucose")
    read_glucose(table, "amount", METER_RANGE, glucose & ~sensor).add_to(table, "fingerstick")
    # Insulin in any other unit is a laboratory's result.
    doses = metrics.has("insulin|bolus") & units.has("^(u|iu|units?)$") & ~metrics.has("total|daily|on board")
    table.add_amounts("insulin", table.amounts("insulin", "amount", doses), metrics.map(insulin_note))
