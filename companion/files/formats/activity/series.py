"""Heart rate, steps and energy from watches, which may sample every second and count side by side."""

import re

import numpy as np

from companion.api import MINUTE
from companion.files.findings import REPEAT
from companion.files.tables.column import Floats, Integers
from companion.files.tables.table import Table

HEART_RATES = (20, 250)
_MOST_A_MINUTE = {"steps": 400, "energy": 60}


def add_heart_rate(table: Table, values: Floats, after: Floats | None = None) -> None:
    """One mean for each minute, at the time of its last sample. Zero is what a watch writes off the skin."""
    possible = (values >= HEART_RATES[0]) & (values <= HEART_RATES[1])
    table.skip(~possible & (np.abs(values) > 0), "the heart rate is implausible")
    rows = np.flatnonzero(table.dated(possible))
    table.account_for(possible)
    rows = rows[np.argsort(table.times.utc[rows], kind="stable")]
    times = table.times.utc[rows]
    last = np.diff(times // MINUTE, append=np.inf) > 0
    minutes: Integers = np.cumsum(last) - last
    means = np.full(len(values), np.nan)
    means[rows[last]] = np.round(np.bincount(minutes, values[rows]) / np.bincount(minutes), 2)
    table.add("heart_rate", means, after=after)


def ungrouped_steps(cell: str) -> str:
    """They are whole, so a mark before three digits sets off thousands."""
    return re.sub(r"(?<=\d)[.,](?=\d{3}(?!\d))", "", cell)


def add_counted(table: Table, kind: str, seconds: Floats) -> None:
    """Adds the column `steps`, or the kcal in `energy`, counted over the seconds that start at each row's time.

    Where a phone and a watch counted in the same minute, the higher count stands.
    """
    if kind == "steps":
        table[kind] = table[kind].edited(ungrouped_steps)
    amounts = table.numbers(kind)
    rates = amounts / np.maximum(seconds / MINUTE, 1.0)
    implausible = (rates < 0) | (rates > _MOST_A_MINUTE[kind])
    table.skip(implausible, f"the amount of {kind} is implausible for so short a time")
    present = table.dated(np.isfinite(rates) & ~implausible)
    rows = np.flatnonzero(present)
    minutes = table.times.utc[rows] // MINUTE
    order = np.lexsort((amounts[rows], minutes))
    highest = np.zeros(len(amounts), bool)
    highest[rows[order][np.diff(minutes[order], append=np.inf) > 0]] = True
    table.skip(present & ~highest, REPEAT)
    table.add(kind, np.where(highest, np.round(rates, 4) if kind == "energy" else amounts, np.nan), after=seconds)
