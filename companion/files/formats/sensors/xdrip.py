"""The CSV export of xDrip+, in the SiDiary layout."""

import re
from collections.abc import Sequence

import numpy as np

from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, read_glucose
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.table import Table
from companion.units import Unit

_COLUMNS = {
    "date": "day$",
    "time": "time$",
    "glucose": "udt.?cgms",
    "fingerstick": "bg.?level",
    "carbs": "ch.?gr",
    "insulin": "bolus",
    "note": "remark",
}


def _locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _COLUMNS)
    return found if {"date", "time", "glucose"} <= found.keys() else None


LAYOUT = Layout("xDrip+", "xdrip", _locate, bare_notes=True, exported=False)


def read(table: Table) -> None:
    table.place_in_time(habit="day first")
    sensor = read_glucose(table, "glucose", SENSOR_RANGE, unit=Unit.MGDL)
    # xDrip+ stores a reading that is too low to measure as 38 or 39.
    low = sensor.values < SENSOR_RANGE[0]
    sensor.flags[low] = "below"
    table.add("glucose", np.where(low, SENSOR_RANGE[0], sensor.values), flag=sensor.flags)
    read_glucose(table, "fingerstick", METER_RANGE, unit=Unit.MGDL).add_to(table, "fingerstick")
    for kind in ("carbs", "insulin"):
        table.add_amounts(kind, table.amounts(kind))
    table.add_notes(table["note"].map(_remark))


def _remark(cell: str) -> str:
    """xDrip+ writes a line break as two bars. It quotes nothing, but a spreadsheet that saves the file again does."""
    quoted = re.fullmatch(r'"((?:[^"]|"")*)"', cell.strip())
    return (quoted[1].replace('""', '"') if quoted else cell).strip().replace("||", "\n")
