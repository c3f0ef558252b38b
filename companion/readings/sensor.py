"""The verdict on one CGM's newest reading."""

from companion.api import Estimate, Event
from companion.readings.duplicates import is_doubled
from companion.readings.health import SensorHealth, doubted
from companion.readings.rows import FINGERSTICK, SENSOR, Row
from companion.readings.sampling_interval import SamplingInterval
from companion.readings.series import Series


def sensor_row(
    estimator: str,
    estimate: Estimate | None,
    reading: Event,
    interval: float,
    series: Series,
) -> Row:
    time, kind, _, source, flag, _ = reading
    trend, sudden = None if flag else series.trend(), series.dropped_suddenly()
    return Row(time, estimator, estimate, kind, source, time, interval, flag, trend, None, sudden)


class SensorSeries:
    """One CGM's readings, with the fingersticks and its `sensor_start`s, taken in time order."""

    def __init__(self) -> None:
        self._newest: Event | None = None
        self._doubt = ""
        self._sampling, self._series, self._health = SamplingInterval(), Series(), SensorHealth()

    def take(self, event: Event) -> None:
        if event.kind == "sensor_start":
            self._series, self._health = Series(), SensorHealth()
        elif event.kind == FINGERSTICK:
            self._health.check(event)
            self._judge()
        elif not (self._newest and is_doubled(event, self._newest)):
            self._newest = event
            self._sampling.beat(event.time)
            self._health.take(event)
            self._series.add(event.time, event.value, step=self._health.finding().step)
            self._judge()

    def row(self) -> Row:
        reading = self._newest
        assert reading
        estimate = doubted(Estimate(reading.value), self._doubt)
        return sensor_row(SENSOR, estimate, reading, self._sampling.interval, self._series)._replace(doubt=self._doubt)

    def _judge(self) -> None:
        """Doubted readings enter no trend, neither now nor once the doubt is over."""
        if self._health.has_readings:
            self._doubt = self._health.finding().doubt
        if self._doubt:
            self._series = Series()
