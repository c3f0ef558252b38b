"""The glucose in a person's own table, and whether a sensor or a meter measured it."""

import re

import numpy as np

from companion.files.formats.spreadsheet.entries import numbered
from companion.files.formats.spreadsheet.headings import BLOOD, GLUCOSE_WORDS, METER_WORDS, SENSOR_WORDS, SUMMARY
from companion.files.formats.spreadsheet.sheet import LAYOUT
from companion.files.tables.column import Mask
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, UNIT, is_continuous, read_glucose
from companion.files.tables.table import Table

_SENSOR_TYPE = f"{SENSOR_WORDS}|sensor|^cbg$"
_GLUCOSE_TYPE = f"{GLUCOSE_WORDS}|^sugar$|{_SENSOR_TYPE}|{METER_WORDS}"
_OTHER_TYPE = rf"keton|cholest|a1c|lactat|triglyc|\b[hl]dl\b|uric|urin|creatin|urea|calcium|sodium|potass|{SUMMARY}"
_CALCULATOR = r"wizard|calculator"
_SECOND = "a second glucose value in a row that has only one time"


def add_glucose(table: Table) -> None:
    other = table["type"].has(f"{_OTHER_TYPE}|{_CALCULATOR}")
    sensed, tested = np.zeros((2, len(table.lines)), bool)
    for name in numbered(table, "fingerstick"):
        rows = table[name].filled() & ~other
        table.skip(rows & tested, _SECOND)
        read_glucose(table, name, METER_RANGE, rows & ~tested).add_to(table, "fingerstick")
        tested |= rows
    sensors = numbered(table, "cgm")
    for number, name in enumerate(sensors, 1):
        read_glucose(table, name, SENSOR_RANGE, ~other).add_to(table, "glucose", _source(table, number))
    source, tested = _source(table, max(len(sensors) + 1, 3) if sensors else 1), np.zeros_like(tested)
    for name in (*numbered(table, "glucose"), *numbered(table, "value")[:1]):
        rows = table[name].filled() & ~other
        if name == "value":
            unit = table["unit"]
            named = table["type"].has(_GLUCOSE_TYPE) & ~unit.filled()
            rows &= unit.has(rf"{UNIT}|^g/l$") | table[name].has(UNIT) | named
        sensor = _by_sensor(table, name, rows)
        meter = rows & ~sensor
        table.skip((sensor & sensed) | (meter & tested), _SECOND)
        read_glucose(table, name, SENSOR_RANGE, sensor & ~sensed).add_to(table, "glucose", source)
        read_glucose(table, name, METER_RANGE, meter & ~tested).add_to(table, "fingerstick")
        sensed, tested = sensed | sensor, tested | meter


def _source(table: Table, number: int) -> str | None:
    """Each sensor is a source of its own, but a time that was assumed stays marked."""
    return f"{LAYOUT.source}-{number}" if number > 1 and isinstance(table.source, str) else None


def _by_sensor(table: Table, name: str, rows: Mask) -> Mask:
    """The rows whose type says so; and those that say nothing, if they come as often as a sensor's readings."""
    meter = table["type"].has(METER_WORDS)
    sensor = rows & table["type"].has(_SENSOR_TYPE) & ~meter
    unsaid = rows & ~meter & ~sensor
    if not unsaid.any():
        return sensor
    blood = bool(re.search(BLOOD, table.headings[name]))
    beside_a_meter = "fingerstick" in table.headings and not (blood or "cgm" in table.headings)
    if beside_a_meter or is_continuous(table.times.utc[unsaid], fewest=6 if blood else 2):
        table.findings.remark("A glucose column was read as a sensor's. Head it Fingerstick if a meter measured it.")
        return sensor | unsaid
    table.findings.remark("A glucose column was read as fingersticks. Head it CGM if a sensor measured it.")
    return sensor
