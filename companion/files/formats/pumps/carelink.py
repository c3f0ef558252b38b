"""Medtronic CareLink, old and new, and the iPro2."""

import re
from collections.abc import Sequence

import numpy as np

from companion.api import HOUR, MINUTE
from companion.files.findings import REPEAT
from companion.files.formats.bursts import add_sensor_starts, bursts
from companion.files.tables.column import Column, Floats, Integers
from companion.files.tables.encodings import plain
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, UNIT, Readings, read_glucose
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.numbers import read_numbers
from companion.files.tables.table import Table

_SENSOR = "(sensor|capteur)"
_COLUMNS: dict[str, str | tuple[str, ...]] = {
    "date": r"(date|datum|fecha|data)$",
    "time": r"(time|zeit|uhrzeit|heure|hora|ora|tijd)$",
    "bg source": r"bg source|bz.quelle",
    "calibration": ("sensor calibration bg", rf"(?=.*{_SENSOR})(?=.*([ck]alibr|etalonn)).*({UNIT})"),
    "glucose": (r"sensor ?glu[ck]ose", rf"(?=.*{_SENSOR})(?=.*gl[uyi][ck]).*({UNIT})"),
    "bg": (r"bg reading|bz.messwert", rf"(lectura|lecture|lettura|leitura|mesure|bg.met).*({UNIT})"),
    "isig": r".*\bisig\b",
    "insulin": r"bolus volume delivered|abgegebenes? bolus(menge|volumen)",
    "bolus source": r"bolus.?(source|quelle)",
    "carbs": r"(bwz carb input|bolusexpert:? kh.eingabe) \(g",
    "exchanges": r"bwz carb input|bolusexpert:? kh.eingabe",
    "marker": r"event marker|ereignismark",
    "exception": r"sensor.?(exception|ausnahme)",
    "raw": r"raw.values|roh.*wert",
    "sensor event": r"sensor.?(event|ereignis)",
    "excluded": r"excluded|ausgeschlossen",
    "meal": r"(meal|mahlzeit)$",
}
_ONE_TEST = 20 * MINUTE
"""The pump logs one fingerstick as it is received, confirmed and used, over as long as this."""
_ROUNDING = 0.95
"""mg/dL. In mmol/L the two columns may give one test with different decimals."""
_ON_SCREEN = 11 * MINUTE


def _locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _COLUMNS)
    # A person's own table may have a sensor's and a meter's column too, but hardly these.
    own = found.keys() & {"calibration", "isig", "insulin", "bg source"}
    return found if {"date", "time"} <= found.keys() and (own or ("glucose" in found and len(names) > 20)) else None


LAYOUT = Layout("Medtronic CareLink", "carelink", _locate, sections=True)


def read(table: Table) -> None:
    table.place_in_time()
    sensor = read_glucose(table, "glucose", SENSOR_RANGE).clipped_at(*SENSOR_RANGE)
    sensor.add_to(table, "glucose")
    if "glucose" not in table.headings:
        table.findings.remark("No column of sensor glucose was recognised. If there is one, export in English.")
    table.add("isig", table.numbers("isig"))
    warming = table["exception"].has(r"sensor init|warm ?up")
    started = table["raw"].map(lambda text: "sync_type=new" in text.lower(), bool) | table["sensor event"].has(
        "sensor connect$"
    )
    add_sensor_starts(table, warming | started, gap=HOUR)
    table.skip(table["exception"].filled() & ~warming & np.isnan(sensor.values), "the sensor gave no reading")
    _add_fingersticks(table, sensor.values)

    # The closed loop's insulin is basal, and its aggregate is a whole day's.
    basal = table["bolus source"].has("auto insulin|micro bolus|auto basal")
    table.add_amounts("insulin", np.where(basal, np.nan, table.amounts("insulin")))
    table.add_amounts("insulin", _marked(table["marker"], r"insulin: ?([\d.,]+)"))
    table.add_amounts("carbs", table.amounts("carbs"))
    table.add_amounts("carbs", _marked(table["marker"], r"(?:meal|mahlzeit): ?([\d.,]+) ?g"))
    table.add_unsized_meals(table["meal"].filled() | (table.numbers("exchanges") > 0))


def _marked(markers: Column, pattern: str) -> Floats:
    def amount(marker: str) -> str:
        found = re.match(pattern, plain(marker))
        return found[1] if found else ""

    return read_numbers(markers.edited(amount))[0]


def _add_fingersticks(table: Table, sensor: Floats) -> None:
    """One event for each test, at the first of the rows that repeat it."""
    excluded = table["excluded"].has("^(true|wahr|yes|ja)$")
    table.skip(excluded & table["bg"].filled(), "a fingerstick that was excluded")
    meter, used = (read_glucose(table, name, METER_RANGE, ~excluded) for name in ("bg", "calibration"))
    own = np.isfinite(meter.values)
    tests, test_times = meter.values[own], table.times.utc[own]
    for row in np.flatnonzero(np.isfinite(used.values)):
        alike = (np.abs(tests - used.values[row]) < _ROUNDING) & (
            np.abs(test_times - table.times.utc[row]) <= _ONE_TEST
        )
        used.values[row] = tests[alike][0] if alike.any() else used.values[row]
    readings = Readings(np.where(own, meter.values, used.values), np.where(own, meter.flags, used.flags))
    rows = np.flatnonzero(table.dated(np.isfinite(readings.values)))
    origins = _Origins(table, sensor)
    taken, refused = np.zeros(len(own), bool), np.zeros(len(own), bool)
    for value in np.unique(readings.values[rows]):
        same = rows[readings.values[rows] == value]
        for burst in bursts(table.times.utc[same], _ONE_TEST):
            if origins.is_fingerstick(same[burst], value):
                taken[same[burst[0]]] = True
            else:
                refused[same[burst]] = True
    readings.only(taken).add_to(table, "fingerstick")
    table.skip(refused, "a BG that is the sensor's own value, or was rejected")
    table.skip(np.isfinite(readings.values) & ~taken & ~refused, REPEAT)


class _Origins:
    """Tells a meter's reading from the sensor's own value, on pumps that log a `BG Source`."""

    def __init__(self, table: Table, sensor: Floats) -> None:
        source = table["bg source"]
        self._known = source.filled().any()
        self._accepted = source.has("accepted remote")
        self._received = source.has("readin.? received|meter")
        self._rejected = source.has("rejected remote")
        self._copied = source.has(r"wiza?rd|\bsg\b|sensor(?! cal)|cgm")
        self._times = table.times.utc
        rows = np.flatnonzero(np.isfinite(sensor + self._times))
        rows = rows[np.argsort(self._times[rows])]
        self._sensor_times, self._sensor = self._times[rows], sensor[rows]

    def is_fingerstick(self, rows: Integers, value: float) -> bool:
        if not self._known or self._accepted[rows].any():
            return True
        if self._rejected[rows].any():
            return False
        if self._received[rows].any():
            return True
        # It was typed in. What the screen showed just then is taken for a copy.
        time = self._times[rows[0]]
        first, last = np.searchsorted(self._sensor_times, [time - _ON_SCREEN, time + MINUTE])
        return not self._copied[rows].any() and value not in self._sensor[first:last]
