"""The numbers that uploaders and services write for an error, for LOW and for HIGH."""

import math
import re

ERRORS_UNDER = 13
"""0 to 12 are the sensor's error codes."""
LOW = (40.0, "below")
HIGH, LIBRE_HIGH = (400.0, "above"), (500.0, "above")
MOST = 1000

_NUMBER = re.compile(r"([-+]?\d+(?:[.,]\d+)?)\s*[a-z/]*")


def number_in(cell: object) -> float:
    """NaN for what is no number. Some uploaders put numbers in quotes, with a decimal comma or a unit."""
    if type(cell) is float or (type(cell) is int and abs(cell) < 1e18):
        return float(cell)
    if isinstance(cell, str):
        found = _NUMBER.fullmatch(cell.strip().lower())
        return float(found[1].replace(",", ".")) if found else math.nan
    return math.nan


def off_scale(cell: object) -> str:
    """The flag that a word stands for, if any."""
    words = {"lo": "below", "low": "below", "hi": "above", "high": "above"}
    return words.get(cell.strip().lower(), "") if isinstance(cell, str) else ""


def sensor_value(cell: object, high: tuple[float, ...] = (401,)) -> tuple[float, str] | None:
    """mg/dL and the flag; nothing for an error code or nonsense. `high` are the codes for HIGH at 400."""
    glucose = number_in(cell)
    if not ERRORS_UNDER <= glucose <= MOST:
        return {"below": LOW, "above": HIGH}.get(off_scale(cell))
    if glucose < LOW[0]:
        return LOW
    return HIGH if int(glucose) in high else LIBRE_HIGH if int(glucose) == 501 else (glucose, "")
