"""Abbott Lingo."""

import numpy as np

from companion.api import MINUTE
from companion.files.tables.column import Floats, Mask
from companion.files.tables.glucose import read_glucose
from companion.files.tables.header import Layout, requiring
from companion.files.tables.table import Table

_RANGE = (55.0, 200.0)
_NEAR_THE_END = (100.0, 150.0)
_LONGEST_GAP = 30 * MINUTE
_COLUMNS = {"time": "time of glucose reading", "glucose": "measurement"}

LAYOUT = Layout("Abbott Lingo", "lingo", requiring(_COLUMNS, "time", "glucose"))


def read(table: Table) -> None:
    table.place_in_time()
    past = table.dated(table["glucose"].has("out of range"))
    readings = read_glucose(table, "glucose", _RANGE, ~past)
    below, above = _sides(table.times.utc, readings.values, past)
    for rows, end, flag in ((below, _RANGE[0], "below"), (above, _RANGE[1], "above")):
        readings.values[rows], readings.flags[rows] = end, flag
    table.skip(past & ~below & ~above, "out of range, and no reading beside it shows on which side")
    readings.add_to(table, "glucose")


def _sides(times: Floats, values: Floats, past: Mask) -> tuple[Mask, Mask]:
    """The export does not say which end was passed. The readings just before and after a spell do, if they agree."""
    rows = np.flatnonzero(np.isfinite(times) & (past | np.isfinite(values)))
    rows = rows[np.argsort(times[rows], kind="stable")]
    low, high = np.zeros(len(past), bool), np.zeros(len(past), bool)
    for order in (rows, rows[::-1]):
        stops = ~past[order] | (np.abs(np.diff(times[order], prepend=np.inf)) > _LONGEST_GAP)
        beside = values[order][np.maximum.accumulate(np.where(stops, np.arange(len(order)), 0))]
        low[order] |= beside <= _NEAR_THE_END[0]
        high[order] |= beside >= _NEAR_THE_END[1]
    return past & low & ~high, past & high & ~low
