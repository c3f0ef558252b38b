"""Samsung Health. Its times are in UTC already: `time_offset` only says where the wearer was."""

import re
from collections.abc import Sequence

import numpy as np

from companion.api import HOUR
from companion.files.findings import NOTHING, TOTALS
from companion.files.formats.activity.series import add_counted, add_heart_rate
from companion.files.formats.food.meals import add_meals, nutrients_in
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, is_continuous, read_glucose
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.table import Table

_PREFIX = re.compile(r"com\.samsung\.s?health\.[\w .]*\.")
_TABLES = (
    {"heart_rate": "heart rate$", "time": "end time$", "beats": "heart beat count$|binning data$"},
    {"steps": "count$", "time": "start time$", "end": "end time$", "position": "sample position type$|walk step$"},
    {"carbs": "carbohydrate$", "time": "start time$", "name": "title$"},
    {"glucose": "glucose$", "time": "start time$"},
)
"""For each table that is read, the columns that it must have."""
_FURTHER = {"protein": "protein$", "fat": "total fat$", "fibre": "dietary fiber$"}
_FEWEST_OF_A_SENSOR = 12


def _locate(names: Sequence[str]) -> Positions | None:
    if not any(name.endswith("datauuid") for name in names):
        return None
    bare = [_PREFIX.sub("", name) for name in names]
    for columns in _TABLES:
        if (found := by_name(bare, columns | _FURTHER)).keys() >= columns.keys():
            return found
    return by_name(bare, {"time": "create time$", "other": "datauuid$"}) if "create time" in bare else None


LAYOUT = Layout("Samsung Health", "samsung-health", _locate, spare_cells=1)


def read(table: Table) -> None:
    if "other" in table.headings:
        table.close(table.open, NOTHING)
        return
    table.place_in_time(utc=True)
    if "steps" in table.headings:
        seconds = np.maximum(np.nan_to_num(table.times_in("end", utc=True) - table.times.utc), 0.0)
        table.close(seconds > HOUR, TOTALS)
        add_counted(table, "steps", seconds)
    add_heart_rate(table, table.numbers("heart_rate"))
    add_meals(table, table["name"].stripped(), nutrients_in(table))
    if "glucose" in table.headings:
        sensor = is_continuous(table.times.utc, _FEWEST_OF_A_SENSOR)
        readings = read_glucose(table, "glucose", SENSOR_RANGE if sensor else METER_RANGE)
        readings.add_to(table, "glucose" if sensor else "fingerstick")
