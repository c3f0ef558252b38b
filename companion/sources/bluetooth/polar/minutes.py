"""Reducing a wearable's streams to the one value a minute that the virtual sensor takes."""

import math
from collections import defaultdict
from statistics import fmean

from companion.api import MINUTE, Event
from companion.sources.bluetooth.polar.standard_packets import ENERGY_FULL

_KILOJOULES_A_KILOCALORIE = 4.184
_PEAK = 0.1
"""g above the minute's mean."""
_STILL = 0.002
"""g of mean deviation, on both axes. Under it the device lies on a table. It is a guess, not set on real recordings."""
_SHORTEST_MOTION = 10.0
"""Seconds of acceleration that can speak for a minute."""
_LONGEST_ENERGY_GAP = 5 * MINUTE


class Minutes:
    """Gathers the present minute of the UTC grid."""

    def __init__(self) -> None:
        self.still = False
        """Whether the last minute had no movement at all. A band off the arm can still report contact and a pulse."""
        self._end = 0.0
        self._values: defaultdict[str, list[float]] = defaultdict(list)
        self._across: list[float] = []
        self._motion_seconds = 0.0
        self._energy_from: tuple[float, int] | None = None
        self._energy_to: tuple[float, int] | None = None

    def advance(self, time: float) -> list[Event]:
        """Go to `time`, and give the minute that this leaves."""
        end = math.floor(time / MINUTE + 1) * MINUTE
        if end == self._end:
            return []
        events = self.close(time)
        self._end = end
        return events

    def add(self, kind: str, value: float) -> None:
        self._values[kind].append(value)

    def add_energy(self, time: float, kilojoules: int) -> None:
        """Take the device's running total."""
        last = self._energy_to
        if kilojoules == ENERGY_FULL:
            self._energy_from = self._energy_to = None
            return
        if last is None or kilojoules < last[1] or not 0 <= time - last[0] <= _LONGEST_ENERGY_GAP:
            self._energy_from = time, kilojoules
        self._energy_to = time, kilojoules

    def add_motion(self, along: list[float], across: list[float], rate: float) -> None:
        """Take acceleration in g, along the arm and across it, at `rate` samples a second."""
        self._values["accel_long"] += along
        self._across += across
        self._motion_seconds += len(across) / rate

    def close(self, now: float) -> list[Event]:
        """Give what has been gathered, even if the minute is not over."""
        if self._motion_seconds < _SHORTEST_MOTION:
            self._values.pop("accel_long", None)
        values = {kind: fmean(samples) for kind, samples in self._values.items()}
        if "accel_long" in values:
            mean = fmean(self._across)
            swings = [sample - mean for sample in self._across]
            values["accel_mad"] = fmean(map(abs, swings))
            values["accel_peaks"] = _peaks(swings) * MINUTE / self._motion_seconds
        if self._energy_from and self._energy_to and (span := self._energy_to[0] - self._energy_from[0]) >= MINUTE / 2:
            values["energy"] = (self._energy_to[1] - self._energy_from[1]) / _KILOJOULES_A_KILOCALORIE * MINUTE / span
            self._energy_from = self._energy_to
        along = self._values.get("accel_long", [])
        self.still = (
            bool(along) and max(values["accel_mad"], fmean(abs(g - values["accel_long"]) for g in along)) < _STILL
        )
        if self.still:
            values.clear()
        self._values.clear()
        self._across, self._motion_seconds = [], 0.0
        return [Event(min(self._end, math.floor(now)), kind, round(value, 4)) for kind, value in values.items()]


def _peaks(swings: list[float]) -> int:
    """Rises past the threshold, each after a return to the mean, so that jitter on a crest counts once."""
    count, armed = 0, True
    for swing in swings:
        if armed and swing > _PEAK:
            count, armed = count + 1, False
        elif swing <= 0:
            armed = True
    return count
