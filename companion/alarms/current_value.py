"""The value to show now. It comes from the same inputs as the alarms, so the two cannot disagree."""

from typing import NamedTuple

from companion.alarms.inputs import AlarmInputs
from companion.readings.judge import Readings
from companion.readings.rows import SENSOR, Row
from companion.readings.staleness import is_stale, stale_after


class CurrentValue(NamedTuple):
    row: Row | None = None
    stale: bool = False
    """Too old to pass for the present, or from a sensor that has been taken off."""
    low: str = ""
    """`low` or `urgent_low`, while this value holds that alarm."""
    sensor_lost: bool = False
    """Whether `no_data` is waiting for a sensor. No estimate may stand in for it."""
    warming_until: float | None = None
    has_sensor: bool = False
    """Whether one is worn, so that either a low or its silence would alarm."""


def current_value(
    inputs: AlarmInputs, readings: Readings, estimated: Row | None, low: tuple[str, Row] | None
) -> CurrentValue:
    """The first there is of: a low, a fresh sensor value, a fresh fingerstick, a lost sensor's last, the estimate."""
    now, measured = inputs.now, _measured(readings, estimated, inputs.now)
    heard = now - readings.last_signal <= stale_after(0) or any(not is_stale(its, now) for its in readings.sensors())
    lost = inputs.sensor_expected and not heard and not (inputs.row and not inputs.row.virtual)
    known = CurrentValue(sensor_lost=lost, warming_until=inputs.warming_until, has_sensor=inputs.sensor_expected)
    if low:
        return known._replace(row=low[1], stale=is_stale(low[1], now), low=low[0])

    def stale(row: Row) -> bool:
        return is_stale(row, now) or (not row.virtual and row.read_at <= readings.stopped)

    row, fingerstick = _better(estimated, measured, now), readings.fingerstick()
    from_sensor = row and row.status == "ok" and not stale(row) and (heard or not row.virtual)
    if not from_sensor and fingerstick and not is_stale(fingerstick, now):
        return known._replace(row=fingerstick)
    if lost and row and row.virtual:
        row = inputs.last_glucose
    return known._replace(row=row, stale=bool(row and stale(row)))


def _measured(readings: Readings, estimated: Row | None, now: float) -> Row | None:
    """The newest reading of the CGM that the estimator follows, or would. A doubted one gives way to a sound one."""
    same = (its for its in readings.sensors() if estimated and its.source == estimated.source and not estimated.virtual)
    followed = next((its for its in same if not is_stale(its, now)), None) or readings.followed()
    sound = (its for its in readings.sensors() if not (its.doubt or is_stale(its, now)))
    return next(sound, followed) if followed and followed.doubt else followed


def _better(estimated: Row | None, measured: Row | None, now: float) -> Row | None:
    """The estimator's row, unless it only repeats or stands in for the CGM, lags it, or has no current number."""
    if estimated is None or estimated.estimator == SENSOR:
        return measured
    if measured is None:
        return estimated
    if estimated.stands_in and not is_stale(measured, now):
        return measured
    if estimated.status == "ok" and not is_stale(estimated, now):
        return measured if estimated.virtual and measured.time > estimated.time + estimated.interval else estimated
    return measured if measured.time > estimated.read_at or not is_stale(measured, now) else estimated
