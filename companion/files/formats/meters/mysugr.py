"""mySugr."""

import re
from collections.abc import Sequence

import numpy as np

from companion.files.formats.food.meals import add_meals
from companion.files.tables.column import Floats, Texts
from companion.files.tables.glucose import METER_RANGE, read_glucose
from companion.files.tables.header import Layout, Positions, requiring
from companion.files.tables.numbers import total
from companion.files.tables.table import Table

_COLUMNS = {
    "date": (0, "date$"),
    "time": (1, "time$"),
    "glucose": (3, "blood (glucose|sugar) measurement"),
    "pen": (4, r"insulin injection units \(pen"),
    "basal": (5, "basal injection units"),
    "pump": (6, r"insulin injection units \(pump"),
    "meal insulin": (7, r"insulin \(meal"),
    "correction": (8, r"insulin \(correction"),
    "carbs": (11, "meal carbohydrates"),
    "food": (12, "meal descriptions"),
    "minutes": (13, "activity duration"),
    "activity": (15, "activity description"),
    "note": (17, "note$"),
    "zone": (25, "time ?zone$"),
}
"""Each column's place, which is the same in every language, and its English name."""
_in_english = requiring({column: name for column, (_, name) in _COLUMNS.items()}, "basal", "date", "glucose")
_INTENSITIES = r"\(1\D+2\D+3\D+\)$"
_FACTOR = r"(\d+(?:[.,]\d+)?)\s*\)$"


def _locate(names: Sequence[str]) -> Positions | None:
    if found := _in_english(names):
        return found
    scales = [place for place, name in enumerate(names) if "(1" in name and re.search(_INTENSITIES, name[:200])]
    if len(names) < 15 or not scales:
        return None
    if scales[0] == 14 and "(" in names[3] and re.search(_FACTOR, names[11][-20:]):
        return {column: place for column, (place, _) in _COLUMNS.items() if place < len(names)}
    return {"date": 0, "moved": scales[0]}


LAYOUT = Layout("mySugr", "mysugr", _locate, spare_cells=1)


def read(table: Table) -> None:
    """Its steps are a day's total, and a temporary basal percentage is no rate: neither is read."""
    if "moved" in table.headings:
        table.close(table.open, "columns were moved or removed, and a translated export is known only by their order")
        return
    table["date"] = table["date"].edited(lambda cell: cell.replace(" de ", " "))  # Spanish and Portuguese
    table.place_in_time()
    read_glucose(table, "glucose", METER_RANGE).add_to(table, "fingerstick")

    parts, wholes = (
        total(*(table.amounts("insulin", name) for name in names))
        for names in (("meal insulin", "correction"), ("pen", "pump"))
    )
    table.add_amounts("insulin", np.where(parts > 0, parts, wholes))
    table.add_amounts("insulin", table.amounts("insulin", "basal"), "long-acting")

    food, carbs = table["food"].stripped(), _grams(table)
    add_meals(table, food, {"carbs": carbs})
    table.add_unsized_meals((food != "") & np.isnan(carbs), food)
    table.add_notes(table["note"].stripped())
    table.add_notes(_activities(table))


def _grams(table: Table) -> Floats:
    """The heading names the unit and the grams in one exchange, and has that factor even where the unit is grams."""
    carbs, heading = table.amounts("carbs"), table.headings.get("carbs", "")
    if re.search(r"\((gr?\b|gram|грам)", heading):
        return carbs
    factor = re.search(_FACTOR, heading[-20:])
    if not factor:
        table.skip(np.isfinite(carbs), "the heading does not say in what unit the carbohydrate is")
    return carbs * (float(factor[1].replace(",", ".")) if factor else np.nan)


def _activities(table: Table) -> Texts:
    what, minutes = table["activity"].stripped(), table.numbers("minutes")
    for row in np.flatnonzero(minutes > 0):
        what[row] = f"{what[row] or 'Exercise'}, {minutes[row]:g} min"
    return what
