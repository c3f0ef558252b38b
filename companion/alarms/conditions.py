"""Which alarm conditions hold at one moment, and how to say so."""

import re
from typing import NamedTuple

from companion.alarms import early_warnings, low_fingerstick, possible_low
from companion.alarms.inputs import AlarmInputs
from companion.alarms.kinds import URGENT_LOW
from companion.api import HOUR, MINUTE
from companion.kinds import UNCALIBRATED
from companion.readings.health import CURED_BY_CALIBRATING, FAILURES, REASONS
from companion.readings.rows import FINGERSTICK, SENSOR, Row, off_scale
from companion.readings.staleness import is_stale

_MARGINS = {URGENT_LOW: 5.0, "low": 5.0, "high": 10.0}
"""mg/dL by which glucose must come back before a raised alarm clears."""
_FAST, _STILL_FAST = 3.0, 2.0
_LABELS = {SENSOR: "Sensor reads", FINGERSTICK: "Fingerstick"}
_COMPRESSION = "A sudden drop at night can come from lying on the sensor: check with a fingerstick."


class Condition(NamedTuple):
    message: str
    row: Row | None = None
    """The value that holds a low or a high."""
    causes: tuple[str, ...] = ()
    """For a kind that stands for several things. A new one sounds at once, even through a snooze."""


def conditions(inputs: AlarmInputs) -> dict[str, Condition]:
    found = {kind: _threshold(inputs, kind) for kind in _MARGINS}
    found["low_soon"] = None if found["low"] and inputs.limits.enabled("low") else _soon(inputs, "low_soon")
    found["high_soon"] = None if found["high"] else _soon(inputs, "high_soon")
    found["falling_fast"] = _fast(inputs, "falling_fast", -1)
    found["rising_fast"] = _fast(inputs, "rising_fast", 1)
    found["no_data"] = _no_data(inputs)
    found["sensor_fault"] = _sensor_fault(inputs)
    found["calibration_due"] = _calibration_due(inputs)
    found["device"] = _device(inputs)
    return {kind: condition for kind, condition in found.items() if condition and inputs.limits.enabled(kind)}


def _value(inputs: AlarmInputs, row: Row) -> str:
    return off_scale(row.glucose, row.flag) or inputs.settings.unit.text(row.glucose)


def _age(inputs: AlarmInputs, row: Row) -> str:
    minutes = round((inputs.now - row.read_at) / MINUTE)
    return f"{minutes} minutes" if minutes < 120 else f"{minutes // 60} hours"


def _threshold(inputs: AlarmInputs, kind: str) -> Condition | None:
    limits, unit, sign = inputs.limits, inputs.settings.unit, -1 if kind == "high" else 1
    margin = _MARGINS[kind] if kind in inputs.raised else 0.0
    values = inputs.values if kind == "high" else (*inputs.values, *inputs.doubtful)
    past = [its for its in values if limits.crossed(kind, its.glucose, its.flag, unit, margin)]
    if not past:
        return None
    worst = min(past, key=lambda its: (sign * its.glucose, not its.flag, its.estimator != SENSOR))
    age = f", {_age(inputs, worst)} ago" if is_stale(worst, inputs.now) and worst.read_at < inputs.now else ""
    message = f"{_LABELS.get(worst.estimator, 'Calibrated')} {_value(inputs, worst)}{age}."
    if not limits.crossed(kind, worst.glucose, worst.flag, unit):
        message += " Only just back; the alarm clears a little further on."
    elif worst.estimate and worst.status != "ok":
        message += f" {worst.estimate.reason}"
    elif kind != "high" and worst.sudden and inputs.night:
        message += f" {_COMPRESSION}"
    return Condition(message, worst)


def _soon(inputs: AlarmInputs, kind: str) -> Condition | None:
    row = inputs.row
    if kind == "low_soon" and possible_low.may_be_low(inputs):
        return Condition(possible_low.MESSAGE)
    if row is None or row.virtual or row.forecast is None:
        return None
    if kind == "low_soon":
        limit, side = inputs.limits.low, "under"
        holds = early_warnings.low_soon(row.forecast, limit, inputs.settings.warnings, raised=kind in inputs.raised)
    else:
        limit, side = inputs.limits.high, "over"
        holds = early_warnings.high_soon(row.forecast, limit, raised=kind in inputs.raised)
    if holds:
        return Condition(f"Glucose may go {side} {inputs.settings.unit.text(limit)} soon.")
    return None


