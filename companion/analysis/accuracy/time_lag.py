"""How far a forecast trails what it predicts."""

import numpy as np

from companion.analysis.arrays import Floats, correlation, interpolate
from companion.analysis.report.trace import LONGEST_STEP
from companion.api import MINUTE

_STEP = 5


def time_lag(times: Floats, actual: Floats, predicted: Floats, horizon: int) -> float | None:
    """The minutes by which the actual series must be delayed to correlate best with the predictions for its times.

    Repeating the last value lags by the whole horizon, and a perfect forecast by nothing. NaN marks no prediction.
    """
    delays = np.arange(-2 * _STEP, horizon + 3 * _STEP, _STEP)
    delayed = interpolate(times - delays[:, None] * MINUTE, times, actual, LONGEST_STEP)
    usable = np.isfinite(predicted + delayed.sum(axis=0))
    scores = np.array([correlation(series[usable], predicted[usable]) for series in delayed], float)
    if np.isnan(scores).any():
        return None
    best = int(scores.argmax())
    if best in (0, len(delays) - 1):
        return float(delays[best])
    before, peak, after = scores[best - 1 : best + 2]
    # The top of the parabola through the best three.
    return float(delays[best] + _STEP * (before - after) / (2 * (before - 2 * peak + after)))
