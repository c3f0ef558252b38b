"""Nightscout's entries and treatments, as JSON."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from companion.api import DAY, HOUR, MINUTE
from companion.errors import UserError
from companion.files.findings import Findings, Labels
from companion.files.formats.bursts import add_sensor_starts, bursts
from companion.files.options import Progress
from companion.files.tables import limits
from companion.files.tables.cells import Cells
from companion.files.tables.column import Column, Floats
from companion.files.tables.glucose import HIGHEST_MMOL, LOWEST_MGDL, METER_RANGE, SENSOR_RANGE, read_glucose
from companion.files.tables.numbers import read_numbers
from companion.files.tables.table import Table
from companion.readings.sgv import ERRORS_UNDER, PAST_THE_RANGE
from companion.units import Unit

TITLE = "Nightscout"
_SOURCE = "nightscout"
_TIMES = ("date", "mills", "created_at", "datestring", "systime", "timestamp")
_FIELDS = ("sgv", "mbg", "unfiltered", "device", "eventtype", "glucose", "glucosetype", "carbs", "insulin", "notes")
_UPLOADERS = re.compile("xdrip|share2|librelink|juggluco|spike|diabox|medtronic|carelink|loop|androidaps|dexcom")
_LEAST_COUNTS = 2000
_LONGEST_WEAR = 400 * DAY
_BETWEEN = re.compile(r"[\s,\[\]]*")


def recognises(head: str) -> bool:
    return bool(re.match(r"\s*[\[{]", head) and re.search(r'"(sgv|mbg|eventType|created_at)"\s*:', head, re.IGNORECASE))


def read(text: str, findings: Findings, progress: Progress) -> None:
    cells: dict[str, list[str]] = {name: [] for name in ("time", "unit", "sessionstartdate", "isvalid", *_FIELDS)}
    lines = []
    for line, record in _records(text, findings.name, progress):
        record = {key.lower().strip(): _bare(value) for key, value in record.items() if value not in (None, "")}
        record["time"] = next((record[key] for key in _TIMES if record.get(key)), "?")
        record["unit"] = _unit(record)
        lines.append(line)
        for name, column in cells.items():
            column.append(str(record.get(name, "")))
    table = Table(Cells({name: Column.of(cells[name]) for name in cells}, np.array(lines, np.int64)), findings, _SOURCE)
    table.place_in_time()
    table.source = _sources(table)
    table.close(table["isvalid"].has("false"), "the record was deleted")
    _add_entries(table)
    _add_treatments(table)
    table.finish()


def _records(text: str, name: str, progress: Progress) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object with its line, from an array, from one object a line, or from the arrays in a wrapping object."""
    decode = json.JSONDecoder(strict=False).raw_decode
    end, start, line, depth, count = 0, 0, 1, 0, 0
    while True:
        gap = _BETWEEN.match(text, end)
        assert gap is not None
        depth += gap[0].count("[") - gap[0].count("]")
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        if start == len(text):
            break
        try:
            value, end = decode(text, start)
        except (ValueError, RecursionError) as error:
            cause = "nested too deeply" if isinstance(error, RecursionError) else "damaged or incomplete"
            raise UserError(f"{name}, line {getattr(error, 'lineno', line)}: the JSON is {cause}.") from error
        wrapped = [] if depth or not isinstance(value, dict) else _wrapped(value)
        for record in wrapped or [value]:
            yield line, record if isinstance(record, dict) else {}
        if (count := count + 1) % 5000 == 0:
            limits.check_count(name, count, "records")
            progress(0.1 + 0.7 * end / len(text))
    if depth:
        raise UserError(f"{name}, line {line}: the JSON is damaged or incomplete.")


def _wrapped(value: dict[str, Any]) -> list[Any]:
    if any(key.lower() in _TIMES for key in value):
        return []
    return [record for records in value.values() if isinstance(records, list) for record in records]


