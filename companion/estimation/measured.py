"""A CGM's own readings as rows, with no plugin involved: what alarms and the window fall back on."""

from collections import defaultdict

from companion.api import Estimate, Event, Forecast
from companion.estimation.choice import SENSOR
from companion.kinds import UNCALIBRATED
from companion.readings.rows import Row
from companion.readings.sampling_interval import Following, SamplingInterval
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
    sampling: SamplingInterval,
    series: Series,
    forecast: Forecast | None = None,
) -> Row:
    time, kind, _, source, flag, _ = reading
    trend = None if flag else series.trend()
    sudden = series.dropped_suddenly()
    return Row(time, estimator, estimate, kind, source, time, sampling.interval, flag, trend, forecast, sudden)


class Measured:
    def __init__(self) -> None:
        self.latest: Row | None = None
        """The newest reading of the source that is followed."""
        self._series: defaultdict[str, Series] = defaultdict(Series)
        self._following = Following()

    def take(self, reading: Event) -> Row | None:
        """Nothing for backfill, which is older than its source's newest reading."""
        time, source = reading.time, reading.source
        known = self._following.samplings.get(source)
        if known and time <= known.last:
            return None
        followed = self._following.offer(source, time)
        self._series[source].add(time, reading.value)
        row = sensor_row(
            SENSOR,
            as_vouched(Estimate(reading.value), reading),
            reading,
            self._following.samplings[source],
            self._series[source],
        )
        if followed:
            self.latest = row
        return row
