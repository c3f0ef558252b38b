"""From one entry or treatment to events."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from companion.api import DAY, MINUTE, Event
from companion.kinds import NOISY, NOTE
from companion.readings.nightscout.sgv import ERRORS_UNDER, MOST, number_in, off_scale, sensor_value
from companion.units import Unit

SOURCE = "nightscout"
METER = ":meter"
"""Ends the source of an `mbg`. One test is often also a treatment, and such a copy is known by its other source."""
TIMES = ("date", "mills", "created_at", "datestring", "systime", "timestamp")
"""The fields that may date a record, the best first."""
NO_UNIT = "the glucose could be in mg/dL or in mmol/L"

Fields = Mapping[str, Any]

_HEAVY_NOISE = ("4", "4.0", "heavy")
_METER_ENDS = {"below": 20.0, "above": 600.0}
_LEAST, _LOWEST_MGDL, _HIGHEST_MMOL = 18, 20, 35
_MOST_OF = {"carbs": 1000, "insulin": 500}
_LONGEST_WEAR = 400 * DAY
_STARTED = re.compile("sensor ?(start|change)")
_NOTED = re.compile("note|announcement|exercise|meal|snack|carb|bg check")


class Upload(NamedTuple):
    """An event, and what its record says about it."""

    event: Event
    device: str = ""
    valid: bool = True


def fields_of(record: object) -> dict[str, Any]:
    """Those that are filled, by their names in lower case."""
    items = record.items() if isinstance(record, dict) else ()
    return {
        key.lower().strip(): _bare(its) if type(its) is dict else its for key, its in items if its not in (None, "")
    }


def date_of(fields: Fields) -> Any:
    return next(filter(None, map(fields.get, TIMES)), None)


def is_valid(fields: Fields) -> bool:
    return "isvalid" not in fields or str(fields["isvalid"]).strip().lower() != "false"


def uploads_of(
    fields: Fields, time: float, started: float = math.nan, *, unit: Unit | None = None, from_xdrip: bool = False
) -> tuple[list[Upload], list[str]]:
    """The record's events, and the reason for each value that could not be used.

    `time` is its date and `started` its `sessionStartDate`. `unit` settles a fingerstick that could be in either.
    """
    device, valid = str(fields.get("device", "")), is_valid(fields)
    uploads, reasons, found = [], [], list[Event | str]()
    if "sgv" in fields:
        found.append(_reading(fields, time, from_xdrip or "xdrip" in device.lower()))
    elif "mbg" in fields:
        found.append(_fingerstick(fields["mbg"], Unit.MGDL, time, SOURCE + METER))
    if "sgv" not in fields or "eventtype" in fields:
        found += _treatment(fields, time, unit)
    for its in found:
        if isinstance(its, str):
            reasons.append(its)
        else:
            uploads.append(Upload(its, device, valid))
    if time - _LONGEST_WEAR < started <= time:  # Deleting a reading does not undo its sensor's start.
        uploads.append(Upload(Event(started // MINUTE * MINUTE, "sensor_start", 1.0, SOURCE), device))
    return uploads, reasons


def _bare(value: Any) -> Any:
    """A dump of the database wraps numbers and dates, as in {"$numberLong": "1"}."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        (value,) = value.values()
    return value


def _reading(fields: Fields, time: float, from_xdrip: bool) -> Event | str:
    """An entry is in mg/dL whatever it is shown in. xDrip+ caps its values at 400, and shows that as HIGH."""
    reading = sensor_value(fields["sgv"], (400, 401) if from_xdrip else (401,))
    if reading is None:
        sgv = number_in(fields["sgv"])
        return f"sgv under {ERRORS_UNDER} is the sensor's error code" if sgv < ERRORS_UNDER else _no_glucose(sgv)
    noisy = "noise" in fields and str(fields["noise"]).strip().lower() in _HEAVY_NOISE
    return Event(time, "glucose", reading[0], SOURCE, reading[1], NOISY if noisy else "")


def _fingerstick(cell: object, unit: Unit, time: float, source: str) -> Event | str:
    if flag := off_scale(cell):
        return Event(time, "fingerstick", _METER_ENDS[flag], source, flag)
    glucose = float(f"{number_in(cell) * unit.factor:.12g}")
    return Event(time, "fingerstick", glucose, source) if _LEAST <= glucose <= MOST else _no_glucose(glucose)


def _no_glucose(value: float) -> str:
    return "glucose is not a number" if math.isnan(value) else f"glucose is outside {_LEAST} to {MOST} mg/dL"


def _treatment(fields: Fields, time: float, assumed: Unit | None) -> Iterator[Event | str]:
    kind, origin = (str(fields.get(name, "")).strip().lower() for name in ("eventtype", "glucosetype"))
    tested = "finger" in origin or ("bg check" in kind and "sensor" not in origin)
    if tested and "glucose" in fields and "sgv" not in fields:
        unit = _unit(fields) or assumed
        yield _fingerstick(fields["glucose"], unit, time, SOURCE) if unit else NO_UNIT
    for name, most in _MOST_OF.items():
        if 0 < (amount := number_in(fields.get(name, 0))) <= most:
            yield Event(time, name, float(f"{amount:.12g}"), SOURCE)
        elif amount:
            yield f"{name} is not a number" if math.isnan(amount) else f"the amount of {name} is implausible"
    if _STARTED.match(kind):
        yield Event(time, "sensor_start", 1.0, SOURCE)
    if _NOTED.match(kind) and (note := str(fields.get("notes", "")).strip()):
        yield Event(time, NOTE, 1.0, SOURCE, note=note)


def _unit(fields: Fields) -> Unit | None:
    """Each app that adds treatments has its own unit, often unnamed."""
    named, glucose = f"{fields['glucose']} {fields.get('units', '')}".lower(), number_in(fields["glucose"])
    if "mmol" in named or ("mg" not in named and glucose < _LOWEST_MGDL):
        return Unit.MMOL
    return None if "mg" not in named and glucose <= _HIGHEST_MMOL else Unit.MGDL
