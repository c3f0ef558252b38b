"""BodyMedia SenseWear."""

import re
from collections.abc import Sequence

import numpy as np

from companion.api import ARMBAND_KINDS, MINUTE
from companion.files.formats.bursts import add_meal_stamps
from companion.files.tables.column import Floats
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.numbers import read_numbers
from companion.files.tables.table import Table

KJ_PER_KCAL = 4.184
_COLUMNS: dict[str, str | tuple[str, ...]] = {
    "button": r"timestamps$",
    "date": r"date$",
    "time": (r"time\b", r"(date.?)?time"),
    "accel_peaks": r"transverse accel\W*peaks|numpeaks accelerometer transverse",
    "accel_long": r"longitudinal accel(erometer)?\W*average",
    "accel_mad": r"transverse accel(erometer)?\W*mad",
    "heat_flux": r"heat flux\W*average",
    "skin_temp": r"skin temp\W*average",
    "gsr": r"gsr\W*average",
    "energy": r"energy expenditure",
    "steps": r"step counter|steps$",
    "heart_rate": r"heart rate",
    "mets": r"mets$",
}
_MOST_KCAL_PER_MET = 3.2
"""One MET is about a kcal an hour for each kilogram, so this a minute would be a person of 190 kg."""


def _locate(names: Sequence[str]) -> Positions | None:
    found = by_name([name.removeprefix("sensewear ") for name in names], _COLUMNS)
    own = found.keys() & {"accel_peaks", "accel_long", "accel_mad", "heat_flux", "skin_temp", "gsr"}
    return found if "time" in found and own else None


LAYOUT = Layout("BodyMedia SenseWear", "sensewear", _locate, lists_unread=True)


def read(table: Table) -> None:
    table.place_in_time()
    table.close(read_numbers(table["skin_temp"])[0] == 0, "the band was not worn")
    for kind in ARMBAND_KINDS:
        values = table.numbers(kind)
        if kind == "heart_rate":  # It is zero without a chest strap.
            values[values == 0] = np.nan
        table.add(kind, values / KJ_PER_KCAL if kind == "energy" and _in_kilojoules(table, values) else values)
    presses = table["button"].map(_presses, float)
    rows = table.dated(presses > 0)
    add_meal_stamps(table.findings, LAYOUT.source, table.times.utc[rows], presses[rows], table.lines[rows], MINUTE)


def _in_kilojoules(table: Table, energy: Floats) -> bool:
    if re.search(r"kj|joule", table.headings.get("energy", "")):
        return True
    mets = read_numbers(table["mets"])[0]
    both = (mets > 0) & (energy > 0)
    if both.any() and np.median(energy[both] / mets[both]) > _MOST_KCAL_PER_MET:
        table.findings.remark("Energy was read as kJ, by its ratio to the METs.")
        return True
    return False


def _presses(cell: str) -> float:
    """The cell counts the presses in that minute, or lists their times."""
    count = re.fullmatch(r"(\d{1,3})([.,]0*)?", cell.strip())
    return int(count[1]) if count else len(re.findall(r"\d+:\d\d(?::\d\d)?", cell))
