"""Columns of glucose: their unit, readings past the device's range, and whether a sensor or a meter made them."""

import re
from dataclasses import dataclass

import numpy as np

from companion.api import MINUTE
from companion.files.options import Ambiguous
from companion.files.tables.column import Floats, Mask, Texts
from companion.files.tables.encodings import plain
from companion.files.tables.numbers import read_numbers
from companion.files.tables.table import Table
from companion.units import Unit

UNIT = r"mg ?/? ?dl|mg ?%|mmol"
"""Finds a glucose unit in `plain` text."""

SENSOR_RANGE = (40.0, 400.0)
METER_RANGE = (20.0, 600.0)
_PLAUSIBLE = (18.0, 1000.0)
_HIGHEST_MMOL = 35.0
_LOWEST_MGDL = 20.0
GRAMS_A_LITRE = r"\bg ?/ ?l\b"
"""As in France, where 1 g/L is written for 100 mg/dL."""
_USUAL_GRAMS = 3.0
_BELOW = r"^(lo|low|niedrig|bas|basse|bajo|baja|basso|laag|lag|lav|baixo|matala|niski)$|^[<≤]"
_ABOVE = r"^(hi|high|hoch|haut|haute|eleve|elevee|alto|alta|hoog|hog|h.j|h.y|korkea|wysoki)$|^[>≥]"


@dataclass(frozen=True)
class Readings:
    values: Floats
    """In mg/dL; NaN in a row with none."""
    flags: Texts

    def only(self, rows: Mask) -> "Readings":
        return Readings(np.where(rows, self.values, np.nan), self.flags)

    def clipped_at(self, low: float, high: float) -> "Readings":
        """For a device that writes the end of its range for anything past it. In mmol/L that end is rounded."""
        flags = self.flags.copy()
        flags[self.values <= low], flags[np.abs(self.values - high) < 0.9] = "below", "above"
        return Readings(self.values, flags)

    def within(self, low: float, high: float) -> "Readings":
        """For a device that writes a number just outside its range, such as 39, for anything past it."""
        flags = self.flags.copy()
        below, above = self.values < low - 0.5, self.values > high + 0.5
        flags[below], flags[above] = "below", "above"
        return Readings(np.select([below, above], [low, high], self.values), flags)

    def add_to(self, table: Table, kind: str, source: str | Texts | None = None) -> None:
        table.add(kind, self.values, flag=self.flags, source=source)


def unit_in(text: str) -> Unit | None:
    units = {Unit.MMOL if found == "mmol" else Unit.MGDL for found in re.findall(UNIT, plain(text))}
    return units.pop() if len(units) == 1 else None


def read_glucose(
    table: Table, name: str, ends: tuple[float, float], rows: Mask | None = None, unit: Unit | None = None
) -> Readings:
    """Reads a column, or some rows of it. `ends` stand for the words Low and High; `unit` is the format's own."""
    column = table[name]
    if not any(map(str.strip, column.texts)):
        return Readings(np.full(len(table.lines), np.nan), column.map(str.strip))
    rows = table.open if rows is None else rows & table.open
    below, above = column.has(_BELOW) & rows, column.has(_ABOVE) & rows
    bare = column.edited(lambda text: text.strip().lstrip("<>≤≥= "))
    values, bad = read_numbers(bare, rf"({UNIT})( ?/? ?l)?|{GRAMS_A_LITRE}")
    table.skip(bad & rows & ~below & ~above, "glucose is not a number")
    values[~rows] = np.nan

    factors = column.map(_factor_in, float)
    if table["unit"].filled().any():
        factors = np.where(np.isnan(factors), table["unit"].map(_factor_in, float), factors)
    if re.search(GRAMS_A_LITRE, table.headings.get(name, "")):
        factors[np.isnan(factors)] = 100.0
    positive = values > 0
    if (unnamed := np.isnan(factors) & positive).any():
        factors[unnamed] = (unit or _column_unit(table, name, values, unnamed)).factor
    np.multiply(values, factors, out=values, where=positive)

    implausible = (values < _PLAUSIBLE[0]) | (values > _PLAUSIBLE[1])
    table.skip(implausible, f"glucose is outside {_PLAUSIBLE[0]:g} to {_PLAUSIBLE[1]:g} mg/dL")
    flags = np.array([""], object).repeat(len(values))
    for past, flag, end in ((below, "below", ends[0]), (above, "above", ends[1])):
        flags[past], values[past & np.isnan(values)] = flag, end
    values[implausible] = np.nan
    return Readings(values, flags)


def _factor_in(text: str) -> float:
    unit = unit_in(text)
    return unit.factor if unit else 100.0 if re.search(GRAMS_A_LITRE, plain(text)) else np.nan


def _column_unit(table: Table, name: str, values: Floats, rows: Mask) -> Unit:
    """The unit in the heading, unless the values belie it; else the user's; else the only one that the values allow."""
    small, large, count = rows & (values < _LOWEST_MGDL), rows & (values > _HIGHEST_MMOL), rows.sum()
    likely = Unit.MMOL if 2 * small.sum() > count else Unit.MGDL if 2 * large.sum() > count else None
    named = unit_in(table.headings.get(name, ""))
    if named and (likely in (named, None) or count < 3):
        return named
    if table.findings.options.unit:
        return table.findings.options.unit
    if not named and likely is Unit.MMOL and np.median(values[rows]) < _USUAL_GRAMS:
        raise Ambiguous(
            f"{table.findings.name}, line {table.lines[rows][0]}: the glucose {values[rows][0]:g} could be in g/L or "
            "in mmol/L. Put (g/L) in its heading, or give --unit mmol.",
            "unit",
        )
    odd = large if likely is Unit.MMOL else small
    if likely and not named and not odd.any():
        table.findings.remark(
            f"Glucose with no unit was read as {likely}, by its size; a heading or --unit can say otherwise."
        )
        return likely
    row = int(np.argmax(odd if likely and not named else rows))
    cause = f"is headed {named}, but the values look like {likely}" if named else "could be in mg/dL or in mmol/L"
    raise Ambiguous(
        f"{table.findings.name}, line {table.lines[row]}: the glucose {values[row]:g} {cause}.",
        "unit",
        "Give --unit mgdl or --unit mmol.",
    )


def is_continuous(times: Floats, fewest: int) -> bool:
    """There are at least `fewest` readings, and most follow each other as closely as a sensor's do."""
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    return len(steps) >= fewest - 1 and bool(np.mean(steps <= 20 * MINUTE) > 2 / 3)