def _bare(value: Any) -> Any:
    """A dump of the database wraps numbers and dates, as in {"$numberLong": "1"}."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        (value,) = value.values()
    return value


def _unit(record: dict[str, Any]) -> Any:
    """An entry is in mg/dL whatever it is shown in. Each app that adds treatments has its own unit, often unnamed."""
    if "sgv" in record or "mbg" in record:
        return ""
    glucose = record.get("glucose")
    number = glucose if isinstance(glucose, int | float) else np.nan
    return record.get("units", Unit.MMOL if number < LOWEST_MGDL else Unit.MGDL if number > HIGHEST_MMOL else "")


def _sources(table: Table) -> Labels:
    """One series, the same that the follower logs; but uploaders that ran side by side make one each."""
    sources, times = table["device"].map(_source), table.times.utc
    readings = table["sgv"].filled() & np.isfinite(times)
    each = (times[readings & (sources == source)] for source in set(sources[readings].tolist()))
    spans = sorted((own.min(), own.max()) for own in each)
    return sources if any(later[0] <= earlier[1] for earlier, later in pairwise(spans)) else _SOURCE


def _source(device: str) -> str:
    """Only the app's name is kept: the rest may be a serial number."""
    uploader = _UPLOADERS.search(device.lower())
    return f"{_SOURCE}:{uploader[0]}" if uploader else _SOURCE


def _add_entries(table: Table) -> None:
    sgv = read_numbers(table["sgv"])[0]
    table.skip(sgv < ERRORS_UNDER, f"sgv under {ERRORS_UNDER} is the sensor's error code")
    sensor = read_glucose(table, "sgv", SENSOR_RANGE, ~(sgv < SENSOR_RANGE[0]), Unit.MGDL)
    for least, under, end, flag in PAST_THE_RANGE:
        rows = (sgv >= least) & (sgv < under) & table.open
        sensor.flags[rows], sensor.values[rows] = flag, end
    sensor.add_to(table, "glucose")
    # One test is often both an entry and a treatment, and the monitor knows such a copy by its other source.
    read_glucose(table, "mbg", METER_RANGE, unit=Unit.MGDL).add_to(table, "fingerstick", f"{_SOURCE}:meter")
    table.add("counts", _raw_counts(table, sgv))
    _add_session_starts(table)


def _raw_counts(table: Table, sgv: Floats) -> Floats:
    """`unfiltered`, from the uploaders that put neither glucose nor a thousand times the glucose there."""
    counts = read_numbers(table["unfiltered"], large=True)[0]
    counts[counts < _LEAST_COUNTS] = np.nan
    devices = table["device"].codes
    copied = np.abs(counts / 1000 - sgv) <= 1
    for device in np.unique(devices[np.isfinite(counts)]):
        # Beside a code for LOW, an uploader may put the glucose that the code stands for.
        rows = (devices == device) & np.isfinite(counts) & ((sgv >= SENSOR_RANGE[0]) | copied)
        if rows.any() and np.mean(copied[rows]) > 0.8:
            counts[devices == device] = np.nan
    return counts


def _add_session_starts(table: Table) -> None:
    """Some uploaders give the sensor's start with every reading, a few seconds different each time."""
    starts = table.times_in("sessionstartdate")
    times = np.where((starts <= table.times.utc) & (starts > table.times.utc - _LONGEST_WEAR), starts, np.nan)
    rows = np.array([burst[0] for burst in bursts(times, HOUR)], np.int64)
    sources = table.source if isinstance(table.source, str) else table.source[rows]
    table.findings.add(times[rows] // MINUTE * MINUTE, "sensor_start", np.ones(len(rows)), sources)


def _add_treatments(table: Table) -> None:
    table.source = _SOURCE
    types, origin = table["eventtype"], table["glucosetype"]
    tested = (origin.has("finger") | (types.has("bg check") & ~origin.has("sensor"))) & ~table["sgv"].filled()
    read_glucose(table, "glucose", METER_RANGE, tested).add_to(table, "fingerstick")
    for kind in ("carbs", "insulin"):
        table.add_amounts(kind, table.amounts(kind))
    started = types.has("^sensor (start|change)")
    add_sensor_starts(table, started, gap=HOUR)
    table.add_notes(
        np.where(types.has("^(note|announcement|exercise|meal|snack|carb|bg check)"), table["notes"].stripped(), "")
    )
