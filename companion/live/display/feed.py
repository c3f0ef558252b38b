"""What the window shows, whether it is live or a replay."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from companion.alarms.alarms import AlarmChange, Raised, Snooze
from companion.api import Calibration
from companion.clock import Clock
from companion.estimation.choice import SENSOR
from companion.estimation.history import History
from companion.estimation.outputs import Fault
from companion.estimation.plugins.registry import Registry
from companion.live.display.streams import Streams
from companion.live.display.timeline import Timeline
from companion.live.preferences import Preferences
from companion.readings.rows import Row
from companion.readings.sampling_interval import stale_after
from companion.sources.sink import DeviceStatus


def is_stale(row: Row, now: float) -> bool:
    return not -stale_after(0) <= now - row.read_at <= stale_after(row.interval)


@dataclass(frozen=True)
class State:
    now: float
    row: Row | None = None
    """The monitor's latest."""
    measured: Row | None = None
    """The latest CGM reading, which no plugin has touched."""
    alarms: Sequence[Raised] = ()
    snoozes: Sequence[Snooze] = ()
    devices: Sequence[DeviceStatus] = ()
    notices: Sequence[str] = ()
    faults: Sequence[Fault] = ()
    progress: float | None = None
    """The share done, while estimates are being recomputed."""
    new_sensor_at: float | None = None
    """When a sensor may have been changed, going by a gap like a warm-up."""

    @property
    def sounding(self) -> Raised | None:
        """The most serious alarm that is not snoozed."""
        return next((alarm for alarm in self.alarms if alarm.snoozed_until is None), None)

    @property
    def headline(self) -> Row | None:
        """The monitor's row, unless the sensor's own reading is newer and the row has no current number of its own."""
        row, measured = self.row, self.measured
        if row is None or measured is None:
            return row or measured
        if row.status == "ok" and not is_stale(row, self.now):
            overtaken = row.estimator == SENSOR or (row.virtual and measured.time > row.time + row.interval)
            return measured if overtaken and measured.time > row.read_at else row
        return measured if measured.time > row.read_at or not is_stale(measured, self.now) else row


class Feed(Protocol):
    """Listeners are called on any thread whenever something may have changed."""

    clock: Clock
    preferences: Preferences
    listeners: list[Callable[[], None]]
    streams: Streams

    @property
    def history(self) -> History: ...

    @property
    def registry(self) -> Registry: ...

    @property
    def timeline(self) -> Timeline: ...

    @property
    def calibrations(self) -> Mapping[str, Calibration]:
        """Kept up only after `describe(True)`."""

    @property
    def busy(self) -> bool: ...

    def state(self) -> State: ...

    def alarm_history(self) -> Sequence[AlarmChange]:
        """Oldest first."""

    def describe(self, wanted: bool) -> None: ...

    def prefer(self, preferences: Preferences) -> None: ...

    def snooze(self, kind: str, minutes: float | None = None) -> None: ...

    def unsnooze(self, kind: str) -> None: ...
