"""Low and high episodes, by the consensus of Battelino et al. 2023.

Each kind is found on its own, so a level 2 episode also lies inside one of level 1. A gap ends an episode.
"""

from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Indices, Mask
from companion.analysis.report.ranges import HIGH, LOW, VERY_HIGH, VERY_LOW
from companion.analysis.report.trace import Trace
from companion.api import MINUTE

_JITTER = 45.0
"""Seconds by which a run may miss a duration, so that three readings five minutes apart always make 15 minutes."""

_QUARTER_HOUR = 15 * MINUTE - _JITTER


class Episode(NamedTuple):
    start: float
    minutes: float
    extreme: float
    """The lowest reading of a low, the highest of a high."""


def find_episodes(trace: Trace) -> dict[str, list[Episode]]:
    """The episodes of a trace that is not empty, by kind."""
    low, very_low = trace.level < LOW, trace.level < VERY_LOW
    high, very_high = trace.level > HIGH, trace.level > VERY_HIGH
    return {
        "low": _episodes(trace, _runs(trace, low, _QUARTER_HOUR), low, np.minimum),
        "very_low": _episodes(trace, _runs(trace, very_low, _QUARTER_HOUR), very_low, np.minimum),
        "extended_low": _episodes(trace, _runs(trace, low, 120 * MINUTE + _JITTER), low, np.minimum),
        "high": _episodes(trace, _runs(trace, high, _QUARTER_HOUR), high, np.maximum),
        "very_high": _episodes(trace, _runs(trace, very_high, _QUARTER_HOUR), very_high, np.maximum),
        "extended_high": _episodes(trace, _mostly(trace, very_high), high, np.maximum),
    }


def _runs(trace: Trace, holds: Mask, seconds: float) -> Indices:
    """The first reading of each unbroken run for which something `holds` at least that long."""
    first = np.flatnonzero(trace.after_gap | (holds != np.roll(holds, 1)))
    last = np.append(first[1:], len(trace)) - 1
    wanted: Mask = holds[first] & (trace.end[last] - trace.start[first] >= seconds)
    return first[wanted]


def _mostly(trace: Trace, holds: Mask) -> Indices:
    """The readings from which something `holds` for 90 of the next 120 minutes, counted up to the next gap."""
    first = np.flatnonzero(holds)
    stretch_ends = trace.end[np.roll(trace.after_gap, -1)]
    until = np.minimum(trace.start[first] + 120 * MINUTE, stretch_ends[np.searchsorted(stretch_ends, trace.end[first])])
    counted = trace.seconds * holds
    total = np.cumsum(counted)
    last = np.searchsorted(trace.end, until)
    seconds = total[last] - (trace.end[last] - until) * holds[last] - (total - counted)[first]
    return first[seconds >= 90 * MINUTE - _JITTER]


def _episodes(trace: Trace, onsets: Indices, lasts: Mask, worse: np.ufunc) -> list[Episode]:
    """From each onset until a gap, or until what `lasts` has not held for 15 minutes."""
    stops = np.union1d(_runs(trace, ~lasts, _QUARTER_HOUR), np.flatnonzero(np.append(trace.after_gap, True)))
    stops, earliest = np.unique(stops[np.searchsorted(stops, onsets, side="right")], return_index=True)
    held = np.flatnonzero(lasts)
    stops = held[np.searchsorted(held, stops) - 1] + 1
    return [
        Episode(
            start=float(trace.time[first]),
            minutes=float(trace.end[stop - 1] - trace.start[first]) / MINUTE,
            extreme=float(worse.reduce(trace.value[first:stop])),
        )
        for first, stop in zip(onsets[earliest].tolist(), stops.tolist(), strict=True)
    ]
