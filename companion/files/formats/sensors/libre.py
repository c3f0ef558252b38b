"""LibreView and the Libre desktop program."""

import re
from collections.abc import Sequence

import numpy as np

from companion.errors import UserError
from companion.files.tables.glucose import UNIT, read_glucose
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.table import Table

_RANGE = (40.0, 500.0)
_COLUMNS = {
    "time": r"device timestamp|meter timestamp|geratezeitstempel|time$|uhrzeit$|zeit$",
    "history": r"historic glucose|glukosewert.verlauf|historische glukose",
    "scan": r"scan glucose|glukose.scan|gescannte glukose",
    "insulin": r"rapid.acting insulin|schnell ?wirkendes insulin",
    "food": r"non.numeric food|nicht numerische nahrung",
    "carbs": r"(carbohydrates|kohlenhydrate) \(g",
    "servings": r"(carbohydrates|kohlenhydrate) \((serv|port)",
    "long-acting insulin": r"long.acting insulin|depotinsulin|lang ?wirkendes insulin",
    "note": r"notes|notizen",
    "strip": r"strip glucose|glukose.teststreifen|teststreifen",
    "meal insulin": r"meal insulin|mahlzeiteninsulin",
    "correction insulin": r"correction insulin|korrekturinsulin",
    "changed insulin": r"user change insulin|insulin.anderung",
}
# Every language has the columns in the same places, counted here from the historic glucose.
_COMMON = {"time": -2, "history": 0, "scan": 1, "insulin": 3, "food": 4, "carbs": 5}
_LIBREVIEW = _COMMON | {"servings": 6, "long-acting insulin": 8, "note": 9, "strip": 10}
_DESKTOP = _COMMON | {"long-acting insulin": 7, "note": 8, "strip": 9}
_CALCULATOR = ("meal insulin", "correction insulin", "changed insulin")


def _locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _COLUMNS)
    with_unit = [place for place, name in enumerate(names) if re.search(UNIT, name)]
    if len(with_unit) >= 3 and with_unit[0] >= 2 and with_unit[1] == with_unit[0] + 1:
        for steps in (_LIBREVIEW, _DESKTOP):
            if with_unit[2] == with_unit[0] + steps["strip"]:
                steps = steps | {name: steps["strip"] + 2 + step for step, name in enumerate(_CALCULATOR)}
                placed = {name: with_unit[0] + step for name, step in steps.items()}
                if re.search(r"racion|por[tz]ion|serving", names[placed["carbs"]]):
                    placed["servings"] = placed.pop("carbs")
                return {name: place for name, place in placed.items() if place < len(names)} | found
    return found if {"time", "history"} <= found.keys() else None


LAYOUT = Layout("FreeStyle Libre", "libre", _locate)


def read(table: Table) -> None:
    table.place_in_time(habit="by clock")
    torn = table.where(table["scan"].has(r"^\d$"), "history", str.isdigit)
    if torn.any():
        where = f"{table.findings.name}, line {table.lines[torn][0]}"
        raise UserError(f"{where}: a decimal comma is not in quotes, and splits the glucose in two. Export it again.")
    for name in ("history", "scan"):
        read_glucose(table, name, _RANGE).clipped_at(*_RANGE).add_to(table, "glucose")
    read_glucose(table, "strip", (20.0, 500.0)).add_to(table, "fingerstick")

    carbs = table.amounts("carbs")
    table.add_amounts("carbs", carbs)
    table.add_unsized_meals((table["food"].has("^(?!0$).") | (table.numbers("servings") > 0)) & ~(carbs > 0))

    insulin = table.amounts("insulin")
    calculated = np.nansum([table.amounts("insulin", name) for name in _CALCULATOR], axis=0)
    table.add_amounts("insulin", np.where(np.isnan(insulin), calculated, insulin))
    table.add_amounts("insulin", table.amounts("insulin", "long-acting insulin"), "long-acting")
    table.add_notes(table["note"].stripped())
