"""Happenings that a file records several times in quick succession."""

import numpy as np

from companion.files.findings import REPEAT, Findings
from companion.files.tables.column import Floats, Integers, Mask
from companion.files.tables.table import Table


def bursts(times: Floats, gap: float) -> list[Integers]:
    """The places of the times that are not NaN, in order of time, split wherever more than `gap` seconds pass."""
    order = np.argsort(times, kind="stable")[: int(np.isfinite(times).sum())]
    return np.split(order, np.flatnonzero(np.diff(times[order]) > gap) + 1) if len(order) else []


def add_sensor_starts(table: Table, rows: Mask, gap: float) -> None:
    """Adds one `sensor_start` for each burst of rows that tell of one."""
    rows = table.dated(rows)
    first = np.zeros(len(rows), bool)
    first[[burst[0] for burst in bursts(np.where(rows, table.times.utc, np.nan), gap)]] = True
    table.add_marks("sensor_start", first)
    table.skip(rows & ~first, REPEAT)


def add_meal_stamps(
    findings: Findings, source: str, times: Floats, presses: Floats, lines: Integers, gap: float
) -> None:
    """Two presses of an armband's button are a small meal, three medium and four large (Rollins et al. 2014)."""
    for burst in bursts(times, gap):
        count = presses[burst].sum()
        if count in (2, 3, 4):
            findings.add(times[burst[:1]], "meal", np.array([count - 1]), source)
        else:
            findings.skip(lines[burst], "button presses that are no meal, which takes two to four")
