"""The verdict on one CGM's newest reading."""

from companion.api import Estimate, Event, Forecast
from companion.kinds import UNCALIBRATED
from companion.readings.duplicates import is_doubled
from companion.readings.rows import SENSOR, Row
from companion.readings.sampling_interval import SamplingInterval
from companion.readings.series import Series


def as_vouched(estimate: Estimate, reading: Event) -> Estimate:
    """A reading that its own CGM calls uncalibrated still alarms, but is not shown as a number."""
    if reading.note != UNCALIBRATED:
        return estimate
    return estimate._replace(status="unreliable", reason="The CGM wants a calibration: send it one under Devices.")


def sensor_row(
    estimator: str,
    estimate: Estimate | None,
    reading: Event,
    interval: float,
    series: Series,
    forecast: Forecast | None = None,
) -> Row:
    time, kind, _, source, flag, _ = reading
    trend = None if flag else series.trend()
    return Row(
        time, estimator, estimate, kind, source, time, interval, flag, trend, forecast, series.dropped_suddenly()
    )


class SensorSeries:
    """One CGM's readings, taken in time order."""

    def __init__(self) -> None:
        self._newest: Event | None = None
        self._sampling, self._series = SamplingInterval(), Series()

    def take(self, reading: Event) -> None:
        if not (self._newest and is_doubled(reading, self._newest)):
            self._newest = reading
            self._sampling.beat(reading.time)
            self._series.add(reading.time, reading.value)

    def row(self) -> Row:
        reading = self._newest
        assert reading
        estimate = as_vouched(Estimate(reading.value), reading)
        return sensor_row(SENSOR, estimate, reading, self._sampling.interval, self._series)
