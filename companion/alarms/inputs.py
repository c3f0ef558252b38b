"""Alarm inputs: the latest reading of each sensor, the last fingerstick and the forecast, at one moment."""

import math
from collections.abc import Container, Sequence
from operator import attrgetter
from typing import NamedTuple

from companion.alarms.estimates import Estimates
from companion.alarms.settings import AlarmSettings, Limits
from companion.api import DAY, HOUR, MINUTE
from companion.estimation.outputs import Check
from companion.readings.judge import Readings
from companion.readings.rows import FINGERSTICK, Row
from companion.readings.staleness import FINGERSTICK_LASTS, counts_until, fresh_until, is_stale

_LONE_FINGERSTICK_LASTS = HOUR
_REPEAT_WANTED_FOR = 30 * MINUTE
_SENSOR_GIVEN_UP_AFTER = DAY
_WARM_UP = 2 * HOUR + 10 * MINUTE
"""The longest that sensors take, and time for the first reading to arrive."""


class AlarmInputs(NamedTuple):
    now: float
    settings: AlarmSettings
    limits: Limits
    night: bool
    raised: Container[str]
    """The alarms that are up, which take more to clear than they took to raise."""
    values: Sequence[Row]
    """All that count now: each CGM, each calibrated signal and the last fingerstick."""
    doubtful: Sequence[Row]
    """Values that count only as lows."""
    row: Row | None
    """The estimator's, while it is fresh."""
    last_glucose: Row | None
    """The newest from any sensor, however old."""
    last_fingerstick: float
    repeat: Check | None
    """The last fingerstick, while a second is wanted."""
    sensor_expected: bool
    warming_until: float | None
    """While a new sensor has yet to give its first glucose."""
    silent: bool
    """Whether the expected sensor has given no glucose for too long."""
    troubles: Sequence[str]
    refusing_calibration: Container[str]
    deadlines: Sequence[float]
    """The times at which any of this changes though nothing new is heard."""


def gather(
    readings: Readings,
    estimates: Estimates,
    settings: AlarmSettings,
    *,
    now: float,
    night: bool,
    raised: Container[str],
    troubles: Sequence[str],
    refusing_calibration: Container[str],
    paired: bool,
    no_data_from: float,
    carried: Sequence[Row],
) -> AlarmInputs:
    """A `paired` sensor is missed for ever, any other for a day. `no_data_from` is the earliest that it is missed."""
    patience = settings.no_data_minutes * MINUTE
    sensors = [*estimates.calibrated.values(), *readings.sensors()]
    last = max(sensors, key=attrgetter("read_at"), default=None)

    def until(row: Row) -> float:
        if row.signal == FINGERSTICK:
            alone = last is None or last.read_at < row.read_at - FINGERSTICK_LASTS
            return row.read_at + (_LONE_FINGERSTICK_LASTS if alone else FINGERSTICK_LASTS)
        return counts_until(row, patience) if row.read_at > readings.stopped else -math.inf

    values, doubtful = (
        [*sensors, *filter(None, [readings.fingerstick()])],
        [*readings.doubtful(), *estimates.unreliable.values(), *carried],
    )
    # A start shows that a sensor is worn only to someone who has been wearing one.
    worn = max(readings.last_signal, readings.started if readings.last_signal > -math.inf or paired else -math.inf)
    taken_off = readings.stopped >= worn and readings.stopped > -math.inf
    warm_at = readings.started + _WARM_UP if last is None or last.read_at <= readings.started else -math.inf
    given_up = math.inf if paired else worn + _SENSOR_GIVEN_UP_AFTER
    expected = not taken_off and now < given_up
    missed = max(
        counts_until(last, patience) if last else -math.inf, readings.worn_since + patience, no_data_from, warm_at
    )
    repeat, row = estimates.repeat, estimates.row
    repeat_until = (
        repeat.time + _REPEAT_WANTED_FOR if repeat and repeat.time >= readings.last_fingerstick else -math.inf
    )
    ageing = (fresh_until(its) + 1 for its in (row, *values) if its)
    return AlarmInputs(
        now=now,
        settings=settings,
        limits=settings.night if settings.night and night else settings.day,
        night=night,
        raised=raised,
        values=[its for its in values if now < until(its)],
        doubtful=[its for its in doubtful if now < until(its)],
        row=row if row and not is_stale(row, now) else None,
        last_glucose=last,
        last_fingerstick=readings.last_fingerstick,
        repeat=repeat if now < repeat_until else None,
        sensor_expected=expected,
        warming_until=warm_at if expected and now < warm_at else None,
        silent=expected and now >= missed,
        troubles=troubles,
        refusing_calibration=refusing_calibration,
        deadlines=[missed, warm_at, given_up, repeat_until, *map(until, values + doubtful), *ageing],
    )
