"""The glucose in a person's own table, and whether a sensor or a meter measured it."""

import re

import numpy as np

from companion.files.formats.spreadsheet.columns import BLOOD, METER_WORDS, SENSOR_WORDS, UNLABELLED
from companion.files.tables.column import Mask
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, UNIT, is_continuous, read_glucose
from companion.files.tables.table import Table

_READING = r"^\W*\d|^(lo|low|hi|high)$"
_SENSOR_TYPE = f"{SENSOR_WORDS}|sensor"
_GLUCOSE_TYPE = f"{BLOOD}|gl[uy][ck]|sugar|{_SENSOR_TYPE}|{METER_WORDS}"
_OTHER_TYPE = "keton|cholest|a1c|lactat"
_SECOND = "a second glucose value in a row that has only one time"


def add_glucose(table: Table) -> None:
    read_glucose(table, "fingerstick", METER_RANGE).add_to(table, "fingerstick")
    read_glucose(table, "sensor", SENSOR_RANGE).add_to(table, "glucose")
    read_glucose(table, "second sensor", SENSOR_RANGE).add_to(table, "glucose", f"{table.source}-2")
    source = f"{table.source}-3" if _holds_readings(table, "sensor") else None
    sensed, tested = np.zeros((2, len(table.lines)), bool)
    for name in (*UNLABELLED, "value"):
        if name not in table.headings:
            continue
        rows = table[name].filled() & ~table["type"].has(_OTHER_TYPE)
        if name == "value":
            rows &= table["unit"].has(UNIT) | table[name].has(UNIT) | table["type"].has(_GLUCOSE_TYPE)
        sensor = _by_sensor(table, name, rows)
        meter = rows & ~sensor
        table.skip((sensor & sensed) | (meter & tested), _SECOND)
        read_glucose(table, name, SENSOR_RANGE, sensor & ~sensed).add_to(table, "glucose", source)
        read_glucose(table, name, METER_RANGE, meter & ~tested).add_to(table, "fingerstick")
        sensed, tested = sensed | sensor, tested | meter


def _holds_readings(table: Table, name: str) -> bool:
    """A column headed Meter or Sensor may hold only the device's name."""
    return name in table.headings and bool(table[name].has(_READING).any() or not table[name].filled().any())


def _by_sensor(table: Table, name: str, rows: Mask) -> Mask:
    """The rows whose type says so; and those that say nothing, if they come as often as a sensor's readings."""
    meter = table["type"].has(METER_WORDS)
    sensor = rows & table["type"].has(_SENSOR_TYPE) & ~meter
    unsaid = rows & ~meter & ~sensor
    if not unsaid.any():
        return sensor
    blood = bool(re.search(BLOOD, table.headings[name]))
    beside_a_meter = _holds_readings(table, "fingerstick") and not (blood or _holds_readings(table, "sensor"))
    if beside_a_meter or is_continuous(table.times.utc[unsaid], fewest=6 if blood else 2):
        table.findings.remark("A glucose column was read as a sensor's. Head it Fingerstick if a meter measured it.")
        return sensor | unsaid
    table.findings.remark("A glucose column was read as fingersticks. Head it CGM if a sensor measured it.")
    return sensor