def _fast(inputs: AlarmInputs, kind: str, sign: int) -> Condition | None:
    doubted = {its.source for its in inputs.doubtful}
    speed = max(
        (sign * its.trend.rate for its in inputs.values if its.trend and its.source not in doubted), default=0.0
    )
    if speed >= (_STILL_FAST if kind in inputs.raised else _FAST):
        return Condition(f"{inputs.settings.unit.text(sign * speed * 15, signed=True)} in 15 minutes.")
    return None


def _no_data(inputs: AlarmInputs) -> Condition | None:
    row, last = inputs.row, inputs.last_glucose
    if not inputs.silent:
        return None
    if row and not row.virtual and row.status == "learning":
        if inputs.limits.enabled("calibration_due") and inputs.settings.audible("calibration_due"):
            return None  # The sensor is heard, and `calibration_due` sounds to say why there is no number.
        return Condition("The sensor needs a fingerstick. Until then lows and highs cannot alarm.")
    message = "No glucose from the sensor, so lows and highs cannot alarm."
    if last:
        message += f" The last was {_value(inputs, last)}, {_age(inputs, last)} ago."
    return Condition(message)


def _sensor_fault(inputs: AlarmInputs) -> Condition | None:
    """Where an estimator has corrected the sensor by those very fingersticks, their disagreement is settled."""
    corrected = {its.source for its in inputs.values if its.estimator not in (SENSOR, FINGERSTICK)}
    failing = [
        its.doubt
        for its in (*inputs.values, *inputs.doubtful)
        if its.doubt in FAILURES and not (its.doubt in CURED_BY_CALIBRATING and its.source in corrected)
    ]
    return Condition(f"{REASONS[failing[0]]} It may miss a low.", causes=tuple(failing)) if failing else None


def _device(inputs: AlarmInputs) -> Condition | None:
    """A trouble whose figures change, as a battery's do, is still the same trouble."""
    causes = tuple(re.sub(r"\d", "", trouble) for trouble in inputs.troubles)
    return Condition(" ".join(inputs.troubles), causes=causes) if causes else None


def _calibration_due(inputs: AlarmInputs) -> Condition | None:
    row, limits, unit = inputs.row, inputs.limits, inputs.settings.unit
    if inputs.repeat:
        reason = low_fingerstick.verdict_text(inputs.repeat, limits, unit)
        return Condition(reason or "Please take a second fingerstick.", causes=("doubt",))
    if row is None or (row.doubt in FAILURES and limits.enabled("sensor_fault")):
        return None
    if row.doubt == UNCALIBRATED and row.source in inputs.refusing_calibration:
        return None
    if any(its.signal == FINGERSTICK and limits.crossed("low", its.glucose, its.flag, unit) for its in inputs.values):
        wanted = (row.estimate and row.estimate.due) or (not row.virtual and row.status != "ok")
        return Condition(low_fingerstick.REPEAT_THE_LOW, causes=("doubt",)) if wanted else None
    estimate = row.estimate
    reason = estimate.reason if estimate else ""
    if not row.virtual and row.status != "ok":
        message = reason or "The sensor needs a fingerstick."
        message += "" if row.doubt else " Until then there is no calibrated number."
        return Condition(message, causes=(row.status,))
    if row.virtual and row.status == "ok":
        for side, trusted_for in (("low", 20 * MINUTE), ("high", 2 * HOUR)):
            margin = _MARGINS[side] if "calibration_due" in inputs.raised else 0.0
            unchecked = inputs.now - inputs.last_fingerstick > trusted_for
            if unchecked and inputs.limits.crossed(side, row.glucose, "", inputs.settings.unit, margin):
                message = f"The estimate is {side}. It is not a measurement: check with a fingerstick."
                return Condition(message, causes=(side,))
    return Condition(reason or "The estimate has grown uncertain.") if estimate and estimate.due else None
