"""Tidepool, as JSON or as a workbook with a sheet for each type of record."""

import json
from contextlib import suppress

import numpy as np

from companion.api import DAY, MINUTE
from companion.files.findings import Findings
from companion.files.formats.bursts import bursts
from companion.files.formats.food.meals import add_meals
from companion.files.tables.archives import Member
from companion.files.tables.column import Floats, Mask
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, Readings, read_glucose
from companion.files.tables.header import Layout, requiring
from companion.files.tables.numbers import total
from companion.files.tables.records.json_records import Json, read_json, text_of, tidied
from companion.files.tables.table import Table

_COLUMNS = {
    "time": ("time", "zulu time"),
    "type": ("type", r"tidepool \w+ type"),
    "subtype": ("subtype", "sub type"),
    "device": ("deviceid", "device id"),
    "unit": ("units", "units$"),
    "carbs": ("carbinput", "carb input"),
    "carb unit": ("carbunits", "carb units"),
    "delivery": ("deliverytype", "delivery type"),
    "duration": ("duration", "duration"),
} | {
    name: (name, f"{name}$")
    for name in ("value", "normal", "extended", "rate", "name", "nutrition", "dose", "formulation", "annotations")
}
"""Each column's key in the JSON, and its heading in the workbook."""
_HEADINGS = {column: heading for column, (_, heading) in _COLUMNS.items()} | {"payload": "payload$"}
_NUTRIENTS = {
    "carbs": ("carbohydrate", "net"),
    "fibre": ("carbohydrate", "dietaryFiber"),
    "protein": ("protein", "total"),
    "fat": ("fat", "total"),
}
_SAME_MOMENT = 2.5 * MINUTE
_SENSOR_GAP, _FEWEST_OF_A_SENSOR = 16 * MINUTE, 6
_COPY = "a copy of what another device recorded"

LAYOUT = Layout("Tidepool", "tidepool", requiring(_HEADINGS, "time", "type"))


def read_as_json(member: Member, findings: Findings) -> None:
    findings.format = LAYOUT.title
    table = Table(read_json(member.name, member.texts(), list(_HEADINGS), _row), findings, LAYOUT.source)
    read(table)
    table.finish()


def _row(record: Json) -> list[str]:
    record = tidied(record)
    cells = [text_of(record.get(key)) for key, _ in _COLUMNS.values()]
    return [*cells, text_of(record.get("payload")) if record.get("type") == "smbg" else ""]


def read(table: Table) -> None:
    table.place_in_time(utc=True)
    types = table["type"]
    _add_glucose(table)

    bolus = types.has(r"^bolus\b")
    units = total(table.amounts("insulin", "normal", bolus), table.amounts("insulin", "extended", bolus))
    units = np.where(types.has(r"^insulin\b"), _inside(table, "dose", "total"), units)
    slow = table["formulation"].has(r"actingtype\W+(long|intermediate)")
    table.add_amounts("insulin", _once(table, units, 0.03), np.where(slow, "long-acting", "").astype(object))
    _add_basal(table, types.has(r"^basal\b"))

    food, calculator = types.has(r"^food\b"), types.has(r"^wizard\b")
    exchanges = calculator & table["carb unit"].has("exchange")
    table.skip(exchanges, "the pump counts carbohydrate in exchanges of unknown size")
    grams = {kind: np.where(food, _inside(table, "nutrition", *path), np.nan) for kind, path in _NUTRIENTS.items()}
    carbs = _once(table, total(grams["carbs"], table.amounts("carbs", rows=calculator & ~exchanges)), 0.5)
    add_meals(table, table["name"].stripped(), grams | {"carbs": carbs})


def _inside(table: Table, name: str, *path: str) -> Floats:
    """A number in the JSON that a cell holds."""

    def number(cell: str) -> float:
        with suppress(ValueError, LookupError, TypeError, OverflowError, RecursionError):
            value = json.loads(cell)
            for key in path:
                value = value[key]
            return float(value)
        return np.nan

    return table[name].map(number, float)


