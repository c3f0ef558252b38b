"""Glooko: a zip of tables. Every language has their columns in the same places."""

import re
from collections.abc import Sequence

import numpy as np

from companion.files.findings import TOTALS
from companion.files.formats.food.meals import add_meals, nutrients_in
from companion.files.formats.insulins import insulin_note
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, UNIT, read_glucose
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.numbers import total
from companion.files.tables.table import Table

_TIME = r"time ?stamp|zeitstempel|tid|horodat|tijd|marca|aikaleima|data|fecha|czas|cas"
_SERIAL = ("serial", r"seri|sarja|seryj")
_INSULIN, _NAME, _GRAMS = "insul", "^n[ao][mv]", r"\(g\)"
_TABLES = (
    (("glucose", rf"(cgm|mcg|mgc|scg).*({UNIT})"), _SERIAL),
    (("meter", UNIT), ("typed", "man[uw]"), _SERIAL),
    (
        *(("type", _INSULIN), ("calculator", UNIT), ("carbs", _GRAMS), ("ratio", "")),
        *(("insulin", _INSULIN), ("at once", ""), ("extended", ""), _SERIAL),
    ),
    (("type", _INSULIN), ("minutes", "min"), ("percent", "%"), ("basal_rate", ""), ("units", _INSULIN), _SERIAL),
    (("totals", "bolus|bolo"), ("all", _INSULIN), ("basal", "basa"), _SERIAL),
    (("name", _NAME), ("dose", "^(value|wert|v.rd|val|waarde|arvo)"), ("type", _INSULIN)),
    (
        *(("name", _NAME), ("carbs", _GRAMS), ("fat", ""), ("protein", "prot|eiwe|eiwit")),
        *(("calories", "[ck]alor"), ("serving", ""), ("servings", "serving|portion|porci|porzion|porti")),
    ),
)
"""For each table, the columns after the time, each with a pattern that is found in its heading."""


_IN_ENGLISH = {
    "time": "timestamp$",
    "glucose": "cgm glucose value",
    "meter": "glucose value",
    "type": "insulin type$",
    "carbs": "carbs input",
    "insulin": "insulin delivered",
    "at once": "initial delivery",
    "extended": "extended delivery",
    "basal_rate": "rate$",
    "totals": r"total (bolus|basal) \(u",
    "mark": r"manual reading$|carbs ratio$|blood glucose input|percentage \(%|total insulin \(u|serial number$",
}
"""By these a table is still known when its columns were moved, or some removed."""


def _locate(names: Sequence[str]) -> Positions | None:
    return _by_place(names) or ("timestamp" in names and _by_name(names)) or None


def _by_name(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _IN_ENGLISH)
    if "basal_rate" in found:  # What a rate delivered is no bolus.
        found.pop("insulin", None)
    own = found.keys() & {"glucose", "carbs", "at once", "basal_rate", "totals"} or "manual reading" in names
    return found if own and "mark" in found else None


def _by_place(names: Sequence[str]) -> Positions | None:
    filled = [place for place, name in enumerate(names) if name]
    if len(filled) < 3 or not re.match(_TIME, names[filled[0]]):
        return None
    for columns in _TABLES:
        places = list(zip(columns, filled[1:], strict=False))
        if len(places) == len(columns) and all(re.search(pattern, names[place]) for (_, pattern), place in places):
            return {"time": filled[0]} | {column: place for (column, _), place in places}
    return None


LAYOUT = Layout("Glooko", "glooko", _locate)


def read(table: Table) -> None:
    if "totals" in table.headings:
        table.close(table["time"].filled(), TOTALS)
        return
    table.place_in_time()
    for name, ends, kind in (("glucose", SENSOR_RANGE, "glucose"), ("meter", METER_RANGE, "fingerstick")):
        in_mmol = "mmol" in table.headings.get(name, "")
        table[name] = table[name].edited(_worded_in_mmol if in_mmol else _worded)
        read_glucose(table, name, ends).add_to(table, kind)

    if "servings" in table.headings:
        add_meals(table, table["name"].stripped(), nutrients_in(table))
        if (np.abs(table.numbers("servings") - 1) > 0).any():
            table.findings.remark("A food's grams were taken as those of all its servings together.")
    else:
        table.add_amounts("carbs", table.amounts("carbs"))

    whole, at_once, extended = (table.amounts("insulin", name) for name in ("insulin", "at once", "extended"))
    table.add_amounts("insulin", np.where(np.isnan(whole), total(at_once, extended), whole))
    slow = table["type"].map(insulin_note, bool) | table["name"].map(insulin_note, bool)
    table.add_amounts("insulin", table.amounts("insulin", "dose", ~slow))
    table.add_amounts("insulin", table.amounts("insulin", "dose", slow), "long-acting")
    if "basal_rate" in table.headings:
        suspended = table["type"].has("susp|unterbr|stop")
        table.add_amounts("basal_rate", np.where(suspended, 0.0, table.amounts("basal_rate")))


def _worded(cell: str) -> str:
    """A reading past the device's range is written as 1 or 2001 mg/dL."""
    return "low" if re.fullmatch(r"\s*1([.,]0+)?\s*", cell) else "high" if cell.strip()[:4] == "2001" else cell


def _worded_in_mmol(cell: str) -> str:
    return "low" if re.match(r"\s*0[.,](1|0[56])", cell) else "high" if cell.strip()[:3] == "111" else cell
