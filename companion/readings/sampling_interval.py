"""How often a device reports."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from companion.api import MINUTE
from companion.readings.staleness import stale_after

_USUAL = 5 * MINUTE
_LONGEST = 16 * MINUTE
_GAPS = 12


def telling(times: Sequence[float]) -> Sequence[float]:
    """Of rising times, the last few, if the earlier ones would leave no mark on the interval."""
    last = times[-_GAPS - 1 :]
    return last if all(later - time <= _LONGEST for time, later in pairwise(last)) else times


class SamplingInterval:
    """The time of one series' latest reading, and the interval between its readings."""

    def __init__(self) -> None:
        self.last = -math.inf
        self.interval = _USUAL
        self._gaps: deque[float] = deque(maxlen=_GAPS)

    def beat(self, time: float) -> bool:
        """Count a reading; false if it is no newer than the last."""
        gap = time - self.last
        if gap <= 0:
            return False
        self.last = time
        if gap <= _LONGEST:
            self._gaps.append(gap)
            if gap != self.interval:
                # The upper quartile: neither a scan between readings nor the odd missed one moves it.
                self.interval = max(MINUTE, sorted(self._gaps)[len(self._gaps) * 3 // 4])
        return True

    def fresh(self, time: float) -> bool:
        return time - self.last <= stale_after(self.interval)
