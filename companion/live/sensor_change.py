"""Noticing that a sensor may have been changed."""

import math
from itertools import pairwise

from companion.api import DAY, HOUR, MINUTE
from companion.estimation.history import History
from companion.readings.rows import SENSOR, Row

_WARM_UP_AT_LEAST, _WARM_UP_AT_MOST = 45 * MINUTE, 2 * HOUR
_ASKED_FOR = 6 * HOUR


def possible_sensor_start(history: History, row: Row | None) -> float | None:
    """The time to log as `sensor_start`, if a calibrated signal has lately come back after a gap like a warm-up."""
    if row is None or row.virtual or row.estimator == SENSOR:
        return None
    since = row.read_at - _ASKED_FOR
    events = history.between(since - _WARM_UP_AT_MOST, row.read_at, [row.signal])
    first = (history.span([row.signal]) or (math.inf,))[0]
    times = [event.time for event in events if event.source == row.source]
    if times and first < times[0]:
        times.insert(0, since - _WARM_UP_AT_MOST)
    gaps = [(left, back) for left, back in pairwise(times) if back - left >= _WARM_UP_AT_LEAST and back > since]
    if not gaps:
        return None
    left, back = gaps[-1]
    declared = history.between(left - (DAY if left == times[0] else MINUTE), math.inf, ["sensor_start"])
    return None if declared else max(left + 1, back - _WARM_UP_AT_MOST)
