"""The ambulatory glucose profile: percentiles of glucose by time of day, weighted by time."""

from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats
from companion.analysis.report.trace import Trace

PERCENTILES = (5, 25, 50, 75, 95)

_SLOTS = 96
_HIGHEST = 1000
_POOLING = {-2: 1, -1: 2, 0: 3, 1: 2, 2: 1}
"""How much the readings of each neighbouring quarter of an hour count."""


class Profile(NamedTuple):
    hours: Floats
    """The middle of each quarter of an hour."""
    percentiles: Floats
    """A row for each of `PERCENTILES`, in whole mg/dL; NaN at a time of day that has no readings."""


def glucose_profile(trace: Trace, hours: Floats) -> Profile:
    """The profile of a trace that is not empty, given the clock time of each reading."""
    slot = (hours * _SLOTS / 24).astype(np.intp) % _SLOTS
    level = np.rint(trace.value).clip(0, _HIGHEST).astype(np.intp)
    levels = int(level.max()) + 1
    seconds = np.bincount(slot * levels + level, trace.seconds, _SLOTS * levels).reshape(_SLOTS, levels)
    pooled = np.zeros_like(seconds)
    for shift, weight in _POOLING.items():
        pooled += weight * np.roll(seconds, shift, axis=0)
    at_or_below = pooled.cumsum(axis=1)
    curves = np.array([(at_or_below >= at_or_below[:, -1:] * share / 100).argmax(axis=1) for share in PERCENTILES])
    seen = seconds.any(axis=1)
    seen = seen | (np.roll(seen, 1) & np.roll(seen, -1))
    return Profile((np.arange(_SLOTS) + 0.5) * 24 / _SLOTS, np.where(seen, curves, np.nan))
