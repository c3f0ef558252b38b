"""Glucose entries as Nightscout, xDrip+ and Juggluco serve them."""

import json
from typing import NamedTuple

from companion.readings.nightscout.sgv import sensor_value
from companion.sources.bluetooth.wire import BadPacket

_YEAR_2001, _YEAR_2286 = 1e12, 1e13


class Entry(NamedTuple):
    milliseconds: int
    reading: tuple[float, str] | None
    """mg/dL and the flag; nothing for an error code or nonsense."""

    @property
    def time(self) -> float:
        return self.milliseconds / 1000


def decode_entries(body: bytes) -> tuple[list[Entry], int]:
    """The entries of a reply, and how many items had no usable date. xDrip+ has an empty body for no readings."""
    try:
        items = json.loads(body.strip() or b"[]")
    except (ValueError, RecursionError) as error:
        raise BadPacket("not JSON") from error
    if not isinstance(items, list):
        raise BadPacket("not a list")
    entries, undated = [], 0
    for item in items:
        fields = item if isinstance(item, dict) else {}
        date = _number(fields.get("date"))
        if not _YEAR_2001 < date < _YEAR_2286:
            undated += 1
        elif fields.get("type", "sgv") == "sgv" and fields.get("isValid") is not False:
            entries.append(Entry(round(date), sensor_value(fields.get("sgv"))))
    return entries, undated


def _number(value: object) -> float:
    """Zero for what is no number. Some uploaders put numbers in quotes."""
    try:
        return float(value) if isinstance(value, int | float | str) else 0.0
    except (ValueError, OverflowError):
        return 0.0
