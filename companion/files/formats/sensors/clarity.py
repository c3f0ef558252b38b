"""Dexcom Clarity."""

import re
from collections.abc import Sequence

import numpy as np

from companion.files.tables.encodings import plain
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, UNIT, read_glucose
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.table import Table

_COLUMNS = {
    "time": r"timestamp|zeitstempel|.*thh:mm",
    "type": r"event ?type|ereignis(art|typ)",
    "subtype": r"event ?subtype|ereignisunter",
    "glucose": r"glucose ?value|glukosewert",
    "insulin": r"insulin ?value|insulinwert",
    "carbs": r"carb ?value|kohlenhydrat",
}
_AFTER_TIME = {"type": 1, "subtype": 2, "glucose": 6, "insulin": 7, "carbs": 8}
"""Every language has the columns in the same places."""


def _locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _COLUMNS)
    if {"time", "type", "glucose"} <= found.keys():
        return found
    time = found.get("time", len(names))
    if time + 8 < len(names) and "thh:mm" in names[time] and re.search(UNIT, names[time + 6]):
        return {"time": time} | {name: time + step for name, step in _AFTER_TIME.items()}
    return None


LAYOUT = Layout("Dexcom Clarity", "clarity", _locate)


def read(table: Table) -> None:
    table.place_in_time()
    types, subtypes = table["type"], table["subtype"]
    meter = types.has(r"[ck]alib|etalon|taratura|finger|blood|blut|^bg$")
    sensor = types.has(r"^egv\b")
    if not sensor.any():  # In other languages the readings are the commonest dated rows with glucose.
        others = table["glucose"].filled() & np.isfinite(table.times.utc) & ~meter & ~types.has("al[ae]r|warn")
        if others.any():
            sensor = types.stripped() == types.texts[np.bincount(types.codes[others]).argmax()].strip()
    read_glucose(table, "glucose", SENSOR_RANGE, sensor).add_to(table, "glucose")
    if meter.any():
        read_glucose(table, "glucose", METER_RANGE, meter).add_to(table, "fingerstick")
    unknown = table["glucose"].filled() & np.isfinite(table.times.utc) & ~sensor & ~meter
    table.skip(unknown, "glucose in an event that is neither a reading nor a calibration")
    table.add_amounts("carbs", table.amounts("carbs"))
    slow = subtypes.labels(lambda subtype: "long-acting" if re.match("l[oa]ng", plain(subtype)) else "")
    table.add_amounts("insulin", table.amounts("insulin"), slow)
    logged = types.has("exercise|health|activity|sport|bewegung|gesundheit")
    if logged.any():
        notes = np.full(len(logged), "", object)
        notes[logged] = [f"{types[row].strip()} {subtypes[row].strip()}".strip() for row in np.flatnonzero(logged)]
        table.add_notes(notes)
