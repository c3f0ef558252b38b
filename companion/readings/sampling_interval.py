"""How often a device reports, and which of several devices to follow."""

import math
from collections import deque

from companion.api import MINUTE

_USUAL = 5 * MINUTE
_LONGEST = 16 * MINUTE
_GRACE = 6 * MINUTE


def stale_after(interval: float) -> float:
    """The age at which a reading is no longer current: 7, 11 or 21 minutes for a 1-, 5- or 15-minute sensor."""
    return interval + _GRACE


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


class Following:
    """Of several sources of one kind, stays with one until it goes stale, so that two series are never interleaved."""

    def __init__(self, source: str = "") -> None:
        self.source = source
        self.sampling = SamplingInterval()
        self.samplings: dict[str, SamplingInterval] = {source: self.sampling}

    def offer(self, source: str, time: float) -> bool:
        """Count a reading; true if it continues the series that is followed."""
        if source == self.source:
            return self.sampling.beat(time)
        sampling = self.samplings.setdefault(source, SamplingInterval())
        if not sampling.beat(time) or self.sampling.fresh(time):
            return False
        self.source, self.sampling = source, sampling
        return True
