"""Which alarm conditions hold at one moment, and how to say so."""

import re
from collections.abc import Container
from datetime import tzinfo
from typing import NamedTuple

from companion.alarms import early_warnings
from companion.alarms.kinds import URGENT_LOW
from companion.alarms.settings import AlarmSettings
from companion.alarms.watch import Evidence, Watch
from companion.api import HOUR, MINUTE
from companion.readings.rows import off_scale
from companion.readings.sampling_interval import stale_after

_MARGINS = {URGENT_LOW: 5.0, "low": 5.0, "high": 10.0}
"""mg/dL by which glucose must come back before a raised alarm clears."""
_FAST, _STILL_FAST = 3.0, 2.0
_COMPRESSION = "A sudden drop at night can come from lying on the sensor: check with a fingerstick."


class Condition(NamedTuple):
    message: str
    glucose: float | None = None
    causes: tuple[str, ...] = ()
    """For a kind that stands for several things. A new one sounds at once, even through a snooze."""


class Assessment:
    """`raised` names the alarms that are up, which take more to clear than they took to raise."""

    def __init__(self, watch: Watch, settings: AlarmSettings, zone: tzinfo, raised: Container[str], now: float) -> None:
        self._watch, self._settings, self._zone, self._raised, self._now = watch, settings, zone, raised, now
        self._limits, self._unit = settings.limits(now, zone), settings.unit
        self._patience = settings.no_data_minutes * MINUTE
        self._evidence = watch.current(now, self._patience)
        row = watch.row
        self._row = row if row and now - row.read_at <= stale_after(row.interval) else None

    def conditions(self) -> dict[str, Condition]:
        found = {kind: self._threshold(kind) for kind in _MARGINS}
        found["low_soon"] = None if found["low"] and self._limits.enabled("low") else self._soon("low_soon")
        found["high_soon"] = None if found["high"] else self._soon("high_soon")
        found["falling_fast"] = self._fast("falling_fast", -1)
        found["rising_fast"] = self._fast("rising_fast", 1)
        found["no_data"] = self._no_data()
        found["calibration_due"] = self._calibration_due()
        found["device"] = self._device()
        return {kind: condition for kind, condition in found.items() if condition and self._limits.enabled(kind)}

    def _value(self, evidence: Evidence) -> str:
        return off_scale(evidence.glucose, evidence.flag) or self._unit.text(evidence.glucose)

    def _age(self, evidence: Evidence) -> str:
        minutes = round((self._now - evidence.time) / MINUTE)
        return f"{minutes} minutes" if minutes < 120 else f"{minutes // 60} hours"

    def _threshold(self, kind: str) -> Condition | None:
        margin = _MARGINS[kind] if kind in self._raised else 0.0
        past = [its for its in self._evidence if self._limits.crossed(kind, its.glucose, its.flag, self._unit, margin)]
        if not past:
            return None
        worst = (max if kind == "high" else min)(past, key=lambda its: its.glucose)
        late = not worst.lasts and self._now - worst.time > stale_after(worst.interval)
        message = f"{worst.label} {self._value(worst)}{f', {self._age(worst)} ago' if late else ''}."
        if not self._limits.crossed(kind, worst.glucose, worst.flag, self._unit):
            message += " Only just back; the alarm clears a little further on."
        elif kind != "high" and worst.sudden and self._settings.is_night(self._now, self._zone):
            message += f" {_COMPRESSION}"
        return Condition(message, worst.glucose)

    def _soon(self, kind: str) -> Condition | None:
        row, raised = self._row, kind in self._raised
        if row is None or row.virtual or row.forecast is None:
            return None
        if kind == "low_soon":
            limit, side, holds = self._limits.low, "under", early_warnings.low_soon
        else:
            limit, side, holds = self._limits.high, "over", early_warnings.high_soon
        if holds(row.forecast, limit, raised=raised):
            return Condition(f"Glucose may go {side} {self._unit.text(limit)} soon.")
        return None

    def _fast(self, kind: str, sign: int) -> Condition | None:
        speed = max((sign * its.rate for its in self._evidence if its.rate is not None), default=0.0)
        if speed >= (_STILL_FAST if kind in self._raised else _FAST):
            return Condition(f"{self._unit.text(sign * speed * 15, signed=True)} in 15 minutes.")
        return None

    def _no_data(self) -> Condition | None:
        start, end, last = self._watch.silence(self._patience)
        if not start <= self._now < end:
            return None
        row = self._row
        if row and not row.virtual and row.status == "learning" and self._limits.enabled("calibration_due"):
            return None  # The sensor is heard, and `calibration_due` says why there is no number.
        message = "No glucose from the sensor, so lows and highs cannot alarm."
        if last:
            message += f" The last was {self._value(last)}, {self._age(last)} ago."
        return Condition(message)

    def _device(self) -> Condition | None:
        """A trouble whose figures change, as a battery's do, is still the same trouble."""
        troubles = self._watch.troubles
        causes = tuple(re.sub(r"\d", "", trouble) for trouble in troubles)
        return Condition(" ".join(troubles), causes=causes) if troubles else None

    def _calibration_due(self) -> Condition | None:
        row, repeat = self._row, self._watch.repeat
        if repeat and self._now < self._watch.repeat_until():
            return Condition(repeat.verdict.reason or "Please take a second fingerstick.", causes=("doubt",))
        if row is None:
            return None
        estimate = row.estimate
        reason = estimate.reason if estimate else ""
        if not row.virtual and row.status != "ok":
            message = f"{reason or 'The sensor needs a fingerstick.'} Until then there is no calibrated number."
            return Condition(message, causes=(row.status,))
        if estimate and row.virtual and row.status == "ok":
            for side, trusted_for in (("low", 20 * MINUTE), ("high", 2 * HOUR)):
                margin = _MARGINS[side] if "calibration_due" in self._raised else 0.0
                unchecked = self._now - self._watch.last_fingerstick > trusted_for
                if unchecked and self._limits.crossed(side, estimate.glucose, "", self._unit, margin):
                    message = f"The estimate is {side}. It is not a measurement: check with a fingerstick."
                    return Condition(message, causes=(side,))
        return Condition(reason or "The estimate has grown uncertain.") if estimate and estimate.due else None
