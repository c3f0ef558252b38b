"""The last hours of one sensor's glucose, free of calibration steps and lone spikes, and its trend."""

from collections import deque

from companion.api import HOUR, MINUTE, Recent
from companion.readings.rows import Trend

_KEPT = 4 * HOUR
_TREND_SPAN = 16 * MINUTE
_SHORTEST_SPAN = 4 * MINUTE
_LEAST_SPIKE, _SPIKE_RATE = 30.0, 3 / MINUTE


class Series:
    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._values: deque[float] = deque()

    def add(self, time: float, value: float, *, step: bool = False) -> None:
        """With `step`, the whole change since the last value is a calibration's."""
        if step and self._values:
            self.shift(value - self._values[-1])
        elif self._ends_in_spike(time, value):
            self._times.pop()
            self._values.pop()
        self._times.append(time)
        self._values.append(value)
        while self._times[0] < time - _KEPT:
            self._times.popleft()
            self._values.popleft()

    def shift(self, step: float) -> None:
        """Move the past by a calibration step, so that the step is not taken for a change in glucose."""
        self._values = deque(value + step for value in self._values)

    def recent(self) -> Recent:
        return Recent(tuple(self._times), tuple(self._values))

    def trend(self) -> Trend | None:
        """The least-squares slope over the last quarter of an hour; nothing after a gap."""
        count = ages = squares = rises = products = 0.0
        if not self._times:
            return None
        earlier, now, glucose = None, self._times[-1], self._values[-1]
        for time, value in zip(reversed(self._times), reversed(self._values)):  # noqa: B905
            age, rise = now - time, glucose - value
            if age > _TREND_SPAN:
                break
            if earlier is None and age > _SHORTEST_SPAN:
                earlier = age, value
            count += 1.0
            ages += age
            squares += age * age
            rises += rise
            products += age * rise
        if earlier is None:
            return None
        rate = (count * products - ages * rises) / (count * squares - ages * ages) * MINUTE
        return Trend(rate, earlier[1], earlier[0] / MINUTE)

    def _ends_in_spike(self, time: float, value: float) -> bool:
        """Whether the last value leapt away, and this one is back about where they were before."""
        if len(self._values) < 2 or abs(leap := self._values[-1] - self._values[-2]) < _LEAST_SPIKE:
            return False
        longest = max(time - self._times[-1], self._times[-1] - self._times[-2])
        return abs(leap) / longest >= _SPIKE_RATE and abs(value - self._values[-2]) <= abs(leap) / 3

    def dropped_suddenly(self) -> bool:
        """Whether glucose has dropped steeply from a level, as when the sensor is lain on, and stayed down since."""
        if not self._values or self._values[-1] >= 90:
            return False
        points = list(zip(self._times, self._values, strict=True))
        while points and not _just_dropped(points):
            if points.pop()[1] >= 75:
                return False
        return bool(points)


def _just_dropped(points: list[tuple[float, float]]) -> bool:
    """Whether a level half hour gave way, within the last half hour, to a steep fall of 25 mg/dL to under 90."""
    now, glucose = points[-1]
    level = [value for time, value in points if 30 * MINUTE <= now - time <= 60 * MINUTE]
    if glucose >= 90 or len(level) < 3 or max(level) - min(level) > 12 or min(level) - glucose < 25:
        return False
    falling = [point for point in points if now - point[0] <= 30 * MINUTE]
    return any(
        before - after >= 2 * (later - time) / MINUTE
        for time, before in falling
        for later, after in falling
        if _SHORTEST_SPAN < later - time <= _TREND_SPAN
    )
