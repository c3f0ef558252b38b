"""How often a device reports."""

import math
from collections import deque

from companion.api import MINUTE
from companion.readings.staleness import stale_after

_USUAL = 5 * MINUTE
_LONGEST = 16 * MINUTE


class SamplingInterval:
    """The time of one series' latest reading, and the interval between its readings."""

    def __init__(self) -> None:
        self.last = -math.inf
        self.interval = _USUAL
        self._gaps: deque[float] = deque(maxlen=12)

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
