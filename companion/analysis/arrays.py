"""Array types, and the small steps that several measures share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def percent(hits: Mask) -> float | None:
    """The share that is true; nothing when there is nothing to count."""
    return 100 * float(hits.mean()) if len(hits) else None


def mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def median(values: Floats) -> float | None:
    return float(np.median(values)) if len(values) else None


def correlation(first: Floats, second: Floats) -> float | None:
    """Pearson's r; nothing for under three pairs, or when either side is constant."""
    if len(first) < 3 or np.ptp(first) < 1e-9 or np.ptp(second) < 1e-9:
        return None
    return float(np.corrcoef(first, second)[0, 1])


def interpolate(wanted: Floats, times: Floats, values: Floats, longest_step: float) -> Floats:
    """A series at the `wanted` times; NaN outside it and inside any step longer than `longest_step`."""
    if not len(times):
        return np.full(wanted.shape, np.nan)
    after = np.searchsorted(times, wanted).clip(0, len(times) - 1)
    step = times[after] - times[(after - 1).clip(0)]
    known = (times[after] == wanted) | (step <= longest_step)
    return np.where(known, np.interp(wanted, times, values, left=np.nan, right=np.nan), np.nan)
