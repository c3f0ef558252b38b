"""Signs that a sensor is wrong. Doubt takes away the confident number, the arrow and the trend alarms, never a low."""

import math
from collections import deque
from typing import NamedTuple

from companion.api import DAY, HOUR, MINUTE, Estimate, Event
from companion.kinds import NOISY, UNCALIBRATED
from companion.readings.duplicates import is_same_test

STUCK, CONTRADICTED = "stuck", "contradicted"
FAILURES = (STUCK, CONTRADICTED)
"""The doubts that mean that the sensor may be missing a low."""
CURED_BY_CALIBRATING = (UNCALIBRATED, CONTRADICTED)
REASONS = {
    STUCK: "The sensor has given the same value for nearly three hours, so it may be stuck. Check with a fingerstick.",
    CONTRADICTED: "Two fingersticks in a row were far from the sensor. Go by fingersticks until one agrees with it.",
    NOISY: "The sensor's signal is very noisy. Check with a fingerstick.",
    UNCALIBRATED: "The CGM is not calibrated. Once it allows that, send it a fingerstick under Devices.",
}

_STUCK_AFTER = 170 * MINUTE
"""Working sensors have held one value for 135 minutes."""
_RANGE_ENDS = (40.0, 400.0)
_FAR_RATIO, _FAR = 5 / 3, 30.0
_CONTRADICTION_LASTS = DAY
_PAIRS_WITHIN = 16 * MINUTE
_STEPS_WITHIN = 21 * MINUTE
_LEAST_STEP = 10.0
_LEVEL = 1.5 / MINUTE


class Finding(NamedTuple):
    doubt: str = ""
    """A key of `REASONS`."""
    step: bool = False
    """Whether the sensor has just been recalibrated, so that its change is no change in glucose."""


def doubted(estimate: Estimate, doubt: str) -> Estimate:
    return estimate._replace(status="unreliable", reason=REASONS[doubt]) if doubt else estimate


class SensorHealth:
    """Takes one sensor's readings and the fingersticks, in time order. A new sensor gets a new one."""

    def __init__(self) -> None:
        self._readings: deque[Event] = deque(maxlen=3)
        self._same_since = -math.inf
        self._fingerstick: Event | None = None
        self._far_side = 0
        """Whether the last fingerstick beside a reading lay far above it (1), far below (-1) or near."""
        self._far_at = self._contradicted_at = -math.inf
        self._stepped = self._has_moved = False

    @property
    def has_readings(self) -> bool:
        return bool(self._readings)

    def take(self, reading: Event) -> None:
        last = self._readings[-1] if self._readings else None
        if last is None or last.value != reading.value or reading.time - last.time > HOUR:
            self._same_since = reading.time
        self._has_moved |= last is not None and last.value != reading.value
        self._stepped = reading.kind == "glucose" and self._steps_to_fingerstick(reading)
        if self._stepped and self._fingerstick and not _side(self._fingerstick, reading):
            self._far_side, self._contradicted_at = 0, -math.inf
        self._readings.append(reading)

    def check(self, fingerstick: Event) -> None:
        if self._fingerstick and is_same_test(fingerstick, self._fingerstick):
            return
        self._fingerstick, time = fingerstick, fingerstick.time
        last = self._readings[-1] if self._readings else None
        if last and last.kind == "glucose" and time - last.time <= _PAIRS_WITHIN:
            side = _side(fingerstick, last)
            again = side and side == self._far_side and time - self._far_at <= _CONTRADICTION_LASTS
            self._far_side, self._far_at, self._contradicted_at = side, time, time if again else -math.inf

    def finding(self, *, calibrated: bool = False) -> Finding:
        """Of the last reading. `calibrated` says that an estimator has corrected it by fingersticks."""
        reading = self._readings[-1]
        found = (
            STUCK if self._is_stuck(reading) else "",
            CONTRADICTED if reading.time - self._contradicted_at <= _CONTRADICTION_LASTS else "",
            reading.note if reading.note in (NOISY, UNCALIBRATED) else "",
        )
        doubts = (its for its in found if its and not (calibrated and its in CURED_BY_CALIBRATING))
        return Finding(next(doubts, ""), self._stepped)

    def _is_stuck(self, reading: Event) -> bool:
        """At the end of its range a sound sensor has only one value to give. A raw signal has no known range, so it
        is judged only once it has been seen to move."""
        free = _RANGE_ENDS[0] < reading.value < _RANGE_ENDS[1] if reading.kind == "glucose" else self._has_moved
        return free and not reading.flag and reading.time - self._same_since >= _STUCK_AFTER

    def _steps_to_fingerstick(self, reading: Event) -> bool:
        """A CGM that was level goes at least a third of the way to a fingerstick just taken, and little further."""
        stick = self._fingerstick
        if not stick or reading.time - stick.time > _STEPS_WITHIN or len(self._readings) < 2:
            return False
        first, last = self._readings[0], self._readings[-1]
        level = self._stepped or abs(last.value - first.value) <= max(
            _LEVEL * (last.time - first.time), _LEAST_STEP / 2
        )
        move, way = reading.value - last.value, stick.value - last.value
        return level and abs(move) >= _LEAST_STEP and way != 0 and 1 / 3 <= move / way <= 1.5


def _side(fingerstick: Event, reading: Event) -> int:
    """A fingerstick further out than the end of the range that the sensor reports agrees with it."""
    lower, higher = sorted((fingerstick.value, reading.value))
    side = 1 if fingerstick.value > reading.value else -1
    beyond = reading.flag == ("above" if side > 0 else "below")
    return side if higher >= _FAR_RATIO * lower and higher - lower >= _FAR and not beyond else 0
