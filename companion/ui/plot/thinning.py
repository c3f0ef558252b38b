"""Cutting a long series down to what a plot has room for, without hiding a gap or an extreme."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.api import MINUTE
from companion.live.display.timeline import Points

Values = NDArray[np.float64]

_LONGEST_STEP = 21 * MINUTE
_SHORTEST_GAP = 11 * MINUTE
_SAMPLES_A_BUCKET = 48


class Shape(NamedTuple):
    times: Values
    values: Values
    joined: NDArray[np.bool_]
    """Whether each point is joined to the next."""
    low: Values | None = None
    high: Values | None = None
    condensed: bool = False
    """Whether the values are means, and `low` and `high` the extremes behind each, or those of their bands."""


def thin(
    table: Points, start: float, end: float, until: float, room: int, *, band: bool = True, own_band: bool = False
) -> Shape | None:
    """The part from `start` to `end`, and no later than `until`, in at most about `room` points.

    With `own_band`, as suits an estimate, a condensed shape keeps the band of its points and not their extremes.
    """
    first = max(int(np.searchsorted(table[0], start)) - 1, 0)
    last = min(int(np.searchsorted(table[0], end, "right")) + 1, int(np.searchsorted(table[0], until, "right")))
    if last <= first:
        return None
    part = table[:, first:last]
    times, values = part[0], part[1]
    if len(times) <= room * 1.5:
        steps = np.diff(times)
        usual = float(np.partition(steps, len(steps) * 3 // 4)[len(steps) * 3 // 4]) if len(steps) else 0.0
        joined = np.append(steps <= min(_LONGEST_STEP, max(_SHORTEST_GAP, 1.5 * usual)), False)
        low, high = part[2:4].copy() if band and len(part) > 2 else (None, None)
        return Shape(times.copy(), values.copy(), joined, low, high)
    if not band:  # With no extremes to keep, a sample gives the same picture.
        stride = max(1, len(times) // (room * _SAMPLES_A_BUCKET))
        times, values = (np.ascontiguousarray(line[-first % stride :: stride]) for line in (times, values))
    # Buckets are fixed in time, so the picture does not shimmer while it is dragged.
    width = (end - start) / room
    edges = np.searchsorted(times, (start // width + np.arange(room + 3)) * width)
    starts = np.unique(np.append(0, edges[edges < len(times)]))
    ends = np.append(starts[1:], len(times))
    joined = np.append(times[starts[1:]] - times[ends[:-1] - 1] <= max(_LONGEST_STEP, width / 2), False)
    means = np.add.reduceat(values, starts) / (ends - starts)
    lows, highs = part[2:4] if own_band else (values, values)
    low, high = (np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)) if band else (None, None)
    return Shape((times[starts] + times[ends - 1]) / 2, means, joined, low, high, condensed=True)


def nearest(table: Points, time: float, within: float, until: float) -> Values | None:
    after = int(np.searchsorted(table[0], time))
    near = [index for index in (after - 1, after) if 0 <= index < table.shape[1] and table[0, index] <= until]
    best = min(near, key=lambda index: abs(table[0, index] - time), default=None)
    return table[:, best] if best is not None and abs(table[0, best] - time) <= within else None