def _add_glucose(table: Table) -> None:
    tested = table["type"].has(r"^smbg\b")
    scanned = tested & table["subtype"].has("scanned")
    sensor = read_glucose(table, "value", SENSOR_RANGE, table["type"].has(r"^cbg\b") | scanned)
    meter = read_glucose(table, "value", METER_RANGE, tested & ~scanned)

    # A phone's health store has one type for all glucose, so what it passes on from a sensor comes as `smbg`.
    passed_on = np.isfinite(meter.values) & ~table["device"].filled() & ~table["payload"].has(r"userentered\W+[1t]")
    copied = _beside(table.times.utc, total(sensor.values, meter.values), passed_on, np.isfinite(sensor.values), 1.0)
    copied |= passed_on & table["payload"].has("glucosekit")
    for run in bursts(np.where(passed_on, table.times.utc, np.nan), _SENSOR_GAP):
        copied[run] |= len(run) >= _FEWEST_OF_A_SENSOR
    table.close(copied, "a sensor's reading that a phone passed on as a fingerstick")

    for readings, kind in ((sensor, "glucose"), (meter, "fingerstick")):
        _flagged(table, Readings(_once(table, readings.values, 1.0), readings.flags)).add_to(table, kind)


def _flagged(table: Table, readings: Readings) -> Readings:
    """A reading past the range is stored as 1 mg/dL beyond its end, with an annotation."""
    past = table["annotations"].has("out-of-range")
    for word, flag, step in (("low", "below", 1), ("high", "above", -1)):
        rows = past & table["annotations"].has(rf"value\W+{word}")
        readings.flags[rows], readings.values[rows] = flag, np.round(readings.values[rows] + step)
    return readings


def _add_basal(table: Table, rows: Mask) -> None:
    """A phone cuts the pump's rates into other pieces, so its records count only where no pump's covers the time."""
    rows, times = table.dated(rows), table.times.utc
    own = np.flatnonzero(rows & table["device"].filled())
    if len(own):
        own = own[np.argsort(times[own], kind="stable")]
        lengths = np.nan_to_num(table.numbers("duration", rows=rows)[own]).clip(0, DAY / MINUTE) * MINUTE
        ends = np.maximum.accumulate(times[own] + lengths)
        latest = np.searchsorted(times[own], times + _SAME_MOMENT, side="right") - 1
        table.close(rows & ~table["device"].filled() & (latest >= 0) & (times < ends[latest] - 5), _COPY)
    suspended = rows & table["delivery"].has("suspend")
    table.add_amounts("basal_rate", np.where(suspended, 0.0, table.amounts("basal_rate", "rate", rows)))


def _once(table: Table, values: Floats, tolerance: float) -> Floats:
    """The values, after closing the rows that repeat another device's. A record that names no device yields to all."""
    rows, devices = table.dated(np.isfinite(values)), table["device"]
    named = rows & devices.filled()
    codes, counts = np.unique(devices.codes[named], return_counts=True)
    groups = [named & (devices.codes == code) for code in codes[np.argsort(-counts, kind="stable")][:100]]
    kept = np.zeros(len(rows), bool)
    for group in (*groups, rows & ~named):
        table.close(_beside(table.times.utc, values, group, kept, tolerance), _COPY)
        kept |= group & table.open
    return np.where(table.open, values, np.nan)


def _beside(times: Floats, values: Floats, rows: Mask, others: Mask, tolerance: float) -> Mask:
    """Those of the rows for which one of the others has nearly the same time and value."""
    own, near = np.flatnonzero(rows), np.zeros(len(rows), bool)
    if others.any():
        order = np.flatnonzero(others)[np.argsort(times[others], kind="stable")]
        places = np.searchsorted(times[order], times[own])
        for step in range(-2, 2):
            other = order[(places + step).clip(0, len(order) - 1)]
            at_once = np.abs(times[other] - times[own]) <= _SAME_MOMENT
            near[own] |= at_once & (np.abs(values[other] - values[own]) <= tolerance)
    return near
